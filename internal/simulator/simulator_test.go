package simulator

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
)

func signed(nonce string) *http.Request {
	return signedCall(http.MethodPost, "ListWorkspaceRoles", "WorkspaceId="+WorkspaceID(0), nonce)
}

func signedCall(method, operation, query, nonce string) *http.Request {
	r := httptest.NewRequest(method, "/?"+query, nil)
	r.Header.Set("X-Acs-Action", operation)
	r.Header.Set("X-Acs-Version", "2022-01-01")
	r.Header.Set("X-Acs-Date", time.Now().UTC().Format(apiclient.DateLayout))
	r.Header.Set("X-Acs-Signature-Nonce", nonce)
	r.Header.Set("X-Acs-Content-Sha256", apiclient.EmptyBodyHash)
	r.Header.Set("Authorization", apiclient.Authorization(r, KeyID, KeySecret))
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

func TestACallThatDepartsFromItsDeclarationIsRefused(t *testing.T) {
	for _, tt := range []struct{ method, operation, query, want string }{
		{"GET", "QueryUserList", "PageNum=1&PageSize=1000", `"Success":true`},
		{"POST", "QueryUserList", "", "UnsupportedHTTPMethod"},
		{"GET", "ListOrganizationRoles", "", "UnsupportedHTTPMethod"},
		{"GET", "QueryUserList", "PageSize=1001", "Invalid.Parameter"},
		{"POST", "QueryOrganizationWorkspaceList", "PageNum=1000001", "Invalid.Parameter"},
		{"POST", "ListOrganizationRoles", "PageNum=1", "Invalid.Parameter"},
		{"POST", "ListWorkspaceRoleUsers", "RoleId=x", "Invalid.Parameter"},
		{"POST", "ListWorkspaceRoleUsers", "", "System.Param.Empty"},
		{"POST", "DeleteUser", "", "InvalidAction.NotFound"},
	} {
		w := httptest.NewRecorder()
		New(Generate(1, 0)).ServeHTTP(w, signedCall(tt.method, tt.operation, tt.query, "nonce"))
		if !strings.Contains(w.Body.String(), tt.want) {
			t.Errorf("%+v: got %.200s", tt, w.Body)
		}
	}
}
