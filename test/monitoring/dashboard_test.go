package monitoring

import (
	"encoding/json"
	"image"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/prometheus/common/model"

	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
	"github.com/quickbiexporter/quickbi_exporter/test/rig"
)

type board struct {
	UID    string
	Time   struct{ From string }
	Panels []boardPanel
}

type boardPanel struct {
	ID              int
	Type, Title     string
	Datasource      struct{ UID string }
	GridPos         struct{ X, Y, W, H int }
	FieldConfig     struct{ Defaults struct{ Unit string } }
	Targets         []struct{ Expr string }
	Transformations []struct {
		Options struct {
			RenameByName map[string]string
			IndexByName  map[string]int
		}
	}
}

func readBoard(t *testing.T, path string) board {
	var b board
	rig.Check(t, json.Unmarshal([]byte(rig.ReadFile(t, path)), &b))
	return b
}

func TestDashboardIsGenerated(t *testing.T) {
	rig.Golden(t, rig.DashboardFile, rig.GenerateDashboard(t))
}

// The SDK's types leave these unchecked.
func TestDashboardLayout(t *testing.T) {
	// The SDK writes an option that was not set as "" or null. Only the base of
	// a list of thresholds is null by design.
	for _, unset := range regexp.MustCompile(`"\w+": (""|null)`).FindAllString(rig.ReadFile(t, rig.DashboardFile), -1) {
		if unset != `"value": null` {
			t.Errorf("not set: %s", unset)
		}
	}
	var taken []image.Rectangle
	ids := map[int]bool{0: true}
	b := readBoard(t, rig.DashboardFile)
	// With a step of over a minute, a new install's graphs would start empty.
	if span, err := model.ParseDuration(strings.TrimPrefix(b.Time.From, "now-")); err != nil || time.Duration(span) > 400*time.Minute {
		t.Errorf("the range starts at %s", b.Time.From)
	}
	for _, p := range b.Panels {
		place := image.Rect(p.GridPos.X, p.GridPos.Y, p.GridPos.X+p.GridPos.W, p.GridPos.Y+p.GridPos.H)
		if place.Empty() || place.Max.X > 24 || slices.ContainsFunc(taken, place.Overlaps) || ids[p.ID] {
			t.Errorf("%s: ID %d at %v", p.Title, p.ID, place)
		}
		taken, ids[p.ID] = append(taken, place), true
		if p.Type == "row" {
			continue
		}
		if !slices.Contains([]string{"stat", "table", "timeseries"}, p.Type) || p.Datasource.UID != "${datasource}" ||
			(p.Type == "table") != (p.FieldConfig.Defaults.Unit == "") {
			t.Errorf("%s: %+v", p.Title, p)
		}
	}
}

func TestTheReleasedDashboardsPanelsStay(t *testing.T) {
	for _, release := range rig.ReleasesFrom(rig.Release010) {
		checkPanelsStay(t, readBoard(t, rig.DashboardFile), readBoard(t, release.Dashboard()))
	}
}

func checkPanelsStay(t *testing.T, now, released board) {
	if now.UID != released.UID {
		t.Errorf("UID %s", now.UID)
	}
	for _, old := range released.Panels {
		i := slices.IndexFunc(now.Panels, func(p boardPanel) bool { return p.Title == old.Title })
		if i < 0 || !strings.HasPrefix(now.Panels[i].columns(), old.columns()) {
			t.Errorf("%s is gone, or no longer starts with %s", old.Title, old.columns())
		}
	}
}

func (p boardPanel) columns() string {
	headings := make([]string, 20)
	for _, transformation := range p.Transformations {
		for field, heading := range transformation.Options.RenameByName {
			headings[transformation.Options.IndexByName[field]] = heading + "|"
		}
	}
	return strings.Join(headings, "")
}

func TestPrometheusAnswersACopyOfTheReleasedDashboard(t *testing.T) {
	t.Parallel()
	s := rig.NewSite(t, simulator.Demo(), rig.DiscoverAll+rig.Quickly+rig.CollectAll+"baseline_file: baseline.yml")
	rig.WriteFile(t, s.Dir, "baseline.yml", rig.ReadFile(t, "../internal/demo/baseline.yml"))
	prometheus := rig.StartPrometheus(t, rig.RulesFile, map[string][]string{"quickbi": {s.Serve().Address}}, "")
	prometheus.Await(`count_over_time(quickbi_role_info[5s]) > 2`)
	s.AddRole(77, "Sneaky", 2)
	prometheus.Freeze(`role:quickbi_appeared:timestamp and on (role_id) role:quickbi_last_seen:timestamp and on () up == 1`)
	fill := strings.NewReplacer("$job", "quickbi", "$workspace", ".*", "$role_type", ".*", "$__rate_interval", "10s")
	for _, p := range readBoard(t, rig.Release010.Dashboard()).Panels {
		for _, target := range p.Targets {
			got := prometheus.Instant(fill.Replace(target.Expr))
			if len(got) == 0 || p.Title == "Roles first seen lately" && (len(got) > 1 || got[0].Metric["role_name"] != "Sneaky") {
				t.Errorf("%s: %v", p.Title, got)
			}
		}
	}
	// The later copies have panels that are empty while all is well. Each metric that they name must still be served.
	served := rig.EveryMetric(t)
	var copies string
	var panels []boardPanel
	for _, release := range rig.ReleasesFrom(rig.Release020) {
		copies += rig.ReadFile(t, release.Dashboard()) + rig.ReadFile(t, release.Rules())
		panels = append(panels, readBoard(t, release.Dashboard()).Panels...)
	}
	for _, name := range regexp.MustCompile(`quickbi_\w+`).FindAllString(copies, -1) {
		if !slices.Contains([]string{"quickbi_exporter", "quickbi_appeared", "quickbi_last_seen"}, name) {
			rig.Contains(t, served, "\n"+name)
		}
	}
	fill = strings.NewReplacer("$job", "quickbi", "$cluster", ".*", "$namespace", ".*", "$workspace", ".*", "$role_type", ".*", "$__rate_interval", "10s")
	for _, p := range panels {
		for _, target := range p.Targets {
			prometheus.Instant(fill.Replace(target.Expr))
		}
	}
}
