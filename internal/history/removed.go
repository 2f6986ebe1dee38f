package history

import (
	"maps"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/reads"
)

// This file is about a role that no role list has any more. It may live on in a
// workspace whose role list fails, and then only its member list shows that.

// removeFromScope ends a role's holders with it, unless its member list is still read.
func (o *observation) removeFromScope(name access.Scope, roleID int64, lastCopies []apiclient.Role, goneAt time.Time) {
	scope := o.org.Scopes[name]
	delete(scope.FirstSeen, roleID)
	delete(scope.ListReadAt, roleID)
	if !o.hasMemberList(name, roleID) {
		for _, w := range o.org.in(name) {
			o.endLeftoverHolders(w, roleID, goneAt)
		}
		return
	}
	for _, role := range lastCopies {
		if earlier, found := scope.unlisted[roleID]; found {
			role = access.Combine(earlier, role)
		}
		scope.unlisted[roleID] = role
	}
}

// followUnlistedRoles ends the holders who outlasted their role, once a read says that it is gone.
// A member list that fails, or that a restart has forgotten, says nothing.
func (o *observation) followUnlistedRoles(name access.Scope) {
	scope := o.org.Scopes[name]
	if !o.result.Fresh {
		return
	}
	allListsRead := o.snapshot.Members != nil && o.snapshot.Members.Up()
	hasEnded := func(roleID int64) bool {
		_, wasRead := scope.unlisted[roleID]
		return wasRead && allListsRead && !o.hasMemberList(name, roleID)
	}
	for _, w := range o.org.in(name) {
		for roleID, readAt := range w.HoldersReadAt {
			if scope.has(roleID) || o.hasMemberList(name, roleID) {
				continue
			}
			if hasEnded(roleID) || len(w.Holders[roleID]) == 0 || w.Progress.ReadAt.After(readAt) {
				o.endLeftoverHolders(w, roleID, o.now)
			}
		}
	}

	for roleID := range reads.Holders(o.snapshot, name) {
		if _, found := scope.unlisted[roleID]; !found && !scope.has(roleID) {
			scope.unlisted[roleID] = apiclient.Role{ID: roleID}
		}
	}
	maps.DeleteFunc(scope.unlisted, func(roleID int64, _ apiclient.Role) bool { return scope.has(roleID) || hasEnded(roleID) })
}

func (o *observation) hasMemberList(scope access.Scope, roleID int64) bool {
	_, found := reads.Holders(o.snapshot, scope)[roleID]
	return found
}

// endLeftoverHolders ends the holders of a role that their workspace does not list.
func (o *observation) endLeftoverHolders(w *Workspace, roleID int64, roleGoneAt time.Time) {
	if !w.Watched || role(roleID).isIn(w.Roles) {
		return
	}
	gone := Moment{w.HoldersReadAt[roleID], roleGoneAt}
	if !gone.Seen.After(gone.After) { // They outlasted it.
		gone.Seen = Latest(gone.After, o.now)
	}
	o.endHolders(w, roleID, gone, true)
	delete(w.HoldersReadAt, roleID)
}
