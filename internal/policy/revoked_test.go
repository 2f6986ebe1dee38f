package policy_test

import (
	"net/http"
	"testing"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
)

const reviews = "- {name: review, review_files: '*.xlsx'}"

func holders(rows ...string) []string {
	return append([]string{"Holders", "User ID|Role ID|Workspace ID|Decision"}, rows...)
}

func TestDecisions(t *testing.T) {
	onSite(t, office(), func(s site) {
		for want, workbooks := range map[string]files{
			"fail; holds ann; keep; undecided; undecided remove; undecided keep?": {
				"a.xlsx":   workbook(t, holders("ann|1001|W0| Revoke", "bob|1001|w0|保留", "cy|1001|w1|", "boss|25|w0|remove", "boss|25|w1|keep?", "|||")),
				"~$a.xlsx": "Excel's lock",
			},
			"fail; holds boss; holds cy": {"a.xlsx": workbook(t,
				[]string{"改过名的表", "第四季度", "我的列|审查结论|工作空间 ID|角色 ID|用户 ID", "x|撤销||111111111|boss", "合计"},
				[]string{"公开作品", "作品 ID|用户 ID|审查结论", "link|cy|撤销"}),
			},
			"fail; holds ann overruled; keep; holds ann; keep": {
				"a.xlsx": workbook(t, holders("ann|1001|w0|keep", "bob|1001|w0|")), "b.xlsx": workbook(t, holders("ann|1001|w0|revoke", "bob|1001|w0|keep")),
			},
			"fail; holds bob":                 {"a.xlsx": workbook(t, holders(access.DigestOf("bob").StandIn()+"|1001|w0|revoke"))},
			"pass; gone cy; gone cy; gone cy": {"a.xlsx": workbook(t, holders("cy|1001|w0|revoke", "cy|7|w0|revoke", "cy|7|deleted|revoke"))},
			"unknown; unknown cy":             {"a.xlsx": workbook(t, holders("cy|1001||revoke"))},
			"unknown; unknown other": {
				"a.xlsx": workbook(t, []string{"Summary", "Quick BI access review|Value", "Organization|another"}, holders("other|25|w7|revoke")),
			},
		} {
			s.use(reviews, workbooks)
			s.rows(want)
		}
	})
}

func TestEachRevokedGrantSaysWhenItEnded(t *testing.T) {
	onSite(t, office(), func(s site) {
		s.use(reviews, files{"a.xlsx": workbook(t, holders("ann|1001|w0|revoke", "cy|1001|w1|revoke"), []string{"Works", "Work ID|Decision", "link|revoke"})})
		s.ScrapeFor(3)
		s.setReaders(0, "bob")
		s.ScrapeFor(3)
		s.rows("fail; gone ann at 00:03; holds cy; holds cy")
		s.Sim.Update(func(state *simulator.State) { state.Workspaces[1].RemoveRole(1001) })
		s.ScrapeFor(3)
		s.Sim.Update(func(state *simulator.State) { state.Works[0].Public = new(false) })
		s.ScrapeFor(3)
		s.rows("pass; gone ann at 00:03; gone cy at 00:06; gone at 00:09")
		s.Want("GET /metrics", http.StatusOK, `quickbi_policy_entries{result="gone",rule="review"} 3`, `quickbi_policy_passed{rule="review"} 1`)

		s.Forbid("w0") // The member list still tells.
		s.rows("pass; gone ann at 00:03; gone cy at 00:06; gone at 00:09")
		s.Forbid("ListWorkspaceRoleUsers")
		s.rows("unknown; unknown ann; gone cy at 00:06; gone at 00:09")
	})
}
