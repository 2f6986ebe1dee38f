package pages

import (
	"cmp"
	"io"
	"slices"
	"strings"

	"github.com/quickbiexporter/quickbi_exporter/internal/answer"
	"github.com/quickbiexporter/quickbi_exporter/internal/query"
	"github.com/quickbiexporter/quickbi_exporter/internal/report"
)

type workspacesPage struct {
	*frame
	Answer answer.Of[answer.Workspace]
	Rows   []answer.Workspace
	Pager  pager
}

type workspacePage struct {
	workspacesPage
	answer.Workspace
	Roles   answer.Roles
	People  peopleList
	Works   workList
	Changes changeList
}

// workspaces lists the workspaces in figures. A question that names one gets its page.
func (r request) workspaces() (reply, error) {
	a, err := r.view.Workspaces(r.question)
	switch {
	case err != nil:
		return reply{}, err
	case r.wantsJSON():
		return asJSON(func(w io.Writer) error { return report.WriteWorkspaces(w, a) }), nil
	}
	list := workspacesPage{frame: r.frame, Answer: a}
	list.Rows, list.Pager = paged(r.frame, "page", a.Rows, rowsPerPage)
	if len(r.question.Workspaces) != 1 || len(a.Rows) != 1 {
		return r.asHTML("workspaces.html", list), nil
	}
	return r.workspace(workspacePage{workspacesPage: list, Workspace: a.Rows[0]})
}

func (r request) workspace(page workspacePage) (reply, error) {
	q := query.Question{Workspaces: []string{page.ID}, Teams: r.question.Teams}
	r.Title = page.Name
	r.isAbout("workspace", page.ID)
	roles, rolesErr := r.view.Roles(q)
	people, peopleErr := r.view.People(q)
	slices.SortStableFunc(roles.Rows, func(a, b answer.Role) int { return strings.Compare(a.Type(), b.Type()) })
	page.Roles = roles
	page.People = r.listPeople(people)
	page.Works = r.listWorks(q)
	page.Changes = r.latestChanges(q)
	return r.asHTML("workspace.html", page), cmp.Or(rolesErr, peopleErr)
}

// OnOrOff says how a workspace's setting stands.
func (f *frame) OnOrOff(on *bool) string {
	switch {
	case on == nil:
		return f.T("unknown")
	case *on:
		return f.T("on")
	}
	return f.T("off")
}
