package stories

import (
	"net/http"
	"strings"
	"testing"

	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
	"github.com/quickbiexporter/quickbi_exporter/test/rig"
)

// twoTeams leaves W3 and W4 without one.
const twoTeams = "teams: [{name: finance, workspaces: W0}, {name: sales, workspaces: [W1, W2]}]\n"

// withTeams gives the organization five workspaces.
func (s *story) withTeams() *story {
	s.exporter.config += twoTeams
	s.change(func(s *simulator.State) {
		s.Workspaces = append(s.Workspaces, rig.SmallWorkspace(3), rig.SmallWorkspace(4))
	})
	return s
}

func TestPrometheusTellsEachTeamOnce(t *testing.T) {
	const (
		finance = ` workspace_team="finance", workspace_name="W0", more_workspaces=""`
		sales   = ` workspace_team="sales", workspace_name="W1", more_workspaces="1"`
		nobody  = ` workspace_team="", workspace_name="W3", more_workspaces="1"`
	)
	tellAll(t, map[string]alertCase{
		"of a change in all workspaces, with a replica, a restart and an outage": {func(s *story) {
			s.withTeams().add(s.sim, `namespace="a", instance="2"`).config += twoTeams
			s.until(2)
			for n := range 5 {
				s.allow(n, "analysis")
			}
			s.until(5).kill()
			s.until(8).exporter.downUntil(20)
			s.until(70).records("permission_added 1001")
		}, []alert{{"RoleGainedPermission" + finance, 1, at(2, 60), at(66)}, {selector: "RoleGainedPermission" + sales}, {selector: "RoleGainedPermission" + nobody}}},

		"when it reaches the team, and not again when it goes further": {func(s *story) {
			s.withTeams().until(2).addRole(7, 0)
			s.until(3).addRole(7, 1)
			s.until(4).addRole(7, 2)
			s.until(6).kill()
			s.until(12).records("role_added 7")
		}, []alert{{selector: "NewCustomRole" + finance}, {`NewCustomRole workspace_team="sales", workspace_name="W1", more_workspaces=""`, 1, at(3, 11), at(2)}}},

		"for a whole hold, if its workspace answers late": {func(s *story) {
			s.withTeams().set("changes.hold", "8m")
			s.until(2).fail(simulator.WorkspaceID(y), forbidden)
			s.addRole(7, x, y)
			s.until(9).mend()
			s.until(25)
		}, []alert{{selector: "NewCustomRole" + finance}, {`NewCustomRole workspace_team="sales"`, 1, at(9, 16), at(8, 24)}}},

		"and nobody again when the teams change": {func(s *story) {
			s.withTeams().until(2).addRole(7, 0)
			s.until(4).configure(storyConfig + "teams: [{name: all, workspaces: .*}]")
			s.until(8).addRole(8, 0)
			s.until(10).records("role_added 7", "role_added 8")
		}, []alert{{selector: `NewCustomRole role_id="7",` + finance}, {selector: `NewCustomRole role_id="8", workspace_team="all"`}}},

		"of its failing workspace, and of a work in one that is not watched": {func(s *story) {
			s.watchWorks().exporter.config = rig.OnlyWorks + listed(y, 2) + "teams: [{name: finance, workspaces: W0}, {name: sales, workspaces: .*1}]"
			s.until(2).publish(1, true)
			s.fail(simulator.WorkspaceID(y), forbidden)
			s.until(15)
		}, []alert{{selector: `WorkMadePublic workspace_team="finance"`}, {selector: `WorkspaceFailing workspace_team="sales"`}}},
	})
}

func TestATeamsAnswersHaveNothingOfAnothersWorkspaces(t *testing.T) {
	t.Parallel()
	follow(t, rig.SmallOrganization(), func(s *story) {
		s.watchWorks().exporter.config = everyList
		s.withTeams().set("collect.user_names", true)
		s.set("collect.public_works", true)
		s.exporter.baseline = rig.ApprovedSmall
		s.run(2).addRole(7, 0, 1, 2, 3)
		s.hold(x, 25, "of-finance")
		s.run(2).fail(simulator.WorkspaceID(x), forbidden)
		s.run(2)
		for _, date := range []string{"", "at=" + s.date(3)} {
			all := s.workbook("team=sales&since=" + s.date(0) + "&" + date)
			for _, page := range []string{"/people?", "/roles?", "/workspaces?", "/public?"} {
				all += s.ask(page+date+"&team=Sales&format=json", http.StatusOK)
			}
			all += s.ask("/changes?team=sales&format=json", http.StatusOK)
			rig.Contains(s.t, all, "W1", "W2", `"workspace_team":"sales"`, `"team":"sales"`, "was added in workspaces “W1”, “W2”.")
			for _, other := range []string{"W0", "W3", simulator.WorkspaceID(x), "of-finance", "Work 0", "Embedder"} {
				if i := strings.Index(all, other); i >= 0 {
					s.t.Errorf("%s: %s", date, all[max(i-200, 0):i+len(other)])
				}
			}
		}
		rig.Contains(s.t, s.ask("/workspaces", http.StatusOK), "Workspaces with no team: W3, W4.")
		rig.Contains(s.t, s.ask("/roles?team=sales", http.StatusOK), `href="people?team=sales"`)
		rig.Contains(s.t, s.ask("/people?team=nobody", http.StatusBadRequest), "finance, sales")
	})
}
