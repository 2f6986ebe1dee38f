package stories

import (
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator/simtest"
	"github.com/quickbiexporter/quickbi_exporter/test/rig"
)

func at(minutes ...int) []int { return minutes }

func TestPrometheusAlertsOnceOnEachChange(t *testing.T) {
	tellAll(t, map[string]alertCase{
		"a new role, in the first minutes, set up and renamed": {func(s *story) {
			s.until(2).addRole(7, 0, 1)
			s.until(4).addRole(7, 2)
			s.edit(0, 7, func(r *simulator.Role) {
				r.Name, r.Users, r.Grants = "Renamed", []string{"u"}, append(r.Grants, simulator.Allow("developer_openapi"))
			})
			s.until(70)
		}, []alert{{`NewCustomRole role_id="7", role_name="Sneaky", workspace_name="W0", more_workspaces="1", permissions="cube:list+use"`, 1, at(2, 60), at(66)}}},

		"a permission, a second time and in a second workspace": {func(s *story) {
			s.until(2).allow(0, "analysis")
			s.until(4).allow(0)
			s.until(12).allow(0, "analysis")
			s.until(20).allow(1, "analysis")
			s.until(25)
		}, []alert{
			{selector: `RoleGainedPermission role_name="Reader", auth_key="analysis", action="edit", workspace_name="W0"`, times: 2},
			{selector: `RoleGainedPermission workspace_name="W1"`},
		}},

		"a role joins a workspace, goes, and comes back": {func(s *story) {
			s.addRole(7, 0)
			s.until(2).addRole(7, 1)
			s.until(10).removeRole(7)
			s.until(20).addRole(7, 2)
			s.until(25)
		}, []alert{
			{selector: `CustomRoleJoinedWorkspace role_id="7", workspace_name="W1"`},
			{`CustomRoleRemoved role_id="7", scope="workspace"`, 1, at(17), at(14)},
			{selector: `NewCustomRole role_id="7", workspace_name="W2"`},
		}},

		"organization roles come, gain and go": {func(s *story) {
			s.until(2).addRole(7)
			s.change(func(s *simulator.State) { s.Roles[1].Grants = []simulator.Grant{simulator.Allow("data_service")} })
			s.until(5).removeRole(50)
			s.until(15)
		}, []alert{
			{selector: `NewCustomOrganizationRole role_id="7", permissions="cube"`},
			{selector: `RoleGainedPermission scope="organization", role_id="50", auth_key="data_service"`},
			{selector: `CustomRoleRemoved scope="organization", role_name="Embedder"`},
		}},

		"administrators are swapped and added, and others do not count": {func(s *story) {
			s.until(2).hold(0, 25, "second")
			s.until(10).hold(0, 25, "second", "third")
			s.hold(0, 1001, "reader")
			s.change(func(s *simulator.State) {
				s.Roles[0].Users, s.Workspaces = []string{"other"}, append(s.Workspaces, rig.SmallWorkspace(3))
			})
			s.until(30)
		}, []alert{
			{selector: `MoreAdministrators role_id="25", workspace_name="W0"`, times: 2},
			{selector: `MoreAdministrators role_id="111111111", scope="organization"`},
		}},

		"a privileged role is given out, and public links are allowed": {func(s *story) {
			s.allow(0, "datasource")
			s.until(2).hold(0, 1001, "u")
			s.hold(1, 1001, "u")
			s.change(func(s *simulator.State) { s.Workspaces[2].NoPublicLinks, s.Workspaces[1].NoSharing = false, true })
			s.until(30)
		}, []alert{
			{selector: `CustomRoleCanEditDataSources role_name="Reader"`},
			{selector: `PrivilegedRoleAssigned role_id="1001", workspace_name="W0"`},
			{selector: `PublicLinksAllowed workspace_name="W2"`},
		}},

		"the hold is the alert's length, and an outage within it repeats nothing": {func(s *story) {
			s.exporter.config += "changes: {hold: 30m}"
			s.until(2).addRole(7, 0)
			s.until(5).exporter.downUntil(25)
			s.until(45).exporter.downUntil(49)
			s.until(50)
		}, []alert{{`NewCustomRole role_id="7"`, 1, at(20, 31), at(36, 47)}, {`ExporterDown`, 1, at(20), at(26)}}},

		"changes during an outage alert after it": {func(s *story) {
			s.until(2).fail("", "Instance.Expired")
			s.addRole(7, 0)
			s.until(30).exporter.stop()
			s.until(40).hold(1, 25, "u")
			s.mend()
			s.until(50)
		}, []alert{
			{`OrganizationFailing code="Instance.Expired"`, 1, at(13, 39), at(40)},
			{`NewCustomRole role_id="7"`, 1, at(40), at(39)}, {selector: `MoreAdministrators workspace_name="W1"`},
		}},

		"two replicas see one change differently": {func(s *story) {
			second := s.add(s.sim, `namespace="a", instance="2"`)
			s.until(2).addRole(7, 1)
			second.hidden = true
			s.until(4).addRole(7, 0)
			s.edit(1, 7, func(r *simulator.Role) { r.Name = "Renamed" })
			s.hold(2, 25, "u", "v")
			s.until(12)
			second.hidden = false
			s.until(80)
		}, []alert{{selector: `NewCustomRole role_id="7", workspace_name="W1"`}, {selector: `MoreAdministrators`, times: 2}}},

		"two organizations in two namespaces": {func(s *story) {
			other := simulator.New(rig.SmallOrganization())
			s.add(other, `namespace="b", instance="2"`)
			s.until(2).addRole(7, 0)
			s.until(10).fail("", "Access.Forbidden")
			other.Update(func(s *simulator.State) { s.Workspaces[0].Roles[1].ID = 7 })
			s.until(25)
		}, []alert{{selector: `NewCustomRole namespace="a"`}, {selector: `NewCustomRole namespace="b"`}, {selector: `OrganizationFailing namespace="a"`}}},

		"a workspace that fails for good blocks no removal": {func(s *story) {
			s.addRole(7, 0)
			s.until(2).fail(simulator.WorkspaceID(2), "Access.Forbidden")
			s.until(20).removeRole(7)
			s.until(30)
		}, []alert{{selector: `WorkspaceFailing workspace_name="W2", code="Access.Forbidden"`}, {selector: `CustomRoleRemoved role_id="7"`}}},
	})
}

func TestPrometheusLooksBackWithoutAStore(t *testing.T) {
	tellAll(t, map[string]alertCase{
		"roles created while the exporter was down": {func(s *story) {
			s.exporter.storage = ""
			s.until(2).addRole(7, 0)
			s.addRole(8)
			s.exporter.downUntil(5)
			s.until(20).exporter.stop()
			s.until(70)
		}, []alert{{`NewCustomRole role_id="7", role_name="Sneaky"`, 1, at(8, 60), at(69)}, {selector: `NewCustomOrganizationRole role_id="8"`}}},

		"a recorded change is not repeated after a restart": {func(s *story) {
			s.exporter.storage = ""
			s.until(2).addRole(7, 0)
			s.until(4).exporter.downUntil(7)
			s.until(140)
		}, []alert{{`NewCustomRole role_id="7"`, 1, at(60), at(70)}}},

		"restarts, a second replica, late reads and a collector turned on are quiet": {func(s *story) {
			s.exporter.storage, s.exporter.config = "", rig.DiscoverAll
			s.addRole(7, 2)
			s.fail(simulator.WorkspaceID(2), "Access.Forbidden")
			s.until(8).mend()
			s.until(10).exporter.stop()
			s.exporter.config = storyConfig
			s.until(20).add(s.sim, `namespace="a", instance="2"`).storage = ""
			s.until(75).exporter.stop()
			s.until(85)
		}, nil},
	})
}

func TestPrometheusHoldsStatesThroughOutages(t *testing.T) {
	approve := func(s *story, key string) {
		s.exporter.baseline = strings.Replace(s.exporter.baseline, "cube: [list]}", "cube: [list], "+key+": [edit]}, missing_in: {}", 1)
		s.exporter.reload()
	}
	tellAll(t, map[string]alertCase{
		"each difference, through every outage, until it is approved or undone": {func(s *story) {
			s.exporter.baseline = rig.ApprovedSmall
			for n := range 3 {
				s.allow(n, "datasource")
			}
			s.until(10).allow(0, "datasource", "analysis")
			s.until(15).exporter.downUntil(45)
			s.fail("", "Access.Forbidden")
			s.exporter.storage = ""
			s.until(70).mend()
			s.until(75).allow(0, "datasource")
			approve(s, "datasource")
			s.until(85).exporter.downUntil(89)
			s.until(90)
		}, []alert{
			{`BaselineDrift role_name="Reader", auth_key="datasource"`, 1, at(3, 40, 69), at(80, 88)},
			{`BaselineDrift change="permission_added", auth_key="analysis"`, 1, at(12, 40, 69), at(80, 88)},
			{`CustomRoleCanEditDataSources role_id="1001"`, 1, at(3, 40, 69, 88), nil},
			{selector: `RoleGainedPermission`}, {selector: `ExporterDown`}, {selector: `OrganizationFailing`},
		}},

		"a failing workspace keeps its own drift, and not what is approved": {func(s *story) {
			s.exporter.baseline = rig.ApprovedSmall
			s.addRole(7, 0)
			s.addRole(8, 2)
			s.until(2).fail(simulator.WorkspaceID(2), "Access.Forbidden")
			s.until(20).exporter.stop()
			s.exporter.baseline = strings.Replace(rig.ApprovedSmall, "[{id: 25,", "[{id: 7, type: custom, permissions: {cube: [list, use]}}, {id: 25,", 1)
			s.until(40).exporter.config = rig.CollectAll + "discovery: {enabled: true, exclude: W2}"
			s.exporter.reload()
			s.until(50)
		}, []alert{{`BaselineDrift role_id="7"`, 1, at(19), at(25)}, {`BaselineDrift role_id="8"`, 1, at(39), at(45)}, {selector: `WorkspaceFailing`}}},

		"dormant and inactive holders of privileged roles only": {func(s *story) {
			s.exporter.config = rig.DiscoverAll + "collect: {members: true, organization_roles: true, users: true}"
			s.change(func(s *simulator.State) {
				s.Users = map[string]simulator.User{"dormant": {Joined: time.Now().AddDate(-1, 0, 0)}, "left": {Inactive: true}}
				s.Roles[0].Users = []string{"left"}
			})
			s.hold(0, 25, "dormant")
			s.hold(0, 1001, "dormant", "left")
			s.until(5).fail("QueryUserList", "Ram.AuthCheck.Error")
			s.until(40).mend()
			s.hold(0, 25)
			s.until(45)
		}, []alert{
			{`DormantPrivilegedUser role_name="Administrator"`, 1, at(1, 39), at(41)}, {`DormantPrivilegedUser scope="organization"`, 1, at(44), nil},
			{selector: `SourceFailing source="users", code="Ram.AuthCheck.Error"`},
		}},
	})
}

func grow(workspaces int) func(*simulator.State) {
	return func(s *simulator.State) {
		for n := len(s.Workspaces); n < workspaces; n++ {
			s.Workspaces = append(s.Workspaces, rig.SmallWorkspace(n))
		}
	}
}

func TestPrometheusAlertsOnHealth(t *testing.T) {
	tellAll(t, map[string]alertCase{
		"a workspace fails with wavering codes, through a failed scrape": {func(s *story) {
			for minute := 2; minute < 50; minute++ {
				s.until(minute).fail(simulator.WorkspaceID(1), []string{"ServiceUnavailable", "Internal.System.Error"}[minute/7%2])
				s.exporter.hidden = minute == 20
			}
			s.mend()
			s.until(55)
		}, []alert{{`WorkspaceFailing workspace_name="W1", code="ServiceUnavailable"`, 1, at(13, 20, 48), at(10, 50)}}},

		"many failing workspaces are one alert": {func(s *story) {
			s.change(grow(8))
			s.sim.Script(func(call simulator.Call) simulator.Reply {
				return map[bool]simulator.Reply{true: {Code: "Access.Forbidden"}}[call.WorkspaceID() >= simulator.WorkspaceID(2) || call.Operation == "ListOrganizationRoles"]
			})
			s.until(20)
		}, []alert{{selector: `OrganizationFailing code="Access.Forbidden"`}}},

		"nothing fails while one replica works": {func(s *story) {
			s.add(s.sim, `namespace="a", instance="2"`).setKey(simulator.KeyID, "wrong")
			s.until(20)
		}, nil},

		"waiting for a first poll is not failing, and polls that cannot keep up are stale": {func(s *story) {
			s.change(grow(30))
			s.exporter.config = rig.DiscoverAll + "api: {rate_limit: 0.01}"
			s.until(60)
		}, []alert{{`DataStale`, 1, at(55), at(35)}}},

		"a long cache.ttl is not stale": {func(s *story) {
			s.exporter.config += "cache: {ttl: 1h}"
			s.until(70)
		}, nil},

		"deleting six workspaces, and a list that omits the others, are quiet": {func(s *story) {
			s.change(grow(9))
			s.addRole(7, 2)
			s.exporter.baseline = strings.Replace(rig.ApprovedSmall, "[{id: 25,", "[{id: 7, type: custom, permissions: {cube: [list, use]}}, {id: 25,", 1)
			s.exporter.config = rig.CollectAll + "discovery: {enabled: true, refresh_interval: 20m}"
			s.until(2).change(func(s *simulator.State) { s.Workspaces = s.Workspaces[:3] })
			s.until(21).sim.Script(simtest.For("QueryOrganizationWorkspaceList", simtest.WorkspaceList(rig.SmallWorkspace(0))))
			s.until(24).mend()
			s.until(50)
		}, nil},

		"watching nothing": {func(s *story) {
			s.until(2).change(func(s *simulator.State) { s.Workspaces = nil })
			s.until(20)
		}, []alert{{selector: `OrganizationFailing code="NoWorkspaces"`}}},

		"throttling that lasts": {func(s *story) {
			calls := 0
			s.sim.Script(func(simulator.Call) simulator.Reply {
				calls++
				return map[bool]simulator.Reply{true: {Code: "Throttling.User"}}[calls%5 == 0]
			})
			s.until(25)
		}, []alert{{selector: `Throttled`}}},

		"a bad reload, and a damaged store": {func(s *story) {
			rig.Check(s.t, os.WriteFile(filepath.Join(s.exporter.storage, "changes.db"), []byte("not a store"), 0o600))
			s.until(2).exporter.config = "mistake"
			_ = s.exporter.server.Reload()
			s.until(10).exporter.config = storyConfig
			s.exporter.stop()
			s.until(15)
		}, []alert{{`ConfigReloadFailed instance="1"`, 1, at(9), at(11)}, {`StorageFailing instance="1"`, 1, at(9), at(11)}}},
	})
}

func TestPrometheusAlertsOnRepliesThatCannotBeTrue(t *testing.T) {
	tell(t, func(s *story) {
		s.until(2).change(rig.EmptyList("ListWorkspaceRoleUsers"))
		s.until(15).mend()
		s.hold(x, 25, simulator.UserID(0), "u")
		s.until(25).records("member_added 25")
	}, alert{`ImplausibleReplies problem="no_workspace_administrator"`, 1, at(13), at(16)}, alert{selector: `MoreAdministrators`})
}

func TestPrometheusIsQuietOnWhatIsOnlyRecorded(t *testing.T) {
	tellAll(t, map[string]alertCase{
		"a holder is deactivated and reactivated": {func(s *story) {
			s.exporter.config = rig.DiscoverAll + "collect: {members: true, users: true}\nreview: {refresh_interval: 1m}"
			s.hold(x, 1001, "u")
			s.until(2).change(func(s *simulator.State) { s.Users = map[string]simulator.User{"u": {Inactive: true}} })
			s.until(12).change(func(s *simulator.State) { s.Users = nil })
			s.until(20).records("user_deactivated", "user_reactivated")
		}, nil},

		"trimming keeps the state at the oldest date": {func(s *story) {
			s.exporter.config = namedHolders + "changes: {hold: 3m, retention: 30m}"
			s.until(2).hold(x, 1001, "somebody")
			s.until(40).hold(y, 1001, "u")
			s.until(60).records("member_added 1001")
			rig.Contains(s.t, s.ask("/roles?format=json&at="+s.date(1), http.StatusBadRequest), "the history is complete only from")
			rig.Contains(s.t, s.ask("/people?format=json&role=1001&at="+s.date(35), http.StatusOK), "somebody")
		}, nil},
	})
}
