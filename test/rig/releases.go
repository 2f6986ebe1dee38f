package rig

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"testing"
)

// Release is a released version.
type Release string

// The releases.
const (
	Release010 Release = "0.1.0"
	Release020 Release = "0.2.0"
	Release030 Release = "0.3.0"
	Release040 Release = "0.4.0"
)

// ReleasesFrom returns a release and all later ones.
func ReleasesFrom(first Release) []Release {
	all := []Release{Release010, Release020, Release030, Release040}
	return all[slices.Index(all, first):]
}

func (r Release) commit() string {
	return map[Release]string{Release010: "277a29e", Release020: "b15851a", Release030: "622a6e1", Release040: "51b11d4"}[r]
}

// Rules returns the path of a user's copy of the release's rules.
func (r Release) Rules() string { return "testdata/released/" + string(r) + "/rules.yml" }

// Dashboard returns the path of a user's copy of the release's dashboard.
func (r Release) Dashboard() string {
	return "testdata/released/" + string(r) + "/permission-sprawl.json"
}

// ReleasedSource unpacks a release, once. It needs the repository's history.
func ReleasedSource(t testing.TB, release Release) string {
	Slow(t)
	commit := release.commit()
	dir := filepath.Join(filepath.Dir(Binary()), commit)
	if _, err := os.Stat(dir); err != nil {
		if exec.Command("git", "cat-file", "-e", commit+"^{commit}").Run() != nil {
			OptionalTool(t, "git, in a full clone,")
		}
		MustRun(t, exec.Command("sh", "-c", `mkdir "$1" && git -C .. archive "$0" | tar -x -C "$1"`, commit, dir))
	}
	return dir
}

// ReleasedBinary builds a release.
func ReleasedBinary(t testing.TB, release Release) string {
	dir := ReleasedSource(t, release)
	MustRun(t, exec.Command("go", "build", "-C", dir, "-buildvcs=false", "-o", "released"))
	return dir + "/released"
}

// WithoutEmptyLabels gives series as Prometheus takes them.
func WithoutEmptyLabels(metrics string) string {
	return regexp.MustCompile(`,\w+=""`).ReplaceAllString(metrics, "")
}

// First picks the standard output from what Run returns.
func First(stdout, _ string) string { return stdout }
