package rig

import (
	"io"
	"net"
	"net/http"
	"os/exec"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/simulator/simtest"
)

// MustRun returns the output of a command that must succeed.
func MustRun(t testing.TB, cmd *exec.Cmd) string {
	t.Helper()
	out, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("%s: %v\n%s", cmd, err, out)
	}
	return string(out)
}

// FreeAddress returns a loopback address that nothing listens on. It leaves a closed connection
// there, so that for a minute the kernel gives the port to no server that asks for any.
func FreeAddress(t testing.TB) string {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	Check(t, err)
	defer listener.Close()
	client, err := net.Dial("tcp", listener.Addr().String())
	Check(t, err)
	defer client.Close()
	server, err := listener.Accept()
	Check(t, err)
	Check(t, server.Close()) // The side that closes first is the one that lingers.
	return listener.Addr().String()
}

// Process is a server that a test started. It ends with the test.
type Process struct {
	Cmd     *exec.Cmd
	Log     simtest.Log
	exited  chan struct{}
	Address string
}

// Start starts a server that ends with the test.
func Start(t simtest.T, cmd *exec.Cmd) *Process {
	t.Helper()
	p := &Process{Cmd: cmd, exited: make(chan struct{})}
	cmd.Stdout, cmd.Stderr, cmd.WaitDelay = &p.Log, &p.Log, 5*time.Second
	Check(t, cmd.Start())
	go func() { _ = cmd.Wait(); close(p.exited) }() // stop reports the exit code.
	t.Cleanup(func() {
		p.Stop()
		if strings.Contains(p.Log.String(), "DATA RACE") {
			t.Error("a data race")
		}
		if t.Failed() {
			t.Logf("%s:\n%.6000s", cmd, &p.Log)
		}
	})
	return p
}

// Stop sends SIGTERM and returns the exit code.
func (p *Process) Stop() int {
	_ = p.Cmd.Process.Signal(syscall.SIGTERM) // It may have ended already.
	select {
	case <-p.exited:
	case <-time.After(time.Minute):
		_ = p.Cmd.Process.Kill()
		<-p.exited
	}
	return p.Cmd.ProcessState.ExitCode()
}

// Listen starts a server that logs its address as exporter-toolkit does.
func Listen(t simtest.T, cmd *exec.Cmd) *Process {
	t.Helper()
	p, pattern := Start(t, cmd), regexp.MustCompile(`Listening on.*(127\.0\.0\.1:\d+)`)
	Eventually(t, "the listener", func() bool {
		select {
		case <-p.exited:
			t.Fatal("the server ended")
		default:
		}
		match := pattern.FindStringSubmatch(p.Log.String())
		if match != nil {
			p.Address = match[1]
		}
		return match != nil
	})
	return p
}

// Send makes a request, for the metrics as a scraper would, and returns the reply.
func Send(t simtest.T, client *http.Client, method, url string) (status int, body string) {
	t.Helper()
	request, err := http.NewRequest(method, url, nil)
	Check(t, err)
	if strings.HasSuffix(request.URL.Path, "/metrics") {
		request.Header.Set("Accept", "text/plain;version=0.0.4")
	}
	response, err := client.Do(request)
	Check(t, err)
	defer response.Body.Close()
	data, err := io.ReadAll(response.Body)
	Check(t, err)
	return response.StatusCode, string(data)
}

// Get returns the body of a reply that must be 200.
func (p *Process) Get(t testing.TB, path string) string {
	t.Helper()
	status, body := Send(t, http.DefaultClient, http.MethodGet, "http://"+p.Address+path)
	if status != http.StatusOK {
		t.Fatalf("GET %s: %d %s", path, status, body)
	}
	return body
}

// Isolated runs a program in dir, with none of the developer's environment.
func Isolated(dir, program string, args ...string) *exec.Cmd {
	cmd := exec.Command(program, args...)
	cmd.Dir = dir
	cmd.Env = []string{"HOME=" + dir, "ALIBABA_CLOUD_ECS_METADATA_DISABLED=true", "GORACE=atexit_sleep_ms=0"}
	return cmd
}

// AwaitMetric scrapes until the metrics have a text.
func (p *Process) AwaitMetric(t testing.TB, line string) {
	t.Helper()
	Eventually(t, line, func() bool { return strings.Contains(p.Get(t, "/metrics"), line) })
}

// HangUp sends SIGHUP, and waits for its outcome in the log.
func HangUp(t *testing.T, p *Process, outcome string) {
	t.Helper()
	before := strings.Count(p.Log.String(), outcome)
	Check(t, p.Cmd.Process.Signal(syscall.SIGHUP))
	Eventually(t, outcome, func() bool { return strings.Count(p.Log.String(), outcome) > before })
}
