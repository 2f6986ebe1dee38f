package apiclient_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator/simtest"
)

const fails = "the poll fails"

type replyCase struct{ name, body, want string }

func replyCases() []replyCase {
	ok := func(roles string) string { return `{"Success":true,"Result":[` + roles + `]}` }
	return []replyCase{
		{"Success false", `{"Success":false,"Result":[]}`, fails},
		{"Success false in quotes", `{"Success":"false","Result":[]}`, fails},
		{"a code without Success", `{"Code":"Oops","Result":[]}`, fails},
		{"Result missing", `{"Success":true}`, fails},
		{"Result null", `{"Success":true,"Result":null}`, fails},
		{"Result not a list", `{"Success":true,"Result":{}}`, fails},
		{"no role ID", ok(`{"RoleId":1},{"RoleName":"x"}`), fails},
		{"null role", ok(`null`), fails},
		{"role ID past int64", ok(`{"RoleId":9223372036854775808}`), fails},
		{"not JSON", `<html>Welcome</html>`, fails},
		{"empty", ``, fails},
		{"cut off", `{"Success":true,"Result":[{"RoleId":1}`, fails},
		{"permissions of the wrong shape", ok(`{"RoleId":1,"AuthConfigList":"all"}`), fails},
		{"no roles", ok(``), ``},
		{"Success missing", `{"Result":[{"RoleId":1}]}`, `1 "" custom []`},
		{"unknown key, action and field", ok(`{"RoleId":1,"New":[1],"AuthConfigList":[{"AuthKey":"ai","ActionAuthKeys":["train"]}]}`), `1 "" custom [{ai train}]`},
		{"no actions", ok(`{"RoleId":1,"AuthConfigList":[{"AuthKey":"a"},{"AuthKey":"b","ActionAuthKeys":[]}]}`), `1 "" custom [{a unspecified} {b unspecified}]`},
		{"no key", ok(`{"RoleId":1,"AuthConfigList":[{"ActionAuthKeys":["edit"]}]}`), `1 "" custom [{unspecified edit}]`},
		{"repeats", ok(`{"RoleId":2,"IsSystemRole":true,"AuthConfigList":[{"AuthKey":"b","ActionAuthKeys":["use","use"]},{"AuthKey":"b","ActionAuthKeys":["edit"]}]},
			{"RoleId":1},{"RoleId":2,"RoleName":"x","AuthConfigList":[{"AuthKey":"a","ActionAuthKeys":["list"]}]}`), `1 "" custom []; 2 "x" custom [{a list} {b edit} {b use}]`},
		{"quoted values", `{"Success":"true","Result":[{"RoleId":"9223372036854775807","IsSystemRole":"true"},{"RoleId":9007199254740993,"RoleName":2024}]}`,
			`9007199254740993 "2024" custom []; 9223372036854775807 "" system []`},
		{"IsSystemRole missing", ok(`{"RoleId":25},{"RoleId":28},{"RoleId":30,"IsSystemRole":null},{"RoleId":27,"IsSystemRole":false}`),
			`25 "" system []; 27 "" custom []; 28 "" custom []; 30 "" system []`},
		{"awkward name", ok(`{"RoleId":1,"RoleName":"a\"\n` + "\xff" + `"}`), `1 "a\"\n` + "\uFFFD" + `" custom []`},
	}
}

func describe(roles []apiclient.Role) string {
	var lines []string
	for _, r := range roles {
		lines = append(lines, fmt.Sprintf("%d %q %s %v", r.ID, r.Name, r.Type(), r.Permissions))
	}
	return strings.Join(lines, "; ")
}

func TestReadingAReply(t *testing.T) {
	for _, tt := range replyCases() {
		t.Run(tt.name, func(t *testing.T) {
			simulate(t, simulator.Organization{}, func(t *testing.T, sim *simulator.Simulator, client *apiclient.Client) {
				sim.Script(simtest.Always(simulator.Reply{Status: 200, Body: tt.body}))
				roles, err := client.WorkspaceRoles(t.Context(), new(apiclient.Read), workspace)
				got := describe(roles)
				if err != nil {
					got += fails
				}
				if got != tt.want {
					t.Errorf("got %s (%v), want %s", got, err, tt.want)
				}
			})
		})
	}
}

func TestOrganizationRolesHaveKeysOnly(t *testing.T) {
	simulate(t, simulator.Organization{}, func(t *testing.T, sim *simulator.Simulator, client *apiclient.Client) {
		sim.Script(simtest.Always(simulator.Reply{Body: `{"Success":true,"Result":[{"RoleId":25},
			{"RoleId":111111112,"AuthConfigList":[{"AuthKey":"subscription","ActionAuthKeys":["a","b"]}]}]}`}))
		roles, err := client.OrganizationRoles(t.Context(), new(apiclient.Read))
		if got, want := describe(roles), `25 "" custom []; 111111112 "" system [{subscription }]`; got != want {
			t.Errorf("got %s (%v), want %s", got, err, want)
		}
	})
}

func TestOnlyAnUnchangedReplyIsNotDecodedAgain(t *testing.T) {
	simulate(t, simulator.Organization{}, func(t *testing.T, sim *simulator.Simulator, client *apiclient.Client) {
		poll := func(requestID, success, name string) []apiclient.Role {
			sim.Script(simtest.Always(simulator.Reply{Body: `{"RequestId":"` + requestID + `","Success":` + success + `,"Result":[{"RoleId":1,"RoleName":"` + name + `"}]}`}))
			roles, _ := client.WorkspaceRoles(t.Context(), new(apiclient.Read), workspace)
			return roles
		}
		if first, second := poll("A-1", "true", "x"), poll("b-22", "true", "x"); &first[0] != &second[0] {
			t.Error("the same reply was decoded twice")
		}
		if failed, renamed := poll("A-1", "false", "x"), poll("A-1", "true", "y"); failed != nil || renamed[0].Name != "y" {
			t.Errorf("got %v and %v", failed, renamed)
		}
	})
}

func FuzzReply(f *testing.F) {
	for _, tt := range replyCases() {
		f.Add([]byte(tt.body))
	}
	f.Add([]byte(`{"Success":true,"Result":{"Data":[{"WorkspaceId":"a"}],"PageNum":1,"TotalNum":"1","TotalPages":1}}`))
	f.Fuzz(func(t *testing.T, body []byte) {
		if rows, total, done, err := apiclient.ReadWorkspacePage(body); err == nil && done && int64(rows) < total {
			t.Errorf("accepted %d of %d workspaces", rows, total)
		}
		roles, _ := apiclient.ReadWorkspaceRoles(body)
		for i, role := range roles {
			if i > 0 && roles[i-1].ID >= role.ID || !utf8.ValidString(role.Name) {
				t.Errorf("bad role %+v", role)
			}
			for j, p := range role.Permissions {
				if j > 0 && role.Permissions[j-1].Compare(p) >= 0 || !utf8.ValidString(p.Key+p.Action) || slices.Contains([]string{p.Key, p.Action}, "") {
					t.Errorf("bad permission %+v", p)
				}
			}
		}
	})
}
