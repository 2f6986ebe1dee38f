package monitoring

import (
	"cmp"
	"fmt"
	"maps"
	"os/exec"
	"regexp"
	"strings"
	"testing"
	"time"
	"unicode"

	"github.com/quickbiexporter/quickbi_exporter/test/rig"
)

func chatAlert(name string, n int, role, workspace string, age time.Duration) postedAlert {
	id := fmt.Sprintf("%016x", n)
	return postedAlert{
		Labels: map[string]string{
			"alertname": name, "job": "quickbi", "change_id": id, "scope": "workspace", "role_id": "25", "role_name": role,
			"workspace_id": "w", "workspace_name": workspace, "auth_key": "cube", "action": "edit", "work_name": role,
		},
		Annotations: map[string]string{"page": "changes?id=" + id, "summary": "English of " + role},
		StartsAt:    time.Now().Add(-age),
		EndsAt:      time.Now().Add(time.Hour),
	}
}

func TestChatOneAlertSaysWhatWhereAndWhen(t *testing.T) {
	eachAlertmanager(t, func(t *testing.T, c *chat) {
		a := chatAlert("QuickBIMoreAdministrators", 1, "空间管理员", "Finance", 0)
		a.StartsAt = time.Date(2026, 6, 30, 10, 0, 0, 0, time.UTC)
		const rest = "\n2026-06-30 18:00 UTC+08:00\n" + rig.ChatExporter + "changes?id=0000000000000001"
		for language, want := range map[string]string{
			"zh": "Quick BI：1 条告警 [quickbi]\n\n有人在工作空间“Finance”被授予管理员角色“空间管理员” (ID 25)" + rest,
			"en": "Quick BI - 1 alert [quickbi]\n\nSomeone was given the administrator role “空间管理员” (ID 25) in workspace “Finance”" + rest,
		} {
			if got := c.post(language, a); got != want {
				t.Errorf("got\n%s\nwant\n%s", got, want)
			}
		}
	})
}

func TestChatEveryShippedAlertHasItsChinese(t *testing.T) {
	eachAlertmanager(t, func(t *testing.T, c *chat) {
		for _, name := range regexp.MustCompile(`alert: (\w+)`).FindAllStringSubmatch(rig.ReadFile(t, rig.RulesFile), -1) {
			a := chatAlert(name[1], 1, "Role", "Workspace", 0)
			if zh, en := c.post("zh", a), c.post("en", a); strings.Contains(zh, "English") || strings.Contains(zh+en, "%!") ||
				strings.ContainsFunc(en, func(r rune) bool { return unicode.Is(unicode.Han, r) }) {
				t.Errorf("%s:\n%s\n%s", name[1], zh, en)
			}
		}
	})
}

func TestChatAViolationNamesItsRuleAndTeam(t *testing.T) {
	eachAlertmanager(t, func(t *testing.T, c *chat) {
		a := chatAlert("QuickBIPolicyViolated", 1, "", "", 0)
		a.Labels = map[string]string{"alertname": "QuickBIPolicyViolated", "job": "quickbi", "rule": "<@all> leavers", "workspace_team": "sales"}
		for page, link := range map[string]string{"policy?rule=leavers&team=sales": "policy?rule=leavers&team=sales", "policy?rule=" + strings.Repeat("%E7%A6%BB", 33): "policy"} {
			a.Annotations["page"] = page
			rig.Contains(t, c.post("zh", a)+"\n", "有授权违反了规则“__all_ leavers”（团队 sales）\n", rig.ChatExporter+link+"\n")
			rig.Contains(t, c.post("en", a), "Access violates the rule “__all_ leavers” (team sales)\n")
		}
		maps.Copy(a.Labels, map[string]string{"violation_id": "v", "role_id": "7", "role_name": "Reader", "workspace_id": "w", "workspace_name": "East"})
		rig.Contains(t, c.post("zh", a), "（团队 sales）：工作空间“East”中的角色“Reader” (ID 7)\n")
		rig.Contains(t, c.post("en", a), "(team sales) - role “Reader” (ID 7) in workspace “East”\n")
		a.Labels = map[string]string{"alertname": "QuickBIPolicyUnknown", "job": "quickbi", "rule": "leavers"}
		rig.Contains(t, c.post("zh", a), "规则“leavers”无法完整判断")
		rig.Contains(t, c.post("en", a), "The rule “leavers” cannot be judged in full")
	})
}

func TestChatDriftIsToldInChinese(t *testing.T) {
	eachAlertmanager(t, func(t *testing.T, c *chat) {
		for kind, want := range map[string]string{
			"role_added": "多出该角色", "role_removed": "缺少该角色", "permission_added": "多出权限 cube:edit", "permission_removed": "缺少权限 cube:edit",
		} {
			a := chatAlert("QuickBIBaselineDrift", 1, "Role", "Workspace", 0)
			if a.Labels["change"] = kind; strings.HasPrefix(kind, "role") {
				delete(a.Labels, "auth_key")
				delete(a.Labels, "action")
			}
			if text := c.post("zh", a); !strings.Contains(text, "角色“Role” (ID 25)与基线不一致："+want+"\n") {
				t.Errorf("%s:\n%s", kind, text)
			}
		}
	})
}

func TestChatABurstGivesTheFirstFewTheCountAndALink(t *testing.T) {
	eachAlertmanager(t, func(t *testing.T, c *chat) {
		for _, name := range []string{"Short", strings.Repeat("𠀀", 300)} {
			var alerts []postedAlert
			for n := range 599 {
				alerts = append(alerts, chatAlert("QuickBIRoleGainedPermission", n, name, name, 0))
			}
			alerts = append(alerts, chatAlert("QuickBIMoreAdministrators", 599, name, name, 0))
			for _, language := range []string{"zh", "en"} {
				text := c.post(language, alerts...)
				listed := strings.Count(text, rig.ChatExporter+"changes?id=")
				if listed < 3 || listed > 5 || !strings.Contains(text, "600 ") || !strings.Contains(text, fmt.Sprint(600-listed, " ")) ||
					!strings.HasSuffix(text, "\n"+rig.ChatExporter+"changes") || !strings.HasSuffix(strings.Split(text, "\n")[4], fmt.Sprintf("%016x", 599)) {
					t.Errorf("%d are listed in:\n%s", listed, text)
				}
			}
		}
	})
}

func TestChatANameStaysTextAndMentionsNobody(t *testing.T) {
	eachAlertmanager(t, func(t *testing.T, c *chat) {
		for name, want := range map[string]string{
			"R&D": "“R&D”", "a: {b: [c]} # d": "“a: {b: [c]} # d”", `"quoted" \n 'x' %s {{ 1 }}`: `“"quoted" \n 'x' %s {{ 1 }}”`, "**b** [a](https://x.invalid)": "“**b** [a](https_x.invalid)”",
			"<@all> @13800000000": "“__all_ _13800000000”", `<at user_id="all">x</at>`: `“_at user_id="all"_x_/at_”`, "a\nQuick BI\u2028\u202e\x7f\u0085": "“a_Quick BI____”",
		} {
			for _, alertName := range []string{"QuickBINewCustomRole", "QuickBIBaselineDrift", "QuickBIWorkMadePublic"} {
				for _, language := range []string{"zh", "en"} {
					text := c.post(language, chatAlert(alertName, 1, name, name, 0))
					if !strings.Contains(text, strings.Trim(want, "“”")) || strings.ContainsAny(text, "<>@") || strings.Count(text, "\n") != 4 {
						t.Errorf("%q gives:\n%s", name, text)
					}
				}
			}
		}
	})
}

func TestChatThreeAdministratorsTwelveMinutesApartAreEachToldOnce(t *testing.T) {
	eachAlertmanager(t, func(t *testing.T, c *chat) {
		var all string
		for sent := range 3 {
			var firing []postedAlert
			for n := range sent + 1 { // A message can be a whole group_interval after its alert.
				firing = append(firing, chatAlert("QuickBIMoreAdministrators", n, "Administrator", "Finance", time.Duration(12*(sent-n)+2)*time.Minute))
			}
			all += c.post("en", firing...)
		}
		for n := range 3 {
			if times := strings.Count(all, fmt.Sprintf("%016x", n)); times != 1 || !strings.Contains(all, "Earlier alerts still firing: 2.") {
				t.Errorf("administrator %d is told %d times:\n%s", n, times, all)
			}
		}
	})
}

func TestChatAJobsNameStaysText(t *testing.T) {
	eachAlertmanager(t, func(t *testing.T, c *chat) {
		a := chatAlert("QuickBIExporterDown", 1, "", "", 0)
		a.Labels["job"] = "a: b"
		rig.Contains(t, c.post("en", a), "Quick BI - 1 alert [a b]\n\n")
	})
}

func TestChatTellsOfAStateThatComesBackAndOfNoChangesEnd(t *testing.T) {
	eachAlertmanager(t, func(t *testing.T, c *chat) {
		ended := func(a postedAlert) postedAlert {
			a.EndsAt = time.Now()
			return a
		}
		r := c.robot("en", "dingtalk")
		for _, name := range []string{"QuickBIBaselineDrift", "QuickBIWorkspaceFailing"} {
			lasting, flapping := chatAlert(name, 1, "Lasting", "", time.Hour), chatAlert(name, 2, "Flapping", "", 0)
			r.send(name, lasting, flapping)
			r.await("English of Flapping")
			r.send(name, ended(flapping))
			rig.Contains(t, r.await("No longer firing: English of Flapping"), "Quick BI - 1 no longer firing [quickbi]\n")
			r.send(name, chatAlert(name, 2, "Flapping", "", 0))
			rig.Contains(t, r.await("Quick BI - 1 alert"), "\nEnglish of Flapping\n", "Earlier alerts still firing: 1.")
		}

		first := chatAlert("QuickBINewCustomRole", 1, "First", "", 0)
		r.send("changes", first)
		r.await("First")
		r.send("changes", ended(first), chatAlert("QuickBINewCustomRole", 2, "Second", "", 0))
		if text := r.next(); strings.Contains(text, "First") || !strings.Contains(text, "Second") {
			t.Errorf("after a change's end:\n%s", text)
		}
	})
}

func TestChatATeamGetsItsOwnAlertAndTheCentreEachChangeOnce(t *testing.T) {
	eachAlertmanager(t, func(t *testing.T, c *chat) {
		var alerts []postedAlert
		for n := range 15 {
			a := chatAlert("QuickBIRoleGainedPermission", 1, "Role", fmt.Sprint("Space ", n), 0)
			a.Labels["workspace_team"] = cmp.Or(map[int]string{7: "finance"}[n], fmt.Sprint("team", n))
			alerts = append(alerts, a)
		}
		for language, teams := range map[string]string{"en": "(15 teams in all)", "zh": "（共涉及 15 个团队）"} {
			r := c.robot(language, "dingtalk")
			r.send("teams", alerts...)
			if text := r.await(teams); alertsCounted(text) != 1 || strings.Count(text, "changes?id=") != 1 || strings.Count(text, "\n") != 4 {
				t.Error(text)
			}
			rig.Eventually(t, "the team's message", func() bool { return strings.Contains(r.team.String(), "Space 7") })
			if text := r.team.String(); strings.Count(text, "Space ") != 1 {
				t.Error(text)
			}
		}
		failing := chatAlert("QuickBIWorkspaceFailing", 2, "Role", "Space 7", 0)
		failing.Labels["workspace_team"], failing.Labels["change_id"] = "finance", ""
		r := c.robot("en", "dingtalk")
		r.send("failing", failing)
		r.await("English of Role")
		rig.Eventually(t, "the team's failure", func() bool { return strings.Contains(r.team.String(), "English of Role") })
	})
}

func TestTheTeamInChatIsAnExampleUntilItIsTurnedOn(t *testing.T) {
	for _, dir := range rig.ChatAlertmanagers(t) {
		rig.MustRun(t, exec.Command(dir+"/amtool", "config", "routes", "test", "--config.file="+rig.ChatDir+"chat.yml", "--verify.receivers=dingtalk", "workspace_team=finance"))
	}
	eachAlertmanager(t, func(t *testing.T, c *chat) {
		r := c.robot("en", "feishu")
		r.send("team", postedAlert{Labels: map[string]string{"alertname": "QuickBIWorkspaceFailing", "workspace_team": "finance"}, StartsAt: time.Now(), EndsAt: time.Now().Add(time.Hour)})
		rig.Eventually(t, "a message in Feishu's form", func() bool { return strings.Contains(r.team.String(), `"msg_type":"text"`) })
	})
}
