package binary

import (
	"encoding/base64"
	"encoding/json"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"net/url"
	"runtime"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator/simtest"
	"github.com/quickbiexporter/quickbi_exporter/test/rig"
)

func TestServesWhileQuickBIIsDown(t *testing.T) {
	s := rig.NewSite(t, simulator.Organization{}, "")
	s.URL = "http://" + rig.FreeAddress(t)
	s.Configure("workspaces: [w]")
	exporter := s.Serve("--log.format=json")
	exporter.Get(t, "/-/ready")
	metrics := exporter.Get(t, "/metrics")
	rig.Contains(t, metrics, `quickbi_workspace_up{workspace_id="w"} 0`, `code="Network"`)
	if strings.Contains(metrics, "quickbi_workspace_roles") {
		t.Error("a failure is served as a number of roles")
	}
	exporter.Stop()
	for line := range strings.Lines(exporter.Log.String()) {
		if !json.Valid([]byte(line)) {
			t.Errorf("not JSON: %s", line)
		}
	}
}

func TestReload(t *testing.T) {
	s := rig.NewSite(t, simulator.Generate(2, 0), "workspaces: ["+simulator.WorkspaceID(0)+"]")
	exporter := s.Serve("--web.enable-lifecycle")
	exporter.Get(t, "/metrics")

	s.Configure(rig.DiscoverAll)
	rig.HangUp(t, exporter, "Configuration reloaded")
	rig.Contains(t, exporter.Get(t, "/metrics"), "Workspace 1", `quickbi_api_requests_total{operation="ListWorkspaceRoles"} 3`)

	s.Configure("workspace: []")
	rig.HangUp(t, exporter, "Reloading failed")
	status, body := rig.Send(t, http.DefaultClient, http.MethodPost, "http://"+exporter.Address+"/-/reload")
	if status != http.StatusInternalServerError {
		t.Errorf("status %d", status)
	}
	rig.Contains(t, body, "config.yml:2: workspace: unknown key")
	rig.Contains(t, exporter.Get(t, "/metrics"), "Workspace 1", "last_reload_successful 0")
}

func TestSIGTERMDrains(t *testing.T) {
	rig.Slow(t)
	s := rig.NewSite(t, simulator.Generate(2, 0), rig.DiscoverAll)
	s.Script(func(call simulator.Call) simulator.Reply {
		return simulator.Reply{Delay: time.Second, Hang: call.WorkspaceID() == simulator.WorkspaceID(1)}
	})
	exporter := s.Serve()
	exitCode := make(chan int, 1)
	go func() {
		for s.Counts().Calls == 0 && t.Context().Err() == nil {
			time.Sleep(10 * time.Millisecond)
		}
		exitCode <- exporter.Stop()
	}()
	rig.Contains(t, exporter.Get(t, "/metrics"), `quickbi_workspace_up{workspace_id="`+simulator.WorkspaceID(0)+`"} 1`)
	if code := <-exitCode; code != 0 {
		t.Errorf("exit code %d", code)
	}
}

func TestTLSAndBasicAuthGuardEveryRoute(t *testing.T) {
	s := rig.NewSite(t, simulator.Demo(), rig.DiscoverAll)
	donor := httptest.NewTLSServer(nil)
	defer donor.Close()
	rig.WriteCertificate(t, s.Dir, donor)
	rig.WriteFile(t, s.Dir, "web.yml", "tls_server_config: {cert_file: cert.pem, key_file: key.pem}\nbasic_auth_users: {prometheus: "+rig.HashOf(t, "right")+"}")
	exporter := s.Serve("--web.config.file=web.yml", "--web.enable-lifecycle")

	for _, route := range []string{"GET /metrics", "GET /roles", "GET /changes", "GET /", "POST /-/reload"} {
		method, path, _ := strings.Cut(route, " ")
		for prefix, want := range map[string]int{
			"http://prometheus:right@": 400, "https://": 401, "https://prometheus:wrong@": 401, "https://prometheus:right@": 200,
		} {
			status, body := rig.Send(t, donor.Client(), method, prefix+exporter.Address+path)
			showsRoles := want == 200 && (path == "/metrics" || path == "/roles")
			if status != want || strings.Contains(body, "External auditor") != showsRoles {
				t.Errorf("%s by %s: status %d, want %d", route, prefix, status, want)
			}
		}
	}
}

func TestASignedCallGoesThroughTheProxy(t *testing.T) {
	s := rig.NewSite(t, simulator.Demo(), "")
	api := httptest.NewUnstartedServer(s)
	api.EnableHTTP2 = true
	api.StartTLS()
	defer api.Close()
	// The proxy takes every tunnel to the simulator, so the name is never looked up.
	proxy := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.Method != http.MethodConnect || r.Header.Get("Proxy-Authorization") != "Basic "+base64.StdEncoding.EncodeToString([]byte("me:CANARY#1")) {
			w.WriteHeader(http.StatusProxyAuthRequired)
			return
		}
		upstream, dialErr := net.Dial("tcp", api.Listener.Addr().String())
		client, _, err := http.NewResponseController(w).Hijack()
		if dialErr != nil || err != nil {
			t.Error(dialErr, err)
			return
		}
		_, _ = io.WriteString(client, "HTTP/1.1 200 OK\r\n\r\n")
		var tunnel sync.WaitGroup
		tunnel.Go(func() { _, _ = io.Copy(upstream, client); upstream.Close() })
		tunnel.Go(func() { _, _ = io.Copy(client, upstream); client.Close() })
		tunnel.Wait()
	}))
	defer proxy.Close()

	// The test certificate is for the names under this reserved one.
	s.URL = "https://quickbi.example.com"
	s.Configure(rig.DiscoverAll + rig.Quickly)
	rig.WriteCertificate(t, s.Dir, api)
	verify := func(password string, env ...string) string {
		cmd := s.Command("verify")
		cmd.Env = append(append(cmd.Env, env...), "HTTPS_PROXY=http://me:"+password+"@"+proxy.Listener.Addr().String())
		out, _ := cmd.CombinedOutput()
		if strings.Contains(string(out), "CANARY") {
			t.Errorf("leaked: %s", out)
		}
		return string(out)
	}
	rig.Contains(t, verify("CANARY%231"), "x509: ", "SSL_CERT_FILE")
	if calls := s.Counts().Calls; calls != 0 {
		t.Errorf("%d calls went to a server with the wrong certificate", calls)
	}
	if runtime.GOOS == "linux" { // Elsewhere Go asks the system which CAs to trust.
		rig.Contains(t, verify("CANARY%231", "SSL_CERT_FILE=cert.pem"), "ok    Finance")
	}

	// On loopback, so that nothing leaves the machine if the proxy is ignored.
	s.URL = api.URL
	s.Configure(rig.DiscoverAll)
	rig.Contains(t, verify("CANARY#1"), "HTTPS_PROXY is not the URL of a proxy")
}

func TestCanarySecretsShowNowhere(t *testing.T) {
	key := simulator.Key{ID: "STS.id", Secret: "CANARYsecret4f9Qx7", Token: "CANARYtoken+8Zk/2w=="}
	s := rig.NewSite(t, simulator.Generate(1, 0), rig.DiscoverAll+rig.CollectAll+
		"credentials: {access_key_id_file: id, access_key_secret_file: secret, security_token_file: token}\n"+
		"api: {rate_limit: 500}\nworkspaces: ["+simulator.WorkspaceID(0)+"]")
	rig.WriteFile(t, s.Dir, "id", key.ID)
	rig.WriteFile(t, s.Dir, "secret", key.Secret)
	rig.WriteFile(t, s.Dir, "token", key.Token)
	rig.WriteFile(t, s.Dir, "baseline.yml", "version: 1")
	exporter := s.Serve("--log.level=debug")

	var shown strings.Builder
	for _, change := range []func(*simulator.State){
		func(s *simulator.State) { s.Key = key; s.Key.Secret = "another" },
		func(s *simulator.State) { s.Key = key; s.Key.Token = "another" },
		func(s *simulator.State) {
			s.Key, s.Script = key, simtest.Always(simulator.Reply{Code: key.Token, Message: url.QueryEscape(key.Token) + key.Secret})
		},
		func(s *simulator.State) { s.Script = simtest.Always(simulator.Reply{Body: key.Token}) },
	} {
		s.Update(change)
		for _, path := range []string{"/metrics", "/roles", "/changes", "/"} {
			shown.WriteString(exporter.Get(t, path))
		}
		for command, exitCode := range map[string]int{"verify": 1, "baseline": 1, "diff baseline.yml": 2, "report --output=r.json": 1, "--config.check": 0} {
			stdout, stderr := s.Run(exitCode, strings.Fields(command+" --log.level=debug --log.format=json")...)
			shown.WriteString(stdout + stderr)
		}
	}
	s.Script(nil)
	rig.Contains(t, exporter.Get(t, "/metrics"), `quickbi_source_up{source="members"} 1`)
	exporter.Stop()
	rig.Contains(t, exporter.Log.String(), "Attempt failed", "SignatureDoesNotMatch", "InvalidSecurityToken.Expired", "works again")
	for line := range strings.Lines(shown.String() + exporter.Log.String()) {
		if strings.Contains(line, "CANARY") {
			t.Errorf("leaked: %s", line)
		}
	}
}
