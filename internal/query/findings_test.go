package query

import (
	"fmt"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/collector"
	"github.com/quickbiexporter/quickbi_exporter/internal/answer"
	"github.com/quickbiexporter/quickbi_exporter/internal/locale"
	"github.com/quickbiexporter/quickbi_exporter/internal/polled"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator/simtest"
)

const day = 24 * time.Hour

// examine polls an organization, in which one operation or workspace fails.
func examine(t *testing.T, org func() simulator.Organization, failing string) (v *View) {
	synctest.Test(t, func(t *testing.T) {
		sim := simulator.New(org())
		sim.Script(func(call simulator.Call) simulator.Reply {
			if failing == "" {
				return simulator.Reply{}
			}
			return simtest.For(failing, simulator.Reply{Code: "Access.Forbidden"})(call)
		})
		c, err := collector.New(collector.Config{
			API: simtest.Serve(t, sim), Discovery: &collector.Discovery{}, Members: true, OrganizationRoles: true, Users: true,
		}, nil)
		if err != nil {
			t.Fatal(err)
		}
		defer c.Close()
		c.Poll(t.Context())
		v = Data{Live: polled.Inventory(c.Snapshot()), DormantAfter: 90 * day, UserNames: true}.Present()
	})
	return v
}

func rolesOf(t *testing.T, v *View, q Question) []answer.Role {
	t.Helper()
	a, err := v.Roles(q)
	if err != nil {
		t.Fatal(err)
	}
	return a.Rows
}

func role(id int64, holders int, keys ...string) simulator.Role {
	r := simulator.Role{ID: id, System: id == 25 || id == 111111111}
	for _, key := range keys {
		r.Grants = append(r.Grants, simulator.Allow(key, "edit"))
	}
	return r.HeldBy(0, holders)
}

// In workspace a alone, role 1 looks unused, 2 empty, 3 like 4, and 5 like the
// administrator.
func twoWorkspaces() simulator.Organization {
	return simulator.Organization{
		Workspaces: []simulator.Workspace{
			{ID: "a", Roles: []simulator.Role{
				role(25, 1, "x", "y"), role(1, 0, "p"), role(2, 1), role(3, 1, "q"), role(4, 1, "q"), role(5, 1, "x", "y", "r"),
				role(6, 0, "s"), role(7, 1, "t"), role(8, 1, "t"), role(9, 1), role(10, 1), role(11, 1, "x", "y", "z"),
			}},
			{ID: "b", Roles: []simulator.Role{role(25, 1, "x", "y", "z"), role(1, 1, "p"), role(2, 1, "u"), role(3, 1, "q", "v")}},
		},
		Roles: []simulator.Role{role(111111111, 1, "k"), role(50, 0, "k", "l"), role(51, 0, "t")},
		Users: map[string]simulator.User{"through a group": {HiddenRole: 51}, "other": {HiddenRole: 52}},
	}
}

func TestFindingsNeedTheirData(t *testing.T) {
	const ofPermissions = "7 duplicate, 8 duplicate, 9 empty, 10 empty, 11 full_access"
	for failing, want := range map[string]string{
		"":                       "2 inconsistent, 3 inconsistent, 6 unused, " + ofPermissions + ", 50 unused, 50 full_access, hidden [52]",
		"b":                      "6 unused, 50 unused, 50 full_access, hidden [52]",
		"ListWorkspaceRoleUsers": "2 inconsistent, 3 inconsistent, " + ofPermissions + ", 50 unused, 50 full_access, hidden [52]",
		"QueryUserList":          "2 inconsistent, 3 inconsistent, 6 unused, " + ofPermissions + ", 50 full_access, hidden []",
		"ListOrganizationRoles":  "2 inconsistent, 3 inconsistent, 6 unused, " + ofPermissions + ", hidden []",
	} {
		r := examine(t, twoWorkspaces, failing)
		var got strings.Builder
		for _, role := range rolesOf(t, r, Question{}) {
			for _, f := range role.Findings {
				fmt.Fprintf(&got, "%d %s, ", role.ID, f)
			}
		}
		if fmt.Fprint(&got, "hidden ", r.Select(Question{}).HiddenRoles()); got.String() != want {
			t.Errorf("with %q failing:\ngot  %s\nwant %s", failing, &got, want)
		}
	}
}

func TestWhoIsDormant(t *testing.T) {
	org := func() simulator.Organization {
		ago := func(days time.Duration) time.Time { return time.Now().Add(-days * day) }
		org := simulator.Organization{Users: map[string]simulator.User{
			"active: logged in":          {Joined: ago(500), LastLogin: ago(89)},
			"active: just joined":        {Joined: ago(3)},
			"active: joined again":       {Joined: ago(3), LastLogin: ago(300)},
			"dormant: no recent login":   {Joined: ago(500), LastLogin: ago(91)},
			"dormant: never logged in":   {Joined: ago(91), LastLogin: time.UnixMilli(0)},
			"dormant: no join date":      {LastLogin: ago(91)},
			"inactive: whatever the age": {LastLogin: ago(400), Inactive: true},
			"unknown: no dates":          {},
		}}
		held := role(1, 0)
		for id := range org.Users {
			held.Users = append(held.Users, id)
		}
		org.Workspaces = []simulator.Workspace{{ID: "a", Roles: []simulator.Role{held, role(2, 0)}}, {ID: "b", Roles: []simulator.Role{held}}}
		return org
	}
	r := examine(t, org, "")
	for _, user := range r.Everyone() {
		if p := r.Person(user); !strings.HasPrefix(p.ID, string(p.State)+":") {
			t.Errorf("%q is %s", p.ID, p.State)
		}
	}
	if a := r.RoleHolders(Question{Roles: []int64{1}}); a.People != 8 || a.Dormant != 3 || a.Inactive != 1 {
		t.Errorf("counted %+v", a)
	}
	for _, failing := range []string{"QueryUserList", "ListWorkspaceRoleUsers"} {
		if a := examine(t, org, failing).UnnamedPeople(Question{Roles: []int64{1}, States: []answer.State{answer.Dormant}}); a.Complete() {
			t.Errorf("without %s, the dormant are known", failing)
		}
	}
}

func TestAdviceIsSafeToFollow(t *testing.T) {
	org := func() simulator.Organization {
		developer := role(26, 1, "x", "y")
		developer.System = true
		return simulator.Organization{Workspaces: []simulator.Workspace{
			{ID: "a", Roles: []simulator.Role{
				role(25, 1, "x", "y"), developer, role(1, 1, "x", "y"), role(2, 0, "x", "y"), role(4, 1, "p"), role(5, 1, "p"), role(7, 0, "q"), role(8, 1, "q"),
			}},
			{ID: "b", Roles: []simulator.Role{role(25, 1, "x", "y"), role(3, 1, "x", "y"), role(5, 0, "p"), role(6, 1, "r")}},
			{ID: "c", Roles: []simulator.Role{role(9, 1, "r")}},
		}}
	}
	r := examine(t, org, "")
	for id, want := range map[int64]string{
		1: "(ID 26)", 2: "check the groups before you delete it", 3: "Take away what", // Only the administrator is in b.
		4: "(ID 5)", 5: "Keep it", 7: "delete it", 8: "Keep it", 6: "Keep it", 9: "Keep it",
	} {
		if got := locale.English().Say(rolesOf(t, r, Question{Roles: []int64{id}})[0].Advice); !strings.Contains(got, want) {
			t.Errorf("role %d: %q, want %q", id, got, want)
		}
	}
}

func TestAnOddFieldMakesNobodyDormantAndNoRoleUnused(t *testing.T) {
	org := simulator.Organization{Roles: []simulator.Role{{ID: 111111111, System: true, Users: []string{"a", "b", "c"}}, role(50, 0, "k")}}
	synctest.Test(t, func(t *testing.T) {
		sim, log := simulator.New(org), &simtest.Log{}
		sim.Script(simtest.For("QueryUserList", simulator.Reply{Body: `{"Success": true, "Result": {"TotalNum": 3, "Data": [
			{"UserId": "a", "JoinedDate": 600000000000, "LastLoginTime": "2026-01-02 03:04:05", "RoleIdList": 111111111},
			{"UserId": "b", "JoinedDate": 600000000000, "LastLoginTime": 946684000}, {"UserId": "c", "JoinedDate": 600000000000}]}}`}))
		c, err := collector.New(collector.Config{API: simtest.Serve(t, sim), Members: true, OrganizationRoles: true, Users: true}, log.Logger())
		if err != nil {
			t.Fatal(err)
		}
		defer c.Close()
		c.Poll(t.Context())
		c.Poll(t.Context())
		v := Data{Live: polled.Inventory(c.Snapshot()), DormantAfter: 90 * day}.Present()
		findings, holders := rolesOf(t, v, Question{Roles: []int64{50}})[0].Findings, v.RoleHolders(Question{Roles: []int64{111111111}})
		if got := fmt.Sprint(findings, holders.People, holders.Dormant, strings.Count(log.String(), "field=LastLoginTime")); got != "[] 3 1 1" {
			t.Errorf("got %s; log:\n%s", got, log)
		}
	})
}
