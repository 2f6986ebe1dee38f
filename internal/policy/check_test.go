package policy_test

import (
	"cmp"
	"fmt"
	"html"
	"net/http"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/collector"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator/simtest"
)

func TestRules(t *testing.T) {
	onSite(t, office(), func(s site) {
		for filters, want := range map[string]string{
			"team: finance, role_type: custom":         "fail [ann/1001/W0 bob/1001/W0] []",
			"account: '(ANN|cy)@.*', privileged: true": "pass [] []",
			"account: an":              "unknown [] []",
			"account: 'ext-.*'":        "pass [] []",
			"account: 007@example.com": "pass [] []",
			"account: [a1.*, a2.*, a3.*, a4.*, a5.*, a6.*, a7.*, a8.*, a9.*, 'a|b', BOB@.*, cy@example.com]": "fail [cy/1001/W1 bob/1001/W0] []",
			"user: anne": "unknown [] []",
			"user: ANN":  "fail [ann/1001/W0] []",
			"role: 25, workspace: W1, also_holds: {role: 111111111}":                 "fail [boss/25/W1] []",
			"role: 25, workspace: W1, also_holds: {privileged: true, workspace: W1}": "fail [boss/25/W1] []",
			"role: 25, also_holds: {role_type: custom}":                              "pass [] []",
			"role: 25, also_holds: {role: 7}":                                        "unknown [] []",
			"user: boss, permission: [subscription, 'cube:use']":                     "fail [boss/25/W0 boss/25/W1 boss/111111111/] []",
			"role: 1001, max_holders: 1":                                             "fail [ann/1001/W0 bob/1001/W0] []",
			"role: 1001, max_holders: 2":                                             "pass [] []",
			"role: 1001, max_holders: 1, except: {user: ann, reason: x}":             "pass [] [ann/1001/W0]",
			"role: 1001, except: {team: finance, reason: x}":                         "fail [cy/1001/W1] [ann/1001/W0 bob/1001/W0]",
			"role: 7":                                "unknown [] []",
			"workspace: W9":                          "unknown [] []",
			"permission: cubes":                      "unknown [] []",
			"workspace: [W9, W1], role_type: custom": "fail [cy/1001/W1] []",
		} {
			s.use("- {name: a, "+filters+"}", nil)
			s.stands(want)
		}
	})
}

func TestTimeAloneEndsAnExceptionAndMakesSomeoneDormant(t *testing.T) {
	org := office()
	org.Users["cy"] = simulator.User{LastLogin: time.Date(1999, 10, 6, 0, 0, 0, 0, time.UTC)}
	onSite(t, org, func(s site) {
		s.Reconfigure(func(c *collector.Config) { c.TTL, c.UsersRefreshInterval = 1000*time.Hour, 1000*time.Hour })
		s.use("- {name: a, user: ann, except: {user: ann, reason: x, until: 2000-01-02}}\n- {name: b, state: dormant}", nil)
		for _, passes := range []string{"11", "11", "01", "00"} {
			s.Want("GET /metrics", http.StatusOK, `passed{rule="a"} `+passes[:1], `passed{rule="b"} `+passes[1:])
			time.Sleep(24 * time.Hour)
		}
		s.Want("GET /policy", http.StatusOK, "The exception “x” of the rule a has ended.")
	})
}

func TestAFailingListKeepsWhatItLastShowed(t *testing.T) {
	const served = `quickbi_policy_violations{rule="a",workspace_id="w0",workspace_name="W0",workspace_team="finance"} 1`
	for operation, filters := range map[string]string{
		"ListWorkspaceRoleUsers": "user: bob, role: 1001", "QueryUserList": "account: bob@.*",
	} {
		onSite(t, office(), func(s site) {
			s.use("- {name: a, "+filters+"}", nil)
			s.stands("fail [bob/1001/W0] []")
			s.Forbid(operation)
			s.ScrapeFor(30)
			if s.verdicts("")[0].Result == "pass" {
				t.Errorf("%s: it passes", operation)
			}
			s.Want("GET /metrics", http.StatusOK, served, `passed{rule="a"} 0`, `complete{rule="a"} 0`)
			s.setReaders(0)
			s.Sim.Script(nil)
			s.ScrapeFor(10)
			s.stands("pass [] []")
			if strings.Contains(s.Do("GET /metrics").Body.String(), "quickbi_policy_violations") {
				t.Errorf("%s: it is still served", operation)
			}
		})
	}
}

func TestAnEmptyRoleListEndsNoViolation(t *testing.T) {
	for operation, filters := range map[string]string{
		"ListWorkspaceRoles":    "user: cy, role: 1001",
		"ListOrganizationRoles": "user: boss, role: 111111111",
	} {
		onSite(t, office(), func(s site) {
			s.use("- {name: a, "+filters+"}", nil)
			s.ScrapeFor(5)
			s.Want("GET /metrics", http.StatusOK, `quickbi_policy_violations{rule="a"`)
			s.Sim.Script(simtest.For(operation, simulator.Reply{Body: `{"Success":true,"Result":[]}`}))
			s.ScrapeFor(30)
			s.Want("GET /metrics", http.StatusOK, `quickbi_policy_violations{rule="a"`, `passed{rule="a"} 0`)
		})
	}
}

func TestAnotherWorkspacesFailureKeepsNothingThatIsGone(t *testing.T) {
	onSite(t, office(), func(s site) {
		s.use("- {name: a, user: cy}", nil)
		s.Forbid("w0")
		s.stands("fail [cy/1001/W1] []")
		s.setReaders(1)
		s.stands("unknown [] []")
		if strings.Contains(s.Do("GET /metrics").Body.String(), "quickbi_policy_violations") {
			t.Error("it is still served")
		}
	})
}

func TestAWorkspaceThatOnlyAWorkNamesIsNotCovered(t *testing.T) {
	onSite(t, office(), func(s site) {
		s.Forbid("QueryOrganizationWorkspaceList")
		s.use("- {name: a, workspace: W1}", nil)
		s.stands("unknown [] []")
		s.Want("GET /people?workspace=W1&format=json", http.StatusOK, `"complete":false`)
	})
}

func TestAnExceptionByAccountWaitsForTheUserList(t *testing.T) {
	onSite(t, office(), func(s site) {
		s.use("- {name: a, role: 1001, user: bob, except: {account: bob@.*, reason: x}}", nil)
		s.Forbid("QueryUserList")
		s.stands("unknown [] []")
		s.Sim.Script(nil)
		s.ScrapeFor(5)
		s.stands("pass [] [bob/1001/W0]")
	})
}

func TestNobodyIsNamedWithoutUserNames(t *testing.T) {
	onSite(t, office(), func(s site) {
		s.use("- {name: a, people_file: list.csv}\n- {name: b, review_files: review.csv}\n- {name: c, account: cy@example.com}", files{
			"list.csv": "name,email\n张三,cy@example.com", "review.csv": "User ID,Role ID,Workspace ID,Decision\ncy,1001,w1,ask 张三",
		})
		s.Settings.Changes.UserNames = false
		s.Want("POST /-/reload", http.StatusOK)
		s.rows("fail; holds email")
		s.Want("GET /policy", http.StatusOK, "To see who holds it")
		for _, path := range []string{"/metrics", "/policy", "/policy?format=json"} {
			if body := s.Do("GET " + path).Body.String(); strings.Contains(body, "张三") || strings.Contains(body, "cy@") || strings.Contains(body, `"cy"`) {
				t.Errorf("%s names someone", path)
			}
		}
	})
}

func TestThePageIsNarrowedByRuleAndTeam(t *testing.T) {
	onSite(t, office(), func(s site) {
		s.use("- {name: leavers, people_file: list.csv, description: <b>x</b>}\n- {name: owners, role: 111111111}", files{"list.csv": "user_id,name\nann,<i>\ncy,"})
		if got := s.verdicts("&rule=Owners"); len(got) != 1 || got[0].Result != "fail" {
			t.Errorf("got %v", got)
		}
		if got := s.verdicts("&team=finance"); len(got) != 1 || len(got[0].Violations) != 1 || len(got[0].Entries) != 1 {
			t.Errorf("got %v", got)
		}
		s.Want("GET /policy?rule=other", http.StatusBadRequest, "leavers, owners")
		s.Want("GET /policy?lang=zh", http.StatusOK, "&lt;b&gt;x", "ann, &lt;i&gt;", "按用户 ID匹配到 张三")
		s.Want("GET /", http.StatusOK, `<a id="policy" href="policy" data-rows="fail" class="warn"><span><b>2</b>`)
		s.Settings.Policy = nil
		s.Want("POST /-/reload", http.StatusOK)
		s.Want("GET /policy?format=json", http.StatusOK, `"rules":null`, `"complete":false`)
		s.Want("GET /policy", http.StatusOK, "set policy_file")
	})
}

func TestATeamWithoutAWorkspaceCannotPass(t *testing.T) {
	const rule = "- {name: a, team: finance, role: 1001}"
	onSite(t, office(), func(s site) {
		s.financeOwns("Fianance")
		s.use(rule, nil)
		s.stands("unknown [] []")
		s.Want("GET /policy", http.StatusOK, "The team finance has no workspace.")
	})
	onSite(t, office(), func(s site) {
		s.financeOwns("Treasury", "w1")
		s.Sim.Update(func(state *simulator.State) {
			state.Workspaces[0].Name, state.Workspaces[1].Roles[1].Users = "Treasury", nil
		})
		s.Reconfigure(func(c *collector.Config) {
			c.Discovery, c.Workspaces = nil, []apiclient.Workspace{{ID: "w0"}, {ID: "w1"}}
		})
		s.use(rule, nil)
		if got := s.verdicts("")[0].Result; got == "pass" {
			t.Errorf("without names: %s", got)
		}
	})
}

func TestARenamedWorkspaceKeepsItsRules(t *testing.T) {
	onSite(t, office(), func(s site) {
		s.financeOwns("Finance")
		s.Sim.Update(func(state *simulator.State) { state.Workspaces[0].Name = "Finance" })
		s.use("- {name: a, workspace: Finance, user: bob}\n- {name: b, team: finance, user: bob}", nil)
		s.ScrapeFor(2)
		s.Sim.Update(func(state *simulator.State) { state.Workspaces[0].Name = "Treasury" })
		s.ScrapeFor(2)
		for _, v := range s.verdicts("") {
			if fmt.Sprint(v.Violations) != "[bob/1001/Treasury]" {
				t.Errorf("%+v", v)
			}
		}
		s.Want("GET /metrics", http.StatusOK, `violations{rule="a",workspace_id="w0",workspace_name="Treasury",workspace_team="finance"} 1`)
	})
}

func TestWhatWasDeletedPassesWithANote(t *testing.T) {
	onSite(t, office(), func(s site) {
		const rules = "- {name: a, role: 1001}\n- {name: b, user: bob}\n- {name: c, workspace: W1}"
		s.use(rules, nil)
		s.ScrapeFor(2)
		s.Sim.Update(func(state *simulator.State) {
			state.Workspaces[0].RemoveRole(1001)
			state.Workspaces, state.Works = state.Workspaces[:1], []simulator.Work{{ID: "private", WorkspaceID: "w0", Owner: "boss", Public: new(false)}}
		})
		s.ScrapeFor(5)
		for range 2 {
			s.Want("GET /metrics", http.StatusOK, `passed{rule="a"} 1`, `passed{rule="b"} 1`, `passed{rule="c"} 1`)
			s.Want("GET /policy", http.StatusOK, "role: 1001, which Quick BI no longer has", "user: bob, which", "“W1” has been deleted")
			s.use(rules, nil) // Only the store knows them now.
		}
	})
}

func TestATeamSeesOnlyWhatConcernsIt(t *testing.T) {
	onSite(t, office(), func(s site) {
		s.use("- {name: theirs, workspace: W1}\n- {name: owners, role: 111111111}\n- {name: leavers, people_file: list.csv}", files{"list.csv": "user_id\nbob\ncy\nstranger\n007"})
		for _, failing := range []string{"", "ListOrganizationRoleUsers"} {
			s.Forbid(cmp.Or(failing, "nothing"))
			if got := s.verdicts("&team=finance"); len(got) != 1 || fmt.Sprint(got[0].Entries) != "[holds user_id bob]" {
				t.Errorf("got %v", got)
			}
		}
	})
}

func TestEachViolationHasASeriesUpToALimit(t *testing.T) {
	onSite(t, office(), func(s site) {
		s.use("- {name: a, role: 1001, workspace: W0}", nil)
		id := s.verdicts("")[0].Violations[0].ID
		s.Want("GET /metrics", http.StatusOK,
			`violation_info{role_id="1001",role_name="Reader",rule="a",violation_id="`+id+`",workspace_id="w0",workspace_name="W0",workspace_team="finance"} 1`)
		for holders, want := range map[int]int{200: 200, 201: 1} {
			s.setReaders(0, simulator.Role{}.HeldBy(0, holders).Users...)
			if got := strings.Count(s.Do("GET /metrics").Body.String(), "\nquickbi_policy_violation_info{"); got != want {
				t.Errorf("%d violations have %d series", holders, got)
			}
		}
	})
}

func TestAListThatWillNotSettleEndsNoViolation(t *testing.T) {
	onSite(t, office(), func(s site) {
		s.use("- {name: a, user: bob}", nil)
		s.ScrapeFor(2)
		total := 2
		s.Sim.Script(func(call simulator.Call) (reply simulator.Reply) {
			if call.Operation == "ListWorkspaceRoleUsers" {
				total++
				reply.Body = fmt.Sprintf(`{"Success":true,"Result":{"TotalNum":%d,"TotalPages":1,"Data":[{"UserId":"ann","WorkspaceId":"w0"}]}}`, total)
			}
			return reply
		})
		s.ScrapeFor(30)
		s.Want("GET /metrics", http.StatusOK, `violations{rule="a",workspace_id="w0"`, `complete{rule="a"} 0`)
	})
}

func TestThePageSaysWhatIsForbiddenAndWhatToDo(t *testing.T) {
	onSite(t, office(), func(s site) {
		const rule = "- name: a\n  team: finance\n  role: 1001\n  permission: cube:list\n  max_holders: 1\n"
		s.use(rule, nil)
		s.Want("GET /policy", http.StatusOK, "it is in a workspace of the team “finance”; its role is “Reader” (ID 1001); its role allows “Dataset: list”; more than 1 person has", "Take it away")
		pasted := regexp.MustCompile(`<pre>(.*?)</pre>`).FindStringSubmatch(s.Do("GET /policy").Body.String())
		s.use(rule+"  except:\n    "+html.UnescapeString(pasted[1]), nil)
		s.stands("pass [] [ann/1001/W0]")
	})
}

func TestAHolderWhoseStateIsUnknownKeepsARuleFromPassing(t *testing.T) {
	onSite(t, office(), func(s site) {
		s.use("- {name: a, state: dormant}", nil)
		s.stands("pass [] []")
		s.setReaders(0, "007") // The user list has no dates of them.
		s.stands("unknown [] []")
	})
}
