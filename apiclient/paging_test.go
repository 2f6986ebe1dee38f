package apiclient_test

import (
	"fmt"
	"maps"
	"strconv"
	"strings"
	"testing"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator/simtest"
)

func TestEveryPageIsRead(t *testing.T) {
	for size, pages := range map[int]int{0: 1, 1000: 1, 1001: 4} {
		simulate(t, simulator.Generate(size, 0), func(t *testing.T, sim *simulator.Simulator, client *apiclient.Client) {
			workspaces, err := client.ListWorkspaces(t.Context(), new(apiclient.Read))
			if err != nil || len(workspaces) != size || sim.Counts().Calls != pages {
				t.Errorf("got %d of %d workspaces in %d calls: %v", len(workspaces), size, sim.Counts().Calls, err)
			}
		})
	}
}

func TestAListIsWholeOrSaysThatItIsNot(t *testing.T) {
	const unsettled = "unsettled"
	// page writes a Result with one workspace for each word in ids.
	page := func(ids, fields string) string {
		var rows []string
		for id := range strings.FieldsSeq(ids) {
			rows = append(rows, fmt.Sprintf(`{"WorkspaceId":%q}`, id))
		}
		return `{"Data":[` + strings.Join(rows, ",") + `]` + fields + `}`
	}
	fixed := func(pages ...string) func(int) string {
		return func(n int) string { return pages[min(n, len(pages))-1] }
	}
	for name, tt := range map[string]struct {
		result func(pageNum int) string
		code   string
		calls  int
	}{
		"smaller pages than asked": {fixed(page("a b", `,"TotalNum":3`), page("c", `,"TotalNum":3`)), "", 4},
		"no totals":                {fixed(page("a b", ""), page("c", ""), page("", "")), "", 6},
		"ends short":               {fixed(page("a b", `,"TotalNum":3,"TotalPages":1`)), unsettled, 3},
		"empty page too early":     {fixed(page("a", `,"TotalNum":3`), page("", `,"TotalNum":3`)), unsettled, 6},
		"empty page, no TotalNum":  {fixed(page("a", `,"TotalPages":3`), page("", `,"TotalPages":3`)), "IncompleteList", 2},
		"Data missing":             {fixed(`{"TotalNum":3}`), "IncompleteList", 3},
		"nothing at all":           {fixed(`{}`), "InvalidReply", 1},
		"the same page again":      {fixed(page("a", `,"TotalNum":3`)), unsettled, 9},
		"the wrong page":           {fixed(page("a", `,"TotalNum":2`), page("b", `,"PageNum":1`)), "IncompleteList", 2},
		"shifted pages":            {fixed(page("a b", `,"TotalNum":3`), page("b", `,"TotalNum":3`)), unsettled, 6},
		"shrinking total":          {fixed(page("a b", `,"TotalNum":4`), page("d", `,"TotalNum":3`)), unsettled, 6},
		"a row without an ID":      {fixed(`{"Data":[{"WorkspaceName":"x"}],"TotalNum":1}`), "InvalidReply", 1},
		"too many workspaces":      {fixed(page("a", `,"TotalNum":10001`)), "LimitExceeded", 1},
		"too many pages":           {fixed(page("a", `,"TotalPages":501`)), "LimitExceeded", 1},
		"never ends":               {func(n int) string { return page(strconv.Itoa(n), "") }, "LimitExceeded", 500},
	} {
		t.Run(name, func(t *testing.T) {
			simulate(t, simulator.Organization{}, func(t *testing.T, sim *simulator.Simulator, client *apiclient.Client) {
				sim.Script(func(call simulator.Call) simulator.Reply {
					n, _ := strconv.Atoi(call.Parameters.Get("PageNum"))
					return simulator.Reply{Body: `{"Success":true,"Result":` + tt.result(n) + `}`}
				})
				var read apiclient.Read
				switch workspaces, err := client.ListWorkspaces(t.Context(), &read); {
				case tt.code != "" && tt.code != unsettled:
					simtest.WantCode(t, err, tt.code)
				case err != nil, read.Unsettled != (tt.code == unsettled), tt.code == "" && len(workspaces) != 3:
					t.Errorf("got %v, %v, unsettled: %t", workspaces, err, read.Unsettled)
				}
				if got := sim.Counts().Calls; got != tt.calls {
					t.Errorf("%d calls, want %d", got, tt.calls)
				}
			})
		})
	}
}

func TestMembersAreCountedOnce(t *testing.T) {
	org := simulator.Generate(3, 0)
	org.Workspaces[0].Roles[0] = org.Workspaces[0].Roles[0].HeldBy(0, 1500)
	org.Workspaces[1].Roles[0].Users = []string{"user-000001", "twice", "twice"}
	org.Roles = []simulator.Role{{ID: 7, Users: []string{"a", "b", "a"}}}
	simulate(t, org, func(t *testing.T, sim *simulator.Simulator, client *apiclient.Client) {
		holders, err := client.WorkspaceRoleHolders(t.Context(), new(apiclient.Read), 25)
		counts := map[string]int{}
		for id := range holders {
			counts[id] = len(holders[id])
		}
		if want := map[string]int{simulator.WorkspaceID(0): 1500, simulator.WorkspaceID(1): 2}; !maps.Equal(counts, want) || sim.Counts().Calls != 4 {
			t.Errorf("got %v in %d calls: %v", counts, sim.Counts().Calls, err)
		}
		if holders, err := client.OrganizationRoleHolders(t.Context(), new(apiclient.Read), 7); len(holders) != 2 {
			t.Errorf("got %v, %v", holders, err)
		}

		// A member who cannot be placed would make some workspace's count too low.
		sim.Script(func(simulator.Call) simulator.Reply {
			return simulator.Reply{Body: `{"Success":true,"Result":{"Data":[{"UserId":"a"}],"TotalNum":1}}`}
		})
		_, err = client.WorkspaceRoleHolders(t.Context(), new(apiclient.Read), 25)
		simtest.WantCode(t, err, "InvalidReply")
	})
}

func answering(results ...string) func(simulator.Call) simulator.Reply {
	return func(call simulator.Call) simulator.Reply {
		n, _ := strconv.Atoi(call.Parameters.Get("PageNum"))
		return simulator.Reply{Body: `{"RequestId": "D787E1A3", "Success": true, "Result": ` + results[max(n, 1)-1] + `}`}
	}
}

func TestMembersThatTradePlacesAreAnUnsettledList(t *testing.T) {
	simulate(t, simulator.Organization{}, func(t *testing.T, sim *simulator.Simulator, client *apiclient.Client) {
		page := func(first, second string) string {
			return `{"Data":[{"UserId":"` + first + `","WorkspaceId":"w"},{"UserId":"` + second + `","WorkspaceId":"w"}],"TotalNum":4}`
		}
		sim.Script(answering(page("a", "b"), page("b", "d")))
		var inWorkspaces, inOrganization apiclient.Read
		_, err := client.WorkspaceRoleHolders(t.Context(), &inWorkspaces, 25)
		_, otherErr := client.OrganizationRoleHolders(t.Context(), &inOrganization, 25)
		if !inWorkspaces.Unsettled || !inOrganization.Unsettled {
			t.Errorf("taken for whole: %v, %v", err, otherErr)
		}
	})
}

func TestTheReferencesSamplesAreRead(t *testing.T) {
	simulate(t, simulator.Organization{}, func(t *testing.T, sim *simulator.Simulator, client *apiclient.Client) {
		for _, pages := range []string{"1", "10"} {
			sim.Script(answering(`{"Data": [{"UserId": "u", "NickName": "n"}], "PageNum": 10, "PageSize": 1, "TotalNum": 1, "TotalPages": ` + pages + `}`))
			if holders, err := client.OrganizationRoleHolders(t.Context(), new(apiclient.Read), 1); fmt.Sprint(holders) != "[{u n}]" {
				t.Errorf("%v, %v", holders, err)
			}
		}
		sim.Script(answering(`[{"RoleId": 25, "RoleName": "Space administrator", "IsSystemRole": true, "AuthConfigList": [{"AuthKey": "portal_create", "ActionAuthKeys": ["edit"]}]}]`))
		if roles, err := client.WorkspaceRoles(t.Context(), new(apiclient.Read), "w"); fmt.Sprint(roles) != "[{25 Space administrator true [{portal_create edit}]}]" {
			t.Errorf("%v, %v", roles, err)
		}
	})
}
