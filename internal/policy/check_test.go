package policy_test

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/collector"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator/simtest"
)

func TestRules(t *testing.T) {
	onSite(t, office(), func(s site) {
		for filters, want := range map[string]string{
			"team: finance, role_type: custom":         "fail [ann/1001/W0 bob/1001/W0] []",
			"account: '(ANN|cy)@.*', privileged: true": "pass [] []",
			"account: an": "pass [] []",
			"user: boss, permission: [subscription, 'cube:use']":         "fail [boss/25/W0 boss/25/W1 boss/111111111/] []",
			"role: 1001, max_holders: 1":                                 "fail [ann/1001/W0 bob/1001/W0] []",
			"role: 1001, max_holders: 2":                                 "pass [] []",
			"role: 1001, max_holders: 1, except: {user: ann, reason: x}": "pass [] [ann/1001/W0]",
			"role: 1001, except: {team: finance, reason: x}":             "fail [cy/1001/W1] [ann/1001/W0 bob/1001/W0]",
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
	const served = `quickbi_policy_violations{rule="a",workspace_id="w1",workspace_name="W1",workspace_team=""} 1`
	for operation, filters := range map[string]string{
		"ListWorkspaceRoleUsers": "user: cy, role: 1001", "QueryUserList": "account: cy@.*",
	} {
		onSite(t, office(), func(s site) {
			s.use("- {name: a, "+filters+"}", nil)
			s.stands("fail [cy/1001/W1] []")
			s.Forbid(operation)
			s.ScrapeFor(30)
			s.setReaders(1)
			s.stands("unknown [] []")
			s.Want("GET /metrics", http.StatusOK, served, `passed{rule="a"} 0`)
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
		s.Want("GET /people?workspace=W1&format=json", http.StatusOK, `"complete": false`)
	})
}

func TestAnExceptionByAccountWaitsForTheUserList(t *testing.T) {
	onSite(t, office(), func(s site) {
		s.use("- {name: a, role: 1001, workspace: W1, except: {account: cy@.*, reason: x}}", nil)
		s.Forbid("QueryUserList")
		s.stands("unknown [] []")
		s.Sim.Script(nil)
		s.ScrapeFor(5)
		s.stands("pass [] [cy/1001/W1]")
	})
}

func TestNobodyIsNamedWithoutUserNames(t *testing.T) {
	onSite(t, office(), func(s site) {
		s.use("- {name: a, people_file: list.csv}", files{"list.csv": "name,email\n张三,cy@example.com"})
		s.Settings.Changes.UserNames = false
		s.Want("POST /-/reload", http.StatusOK)
		s.rows("fail; holds email")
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
		s.Want("GET /policy?format=json", http.StatusOK, `"rules": null`, `"complete": false`)
		s.Want("GET /policy", http.StatusOK, "set policy_file")
	})
}
