// Package health states what is failing in a form that an alert can select:
// steadily, and with the organization's failure as one fact.
package health

import (
	"cmp"
	"maps"
	"slices"
	"time"

	dto "github.com/prometheus/client_model/go"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/gauge"
)

const (
	// manyWorkspaces is how many may fail before the organization does.
	manyWorkspaces = 5
	// codePatience keeps a code as the label while the failure wavers between
	// several, as each new label would be a new alert.
	codePatience = 30 * time.Minute
)

// Watch follows failures from one scrape to the next. Its zero value is ready
// to use. It is not safe for concurrent use.
type Watch struct{ failing map[subject]episode }

type subject struct{ source, workspaceID string }

type episode struct {
	since    time.Time
	code     string
	codeSeen time.Time
}

// MetricFamilies takes in the present, and returns what fails.
func (w *Watch) MetricFamilies(live *access.Inventory, teams *access.Teams, now time.Time) []*dto.MetricFamily {
	up := gauge.Def{
		Name: "quickbi_organization_up",
		Help: "0 if no workspace can be polled, or more than five cannot; absent until the first polls tell.",
	}
	since := gauge.Def{
		Name: "quickbi_failing_since_timestamp_seconds",
		Help: "Since when a source, a workspace or the whole organization has been failing.",
	}
	var set gauge.Set
	failing := map[subject]episode{}
	fail := func(who subject, name, code string) {
		e, found := w.failing[who]
		if !found {
			e.since = now
		}
		if !found || e.code == code || now.Sub(e.codeSeen) >= codePatience {
			e.code, e.codeSeen = code, now
		}
		failing[who] = e
		labels := gauge.Labels{{"source", who.source}, {"workspace_id", who.workspaceID}, {"workspace_name", name}, {"code", e.code}}
		set.AddLabeled(since, gauge.Seconds(e.since), labels.WithTeam(teams.Of(access.Named{ID: who.workspaceID, Name: name})))
	}

	for _, spec := range access.Sources() {
		if status := live.Sources[spec.Source]; status.Failure != nil {
			fail(subject{source: string(spec.Source)}, "", status.Gap)
		}
	}
	partial := gauge.Def{
		Name: "quickbi_source_partial", Labels: []string{"source", "reason"},
		Help: "The source answers, but its data may lack something for this reason.",
	}
	for _, gap := range live.Gaps {
		if access.IsPartial(gap.Cause) {
			set.Add(partial, 1, string(gap.Source), gap.Cause)
		}
	}
	codes := map[string]int{}
	var failed, waiting int
	for _, workspace := range live.Workspaces {
		switch {
		case workspace.Gap == access.Implausible: // It answers, and its doubt has an alert of its own.
		case workspace.Failure != nil:
			fail(subject{"workspace", workspace.ID}, workspace.Name, workspace.Gap)
			codes[workspace.Gap]++
			failed++
		case !workspace.Up():
			waiting++
		}
	}
	if list := live.Sources[access.Discovery]; len(live.Workspaces) == 0 && list.Failure != nil {
		codes[list.Gap]++
	}

	switch {
	case failed > manyWorkspaces || failed == len(live.Workspaces) && len(codes) > 0:
		commonest := slices.MaxFunc(slices.Sorted(maps.Keys(codes)), func(a, b string) int { return cmp.Compare(codes[a], codes[b]) })
		fail(subject{source: "organization"}, "", commonest)
		set.Add(up, 0)
	case failed+waiting < len(live.Workspaces):
		set.Add(up, 1)
	}
	implausible := gauge.Def{
		Name: "quickbi_implausible_replies", Labels: []string{"problem"},
		Help: "Whether the replies show a state that Quick BI cannot be in, so that they are misread or incomplete.",
	}
	for _, doubt := range access.AllDoubts() {
		set.Add(implausible, gauge.Bool(live.Doubted(doubt)), string(doubt))
	}
	w.failing = failing
	return set.Families()
}
