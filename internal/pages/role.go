package pages

import (
	"cmp"
	"net/http"
	"slices"
	"strings"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/review"
	"github.com/quickbiexporter/quickbi_exporter/internal/store"
)

const twinsShown = 50

type roleView struct {
	*frame
	ID      string
	Roles   []roleDetails // an ID could be in both scopes
	Exists  bool          // even if the filters leave it out
	Changes changeList

	workspaceID string
}

type roleDetails struct {
	review.Role
	Organization bool
	Drift        []string
	Resources    []resource
	Twins        []apiclient.Role
	MoreTwins    int

	Workspaces      []roleWorkspace
	WorkspacesPager pager

	Advice                    string
	HoldersKnown, StatesKnown bool
	People                    int // distinct holders
	Dormant, Inactive         int
	Holdings                  []holding // only with names
	HoldingsPager             pager
}

type resource struct{ Name, Actions string }

type holding struct {
	*review.Holding
	access.Tenure
}

type roleWorkspace struct {
	apiclient.Workspace
	Holders   *int
	Uncertain bool
	Lacks     string
	LastKnown bool // there is no current data
}

func (p *Pages) role(w http.ResponseWriter, f *frame, filter review.Filter) error {
	v := roleView{frame: f, ID: f.Param("role"), Changes: changeList{frame: f}, workspaceID: filter.WorkspaceID}
	if filter.RoleID != nil {
		v.Changes = f.latestChanges(store.Filter{Role: v.ID, Workspace: filter.WorkspaceID})
		v.Exists = f.checkRole() == nil
		for _, role := range f.Review.SelectRoles(filter) {
			v.Roles, v.Title = append(v.Roles, v.details(role)), cmp.Or(role.Name, v.ID)
		}
	}
	return p.render(w, statusIf(v.Exists || v.Changes.Total > 0), "role.html", v)
}

func (v *roleView) details(role review.Role) roleDetails {
	d := roleDetails{Role: role, Organization: role.Scope == access.OrganizationScope}
	view := v.Review.View(role.Scope)
	d.Drift, d.Resources = v.drift(role), v.resources(role)
	for _, id := range role.Twins(twinsShown) {
		twin, _ := view.Role(id)
		d.Twins = append(d.Twins, twin.Role)
	}
	d.MoreTwins = max(len(role.Alike)-1-len(d.Twins), 0)
	if !d.Organization {
		d.Workspaces, d.WorkspacesPager = v.workspaces(view, role)
	}

	d.HoldersKnown = v.Review.KnowsHolders(role)
	d.StatesKnown = v.Review.KnowsStates()
	d.Advice = v.Review.Advice(role, v.Locale)
	people := map[string]bool{}
	var holdings []*review.Holding
	for h := range v.Review.Holdings(role.Scope, role.ID) {
		if v.workspaceID != "" && h.Workspace.ID != v.workspaceID {
			continue
		}
		if !people[h.UserID] && h.State == review.Dormant {
			d.Dormant++
		} else if !people[h.UserID] && h.State == review.Inactive {
			d.Inactive++
		}
		people[h.UserID] = true
		if v.UserNames {
			holdings = append(holdings, &h)
		}
	}
	order := review.AllStates()
	slices.SortFunc(holdings, func(a, b *review.Holding) int {
		if a.State != b.State {
			return slices.Index(order, a.State) - slices.Index(order, b.State)
		}
		return cmp.Or(strings.Compare(a.Name, b.Name), strings.Compare(a.UserID, b.UserID), strings.Compare(a.Workspace.ID, b.Workspace.ID))
	})
	d.People, d.HoldingsPager = len(people), v.page("holders_page", len(holdings), rowsPerPage)
	for _, h := range holdings[d.HoldingsPager.skip:d.HoldingsPager.end] {
		d.Holdings = append(d.Holdings, holding{h, v.Review.Tenure(h.UserID, &review.Grant{Role: role.Role.Role, Workspace: h.Workspace})})
	}
	return d
}

func (v *roleView) drift(role review.Role) (lines []string) {
	if v.Drift == nil {
		return nil
	}
	for _, d := range v.Drift.Differences {
		switch {
		case d.Scope != role.Scope || d.RoleID != role.ID:
		case d.Change == access.RoleAdded:
			lines = append(lines, v.T("It is not in the baseline."))
		case d.Change == access.PermissionAdded:
			lines = append(lines, v.T("“%s” is held but not approved.", v.Permission(d.Permission)))
		default:
			lines = append(lines, v.T("“%s” is approved but not held.", v.Permission(d.Permission)))
		}
	}
	return lines
}

func (v *roleView) resources(role review.Role) (resources []resource) {
	actions := map[string][]string{}
	for _, p := range role.Permissions {
		action := v.T(cmp.Or(p.Action, "yes"))
		if held := role.HeldIn(p); held < len(role.Copies) {
			action = v.T("%s (in %d of %d workspaces)", action, held, len(role.Copies))
		}
		actions[p.Key] = append(actions[p.Key], action)
	}
	for _, key := range review.Columns(role.Scope, role.Permissions) {
		if actions[key.Key] != nil {
			resources = append(resources, resource{v.Resource(key.Key), v.List(actions[key.Key])})
		}
	}
	return resources
}

func (v *roleView) workspaces(view *access.View, role review.Role) (workspaces []roleWorkspace, p pager) {
	copies := slices.SortedStableFunc(slices.Values(role.Copies), func(a, b access.Copy) int {
		return cmp.Or(len(a.Permissions)-len(b.Permissions), strings.Compare(a.Workspace.Name, b.Workspace.Name))
	})
	p = v.page("page", len(copies), rowsPerPage)
	for _, c := range copies[p.skip:p.end] {
		var lacks []string
		for _, permission := range access.Subtract(role.Permissions, c.Permissions) {
			lacks = append(lacks, v.Permission(permission))
		}
		holders, known := view.HoldersIn(role.ID, c.Workspace.ID)
		watched, found := v.Review.Watched(c.Workspace.ID)
		row := roleWorkspace{Workspace: c.Workspace, Uncertain: c.Uncertain, Lacks: v.List(lacks), LastKnown: !found || !watched.Known}
		if known {
			row.Holders = new(len(holders))
		}
		workspaces = append(workspaces, row)
	}
	return workspaces, p
}
