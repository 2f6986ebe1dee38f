package review

import (
	"cmp"
	"slices"
	"strings"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/search"
)

// WorksNote goes with every list of public works.
const WorksNote = "At least these are public. The API does not list 24-hour preview links, and may not list data screens or personal workspaces."

// SelectWorks returns the public works that pass a filter, by workspace and name. It
// returns nil if there are none to show and that may be for want of data.
func (r *Review) SelectWorks(f Filter, withOwners bool) []access.Work {
	works := []access.Work{}
	for _, w := range r.Works {
		if !withOwners {
			w.Owner = nil
		}
		if r.At.IsZero() {
			w.Since = r.Began[access.WorkSubject(w.ID)]
		}
		if f.picksWork(w) {
			works = append(works, w)
		}
	}
	if len(works) == 0 && !r.KnowsWorks() {
		return nil
	}
	slices.SortFunc(works, func(a, b access.Work) int {
		return cmp.Or(strings.Compare(a.WorkspaceName, b.WorkspaceName), strings.Compare(a.Name, b.Name), strings.Compare(a.ID, b.ID))
	})
	return works
}

func (f Filter) picksWork(w access.Work) bool {
	owner := cmp.Or(w.Owner, &access.Named{})
	found := search.Contains(w.Name, f.Search) || search.Equal(w.ID, f.Search) || search.Contains(owner.Name, f.Search)
	inWorkspace := f.WorkspaceID == "" || access.KeyOf(w.WorkspaceID) == access.KeyOf(f.WorkspaceID)
	owned := f.UserID == "" || owner.ID == f.UserID
	return found && inWorkspace && owned
}
