package stories

import (
	"archive/zip"
	"fmt"
	"io/fs"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator/simtest"
	"github.com/quickbiexporter/quickbi_exporter/test/rig"
)

// This file has a story for each way in which the history's four rules can be broken.

const forbidden = "Access.Forbidden"

func (s *story) administerOrganization(users ...string) {
	s.change(func(s *simulator.State) { s.Roles[0].Users = slices.Concat(users, []string{simulator.UserID(0)}) })
}

// minuteOf is the story's minute that a time lies in.
func (s *story) minuteOf(t time.Time) int { return int(t.Sub(s.began) / time.Minute) }

func (s *story) pastAt(minute int) pastAnswer {
	return s.accessAt(s.began.Add(time.Duration(minute)*time.Minute + 45*time.Second))
}

// stood checks how a path such as "7/u" stood in a workspace at a minute: "certain", "uncertain" or "absent".
func (s *story) stood(minute, workspace int, path, want string) {
	s.t.Helper()
	answer, got := s.pastAt(minute), "absent"
	path = simulator.WorkspaceID(workspace) + "/" + path
	if answer.uncertain[path] {
		got = "uncertain"
	} else if answer.listed[path] {
		got = "certain"
	}
	if got != want {
		s.t.Errorf("at minute %d, %s is %s, want %s", minute, path, got, want)
	}
}

func TestPrometheusAReadCountsWhateverElseFails(t *testing.T) {
	editsDataSources := alert{selector: `CustomRoleCanEditDataSources`}
	yFails := alert{selector: `WorkspaceFailing workspace_name="W1"`}
	// A privileged role comes to x and to failing y, where it is given out. It then leaves x.
	livesOnWhereRolesFail := func(s *story) {
		s.exporter.config = namedHolders
		s.until(2).fail(simulator.WorkspaceID(y), forbidden)
		s.until(4).change(add(simulator.Role{ID: 7, Name: "Sneaky", Grants: []simulator.Grant{simulator.Allow("datasource", "edit")}}, x, y))
		s.hold(y, 7, "first")
		s.until(8).change(func(state *simulator.State) { state.Workspaces[x].RemoveRole(7) })
	}
	tellAll(t, map[string]alertCase{
		"the only holder in a failing workspace loses a role and gets it back": {func(s *story) {
			s.allow(y, "datasource")
			s.hold(y, 1001, "u")
			s.until(2).fail(simulator.WorkspaceID(y), forbidden)
			s.until(4).hold(y, 1001)
			s.until(21).hold(y, 1001, "u")
			s.until(25).records("member_removed 1001", "member_added 1001")
			if removal := s.all()[0]; s.minuteOf(removal.After) != 3 {
				s.t.Errorf("removed after minute %d", s.minuteOf(removal.After))
			}
		}, []alert{{`PrivilegedRoleAssigned workspace_name="W1"`, 1, at(22), at(20)}, editsDataSources, yFails}},
		"a role comes, is held in a failing workspace, and is deleted": {func(s *story) {
			s.exporter.config = namedHolders
			s.until(2).fail(simulator.WorkspaceID(y), forbidden)
			s.until(4).addRole(7, x, y)
			s.hold(y, 7, "user")
			s.until(8).removeRole(7)
			s.until(25).records("role_added 7", "member_added 7", "role_left 7")
			s.stood(5, y, "7/user", "certain")
			s.stood(9, y, "7/user", "absent")
			s.mend()
			s.until(30).stood(28, y, "7/user", "absent")
		}, []alert{{selector: `NewCustomRole`}, {selector: `CustomRoleRemoved`}, yFails}},
		"a role leaves the lists that answer, and is given out in a failing workspace": {func(s *story) {
			livesOnWhereRolesFail(s)
			s.until(20).hold(y, 7, "first", "second")
			s.until(24).removeRole(7)
			s.until(30).records("role_added 7", "member_added 7", "role_left 7", "member_added 7")
			s.stood(18, y, "7/first", "certain")
			s.stood(22, y, "7/second", "certain")
			s.stood(26, y, "7/first", "absent")
		}, []alert{
			{selector: `NewCustomRole`}, editsDataSources, yFails,
			{`PrivilegedRoleAssigned role_name="Sneaky", workspace_name="W1"`, 1, at(21), at(19)},
		}},
		"such a role's holders outlast a restart": {func(s *story) {
			livesOnWhereRolesFail(s)
			s.until(20).exporter.stop()
			s.until(24).mend()
			s.until(32).records("role_added 7", "member_added 7", "role_left 7", "role_joined 7")
			s.stood(22, y, "7/first", "certain")
		}, []alert{{selector: `NewCustomRole`}, {selector: `CustomRoleJoinedWorkspace`}, {selector: editsDataSources.selector, times: 2}, yFails}},
		"such a role's holders outlast a failure of their list, and end with the workspace's own": {func(s *story) {
			livesOnWhereRolesFail(s)
			s.until(20).sim.Script(func(call simulator.Call) simulator.Reply {
				if call.RoleID() == 7 || call.WorkspaceID() == simulator.WorkspaceID(y) {
					return simulator.Reply{Code: forbidden}
				}
				return simulator.Reply{}
			})
			s.until(45).fail(simulator.WorkspaceID(y), forbidden)
			s.until(50).exporter.stop()
			s.removeRole(7)
			s.until(54).mend()
			s.until(58).records("role_added 7", "member_added 7", "role_left 7", "role_removed 7")
			s.stood(48, y, "7/first", "certain")
			s.stood(56, y, "7/first", "absent")
		}, []alert{{selector: `NewCustomRole`}, {selector: `CustomRoleRemoved`}, {selector: `SourceFailing source="members"`}, editsDataSources, yFails}},
		"a role becomes privileged, and is given out in a failing workspace": {func(s *story) {
			s.until(2).fail(simulator.WorkspaceID(y), forbidden)
			s.until(3).allow(x, "datasource")
			s.allow(y, "datasource")
			s.until(5).hold(y, 1001, "u")
			if record := s.until(8).all(); len(record) != 2 || !record[1].Privileged {
				s.t.Errorf("recorded %+v", record)
			}
		}, []alert{{selector: `RoleGainedPermission`}, {selector: `PrivilegedRoleAssigned workspace_name="W1"`}, editsDataSources}},
		"every role list has failed for longer than it is served": {func(s *story) {
			s.until(2).fail("ListWorkspaceRoles", forbidden)
			s.until(25).hold(x, 25, simulator.UserID(0), "u")
			s.until(28).records("member_added 25")
		}, []alert{{selector: `MoreAdministrators`}, {selector: `OrganizationFailing`}}},
		"member lists that cannot be true date no removal": {func(s *story) {
			s.hold(x, 25, simulator.UserID(0), "u")
			s.until(2).change(rig.EmptyList("ListWorkspaceRoleUsers"))
			s.hold(x, 25, simulator.UserID(0))
			s.until(6).mend()
			if record := s.until(13).all(); len(record) != 1 || s.minuteOf(record[0].After) != 1 {
				s.t.Errorf("recorded %+v", record)
			}
		}, nil},
		"an organization without roles loses none, and hides no new administrator": {func(s *story) {
			s.until(2).sim.Script(simtest.For("ListOrganizationRoles", simulator.Reply{Result: []simulator.Role{}}))
			s.until(16).administerOrganization("u")
			s.until(18).mend()
			s.until(25).records("member_added 111111111")
		}, []alert{{selector: `ImplausibleReplies problem="no_organization_roles"`}, {selector: `MoreAdministrators scope="organization"`}}},
		"role lists that cannot be true date no removal": {func(s *story) {
			s.allow(x, "analysis")
			s.until(2).change(rig.UnderAnotherName)
			s.allow(x)
			s.until(6).mend()
			if record := s.until(13).all(); len(record) != 1 || s.minuteOf(record[0].After) != 1 {
				s.t.Errorf("recorded %+v", record)
			}
		}, nil},
	})
}

func TestPrometheusARenewedKeyIsNoStranger(t *testing.T) {
	newAdministrator := alert{selector: `MoreAdministrators scope="organization"`}
	forEightMinutes := func(s *story) {
		s.renewKey()
		s.until(4).administerOrganization("u")
		s.until(12).administerOrganization()
		s.until(20).mend()
		s.until(22).records("member_added 111111111", "member_removed 111111111")
	}
	tellAll(t, map[string]alertCase{
		"the only workspace fails": {func(s *story) {
			s.exporter.config = rig.CollectAll + listed(x)
			s.until(2).fail(simulator.WorkspaceID(x), forbidden)
			forEightMinutes(s)
		}, []alert{newAdministrator, {selector: `OrganizationFailing`}}},
		"discovery fails across a restart": {func(s *story) {
			s.until(2).fail("QueryOrganizationWorkspaceList", forbidden)
			s.exporter.stop()
			forEightMinutes(s)
		}, []alert{newAdministrator, {selector: `OrganizationFailing`}}},
		"cache.ttl outlasts the key, and a reload turns members on": {func(s *story) {
			s.exporter.config = listed(x) + "cache: {ttl: 20m}\n"
			s.until(8).renewKey()
			s.set("collect.members", true)
			s.until(22).renewKey()
			s.hold(x, 25, simulator.UserID(0), "u")
			s.until(32).records("member_added 25")
		}, []alert{{selector: `MoreAdministrators`}}},
		"discovery is refused until the policy is corrected": {func(s *story) {
			s.fail("QueryOrganizationWorkspaceList", "Ram.AuthCheck.Error")
			s.until(2).administerOrganization("u")
			s.until(4).renewKey()
			s.mend()
			s.until(8).records("member_added 111111111")
		}, []alert{newAdministrator}},
	})
}

func TestPrometheusWaitingLosesNothing(t *testing.T) {
	tellAll(t, map[string]alertCase{
		"a permission is revoked and granted again while another workspace fails": {func(s *story) {
			s.allow(x, "analysis")
			s.allow(y, "analysis")
			s.until(2).fail(simulator.WorkspaceID(y), forbidden)
			s.allow(x)
			s.until(11).allow(x, "analysis")
			s.until(12).mend()
			if got := fmt.Sprint(s.until(20).all()); got != "[permission_removed 1001 analysis:edit W0 permission_added 1001 analysis:edit W0]" {
				s.t.Errorf("recorded %s", got)
			}
		}, []alert{{`RoleGainedPermission workspace_name="W0"`, 1, at(12), at(10)}}},
		"a role loses one permission, and gains another before that is confirmed": {func(s *story) {
			s.allow(x, "analysis")
			s.until(2).allow(x)
			s.until(4).allow(x, "data_form")
			s.until(5).stood(2, x, "1001/analysis", "uncertain")
			s.until(12).stood(0, x, "1001/analysis", "certain")
			s.stood(1, x, "1001/analysis", "uncertain")
			s.stood(2, x, "1001/analysis", "absent")
			s.stood(2, x, "1001/data_form", "absent")
			s.stood(3, x, "1001/analysis", "absent")
			s.stood(4, x, "1001/data_form", "certain")
		}, []alert{{selector: `RoleGainedPermission auth_key="data_form"`}}},
		"a role is deleted while a workspace is not watched": {func(s *story) {
			s.addRole(7, x, y)
			s.until(2).set("discovery.exclude", "W1")
			s.until(3).removeRole(7)
			s.until(12).set("discovery.exclude", "none")
			s.until(25).records("workspace_removed", "role_removed 7", "workspace_added", "role_left 7")
		}, []alert{{selector: `CustomRoleRemoved`}}},
		"a role is deleted just after one of its workspaces": {func(s *story) {
			s.addRole(7, x, 2)
			s.until(2).change(func(s *simulator.State) { s.Workspaces = s.Workspaces[:2] })
			s.until(3).removeRole(7)
			s.until(25).records("workspace_removed", "role_removed 7")
		}, []alert{{selector: `CustomRoleRemoved`}}},
	})
}

func TestWhatIsNotKnownIsNeverNone(t *testing.T) {
	t.Parallel()
	// saysOfThePeriod asks /changes and the review about the story's minutes from 4 to 8.
	saysOfThePeriod := func(s *story, missing string) {
		period := "since=" + s.date(4) + "&until=" + s.date(8)
		var reply reservations
		s.askJSON("/changes?"+period, &reply)
		rig.Contains(s.t, strings.Join(reply.Missing, "\n"), missing)
		rig.Contains(s.t, s.ask("/changes?"+period, http.StatusOK), missing)
		rig.Contains(s.t, s.reviewSummary("since="+s.date(4)), missing)
		s.askJSON("/changes?since="+s.date(s.minute-2), &reply)
		if len(reply.Missing) > 0 {
			s.t.Errorf("missing afterwards: %q", reply.Missing)
		}
	}
	for name, play := range map[string]func(*story){
		"a month down": func(s *story) {
			s.until(2).exporter.stop()
			s.skip(30 * 24 * time.Hour)
			saysOfThePeriod(s.run(3), "Member lists: not polled")
		},
		"the member lists are refused": func(s *story) {
			s.until(2).fail("ListWorkspaceRoleUsers", forbidden)
			s.until(10).mend()
			saysOfThePeriod(s.until(14), "Member lists: failing with Access.Forbidden")
		},
		"a role between two polls": func(s *story) {
			s.until(2).addRole(7, x)
			s.until(4).stood(1, x, "7", "uncertain")
			s.stood(2, x, "7", "certain")
			rig.Contains(s.t, s.ask("/roles?role=7&format=json&at="+s.date(1), http.StatusOK), `"privileged":false,"uncertain":true`)
			for _, page := range []string{"/roles?", "/roles?role=7&", "/workspaces?workspace=W0&"} {
				rig.Contains(s.t, s.ask(page+"at="+s.date(1), http.StatusOK), ">uncertain<")
			}
		},
		"a workspace's changes under its earlier name": func(s *story) {
			s.until(2).addRole(7, x)
			s.addRole(8, y)
			s.until(4).change(func(s *simulator.State) { s.Workspaces[x].Name = "Sales" })
			if got := rig.ParseChanges(s.t, s.until(6).ask("/changes?workspace=Sales&format=json", http.StatusOK)); fmt.Sprint(got) != "[role_added 7 W0]" {
				s.t.Errorf("got %v", got)
			}
		},
		"names are turned on after someone has left": func(s *story) {
			s.hold(x, 1001, "leaver", "mover")
			s.until(3).hold(x, 1001)
			s.hold(y, 1001, "mover")
			s.until(10).set("collect.user_names", true)
			for question, grants := range map[string]int{"user=leaver": 1, "q=nickname+of+mover": 1, "q=leaver": 1, "q=nickname+of+leaver": 0} {
				var reply peopleAnswer
				s.until(12).askJSON("/people?"+question+"&at="+s.date(1), &reply)
				if len(reply.People) != grants || grants > 0 && len(reply.People[0].Grants) != grants {
					s.t.Errorf("%s: %+v", question, reply)
				}
				if grants == 0 {
					rig.Contains(s.t, fmt.Sprint(reply.Notes), "Holders whose names were not stored: 1.")
				}
			}
			rig.Contains(s.t, s.ask("/people?user=leaver", http.StatusOK), "no longer holds")
		},
		"a date before a workspace was watched": func(s *story) {
			s.set("collect.user_names", true)
			s.set("discovery.exclude", "W1")
			s.hold(y, 25, "u")
			s.until(3).set("discovery.exclude", "none")
			s.create(func(*simulator.Workspace) {})
			const note = "Workspaces that were not watched, and so are not covered: W1."
			for _, page := range []string{"/people?user=u&", "/people?user=u&format=json&", "/roles?format=json&", "/workspaces?"} {
				rig.Contains(s.t, s.until(6).ask(page+"at="+s.date(1), http.StatusOK), note)
				if later, _, _ := strings.Cut(s.ask(page+"at="+s.date(4), http.StatusOK), "<h2>Changes"); strings.Contains(later, "not watched") {
					s.t.Errorf("%s has the note later too", page)
				}
			}
			rig.Contains(s.t, s.reviewSummary("at="+s.date(1)), note)
			rig.Contains(s.t, s.ask("/changes?format=json&since="+s.date(1), http.StatusOK), note)
		},
		"a workspace is newer than the member lists": func(s *story) {
			s.set("cache.ttl", "30m")
			s.until(2).create(func(*simulator.Workspace) {})
			series := `quickbi_workspace_role_members{role_id="25",role_type="system",workspace_id="` + simulator.WorkspaceID(z) + `"}`
			if strings.Contains(s.until(6).ask("/metrics", http.StatusOK), series) {
				s.t.Error("it has a count of administrators")
			}
			for _, date := range []string{"", s.date(4)} {
				rig.Contains(s.t, s.ask("/workspaces?workspace=W3&format=json&at="+date, http.StatusOK), `"holders":null,"administrators":null`, "“W3” is newer than the member lists")
			}
			rig.Contains(s.t, s.until(33).ask("/metrics", http.StatusOK), series+" 1")
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			follow(t, rig.SmallOrganization(), play)
		})
	}
}

// reviewSummary returns the first sheet of /review.xlsx, as XML.
func (s *story) reviewSummary(query string) string {
	workbook := s.ask("/review.xlsx?"+query, http.StatusOK)
	archive, err := zip.NewReader(strings.NewReader(workbook), int64(len(workbook)))
	rig.Check(s.t, err)
	sheet, err := fs.ReadFile(archive, "xl/worksheets/sheet1.xml")
	rig.Check(s.t, err)
	return string(sheet)
}
