package stories

import (
	"cmp"
	"encoding/json"
	"fmt"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/quickbiexporter/quickbi_exporter/test/rig"
)

// This file has promtool run the rules over all that a story's exporters served.

type alertCase struct {
	play func(*story)
	want []alert
}

// tell plays a story in this process, and checks that exactly the wanted alerts start to fire.
func tell(t *testing.T, play func(*story), want ...alert) {
	t.Helper()
	s := &story{}
	if !testing.Short() {
		s.recording = map[string][]string{}
	}
	synctest.Test(t, func(t *testing.T) { s.play(t, rig.SmallOrganization(), play) })
	switch {
	case !testing.Short():
		s.checkAlerts(t, want)
	case s.questions == 0:
		t.Skip("it asserts only alerts, which need promtool")
	}
}

func tellAll(t *testing.T, cases map[string]alertCase) {
	t.Parallel()
	for name, c := range cases {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			tell(t, c.play, c.want...)
		})
	}
}

// tellAllBothWays is tellAll, and then the same through the binary.
func tellAllBothWays(t *testing.T, cases map[string]alertCase) {
	tellAll(t, cases)
	t.Run("through the binary", func(t *testing.T) { tellAllThroughTheBinary(t, cases) })
}

func tellAllThroughTheBinary(t *testing.T, cases map[string]alertCase) {
	program := buildWithClock(t, "..")
	t.Parallel()
	for name, c := range cases {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := &story{recording: map[string][]string{}}
			s.playThrough(t, program, rig.SmallOrganization(), c.play)
			s.checkAlerts(t, c.want)
		})
	}
}

// record keeps a scrape's series for promtool.
func (r *replica) record(scrape string) {
	s := r.story
	for line := range strings.Lines(scrape) {
		if !strings.HasPrefix(line, "quickbi_") || strings.Contains(line, "duration_seconds") {
			continue
		}
		space := strings.LastIndex(line, " ")
		value, err := strconv.ParseFloat(strings.TrimSpace(line[space:]), 64)
		rig.Check(s.t, err)
		name, labels, _ := strings.Cut(strings.TrimSuffix(line[:space], "}"), "{")
		// promtool's clock starts at 0.
		if strings.HasSuffix(name, "_timestamp_seconds") && value > 0 {
			value -= float64(s.began.Unix())
		}
		s.note(name+"{"+strings.TrimSuffix(r.labels+", "+labels, ", ")+"}", value)
	}
}

// alert is the alerts that match a selector.
type alert struct {
	selector string
	times    int // how often one starts to fire; 0 means once
	// One fires at these minutes, and none at those.
	on, off []int
}

func (s *story) checkAlerts(t *testing.T, want []alert) {
	t.Helper()
	const starts = `count_over_time((ALERTS{alertstate="firing", %[1]s} unless ALERTS{alertstate="firing", %[1]s} offset 1m)[2d:1m])`
	var checks []map[string]any
	expect := func(minute int, expr string, value int) {
		samples := []map[string]any{{"labels": "{}", "value": value}}
		checks = append(checks, map[string]any{"expr": expr, "eval_time": fmt.Sprint(minute, "m"), "exp_samples": samples[:min(value, 1)]})
	}
	others := fmt.Sprintf(starts, "")
	for _, a := range want {
		// Whatever fires can be routed.
		name, rest, _ := strings.Cut(a.selector, " ")
		selector := fmt.Sprintf(`alertname="QuickBI%s", job="q", cluster="c", namespace!="", %s`, name, rest)
		expect(s.minute-1, "sum("+fmt.Sprintf(starts, selector)+")", cmp.Or(a.times, 1))
		others += " unless " + fmt.Sprintf(starts, selector)
		for value, minutes := range [][]int{a.off, a.on} {
			for _, minute := range minutes {
				expect(minute, `group(ALERTS{alertstate="firing", `+selector+`})`, value)
			}
		}
	}
	expect(s.minute-1, others, 0)

	var series []map[string]string
	for name, values := range s.recording {
		series = append(series, map[string]string{"series": name, "values": strings.Join(values, " ")})
	}
	rules, err := filepath.Abs(rig.RulesFile)
	rig.Check(t, err)
	file, err := json.Marshal(map[string]any{
		"rule_files": []string{rules}, "evaluation_interval": "1m",
		"tests": []map[string]any{{"interval": "1m", "input_series": series, "promql_expr_test": checks}},
	})
	rig.Check(t, err)
	rig.MustRun(t, exec.Command("promtool", "test", "rules", rig.WriteFile(t, t.TempDir(), "story.yml", string(file))))
}

func (s *story) note(series string, value float64) {
	if s.recording == nil {
		return
	}
	values := s.recording[series]
	for len(values) < s.minute {
		values = append(values, "_")
	}
	s.recording[series] = append(values, strconv.FormatFloat(value, 'f', -1, 64))
}
