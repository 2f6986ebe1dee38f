package simulator

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/acs3"
)

func signed(nonce string) *http.Request {
	r := httptest.NewRequest(http.MethodPost, "/?WorkspaceId="+WorkspaceID(0), nil)
	r.Header.Set("X-Acs-Action", "ListWorkspaceRoles")
	r.Header.Set("X-Acs-Version", "2022-01-01")
	r.Header.Set("X-Acs-Date", time.Now().UTC().Format(acs3.DateLayout))
	r.Header.Set("X-Acs-Signature-Nonce", nonce)
	r.Header.Set("X-Acs-Content-Sha256", acs3.EmptyBodyHash)
	r.Header.Set("Authorization", acs3.Authorization(r, KeyID, KeySecret))
	return r
}

func TestGatewayRefusals(t *testing.T) {
	for want, spoil := range map[string]func(*State, *http.Request){
		`"Success":true`:               func(*State, *http.Request) {},
		"SignatureDoesNotMatch":        func(_ *State, r *http.Request) { r.URL.RawQuery += "1" },
		"IncompleteSignature":          func(_ *State, r *http.Request) { r.Header.Del("Authorization") },
		"SignatureNonceUsed":           func(_ *State, r *http.Request) { r.Header = signed("first").Header },
		"InvalidAccessKeyId.NotFound":  func(s *State, _ *http.Request) { s.Key.ID = "other" },
		"InvalidSecurityToken.Expired": func(s *State, _ *http.Request) { s.Key.Token = "other" },
		"InvalidTimeStamp.Expired":     func(s *State, _ *http.Request) { s.ClockSkew = -16 * time.Minute },
		"Invalid.Workspace":            func(s *State, _ *http.Request) { s.Workspaces = nil },
		"Throttling.User":              func(s *State, _ *http.Request) { s.Quota = 1 },
	} {
		sim := New(Generate(1, 0))
		sim.ServeHTTP(httptest.NewRecorder(), signed("first"))
		r, w := signed("second"), httptest.NewRecorder()
		sim.Update(func(s *State) { spoil(s, r) })
		sim.ServeHTTP(w, r)
		if !strings.Contains(w.Body.String(), want) {
			t.Errorf("want %s, got %.200s", want, w.Body)
		}
	}
}
