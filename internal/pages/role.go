package pages

import (
	"cmp"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/collector"
	"github.com/quickbiexporter/quickbi_exporter/internal/history"
	"github.com/quickbiexporter/quickbi_exporter/internal/inventory"
	"github.com/quickbiexporter/quickbi_exporter/internal/review"
)

const (
	twinsShown   = 50
	changesShown = 20
)

type roleView struct {
	frame
	Data
	Health  health
	ID      string
	Roles   []roleDetails // an ID could be in both scopes
	Changes changeList
}

type roleDetails struct {
	review.Role
	Organization bool
	Privileged   bool
	Drift        []string
	Resources    []resource
	Twins        []apiclient.Role
	MoreTwins    int

	Places      []place
	PlacesPager pager

	HoldersKnown      bool
	People            int // distinct holders
	Dormant, Inactive int
	Holdings          []review.Holding // only with names
	HoldingsPager     pager
}

type resource struct{ Name, Actions string }

type place struct {
	apiclient.Workspace
	Holders    int
	Lacks      string
	Remembered bool // there is no current data
}

func (p *Pages) role(w http.ResponseWriter, f frame, data Data) error {
	v := roleView{frame: f, Data: data, Health: newHealth(f, data.Review.Snapshot), ID: f.Param("role")}
	v.Changes = changeList{frame: f, Reader: data.History}
	if id, err := strconv.ParseInt(v.ID, 10, 64); err == nil {
		v.Changes = f.changes(data.History, history.Filter{Role: strconv.FormatInt(id, 10)}, 0, changesShown)
		for _, role := range data.Review.Roles {
			if role.ID == id {
				v.Roles, v.Title = append(v.Roles, v.details(role)), cmp.Or(role.Name, v.ID)
			}
		}
	}
	return p.render(w, len(v.Roles)+v.Changes.Total > 0, "role.html", v)
}

func (v *roleView) details(role review.Role) roleDetails {
	d := roleDetails{Role: role, Organization: role.Scope == inventory.OrganizationScope, Privileged: inventory.Privileges(role.Role.Role) != nil}
	view := v.Review.View(role.Scope)
	d.Drift, d.Resources = v.drift(role), v.resources(role)
	for _, id := range role.Twins(twinsShown) {
		twin, _ := view.Role(id)
		d.Twins = append(d.Twins, twin.Role)
	}
	d.MoreTwins = max(len(role.Alike)-1-len(d.Twins), 0)
	if !d.Organization {
		d.Places, d.PlacesPager = v.places(view, role)
	}

	_, d.HoldersKnown = view.Holders[role.ID]
	d.Dormant, d.Inactive = role.States[review.Dormant], role.States[review.Inactive]
	people := map[string]bool{}
	for h := range v.Review.Holdings(role.Scope, role.ID) {
		if people[h.UserID] = true; v.UserNames {
			d.Holdings = append(d.Holdings, h)
		}
	}
	order := []review.State{review.Inactive, review.Dormant, review.Unknown, review.Active}
	slices.SortStableFunc(d.Holdings, func(a, b review.Holding) int {
		return cmp.Or(slices.Index(order, a.State)-slices.Index(order, b.State), strings.Compare(a.Name, b.Name))
	})
	d.People, d.HoldingsPager = len(people), v.page("holders_page", len(d.Holdings), rowsPerPage)
	d.Holdings = d.Holdings[d.HoldingsPager.skip:d.HoldingsPager.end]
	return d
}

func (v *roleView) drift(role review.Role) (lines []string) {
	if v.Drift == nil {
		return nil
	}
	for _, d := range v.Drift.Differences {
		switch {
		case d.Scope != role.Scope || d.RoleID != role.ID:
		case d.Change == inventory.RoleAdded:
			lines = append(lines, v.T("It is not in the baseline."))
		case d.Change == inventory.PermissionAdded:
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
			resources = append(resources, resource{v.Resource(key.Key), v.list(actions[key.Key])})
		}
	}
	return resources
}

func (v *roleView) places(view inventory.View, role review.Role) (places []place, p pager) {
	copies := slices.SortedStableFunc(slices.Values(role.Copies), func(a, b inventory.Copy) int {
		return cmp.Or(len(a.Permissions)-len(b.Permissions), strings.Compare(a.Workspace.Name, b.Workspace.Name))
	})
	p = v.page("page", len(copies), rowsPerPage)
	watched := v.Review.Snapshot.Workspaces
	for _, c := range copies[p.skip:p.end] {
		var lacks []string
		for _, permission := range inventory.Subtract(role.Permissions, c.Permissions) {
			lacks = append(lacks, v.Permission(permission))
		}
		holders, _ := view.HoldersIn(role.ID, c.Workspace.ID)
		i, found := slices.BinarySearchFunc(watched, c.Workspace.ID, func(w collector.Workspace, id string) int { return strings.Compare(w.ID, id) })
		places = append(places, place{c.Workspace, len(holders), v.list(lacks), !found || !watched[i].Known})
	}
	return places, p
}
