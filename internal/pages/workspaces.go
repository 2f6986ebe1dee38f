package pages

import (
	"io"
	"slices"
	"strings"

	"github.com/quickbiexporter/quickbi_exporter/internal/report"
	"github.com/quickbiexporter/quickbi_exporter/internal/review"
)

type workspacesView struct {
	*frame
	Answer review.Answer[review.Workspace]
	Rows   []review.Workspace
	Pager  pager
}

type workspaceView struct {
	workspacesView
	review.Workspace
	Roles   review.RoleAnswer
	People  peopleList
	Works   workList
	Changes changeList
}

// workspaces lists the workspaces in figures. A question that names one gets its page.
func (p *Pages) workspaces(f *frame, q review.Question) (reply, error) {
	answer, err := f.Review.SelectWorkspaces(q)
	switch {
	case err != nil:
		return reply{}, err
	case f.wantsJSON():
		return asJSON(func(w io.Writer) error { return report.WriteWorkspaces(w, answer) }), nil
	}
	v := workspacesView{frame: f, Answer: answer}
	v.Rows, v.Pager = paged(f, "page", answer.Rows, rowsPerPage)
	if len(q.Workspaces) != 1 || len(answer.Rows) != 1 {
		return p.asHTML("workspaces.html", v), nil
	}
	details, err := v.details(answer.Rows[0])
	return p.asHTML("workspace.html", details), err
}

func (v workspacesView) details(workspace review.Workspace) (d workspaceView, err error) {
	q := review.Question{Workspaces: []string{workspace.ID}}
	d = workspaceView{workspacesView: v, Workspace: workspace, Works: v.listWorks(q), Changes: v.latestChanges(q)}
	d.Title = workspace.Name
	if d.Roles, err = v.Review.SelectRoles(q); err != nil {
		return d, err
	}
	slices.SortStableFunc(d.Roles.Rows, func(a, b review.Role) int { return strings.Compare(a.Type(), b.Type()) })
	people, err := v.Review.People(q)
	d.People = v.listPeople(q, people)
	return d, err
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
