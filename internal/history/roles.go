package history

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/internal/inventory"
)

// compareRoles takes in a scope's new reads. More access begins at once, and less
// is noted as unconfirmed.
func (o *Observation) compareRoles(scope inventory.Scope) {
	firstEvent, firstSeen := len(o.Events), o.Scopes[scope].FirstSeen
	var reads []*workspace
	var times []time.Time
	for _, w := range o.in(scope) {
		if w.live == nil || !w.live.Known || w.key == "" && !w.live.LastSuccess.After(o.ignoreUntil) {
			continue
		}
		readAt, isNew := o.newRead(w.live.Status, w.ReadAt)
		if !isNew {
			continue
		}
		if !w.read() {
			o.takeOver(w)
		}
		if w.read() && len(w.Unconfirmed) == 0 && sameRoles(w.roles, w.live.Roles) {
			w.roles = w.live.Roles // The collector's copy is the shared one.
		} else {
			o.takeRoles(w, Moment{cmp.Or(w.ReadAt, w.CreatedAfter), readAt})
		}
		reads, times = append(reads, w), append(times, readAt)
	}

	for i := range o.Events[firstEvent:] {
		e := &o.Events[firstEvent+i]
		if seen, known := firstSeen[e.RoleID]; e.Kind == Role && (!known || seen.Equal(o.now)) {
			e.Everywhere, firstSeen[e.RoleID] = true, o.now
		}
	}
	for i, w := range reads {
		// A starting state, or a workspace that is back, can have roles that no other has.
		if w.unsaved || w.ReadAt.Before(w.WatchedSince) {
			for _, role := range w.roles {
				if _, known := firstSeen[role.ID]; !known {
					firstSeen[role.ID], w.unsaved = time.Time{}, true
				}
			}
		}
		// That a workspace was read after a change must outlive a kill. Otherwise the
		// same change there, much later, would pass for a part of the first.
		w.unsaved = w.unsaved || w.ReadAt.Before(o.RoleChangedAt) && !times[i].Before(o.RoleChangedAt)
		w.unsaved = o.noteRead(w.gapFact(), &w.source, times[i], o.options.Collector.TTL, o.rolesGap(w)) || w.unsaved
	}
}

// takeOver gives a workspace the last state that another history knows of it. That
// it answers here proves that both histories are of one organization.
func (o *Observation) takeOver(w *workspace) {
	for _, other := range o.organizations {
		old := other.known(w.ID)
		if w.key == "" || !old.read() || other.ID != "" && o.ID != "" {
			continue
		}
		start := Moment{Seen: o.now}
		w.ReadAt, w.RolesChanged, w.roles, w.unsaved = old.ReadAt, start, old.roles, true
		o.beginRoles(w, w.roles, start)
		for roleID, readAt := range old.HoldersReadAt {
			if _, known := w.HoldersReadAt[roleID]; !known {
				w.HoldersReadAt[roleID] = readAt
				w.setHolders(roleID, old.holders[roleID])
				o.beginHolders(w, roleID, old.holders[roleID])
			}
		}
		return
	}
}

func (h *History) beginRoles(w *workspace, roles []apiclient.Role, m Moment) {
	h.write(func(c *conn) {
		for _, role := range roles {
			c.begin(w.fact(Role, role.ID, 0), encodeRole(role), m)
		}
	})
}

func (o *Observation) takeRoles(w *workspace, m Moment) {
	read, first := w.live.Roles, !w.read()
	// A reply that cannot be true takes no permission away.
	trusted := !inventory.LacksPermissions(read)
	roles, missing := slices.Clone(read), map[Subject]bool{}
	for _, old := range w.roles {
		i, found := findRole(roles, old.ID)
		if !found {
			roles, missing[Subject{Kind: Role, RoleID: old.ID}] = slices.Insert(roles, i, old), true
			continue
		}
		for _, p := range inventory.Subtract(old.Permissions, roles[i].Permissions) {
			missing[Subject{Kind: Permission, RoleID: old.ID, Permission: p}] = trusted
		}
		// A reply may leave the name out, which renames nothing.
		if name := roles[i].Name; name != old.Name && name != "" && old.Name != "" {
			missing[Subject{Kind: Name, RoleID: old.ID, Name: name}] = true
		}
		if roles[i].System && !old.System {
			missing[Subject{Kind: Custom, RoleID: old.ID}] = true
		}
		roles[i] = o.takeGains(w, old, roles[i], m)
	}

	var added []apiclient.Role
	for _, role := range read {
		if _, had := findRole(w.roles, role.ID); had {
			continue
		}
		added = append(added, role)
		o.emit(w, Event{Subject: Subject{Kind: Role, RoleID: role.ID}, Moment: m, Role: role, WithWorkspace: first})
		if _, known := w.HoldersReadAt[role.ID]; !first && !known && !o.Scopes[w.scope()].MembersSince.IsZero() {
			w.HoldersReadAt[role.ID] = w.ReadAt // Nobody held it here, so its first holders are no starting state.
		}
	}
	if added != nil {
		o.beginRoles(w, added, m)
	}
	if first || !sameRoles(roles, w.roles) {
		o.setRoles(w, roles, m)
	}
	if sameRoles(roles, read) {
		w.roles = read
	}
	o.noteMissing(w, missing, m)
}

// takeGains returns a role with what a read adds to it, and nothing taken away.
func (o *Observation) takeGains(w *workspace, old, read apiclient.Role, m Moment) apiclient.Role {
	role := apiclient.Role{
		ID: old.ID, Name: cmp.Or(old.Name, read.Name), System: old.System && read.System, Permissions: inventory.Union(old.Permissions, read.Permissions),
	}
	if sameRole(role, old) {
		return old
	}
	read.Name, read.System = cmp.Or(read.Name, old.Name), role.System
	if role.System != old.System {
		o.emit(w, Event{Subject: Subject{Kind: Custom, RoleID: old.ID}, Moment: m, Role: read})
	}
	for _, p := range inventory.Subtract(read.Permissions, old.Permissions) {
		o.emit(w, Event{Subject: Subject{Kind: Permission, RoleID: old.ID, Permission: p}, Moment: m, Role: read})
	}
	o.replace(w.fact(Role, old.ID, 0), encodeRole(role), m)
	return role
}

func (o *Observation) setRoles(w *workspace, roles []apiclient.Role, m Moment) {
	if _, noted := o.before[w]; !noted {
		o.before[w] = w.roles
	}
	if w.roles, w.unsaved, o.moved = roles, true, true; m.Seen.After(w.RolesChanged.Seen) {
		w.RolesChanged = m
	}
	if !m.After.IsZero() {
		o.RoleChangedAt = latest(o.RoleChangedAt, m.Seen)
	}
}

// noteMissing brings the unconfirmed parts of a workspace's roles up to date.
func (o *Observation) noteMissing(w *workspace, missing map[Subject]bool, m Moment) {
	for _, subject := range w.Unconfirmed.sorted() {
		if !subject.OfRole() || missing[subject] {
			continue
		}
		since := w.Unconfirmed[subject]
		if w.unmark(subject); subject.Kind == Permission {
			o.emit(w, Event{Subject: subject, Turn: Returned, Moment: since, Role: o.roleNow(w, subject.RoleID)})
		}
	}
	for subject, counts := range missing {
		if counts {
			w.mark(subject, m)
		}
	}
}

// OfRole reports whether the subject is a role, or a part of one.
func (s Subject) OfRole() bool {
	return s.Kind == Role || s.Kind == Permission || s.Kind == Name || s.Kind == Custom
}

// roleNow returns a role as the workspace's last read had it, or else as others have it.
func (o *Observation) roleNow(w *workspace, roleID int64) apiclient.Role {
	i, found := findRole(w.roles, roleID)
	if !found {
		var lists []inventory.RoleList
		for _, other := range o.in(w.scope()) {
			if i, found := findRole(other.roles, roleID); found && other.Watched {
				lists = append(lists, inventory.RoleList{Roles: other.roles[i : i+1]})
			}
		}
		if lists == nil {
			return o.Before(w.scope(), roleID).Role
		}
		return inventory.Merge(lists)[0].Role
	}
	role := w.roles[i]
	role.Permissions = slices.DeleteFunc(slices.Clone(role.Permissions), func(p apiclient.Permission) bool {
		return w.Unconfirmed.has(Subject{Kind: Permission, RoleID: roleID, Permission: p})
	})
	if w.live != nil {
		if i, found := findRole(w.live.Roles, roleID); found {
			role.Name = cmp.Or(w.live.Roles[i].Name, role.Name)
		}
	}
	return role
}

// confirmRoles ends the roles and permissions that have stayed absent, and takes the names that have stayed.
func (o *Observation) confirmRoles(scope inventory.Scope) {
	due := map[Subject][]*workspace{}
	for _, w := range o.in(scope) {
		for subject, missing := range w.Unconfirmed {
			if subject.OfRole() && o.confirmed(missing, w.ReadAt) {
				due[subject] = append(due[subject], w)
			}
		}
	}
	began := make(map[Subject]time.Time, len(due))
	for subject, workspaces := range due {
		bySeen := func(a, b *workspace) int { return a.Unconfirmed[subject].Seen.Compare(b.Unconfirmed[subject].Seen) }
		began[subject] = slices.MinFunc(workspaces, bySeen).Unconfirmed[subject].Seen
	}
	for _, subject := range slices.SortedFunc(maps.Keys(due), func(a, b Subject) int { return cmp.Or(began[a].Compare(began[b]), a.compare(b)) }) {
		if slices.ContainsFunc(o.in(scope), func(w *workspace) bool { return o.awaits(w, subject, began[subject]) }) {
			continue
		}
		everywhere := subject.Kind == Role && len(due[subject]) == o.countHaving(scope, subject)
		for _, w := range due[subject] {
			o.confirmRole(w, subject, everywhere)
		}
		if everywhere {
			delete(o.Scopes[scope].FirstSeen, subject.RoleID)
			delete(o.Scopes[scope].ListReadAt, subject.RoleID)
		}
	}
}

func (w *workspace) has(s Subject) bool {
	i, found := findRole(w.roles, s.RoleID)
	return w.Watched && found && (s.Kind != Permission || inventory.Has(w.roles[i].Permissions, s.Permission))
}

func (o *Observation) countHaving(scope inventory.Scope, s Subject) (count int) {
	for _, w := range o.in(scope) {
		if w.has(s) {
			count++
		}
	}
	return count
}

// awaits reports whether w may yet turn out to share a removal that was first seen
// at the given time. Only with all answers in is it known whether a role is gone.
func (o *Observation) awaits(w *workspace, s Subject, began time.Time) bool {
	if w.silent() {
		return false
	}
	if missing, found := w.Unconfirmed[s]; found {
		// One that flaps has had it again since, and is not waited for.
		return !o.confirmed(missing, w.ReadAt) && missing.After.Before(began.Add(o.options.ConfirmAfter))
	}
	return !w.read() || w.has(s) && w.ReadAt.Before(began)
}

func (o *Observation) confirmRole(w *workspace, s Subject, everywhere bool) {
	i, _ := findRole(w.roles, s.RoleID)
	roles, missing, f := slices.Clone(w.roles), w.Unconfirmed[s], w.fact(Role, s.RoleID, 0)
	role, event := &roles[i], Event{Subject: s, Turn: Ended, Moment: missing, Role: roles[i], Everywhere: everywhere}
	switch w.unmark(s); s.Kind {
	case Permission:
		role.Permissions = inventory.Subtract(role.Permissions, []apiclient.Permission{s.Permission})
	case Name:
		role.Name, event.Turn = s.Name, Began
	case Custom:
		role.System = true
	default:
		o.end(f, missing)
		o.endHoldersWithRole(w, s.RoleID, missing)
		roles = slices.Delete(roles, i, i+1)
	}
	if s.Kind != Role {
		o.replace(f, encodeRole(*role), missing)
	}
	o.setRoles(w, roles, missing)
	o.emit(w, event)
}
