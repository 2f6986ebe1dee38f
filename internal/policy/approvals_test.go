package policy_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"
)

const approved = "- {name: a, role: 1001, workspace: W0, approval_files: '*.*s*'}"

func TestATicketApprovesOnlyOnASureMatch(t *testing.T) {
	const headings = "Ticket,Account,Name,Role,Workspace,From,Until,Status\nT-0,ann@example.com,,1001,w0\n"
	onSite(t, office(), func(s site) {
		for row, why := range map[string]string{
			"T-1,bob@example.com,,1001,w0":                        "",
			"T-1,,张三丰,reader,W0,2000-01-01,2000-01-01,Approved":   "",
			"#T-1,bob@example.com,,1001.0,w0":                     "",
			",bob@example.com,,1001,w0":                           "no ticket",
			"T-1,bob@example.com,,,w0":                            "no role",
			"T-1,bob@example.com,,Read,w0":                        "No role has",
			"T-1,bob@example.com,,1001,":                          "An empty Workspace is the organization",
			"T-1,bob@example.com,,1001,W":                         "No workspace has",
			"T-1,bob@example.com,,1001,w1":                        "No list shows that grant",
			"T-1,bob,,1001,w0":                                    "Nobody is surely meant",
			"T-1,,张三,1001,w0":                                     "Several people",
			"T-1,bob@example.com,,1001,w0,2000-01-02":             "It begins at",
			"T-1,bob@example.com,,1001,w0,,1999-12-31":            "It ended at",
			"T-1,bob@example.com,,1001,w0,,soon":                  "cannot be read",
			"T-1,bob@example.com,,1001,w0,,,已驳回":                  "not approved",
			"T-1,bob@example.com,,1001,w0,,,Approved,by someone?": "not under their headings",
		} {
			s.use(approved, files{"tickets.csv": headings + row})
			if why == "" {
				s.stands("pass [] [ann/1001/W0 bob/1001/W0]")
				s.Want("GET /policy?format=json", http.StatusOK, `T-1"`)
				continue
			}
			s.stands("fail [bob/1001/W0] [ann/1001/W0]")
			s.Want("GET /policy", http.StatusOK, "tickets.csv, row 3", why)
		}
	})
}

func TestTicketsThatCannotBeReadRaiseNoViolation(t *testing.T) {
	onSite(t, office(), func(s site) {
		s.use(approved, files{"tickets.csv": "单号,账号,角色\nT-1,ann@example.com,1001"})
		s.stands("unknown [] []")
		s.Want("GET /policy", http.StatusOK, "tickets.csv: row 1: tickets need the columns")
		s.put("tickets.csv", "单号,账号,角色,工作空间\nT-1,ann@example.com,1001,W0")
		time.Sleep(30 * time.Second)
		s.stands("fail [bob/1001/W0] [ann/1001/W0]")
	})
}

func TestKeepApprovesOnlyTheGrantThatWasReviewed(t *testing.T) {
	onSite(t, office(), func(s site) {
		s.use(approved, files{"review.xlsx": s.download("", keepAll)})
		s.stands("pass [] [ann/1001/W0 bob/1001/W0]")
		s.setReaders(0, "ann")
		s.ScrapeFor(5)
		s.setReaders(0, "ann", "bob")
		s.stands("fail [bob/1001/W0] [ann/1001/W0]")
		s.Want("GET /policy", http.StatusOK, "after the workbook was written")
	})
}

func TestRulesAtADate(t *testing.T) {
	onSite(t, office(), func(s site) {
		s.use(approved+"\n- {name: b, user: cy, except: {user: cy, reason: x, until: '2000-01-01 00:07'}}\n- {name: c, state: dormant}\n- {name: d, state: inactive}", files{
			"tickets.csv": "Ticket,User ID,Role,Workspace,From\nT-1,bob,1001,w0,2000-01-01 00:07",
		})
		s.ScrapeFor(4)
		s.setReaders(0, "bob")
		s.ScrapeFor(10)
		for at, want := range map[string]string{
			"00:02": "fail[ann/1001/W0 bob/1001/W0] pass[] unknown[] pass[] ",
			"00:05": "fail[bob/1001/W0] pass[] unknown[] pass[] ",
			"00:10": "pass[] fail[cy/1001/W1] unknown[] pass[] ",
		} {
			got := ""
			for _, v := range s.verdicts("&at=2000-01-01T" + at) {
				got += fmt.Sprint(v.Result, v.Violations, " ")
			}
			if got != want {
				t.Errorf("at %s:\ngot  %s\nwant %s", at, got, want)
			}
		}
		s.Want("GET /policy?at=2000-01-01T00:02", http.StatusOK, "Logins are not recorded, so it is not known")
		file, err := excelize.OpenReader(s.Do("GET /review.xlsx?at=2000-01-01T00:05").Body)
		check(t, err)
		if rows, _ := file.GetRows("Policy"); !strings.Contains(fmt.Sprint(rows), "[a violation 张三丰 bob@example.com bob Reader") {
			t.Errorf("the sheet has %v", rows)
		}
	})
}
