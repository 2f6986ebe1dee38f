// Package chat renders the shipped chat messages with Alertmanager's own packages.
// It is a module of its own, as those bring many others.
package chat

import (
	"encoding/json"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"
	"unicode"

	"github.com/prometheus/alertmanager/alert"
	"github.com/prometheus/alertmanager/config"
	"github.com/prometheus/alertmanager/notify"
	"github.com/prometheus/alertmanager/notify/webhook"
	"github.com/prometheus/alertmanager/template"
	"github.com/prometheus/common/model"
)

const (
	shipped  = "../../deploy/alertmanager/"
	exporter = "http://quickbi-exporter:19520/"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func read(t *testing.T, path string) string {
	data, err := os.ReadFile(path)
	check(t, err)
	return string(data)
}

// robot is what one accepts: the body around its text, and the limits of both.
type robot struct {
	shape                string
	textBytes, bodyBytes int
}

// post sends alerts to each robot, checks the shape and size, and returns the text, which they share.
func post(t *testing.T, language string, alerts ...*alert.Alert) (text string) {
	t.Helper()
	bodies := make(chan []byte, 1)
	server := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body) // A short body fails the checks.
		bodies <- body
	}))
	defer server.Close()
	dir := t.TempDir()
	for name, content := range map[string]string{
		"url":          server.URL + "\n",
		"chat.yml":     regexp.MustCompile(`/etc/alertmanager/secrets/\w+-url`).ReplaceAllString(read(t, shipped+"chat.yml"), filepath.Join(dir, "url")),
		"quickbi.tmpl": strings.Replace(read(t, shipped+"quickbi.tmpl"), `$language := "zh"`, `$language := "`+language+`"`, 1),
	} {
		check(t, os.WriteFile(filepath.Join(dir, name), []byte(content), 0o600))
	}
	c, err := config.LoadFile(filepath.Join(dir, "chat.yml"))
	check(t, err)
	templates, err := template.FromGlobs(c.Templates)
	check(t, err)
	templates.ExternalURL, err = httptest.NewRequest(http.MethodGet, server.URL, nil).URL.Parse("/")
	check(t, err)

	robots := map[string]robot{
		"dingtalk": {`{"msgtype":"text","text":{"content":%s}}`, 20_000, 20_000},
		"feishu":   {`{"content":{"text":%s},"msg_type":"text"}`, 20_000, 20_000},
		"wecom":    {`{"msgtype":"text","text":{"content":%s}}`, 2048, 20_000},
	}
	for _, receiver := range c.Receivers {
		r := robots[receiver.Name]
		delete(robots, receiver.Name)
		notifier, err := webhook.New(receiver.WebhookConfigs[0], templates, slog.New(slog.DiscardHandler))
		check(t, err)
		verdict := notifier.Notify(notify.WithGroupLabels(notify.WithReceiverName(notify.WithGroupKey(t.Context(), "key"), receiver.Name), nil), alerts...)
		if len(bodies) == 0 {
			t.Fatalf("%s got nothing: %+v", receiver.Name, verdict)
		}
		body := strings.TrimSpace(string(<-bodies))
		before, after, _ := strings.Cut(r.shape, "%s")
		if err := json.Unmarshal([]byte(strings.TrimSuffix(strings.TrimPrefix(body, before), after)), &text); err != nil || len(text) > r.textBytes || len(body) > r.bodyBytes {
			t.Fatalf("%s got %d bytes of text, %v: %s", receiver.Name, len(text), err, body)
		}
	}
	if len(robots) > 0 || !strings.HasPrefix(text, "Quick BI") {
		t.Fatalf("no receiver for %v, or no keyword in %q", robots, text)
	}
	return text
}

func change(name string, n int, role, workspace string, age time.Duration) *alert.Alert {
	id := model.LabelValue(fmt.Sprintf("%016x", n))
	return alert.New(model.Alert{
		Labels: model.LabelSet{
			"alertname": model.LabelValue(name), "job": "quickbi", "change_id": id, "scope": "workspace", "role_id": "25", "role_name": model.LabelValue(role),
			"workspace_id": "w", "workspace_name": model.LabelValue(workspace), "auth_key": "cube", "action": "edit",
		},
		Annotations: model.LabelSet{"page": "changes?id=" + id, "summary": model.LabelValue("English of " + role)},
		StartsAt:    time.Now().Add(-age),
	}, time.Now(), false)
}

func TestOneAlertSaysWhatWhereAndWhen(t *testing.T) {
	a := change("QuickBIMoreAdministrators", 1, "空间管理员", "Finance", 0)
	a.StartsAt = time.Date(2026, 6, 30, 10, 0, 0, 0, time.UTC)
	const rest = "\n2026-06-30 18:00 UTC+08:00\n" + exporter + "changes?id=0000000000000001"
	for language, want := range map[string]string{
		"zh": "Quick BI：1 条告警 [quickbi]\n\n有人在工作空间“Finance”被授予管理员角色“空间管理员” (ID 25)" + rest,
		"en": "Quick BI: 1 alert [quickbi]\n\nSomeone was given the administrator role “空间管理员” (ID 25) in workspace “Finance”" + rest,
	} {
		if got := post(t, language, a); got != want {
			t.Errorf("got\n%s\nwant\n%s", got, want)
		}
	}
}

func TestEveryShippedAlertHasItsChinese(t *testing.T) {
	for _, name := range regexp.MustCompile(`alert: (\w+)`).FindAllStringSubmatch(read(t, shipped+"../prometheus/rules.yml"), -1) {
		a := change(name[1], 1, "Role", "Workspace", 0)
		if zh, en := post(t, "zh", a), post(t, "en", a); strings.Contains(zh, "English") || strings.Contains(zh+en, "%!") ||
			strings.ContainsFunc(en, func(r rune) bool { return unicode.Is(unicode.Han, r) }) {
			t.Errorf("%s:\n%s\n%s", name[1], zh, en)
		}
	}
}

func TestDriftIsToldInChinese(t *testing.T) {
	for kind, want := range map[model.LabelValue]string{
		"role_added": "多出该角色", "role_removed": "缺少该角色", "permission_added": "多出权限 cube:edit", "permission_removed": "缺少权限 cube:edit",
	} {
		a := change("QuickBIBaselineDrift", 1, "Role", "Workspace", 0)
		if a.Labels["change"] = kind; strings.HasPrefix(string(kind), "role") {
			delete(a.Labels, "auth_key")
			delete(a.Labels, "action")
		}
		if text := post(t, "zh", a); !strings.Contains(text, "角色“Role” (ID 25)与基线不一致："+want+"\n") {
			t.Errorf("%s:\n%s", kind, text)
		}
	}
}

func TestABurstGivesTheFirstFewTheCountAndALink(t *testing.T) {
	for _, name := range []string{"Short", strings.Repeat("𠀀", 300)} {
		var alerts []*alert.Alert
		for n := range 599 {
			alerts = append(alerts, change("QuickBIRoleGainedPermission", n, name, name, 0))
		}
		alerts = append(alerts, change("QuickBIMoreAdministrators", 599, name, name, 0))
		for _, language := range []string{"zh", "en"} {
			text := post(t, language, alerts...)
			listed := strings.Count(text, exporter+"changes?id=")
			if listed < 3 || listed > 5 || !strings.Contains(text, "600 ") || !strings.Contains(text, fmt.Sprint(600-listed, " ")) ||
				!strings.HasSuffix(text, "\n"+exporter+"changes") || !strings.HasSuffix(strings.Split(text, "\n")[4], fmt.Sprintf("%016x", 599)) {
				t.Errorf("%d are listed in:\n%s", listed, text)
			}
		}
	}
}

func TestANameStaysTextAndMentionsNobody(t *testing.T) {
	for name, want := range map[string]string{
		"a: {b: [c]} # d": "“a: {b: [c]} # d”", `"quoted" \n 'x' %s {{ 1 }}`: `“"quoted" \n 'x' %s {{ 1 }}”`, "**b** [a](https://x.invalid)": "“**b** [a](https_x.invalid)”",
		"<@all> @13800000000": "“__all_ _13800000000”", `<at user_id="all">x</at>`: `“_at user_id="all"_x_/at_”`, "a\nQuick BI\u2028\u202e\x7f\u0085": "“a_Quick BI____”",
	} {
		for _, alertName := range []string{"QuickBINewCustomRole", "QuickBIBaselineDrift"} {
			for _, language := range []string{"zh", "en"} {
				text := post(t, language, change(alertName, 1, name, name, 0))
				if !strings.Contains(text, strings.Trim(want, "“”")) || strings.ContainsAny(text, "<>@") || strings.Count(text, "\n") != 4 {
					t.Errorf("%q gives:\n%s", name, text)
				}
			}
		}
	}
}

func TestThreeAdministratorsTwelveMinutesApartAreEachToldOnce(t *testing.T) {
	var all string
	for sent := range 3 {
		var firing []*alert.Alert
		for n := range sent + 1 { // A message can be a whole group_interval after its alert.
			firing = append(firing, change("QuickBIMoreAdministrators", n, "Administrator", "Finance", time.Duration(12*(sent-n)+2)*time.Minute))
		}
		all += post(t, "en", firing...)
	}
	for n := range 3 {
		if times := strings.Count(all, fmt.Sprintf("%016x", n)); times != 1 || !strings.Contains(all, "Earlier alerts still firing: 2.") {
			t.Errorf("administrator %d is told %d times:\n%s", n, times, all)
		}
	}
}
