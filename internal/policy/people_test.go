package policy_test

import (
	"net/http"
	"regexp"
	"testing"

	"github.com/quickbiexporter/quickbi_exporter/collector"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
)

const leavers = "- {name: leavers, people_file: list}"

func TestRowsMatchPeople(t *testing.T) {
	onSite(t, office(), func(s site) {
		for list, want := range map[string]string{
			"user_id,name\nbob,张三":                             "fail; holds user_id bob",
			"user_id,name\nnobody,张三":                          "fail; holds name ann cy",
			"姓名\n张\n三丰":                                        "pass; not_found; not_found",
			"账号\n　ＢＯＢ@Example.com ":                            "fail; holds account bob",
			"Account\nmain:bob@example.com":                    "fail; holds account bob",
			"Work e-mail,Manager's name\nbob@example.com,Boss": "fail; holds email bob",
			"上级姓名,姓名（主管）,离职日期,姓名 Name\nBoss,Boss,2026-01-01,张三丰": "fail; holds name bob",
			"Employee,,Manager\nName,Team,Name\n李四,BI,Boss":      "pass; not_found",
			"离职名单\n\n序号;用户ID（必填）\n1;007\n\n序号;用户ID（必填）\n2;7":     "pass; gone user_id 007; not_found",
			"007\nbob@example.com\n张三丰":                          "fail; gone user_id 007; holds account bob; holds name bob",
			"name,email\n":                                       "pass",
			workbook(t, []string{"Notes", "Made by|HR"}, []string{"May", "|Leavers", "", "|No.|Email", "|1|bob@example.com"}, []string{"June", "姓名", "李四"}): "fail; holds email bob; not_found",
		} {
			s.use(leavers, files{"list": list})
			s.rows(want)
		}
	})
}

func TestAnAddressFindsARAMUserByItsFirstPart(t *testing.T) {
	onSite(t, office(), func(s site) {
		s.Sim.Script(func(call simulator.Call) (reply simulator.Reply) {
			if call.Operation == "QueryUserList" {
				reply.Body = `{"Success":true,"Result":{"TotalNum":1,"TotalPages":1,"Data":[{"UserId":"bob","AccountName":"zhangsf"}]}}`
			}
			return reply
		})
		s.use(leavers, files{"list": "邮箱,账号\nZhangSF@corp.example,\n,zhangsf@corp.onaliyun.com"})
		s.rows("fail; holds email bob; holds email bob")
	})
}

func TestALeaverIsFollowedUntilAllIsGone(t *testing.T) {
	onSite(t, office(), func(s site) {
		list := files{"list": "email,name\ncy@example.com,张三"}
		s.use(leavers, list)
		s.stands("fail [cy/1001/W1 cy/link/W1] []")
		s.ScrapeFor(5)
		s.setReaders(1)
		s.ScrapeFor(5)
		s.stands("fail [cy/link/W1] []")
		s.Sim.Update(func(state *simulator.State) { state.Works[0].Public = new(false) })
		s.rows("pass; gone email cy at 00:05")

		s.use(leavers, list) // Only the store knows her now, and tells her from her namesake.
		s.rows("pass; gone email cy at 00:05")
		s.Want("GET /metrics", http.StatusOK, `quickbi_policy_entries{result="gone",rule="leavers"} 1`)
	})
}

func TestAStoreWithoutNamesFindsAnID(t *testing.T) {
	onSite(t, office(), func(s site) {
		s.Settings.Changes.UserNames = false
		s.Want("POST /-/reload", http.StatusOK)
		s.ScrapeFor(2)
		s.setReaders(0)
		s.ScrapeFor(2)
		s.use(leavers, files{"list": "user_id\nbob\nnobody"})
		s.rows("pass; gone user_id at 00:02; not_found")
	})
}

func TestSomeoneWhoIsBackUnderANewIDIsFound(t *testing.T) {
	onSite(t, office(), func(s site) {
		s.use(leavers, files{"list": "user_id,account\nbob,bob2@example.com"})
		s.ScrapeFor(2)
		s.setReaders(0, "bob2")
		s.rows("fail; holds account bob bob2")
	})
}

func TestNoNamesakeIsBlamedWhileAccountsAreUnknown(t *testing.T) {
	onSite(t, office(), func(s site) {
		s.Forbid("QueryUserList")
		s.use(leavers, files{"list": "account,name\n007@example.com,张三"})
		s.rows("unknown; unknown")
	})
}

func TestAGrantInAnUnwatchedWorkspaceCounts(t *testing.T) {
	onSite(t, office(), func(s site) {
		s.Reconfigure(func(c *collector.Config) { c.Discovery.Exclude = regexp.MustCompile("W0") })
		s.use(leavers, files{"list": "bob\n007"})
		s.stands("fail [bob/1001/W0] []")
		s.rows("fail; holds user_id bob; unknown user_id 007")
		s.Want("GET /metrics", http.StatusOK, `{rule="leavers",workspace_id="w0",workspace_name="W0",workspace_team="finance"} 1`)
	})
}
