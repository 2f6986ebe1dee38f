package review

import (
	"cmp"
	"slices"
	"strings"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/search"
)

// Workspace is a workspace in figures. What is not known is nil. Its JSON is served on /workspaces.
type Workspace struct {
	ID             string `json:"id"`
	Name           string `json:"name"`
	PublicLinks    *bool  `json:"public_links_allowed"`
	Sharing        *bool  `json:"sharing_allowed"`
	CustomRoles    *int   `json:"custom_roles"`
	Holders        *int   `json:"holders"` // distinct people
	Administrators *int   `json:"administrators"`
}

// SelectWorkspaces returns the workspaces that pass a filter, by name.
func (r *Review) SelectWorkspaces(f Filter) (workspaces []Workspace) {
	listsKnown := r.Collects(access.Members) && !r.Doubted(access.NoWorkspaceAdministrator)
	people := map[string]bool{}
	for _, w := range r.Workspaces {
		found := search.Contains(w.Name, f.Search) || search.Equal(w.ID, f.Search)
		if !found || f.WorkspaceID != "" && access.KeyOf(w.ID) != access.KeyOf(f.WorkspaceID) {
			continue
		}
		row := Workspace{ID: w.ID, Name: w.Name, PublicLinks: w.Settings.PublicLinks, Sharing: w.Settings.Sharing}
		if administrators, known := r.Workspace.HoldersIn(access.WorkspaceAdministrator, w.ID); known && listsKnown {
			row.Administrators = new(len(administrators))
		}
		custom, holdersKnown := 0, listsKnown
		clear(people)
		for _, role := range w.Roles {
			if !role.System {
				custom++
			}
			holders, known := r.Workspace.HoldersIn(role.ID, w.ID)
			for _, holder := range holders {
				people[holder.UserID] = true
			}
			holdersKnown = holdersKnown && known
		}
		if w.Known {
			row.CustomRoles = &custom
		}
		if w.Known && holdersKnown {
			row.Holders = new(len(people))
		}
		workspaces = append(workspaces, row)
	}
	slices.SortFunc(workspaces, func(a, b Workspace) int {
		return cmp.Or(strings.Compare(strings.ToLower(a.Name), strings.ToLower(b.Name)), strings.Compare(a.ID, b.ID))
	})
	return workspaces
}
