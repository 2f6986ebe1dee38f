package test

import (
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"go.yaml.in/yaml/v3"
)

const (
	rulesFile         = "../deploy/prometheus/rules.yml"
	releasedRulesFile = "testdata/released/rules.yml" // of version 0.1.0, for good
	rulesOf020        = "testdata/released/0.2.0/rules.yml"
	rulesOf030        = "testdata/released/0.3.0/rules.yml"
)

type rule struct {
	Alert, Record, Expr string
	Annotations         map[string]string
}

func readRules(t testing.TB, path string) (rules []rule, largestGroup int) {
	var file struct{ Groups []struct{ Rules []rule } }
	check(t, yaml.Unmarshal([]byte(read(t, path)), &file))
	for _, group := range file.Groups {
		rules, largestGroup = append(rules, group.Rules...), max(largestGroup, len(group.Rules))
	}
	return rules, largestGroup
}

func TestPrometheusPassesTheRuleTests(t *testing.T) {
	slow(t)
	t.Log(mustRun(t, exec.Command("promtool", "--version")))
	mustRun(t, exec.Command("promtool", "check", "config", "--lint-fatal", "../deploy/prometheus/prometheus.yml"))
	files, err := filepath.Glob("../deploy/prometheus/*_test.yml")
	check(t, err)
	mustRun(t, exec.Command("promtool", append([]string{"test", "rules"}, files...)...))
}

func TestRulesSuitAnyEngineAndExplainThemselves(t *testing.T) {
	rules, largestGroup := readRules(t, rulesFile)
	if largestGroup > 20 {
		t.Errorf("a group has %d rules", largestGroup)
	}
	for _, file := range []string{releasedRulesFile, rulesOf020, rulesOf030} {
		released, _ := readRules(t, file)
		for _, old := range released {
			if !slices.ContainsFunc(rules, func(r rule) bool { return r.Alert == old.Alert }) && old.Alert != "" {
				t.Errorf("%s is gone", old.Alert)
			}
		}
	}
	for _, r := range rules {
		if regexp.MustCompile(`\w:quickbi|ALERTS`).MatchString(r.Expr) {
			t.Errorf("%s%s reads another rule's result", r.Alert, r.Record)
		}
		if r.Alert == "" {
			continue
		}
		contains(t, read(t, "alerts_test.go")+read(t, "history_stories_test.go")+read(t, "first_contact_test.go")+read(t, "works_test.go"), "`"+strings.TrimPrefix(r.Alert, "QuickBI"))
		contains(t, read(t, "../docs/alerts.md"), "\n### "+r.Alert+"\n")
		contains(t, r.Annotations["runbook_url"], "/docs/alerts.md#"+strings.ToLower(r.Alert))
		for _, text := range []string{r.Annotations["summary"], r.Annotations["description"], r.Annotations["page"]} {
			if text == "" || strings.Contains(text, "query") {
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
	amtool := optionalTool(t, "amtool")
	mustRun(t, exec.Command(amtool, "check-config", file))
	rules, _ := readRules(t, rulesFile)
	for _, r := range rules {
		receiver := "platform"
		if strings.Contains(r.Expr, "quickbi_change_") {
			receiver = "security-events"
		} else if strings.Contains(r.Expr, "role_name") {
			receiver = "security"
		}
		if r.Alert != "" {
			mustRun(t, exec.Command(amtool, "config", "routes", "test", "--config.file="+file, "--verify.receivers="+receiver, "alertname="+r.Alert))
		}
	}
}
