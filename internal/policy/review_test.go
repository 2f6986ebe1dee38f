package policy_test

import (
	"fmt"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
)

const reviews = "- {name: review, review_files: '*.xlsx'}"

func holders(rows ...string) []string {
	return append([]string{"Holders", "User ID|Role ID|Workspace ID|Decision"}, rows...)
}

// decided checks the first rule's result, and the entries of its rows.
func (s site) decided(want string) {
	s.t.Helper()
	v := s.verdicts("")[0]
	got := v.Result
	for _, e := range v.Entries {
		if e.Row > 0 {
			got += "; " + e.String()
		}
	}
	if got != want {
		s.t.Errorf("got  %s\nwant %s", got, want)
	}
}

func TestDecisions(t *testing.T) {
	org := office()
	org.Workspaces[0].Roles[1].Users = append(org.Workspaces[0].Roles[1].Users, "1355629959814567")
	onSite(t, org, func(s site) {
		for want, workbooks := range map[string]files{
			"fail; holds ann; keep bob; undecided cy; undecided remove boss; undecided keep? boss": {
				"a.xlsx":   workbook(t, holders("ann|1001|W0| Revoke", "bob|1001|w0|保留", "cy|1001|w1|", "boss|25|w0|remove", "boss|25|w1|keep?", "|||")),
				"~$a.xlsx": "Excel's lock",
			},
			"fail; holds boss; holds cy": {"a.xlsx": workbook(t,
				[]string{"改过名的表", "第四季度", "我的列|审查结论|工作空间 ID|角色 ID|用户 ID", "x|撤销||111111111|boss", "合计"},
				[]string{"公开作品", "作品 ID|用户 ID|审查结论", "link|cy|撤销"}),
			},
			"fail; holds ann overruled; keep bob; holds ann; keep bob": {
				"a.xlsx": workbook(t, holders("ann|1001|w0|keep", "bob|1001|w0|")), "b.xlsx": workbook(t, holders("ann|1001|w0|revoke", "bob|1001|w0|keep")),
			},
			"fail; holds bob":                    {"a.xlsx": workbook(t, holders(access.DigestOf("bob").StandIn()+"|1001|w0|revoke"))},
			"unknown; gone cy; gone cy; gone cy": {"a.xlsx": workbook(t, holders("cy|1001|w0|revoke", "cy|7|w0|revoke", "cy|7|deleted|revoke"))},
			"unknown; unknown cy; unknown 1355629959814560; unknown BOB; unknown bob@example.com": {
				"a.xlsx": workbook(t, holders("cy|1001||revoke", "1355629959814560|1001|w0|revoke", "BOB|1001|w0|revoke", "bob@example.com|1001|w0|revoke")),
			},
			"unknown; unknown other": {
				"a.xlsx": workbook(t, []string{"Summary", "Quick BI access review|Value", "Organization|another"}, holders("other|25|w7|revoke")),
			},
		} {
			s.use(reviews, workbooks)
			s.decided(want)
		}
	})
}

// download returns the exporter's workbook, in which edit has been through the rows to decide. It returns a decision, or "delete".
func (s site) download(query string, edit func(row string) string) string {
	s.Do("GET /metrics")
	file, err := excelize.OpenReader(s.Do("GET /review.xlsx" + query).Body)
	check(s.t, err)
	for _, sheet := range []string{"Holders", "Public works"} {
		rows, err := file.GetRows(sheet)
		check(s.t, err)
		for n := len(rows); n > 1; n-- {
			cell, err := excelize.CoordinatesToCellName(slices.Index(rows[0], "Decision")+1, n)
			check(s.t, err)
			if decision := edit(strings.Join(rows[n-1], "|")); decision == "delete" {
				check(s.t, file.RemoveRow(sheet, n))
			} else {
				check(s.t, file.SetCellStr(sheet, cell, decision))
			}
		}
	}
	data, err := file.WriteToBuffer()
	check(s.t, err)
	return data.String()
}

// keepAllBut decides otherwise on the rows that match an expression.
func keepAllBut(expression, decision string) func(string) string {
	return func(row string) string {
		if regexp.MustCompile(expression).MatchString(row) {
			return decision
		}
		return "keep"
	}
}

func keepAll(string) string { return "keep" }

// progresses checks the first rule's result, and for each team how many are decided, open, missing, in no workbook and newer.
func (s site) progresses(want string) {
	s.t.Helper()
	if v := s.verdicts("")[0]; fmt.Sprint(v.Result, " ", v.Progress) != want {
		s.t.Errorf("got  %s %v\nwant %s", v.Result, v.Progress, want)
	}
}

func TestEachRevokedGrantSaysWhenItEnded(t *testing.T) {
	onSite(t, office(), func(s site) {
		s.use(reviews, files{"a.xlsx": s.download("", keepAllBut(`\|(ann|cy)(\||$)`, "revoke"))})
		ends := func(want string) {
			t.Helper()
			v := s.verdicts("")[0]
			if got := fmt.Sprint(v.Result, slices.DeleteFunc(v.Entries, func(e entry) bool { return e.Result == "keep" })); got != want {
				t.Errorf("got  %s\nwant %s", got, want)
			}
		}
		s.ScrapeFor(3)
		s.setReaders(0, "bob")
		s.ScrapeFor(3)
		ends("fail[gone ann at 00:03 holds cy holds cy]")
		s.Sim.Update(func(state *simulator.State) { state.Workspaces[1].RemoveRole(1001) })
		s.ScrapeFor(3)
		s.Sim.Update(func(state *simulator.State) { state.Works[0].Public = new(false) })
		s.ScrapeFor(3)
		ends("pass[gone ann at 00:03 gone cy at 00:06 gone at 00:09]")
		s.Want("GET /metrics", http.StatusOK, `quickbi_policy_entries{result="gone",rule="review"} 3`, `quickbi_policy_passed{rule="review"} 1`)
		s.Forbid("ListWorkspaceRoleUsers")
		ends("unknown[unknown ann gone cy at 00:06 gone at 00:09]")
	})
}

func TestAReviewIsFinishedOnlyIfItIsWhole(t *testing.T) {
	onSite(t, office(), func(s site) {
		s.ScrapeFor(2)
		whole, finance := s.download("", keepAll), s.download("?team=finance", keepAll)
		lacksBob := s.download("", keepAllBut("bob", "delete"))
		for want, workbooks := range map[string]files{
			"pass [{ 4 0 0 0 0} {finance 3 0 0 0 0}]":    {"a.xlsx": whole},
			"unknown [{ 4 0 0 0 0} {finance 2 0 1 0 0}]": {"a.xlsx": lacksBob},
			"unknown [{ 4 0 0 0 0} {finance 2 1 0 0 0}]": {"a.xlsx": s.download("", keepAllBut("bob", "Revoked"))},
			"unknown [{ 0 0 0 4 0} {finance 3 0 0 0 0}]": {"finance.xlsx": finance},
		} {
			s.use(reviews, workbooks)
			s.progresses(want)
		}
		s.use("- {name: a, team: finance, review_files: a.xlsx}", files{"a.xlsx": finance})
		s.progresses("pass [{finance 3 0 0 0 0}]")

		s.ScrapeFor(2)
		s.setReaders(0, "ann", "bob", "newcomer")
		s.use(reviews, files{"a.xlsx": whole})
		s.progresses("pass [{ 4 0 0 0 0} {finance 3 0 0 0 1}]")

		s.use("- {name: a, role: 25}", nil)
		time.Sleep(90 * 24 * time.Hour)
		s.use(reviews, files{"q1.xlsx": whole, "q2.xlsx": s.download("", func(string) string { return "" })})
		s.progresses("unknown [{ 0 4 0 0 0} {finance 0 4 0 0 0}]")
		s.Want("GET /metrics", http.StatusOK, `passed{rule="review"} 0`)
		s.Want("GET /policy", http.StatusOK, "unfinished", "张三丰 (bob@example.com): <a")
		s.use(reviews, files{"q1.xlsx": whole, "q2-finance.xlsx": s.download("?team=finance", keepAll)})
		s.progresses("unknown [{ 0 0 0 4 0} {finance 4 0 0 0 0}]")
	})
}

func TestANarrowedReviewWaitsForTheRoleList(t *testing.T) {
	org := office()
	org.Workspaces[0].Roles[1].Grants = []simulator.Grant{simulator.Allow("datasource", "edit")}
	onSite(t, org, func(s site) {
		s.use("- {name: a, privileged: true, review_files: a.xlsx}", files{"a.xlsx": s.download("", keepAllBut("bob", "revoke"))})
		s.stands("fail [bob/1001/W0] []")
		s.Forbid("w0")
		s.Restart()
		s.stands("unknown [] []")
	})
}

func TestAReviewAtADate(t *testing.T) {
	onSite(t, office(), func(s site) {
		s.ScrapeFor(3)
		s.use(reviews+"\n- {name: leavers, people_file: list}", files{"a.xlsx": s.download("", keepAllBut("bob", "revoke")), "list": "Email\nbob@example.com"})
		s.ScrapeFor(3)
		s.setReaders(0, "ann")
		s.ScrapeFor(5)
		for at, want := range map[string]string{"00:01": "unknown fail", "00:04": "fail fail", "00:09": "pass pass"} {
			if v := s.verdicts("&at=2000-01-01T" + at); v[0].Result+" "+v[1].Result != want {
				t.Errorf("at %s: %+v", at, v)
			}
		}
	})
}
