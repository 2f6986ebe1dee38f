package pages

import (
	"errors"
	"io"
	"math"
	"strings"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/answer"
	"github.com/quickbiexporter/quickbi_exporter/internal/query"
	"github.com/quickbiexporter/quickbi_exporter/internal/report"
)

const (
	changesPerPage   = 100
	changesShown     = 20 // on the page of a role, person or workspace
	workspacesLinked = 3
)

type changeList struct {
	*frame
	Answer  answer.Changes
	Changes []access.Change
	Total   int
	Failure error // of reading them
	Pager   pager
	All     string // leads to all of them
}

// changes lists the changes, newest first. Its pages are linked by a cursor, as later changes would shift an offset.
func (r request) changes() (reply, error) {
	skip := r.page("page", math.MaxInt32, changesPerPage).skip
	if r.wantsJSON() {
		return r.changesAsJSON(skip)
	}
	a, page, err := r.view.ChangePage(r.question, skip, changesPerPage)
	if err != nil {
		return reply{}, err
	}
	pagesFor := func(rows int) int { return (rows + changesPerPage - 1) / changesPerPage }
	list := changeList{frame: r.frame, Answer: a, Changes: page.Rows, Total: page.Total}
	list.Pager = pager{frame: r.frame, Number: pagesFor(page.Newer) + 1, Count: pagesFor(page.Newer) + pagesFor(page.Total-page.Newer)}
	if page.Previous != 0 {
		list.Pager.Previous = r.Here("page", "", "before", page.Previous)
	} else if page.Newer > 0 {
		list.Pager.Previous = r.Here("page", "", "before", "")
	}
	if shown := len(page.Rows); shown > 0 && page.Newer+shown < page.Total {
		list.Pager.Next = r.Here("page", "", "before", page.Rows[shown-1].Number)
	}
	return r.asHTML("changes.html", list), nil
}

// changesAsJSON has one page of the changes, or all. Past the end, a program needs an empty page, not the last one again.
func (r request) changesAsJSON(skip int) (reply, error) {
	a, err := r.view.Changes(r.question)
	if err != nil {
		return reply{}, err
	}
	if r.Param("page") != "" {
		page, _, err := a.Page(skip, changesPerPage)
		if err != nil {
			return reply{}, err
		}
		a.All = func(yield func(access.Change, error) bool) {
			for _, c := range page {
				if !yield(c, nil) {
					return
				}
			}
		}
	}
	history, resume := r.History, r.data.Resume // The request would keep the inventory in memory.
	all := asJSON(func(w io.Writer) error { return report.WriteChanges(w, a, history, resume) })
	all.streamed = true
	return all, nil
}

// latestChanges are those up to the page's date, for the page of a role, person or workspace.
func (r request) latestChanges(q query.Question) changeList {
	about := query.Question{Users: q.Users, Workspaces: q.Workspaces, Teams: q.Teams, Roles: q.Roles, Until: r.At}
	list := changeList{frame: r.frame, All: r.linkToChanges(about)}
	if list.Answer, list.Failure = r.view.Changes(about); list.Failure == nil {
		list.Changes, list.Total, list.Failure = list.Answer.Page(0, changesShown)
	}
	if _, isUnknown := errors.AsType[*query.BadValue](list.Failure); isUnknown {
		list.Failure = nil // The history has nothing on it, which is no failure of the store.
	}
	return list
}

// NoChange is what a complete answer without rows says.
func (l changeList) NoChange() string {
	if l.Answer.Until.IsZero() {
		return l.T("No such change has been seen since %s.", l.When(l.Answer.From))
	}
	return l.T("No such change was seen between %s and %s.", l.When(l.Answer.From), l.When(l.Answer.Until))
}

// Listed returns the workspaces of a change that are listed under it: the first few, or on its own page all.
func (l changeList) Listed(c access.Change) []access.Named {
	if l.Param("id") != "" {
		return c.Workspaces
	}
	return c.Workspaces[:min(len(c.Workspaces), workspacesLinked)]
}

// PermissionsOf words those that a change's role had.
func (l changeList) PermissionsOf(c access.Change) string {
	if c.Permissions == "" {
		return ""
	}
	return strings.Join(l.Permissions(access.ParseDescription(c.Permissions)), " · ")
}
