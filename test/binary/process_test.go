package binary

import (
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator/simtest"
	"github.com/quickbiexporter/quickbi_exporter/test/rig"
)

func TestTheLogsReaderCannotStopScrapes(t *testing.T) {
	for _, state := range []string{"gone", "stalled"} {
		s := rig.NewSite(t, simulator.Generate(100, 0), rig.DiscoverAll+"api: {rate_limit: 10000}")
		reader, writer, err := os.Pipe()
		rig.Check(t, err)
		defer reader.Close()
		exporter := &rig.Process{Address: rig.FreeAddress(t)}
		cmd := s.Command("--web.listen-address=" + exporter.Address)
		cmd.Stderr = writer
		rig.Check(t, cmd.Start())
		defer func() { _ = cmd.Process.Kill() }() // In case the test fails.
		rig.Check(t, writer.Close())
		if rig.AwaitReady(t, exporter.Address+"/-/ready"); state == "gone" {
			rig.Check(t, reader.Close())
		}
		for i := range 6 { // Each logs about 50 kB, and a pipe holds 64.
			s.Script(simtest.For("ListWorkspaceRoles", simulator.Reply{Code: fmt.Sprint("Odd.", i), Message: strings.Repeat("long ", 50)}))
			rig.Contains(t, exporter.Get(t, "/metrics"), fmt.Sprintf(`code="Other",operation="ListWorkspaceRoles"} %d00`, i+1))
		}
		rig.Check(t, cmd.Process.Signal(os.Interrupt))
		if err := cmd.Wait(); err != nil {
			t.Errorf("reader %s: %v", state, err)
		}
	}
}

func TestATCPProbeLeavesTheLogQuiet(t *testing.T) {
	s := rig.NewSite(t, simulator.Demo(), rig.DiscoverAll)
	donor := httptest.NewTLSServer(nil)
	defer donor.Close()
	rig.WriteCertificate(t, s.Dir, donor)
	rig.WriteFile(t, s.Dir, "web.yml", "tls_server_config: {cert_file: cert.pem, key_file: key.pem}")
	exporter := s.Serve("--web.config.file=web.yml", "--log.level=debug")
	for _, linger := range []int{-1, 0} { // The kubelet resets the connection.
		conn, err := net.Dial("tcp", exporter.Address)
		rig.Check(t, err)
		rig.Check(t, conn.(*net.TCPConn).SetLinger(linger))
		rig.Check(t, conn.Close())
	}
	rig.Eventually(t, "both probes", func() bool { return strings.Count(exporter.Log.String(), "TLS handshake error") == 2 })
	if strings.Contains(exporter.Log.String(), "WRN") {
		t.Error("a probe was a warning")
	}
	if _, err := tls.Dial("tcp", exporter.Address, nil); err == nil {
		t.Fatal("the test certificate is trusted")
	}
	rig.Eventually(t, "a warning of the real failure", func() bool { return strings.Contains(exporter.Log.String(), "WRN http: TLS handshake error") })
}

func TestNothingThatALibraryPrintsIsOurOutput(t *testing.T) {
	s := rig.NewSite(t, simulator.Generate(1, 0), rig.DiscoverAll)
	said := rig.WriteFile(t, s.Dir, "said", "Update available!\n"+`{"mode":"StsToken","access_key_id":"id","access_key_secret":"CANARY","sts_token":"CANARY"}`)
	profile := rig.WriteFile(t, s.Dir, "profile.json", `{"current":"a","profiles":[{"name":"a","mode":"External","process_command":"/bin/cat `+said+`"}]}`)
	for _, command := range []string{"baseline", "verify"} {
		cmd := rig.Isolated(s.Dir, rig.Binary(), command)
		cmd.Env = append(cmd.Env, "ALIBABA_CLOUD_CONFIG_FILE="+profile, "DEBUG=credential")
		out, _ := cmd.CombinedOutput()
		if rig.Contains(t, string(out), "the CLI profile gave no credentials", "its JSON and nothing else"); strings.Contains(string(out), "CANARY") {
			t.Errorf("leaked: %s", out)
		}
	}
}

func TestNamesOnOpenPagesAreWarnedOf(t *testing.T) {
	s := rig.NewSite(t, simulator.Demo(), rig.DiscoverAll+"collect: {members: true, user_names: true}")
	donor := httptest.NewTLSServer(nil)
	defer donor.Close()
	rig.WriteCertificate(t, s.Dir, donor)
	const tls = "tls_server_config: {cert_file: cert.pem, key_file: key.pem"
	for web, warned := range map[string]bool{
		"": true, tls + "}": true, tls + ", client_auth_type: RequireAnyClientCert}": true,
		tls + ", client_auth_type: RequireAndVerifyClientCert, client_ca_file: cert.pem}": false,
		"basic_auth_users: {a: " + rig.HashOf(t, "b") + "}":                               false,
	} {
		if _, stderr := s.Run(0, "--config.check", "--web.config.file="+rig.WriteFile(t, s.Dir, "web.yml", web)); strings.Contains(stderr, "user_names") != warned {
			t.Errorf("with %q: %s", web, stderr)
		}
	}
	rig.Contains(t, s.Serve().Log.String(), "anyone who reaches the port can read the names")
}

func TestAutoReload(t *testing.T) {
	rig.Slow(t)
	s, dir := rig.NewSite(t, simulator.Generate(1, 1), rig.DiscoverAll), t.TempDir()
	approved, _ := s.Run(0, "baseline")
	config := rig.ReadFile(t, s.Dir+"/config.yml") + "baseline_file: "
	rig.Mount(t, dir, map[string]string{"config.yml": config + "a.yml", "a.yml": "version: 1"})
	exporter := s.Serve("--config.file="+dir+"/config.yml", "--config.auto-reload-interval=10ms")
	exporter.AwaitMetric(t, "\nquickbi_baseline_in_sync 0")
	rig.Mount(t, dir, map[string]string{"config.yml": config + "a.yml", "a.yml": approved})
	exporter.AwaitMetric(t, "\nquickbi_baseline_in_sync 1")

	rig.Mount(t, dir, map[string]string{"config.yml": config + "b.yml"})
	exporter.AwaitMetric(t, "last_reload_successful 0")
	for range 5 {
		exporter.AwaitMetric(t, "\nquickbi_baseline_in_sync 1")
	}
	rig.Check(t, os.Rename(rig.WriteFile(t, dir, "draft", "version: 1"), dir+"/b.yml"))
	exporter.AwaitMetric(t, "\nquickbi_baseline_in_sync 0")
	exporter.Stop()
	if log := exporter.Log.String(); strings.Count(log, "Reloading failed") != 1 || strings.Count(log, "Configuration reloaded") != 2 {
		t.Error("want one failure and two reloads")
	}
	s.Run(2, "--config.auto-reload-interval=-1s")
}

func TestAHalfWrittenConfigurationIsNotReloaded(t *testing.T) {
	rig.Slow(t)
	first, rest := "workspaces:\n- "+simulator.WorkspaceID(0)+"\n", "- "+simulator.WorkspaceID(1)+"\ncollect: {members: true, user_names: true}\n"
	s := rig.NewSite(t, rig.Populated(2, 1), first+rest)
	exporter := s.Serve("--config.auto-reload-interval=50ms", "--storage.path=store")
	exporter.Get(t, "/metrics")
	s.Configure(first)
	time.Sleep(600 * time.Millisecond) // The writer's pause.
	exporter.Get(t, "/metrics")
	s.Configure(first + rest + "cache: {ttl: 7s}")
	exporter.AwaitMetric(t, "\nquickbi_exporter_cache_ttl_seconds 7")
	if recorded := rig.ParseChanges(t, exporter.Get(t, "/changes?format=json")); len(recorded) > 0 || strings.Count(exporter.Log.String(), "Configuration reloaded") != 1 {
		t.Errorf("recorded %v", recorded)
	}
}

func TestOutputKeepsTheGroup(t *testing.T) {
	if os.Getuid() != 0 {
		rig.OptionalTool(t, "root")
	}
	s := rig.NewSite(t, simulator.Generate(1, 1), rig.DiscoverAll)
	path := rig.WriteFile(t, s.Dir, "baseline.yml", "old")
	rig.Check(t, errors.Join(os.Chown(path, 1234, 5678), os.Chmod(path, 0o640)))
	s.Run(0, "baseline", "--output=baseline.yml")
	info, err := os.Stat(path)
	rig.Check(t, err)
	if stat := info.Sys().(*syscall.Stat_t); stat.Uid != 1234 || stat.Gid != 5678 || info.Mode() != 0o640 {
		t.Errorf("%d:%d %s", stat.Uid, stat.Gid, info.Mode())
	}
}

func TestCurlReadsTheKeptOutput(t *testing.T) {
	url := "http://" + rig.NewSite(t, simulator.Generate(40, 1), rig.DiscoverAll+rig.Quickly+"cache: {ttl: 1h}").Serve().Address + "/metrics"
	_, plain := rig.Send(t, &http.Client{Transport: &http.Transport{DisableCompression: true}}, http.MethodGet, url)
	got := rig.MustRun(t, rig.Isolated("", rig.OptionalTool(t, "curl"), "--silent", "--show-error", "--include", "--compressed", url))
	rig.Contains(t, got, "Content-Encoding: gzip", stable(plain, "(# \\w+ )?quickbi_workspace_role_"))
}
