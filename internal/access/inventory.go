// Package access is the model: who may do what at one moment, what is not known
// about that, and the tables of sources and of kinds. It does not know where facts come from.
package access

import (
	"cmp"
	"slices"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
)

// Scope says where a role is defined.
type Scope string

// The scopes.
const (
	WorkspaceScope    Scope = "workspace"
	OrganizationScope Scope = "organization"
)

// Scopes lists both.
func Scopes() []Scope { return []Scope{WorkspaceScope, OrganizationScope} }

// Inventory is all access at one moment, the present or a past date.
type Inventory struct {
	At             time.Time // zero for the present
	OrganizationID string    // known only in the present, and with discovery

	// Workspaces are the watched ones, sorted by ID.
	Workspaces []Workspace
	// OrganizationRoles is the organization as a workspace without an ID, so that both
	// scopes take one path. It is nil if they are not collected.
	OrganizationRoles *Workspace

	Workspace, Organization View
	Users                   map[string]apiclient.User // by ID; nil if they are not known
	Works                   []Work                    // those that are known to be public

	// Sources has those that are collected, besides the workspaces' role lists.
	Sources map[Source]Status
	Reservations

	// Tenure, if not nil, tells what the history knows of a grant.
	Tenure func(workspaceID string, roleID int64, userID string) Tenure
	// Began has, in the present, since when the history knows the organization's plain facts, by their subject.
	Began map[Digest]time.Time
}

// Workspace is a watched workspace.
type Workspace struct {
	apiclient.Workspace
	Settings apiclient.WorkspaceSettings

	Status // of its role list
	// Known is false if there is no role list to show. Roles is then empty, which does not mean "no roles".
	Known bool
	Roles []apiclient.Role // sorted by ID

	// At a past date, these say what came, went or changed between the reads on either side.
	Uncertain      bool
	UncertainRoles map[int64]bool
	UncertainParts bool // a holder or a setting
}

// HasRole reports whether its role list has a role.
func (w *Workspace) HasRole(id int64) bool {
	return slices.ContainsFunc(w.Roles, func(role apiclient.Role) bool { return role.ID == id })
}

// View is the roles of one scope, and their holders.
type View struct {
	Scope Scope
	Roles []Role // sorted by ID
	// Complete says that no workspace lacks data, so a role not here is nowhere.
	Complete bool
	// Holders has the member lists that are known, by role ID.
	Holders map[int64]HolderList
	// FoundAt has the workspaces that may be newer than a member list.
	FoundAt map[WorkspaceKey]time.Time
}

// HolderList is who holds one role.
type HolderList struct {
	ReadAt time.Time
	// Current says that its latest poll succeeded, and that it did not change while it was read.
	Current bool
	// ByWorkspace is by WorkspaceKey. In the present it has unwatched workspaces too.
	ByWorkspace map[string][]apiclient.Holder
	// WorkspaceNames has, in the present, what the list calls those workspaces.
	WorkspaceNames map[string]string
}

// In returns the holders that the list has in a workspace.
func (l HolderList) In(key WorkspaceKey) []apiclient.Holder { return l.ByWorkspace[string(key)] }

// Workspaces returns those in which the list has holders, sorted.
func (l HolderList) Workspaces() []WorkspaceKey {
	keys := make([]WorkspaceKey, 0, len(l.ByWorkspace))
	for key := range l.ByWorkspace {
		keys = append(keys, WorkspaceKey(key))
	}
	slices.Sort(keys)
	return keys
}

// Covers reports whether the list tells who holds the role in a workspace. It says nothing of one that is newer.
func (l HolderList) Covers(key WorkspaceKey, foundAt time.Time) bool {
	return len(l.In(key)) > 0 || !l.ReadAt.Before(foundAt)
}

// Tenure is how long someone has held a role.
type Tenure struct {
	Since time.Time // zero for a grant that was there at the start
	// It began between these two reads, if the history has it. After is zero if Since is.
	After, Seen time.Time
	// Uncertain says that the grant, or a permission of its role, began or ended
	// between the reads on either side of a past date.
	Uncertain bool
}

// Views returns the workspace view, then the organization's.
func (i *Inventory) Views() []View { return []View{i.Workspace, i.Organization} }

// View returns the view of a scope.
func (i *Inventory) View(scope Scope) *View {
	if scope == OrganizationScope {
		return &i.Organization
	}
	return &i.Workspace
}

// In returns the workspaces of a scope.
func (i *Inventory) In(scope Scope) []Workspace {
	switch {
	case scope == WorkspaceScope:
		return i.Workspaces
	case i.OrganizationRoles == nil:
		return nil
	}
	return []Workspace{*i.OrganizationRoles}
}

// MergeRoles fills the views from the workspaces' role lists.
func (i *Inventory) MergeRoles() {
	for _, scope := range Scopes() {
		view, workspaces := i.View(scope), i.In(scope)
		view.Roles = Merge(workspaces)
		view.Complete = len(workspaces) > 0 && !slices.ContainsFunc(workspaces, func(w Workspace) bool { return !w.Known })
	}
	i.Workspace.Complete = i.Workspace.Complete && i.Listed()
}

// Collects reports whether a source is collected.
func (i *Inventory) Collects(source Source) bool {
	_, collected := i.Sources[source]
	return collected
}

// Listed reports whether it is known which workspaces there are to watch.
func (i *Inventory) Listed() bool {
	return !i.Collects(Discovery) || !i.Sources[Discovery].ReadAt.IsZero()
}

// WatchesNothing reports whether there is no workspace, and not for want of a list.
func (i *Inventory) WatchesNothing() bool {
	list := i.Sources[Discovery]
	return len(i.Workspaces) == 0 && (list.Answers() || list.Gap == NoWorkspaces)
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
	key := KeyOf(workspaceID)
	list, listed := v.Holders[roleID]
	return list.In(key), listed && list.Covers(key, v.FoundAt[key])
}

// Identities names the users and the holders by their digests, under which the history has them.
func (i *Inventory) Identities() map[Digest]User {
	users, seen := map[Digest]User{}, map[string]bool{}
	add := func(id, name string) {
		if !seen[id] {
			seen[id] = true
			users[DigestOf(id)] = User{Named{id, cmp.Or(name, i.Users[id].Name)}, i.Users[id].Account}
		}
	}
	for _, view := range i.Views() {
		for _, list := range view.Holders {
			for _, holders := range list.ByWorkspace {
				for _, holder := range holders {
					add(holder.UserID, holder.Name)
				}
			}
		}
	}
	for id := range i.Users {
		add(id, "")
	}
	return users
}
