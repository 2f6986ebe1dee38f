package stories

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
	"github.com/quickbiexporter/quickbi_exporter/test/rig"
)

// another shares no workspace with plainOrganization, and has other holders of the same roles.
func another() simulator.Organization {
	return simulator.Organization{
		ID: "another", Roles: []simulator.Role{custom(50).HeldBy(70, 2), custom(51)},
		Workspaces: []simulator.Workspace{workspace(7, simulator.Role{ID: 25, System: true}.HeldBy(70, 2), custom(2002))},
	}
}

func (s *story) watchOnly(workspaces ...int) {
	var entries []string
	for _, n := range workspaces {
		entries = append(entries, fmt.Sprintf("{id: %s, name: Workspace %d}", simulator.WorkspaceID(n), n))
	}
	s.configure(rig.CollectAll + "workspaces: [" + strings.Join(entries, ", ") + "]\n")
}

// useKeyOf has the gateway and the exporter change to a key of an organization, and returns the one before.
func (s *story) useKeyOf(org simulator.Organization) (before simulator.Organization) {
	s.change(func(s *simulator.State) { before, s.Organization = s.Organization, org })
	s.renewKey()
	return before
}

// withAndWithoutDiscovery plays a story in this process and through the binary, each in both ways.
func withAndWithoutDiscovery(t *testing.T, play func(s *story, discovering bool)) {
	t.Parallel()
	for _, discovering := range []bool{true, false} {
		followBothWays(t, plainOrganization, func(s *story) {
			if !discovering {
				s.watchOnly(0, 1, 2)
			}
			play(s, discovering)
		})
	}
}

const cannotTell, bothKept = "It cannot be told which organization answers", "both are kept"

func TestAnotherOrganizationsKeyHasAHistoryOfItsOwn(t *testing.T) {
	withAndWithoutDiscovery(t, func(s *story, discovering bool) {
		s.run(1).change(add(custom(7), 0))
		ours := s.run(1).useKeyOf(another())
		s.run(10)
		if !discovering {
			s.want("role_added 7 0")
			rig.Contains(s.t, s.ask("/changes", http.StatusOK), cannotTell)
			s.watchOnly(7)
			s.checked = 0
		}
		s.run(10).change(add(custom(9), 0))
		s.run(1).kill()
		s.want("role_added 9 7")
		if page := s.ask("/changes", http.StatusOK); strings.Contains(page, bothKept) == discovering || strings.Contains(page, "Organization another") != discovering {
			s.t.Error(page)
		}

		ours.Workspaces[1].Roles = append(ours.Workspaces[1].Roles, custom(8))
		s.useKeyOf(ours)
		if !discovering {
			s.watchOnly(0, 1, 2)
		}
		s.checked = 0
		s.run(10).want("role_added 7 0", "role_added 8 1")
	})
}

func TestAKeyThatChangesInTheMiddleOfAPollInventsNothing(t *testing.T) {
	t.Parallel()
	follow(t, plainOrganization(), func(s *story) {
		s.set("changes.confirm_after", "0s")
		s.run(1).useKeyOf(another())
		// The workspaces are still ours as last read, and the rest is read with the other key.
		s.sim.Script(func(call simulator.Call) simulator.Reply {
			return simulator.Reply{Hang: call.Operation == "ListWorkspaceRoles" || call.Operation == "QueryOrganizationWorkspaceList"}
		})
		s.run(1).want()
	})
}

func TestAKeyThatIsRenewedKeepsTheHistory(t *testing.T) {
	withAndWithoutDiscovery(t, func(s *story, _ bool) {
		org := plainOrganization()
		org.Roles = append(org.Roles, custom(51))
		s.run(1).useKeyOf(org)
		s.run(1).want("role_added 51")
	})
}

func TestWhenItCannotBeToldBothHistoriesAreKept(t *testing.T) {
	t.Parallel()
	follow(t, plainOrganization(), func(s *story) {
		s.watchOnly(0)
		s.run(1).watchOnly(1)
		s.hold(0, 25, simulator.UserID(0), "new")
		s.run(1).want()
		rig.Contains(s.t, s.ask("/changes", http.StatusOK), bothKept)
		rig.Contains(s.t, s.exporter.log.String(), "both histories are kept")
		s.watchOnly(0, 1)
		s.run(1).want("workspace_added 0", "member_added 25 0")
	})
}

func TestDeactivationsOfHolders(t *testing.T) {
	t.Parallel()
	org := plainOrganization()
	org.Users = map[string]simulator.User{simulator.UserID(1): {Inactive: true}, "no roles": {}}
	follow(t, org, func(s *story) {
		s.set("collect.users", true)
		s.run(1).change(func(s *simulator.State) {
			s.Users = map[string]simulator.User{simulator.UserID(0): {Inactive: true}, "no roles": {Inactive: true}}
		})
		s.run(1).want("user_reactivated")
		s.kill()
		s.run(6).want("user_deactivated")
	})
}

func TestPrometheusFollowsTheOrganization(t *testing.T) {
	move := func(config string) alertCase {
		return alertCase{func(s *story) {
			s.exporter.config = config
			s.until(2).addRole(7, x)
			public := s.until(4).exporter.api
			s.exporter.stop()
			s.exporter.api = s.newEndpoint(s.sim)
			s.addRole(8, y)
			s.until(10).exporter.api = public
			s.exporter.reload()
			s.until(20).records("role_added 7", "role_added 8")
		}, []alert{{selector: `NewCustomRole role_id="7"`}, {`NewCustomRole role_id="8"`, 1, at(5), at(3)}}}
	}
	tellAllBothWays(t, map[string]alertCase{
		"to another endpoint and back":                    move(storyConfig),
		"to another endpoint and back, without discovery": move(rig.CollectAll + listed(x, y)),

		"when it cannot be told, both histories are kept": {func(s *story) {
			s.exporter.config = rig.CollectAll + listed(x)
			s.until(2).addRole(7, x)
			s.until(4).configure(rig.CollectAll + listed(y))
			s.hold(x, 25, simulator.UserID(0), "u")
			s.until(8).records()
			rig.Contains(s.t, s.ask("/changes", http.StatusOK), "both are kept")
			s.configure(rig.CollectAll + listed(x))
			s.until(12).records("role_added 7", "member_added 25")
		}, []alert{{selector: `NewCustomRole`}, {`MoreAdministrators`, 1, at(9), at(7)}}},
	})
}
