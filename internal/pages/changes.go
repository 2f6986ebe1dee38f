package pages

import (
	"io"
	"math"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/locale"
	"github.com/quickbiexporter/quickbi_exporter/internal/report"
	"github.com/quickbiexporter/quickbi_exporter/internal/review"
)

const (
	changesPerPage   = 100
	changesShown     = 20 // on the page of a role, person or workspace
	workspacesLinked = 3
)

type changeList struct {
	*frame
	Answer  review.ChangeAnswer
	Changes []access.Change
	Total   int
	Failure error // of reading them
	Pager   pager
	All     string // leads to all of them
}

// changes lists the changes, newest first.
func (p *Pages) changes(f *frame, q review.Question) (reply, error) {
	answer, err := f.Review.SelectChanges(q)
	if err != nil {
		return reply{}, err
	}
	skip := f.page("page", math.MaxInt32, changesPerPage).skip
	if f.wantsJSON() {
		return f.changesAsJSON(answer, skip)
	}
	list := changeList{frame: f, Answer: answer}
	list.Changes, list.Total, list.Failure = answer.Page(skip, changesPerPage)
	newest := f.Param("newest")
	if newest == "" && skip == 0 && len(list.Changes) > 0 {
		newest = list.Changes[0].Time.UTC().Format(time.RFC3339Nano)
	}
	list.Pager = f.page("page", list.Total, changesPerPage, "newest", newest)
	if list.Pager.skip != skip {
		list.Changes, list.Total, list.Failure = answer.Page(list.Pager.skip, changesPerPage)
	}
	return p.asHTML("changes.html", list), nil
}

// changesAsJSON has one page of the changes, or all. Past the end, a program needs an empty page, not the last one again.
func (f *frame) changesAsJSON(answer review.ChangeAnswer, skip int) (reply, error) {
	history := f.Review.History
	head := report.ChangesHead{Resume: f.resume, Organization: history.ID, Wording: answer.In(locale.English()), Complete: answer.Complete()}
	if !history.ChangesFrom.IsZero() {
		head.Since = &history.ChangesFrom
	}
	if err := history.Err(); err != nil {
		head.Problem = err.Error()
	}
	changes := answer.Each()
	if f.Param("page") != "" {
		page, _, err := answer.Page(skip, changesPerPage)
		if err != nil {
			return reply{}, err
		}
		changes = func(yield func(access.Change, error) bool) {
			for _, c := range page {
				if !yield(c, nil) {
					return
				}
			}
		}
	}
	all := asJSON(func(w io.Writer) error { return report.WriteChanges(w, head, changes) })
	all.streamed = true
	return all, nil
}

// latestChanges are those up to the page's date, for the page of a role, person or workspace.
func (f *frame) latestChanges(q review.Question) changeList {
	about := review.Question{Users: q.Users, Workspaces: q.Workspaces, Teams: q.Teams, Roles: q.Roles, Until: f.Review.At}
	list := changeList{frame: f, All: f.linkToChanges(about)}
	if list.Answer, list.Failure = f.Review.SelectChanges(about); list.Failure == nil {
		list.Changes, list.Total, list.Failure = list.Answer.Page(0, changesShown)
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
