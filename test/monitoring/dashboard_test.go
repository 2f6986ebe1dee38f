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

	"github.com/quickbiexporter/quickbi_exporter/test/rig"
)

type board struct {
	UID    string
	Time   struct{ From string }
	Panels []boardPanel
}

type boardPanel struct {
	ID          int
	Type, Title string
	Datasource  struct{ UID string }
	GridPos     struct{ X, Y, W, H int }
	FieldConfig struct{ Defaults struct{ Unit string } }
	Targets     []struct{ Expr string }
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
