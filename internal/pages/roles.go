package pages

import (
	"net/http"
	"slices"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/report"
	"github.com/quickbiexporter/quickbi_exporter/internal/review"
	"github.com/quickbiexporter/quickbi_exporter/internal/store"
)

type rolesView struct {
	*frame
	Selected string // a workspace ID
	Unknown  bool   // the workspace that was asked for is not watched
	Matrices []matrix
	Findings []findingCount
}

type findingCount struct {
	review.Finding
	Roles int
}

// Roles writes the matrix of roles, or with the parameter "role" one of them.
func (p *Pages) Roles(w http.ResponseWriter, r *http.Request, data Data) error {
	f := p.frame(r, data, "roles", "Roles")
	return p.answerInTurn(w, r, f, "q role workspace permission finding privileged at", func() error {
		if err := f.load(store.Focus{Role: f.roleID(), Workspace: f.Param("workspace")}); err != nil {
			return err
		}
		filter, err := f.filter()
		if err != nil {
			return err
		}
		filter.WorkspaceID, err = f.workspace()
		switch {
		case f.Param("role") == "" && !f.wantsJSON():
			return p.matrices(w, f, filter, err != nil)
		case err != nil:
			return err
		case !f.wantsJSON():
			return p.role(w, f, filter)
		}
		if err := f.checkRole(); err != nil {
			return err
		}
		return report.WriteRoles(asJSON(w), f.Review, f.Review.SelectRoles(filter))
	})
}

func (p *Pages) matrices(w http.ResponseWriter, f *frame, filter review.Filter, unknownWorkspace bool) error {
	v := rolesView{frame: f, Selected: filter.WorkspaceID, Unknown: unknownWorkspace}
	// The matrix has only what is served: no last known roles.
	shown := *f.Review.Inventory
	if f.Param("workspace") != "" {
		shown.Workspaces, shown.Itself = shown.FindWorkspaces(v.Selected), nil
	}
	var differences []access.Difference
	if f.Drift != nil {
		differences = slices.DeleteFunc(slices.Clone(f.Drift.Differences), func(d access.Difference) bool {
			return v.Selected != "" && !slices.ContainsFunc(d.Workspaces, func(w apiclient.Workspace) bool { return w.ID == v.Selected })
		})
	}

	shown.MergeRoles()
	v.Matrices = []matrix{newMatrix(f, shown.Workspace, filter, differences)}
	v.Matrices[0].Known = slices.ContainsFunc(shown.Workspaces, func(w access.Workspace) bool { return w.Known })
	if shown.Itself != nil {
		v.Matrices = append(v.Matrices, newMatrix(f, shown.Organization, filter, differences))
		v.Matrices[1].Known = shown.Itself.Known
	}
	v.countFindings()
	return p.render(w, statusIf(!v.Unknown), "roles.html", v)
}

func (v *rolesView) countFindings() {
	counts := map[review.Finding]int{}
	for _, role := range v.Review.Roles {
		for _, finding := range role.Findings {
			counts[finding]++
		}
	}
	for _, finding := range review.Findings() {
		if counts[finding] > 0 {
			v.Findings = append(v.Findings, findingCount{finding, counts[finding]})
		}
	}
}
