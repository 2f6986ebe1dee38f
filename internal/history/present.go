package history

import (
	"slices"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/collector"
	"github.com/quickbiexporter/quickbi_exporter/internal/inventory"
)

// Inventory returns the roles of s, which was the last to be observed. A workspace
// without data has its last known roles.
func (h *History) Inventory(s *collector.Snapshot) *inventory.Inventory {
	if h.doubtful { // The history may not be this snapshot's.
		return inventory.New(s)
	}
	workspaces, organization := h.current.view(s, inventory.WorkspaceScope), inventory.View{Scope: inventory.OrganizationScope}
	workspaces.Complete = workspaces.Complete && h.listed(s)
	if s.Organization != nil {
		organization = h.current.view(s, inventory.OrganizationScope)
	}
	return inventory.FromViews(s, workspaces, organization)
}

// listed reports whether the watched workspaces are all that there are to watch.
func (h *History) listed(s *collector.Snapshot) bool {
	return inventory.Listed(s) || h.current.Discovering
}

func (o *organization) view(s *collector.Snapshot, name inventory.Scope) inventory.View {
	scope, v := o.Scopes[name], inventory.View{Scope: name, Complete: true, Holders: inventory.Holders(s, name)}
	lists := make([]inventory.RoleList, 0, len(o.in(name)))
	for _, w := range o.in(name) {
		switch {
		case w.live != nil && w.live.Known:
			lists = append(lists, inventory.RoleList{Workspace: apiclient.Workspace(w.Named), Roles: w.live.Roles})
		case w.Watched:
			lists, v.Complete = append(lists, inventory.RoleList{Workspace: apiclient.Workspace(w.Named), Roles: w.roles}), v.Complete && w.read()
		}
	}
	if !slices.EqualFunc(lists, scope.lists, func(a, b inventory.RoleList) bool { return a.Workspace == b.Workspace && sameRoles(a.Roles, b.Roles) }) {
		scope.merged = inventory.Merge(lists)
	}
	scope.lists, v.Roles, v.Complete = lists, scope.merged, v.Complete && len(lists) > 0
	return v
}

// Ready reports whether a scope's view is as good as it gets: something has been
// read, and the rest has at least been tried.
func (h *History) Ready(s *collector.Snapshot, scope inventory.Scope) bool {
	workspaces := h.current.in(scope)
	if scope == inventory.OrganizationScope && s.Organization == nil {
		return true
	}
	return !h.doubtful && (scope == inventory.OrganizationScope || h.listed(s)) &&
		slices.ContainsFunc(workspaces, func(w *workspace) bool { return w.Watched && w.read() }) &&
		!slices.ContainsFunc(workspaces, func(w *workspace) bool { return !w.read() && !w.silent() })
}

// Began returns when the first of the store's histories began, or the zero time.
func (h *History) Began() (began time.Time) {
	for _, o := range h.organizations {
		if began.IsZero() || !o.Since.IsZero() && o.Since.Before(began) {
			began = o.Since
		}
	}
	return began
}

// FirstSeen returns when a role was first seen. For one of a starting state that is
// Began, so that the rules never take it for new.
func (h *History) FirstSeen(scope inventory.Scope, roleID int64) time.Time {
	return latest(h.current.Scopes[scope].FirstSeen[roleID], h.Began())
}

// Tenures returns a function for Inventory.Tenure, which later observations do not disturb.
func (h *History) Tenures() func(workspaceID string, roleID int64, userID string) inventory.Tenure {
	all := map[roleIn]map[Person]Moment{}
	for _, w := range h.current.sorted {
		for roleID, holders := range w.holders {
			all[roleIn{w.key, roleID}] = holders
		}
	}
	return func(workspaceID string, roleID int64, userID string) inventory.Tenure {
		return inventory.Tenure{Since: all[keyOf(workspaceID, roleID)][PersonOf(userID)].since()}
	}
}

// since is zero in a starting state, whose facts began at some time before.
func (m Moment) since() time.Time {
	if m.After.IsZero() {
		return time.Time{}
	}
	return m.Seen
}
