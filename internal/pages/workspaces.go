package pages

import (
	"net/http"
	"slices"
	"strings"

	"github.com/quickbiexporter/quickbi_exporter/internal/report"
	"github.com/quickbiexporter/quickbi_exporter/internal/review"
	"github.com/quickbiexporter/quickbi_exporter/internal/store"
)

type workspacesView struct {
	*frame
	Rows  []review.Workspace
	Pager pager
}

type workspaceView struct {
	workspacesView
	review.Workspace
	Roles   []workspaceRole
	People  peopleList
	Works   workList
	Changes changeList
}

type workspaceRole struct {
	review.Role
	Holders *int
}

// Workspaces writes the workspaces in figures, or with the parameter "workspace" one of them.
func (p *Pages) Workspaces(w http.ResponseWriter, r *http.Request, data Data) error {
	f := p.frame(r, data, "workspaces", "Workspaces")
	return p.answerInTurn(w, r, f, "q workspace at", func() error {
		if err := f.load(store.Focus{Workspace: f.Param("workspace")}); err != nil {
			return err
		}
		id, err := f.workspace()
		if err != nil {
			return err
		}
		v := workspacesView{frame: f, Rows: f.Review.SelectWorkspaces(review.Filter{Search: f.Param("q"), WorkspaceID: id})}
		switch {
		case f.wantsJSON():
			return report.WriteWorkspaces(asJSON(w), f.Review, v.Rows)
		case id != "" && len(v.Rows) == 1:
			return p.render(w, http.StatusOK, "workspace.html", v.details(v.Rows[0]))
		}
		v.Pager = f.page("page", len(v.Rows), rowsPerPage)
		v.Rows = v.Rows[v.Pager.skip:v.Pager.end]
		return p.render(w, http.StatusOK, "workspaces.html", v)
	})
}

func (v workspacesView) details(workspace review.Workspace) workspaceView {
	d, filter := workspaceView{workspacesView: v, Workspace: workspace}, review.Filter{WorkspaceID: workspace.ID}
	d.Title, d.Changes = workspace.Name, v.latestChanges(store.Filter{Workspace: workspace.ID})
	for _, role := range v.Review.SelectRoles(filter) {
		row := workspaceRole{Role: role}
		if holders, known := v.Review.Workspace.HoldersIn(role.ID, workspace.ID); known && v.Review.KnowsHolders(role) {
			row.Holders = new(len(holders))
		}
		d.Roles = append(d.Roles, row)
	}
	slices.SortStableFunc(d.Roles, func(a, b workspaceRole) int { return strings.Compare(a.Type(), b.Type()) })
	var people []*review.Person
	unknown := v.whyNobodyIsNamed()
	if unknown == "" {
		people = v.Review.People(filter, nil)
	}
	d.Works = v.someWorks(filter, "workspace", workspace.ID)
	d.People = v.listPeople(people, unknown)
	return d
}

// Switch says how a workspace's switch stands.
func (f *frame) Switch(on *bool) string {
	switch {
	case on == nil:
		return f.T("unknown")
	case *on:
		return f.T("on")
	}
	return f.T("off")
}
