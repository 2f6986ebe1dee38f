package binary

import (
	"errors"
	"net/http"
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/xuri/excelize/v2"

	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator/simtest"
	"github.com/quickbiexporter/quickbi_exporter/test/rig"
)

func TestCheckOfLeaversNeedsNoCollectorPolicyOrStore(t *testing.T) {
	t.Parallel()
	s := rig.NewSite(t, simulator.Demo(), rig.DiscoverAll+rig.Quickly)
	rig.WriteFile(t, s.Dir, "leavers.csv", "Name\nReport author 07\n\x1b[2Jnobody\n")
	rig.Contains(t, rig.First(s.Run(1, "check", "--people=leavers.csv")), "FAIL people: 3 violations", "by name.",
		`holds "Report publisher" (role 40117) in workspace "Marketing"`, `owns the public work "Campaign results"`, `row 3 (\u001b[2Jnobody): not found.`)

	// An organization with no works at all.
	s = rig.NewSite(t, rig.SmallOrganization(), rig.DiscoverAll+rig.Quickly)
	rig.WriteFile(t, s.Dir, "leavers.csv", "nobody")
	rig.Contains(t, rig.First(s.Run(2, "check", "--people=leavers.csv")), "has no heading that is known")
	rig.WriteFile(t, s.Dir, "leavers.csv", "Name\nM\xfcller")
	s.Run(2, "check", "--people=leavers.csv")
	s.Run(0, "check", "--people=leavers.csv", "--encoding=windows-1252")
	rig.WriteFile(t, s.Dir, "leavers.csv", "Name\nnobody")
	rig.Contains(t, rig.First(s.Run(0, "check", "--people=leavers.csv")), "PASS people", "Not collected: Public works")
	s.Script(simtest.For("ListWorkspaceRoleUsers", simulator.Reply{Code: "Access.Forbidden"}))
	stdout, stderr := s.Run(2, "check", "--people=leavers.csv")
	rig.Contains(t, stdout, "UNKNOWN people", "Not checked: Member lists: failing with Access.Forbidden")
	rig.Contains(t, stderr, "it cannot be told whether the rule people holds")
}

func TestCheckRefusesBeforeItPolls(t *testing.T) {
	t.Parallel()
	s := rig.NewSite(t, rig.SmallOrganization(), rig.DiscoverAll)
	rig.WriteFile(t, s.Dir, "policy.yml", "{version: 1, rules: [{name: People, role: 25}]}")
	rig.WriteFile(t, s.Dir, "newer.yml", "{version: 2, things: []}")
	for args, want := range map[string]string{
		"": "nothing to check", "--policy=": "--policy: no file", "--people=": "the rule people: ", "--review=none.xlsx": "the rule review: open none.xlsx",
		"--people=policy.yml --encoding=klingon": "--encoding: not the name", "--policy=policy.yml --at=2020-01-01": "need the exporter's store",
		"--policy=newer.yml": "2 is newer than this program reads", "--policy=policy.yml --people=policy.yml": "the policy has a rule of this name",
	} {
		_, stderr := s.Run(2, append([]string{"check"}, strings.Fields(args)...)...)
		rig.Contains(t, stderr, want)
	}
	if calls := s.Counts().Calls; calls > 0 {
		t.Errorf("%d calls", calls)
	}
}

func TestAnUndecidedReviewExitsWith1(t *testing.T) {
	t.Parallel()
	s := rig.NewSite(t, simulator.Demo(), rig.DiscoverAll+rig.Quickly+rig.CollectAll)
	s.Run(0, "report", "--output=review.xlsx")
	rig.Contains(t, rig.First(s.Run(1, "check", "--review=review.xlsx")), "UNKNOWN review: unfinished", "490 more rows are undecided", "Undecided: 500 rows.")
	rig.Decide(t, s.Dir+"/review.xlsx", "")
	rig.Contains(t, rig.First(s.Run(0, "check", "--review=*.xlsx")), "Rows: 500 (undecided: 0, keep: 500).")

	// With no store, the workbook's own count of rows tells a newer grant from a deleted row.
	s.Update(func(s *simulator.State) {
		s.Workspaces[0].Role(40203).Users = append(s.Workspaces[0].Role(40203).Users, "newcomer")
	})
	rig.Contains(t, rig.First(s.Run(0, "check", "--review=review.xlsx")), "1 newer than the review")
	file, err := excelize.OpenFile(s.Dir + "/review.xlsx")
	rig.Check(t, err)
	rig.Check(t, errors.Join(file.RemoveRow("Holders", 2), file.Save(), file.Close()))
	rig.Contains(t, rig.First(s.Run(1, "check", "--review=review.xlsx")), "review.xlsx, no row: missing.")
}

func TestCheckAndThePageGiveTheSameJSON(t *testing.T) {
	t.Parallel()
	const collect = "collect: {members: true, organization_roles: true, users: true, public_works: true, user_names: true}\n"
	s := rig.NewSite(t, simulator.Demo(), rig.DiscoverAll+rig.Quickly+collect+"teams: [{name: finance, workspaces: Finance}]\npolicy_file: rules/policy.yml")
	rig.Check(t, os.CopyFS(s.Dir+"/rules", os.DirFS("../internal/policy/testdata/version1")))
	exporter := s.Serve()
	exporter.Get(t, "/metrics")
	times := regexp.MustCompile(`"(at|last_login)": ?"[^"]*"`)
	page, command := exporter.Get(t, "/policy?format=json"), rig.First(s.Run(1, "check", "--format=json"))
	if times.ReplaceAllString(page, "") != times.ReplaceAllString(command, "") {
		t.Errorf("the page:\n%s\nthe command:\n%s", page, command)
	}
	rig.Contains(t, page, `"reason":"CHG-1042","until":"2999-01-31T23:59:59Z"`, `{"file":"leavers.csv","row":3,"result":"not_found"`, `"decision":"待定"`)

	s.Run(0, "report", "--output=review.xlsx")
	if !testing.Short() {
		rig.Contains(t, rig.ReadWorkbook(t, s.Dir+"/review.xlsx"), "Policy", "three-administrators", "allowed until 2999-01-31 23:59 UTC: CHG-1042", "Reviewer", "Decided on")
	}
}

func TestABrokenListFailsOnlyTheCheckOfTheConfiguration(t *testing.T) {
	t.Parallel()
	s := rig.NewSite(t, rig.SmallOrganization(), rig.DiscoverAll+rig.Quickly+rig.CollectAll+"policy_file: policy.yml")
	rig.WriteFile(t, s.Dir, "policy.yml", "{version: 1, rules: [{name: review, review_files: 'team-*.csv'}, {name: other, role: 25}]}")
	rig.WriteFile(t, s.Dir, "team-a.csv", "User ID,Role ID,Workspace ID,Decision\n"+simulator.UserID(0)+",111111111,,revoke")
	exporter := s.Serve("--web.enable-lifecycle")
	const violated = `quickbi_policy_violations{rule="review",workspace_id="",workspace_name="",workspace_team=""} 1`
	rig.Contains(t, exporter.Get(t, "/metrics"), violated)

	rig.WriteFile(t, s.Dir, "team-a.csv", "")
	rig.Send(t, http.DefaultClient, http.MethodPost, "http://"+exporter.Address+"/-/reload")
	rig.Contains(t, exporter.Get(t, "/metrics"), violated, "quickbi_exporter_config_last_reload_successful 1")
	_, stderr := s.Run(1, "--config.check")
	rig.Contains(t, stderr, "the rule review: team-a.csv: the file is empty")
	rig.Contains(t, rig.First(s.Run(1, "check")), "UNKNOWN review", "FAIL other")
}

func TestCheckClearsNobodyOnRoleListsThatLackRoles(t *testing.T) {
	org := rig.SmallOrganization()
	org.Workspaces[0].Roles = append(org.Workspaces[0].Roles, simulator.Role{ID: 26, System: true}.HeldBy(1, 1), simulator.Role{ID: 7}.HeldBy(2, 1))
	s := rig.NewSite(t, org, rig.DiscoverAll+rig.Quickly)
	check := func(exitCode, user int) string {
		return rig.First(s.Run(exitCode, "check", "--people="+rig.WriteFile(t, s.Dir, "leavers.csv", "User ID\n"+simulator.UserID(user))))
	}
	s.Script(func(call simulator.Call) simulator.Reply {
		if strings.HasSuffix(call.Operation, "Roles") {
			return simulator.Reply{Result: []simulator.Role{{ID: 1001}}}
		}
		return simulator.Reply{}
	})
	rig.Contains(t, check(1, 0), `"Workspace administrator" (role 25)`, `"Organization administrator" (role 111111111)`)
	rig.Contains(t, check(1, 1), "(role 26)")

	s.Script(simtest.For(simulator.WorkspaceID(0), simulator.Reply{Result: []simulator.Role{}}))
	rig.Contains(t, check(2, 2), "replies that cannot be true")
}

// The fixtures must never change: users have files like them.
func TestTheWorkbooksOfReleasesCanBeChecked(t *testing.T) {
	s := rig.NewSite(t, simulator.Demo(), rig.DiscoverAll+rig.Quickly+rig.CollectAll)
	for _, release := range []string{"0.3.0", "0.4.0", "0.5.0"} {
		for _, language := range []string{"en", "zh"} {
			path := rig.WriteFile(t, s.Dir, "review.xlsx", rig.ReadFile(t, "testdata/workbooks/"+release+"-"+language+".xlsx"))
			rig.Decide(t, path, "40203")
			rig.Contains(t, rig.First(s.Run(1, "check", "--review=review.xlsx")), "FAIL review: 2 violations", `holds "External auditor"`, "keep: 498",
				"does not say how many rows it should have")
		}
	}
}
