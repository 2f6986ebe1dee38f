package monitoring

import (
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/quickbiexporter/quickbi_exporter/test/rig"
)

func TestPrometheusPassesTheRuleTests(t *testing.T) {
	rig.Slow(t)
	t.Log(rig.MustRun(t, exec.Command("promtool", "--version")))
	rig.MustRun(t, exec.Command("promtool", "check", "config", "--lint-fatal", "../deploy/prometheus/prometheus.yml", "../deploy/prometheus/prometheus-compose.yml"))
	files, err := filepath.Glob("../deploy/prometheus/*_test.yml")
	rig.Check(t, err)
	rig.MustRun(t, exec.Command("promtool", append([]string{"test", "rules"}, files...)...))
}

func TestRulesSuitAnyEngineAndExplainThemselves(t *testing.T) {
	rules, largestGroup := rig.ReadRules(t, rig.RulesFile)
	if largestGroup > 20 {
		t.Errorf("a group has %d rules", largestGroup)
	}
	files, err := filepath.Glob("stories/*_test.go")
	rig.Check(t, err)
	var stories string
	for _, file := range files {
		stories += rig.ReadFile(t, file)
	}
	for _, r := range rules {
		if regexp.MustCompile(`\w:quickbi|ALERTS`).MatchString(r.Expr) {
			t.Errorf("%s%s reads another rule's result", r.Alert, r.Record)
		}
		if r.Alert == "" {
			continue
		}
		rig.Contains(t, stories, "`"+strings.TrimPrefix(r.Alert, "QuickBI"))
		rig.Contains(t, rig.ReadFile(t, "../docs/alerts.md"), "\n### "+r.Alert+"\n")
		rig.Contains(t, r.Annotations["runbook_url"], "/docs/alerts.md#"+strings.ToLower(r.Alert))
		for _, text := range []string{r.Annotations["summary"], r.Annotations["description"], r.Annotations["page"]} {
			if text == "" || regexp.MustCompile(`\bquery\b`).MatchString(text) {
				t.Errorf("%s: %q", r.Alert, text)
			}
			for _, label := range regexp.MustCompile(`\$labels\.(\w+)`).FindAllStringSubmatch(text, -1) {
				if !regexp.MustCompile(`by \([^)]*\b` + label[1] + `\b`).MatchString(r.Expr) {
					t.Errorf("%s drops %s, which its text needs", r.Alert, label[1])
				}
			}
		}
	}
}

func TestTheExampleRoute(t *testing.T) {
	const file = "../deploy/alertmanager/alertmanager.yml"
	amtool := rig.OptionalTool(t, "amtool")
	rig.MustRun(t, exec.Command(amtool, "check-config", file))
	withTeam := rig.WriteFile(t, t.TempDir(), "alertmanager.yml", strings.ReplaceAll(rig.ReadFile(t, file), "#team ", ""))
	rules, _ := rig.ReadRules(t, rig.RulesFile)
	for _, r := range rules {
		receiver := "platform"
		if strings.Contains(r.Expr, "quickbi_change_") {
			receiver = "security-events"
		} else if strings.Contains(r.Expr, "role_name") || strings.Contains(r.Expr, "quickbi_policy_") {
			receiver = "security"
		}
		if r.Alert != "" {
			rig.MustRun(t, exec.Command(amtool, "config", "routes", "test", "--config.file="+file, "--verify.receivers="+receiver, "alertname="+r.Alert, "workspace_team=finance"))
			rig.MustRun(t, exec.Command(amtool, "config", "routes", "test", "--config.file="+withTeam, "--verify.receivers=team-finance,"+receiver, "alertname="+r.Alert, "workspace_team=finance"))
		}
	}
}
