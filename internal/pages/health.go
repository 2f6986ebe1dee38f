package pages

import (
	"slices"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/answer"
)

// failureGroup gathers the failures with one remedy, so that an outage of a thousand workspaces is one entry.
type failureGroup struct {
	Code, Advice string
	Sources      []failure
}

type failure struct {
	Name, ID string
	access.Status
}

// FailureGroups are of the present. A past date has only its gaps.
func (f *frame) FailureGroups() (groups []failureGroup) {
	for _, one := range f.Health.Failures {
		code, advice := one.Failure.Code, f.Remedy(one.Failure)
		i := slices.IndexFunc(groups, func(g failureGroup) bool { return g.Code == code && g.Advice == advice })
		if i < 0 {
			i, groups = len(groups), append(groups, failureGroup{Code: code, Advice: advice})
		}
		name := one.Workspace.Name
		if one.Workspace.ID == "" {
			name = f.Source(one.Source)
		}
		groups[i].Sources = append(groups[i].Sources, failure{name, one.Workspace.ID, one.Status})
	}
	return groups
}

// headline is the exporter's health in one sentence.
type headline struct {
	Class, Text string
	NothingRead bool
}

func (f *frame) headline() headline {
	h := f.Health
	switch {
	case h.WatchesNothing:
		return headline{Class: "bad", Text: "No workspace is watched."}
	case len(h.Failures) > 0 || len(h.Doubts) > 0 || f.History.Doubtful:
		return headline{Class: "bad", Text: "The data is not whole."}
	case !h.ReadAnything:
		return headline{Class: "warn", Text: "Nothing has been read from Quick BI yet.", NothingRead: true}
	case h.Workspaces == 0 && f.Teams() != nil:
		return headline{Class: "bad", Text: "The team has no watched workspace."}
	case !h.Oldest.IsZero() && time.Since(h.Oldest) > f.History.DueWithin:
		return headline{Class: "bad", Text: "The data is old. Check that Prometheus scrapes the exporter."}
	case h.HasGaps:
		return headline{Class: "warn", Text: "The data is not whole yet."}
	case f.History.Err != nil || f.ReloadFailed:
		return headline{Class: "warn", Text: "The data is whole and fresh, but the exporter needs attention."}
	}
	return headline{Class: "good", Text: "The data is whole and fresh."}
}

// Notes are the phrases that the templates share with the report.
func (*frame) Notes() map[string]string {
	return map[string]string{"groups": answer.GroupsNote, "ambiguous": answer.AmbiguousNote, "doubt": access.DoubtAdvice}
}
