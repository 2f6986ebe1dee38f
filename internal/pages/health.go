package pages

import (
	"slices"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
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
	access.Status
}

// Health is of the present. A past date has only its gaps.
func (f *frame) Health() health {
	live := f.Review.Live
	h := health{frame: f, Workspaces: len(live.Workspaces)}
	for _, spec := range access.Sources() {
		h.add(failure{Name: f.Source(spec.Source), Status: live.Sources[spec.Source]})
	}
	for _, w := range live.Workspaces {
		h.add(failure{w.Name, w.ID, w.Status})
		if w.Up() {
			h.Up++
		}
		if w.Known && (h.Oldest.IsZero() || w.ReadAt.Before(h.Oldest)) {
			h.Oldest = w.ReadAt
		}
	}
	return h
}

// add notes a source, if it is not up.
func (h *health) add(f failure) {
	if f.Failure == nil {
		if !f.Answers() {
			h.Waiting++
		}
		return
	}
	code, advice := f.Failure.Code, h.Remedy(f.Failure)
	i := slices.IndexFunc(h.Failures, func(g failureGroup) bool { return g.Code == code && g.Advice == advice })
	if i < 0 {
		i, h.Failures = len(h.Failures), append(h.Failures, failureGroup{Code: code, Advice: advice})
	}
	h.Failures[i].Sources = append(h.Failures[i].Sources, f)
}

// verdict is health in one sentence.
type verdict struct {
	Class, Text string
	NothingRead bool
}

func (h health) verdict() verdict {
	live, history := h.Review.Live, h.Review.History
	fails := len(h.Failures) > 0 || len(live.Doubts) > 0 || history.Doubtful
	switch {
	case live.WatchesNothing():
		return verdict{Class: "bad", Text: "No workspace is watched."}
	case fails:
		return verdict{Class: "bad", Text: "The data is not whole."}
	case !h.readAnything():
		return verdict{Class: "warn", Text: "Nothing has been read from Quick BI yet.", NothingRead: true}
	case !h.Oldest.IsZero() && time.Since(h.Oldest) > history.DueWithin:
		return verdict{Class: "bad", Text: "The data is old. Check that Prometheus scrapes the exporter."}
	case len(live.Gaps) > 0:
		return verdict{Class: "warn", Text: "The data is not whole yet."}
	case history.Err() != nil || h.ReloadFailed:
		return verdict{Class: "warn", Text: "The data is whole and fresh, but the exporter needs attention."}
	}
	return verdict{Class: "good", Text: "The data is whole and fresh."}
}

// readAnything reports whether any source has answered since the start.
func (h health) readAnything() bool {
	for _, status := range h.Review.Live.Sources {
		if !status.ReadAt.IsZero() {
			return true
		}
	}
	return slices.ContainsFunc(h.Review.Live.Workspaces, func(w access.Workspace) bool { return !w.ReadAt.IsZero() })
}

// Notes are the phrases that the templates share with the report.
func (*frame) Notes() map[string]string {
	return map[string]string{"groups": review.GroupsNote, "ambiguous": review.AmbiguousNote, "doubt": access.DoubtAdvice}
}
