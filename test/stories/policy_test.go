package stories

import (
	"net/http"
	"os"
	"strings"
	"testing"

	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
	"github.com/quickbiexporter/quickbi_exporter/test/rig"
)

// enforce gives each exporter a policy with some rules.
func (s *story) enforce(rules string) *story {
	for _, r := range s.replicas {
		r.policy = rig.WriteFile(s.t, s.exporter.dir, "policy.yml", "version: 1\nrules:\n"+rules)
		r.reload()
	}
	return s
}

func TestPrometheusTellsOfAViolationForAsLongAsItLasts(t *testing.T) {
	const (
		readers = "- {name: readers, role: 1001}"
		members = "ListWorkspaceRoleUsers"
	)
	tellAll(t, map[string]alertCase{
		"once for each violation, and through a restart and an outage": {func(s *story) {
			s.withTeams().enforce(readers).until(2)
			for n := range 4 {
				s.hold(n, 1001, "a", "b")
			}
			s.until(5).kill()
			s.until(8).exporter.downUntil(40)
			s.until(45).hold(x, 1001)
			s.until(55)
		}, []alert{
			{`PolicyViolated rule="readers", workspace_name="W0"`, 2, at(2, 30, 44), at(1, 50)},
			{`PolicyViolated rule="readers", workspace_name!="W0"`, 6, at(2, 54), nil}, {selector: "ExporterDown"},
		}},
		"a second beside a standing one, and not again for a second replica": {func(s *story) {
			s.hold(x, 1001, "a")
			s.enforce(readers).until(5).hold(x, 1001, "a", "b")
			s.until(10).add(s.sim, `namespace="a", instance="2"`)
			s.enforce(readers).until(15).kill()
			s.until(25)
		}, []alert{{"PolicyViolated", 2, at(1, 24), nil}}},
		"through the renaming of the workspace that the rule names": {func(s *story) {
			s.hold(x, 1001, "a")
			s.enforce("- {name: here, workspace: W0, role: 1001}").until(5).change(func(state *simulator.State) { state.Workspaces[x].Name = "Renamed" })
			s.until(30).kill()
			s.until(45)
		}, []alert{{`PolicyViolated workspace_name="W0"`, 1, at(1, 5), at(44)}, {`PolicyViolated workspace_name="Renamed"`, 1, at(29, 44), nil}}},
		"until it is revoked, though another workspace fails through a restart": {func(s *story) {
			s.hold(x, 1001, "a")
			s.enforce("- {name: user, user: a}").until(5).fail(simulator.WorkspaceID(y), forbidden)
			s.until(10).kill()
			s.hold(x, 1001)
			s.until(25)
		}, []alert{{"PolicyViolated", 1, at(1, 9), at(16, 24)}, {selector: "WorkspaceFailing"}}},
		"while its own workspace fails through a restart with an empty store": {func(s *story) {
			s.addRole(7, x)
			s.hold(x, 7, "a")
			s.enforce("- {name: user, user: a}").until(5).fail(simulator.WorkspaceID(x), forbidden)
			s.until(10).exporter.stop()
			s.exporter.storage = s.tempDir()
			s.until(30)
		}, []alert{{"PolicyViolated", 1, at(4, 29), nil}, {selector: "WorkspaceFailing"}}},
		"while its list of people is missing after a restart": {func(s *story) {
			s.hold(x, 1001, "a")
			list := rig.WriteFile(s.t, s.exporter.dir, "leavers.csv", "User ID\na")
			s.enforce("- {name: leavers, people_file: leavers.csv}").until(5)
			rig.Check(s.t, os.Remove(list))
			s.until(10).kill()
			s.until(45)
		}, []alert{{"PolicyViolated", 1, at(1, 44), nil}, {"PolicyUnknown", 1, at(44), at(30)}}},
		"a rule with a typo cannot be judged, until it is corrected": {func(s *story) {
			s.enforce("- {name: typo, user: nobody}").until(35).kill()
			s.until(40).exporter.downUntil(55)
			s.until(60).enforce("- {name: typo, role: 1001}").until(70)
		}, []alert{{`PolicyUnknown rule="typo"`, 1, at(34, 50, 59), at(29, 65)}, {selector: "ExporterDown"}}},
		"a failing organization is told once, and not for each rule": {func(s *story) {
			s.enforce(readers).until(3).fail("", forbidden)
			s.until(50)
		}, []alert{{selector: "OrganizationFailing"}}},

		"while its list fails, also after a restart": {func(s *story) {
			s.hold(x, 1001, "a")
			s.enforce(readers).until(3).fail(members, forbidden)
			s.until(30).kill()
			s.until(60).hold(x, 1001)
			s.mend()
			s.until(75)
		}, []alert{{"PolicyViolated", 1, at(1, 29, 59), at(74)}, {selector: "SourceFailing"}, {selector: "PolicyUnknown"}}},

		"though a workspace has never been read": {func(s *story) {
			s.hold(x, 1001, "a")
			s.fail(simulator.WorkspaceID(y), forbidden)
			s.enforce("- {name: custom, role_type: custom}").until(20).hold(x, 1001)
			s.until(30)
		}, []alert{{"PolicyViolated", 1, at(1, 19), at(25)}, {selector: "WorkspaceFailing"}}},

		"until the rule or the policy is removed": {func(s *story) {
			s.hold(x, 1001, "a")
			s.enforce(readers + "\n- {name: user, user: a}").until(5)
			s.enforce(readers).until(15)
			s.exporter.policy = ""
			s.exporter.reload()
			s.until(25)
		}, []alert{{`PolicyViolated rule="user"`, 1, at(4), at(10)}, {`PolicyViolated rule="readers"`, 1, at(14), at(20)}}},
	})
}

// awaitServed waits in real time, in which the real exporter looks at its lists.
func (s *story) awaitServed(line string) {
	rig.Eventually(s.t, line, func() bool { return strings.Contains(s.ask("/metrics", http.StatusOK), line) })
}

// check runs that command beside the exporter.
func (s *story) check(exitCode int, args ...string) string {
	cmd := rig.Isolated(s.exporter.dir, s.clock.program, append([]string{"check", "--storage.path=" + s.exporter.storage}, args...)...)
	cmd.Env = append(cmd.Env, "STORY_CLOCK="+s.clock.dir+"/clock")
	s.awaitWrites()
	out, _ := cmd.CombinedOutput()
	if got := cmd.ProcessState.ExitCode(); got != exitCode {
		s.t.Errorf("exit code %d, want %d:\n%s", got, exitCode, out)
	}
	return string(out)
}

func TestPrometheusFollowsAGrantToItsTicket(t *testing.T) {
	tellAllThroughTheBinary(t, map[string]alertCase{"from the alert to exit code 0, and a past date that still fails": {func(s *story) {
		const headings = "Ticket,User ID,Role,Workspace,From\n"
		s.set("collect.user_names", true)
		rig.WriteFile(s.t, s.exporter.dir, "tickets.csv", headings)
		s.enforce("- {name: approved, role: 1001, approval_files: tickets.csv}").until(2).hold(x, 1001, "a")
		s.until(6)
		rig.Contains(s.t, s.check(1), "FAIL approved: 1 violation")
		then := s.date(4)
		rig.WriteFile(s.t, s.exporter.dir, "tickets.csv", headings+"CHG-7,a,Reader,W0,"+s.date(5))
		s.awaitServed(`quickbi_policy_passed{rule="approved"} 1`)
		s.until(15)
		rig.Contains(s.t, s.check(0), "PASS approved", "allowed with no end: CHG-7")
		rig.Contains(s.t, s.check(1, "--at="+then), "FAIL approved: 1 violation", "It begins at")
		rig.Contains(s.t, s.ask("/policy?format=json&at="+then, http.StatusOK), `"result":"fail"`)
	}, []alert{{`PolicyViolated rule="approved"`, 1, at(2, 5), at(1, 14)}}}})
}

func TestPrometheusFollowsTwoTeamsToAFinishedReview(t *testing.T) {
	tellAllThroughTheBinary(t, map[string]alertCase{"from their workbooks to exit code 0": {func(s *story) {
		s.withTeams().set("collect.user_names", true)
		s.enforce("- {name: review, team: [finance, sales], review_files: '*.xlsx'}").until(2)
		finance, sales := s.ask("/review.xlsx?team=finance", http.StatusOK), s.ask("/review.xlsx?team=sales&lang=zh", http.StatusOK)
		rig.Decide(s.t, rig.WriteFile(s.t, s.exporter.dir, "finance.xlsx", finance), "")
		s.awaitServed(`quickbi_policy_entries{result="keep",rule="review"} 1`)
		s.until(35)
		rig.Contains(s.t, s.check(1), "UNKNOWN review: unfinished", "sales: 0 decided, 0 open, 0 missing")
		s.check(0, "--review=finance.xlsx")
		rig.Decide(s.t, rig.WriteFile(s.t, s.exporter.dir, "sales.xlsx", sales), "")
		s.hold(x, 1001, "newcomer")
		s.awaitServed(`quickbi_policy_passed{rule="review"} 1`)
		s.until(45)
		rig.Contains(s.t, s.check(0), "PASS review", "1 newer than the review")
	}, []alert{{`PolicyUnknown rule="review"`, 1, at(34), at(29, 44)}}}})
}

func TestPrometheusFollowsAReviewToItsEnd(t *testing.T) {
	tellAllThroughTheBinary(t, map[string]alertCase{"from the workbook to exit code 0": {func(s *story) {
		s.hold(x, 1001, "a", "b")
		s.hold(y, 1001, "c")
		s.addRole(7, y)
		s.set("collect.user_names", true)
		workbook := s.until(2).ask("/review.xlsx?lang=zh", http.StatusOK)
		rig.Decide(s.t, rig.WriteFile(s.t, s.exporter.dir, "review.xlsx", workbook), "1001")
		s.enforce("- {name: review, review_files: review.xlsx}").until(4)
		rig.Contains(s.t, s.check(1), "FAIL review: 3 violations", "Rows: 7 (still held: 3, undecided: 0, keep: 4).")
		s.hold(x, 1001)
		s.until(8).change(func(state *simulator.State) { state.Workspaces[y].RemoveRole(1001) })
		s.until(20)
		rig.Contains(s.t, s.check(0), "PASS review", "(nickname of a, Reader, W0): gone. Gone since ", " 00:04 UTC.", "(nickname of c, Reader, W1): gone. Gone since ", " 00:08 UTC.")
	}, []alert{{`PolicyViolated rule="review"`, 3, at(2, 7), at(1, 13)}}}})
}
