//go:build packaging

package deploy

import (
	"regexp"
	"runtime"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
	"github.com/quickbiexporter/quickbi_exporter/test/rig"
)

// TestPackagingUnderSystemd boots a Debian machine that has no network, in which testdata/package_life.sh runs.
func TestPackagingUnderSystemd(t *testing.T) {
	if runtime.GOARCH != "amd64" {
		rig.OptionalTool(t, "an amd64 machine")
	}
	disk, scratch := t.TempDir(), t.TempDir()
	build := func(dir, program, target string) string {
		run(t, dir, "env", "CGO_ENABLED=0", "go", "build", "-buildvcs=false", "-trimpath", "-ldflags=-s -w", "-o", program, target)
		return program
	}
	pack := func(program, version, name string) {
		// Unpacking anything else takes long without hardware virtualization.
		config := rig.WriteFile(t, scratch, "nfpm.yml", rig.ReadFile(t, "../deploy/debian/nfpm.yml")+"deb: {compression: none}\n")
		run(t, "..", "env", "VERSION="+version, "ARCH=amd64", "BINARY="+program, "nfpm", "package", "-f", config, "-t", disk+"/"+name+".deb")
	}
	program := build("..", scratch+"/new", ".")
	pack(program, "9.8.7", "new")
	pack(program, "9.9.9", "newer")
	build(".", disk+"/gateway", "./cmd/gateway")
	rig.WriteFile(t, disk, "life.sh", rig.ReadFile(t, "testdata/package_life.sh"))
	rig.WriteFile(t, disk, "credentials.env", "ALIBABA_CLOUD_ECS_METADATA_DISABLED=true\nALIBABA_CLOUD_ACCESS_KEY_ID="+simulator.KeyID+
		"\nALIBABA_CLOUD_ACCESS_KEY_SECRET="+simulator.KeySecret+"\nARGS=--web.listen-address=127.0.0.1:19520\n")
	run(t, scratch, "mke2fs", "-q", "-t", "ext4", "-d", disk, "disk.img", "256M")

	console := run(t, "../bin/debian-12", "timeout", "15m", "qemu-system-x86_64", "-accel", "tcg", "-m", "1024", "-nic", "none", "-nographic", "-no-reboot",
		"-kernel", "kernel", "-initrd", "initrd",
		"-drive", "file=root.img,format=raw,if=virtio,snapshot=on", "-drive", "file="+scratch+"/disk.img,format=raw,if=virtio",
		"-append", `console=ttyS0 root=/dev/vda rw quiet panic=-1 systemd.show_status=no systemd.run_success_action=poweroff-immediate `+
			`systemd.run_failure_action=poweroff-immediate systemd.run="/bin/sh -c 'mount /dev/vdb /mnt && sh /mnt/life.sh >/dev/ttyS0 2>&1'"`)

	const withTheRole = ": roles 25 77, changes 1, recorded 1, quickbi_storage_up 1"
	want := []string{
		"install: started enabled program store edits",
		"the sample reply: roles 25, changes 0, recorded 0, quickbi_storage_up 1",
		"a custom role" + withTheRole,
		"a reload" + withTheRole,
		"a restart" + withTheRole,
		"a restore by root" + withTheRole,
		"a forbidden call exits with 1",
		"go_gc_gomemlimit_bytes 3.5651584e+08",
		"remove: enabled store edits",
		"purge:",
		"install: started enabled program store edits",
		"upgrade again: started enabled program store edits",
		"purge again:",
	}
	var got []string
	for _, match := range regexp.MustCompile(`(?m)^(?:.*\x1b\S*)?> (.*)$`).FindAllStringSubmatch(console, -1) {
		got = append(got, strings.TrimSpace(match[1]))
	}
	if difference := cmp.Diff(want, got); difference != "" {
		t.Errorf("-want +got:\n%s\nThe console:\n%s", difference, console)
	}
}
