package pages

import (
	"slices"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/collector"
	"github.com/quickbiexporter/quickbi_exporter/internal/inventory"
	"github.com/quickbiexporter/quickbi_exporter/internal/review"
)

// health is how far a page can be trusted.
type health struct {
	*frame
	Workspaces, Up int
	Waiting        int       // sources whose first poll has not finished
	Oldest         time.Time // of the workspace data that is shown
	Failures       []failureGroup
}

// failureGroup gathers the failures with one remedy, so that an outage of a
// thousand workspaces is one entry.
type failureGroup struct {
	Code, Advice string
	Sources      []failure
}

type failure struct {
	Name, ID string
	collector.Status
	Hidden bool // its roles are not in the matrix
}

// Health is of the present. A past date has only its gaps.
func (f *frame) Health() health {
	s := f.Review.Snapshot
	h := health{frame: f, Workspaces: len(s.Workspaces)}
	for source, status := range s.Sources() {
		h.add(failure{Name: f.Locale.Source(inventory.Source(source)), Status: status, Hidden: source == "organization_roles" && !s.Organization.Known})
	}
	for _, w := range s.Workspaces {
		h.add(failure{w.Name, w.ID, w.Status, !w.Known})
		if w.Up() {
			h.Up++
		}
		if w.Known && (h.Oldest.IsZero() || w.LastSuccess.Before(h.Oldest)) {
			h.Oldest = w.LastSuccess
		}
	}
	return h
}

// add notes a source, if it is not up.
func (h *health) add(f failure) {
	if f.Err == nil {
		if !f.Up() {
			h.Waiting++
		}
		return
	}
	code, advice := f.Err.Code, h.Remedy(f.Err)
	i := slices.IndexFunc(h.Failures, func(g failureGroup) bool { return g.Code == code && g.Advice == advice })
	if i < 0 {
		i, h.Failures = len(h.Failures), append(h.Failures, failureGroup{Code: code, Advice: advice})
	}
	h.Failures[i].Sources = append(h.Failures[i].Sources, f)
}

// Notes are the phrases that the templates share with the report.
func (*frame) Notes() map[string]string {
	return map[string]string{"past": review.PastNote, "groups": review.GroupsNote, "ambiguous": review.AmbiguousNote, "doubt": inventory.DoubtAdvice}
}
