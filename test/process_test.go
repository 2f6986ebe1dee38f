package test

import (
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator/simtest"
)

func TestTheLogsReaderCannotStopScrapes(t *testing.T) {
	for _, state := range []string{"gone", "stalled"} {
		s := newSite(t, simulator.Generate(100, 0), discoverAll+"api: {rate_limit: 10000}")
		reader, writer, err := os.Pipe()
		check(t, err)
		defer reader.Close()
		exporter := &process{address: freeAddress(t)}
		cmd := s.command("--web.listen-address=" + exporter.address)
		cmd.Stderr = writer
		check(t, cmd.Start())
		defer func() { _ = cmd.Process.Kill() }() // In case the test fails.
		check(t, writer.Close())
		if awaitReady(t, exporter.address+"/-/ready"); state == "gone" {
			check(t, reader.Close())
		}
		for i := range 6 { // Each logs about 50 kB, and a pipe holds 64.
			s.Script(simtest.For("ListWorkspaceRoles", simulator.Reply{Code: fmt.Sprint("Odd.", i), Message: strings.Repeat("long ", 50)}))
			contains(t, exporter.get(t, "/metrics"), fmt.Sprintf(`code="Other",operation="ListWorkspaceRoles"} %d00`, i+1))
		}
		check(t, cmd.Process.Signal(os.Interrupt))
		if err := cmd.Wait(); err != nil {
			t.Errorf("reader %s: %v", state, err)
		}
	}
}

func TestATCPProbeLeavesTheLogQuiet(t *testing.T) {
	s := newSite(t, simulator.Demo(), discoverAll)
	donor := httptest.NewTLSServer(nil)
	defer donor.Close()
	writeCertificate(t, s.dir, donor)
	write(t, s.dir, "web.yml", "tls_server_config: {cert_file: cert.pem, key_file: key.pem}")
	exporter := s.serve("--web.config.file=web.yml", "--log.level=debug")
	for _, linger := range []int{-1, 0} { // The kubelet resets the connection.
		conn, err := net.Dial("tcp", exporter.address)
		check(t, err)
		check(t, conn.(*net.TCPConn).SetLinger(linger))
		check(t, conn.Close())
	}
	eventually(t, "both probes", func() bool { return strings.Count(exporter.log.String(), "TLS handshake error") == 2 })
	if strings.Contains(exporter.log.String(), "WRN") {
		t.Error("a probe was a warning")
	}
	if _, err := tls.Dial("tcp", exporter.address, nil); err == nil {
		t.Fatal("the test certificate is trusted")
	}
	eventually(t, "a warning of the real failure", func() bool { return strings.Contains(exporter.log.String(), "WRN http: TLS handshake error") })
}

func TestNothingThatALibraryPrintsIsOurOutput(t *testing.T) {
	s := newSite(t, simulator.Generate(1, 0), discoverAll)
	said := write(t, s.dir, "said", "Update available!\n"+`{"mode":"StsToken","access_key_id":"id","access_key_secret":"CANARY","sts_token":"CANARY"}`)
	profile := write(t, s.dir, "profile.json", `{"current":"a","profiles":[{"name":"a","mode":"External","process_command":"/bin/cat `+said+`"}]}`)
	for _, command := range []string{"baseline", "verify"} {
		cmd := isolated(s.dir, os.Getenv(binaryVariable), command)
		cmd.Env = append(cmd.Env, "ALIBABA_CLOUD_CONFIG_FILE="+profile, "DEBUG=credential")
		out, _ := cmd.CombinedOutput()
		if contains(t, string(out), "the CLI profile gave no credentials", "its JSON and nothing else"); strings.Contains(string(out), "CANARY") {
			t.Errorf("leaked: %s", out)
		}
	}
}

func TestNamesOnOpenPagesAreWarnedOf(t *testing.T) {
	s := newSite(t, simulator.Demo(), discoverAll+"collect: {members: true, user_names: true}")
	donor := httptest.NewTLSServer(nil)
	defer donor.Close()
	writeCertificate(t, s.dir, donor)
	const tls = "tls_server_config: {cert_file: cert.pem, key_file: key.pem"
	for web, warned := range map[string]bool{
		"": true, tls + "}": true, tls + ", client_auth_type: RequireAnyClientCert}": true,
		tls + ", client_auth_type: RequireAndVerifyClientCert, client_ca_file: cert.pem}": false,
		"basic_auth_users: {a: " + hashOf(t, "b") + "}":                                   false,
	} {
		if _, stderr := s.run(0, "--config.check", "--web.config.file="+write(t, s.dir, "web.yml", web)); strings.Contains(stderr, "user_names") != warned {
			t.Errorf("with %q: %s", web, stderr)
		}
	}
	contains(t, s.serve().log.String(), "anyone who reaches the port can read the names")
}

// mount replaces a folder's files as the kubelet does, by swapping a link.
func mount(t *testing.T, dir string, files map[string]string) {
	version, err := os.MkdirTemp(dir, "..version")
	check(t, err)
	for name, content := range files {
		write(t, version, name, content)
		if err := os.Symlink("..data/"+name, filepath.Join(dir, name)); !os.IsExist(err) {
			check(t, err)
		}
	}
	check(t, os.Symlink(version, dir+"/..new"))
	check(t, os.Rename(dir+"/..new", dir+"/..data"))
}

func TestAutoReload(t *testing.T) {
	slow(t)
	s, dir := newSite(t, simulator.Generate(1, 1), discoverAll), t.TempDir()
	approved, _ := s.run(0, "baseline")
	config := read(t, s.dir+"/config.yml") + "baseline_file: "
	mount(t, dir, map[string]string{"config.yml": config + "a.yml", "a.yml": "version: 1"})
	exporter := s.serve("--config.file="+dir+"/config.yml", "--config.auto-reload-interval=10ms")
	serves := func(line string) {
		t.Helper()
		eventually(t, line, func() bool { return strings.Contains(exporter.get(t, "/metrics"), line) })
	}
	serves("\nquickbi_baseline_in_sync 0")
	mount(t, dir, map[string]string{"config.yml": config + "a.yml", "a.yml": approved})
	serves("\nquickbi_baseline_in_sync 1")

	mount(t, dir, map[string]string{"config.yml": config + "b.yml"})
	serves("last_reload_successful 0")
	for range 5 {
		serves("\nquickbi_baseline_in_sync 1")
	}
	check(t, os.Rename(write(t, dir, "draft", "version: 1"), dir+"/b.yml"))
	serves("\nquickbi_baseline_in_sync 0")
	exporter.stop()
	if log := exporter.log.String(); strings.Count(log, "Reloading failed") != 1 || strings.Count(log, "Configuration reloaded") != 2 {
		t.Error("want one failure and two reloads")
	}
	s.run(2, "--config.auto-reload-interval=-1s")
}

func TestAHalfWrittenConfigurationIsNotReloaded(t *testing.T) {
	slow(t)
	first, rest := "workspaces:\n- "+simulator.WorkspaceID(0)+"\n", "- "+simulator.WorkspaceID(1)+"\ncollect: {members: true, user_names: true}\n"
	s := newSite(t, populated(2, 1), first+rest)
	exporter := s.serve("--config.auto-reload-interval=50ms", "--storage.path=store")
	exporter.get(t, "/metrics")
	s.configure(first)
	time.Sleep(600 * time.Millisecond) // The writer's pause.
	exporter.get(t, "/metrics")
	s.configure(first + rest + "cache: {ttl: 7s}")
	exporter.awaitMetric(t, "\nquickbi_exporter_cache_ttl_seconds 7")
	if recorded := parseChanges(t, exporter.get(t, "/changes?format=json")); len(recorded) > 0 || strings.Count(exporter.log.String(), "Configuration reloaded") != 1 {
		t.Errorf("recorded %v", recorded)
	}
}

func TestOutputKeepsTheGroup(t *testing.T) {
	if os.Getuid() != 0 {
		optionalTool(t, "root")
	}
	s := newSite(t, simulator.Generate(1, 1), discoverAll)
	path := write(t, s.dir, "baseline.yml", "old")
	check(t, errors.Join(os.Chown(path, 1234, 5678), os.Chmod(path, 0o640)))
	s.run(0, "baseline", "--output=baseline.yml")
	info, err := os.Stat(path)
	check(t, err)
	if stat := info.Sys().(*syscall.Stat_t); stat.Uid != 1234 || stat.Gid != 5678 || info.Mode() != 0o640 {
		t.Errorf("%d:%d %s", stat.Uid, stat.Gid, info.Mode())
	}
}

func TestCurlReadsTheKeptOutput(t *testing.T) {
	url := "http://" + newSite(t, simulator.Generate(40, 1), discoverAll+quickly+"cache: {ttl: 1h}").serve().address + "/metrics"
	_, plain := send(t, &http.Client{Transport: &http.Transport{DisableCompression: true}}, http.MethodGet, url)
	got := mustRun(t, isolated("", optionalTool(t, "curl"), "--silent", "--show-error", "--include", "--compressed", url))
	contains(t, got, "Content-Encoding: gzip", stable(plain, "(# \\w+ )?quickbi_workspace_role_"))
}
