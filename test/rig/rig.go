// Package rig is what the tests in this module share: the real binary on a simulated
// organization, and real Prometheus and Alertmanager.
package rig

import (
	"errors"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/quickbiexporter/quickbi_exporter/internal/simulator/simtest"
)

const binaryVariable = "QUICKBI_EXPORTER_UNDER_TEST"

// Binary returns the path of the program under test.
func Binary() string { return os.Getenv(binaryVariable) }

// Main is the TestMain of each folder. It builds the binary, with the race detector if the tests
// have it. The tests run in test/, so that a path means the same in every folder.
func Main(m *testing.M) {
	flag.Bool("update", false, "rewrite golden and generated files")
	dir, err := os.MkdirTemp("", "quickbi_exporter")
	if err != nil {
		panic(err)
	}
	defer os.RemoveAll(dir)
	binary := filepath.Join(dir, "quickbi_exporter")
	if err := errors.Join(os.Chdir(".."), flag.Set("rapid.seed", "1"), os.Setenv(binaryVariable, binary), os.Setenv("ALIBABA_CLOUD_ECS_METADATA_DISABLED", "true")); err != nil {
		panic(err)
	}
	info, _ := debug.ReadBuildInfo()
	race := slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"})
	if out, err := exec.Command("go", "build", "-C", "..", fmt.Sprint("-race=", race), "-o", binary).CombinedOutput(); err != nil {
		panic(string(out))
	}
	m.Run()
}

// Updating reports whether golden and generated files are to be rewritten.
func Updating() bool { return flag.Lookup("update").Value.String() == "true" }

// Check ends the test on an error.
func Check(t simtest.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// ReadFile returns a file's text.
func ReadFile(t simtest.T, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	Check(t, err)
	return string(data)
}

// WriteFile writes a private file, and returns its path.
func WriteFile(t simtest.T, dir, name, content string) string {
	t.Helper()
	path := filepath.Join(dir, name)
	Check(t, os.WriteFile(path, []byte(content), 0o600))
	return path
}

// Golden compares got with a file, or with -update writes it.
func Golden(t *testing.T, path, got string) {
	t.Helper()
	if Updating() {
		Check(t, os.WriteFile(path, []byte(got), 0o644))
	}
	if diff := cmp.Diff(ReadFile(t, path), got); diff != "" {
		t.Fatalf("%s differs; if that is intended, run \"make generate\" (-want +got):\n%.3000s", path, diff)
	}
}

// Contains checks that a text has some parts.
func Contains(t simtest.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("want %q in:\n%.3000s", part, text)
		}
	}
}

// Eventually waits for another process. It is no measure of speed.
func Eventually(t simtest.T, what string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(90 * time.Second); !done(); time.Sleep(50 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting for %s", what)
		}
	}
}

// Slow leaves a test to "make test-all": it takes real time, or needs another program.
func Slow(t testing.TB) {
	t.Helper()
	if testing.Short() {
		t.Skip("left to make test-all")
	}
}

// OptionalTool finds a program that "make test-all" cannot provide.
func OptionalTool(t testing.TB, names ...string) string {
	t.Helper()
	Slow(t)
	for _, name := range names {
		if path, err := exec.LookPath(name); err == nil {
			return path
		}
	}
	if os.Getenv("CI") != "" {
		t.Fatalf("none of %v is on PATH, which CI requires", names)
	}
	t.Skipf("none of %v is on PATH", names)
	return ""
}

// Today is the date in UTC.
func Today() string { return time.Now().UTC().Format(time.DateOnly) }
