package collector_test

import (
	"slices"
	"testing"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/collector"
	"github.com/quickbiexporter/quickbi_exporter/internal/polled"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator/simtest"
)

func collectAll(c *collector.Config) { c.Members, c.OrganizationRoles = true, true }

func TestMembersAndOrganizationRolesAreOffByDefault(t *testing.T) {
	simulate(t, simulator.Demo(), func(_ *testing.T, r *rig) {
		r.scrape().wantNone("source_up").wantNone("workspace_role_members").wantNone("organization_role_info").want("api_requests_total", 6)
	})
}

func TestMemberCallsGrowWithRolesAndPages(t *testing.T) {
	org := simulator.Generate(50, 1)
	for i := range org.Workspaces {
		org.Workspaces[i].Roles[0] = org.Workspaces[i].Roles[0].HeldBy(0, 30)
	}
	org.Roles = simulator.Demo().Roles
	simulate(t, org, func(_ *testing.T, r *rig) {
		r.configure(collectAll)
		r.configure(func(c *collector.Config) { c.Workspaces = c.Workspaces[:40] })
		r.scrape().want("source_up", 2).
			want("workspace_role_members role_id=25", 40*30).want("workspace_role_members role_id=1001", 0).
			want("organization_role_members role_id=111111111", 3).want("organization_role_permission role_id=50012", 2)
		r.wantCalls(listMembers, 4+2*2)

		r.configure(func(c *collector.Config) { c.TTL = time.Minute })
		r.scrape()
		r.wantCalls(listMembers, 4+2*2)
	})
}

func TestAFailingSourceHarmsNothingElse(t *testing.T) {
	denied := simulator.Reply{Code: "Ram.AuthCheck.Error"}
	for name, tt := range map[string]struct {
		script       func(simulator.Call) simulator.Reply
		source, lost string
	}{
		"members denied":              {simtest.For(listMembers, denied), "members", "workspace_role_members"},
		"organization members denied": {simtest.For("ListOrganizationRoleUsers", denied), "members", "organization_role_members"},
		"organization roles denied":   {simtest.For("ListOrganizationRoles", denied), "organization_roles", "organization_role_info"},
		"members hang":                {simtest.For(listMembers, simulator.Reply{Hang: true}), "members", "workspace_role_members"},
		"members half read": {func(call simulator.Call) simulator.Reply {
			if call.Parameters.Get("PageNum") == "2" {
				return simulator.Reply{Code: "Internal.System.Error"}
			}
			return simulator.Reply{}
		}, "members", "workspace_role_members role_id=25"},
	} {
		t.Run(name, func(t *testing.T) {
			org := simulator.Demo()
			org.Workspaces[0].Roles[0] = org.Workspaces[0].Roles[0].HeldBy(0, 1200)
			simulate(t, org, func(t *testing.T, r *rig) {
				r.configure(collectAll)
				r.sim.Script(tt.script)
				age := "source_last_success_timestamp_seconds source=" + tt.source
				r.scrape().want("source_up source="+tt.source, 0).want("source_up", 1).want(age, 0).wantNone(tt.lost).want("workspace_up", 6)

				r.sim.Script(nil)
				time.Sleep(time.Minute)
				good := r.scrape().want("source_up", 2)
				value, _ := good.sum(tt.lost)
				lastGood, _ := good.sum(age)

				r.sim.Script(tt.script)
				r.Poll(t.Context())
				r.served().want("source_up source="+tt.source, 0).want(tt.lost, value).want(age, lastGood)
				time.Sleep(15 * time.Minute)
				r.scrape().wantNone(tt.lost).want("workspace_up", 6)
			})
		})
	}
}

func TestARoleGoneBeforeItsMembersAreReadHasNoCount(t *testing.T) {
	simulate(t, simulator.Generate(1, 0), func(_ *testing.T, r *rig) {
		r.configure(collectAll)
		r.sim.Script(simtest.For(listMembers, simulator.Reply{Code: "User.Role.NotExist"}))
		r.scrape().want("source_up source=members", 1).wantNone("workspace_role_members")
	})
}

func TestAMemberListOutlivesItsRole(t *testing.T) {
	const roleID = 1001
	org := simulator.Generate(2, 1)
	held := slices.IndexFunc(org.Workspaces[1].Roles, func(r simulator.Role) bool { return r.ID == roleID })
	org.Workspaces[1].Roles[held].Users = []string{"u"}
	simulate(t, org, func(t *testing.T, r *rig) {
		wantHolders := func(want int, wantKnown bool) {
			t.Helper()
			r.scrape()
			if got, known := polled.Inventory(r.Snapshot()).Workspace.HoldersIn(roleID, simulator.WorkspaceID(1)); len(got) != want || known != wantKnown {
				t.Errorf("%d holders, known: %t; want %d, %t", len(got), known, want, wantKnown)
			}
		}
		r.configure(collectAll)
		r.sim.Script(simtest.For(simulator.WorkspaceID(1), simulator.Reply{Code: "Access.Forbidden"}))
		wantHolders(1, true)

		r.sim.Update(func(s *simulator.State) { s.Workspaces[0].Roles = s.Workspaces[0].Roles[:held] })
		wantHolders(1, true)
		wantHolders(1, true)

		r.sim.Update(func(s *simulator.State) { s.Workspaces[1].Roles[held].Users = nil })
		wantHolders(0, true)
		wantHolders(0, false)
	})
}

func TestMembersAreNotUpWhileNoRoleIsKnown(t *testing.T) {
	simulate(t, simulator.Generate(1, 0), func(_ *testing.T, r *rig) {
		r.configure(collectAll)
		r.sim.Script(simtest.Always(simulator.Reply{Code: "Access.Forbidden"}))
		r.scrape().want("source_up source=members", 0)
	})
}

func TestUsersAreOneMoreSource(t *testing.T) {
	const listUsers = "QueryUserList"
	org := simulator.Generate(1, 0)
	org.Workspaces[0].Roles[0] = org.Workspaces[0].Roles[0].HeldBy(0, 1500)
	simulate(t, org, func(t *testing.T, r *rig) {
		r.configure(func(c *collector.Config) { c.Members, c.Users, c.UsersRefreshInterval = true, true, 10*time.Minute })
		r.scrape().want("source_up source=users", 1)
		r.scrape()
		r.wantCalls(listUsers, 2*2)
		if users := len(r.Snapshot().Users.ByID); users != 1500 {
			t.Errorf("%d users", users)
		}

		r.sim.Script(simtest.For(listUsers, simulator.Reply{Code: "Ram.AuthCheck.Error"}))
		time.Sleep(15 * time.Minute)
		r.scrape().want("source_failure source=users code=Ram.AuthCheck.Error", 1).want("source_up source=members", 1)
		if r.Snapshot().Users.ByID != nil {
			t.Error("expired users are served")
		}
	})
}
