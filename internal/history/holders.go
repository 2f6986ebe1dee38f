package history

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/collector"
	"github.com/quickbiexporter/quickbi_exporter/internal/inventory"
)

// memberList is one role's holders in all workspaces, as one read had them.
type memberList struct {
	roleID           int64
	holders          map[string][]apiclient.Holder
	readAt, previous time.Time
	complete         bool // whom it lacks may count as gone
}

// compareHolders takes in a scope's member lists. They do not depend on the role
// lists, so a workspace whose roles cannot be read still has its holders recorded.
func (o *Observation) compareHolders(name inventory.Scope) {
	scope, lists, fresh := o.Scopes[name], map[int64]memberList{}, false
	for roleID, list := range inventory.Holders(o.snapshot, name) {
		readAt, isNew := o.newRead(list.Status, scope.ListReadAt[roleID])
		if (isNew || readAt.Equal(scope.ListReadAt[roleID])) && readAt.After(o.ignoreUntil) {
			lists[roleID], fresh = memberList{roleID, list.ByWorkspace, readAt, scope.ListReadAt[roleID], true}, fresh || isNew
		}
	}
	if len(lists) == 0 || !fresh && !o.moved {
		return
	}
	if slices.Contains(o.doubts(), inventory.HoldersDoubt(name)) {
		for roleID, list := range lists {
			list.complete = false
			lists[roleID] = list
		}
	}

	listedIn := map[string][]int64{}
	for roleID, list := range lists {
		for key := range list.holders {
			listedIn[key] = append(listedIn[key], roleID)
		}
	}
	for _, w := range o.in(name) {
		if w.live == nil {
			continue
		}
		roleIDs := slices.AppendSeq(listedIn[w.key], maps.Keys(w.holders))
		for _, role := range w.roles {
			roleIDs = append(roleIDs, role.ID)
		}
		slices.Sort(roleIDs)
		for _, roleID := range slices.Compact(roleIDs) {
			if list, found := lists[roleID]; found && list.readAt.After(w.HoldersReadAt[roleID]) {
				o.takeHolders(w, list)
			}
		}
	}
	for roleID, list := range lists {
		scope.ListReadAt[roleID] = list.readAt
	}
	if scope.MembersSince.IsZero() {
		scope.MembersSince, o.unsaved = o.now, true
	}
}

// emptyUntil returns the last time at which nobody held a role whose holders in w are
// not recorded yet. If that is not known it is zero, and the list is a starting state.
func (o *Observation) emptyUntil(w *workspace, list memberList) (until time.Time, withWorkspace bool) {
	scope := o.Scopes[w.scope()]
	created := !w.CreatedAfter.IsZero() && !scope.MembersSince.IsZero() && !w.WatchedSince.Before(scope.MembersSince)
	switch firstSeen := scope.FirstSeen[list.roleID]; {
	case created && list.roleID == inventory.WorkspaceAdministrator:
		return w.CreatedAfter, true
	case list.previous.After(w.WatchedSince) && list.previous.Before(list.readAt):
		return list.previous, false
	case created:
		return w.CreatedAfter, true
	case !scope.MembersSince.IsZero() && firstSeen.After(scope.MembersSince) && firstSeen.After(w.WatchedSince) && !w.has(Subject{Kind: Role, RoleID: list.roleID}):
		// The role is new, and this workspace's own list has yet to show it.
		return cmp.Or(w.ReadAt, w.WatchedSince), false
	}
	return time.Time{}, false
}

func (o *Observation) takeHolders(w *workspace, list memberList) {
	listed, old := list.holders[w.key], w.holders[list.roleID]
	after, known := w.HoldersReadAt[list.roleID]
	withWorkspace := false
	if !known {
		after, withWorkspace = o.emptyUntil(w, list)
		// The list may be from before the workspace came, or before the role went.
		if withWorkspace && len(listed) == 0 && (list.roleID == inventory.WorkspaceAdministrator || !list.readAt.After(w.WatchedSince)) ||
			w.read() && !w.has(Subject{Kind: Role, RoleID: list.roleID}) && !w.RolesChanged.After.IsZero() && !list.readAt.After(w.RolesChanged.Seen) {
			return
		}
		w.unsaved = true
	} else if list.previous.After(w.WatchedSince) && list.previous.Before(list.readAt) {
		after = latest(after, list.previous)
	}
	w.HoldersReadAt[list.roleID] = list.readAt
	m := Moment{after, list.readAt}

	var added map[Person]Moment
	var role apiclient.Role
	for _, holder := range listed {
		subject := Subject{Kind: Holder, RoleID: list.roleID, Person: PersonOf(holder.UserID)}
		o.noteName(subject.Person, holder)
		if _, held := old[subject.Person]; held {
			o.keep(w, subject)
			continue
		}
		if added == nil {
			added, role = map[Person]Moment{}, o.roleNow(w, list.roleID)
		}
		added[subject.Person] = m
		founder := withWorkspace && (o.ownerOf(w) == holder.UserID || list.roleID == inventory.WorkspaceAdministrator && len(listed) == 1)
		o.emit(w, Event{Subject: subject, Moment: m, Role: role, User: o.user(subject.Person), WithWorkspace: withWorkspace, Founder: founder})
	}
	if added != nil {
		o.beginHolders(w, list.roleID, maps.Clone(added))
		maps.Copy(added, old)
		w.setHolders(list.roleID, added)
	}
	// A workspace that fails may have been deleted, and its holders with it.
	if len(listed) < len(w.holders[list.roleID]) && list.complete && (len(listed) > 0 || w.live.Up()) {
		o.takeMissingHolders(w, list, m)
	}
}

func (o *Observation) ownerOf(w *workspace) string {
	listed, _ := findListed(o.snapshot, w.ID)
	return listed.OwnerID
}

func (h *History) beginHolders(w *workspace, roleID int64, holders map[Person]Moment) {
	w.unsaved = true
	h.write(func(c *conn) {
		for _, person := range slices.Sorted(maps.Keys(holders)) {
			c.begin(w.fact(Holder, roleID, person), "", holders[person])
		}
	})
}

func (o *Observation) takeMissingHolders(w *workspace, list memberList, m Moment) {
	holders, missing := maps.Clone(w.holders[list.roleID]), maps.Clone(w.holders[list.roleID])
	for _, holder := range list.holders[w.key] {
		delete(missing, PersonOf(holder.UserID))
	}
	// Holders go with their role, which is the one change.
	roleIsGoing, role := w.Unconfirmed.has(Subject{Kind: Role, RoleID: list.roleID}), o.roleNow(w, list.roleID)
	for _, person := range slices.Sorted(maps.Keys(missing)) {
		subject, f := Subject{Kind: Holder, RoleID: list.roleID, Person: person}, w.fact(Holder, list.roleID, person)
		if !w.Unconfirmed.has(subject) {
			o.write(func(c *conn) { c.markMissing(f, m.After) })
		}
		if since := w.mark(subject, m); o.confirmed(since, list.readAt) && !roleIsGoing {
			w.unmark(subject)
			delete(holders, person)
			o.end(f, since)
			o.emit(w, Event{Subject: subject, Turn: Ended, Moment: since, Role: role, User: o.user(person)})
		}
	}
	w.setHolders(list.roleID, holders)
}

// keep drops an unconfirmed removal.
func (o *Observation) keep(w *workspace, s Subject) {
	if s.Kind == Holder && w.Unconfirmed.has(s) {
		o.write(func(c *conn) { c.markMissing(w.fact(Holder, s.RoleID, s.Person), time.Time{}) })
	}
	w.unmark(s)
}

func (o *Observation) endHoldersWithRole(w *workspace, roleID int64, gone Moment) {
	for person := range w.holders[roleID] {
		subject := Subject{Kind: Holder, RoleID: roleID, Person: person}
		o.end(w.fact(Holder, roleID, person), cmp.Or(w.Unconfirmed[subject], gone))
		w.unmark(subject)
	}
	delete(w.holders, roleID)
	delete(w.HoldersReadAt, roleID)
}

// noteName keeps a holder's name up to date, if names are wanted.
func (o *Observation) noteName(person Person, holder apiclient.Holder) {
	if !o.options.UserNames {
		return
	}
	old, user := o.people[person], userIn(o.snapshot, holder.UserID)
	if who := (identity{Named{holder.UserID, cmp.Or(holder.Name, user.Name, old.Name)}, cmp.Or(user.Account, old.Account)}); who != old {
		o.people[person] = who
		o.write(func(c *conn) { c.savePerson(person, who) })
	}
}

func userIn(s *collector.Snapshot, id string) apiclient.User {
	if s.Users == nil {
		return apiclient.User{}
	}
	return s.Users.ByID[id]
}

func (h *History) user(person Person) *Named {
	if who, named := h.people[person]; named {
		return &who.Named
	}
	return nil
}
