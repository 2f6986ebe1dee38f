package policy_test

import (
	"errors"
	"net/http"
	"os"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/collector"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
)

const leavers = "- {name: leavers, people_file: list}"

func TestRowsMatchPeople(t *testing.T) {
	onSite(t, office(), func(s site) {
		for list, want := range map[string]string{
			"user_id,name\nbob,张三":                             "fail; holds user_id bob",
			"user_id,name\nnobody,张三":                          "unknown; possible ann cy",
			"姓名\n张\n三丰":                                        "pass; not_found; not_found",
			"账号\n　ＢＯＢ@Example.com ":                            "fail; holds account bob",
			"Account\nmain:bob@example.com":                    "fail; holds account bob",
			"Work e-mail,Manager's name\nbob@example.com,Boss": "fail; holds email bob",
			"上级姓名,姓名（主管）,离职日期,姓名 Name\nBoss,Boss,2026-01-01,张三丰": "fail; holds name bob",
			"Employee,,Manager\nName,Team,Name\n李四,BI,Boss":      "pass; not_found",
			"离职名单\n\n序号;用户ID（必填）\n1;007\n\n序号;用户ID（必填）\n2;7":     "pass; gone user_id 007; not_found",
			"007\nbob@example.com\n张三丰":                          "fail; gone user_id 007; holds account bob; holds name bob",
			"name,email\n":                                       "pass",
			workbook(t, []string{"Notes", "Made by|HR"}, []string{"May", "|Leavers", "", "|No.|Email", "|1|bob@example.com"}, []string{"June", "姓名", "李四"}): "fail; not_found; holds email bob; not_found",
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
		s.rows("fail; holds user_id bob bob2")
	})
}

func TestNoNamesakeIsBlamedWhileAccountsAreUnknown(t *testing.T) {
	onSite(t, office(), func(s site) {
		s.Forbid("QueryUserList")
		s.use(leavers, files{"list": "account,name\n007@example.com,张三"})
		s.rows("unknown; possible ann cy")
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

func TestAListIsPickedUpWithoutAReload(t *testing.T) {
	const served = `violations{rule="leavers",workspace_id="w0"`
	onSite(t, office(), func(s site) {
		s.use("- {name: leavers, people_file: '*.csv'}\n- {name: other, user: '007'}", files{"may.csv": "user_id\n007"})
		s.stands("pass [] []")
		s.put("june.csv", "user_id\nbob")
		time.Sleep(30 * time.Second)
		s.stands("fail [bob/1001/W0] []")

		for _, spoil := range []func(){
			func() { s.put("june.csv", `{"error": "token expired"}`) },
			func() { check(t, errors.Join(os.Remove(s.loader.Dir+"/may.csv"), os.Remove(s.loader.Dir+"/june.csv"))) },
		} {
			spoil()
			time.Sleep(30 * time.Second)
			s.Want("GET /metrics", http.StatusOK, served, `complete{rule="leavers"} 0`, `passed{rule="other"} 1`)
		}

		for n := range 10 { // Half of a list is not taken for the whole.
			s.put("june.csv", "user_id\n"+strings.Repeat("007\n", n))
			time.Sleep(7 * time.Second)
			s.Want("GET /metrics", http.StatusOK, `passed{rule="leavers"} 0`)
		}
		time.Sleep(30 * time.Second)
		s.stands("pass [] []")
	})
}

func TestAMissingListStopsNothingElse(t *testing.T) {
	onSite(t, office(), func(s site) {
		s.use(leavers+"\n- {name: other, user: bob}", nil)
		s.Restart()
		s.Want("GET /metrics", http.StatusOK, `passed{rule="leavers"} 0`, `ready{rule="leavers"} 0`, `violations{rule="other"`, `ready{rule="other"} 1`)
		s.Want("GET /policy", http.StatusOK, "no such file or directory; put the file there")
		s.put("list", "user_id\n007")
		time.Sleep(30 * time.Second)
		s.stands("pass [] []")
	})
}

func TestEachResultOfARowIsSettled(t *testing.T) {
	onSite(t, office(), func(s site) {
		for _, tt := range [][3]string{
			{"", "姓名,邮箱\n张三丰,zsf@corp.example", "unknown; possible bob"},
			{"namesakes: BOB@example.com", "姓名,邮箱\n张三丰,zsf@corp.example", "pass; not_found"},
			{"namesakes: bob@example.com", "姓名\n张三丰", "fail; holds name bob"},
			{"", "Name,Buddy\n李四,张三丰", "unknown; possible bob"},
			{"ignore_columns: buddy", "Name,Buddy\n李四,张三丰", "pass; not_found"},
			{"except: {user: bob, reason: x}", "姓名\n张三丰", "pass; excepted name bob"},
			{"", "姓名,离职日期\n张三丰,2000-01-01\n张三丰,2/1/2000", "pass; not_yet name bob; not_yet name bob"},
			{"", "姓名,离职日期\n张三丰,1999-12-31", "fail; holds name bob"},
			{"", "姓名,离职日期\n张三丰,9999-12-31", "fail; holds name bob"},
			{"", "姓名,部门\n#N/A,财务部\n合计,1", "unknown; unknown"},
			{"", "Country,Capital\nFrance,Paris", "unknown; not_found; not_found"},
			{"encoding: gbk", "\xd0\xd5\xc3\xfb\n\xd5\xc5\xc8\xfd\xb7\xe1", "fail; holds name bob"},
			{"", "\xd0\xd5\xc3\xfb\n\xd5\xc5\xc8\xfd\xb7\xe1", "unknown"},
		} {
			s.use("- {name: a, people_file: list, "+tt[0]+"}", files{"list": tt[1]})
			s.rows(tt[2])
		}
		s.use(leavers, files{"list": "姓名,离职日期\n张三丰,2000-01-01"})
		s.Want("GET /metrics", http.StatusOK, `passed{rule="leavers"} 1`)
		s.Want("GET /policy", http.StatusOK, "Sure matches: A 姓名. Also searched: B 离职日期.", "Cell A2 matches 张三丰")
		time.Sleep(24 * time.Hour)
		s.Want("GET /metrics", http.StatusOK, `passed{rule="leavers"} 0`)
	})
}
