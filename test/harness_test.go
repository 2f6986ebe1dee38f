// Package test runs the real binary against the simulator, with real
// Prometheus, Alertmanager and browser. It is a module of its own, so that its
// libraries stay out of the product's go.mod.
package test

import (
	"bytes"
	"errors"
	"flag"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime/debug"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator/simtest"
)

const (
	binaryVariable = "QUICKBI_EXPORTER_UNDER_TEST"
	anyPort        = "--web.listen-address=127.0.0.1:0"
	discoverAll    = "discovery: {enabled: true}\n"
	collectAll     = "collect: {members: true, organization_roles: true}\n"
)

func TestMain(m *testing.M) {
	flag.Bool("update", false, "rewrite golden and generated files")
	dir, err := os.MkdirTemp("", "quickbi_exporter")
	if err != nil {
		panic(err)
	}
	defer os.RemoveAll(dir)
	binary := filepath.Join(dir, "quickbi_exporter")
	if err := errors.Join(flag.Set("rapid.seed", "1"), os.Setenv(binaryVariable, binary), os.Setenv("ALIBABA_CLOUD_ECS_METADATA_DISABLED", "true")); err != nil {
		panic(err)
	}
	info, _ := debug.ReadBuildInfo()
	race := slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"})
	if out, err := exec.Command("go", "build", "-C", "..", fmt.Sprint("-race=", race), "-o", binary).CombinedOutput(); err != nil {
		panic(string(out))
	}
	m.Run()
}

func updating() bool { return flag.Lookup("update").Value.String() == "true" }

func check(t simtest.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func read(t simtest.T, path string) string {
	t.Helper()
	data, err := os.ReadFile(path)
	check(t, err)
	return string(data)
}

func write(t simtest.T, dir, name, content string) string {
	t.Helper()
	path := filepath.Join(dir, name)
	check(t, os.WriteFile(path, []byte(content), 0o600))
	return path
}

// golden compares got with a file, or with -update writes it.
func golden(t *testing.T, path, got string) {
	t.Helper()
	if updating() {
		check(t, os.WriteFile(path, []byte(got), 0o644))
	}
	if diff := cmp.Diff(read(t, path), got); diff != "" {
		t.Fatalf("%s differs; if that is intended, run \"make generate\" (-want +got):\n%.3000s", path, diff)
	}
}

func contains(t simtest.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("want %q in:\n%.3000s", part, text)
		}
	}
}

// eventually waits for another process. It is no measure of speed.
func eventually(t simtest.T, what string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(90 * time.Second); !done(); time.Sleep(50 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting for %s", what)
		}
	}
}

// slow leaves a test to "make test-all": it takes real time, or needs another program.
func slow(t testing.TB) {
	t.Helper()
	if testing.Short() {
		t.Skip("left to make test-all")
	}
}

// optionalTool finds a program that "make test-all" cannot provide.
func optionalTool(t testing.TB, names ...string) string {
	t.Helper()
	slow(t)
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

func mustRun(t testing.TB, cmd *exec.Cmd) string {
	t.Helper()
	out, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("%s: %v\n%s", cmd, err, out)
	}
	return string(out)
}

func freeAddress(t testing.TB) string {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	defer listener.Close()
	return listener.Addr().String()
}

// process is a server that a test started. It ends with the test.
type process struct {
	cmd     *exec.Cmd
	log     simtest.Log
	exited  chan struct{}
	address string
}

func start(t simtest.T, cmd *exec.Cmd) *process {
	t.Helper()
	p := &process{cmd: cmd, exited: make(chan struct{})}
	cmd.Stdout, cmd.Stderr, cmd.WaitDelay = &p.log, &p.log, 5*time.Second
	check(t, cmd.Start())
	go func() { _ = cmd.Wait(); close(p.exited) }() // stop reports the exit code.
	t.Cleanup(func() {
		p.stop()
		if strings.Contains(p.log.String(), "DATA RACE") {
			t.Error("a data race")
		}
		if t.Failed() {
			t.Logf("%s:\n%.6000s", cmd, &p.log)
		}
	})
	return p
}

// stop sends SIGTERM and returns the exit code.
func (p *process) stop() int {
	_ = p.cmd.Process.Signal(syscall.SIGTERM) // It may have ended already.
	select {
	case <-p.exited:
	case <-time.After(time.Minute):
		_ = p.cmd.Process.Kill()
		<-p.exited
	}
	return p.cmd.ProcessState.ExitCode()
}

// listen starts a server that logs its address as exporter-toolkit does.
func listen(t simtest.T, cmd *exec.Cmd) *process {
	t.Helper()
	p, pattern := start(t, cmd), regexp.MustCompile(`Listening on.*(127\.0\.0\.1:\d+)`)
	eventually(t, "the listener", func() bool {
		select {
		case <-p.exited:
			t.Fatal("the server ended")
		default:
		}
		match := pattern.FindStringSubmatch(p.log.String())
		if match != nil {
			p.address = match[1]
		}
		return match != nil
	})
	return p
}

func send(t simtest.T, client *http.Client, method, url string) (status int, body string) {
	t.Helper()
	request, err := http.NewRequest(method, url, nil)
	check(t, err)
	response, err := client.Do(request)
	check(t, err)
	defer response.Body.Close()
	data, err := io.ReadAll(response.Body)
	check(t, err)
	return response.StatusCode, string(data)
}

func (p *process) get(t testing.TB, path string) string {
	t.Helper()
	status, body := send(t, http.DefaultClient, http.MethodGet, "http://"+p.address+path)
	if status != http.StatusOK {
		t.Fatalf("GET %s: %d %s", path, status, body)
	}
	return body
}

// isolated runs a program in dir, with none of the developer's environment.
func isolated(dir, program string, args ...string) *exec.Cmd {
	cmd := exec.Command(program, args...)
	cmd.Dir = dir
	cmd.Env = []string{"HOME=" + dir, "ALIBABA_CLOUD_ECS_METADATA_DISABLED=true", "GORACE=atexit_sleep_ms=0"}
	return cmd
}

// site is a simulated organization and a folder with a config.yml for it.
type site struct {
	*simulator.Simulator
	t       testing.TB
	dir     string
	url     string
	program string
}

func newSite(t testing.TB, org simulator.Organization, config string) *site {
	s := &site{Simulator: simulator.New(org), t: t, dir: t.TempDir(), program: os.Getenv(binaryVariable)}
	server := httptest.NewServer(s)
	t.Cleanup(server.Close)
	s.url = server.URL
	s.configure(config)
	return s
}

func (s *site) configure(config string) {
	write(s.t, s.dir, "config.yml", "endpoint: "+s.url+"\n"+config)
}

func (s *site) command(args ...string) *exec.Cmd {
	cmd := isolated(s.dir, s.program, args...)
	cmd.Env = append(cmd.Env, "ALIBABA_CLOUD_ACCESS_KEY_ID="+simulator.KeyID, "ALIBABA_CLOUD_ACCESS_KEY_SECRET="+simulator.KeySecret)
	return cmd
}

func (s *site) serve(args ...string) *process {
	s.t.Helper()
	return listen(s.t, s.command(append(args, anyPort)...))
}

// restart replaces an exporter with a new one at the same address.
func (s *site) restart(p *process, args ...string) *process {
	s.t.Helper()
	p.stop()
	return listen(s.t, s.command(append(args, "--web.listen-address="+p.address)...))
}

// run runs a command to its end, and checks its exit code.
func (s *site) run(exitCode int, args ...string) (stdout, stderr string) {
	s.t.Helper()
	var out, log bytes.Buffer
	cmd := s.command(args...)
	cmd.Stdout, cmd.Stderr = &out, &log
	if err := cmd.Run(); cmd.ProcessState.ExitCode() != exitCode {
		s.t.Errorf("%v: %v, want exit code %d\n%s%s", args, err, exitCode, &out, &log)
	}
	return out.String(), log.String()
}

// addRole adds a custom role to the first workspaces.
func (s *site) addRole(id int64, name string, workspaces int) {
	s.Update(func(state *simulator.State) {
		for i := range workspaces {
			w := &state.Workspaces[i]
			w.Roles = append(w.Roles, simulator.Role{ID: id, Name: name, Grants: []simulator.Grant{simulator.Allow("cube", "use", "list")}})
		}
	})
}

func serveDemo(t testing.TB, program string) *process {
	t.Helper()
	return listen(t, isolated(t.TempDir(), program, "--demo", anyPort))
}
