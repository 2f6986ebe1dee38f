package apiclient_test

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator/simtest"
)

const (
	workspace = "00000000-0000-4000-8000-000000000000"
	token     = "CAIS9gF1q6Ft+5B2yfSjIr/5bHLOvZ3Lx=="
)

func TestMain(m *testing.M) {
	simtest.ClearEnvironment()
	m.Run()
}

// simulate runs test in a synctest bubble, against the organization.
func simulate(t *testing.T, org simulator.Organization, test func(*testing.T, *simulator.Simulator, *apiclient.Client)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		sim := simulator.New(org)
		test(t, sim, simtest.NewClient(t, simtest.Serve(t, sim)))
	})
}

func TestFailuresAreClassifiedByCodeFirst(t *testing.T) {
	type reply = simulator.Reply
	for _, tt := range []struct {
		reply             reply
		code, class, hint string
		attempts          int
	}{
		{reply{Code: "Throttling.Api"}, "Throttling.Api", "Throttling.Api", "api.rate_limit", 6},
		{reply{Status: 429}, "HTTP429", "Throttling", "api.rate_limit", 6},
		{reply{Code: "Internal.System.Error"}, "Internal.System.Error", "Internal.System.Error", "support", 3},
		{reply{Code: "SignatureNonceUsed"}, "SignatureNonceUsed", "SignatureNonceUsed", "support", 3},
		{reply{Status: 502, Body: "<html>Bad Gateway"}, "HTTP502", "HTTP5xx", "proxy", 3},
		{reply{Drop: true}, "Network", "Network", "region", 3},
		{reply{Hang: true}, "Timeout", "Timeout", "api.timeout", 2},
		{reply{Status: 500, Code: "Invalid.Workspace"}, "Invalid.Workspace", "Invalid.Workspace", "Check its ID", 1},
		{reply{Status: 404, Code: "InvalidAccessKeyId.NotFound"}, "InvalidAccessKeyId.NotFound", "InvalidAccessKeyId.NotFound", "AccessKey", 1},
		{reply{Code: "InvalidSecurityToken.Malformed"}, "InvalidSecurityToken.Malformed", "InvalidSecurityToken", "Renew", 1},
		{reply{Code: "InvalidTimeStamp.Expired"}, "InvalidTimeStamp.Expired", "InvalidTimeStamp.Expired", "clock", 1},
		{reply{Code: "Ram.AuthCheck.Error"}, "Ram.AuthCheck.Error", "Ram.AuthCheck.Error", "quickbi-public:ListWorkspaceRoles", 1},
		{reply{Code: "Instance.Not.Exist"}, "Instance.Not.Exist", "Instance.Not.Exist", "region", 1},
		{reply{Code: "Application.Object.NotExist"}, "Application.Object.NotExist", "Application.Object.NotExist", "no longer exists", 1},
		{reply{Code: "Never.Seen"}, "Never.Seen", "Other", "API reference", 1},
		{reply{Status: 403, Body: `{"code":"NoPermission","requestId":"r"}`}, "NoPermission", "NoPermission", "RAM action", 1},
		{reply{Status: 500, Body: `<?xml version="1.0"?><Error><Code>Access.Forbidden</Code></Error>`}, "Access.Forbidden", "Access.Forbidden", "organization administrator", 1},
		{reply{Body: `{"Success":false,"Code":"ServiceUnavailable","Result":false}`}, "ServiceUnavailable", "ServiceUnavailable", "support", 3},
		{reply{Status: 307, Header: http.Header{"Location": {"/"}}}, "HTTP307", "HTTP3xx", "not followed", 1},
		{reply{Body: strings.Repeat(" ", 8<<20) + `{"Success":true,"Result":[]}`}, "LimitExceeded", "LimitExceeded", "limits", 1},
	} {
		t.Run(tt.code, func(t *testing.T) {
			simulate(t, simulator.Generate(1, 0), func(t *testing.T, sim *simulator.Simulator, client *apiclient.Client) {
				sim.Script(simtest.Always(tt.reply))
				_, err := client.WorkspaceRoles(t.Context(), new(apiclient.Read), workspace)
				failure := simtest.WantCode(t, err, tt.code)
				if failure.Class() != tt.class || !strings.Contains(failure.Hint(), tt.hint) {
					t.Errorf("class %q and hint %q, want %q and %q", failure.Class(), failure.Hint(), tt.class, tt.hint)
				}
				if tt.reply.Code != "" && (failure.RequestID == "" || failure.Status < 400) {
					t.Errorf("status or request ID missing: %v", failure)
				}
				if got := sim.Counts().Calls; got != tt.attempts {
					t.Errorf("%d attempts, want %d", got, tt.attempts)
				}
			})
		})
	}
}

func TestWaitHeadersPauseTheWholeClient(t *testing.T) {
	for name, tt := range map[string]struct {
		header http.Header
		want   time.Duration
	}{
		"milliseconds": {http.Header{"X-Acs-Retry-After": {"7000"}}, 7 * time.Second},
		"the larger TimeLeft": {http.Header{
			"X-Ratelimit-User-Api": {"Remain:1,Limit:2,Time:1000,TimeLeft:3000,Reset:1"},
			"X-Ratelimit-User":     {"Remain:0,TimeLeft:9000"},
		}, 9 * time.Second},
		"a proxy's seconds": {http.Header{"Retry-After": {"4"}}, 4 * time.Second},
		"absurd":            {http.Header{"X-Acs-Retry-After": {"9000000000000000000"}}, 5 * time.Minute},
	} {
		t.Run(name, func(t *testing.T) {
			simulate(t, simulator.Generate(1, 0), func(t *testing.T, sim *simulator.Simulator, client *apiclient.Client) {
				var calls []time.Time
				sim.Script(func(simulator.Call) simulator.Reply {
					if calls = append(calls, time.Now()); len(calls) == 1 {
						return simulator.Reply{Code: "Throttling.User", Header: tt.header}
					}
					return simulator.Reply{}
				})
				var group sync.WaitGroup
				for range 3 {
					group.Go(func() {
						if _, err := client.WorkspaceRoles(t.Context(), new(apiclient.Read), workspace); err != nil {
							t.Error(err)
						}
					})
				}
				group.Wait()
				if gap := calls[1].Sub(calls[0]); gap < tt.want || gap > tt.want+time.Second {
					t.Errorf("the next call came after %s, want %s", gap, tt.want)
				}
			})
		})
	}
}

func TestRetriesObeyTheRateLimit(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		sim := simulator.New(simulator.Generate(1, 0))
		config := simtest.Serve(t, sim)
		config.RateLimit = 0.1
		sim.Script(simtest.Always(simulator.Reply{Status: 503}))
		start := time.Now()
		_, err := simtest.NewClient(t, config).WorkspaceRoles(t.Context(), new(apiclient.Read), workspace)
		simtest.WantCode(t, err, "HTTP503")
		if took := time.Since(start).Round(time.Second); took != 20*time.Second {
			t.Errorf("three attempts at one in 10 s took %s", took)
		}
	})
}

func TestContextEndsACall(t *testing.T) {
	simulate(t, simulator.Generate(1, 0), func(t *testing.T, sim *simulator.Simulator, client *apiclient.Client) {
		sim.Script(simtest.Always(simulator.Reply{Hang: true}))
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		start := time.Now()
		if _, err := client.WorkspaceRoles(ctx, new(apiclient.Read), workspace); !errors.Is(err, context.DeadlineExceeded) || time.Since(start) != time.Second {
			t.Errorf("got %v after %s", err, time.Since(start))
		}
	})
}

func TestErrorsHoldNoSecretsAndNoControlCharacters(t *testing.T) {
	for name, reply := range map[string]simulator.Reply{
		"whole":           {Code: "Odd", Message: "token " + token},
		"percent-encoded": {Code: "Odd", Message: url.QueryEscape(token)},
		"cut short":       {Code: "Odd", Message: token[:14]},
		"secret":          {Code: "Odd", Message: simulator.KeySecret},
		"as the code":     {Code: token},
		"as request ID":   {Status: 400, Body: `{"RequestId":"` + token + `"}`},
		"as a role ID":    {Body: `{"Success":true,"Result":[{"RoleId":"` + token + `"}]}`},
		"escape sequence": {Code: "Odd\x1b[2J", Message: "a\x1b[2J\nb"},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				sim := simulator.New(simulator.Generate(1, 0))
				key := simulator.Key{ID: simulator.KeyID, Secret: simulator.KeySecret, Token: token}
				sim.Update(func(s *simulator.State) { s.Key, s.Script = key, simtest.Always(reply) })
				config := simtest.Serve(t, sim)
				dir := t.TempDir()
				config.Credentials = apiclient.Credentials{AccessKeyIDFile: dir + "/id", AccessKeySecretFile: dir + "/secret", SecurityTokenFile: dir + "/token"}
				for name, value := range map[string]string{"id": key.ID, "secret": key.Secret, "token": key.Token} {
					if err := os.WriteFile(dir+"/"+name, []byte(value), 0o600); err != nil {
						t.Fatal(err)
					}
				}
				_, err := simtest.NewClient(t, config).WorkspaceRoles(t.Context(), new(apiclient.Read), workspace)
				shown := fmt.Sprintf("%v %#v", err, err)
				if err == nil || strings.Contains(shown, token[:10]) || strings.Contains(shown, key.Secret) || strings.ContainsAny(shown, "\x1b\n") {
					t.Errorf("error is %q", shown)
				}
			})
		})
	}
}

func TestNewRefusesPlainHTTPOffLoopback(t *testing.T) {
	if _, err := apiclient.New(apiclient.Config{Endpoint: "http://quickbi.test"}, apiclient.Hooks{}); err == nil {
		t.Error("no error")
	}
}
