package history

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/polled"
)

// This file is about a role that no role list has any more. It may live on in a
// workspace whose role list fails, and then only its member list shows that.

// mayLiveOn reports whether a role that has left may be in a workspace that cannot say so: one that
// has not answered since the role appeared, or that has holders of it and has not answered since it left.
func (o *observation) mayLiveOn(name access.Scope, roleID int64, leftAt time.Time) bool {
	appeared := o.org.Scopes[name].FirstSeen[roleID]
	return slices.ContainsFunc(o.org.in(name), func(w *Workspace) bool {
		answers := w.live != nil && w.live.Up() && w.wasRead()
		if !w.Watched || w.isGoing() || w.isOrganization() {
			return false
		}
		hasHolders := len(w.Holders[roleID]) > 0 && !answers && w.Progress.ReadAt.Before(leftAt)
		silentSinceItAppeared := w.Progress.ReadAt.Before(appeared) && !w.Progress.ReadAt.After(leftAt)
		return hasHolders || !w.wasRead() || silentSinceItAppeared
	})
}

// removeDepartedRoles tells of the removals that have waited for a workspace.
func (o *observation) removeDepartedRoles(name access.Scope) {
	scope := o.org.Scopes[name]
	for _, roleID := range slices.Sorted(maps.Keys(scope.Departed)) {
		departure := scope.Departed[roleID]
		if o.mayLiveOn(name, roleID, departure.Moment.Seen) {
			continue
		}
		for _, w := range departure.Workspaces {
			moment := Moment{departure.Moment.After, o.now}
			o.result.Events = append(o.result.Events, Event{
				Subject: role(roleID), Direction: Lost, Moment: moment, Scope: name, Workspace: w, Role: departure.Role, Everywhere: true,
			})
		}
		o.org.RoleChangedAt = o.now
		o.removeFromScope(name, roleID, departure)
	}
}

// removeFromScope ends a role's holders with it, unless its member list is still read.
func (o *observation) removeFromScope(name access.Scope, roleID int64, departure Departure) {
	scope := o.org.Scopes[name]
	delete(scope.FirstSeen, roleID)
	delete(scope.ListReadAt, roleID)
	delete(scope.Departed, roleID)
	if !o.hasMemberList(name, roleID) {
		for _, w := range o.org.in(name) {
			o.endLeftoverHolders(w, roleID, departure.Moment.Seen)
		}
		return
	}
	scope.unlisted[roleID] = departure.Role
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
		lostMemberList := allListsRead && !o.hasMemberList(name, roleID)
		return scope.followed[roleID] && !scope.isListed(roleID) && lostMemberList
	}
	for _, w := range o.org.in(name) {
		for roleID, readAt := range w.HoldersReadAt {
			if scope.isListed(roleID) || o.hasMemberList(name, roleID) {
				continue
			}
			listDeniesIt := w.Progress.ReadAt.After(readAt) && !slices.Contains(access.ImpliedRoles(name, w.Roles), roleID)
			if hasEnded(roleID) || len(w.Holders[roleID]) == 0 || listDeniesIt {
				o.endLeftoverHolders(w, roleID, cmp.Or(scope.Departed[roleID].Moment.Seen, o.now))
			}
		}
	}

	for roleID := range polled.Holders(o.snapshot, name) {
		scope.followed[roleID] = true
	}
	maps.DeleteFunc(scope.unlisted, func(roleID int64, _ apiclient.Role) bool { return scope.isListed(roleID) || hasEnded(roleID) })
	maps.DeleteFunc(scope.followed, func(roleID int64, _ bool) bool { return hasEnded(roleID) })
}

func (o *observation) hasMemberList(scope access.Scope, roleID int64) bool {
	_, found := polled.Holders(o.snapshot, scope)[roleID]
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
