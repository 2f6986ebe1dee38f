package vendorsdk

import (
	"encoding/json"
	"net/http"
	"net/url"
	"strings"
	"testing"

	openapi "github.com/alibabacloud-go/darabonba-openapi/v2/client"
	"github.com/alibabacloud-go/darabonba-openapi/v2/utils"
	"github.com/alibabacloud-go/tea/dara"
	"pgregory.net/rapid"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
	"github.com/quickbiexporter/quickbi_exporter/test/rig"
)

func TestSignerAgreesWithTheVendors(t *testing.T) {
	awkward := rapid.OneOf(rapid.String(), rapid.StringOf(rapid.RuneFrom([]rune(" *~+%&=/?#:;'\"!()销aZ0-_.\n"))))
	rapid.Check(t, func(t *rapid.T) {
		ours := &http.Request{Method: http.MethodPost, Host: "quickbi.test:8443", URL: &url.URL{}, Header: http.Header{}}
		theirs := dara.NewRequest()
		theirs.Method, theirs.Headers["host"] = &ours.Method, &ours.Host

		query := url.Values{}
		for key, value := range rapid.MapOf(rapid.StringMatching(`[A-Za-z][A-Za-z0-9._-]{0,6}`), awkward).Draw(t, "query") {
			query.Set(key, value)
			theirs.Query[key] = &value
		}
		ours.URL.RawQuery = apiclient.CanonicalQuery(query)
		for _, name := range []string{"x-acs-action", "x-acs-security-token", "x-acs-signature-nonce", "content-type", "user-agent"} {
			if value := rapid.StringMatching(`[ -~]*`).Draw(t, name); value != "" {
				ours.Header.Set(name, value)
				theirs.Headers[name] = &value
			}
		}
		hash := apiclient.EmptyBodyHash
		ours.Header.Set("x-acs-content-sha256", hash)
		theirs.Headers["x-acs-content-sha256"] = &hash

		id, secret := "id", awkward.Draw(t, "secret")
		if got, want := apiclient.Authorization(ours, id, secret), *utils.GetAuthorization(theirs, new("ACS3-HMAC-SHA256"), &hash, &id, &secret); got != want {
			t.Fatalf("got  %s\nwant %s", got, want)
		}
	})
}

// vendorsCall is a call as the vendor's generated SDK makes it.
type vendorsCall struct {
	method     string
	parameters map[string]string
	want       string // in the reply
}

func (c vendorsCall) send(t *testing.T, s *rig.Site, operation string, key simulator.Key) string {
	config := &openapi.Config{AccessKeyId: &key.ID, AccessKeySecret: &key.Secret, Protocol: new("HTTP"), Endpoint: new(strings.TrimPrefix(s.URL, "http://"))}
	if key.Token != "" {
		config.SecurityToken = &key.Token
	}
	client, err := openapi.NewClient(config)
	rig.Check(t, err)
	query := map[string]*string{}
	for name, value := range c.parameters {
		query[name] = &value
	}
	reply, err := client.CallApi(&openapi.Params{
		Action: &operation, Version: new("2022-01-01"), Protocol: new("HTTP"), Pathname: new("/"), Method: &c.method,
		AuthType: new("AK"), Style: new("RPC"), ReqBodyType: new("formData"), BodyType: new("json"),
	}, &openapi.OpenApiRequest{Query: query}, &dara.RuntimeOptions{})
	if err != nil {
		return err.Error()
	}
	body, err := json.Marshal(reply["body"])
	rig.Check(t, err)
	return string(body)
}

func TestSimulatorAcceptsTheVendorsClient(t *testing.T) {
	for _, variable := range []string{"HTTP_PROXY", "http_proxy"} {
		t.Setenv(variable, "") // This client would use one even for loopback.
	}
	org := simulator.Demo()
	org.Workspaces[0].ID = "a b*~+/销"
	s := rig.NewSite(t, org, "")
	firstPage := map[string]string{"PageNum": "1", "PageSize": "1000"}
	calls := map[string]vendorsCall{
		"ListWorkspaceRoles":             {"POST", map[string]string{"WorkspaceId": org.Workspaces[0].ID}, "空间管理员"},
		"QueryOrganizationWorkspaceList": {"POST", firstPage, "销售分析"},
		"ListWorkspaceRoleUsers":         {"POST", map[string]string{"RoleId": "25", "PageNum": "1", "PageSize": "1000"}, "Finance"},
		"ListOrganizationRoles":          {"POST", nil, "组织管理员"},
		"ListOrganizationRoleUsers":      {"POST", map[string]string{"RoleId": "50012", "PageNum": "1", "PageSize": "1000"}, simulator.UserID(440)},
		"QueryUserList":                  {"GET", firstPage, "LastLoginTime"},
		rig.ListWorks:                    {"POST", firstPage, "PublicFlag"},
	}
	for _, operation := range simulator.Operations() {
		call, found := calls[operation]
		if !found {
			t.Fatalf("%s is not checked", operation)
		}
		for _, key := range []simulator.Key{{ID: "id", Secret: "secret"}, {ID: "STS.id", Secret: "secret", Token: "to+ken/=="}} {
			s.Update(func(s *simulator.State) { s.Key = key })
			rig.Contains(t, call.send(t, s, operation, key), call.want)
			otherMethod := vendorsCall{method: map[string]string{"GET": "POST", "POST": "GET"}[call.method], parameters: call.parameters}
			rig.Contains(t, otherMethod.send(t, s, operation, key), "UnsupportedHTTPMethod")
			key.Secret = "wrong"
			rig.Contains(t, call.send(t, s, operation, key), "SignatureDoesNotMatch")
		}
	}
}
