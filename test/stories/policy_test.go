package stories

import (
	"net/http"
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
		"once for each team, and through a restart and an outage": {func(s *story) {
			s.withTeams().enforce(readers).until(2)
			for n := range 4 {
				s.hold(n, 1001, "a", "b")
			}
			s.until(5).kill()
			s.until(8).exporter.downUntil(40)
			s.until(45).hold(x, 1001)
			s.until(55)
		}, []alert{
			{`PolicyViolated rule="readers", workspace_team="finance"`, 1, at(2, 30, 44), at(1, 50)},
			{`PolicyViolated rule="readers", workspace_team="sales"`, 1, at(2, 54), nil},
			{`PolicyViolated rule="readers", workspace_team=""`, 1, at(2, 54), nil}, {selector: "ExporterDown"},
		}},

		"while its list fails, also after a restart": {func(s *story) {
			s.hold(x, 1001, "a")
			s.enforce(readers).until(3).fail(members, forbidden)
			s.until(30).kill()
			s.until(60).hold(x, 1001)
			s.mend()
			s.until(75)
		}, []alert{{"PolicyViolated", 1, at(1, 29, 59), at(74)}, {selector: "SourceFailing"}}},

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

func TestPrometheusFollowsAReviewToItsEnd(t *testing.T) {
	tellAllThroughTheBinary(t, map[string]alertCase{"from the workbook to exit code 0": {func(s *story) {
		check := func(exitCode int) string {
			cmd := rig.Isolated(s.exporter.dir, s.clock.program, "check", "--storage.path="+s.exporter.storage)
			cmd.Env = append(cmd.Env, "STORY_CLOCK="+s.clock.dir+"/clock")
			s.awaitWrites()
			out, _ := cmd.CombinedOutput()
			if got := cmd.ProcessState.ExitCode(); got != exitCode {
				s.t.Errorf("exit code %d, want %d:\n%s", got, exitCode, out)
			}
			return string(out)
		}
		s.hold(x, 1001, "a", "b")
		s.hold(y, 1001, "c")
		s.addRole(7, y)
		s.set("collect.user_names", true)
		workbook := s.until(2).ask("/review.xlsx?lang=zh", http.StatusOK)
		rig.Decide(s.t, rig.WriteFile(s.t, s.exporter.dir, "review.xlsx", workbook), "1001")
		s.enforce("- {name: review, review_files: review.xlsx}").until(4)
		rig.Contains(s.t, check(1), "FAIL review: 3 violations", "Rows: 7 (still held: 3, undecided: 0, keep: 4).")
		s.hold(x, 1001)
		s.until(8).change(func(state *simulator.State) { state.Workspaces[y].RemoveRole(1001) })
		s.until(20)
		rig.Contains(s.t, check(0), "PASS review", "(nickname of a, Reader, W0): gone. Gone since ", " 00:04 UTC.", "(nickname of c, Reader, W1): gone. Gone since ", " 00:08 UTC.")
	}, []alert{{`PolicyViolated rule="review"`, 1, at(2, 7), at(1, 13)}}}})
}
