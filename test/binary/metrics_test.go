package binary

import (
	"cmp"
	"fmt"
	"maps"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/prometheus/common/expfmt"
	"github.com/prometheus/common/model"

	"github.com/quickbiexporter/quickbi_exporter/internal/answer"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator/simtest"
	"github.com/quickbiexporter/quickbi_exporter/test/rig"
)

// stable keeps the lines that match, without the values that differ between runs.
func stable(exposition, pattern string) string {
	lines := regexp.MustCompile(`(?m)^`+pattern+`.*\n`).FindAllString(exposition, -1)
	text := regexp.MustCompile(`(?m)^(quickbi_\w+_seconds(_bucket|_sum)?(\{.*\})?) \S+$`).ReplaceAllString(strings.Join(lines, ""), "$1 VARIES")
	text = regexp.MustCompile(`change_id="[0-9a-f]{16}"`).ReplaceAllString(text, `change_id="VARIES"`) // With the day.
	return regexp.MustCompile(`(?m)^(quickbi_exporter_build_info)\{.*\}`).ReplaceAllString(text, "$1{VARIES}")
}

func TestPublishedSampleReply(t *testing.T) {
	s := rig.NewSite(t, simulator.Organization{}, "workspaces: [w]")
	s.Script(simtest.Always(simulator.Reply{Body: rig.SampleReply}))
	const want = `quickbi_workspace_info{workspace_id="w",workspace_name="w"} 1
quickbi_workspace_last_success_timestamp_seconds{workspace_id="w"} VARIES
quickbi_workspace_role_grants{role_id="25",role_type="system",workspace_id="w"} 1
quickbi_workspace_role_info{role_id="25",role_name="Space administrator",role_type="system",workspace_id="w"} 1
quickbi_workspace_role_permission{action="edit",auth_key="portal_create",role_id="25",role_type="system",workspace_id="w"} 1
quickbi_workspace_roles{role_type="custom",workspace_id="w"} 0
quickbi_workspace_roles{role_type="system",workspace_id="w"} 1
quickbi_workspace_up{workspace_id="w"} 1
`
	if got := stable(s.Serve().Get(t, "/metrics"), "quickbi_(workspace|source|organization_role|baseline)"); got != want {
		t.Errorf("got\n%swant\n%s", got, want)
	}
}

func TestGoldenOutput(t *testing.T) {
	rig.Golden(t, "testdata/metrics.golden", stable(rig.EveryMetric(t), `(# \w+ )?quickbi_`))
}

func TestPrometheusLintsTheOutput(t *testing.T) {
	rig.Slow(t)
	lint := exec.Command("promtool", "check", "metrics")
	lint.Stdin = strings.NewReader(rig.EveryMetric(t))
	rig.MustRun(t, lint)
}

func TestDocumentedMetricsAreTheServedOnes(t *testing.T) {
	parser := expfmt.NewTextParser(model.UTF8Validation)
	families, err := parser.TextToMetricFamilies(strings.NewReader(rig.EveryMetric(t)))
	rig.Check(t, err)
	var served, documented []string
	for _, name := range slices.Sorted(maps.Keys(families)) {
		var labels []string
		for _, series := range families[name].GetMetric() {
			for _, label := range series.GetLabel() {
				labels = append(labels, label.GetName())
			}
		}
		labels = slices.Compact(slices.Sorted(slices.Values(labels)))
		if strings.HasPrefix(name, "quickbi_") {
			served = append(served, fmt.Sprint(name, " ", strings.ToLower(families[name].GetType().String()), " ", labels))
		}
	}
	for _, row := range regexp.MustCompile("(?m)^\\| `(quickbi_\\w+)` (?:\\((\\w+)\\) )?\\|([^|]*)\\|").FindAllStringSubmatch(rig.ReadFile(t, "../docs/metrics.md"), -1) {
		labels := regexp.MustCompile(`\w+`).FindAllString(row[3], -1)
		slices.Sort(labels)
		documented = append(documented, fmt.Sprint(row[1], " ", cmp.Or(row[2], "gauge"), " ", labels))
	}
	if slices.Sort(documented); !slices.Equal(served, documented) {
		t.Errorf("served:\n%s\n\ndocumented:\n%s", strings.Join(served, "\n"), strings.Join(documented, "\n"))
	}
}

func TestDemo(t *testing.T) {
	cmd := rig.Isolated(t.TempDir(), rig.Binary(), "--demo", rig.AnyPort)
	cmd.Env = append(cmd.Env, "ALIBABA_CLOUD_ACCESS_KEY_ID=real", "ALIBABA_CLOUD_ACCESS_KEY_SECRET=not-for-the-demo")
	demo := rig.Listen(t, cmd)
	rig.Contains(t, demo.Log.String(), "simulated")
	rig.Contains(t, demo.Get(t, "/"), "simulated")
	metrics := demo.Get(t, "/metrics")
	rig.Contains(t, metrics, `quickbi_source_up{source="members"} 1`, "quickbi_baseline_in_sync 0")
	for _, finding := range answer.Findings() {
		rig.Contains(t, metrics, `quickbi_role_finding{finding="`+string(finding))
	}
	rig.Contains(t, demo.Get(t, "/changes"), "“Migration (temporary)” was added", "“Summer intern” was removed", "no longer holds")
	for _, line := range regexp.MustCompile(`(?m)^quickbi_\w+\{.*$`).FindAllString(rig.ReadFile(t, "../README.md"), -1) {
		rig.Contains(t, metrics, line)
	}
}

func TestRAMPolicyAllowsExactlyTheCallsMade(t *testing.T) {
	s := rig.NewSite(t, simulator.Demo(), rig.DiscoverAll+rig.CollectWorks)
	s.Run(0, "verify")
	var allowed []string
	for _, match := range regexp.MustCompile(`"quickbi-public:(.*?)"`).FindAllStringSubmatch(rig.ReadFile(t, "../deploy/ram-policy.json"), -1) {
		allowed = append(allowed, match[1])
	}
	slices.Sort(allowed)
	if called := slices.Sorted(maps.Keys(s.Counts().ByOperation)); !slices.Equal(allowed, called) {
		t.Errorf("allowed %v, called %v", allowed, called)
	}
}
