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

// compareRoles takes in a scope's new role lists.
func (o *observation) compareRoles(scope access.Scope) {
	var read []*Workspace
	for _, w := range o.org.in(scope) {
		if o.hasNewRoleList(w) {
			read = append(read, w)
		}
	}
	o.result.Fresh = o.result.Fresh || len(read) > 0
	o.recordOvertakenLosses(scope, read)

	firstEvent := len(o.result.Events)
	var differing []*Workspace
	for _, w := range read {
		if !w.wasRead() {
			o.inherit(w)
		}
		isBack := w.Progress.ReadAt.Before(w.WatchedSince)
		if o.compareRoleList(w) || isBack {
			differing = append(differing, w)
		}
	}
	o.result.departed[scope] = maps.Clone(o.org.Scopes[scope].Departed)
	o.recordFirstSeen(o.org.Scopes[scope], o.result.Events[firstEvent:], differing)
	for _, w := range read {
		if !w.lostPresets() {
			o.recordRoleListRead(w)
		}
	}
	o.recordConfirmedLosses(scope)
	o.removeDepartedRoles(scope)
}

func (o *observation) hasNewRoleList(w *Workspace) bool {
	if w.live == nil || !w.live.Known || !polled.AsOf(w.live.Status).After(w.Progress.ReadAt) {
		return false
	}
	wouldLoseAll := len(w.Roles) > 0 && len(w.live.Roles) == 0
	if wouldLoseAll && o.doubted(access.RolesDoubt(w.scope())) {
		return false
	}
	if w.isOrganization() {
		return o.isOurs(w.live.Status)
	}
	return !o.isFromTheFuture(w.live.LastSuccess)
}

func (o *observation) recordRoleListRead(w *Workspace) {
	if access.LacksPermissions(w.live.Roles) {
		w.PermissionsReadAt = cmp.Or(w.PermissionsReadAt, w.Progress.ReadAt, polled.AsOf(w.live.Status))
	} else {
		w.PermissionsReadAt = time.Time{}
	}
	o.recordRead(w.gapFact(), &w.Progress, w.live.Status, o.options.Collector.TTL, o.roleListGap(w))
}

// recordFirstSeen marks the events of roles that are new to their scope.
func (o *observation) recordFirstSeen(scope *Scope, events []Event, workspaces []*Workspace) {
	newRoles := map[int64]bool{}
	for i := range events {
		e := &events[i]
		if e.Kind == access.KindRole && (!scope.has(e.RoleID) || newRoles[e.RoleID]) {
			e.Everywhere = true
			newRoles[e.RoleID] = true
			scope.FirstSeen[e.RoleID] = o.now
		}
	}
	// A starting state, or a workspace that is back, can have roles that no other has.
	for _, w := range workspaces {
		for _, role := range w.live.Roles {
			delete(scope.Departed, role.ID)
			if !scope.has(role.ID) {
				scope.FirstSeen[role.ID] = time.Time{}
			}
		}
	}
}

// inherit gives a workspace the last state that another history knows of it. That
// it answers here proves that both histories are of one organization.
func (o *observation) inherit(w *Workspace) {
	for _, other := range o.state.Organizations {
		old, provenDifferent := other.find(w.ID), other.ID != "" && o.org.ID != ""
		if w.isOrganization() || !old.wasRead() || provenDifferent {
			continue
		}
		w.Progress.ReadAt = old.Progress.ReadAt
		w.RolesChanged = Moment{Seen: o.now}
		w.Roles = old.Roles
		o.add(BeginRoles{w.Place, w.Roles, w.RolesChanged})
		for roleID, readAt := range old.HoldersReadAt {
			if _, known := w.HoldersReadAt[roleID]; !known {
				w.HoldersReadAt[roleID] = readAt
				w.setHolders(roleID, old.Holders[roleID])
				o.add(BeginHolders{w.Place, roleID, old.Holders[roleID]})
			}
		}
		return
	}
}

// compareRoleList takes in what a workspace's new list adds, and leaves what it lacks
// pending. It reports whether there was anything to compare.
func (o *observation) compareRoleList(w *Workspace) bool {
	list, first := w.trustedRoles(), !w.wasRead()
	if !first && !w.hasPendingRoles() && sameRoles(w.Roles, list) {
		w.Roles = list // The collector's copy is the shared one.
		return false
	}
	read := Moment{cmp.Or(w.Progress.ReadAt, w.CreatedAfter), w.live.LastSuccess.UTC()}
	maps.DeleteFunc(w.Pending, func(s Subject, _ Moment) bool {
		i, found := findRole(list, s.RoleID)
		return s.Kind == access.KindName && (!found || list[i].Name != s.Name)
	})

	next := slices.Clone(list)
	for _, old := range w.Roles {
		i, found := findRole(next, old.ID)
		verdict, absence := o.judge(w, role(old.ID), true, found, read)
		switch {
		case !found:
			next = slices.Insert(next, i, old)
		case verdict == returned: // What it is back without has been absent since it went.
			for _, p := range access.Subtract(old.Permissions, next[i].Permissions) {
				if !access.LacksPermissions(list) {
					o.judge(w, permission(old.ID, p), true, false, absence)
				}
			}
			next[i] = o.compareParts(w, old, next[i], Moment{absence.After, read.Seen})
		default:
			next[i] = o.compareParts(w, old, next[i], read)
		}
	}
	o.beginRoles(w, slices.DeleteFunc(slices.Clone(list), func(r apiclient.Role) bool { return role(r.ID).isIn(w.Roles) }), read)

	if first || !sameRoles(next, w.Roles) {
		o.setRoles(w, next, read)
	}
	if sameRoles(next, list) {
		w.Roles = list
	}
	return true
}

func (o *observation) beginRoles(w *Workspace, roles []apiclient.Role, read Moment) {
	if len(roles) == 0 {
		return
	}
	o.add(BeginRoles{w.Place, roles, read})
	followsHolders := w.wasRead() && !o.org.Scopes[w.scope()].MembersSince.IsZero()
	for _, r := range roles {
		o.emit(w, Event{Subject: role(r.ID), Moment: read, Role: r, WithWorkspace: !w.wasRead()})
		if _, known := w.HoldersReadAt[r.ID]; followsHolders && !known {
			w.HoldersReadAt[r.ID] = read.After // Nobody held it here, so its first holders are no starting state.
		}
	}
}

// compareParts returns a role with what a list adds to it, and nothing taken away.
func (o *observation) compareParts(w *Workspace, old, listed apiclient.Role, read Moment) apiclient.Role {
	if len(w.Pending) == 0 && sameRole(old, listed) {
		return old
	}
	// A reply may leave the name out, which renames nothing.
	if listed.Name != old.Name && listed.Name != "" && old.Name != "" {
		o.judge(w, Subject{Kind: access.KindName, RoleID: old.ID, Name: listed.Name}, true, false, read)
	}
	next := access.Combine(old, listed)
	shown := apiclient.Role{ID: old.ID, Name: cmp.Or(listed.Name, old.Name), System: next.System, Permissions: listed.Permissions}

	custom := Subject{Kind: access.KindCustom, RoleID: old.ID}
	if verdict, _ := o.judge(w, custom, !old.System, !listed.System, read); verdict == gained {
		o.emit(w, Event{Subject: custom, Moment: read, Role: shown})
	}

	// A list that cannot be true takes no permission away, and dates nothing.
	compared := next.Permissions
	if access.LacksPermissions(w.live.Roles) {
		compared = nil
	}
	if !w.PermissionsReadAt.IsZero() && w.PermissionsReadAt.Before(read.After) {
		read.After = w.PermissionsReadAt
	}
	for _, p := range compared {
		switch verdict, when := o.judge(w, permission(old.ID, p), access.Has(old.Permissions, p), access.Has(listed.Permissions, p), read); verdict {
		case gained:
			o.emit(w, Event{Subject: permission(old.ID, p), Moment: when, Role: shown})
		case returned:
			o.emit(w, Event{Subject: permission(old.ID, p), Direction: Returned, Moment: when, Role: shown})
		}
	}

	if sameRole(next, old) {
		return old
	}
	o.add(SetRole{w.Place, next, read})
	return next
}

func (o *observation) setRoles(w *Workspace, roles []apiclient.Role, m Moment) {
	if _, noted := o.result.before[w]; !noted {
		o.result.before[w] = w.Roles
	}
	w.Roles = roles
	o.moved = true
	if m.Seen.After(w.RolesChanged.Seen) {
		w.RolesChanged = m
	}
	if !m.After.IsZero() {
		o.org.RoleChangedAt = Latest(o.org.RoleChangedAt, m.Seen)
	}
}

// roleAsHeld returns the role that someone who holds it in a workspace has now, as far as the lists tell.
func (o *observation) roleAsHeld(w *Workspace, roleID int64) apiclient.Role {
	held, found := w.lastListed(roleID)
	if found && w.live != nil && w.live.Up() {
		return held
	}
	// Its own list lacks the role, or is not current. What others have shown since may apply here too.
	hasCopy := found
	for _, other := range o.org.in(w.scope()) {
		theirs, has := other.lastListed(roleID)
		isNewer := other.RolesChanged.Seen.After(w.Progress.ReadAt) && !other.RolesChanged.After.IsZero()
		switch {
		case !has, !other.Watched, hasCopy && !isNewer:
		case found:
			held = access.Combine(held, theirs)
		default:
			held, found = theirs, true
		}
	}
	if found {
		return held
	}
	if last := o.org.Scopes[w.scope()].unlisted[roleID]; len(last.Permissions) > 0 {
		return last
	}
	return o.result.Before(w.scope(), roleID).Role
}

// lastListed returns a role as the workspace's last list with it had it.
func (w *Workspace) lastListed(roleID int64) (listed apiclient.Role, found bool) {
	i, found := findRole(w.Roles, roleID)
	if !found {
		return listed, false
	}
	listed = w.Roles[i]
	for s := range w.Pending {
		if s.RoleID == roleID && (s.Kind == access.KindPermission || s.Kind == access.KindName) {
			listed = s.LostFrom(listed)
		}
	}
	return listed, true
}
