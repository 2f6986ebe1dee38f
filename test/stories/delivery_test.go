package stories

import (
	"fmt"
	"testing"

	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
	"github.com/quickbiexporter/quickbi_exporter/test/rig"
)

func TestPrometheusMissesNoGrant(t *testing.T) {
	tellAll(t, map[string]alertCase{
		"a mistyped ID is corrected, and a workspace is put under watch": {func(s *story) {
			s.addRole(7, y)
			s.exporter.config = rig.CollectAll + "workspaces: [mistyped]"
			s.until(3).configure(rig.CollectAll + listed(x))
			s.until(6).configure(storyConfig)
			s.until(12).records("workspace_added", "workspace_removed")
		}, nil},

		"a workspace is renamed out of discovery, gets an administrator and comes back": {func(s *story) {
			s.exporter.config = rig.CollectAll + "discovery: {enabled: true, include: 'W.', refresh_interval: 0s}"
			s.until(2).change(func(s *simulator.State) { s.Workspaces[x].Name = "hidden" })
			s.until(15).hold(x, 25, simulator.UserID(0), "u")
			s.exporter.stop()
			s.until(20).change(func(s *simulator.State) { s.Workspaces[x].Name = "W0" })
			s.until(25).records("workspace_removed", "workspace_added", "member_added 25")
		}, []alert{{`MoreAdministrators workspace_name="W0"`, 1, at(21), at(19)}}},

		"a role joins and is given out while members are off": {func(s *story) {
			privileged := simulator.Role{ID: 7, Grants: []simulator.Grant{simulator.Allow("datasource", "edit")}}
			s.change(func(s *simulator.State) { s.Workspaces[x].Roles = append(s.Workspaces[x].Roles, privileged) })
			s.until(2).configure(rig.DiscoverAll)
			s.change(func(s *simulator.State) {
				s.Workspaces[y].Roles = append(s.Workspaces[y].Roles, privileged.HeldBy(5, 1))
			})
			s.until(10).configure(storyConfig)
			s.until(15).records("role_joined 7", "member_added 7")
		}, []alert{{selector: `CustomRoleJoinedWorkspace`}, {selector: `PrivilegedRoleAssigned workspace_name="W1"`}, {selector: `CustomRoleCanEditDataSources`}}},

		"a new workspace has a second administrator, a new role and public links before it is found": {func(s *story) {
			s.until(2).create(func(w *simulator.Workspace) {
				w.NoPublicLinks, w.Roles[0], w.Roles[1] = false, w.Roles[0].HeldBy(0, 2), w.Roles[1].HeldBy(7, 1)
			})
			s.addRole(7, z)
			s.until(15).records("workspace_added", "role_added 7", "member_added 25", "member_added 25", "member_added 1001",
				"setting_changed public_links_allowed", "setting_changed sharing_allowed")
		}, []alert{{selector: `MoreAdministrators workspace_name="W3"`}, {selector: `NewCustomRole role_id="7"`}, {selector: `PublicLinksAllowed workspace_name="W3"`}}},

		"a new workspace's only administrator is no news, nor public links that others have": {func(s *story) {
			s.change(func(s *simulator.State) { s.Workspaces[x].NoPublicLinks, s.Workspaces[y].NoPublicLinks = false, false })
			s.until(2).create(func(w *simulator.Workspace) { w.NoPublicLinks, w.Roles[0].Users = false, []string{"not the owner"} })
			s.until(15).records("workspace_added", "member_added 25", "setting_changed public_links_allowed", "setting_changed sharing_allowed")
		}, nil},

		"an administrator is added while a new workspace's roles fail": {func(s *story) {
			s.exporter.config = everyList
			s.until(2).fail(simulator.WorkspaceID(z), "Access.Forbidden")
			s.create(func(*simulator.Workspace) {})
			s.until(4).hold(z, 25, simulator.UserID(0), "u")
			s.until(8).mend()
			s.until(12).records("workspace_added", "member_added 25", "member_added 25", "setting_changed sharing_allowed")
		}, []alert{{`MoreAdministrators workspace_name="W3"`, 1, at(5), at(3)}}},

		"a new role becomes privileged and is given out in its first minutes": {func(s *story) {
			s.until(2).addRole(7, x)
			s.addRole(8)
			s.until(4).edit(x, 7, func(r *simulator.Role) {
				r.Users, r.Grants = []string{"u"}, append(r.Grants, simulator.Allow("datasource", "edit"), simulator.Allow("analysis", "edit"))
			})
			s.change(func(s *simulator.State) {
				s.Roles[2].Users, s.Roles[2].Grants = []string{"u"}, append(s.Roles[2].Grants, simulator.Allow("enterprise_safety"))
			})
			s.until(10).records("role_added 7", "role_added 8", "permission_added 7", "permission_added 7", "permission_added 8", "member_added 7", "member_added 8")
		}, []alert{
			{selector: `NewCustomRole`}, {selector: `NewCustomOrganizationRole`}, {selector: `CustomRoleCanEditDataSources`},
			{selector: `RoleGainedPermission auth_key="datasource"`}, {selector: `RoleGainedPermission auth_key="enterprise_safety"`},
			{selector: `PrivilegedRoleAssigned role_id="7"`}, {selector: `PrivilegedRoleAssigned role_id="8"`},
		}},

		"a failing workspace answers with a permission whose alert has ended": {func(s *story) {
			s.exporter.config += "changes: {hold: 10m}"
			s.until(2).fail(simulator.WorkspaceID(y), "Access.Forbidden")
			s.until(4).allow(x, "analysis")
			s.allow(y, "analysis")
			s.until(25).mend()
			s.until(30).records("permission_added 1001", "permission_added 1001")
		}, []alert{{selector: `RoleGainedPermission workspace_name="W0"`}, {selector: `RoleGainedPermission workspace_name="W1"`}, {selector: `WorkspaceFailing`}}},

		"a pod with an empty store sees the same grant elsewhere, and agrees with a replica": {func(s *story) {
			s.add(s.sim, `namespace="a", instance="2"`)
			s.until(2).allow(x, "analysis")
			s.until(10).exporter.stop()
			s.exporter.storage = s.tempDir()
			s.until(20).allow(y, "analysis")
			s.until(25).records("permission_added 1001")
		}, []alert{{selector: `RoleGainedPermission workspace_name="W0"`}, {selector: `RoleGainedPermission workspace_name="W1"`}}},

		"a role that has just lost its privilege is given out, and a name flaps": {func(s *story) {
			s.allow(x, "datasource")
			s.until(2).allow(x)
			s.until(3).hold(x, 1001, "u")
			for minute := 4; minute < 20; minute++ {
				s.until(minute).edit(y, 1001, func(r *simulator.Role) { r.Name = fmt.Sprint("Reader", minute%3) })
			}
			s.until(30).records("permission_removed 1001", "member_added 1001", "role_renamed 1001")
		}, []alert{{selector: `CustomRoleCanEditDataSources`}}},

		"a reply that wrongly lacks the privilege hides no grant": {func(s *story) {
			s.allow(x, "datasource")
			s.allow(y, "datasource")
			s.until(2).allow(x)
			s.hold(x, 1001, "u")
			s.until(4).allow(x, "datasource")
			s.until(8).records("member_added 1001")
		}, []alert{{`PrivilegedRoleAssigned`, 1, at(5), at(3)}, {selector: `CustomRoleCanEditDataSources`}}},

		"another organization's key, and back": {func(s *story) {
			ours := rig.SmallOrganization()
			s.until(2).change(func(s *simulator.State) {
				s.ID, s.Workspaces = "another", []simulator.Workspace{rig.SmallWorkspace(7)}
				s.Roles[0].Users, s.Roles[1].ID, s.Workspaces[0].Roles[1].ID = []string{"theirs"}, 51, 2002
			})
			s.until(15).records()
			ours.Workspaces[y].Roles[0].Users = []string{simulator.UserID(0), "u"}
			s.change(func(s *simulator.State) { s.Organization = ours })
			s.until(25).records("member_added 25")
		}, []alert{{selector: `MoreAdministrators workspace_name="W1"`}}},
	})
}

func TestPrometheusGetsEveryAlert(t *testing.T) {
	tellAll(t, map[string]alertCase{
		"a person looks while Prometheus is down": {func(s *story) {
			s.exporter.config += "changes: {hold: 5m}"
			s.until(2).addRole(7, x)
			for _, agent := range []string{"curl/8.5.0", "Wget/1.21", "Mozilla/5.0 (X11)", "Consul Health Check", "ELB-HealthChecker/2.0"} {
				s.exporter.get("/metrics", agent)
			}
			s.exporter.downUntil(20)
			s.until(30)
		}, []alert{{`NewCustomRole`, 1, at(21), at(28)}, {selector: `ExporterDown`}}},

		"a scraper that asks for other series only uses nothing up": {func(s *story) {
			s.exporter.config += "changes: {hold: 5m}"
			s.until(2).addRole(7, x)
			s.exporter.get("/metrics?name[]=quickbi_workspace_up", scraper)
			s.exporter.downUntil(20)
			s.until(30)
		}, []alert{{`NewCustomRole`, 1, at(21), at(28)}, {selector: `ExporterDown`}}},

		"a scraper that is sent the change starts its hold, without Prometheus' header": {func(s *story) {
			s.exporter.config += "changes: {hold: 5m}"
			s.until(2).addRole(7, x)
			rig.Contains(s.t, s.exporter.get("/metrics?name[]=quickbi_change_timestamp_seconds", scraper).Body.String(), `role_id="7"`)
			s.exporter.downUntil(20)
			s.until(25).records("role_added 7")
		}, []alert{{selector: `NewCustomRole look_back="true"`}, {selector: `ExporterDown`}}},

		"510 new administrators take turns": {func(s *story) {
			s.exporter.config += "changes: {hold: 3m}"
			s.until(2).hold(x, 25, append(users(510), simulator.UserID(0))...)
			s.until(12)
		}, []alert{{selector: `MoreAdministrators`, times: 510}, {`ChangesOmitted`, 1, at(3), at(7)}}},

		"one administrator among 510 other grants": {func(s *story) {
			s.allow(x, "datasource")
			s.until(2).hold(x, 1001, users(510)...)
			s.until(3).hold(y, 25, simulator.UserID(0), "u")
			s.until(6)
		}, []alert{
			{`MoreAdministrators`, 1, at(4), nil}, {selector: `PrivilegedRoleAssigned`, times: 500}, {selector: `ChangesOmitted`}, {selector: `CustomRoleCanEditDataSources`},
		}},

		"a longer hold revives nothing": {func(s *story) {
			s.exporter.config += "changes: {hold: 3m}"
			s.until(2).addRole(7, x)
			s.until(10).configure(storyConfig)
			s.until(12).exporter.stop()
			s.until(15)
		}, []alert{{`NewCustomRole`, 1, at(3), at(9, 11, 14)}}},
	})
}

func TestPrometheusItselfIsStopped(t *testing.T) {
	tell(t, func(s *story) {
		s.exporter.baseline = rig.ApprovedSmall
		s.allow(x, "datasource")
		s.until(5).blindUntil(20)
		s.until(25)
	}, alert{selector: `BaselineDrift`}, alert{selector: `CustomRoleCanEditDataSources`}, alert{selector: `ExporterDown`})
}
