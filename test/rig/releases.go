package rig

import (
	"os/exec"
	"testing"
)

// ReleasedDeployFiles unpacks the last release's chart and kustomization, from which upgrades are tried. It needs the repository's history.
func ReleasedDeployFiles(t testing.TB) string {
	const commit = "f95469b"
	dir := t.TempDir()
	MustRun(t, exec.Command("sh", "-c", `git -C .. archive "$0" deploy | tar -x -C "$1"`, commit, dir))
	return dir
}
