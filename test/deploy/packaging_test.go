//go:build packaging

package deploy

import (
	"debug/elf"
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"testing"

	"github.com/quickbiexporter/quickbi_exporter/test/rig"
)

func run(t *testing.T, dir, program string, args ...string) string {
	t.Helper()
	cmd := exec.Command(program, args...)
	cmd.Dir = dir
	return strings.TrimSpace(rig.MustRun(t, cmd))
}

func servesDemo(t *testing.T, demo *rig.Process) {
	t.Helper()
	rig.Contains(t, demo.Get(t, "/metrics"), `role_name="External auditor"`, `quickbi_source_up{source="discovery"} 1`)
	rig.Contains(t, demo.Get(t, "/roles"), "External auditor")
}

func TestPackagingDist(t *testing.T) {
	dist, root := t.TempDir(), t.TempDir()
	run(t, "..", "make", "dist", "DIST="+dist, "VERSION=9.8.7")
	if sums := run(t, dist, "sha256sum", "--check", "sha256sums.txt"); strings.Count(sums, ": OK") != 6 {
		t.Errorf("want four archives and two packages:\n%s", sums)
	}

	archive := "quickbi_exporter-9.8.7.linux-" + runtime.GOARCH
	run(t, dist, "tar", "-xzf", archive+".tar.gz")
	deb := "quickbi-exporter_9.8.7_" + runtime.GOARCH + ".deb"
	run(t, dist, "dpkg-deb", "--extract", deb, root)
	for _, program := range []string{filepath.Join(dist, archive, "quickbi_exporter"), root + "/usr/bin/quickbi_exporter"} {
		rig.Contains(t, run(t, dist, program, "--version"), "version 9.8.7")
		run(t, dist, program, "--config.check", "--config.file="+root+"/etc/quickbi_exporter/config.yml")
		servesDemo(t, rig.ServeDemo(t, program))
	}
	if !regexp.MustCompile(`-rw------- root/root .*credentials.env`).MatchString(run(t, dist, "dpkg-deb", "--contents", deb)) {
		t.Error("others can read credentials.env")
	}

	rig.Contains(t, run(t, dist, "dpkg-deb", "--field", deb, "Depends"), strings.Split(run(t, dist, "dpkg", "--search", "/bin/kill"), ":")[0])
	for _, name := range []string{"alertmanager.yml", "chat.yml", "quickbi.tmpl"} {
		if rig.ReadFile(t, root+"/usr/share/quickbi_exporter/"+name) != rig.ReadFile(t, rig.ChatDir+name) {
			t.Errorf("the package has another %s", name)
		}
	}

	// verify wants the program to exist, so the unit is pointed at the unpacked one.
	unit := rig.WriteFile(t, dist, "quickbi_exporter.service",
		strings.Replace(rig.ReadFile(t, root+"/lib/systemd/system/quickbi_exporter.service"), "=/usr/bin/", "="+root+"/usr/bin/", 1))
	if warnings := run(t, dist, "systemd-analyze", "verify", "--recursive-errors=no", unit); warnings != "" {
		t.Error(warnings)
	}
	t.Log(regexp.MustCompile(`Overall exposure.*`).FindString(run(t, dist, "systemd-analyze", "security", "--offline=true", "--threshold=20", unit)))
}

func TestPackagingGoInstall(t *testing.T) {
	clone, bin := t.TempDir(), t.TempDir()
	run(t, clone, "git", "clone", "--quiet", "file://"+run(t, ".", "git", "rev-parse", "--show-toplevel"), ".")
	run(t, clone, "env", "GOBIN="+bin, "go", "install", ".")
	rig.Check(t, os.RemoveAll(clone))
	servesDemo(t, rig.ServeDemo(t, filepath.Join(bin, "quickbi_exporter")))
}

// The builder image is made from the local Go, so that nothing is pulled.
func TestPackagingImage(t *testing.T) {
	storage := t.TempDir()
	global := []string{"--storage-driver=vfs", "--root=" + storage + "/root", "--runroot=" + storage + "/run"}
	buildah := func(args ...string) string { return run(t, "..", "buildah", append(global, args...)...) }

	builder := buildah("from", "scratch")
	buildah("copy", builder, run(t, ".", "go", "env", "GOROOT"), "/usr/local/go")
	libraries := regexp.MustCompile(`/\S+`).FindAllString(run(t, ".", "ldd", "/bin/sh"), -1)
	for _, file := range append(libraries, "/bin/sh", "/etc/ssl/certs/ca-certificates.crt") {
		target, err := filepath.EvalSymlinks(file)
		rig.Check(t, err)
		buildah("copy", builder, target, file)
	}
	rig.Check(t, os.Mkdir(buildah("mount", builder)+"/tmp", 0o777))
	// go.sum still checks every module.
	buildah("config", "--env=PATH=/usr/local/go/bin:/bin", "--env=HOME=/root", "--env=GOFLAGS=-buildvcs=false", "--env=GOSUMDB=off", builder)
	buildah("commit", "--quiet", "--rm", builder, "localhost/builder")

	run(t, "..", "go", "mod", "download")
	for _, arch := range []string{"amd64", "arm64"} {
		buildah("build", "--isolation=chroot", "--pull-never", "--platform=linux/"+arch, "--tag=localhost/exporter:"+arch,
			"--volume="+run(t, ".", "go", "env", "GOMODCACHE")+"/cache/download:/modules:ro",
			"--volume="+run(t, ".", "go", "env", "GOCACHE")+":/root/.cache/go-build", // "make dist" has compiled the same.
			"--build-arg=BUILDER_IMAGE=localhost/builder", "--build-arg=GOPROXY=file:///modules",
			"--build-arg=BUILDPLATFORM=linux/"+runtime.GOARCH, // This buildah leaves it unset in FROM.
			"--build-arg=VERSION=9.8.7", "--build-arg=REVISION=abc123", ".")
		program, err := elf.Open(buildah("mount", buildah("from", "--pull-never", "--arch="+arch, "localhost/exporter:"+arch)) + "/bin/quickbi_exporter")
		rig.Check(t, err)
		defer program.Close()
		if program.Section(".interp") != nil || program.Machine != map[string]elf.Machine{"amd64": elf.EM_X86_64, "arm64": elf.EM_AARCH64}[arch] {
			t.Errorf("the program for %s is not static, or is for %s", arch, program.Machine)
		}
	}
	buildah("tag", "localhost/exporter:"+runtime.GOARCH, "localhost/exporter")

	var image struct {
		OCIv1 struct {
			Config struct{ Entrypoint, Cmd []string }
		}
	}
	rig.Check(t, json.Unmarshal([]byte(buildah("inspect", "--type=image", "localhost/exporter")), &image))
	container, entrypoint := buildah("from", "--pull-never", "localhost/exporter"), image.OCIv1.Config.Entrypoint[0]
	root := buildah("mount", container)
	rig.Contains(t, rig.ReadFile(t, root+"/etc/ssl/certs/ca-certificates.crt"), "BEGIN CERTIFICATE")

	cmd := exec.Command("buildah", append(global, "run", "--isolation=chroot", "--env=ALIBABA_CLOUD_ECS_METADATA_DISABLED=true",
		container, entrypoint, image.OCIv1.Config.Cmd[0], "--demo", rig.AnyPort)...)
	demo := rig.Listen(t, cmd)
	servesDemo(t, demo)
	rig.Contains(t, demo.Get(t, "/metrics"), "\nquickbi_storage_up 1", `revision="abc123"`, `version="9.8.7"`)
	rig.Contains(t, buildah("inspect", "--type=image", "--format={{.OCIv1.Config.User}}", "localhost/exporter"), "65534:65534")
}
