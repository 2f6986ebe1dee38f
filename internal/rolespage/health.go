package rolespage

import (
	"slices"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/collector"
)

// health is how far the page can be trusted.
type health struct {
	Workspaces, Up int
	Waiting        int       // sources whose first poll has not finished
	Oldest         time.Time // of the workspace data that is shown
	Failures       []failureGroup
}

// failureGroup gathers the failures with one remedy, so that an outage of a
// thousand workspaces is one entry.
type failureGroup struct {
	Code, Remedy string
	Sources      []failure
}

type failure struct {
	Name, ID string
	collector.Status
	Hidden bool // its roles are not on the page
}

func newHealth(s *collector.Snapshot) health {
	h := health{Workspaces: len(s.Workspaces)}
	if s.Discovery != nil {
		h.add(failure{Name: "Workspace discovery", Status: *s.Discovery})
	}
	if s.Organization != nil {
		h.add(failure{Name: "Organization roles", Status: s.Organization.Status, Hidden: !s.Organization.Known})
	}
	if s.Members != nil {
		h.add(failure{Name: "Member counts", Status: *s.Members})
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
	code, remedy := f.Err.Code, f.Err.Hint()
	i := slices.IndexFunc(h.Failures, func(g failureGroup) bool { return g.Code == code && g.Remedy == remedy })
	if i < 0 {
		i, h.Failures = len(h.Failures), append(h.Failures, failureGroup{Code: code, Remedy: remedy})
	}
	h.Failures[i].Sources = append(h.Failures[i].Sources, f)
}
