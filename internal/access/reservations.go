package access

import (
	"slices"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
)

// Reservations is what an answer cannot vouch for. They are worked out once, with the
// inventory or the period, and every page, JSON answer and report carries the same ones.
type Reservations struct {
	Gaps         []Gap
	Outages      []Outage // of a period
	Doubts       []Doubt
	NotCollected []Source
	// Unwatched has workspaces that were not watched, and may have been there.
	Unwatched []Named
	// Unnamed counts the holders at a past date who have only a digest, and whom no search finds.
	Unnamed int
	// KnownFrom is set for a period that begins before the history.
	KnownFrom time.Time
	// GoneRoles have no member list, as Quick BI says that they no longer exist.
	GoneRoles []int64
	// Remarks say what else is lacking.
	Remarks []Phrase
}

// Phrase is English text that can be translated, with the values for its format.
type Phrase struct {
	Format string
	Values []any
}

// Say returns a Phrase.
func Say(format string, values ...any) Phrase { return Phrase{format, values} }

// IsEmpty reports whether there are none.
func (r *Reservations) IsEmpty() bool {
	count := len(r.Gaps) + len(r.Outages) + len(r.Doubts) + len(r.NotCollected) + len(r.Unwatched) + r.Unnamed + len(r.GoneRoles) + len(r.Remarks)
	return count == 0 && r.KnownFrom.IsZero()
}

// Gap is a source without current data at one moment.
type Gap struct {
	Source    Source
	Workspace apiclient.Workspace // if it is about one
	Cause     string
	LastRead  time.Time // zero if there is no earlier data either
}

// Outage is all the gaps that one source had for one cause in a period.
type Outage struct {
	Source      Source
	Workspaces  []Named // of WorkspaceRoles
	Cause       string
	From, Until time.Time // Until is zero if it goes on
	Broken      bool      // there were good reads in between
}

// Doubted reports whether there is a doubt.
func (r *Reservations) Doubted(d Doubt) bool { return slices.Contains(r.Doubts, d) }

// FindGaps works out the gaps and what is not collected, once the rest of the inventory is filled in.
func (i *Inventory) FindGaps() {
	i.Gaps, i.NotCollected = nil, nil
	for _, spec := range Sources() {
		switch status, collected := i.Sources[spec.Source]; {
		case !collected && !spec.NotAboutRoles:
			i.NotCollected = append(i.NotCollected, spec.Source)
		case !status.Up():
			i.Gaps = append(i.Gaps, Gap{Source: spec.Source, Cause: status.Gap, LastRead: status.ReadAt})
		}
	}
	for n := range i.Workspaces {
		w := &i.Workspaces[n]
		if !w.Up() {
			i.Gaps = append(i.Gaps, Gap{WorkspaceRoles, w.Workspace, w.Gap, w.ReadAt})
		}
		if len(i.Workspace.FoundAt) > 0 && i.Workspace.predates(w) {
			i.Gaps = append(i.Gaps, Gap{Source: Members, Workspace: w.Workspace, Cause: TooNew})
		}
	}
}

// predates reports whether the member list of any of a workspace's roles is older than the workspace.
func (v View) predates(w *Workspace) bool {
	return slices.ContainsFunc(w.Roles, func(role apiclient.Role) bool {
		_, listed := v.Holders[role.ID]
		_, known := v.HoldersIn(role.ID, w.ID)
		return listed && !known
	})
}

// Extend adds a gap that begins no earlier than the others. A zero end means that it goes on.
func (o *Outage) Extend(from, until time.Time) {
	if o.Until.IsZero() {
		return
	}
	o.Broken = o.Broken || from.After(o.Until)
	if until.IsZero() || until.After(o.Until) {
		o.Until = until
	}
}
