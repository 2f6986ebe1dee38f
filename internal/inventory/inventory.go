// Package inventory groups roles and their holders across workspaces, and
// compares two such views.
package inventory

import (
	"cmp"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/collector"
	"github.com/quickbiexporter/quickbi_exporter/internal/search"
)

// Scope says where a role is defined.
type Scope string

// The scopes.
const (
	WorkspaceScope    Scope = "workspace"
	OrganizationScope Scope = "organization"
)

// RoleList is a workspace and its roles. The organization is one without an
// ID, so that both scopes take the same path.
type RoleList struct {
	apiclient.Workspace
	Roles []apiclient.Role
}

// Role is one role ID across workspaces. Its permissions are the union.
type Role struct {
	apiclient.Role
	Copies []Copy
}

// Copy is a role as one workspace has it.
type Copy struct {
	Workspace   apiclient.Workspace
	Name        string
	Permissions []apiclient.Permission
}

// View is the roles of one scope.
type View struct {
	Scope Scope
	Roles []Role // sorted by ID
	// Complete says that no workspace lacks data, so a role not here is nowhere.
	Complete bool
	// Holders has the member lists that are known, by role ID.
	Holders map[int64]collector.HolderList
}

// Inventory is both scopes at one moment.
type Inventory struct {
	Snapshot                *collector.Snapshot
	Workspace, Organization View
	Gaps                    []Gap
	Doubts                  []Doubt
	// At is the date of a past inventory, and zero for the present.
	At time.Time
	// Tenure, if not nil, tells what the history knows of a grant.
	Tenure func(workspaceID string, roleID int64, userID string) Tenure
}

// Tenure is how long someone has held a role.
type Tenure struct {
	Since time.Time // zero for a grant that was there at the start
	// Uncertain says that the grant, or a permission of its role, began or ended
	// between the reads on either side of a past date.
	Uncertain bool
}

// New returns the inventory of a snapshot.
func New(s *collector.Snapshot) *Inventory {
	view := func(scope Scope, workspaces []collector.Workspace) View {
		var lists []RoleList
		for _, w := range workspaces {
			if w.Known {
				lists = append(lists, RoleList{apiclient.Workspace{ID: w.ID, Name: w.Name}, w.Roles})
			}
		}
		return View{scope, Merge(lists), len(lists) > 0 && len(lists) == len(workspaces), Holders(s, scope)}
	}
	i := FromViews(s, view(WorkspaceScope, s.Workspaces), view(OrganizationScope, Organization(s)))
	i.Workspace.Complete = i.Workspace.Complete && Listed(s)
	return i
}

// FromViews returns an inventory whose views may know more than the snapshot.
func FromViews(s *collector.Snapshot, workspace, organization View) *Inventory {
	return &Inventory{Snapshot: s, Workspace: workspace, Organization: organization, Gaps: gaps(s), Doubts: Doubts(s)}
}

// OrganizationID returns the ID in the list of workspaces, or "" without one.
func OrganizationID(s *collector.Snapshot) string {
	for _, w := range s.Listed {
		if w.OrganizationID != "" {
			return strings.ToLower(w.OrganizationID)
		}
	}
	return ""
}

// Views returns the workspace view, then the organization's.
func (i *Inventory) Views() []View { return []View{i.Workspace, i.Organization} }

// View returns the view of a scope.
func (i *Inventory) View(scope Scope) View {
	if scope == OrganizationScope {
		return i.Organization
	}
	return i.Workspace
}

// Listed reports whether s knows which workspaces there are to watch.
func Listed(s *collector.Snapshot) bool {
	return s.Discovery == nil || !s.Discovery.LastSuccess.IsZero()
}

// WatchesNothing reports whether s has no workspace, and not for want of a list.
func WatchesNothing(s *collector.Snapshot) bool {
	list := s.Discovery
	return len(s.Workspaces) == 0 && (list == nil || list.Up() || list.Err != nil && list.Err.Code == "NoWorkspaces")
}

// Organization presents the organization as one workspace without an ID. It is
// empty if that is not collected.
func Organization(s *collector.Snapshot) []collector.Workspace {
	if s.Organization == nil {
		return nil
	}
	return []collector.Workspace{{RoleList: *s.Organization}}
}

// FindWorkspaces returns the watched workspace with an ID, or else those with that name.
func FindWorkspaces(workspaces []collector.Workspace, idOrName string) (found []collector.Workspace) {
	wanted := search.Fold(idOrName)
	for _, w := range workspaces {
		if search.Fold(w.ID) == wanted {
			return []collector.Workspace{w}
		}
		if search.Fold(w.Name) == wanted {
			found = append(found, w)
		}
	}
	return found
}

// Holders returns the known member lists of a scope, by role ID.
func Holders(s *collector.Snapshot, scope Scope) map[int64]collector.HolderList {
	if scope == OrganizationScope {
		return s.OrganizationHolders
	}
	return s.WorkspaceHolders
}

// Role finds a role by its ID.
func (v View) Role(id int64) (Role, bool) {
	i, found := slices.BinarySearchFunc(v.Roles, id, func(r Role, id int64) int { return cmp.Compare(r.ID, id) })
	if !found {
		return Role{}, false
	}
	return v.Roles[i], true
}

// HoldersIn returns who holds a role in one workspace.
func (v View) HoldersIn(roleID int64, workspaceID string) (holders []apiclient.Holder, known bool) {
	list, known := v.Holders[roleID]
	return list.ByWorkspace[strings.ToLower(workspaceID)], known
}

// Merge groups the lists' roles by ID, and sorts them by it.
func Merge(lists []RoleList) []Role {
	byID := map[int64]*Role{}
	for _, list := range lists {
		for _, role := range list.Roles {
			merged := byID[role.ID]
			if merged == nil {
				merged = &Role{Role: role}
				byID[role.ID] = merged
			}
			merged.Name = cmp.Or(merged.Name, role.Name)
			merged.System = merged.System && role.System
			merged.Permissions = Union(merged.Permissions, role.Permissions)
			merged.Copies = append(merged.Copies, Copy{list.Workspace, role.Name, role.Permissions})
		}
	}
	roles := make([]Role, 0, len(byID))
	for _, id := range slices.Sorted(maps.Keys(byID)) {
		roles = append(roles, *byID[id])
	}
	return roles
}

// Workspaces returns those that have the role.
func (r Role) Workspaces() []apiclient.Workspace {
	workspaces := make([]apiclient.Workspace, len(r.Copies))
	for i, c := range r.Copies {
		workspaces[i] = c.Workspace
	}
	return workspaces
}

// HeldIn counts the workspaces in which the role has a permission.
func (r Role) HeldIn(p apiclient.Permission) (workspaces int) {
	for _, c := range r.Copies {
		if Has(c.Permissions, p) {
			workspaces++
		}
	}
	return workspaces
}
