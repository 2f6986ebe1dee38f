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

// memberList is one role's holders in all workspaces, as one read had them.
type memberList struct {
	roleID           int64
	holders          access.HolderList
	readAt, previous time.Time // when this read began, and the one before
	seen             time.Time // when this one ended
	unsettled        bool
	complete         bool // false: it cannot be true, so only its gains count
}

// compareHolders takes in a scope's member lists, in every watched workspace.
func (o *observation) compareHolders(name access.Scope) {
	scope := o.org.Scopes[name]
	lists, anyNew := o.memberLists(name)
	if len(lists) == 0 || !anyNew && !o.moved {
		return
	}
	o.result.Fresh = o.result.Fresh || anyNew

	listedIn := map[string][]int64{}
	for roleID, list := range lists {
		for key := range list.holders.ByWorkspace {
			listedIn[key] = append(listedIn[key], roleID)
		}
	}
	for _, w := range o.org.in(name) {
		if !w.Watched {
			continue
		}
		roleIDs := slices.AppendSeq(listedIn[string(w.Key)], maps.Keys(w.Holders))
		for _, role := range w.Roles {
			roleIDs = append(roleIDs, role.ID)
		}
		slices.Sort(roleIDs)
		for _, roleID := range slices.Compact(roleIDs) {
			if list, found := lists[roleID]; found && list.readAt.After(w.HoldersReadAt[roleID]) {
				o.compareMemberList(w, list)
			}
		}
	}
	for roleID, list := range lists {
		if list.complete {
			scope.ListReadAt[roleID] = list.readAt
		}
	}
	scope.MembersSince = cmp.Or(scope.MembersSince, o.now)
}

// memberLists returns the lists that are this organization's, and no older than those taken in before.
func (o *observation) memberLists(scope access.Scope) (lists map[int64]memberList, anyNew bool) {
	lists = map[int64]memberList{}
	for roleID, list := range polled.Holders(o.snapshot, scope) {
		readAt, previous := polled.AsOf(list.Status), o.org.Scopes[scope].ListReadAt[roleID]
		if !o.isOurs(list.Status) {
			o.strayList = o.strayList || readAt.After(previous)
		} else if !readAt.Before(previous) {
			lists[roleID] = memberList{
				roleID: roleID, holders: access.HolderList{ByWorkspace: list.ByWorkspace}, readAt: readAt, previous: previous, seen: list.LastSuccess.UTC(),
				unsettled: list.Unsettled, complete: !o.doubted(access.HoldersDoubt(scope)),
			}
			anyNew = anyNew || readAt.After(previous)
		}
	}
	return lists, anyNew
}

// recordMembersRead counts the member lists as read when all of them have been.
func (o *observation) recordMembersRead() {
	if status := o.snapshot.Members; status != nil && status.Up() && !o.strayList {
		o.recordSourceRead(access.Members, *status)
	}
}

// lastKnownAt returns as of when a role's holders in a workspace were known before a list.
// If they never were, that is zero and the list is a starting state.
func (o *observation) lastKnownAt(w *Workspace, list memberList) (at time.Time, withWorkspace bool) {
	scope := o.org.Scopes[w.scope()]
	followed := !scope.MembersSince.IsZero()
	created := followed && !w.CreatedAfter.IsZero() && !w.WatchedSince.Before(scope.MembersSince)
	previousCounts := list.previous.After(w.WatchedSince) && list.previous.Before(list.readAt)

	switch readAt, known := w.HoldersReadAt[list.roleID]; {
	case known && previousCounts:
		return Latest(readAt, list.previous), false
	case known:
		return readAt, false
	case created && list.roleID == access.WorkspaceAdministrator:
		return w.CreatedAfter, true
	case previousCounts:
		return list.previous, false
	case created:
		return w.CreatedAfter, true
	case !followed || role(list.roleID).isIn(w.Roles):
		return time.Time{}, false
	case w.wasRead() && w.Progress.ReadAt.Before(list.readAt): // It did not have the role then.
		return w.Progress.ReadAt, false
	case scope.FirstSeen[list.roleID].After(Latest(scope.MembersSince, w.WatchedSince)): // No workspace had it.
		return w.WatchedSince, false
	}
	return time.Time{}, false
}

func (o *observation) compareMemberList(w *Workspace, list memberList) {
	listed := list.holders.In(w.Key)
	after, withWorkspace := o.lastKnownAt(w, list)
	mayPredateIt := list.roleID == access.WorkspaceAdministrator || !list.readAt.After(w.WatchedSince)
	if withWorkspace && len(listed) == 0 && mayPredateIt {
		return
	}
	if _, known := w.HoldersReadAt[list.roleID]; list.complete || !known {
		w.HoldersReadAt[list.roleID] = list.readAt
	}
	if len(w.Pending) == 0 && access.Shared(listed, w.compared[list.roleID]) {
		return
	}
	read := Moment{after, list.seen}
	o.compareListedHolders(w, list, read, withWorkspace)
	if list.complete && len(listed) < len(w.Holders[list.roleID]) {
		o.compareUnlistedHolders(w, list, read)
	}
	if len(listed) > 0 && len(listed) == len(w.Holders[list.roleID]) {
		w.compared[list.roleID] = listed
	}
}

func (o *observation) compareListedHolders(w *Workspace, list memberList, read Moment, withWorkspace bool) {
	listed, old := list.holders.In(w.Key), w.Holders[list.roleID]
	var added map[access.Digest]Moment
	var held apiclient.Role
	for _, user := range listed {
		s := holder(list.roleID, access.DigestOf(user.UserID))
		o.nameHolder(s.Digest, user)
		_, had := old[s.Digest]
		verdict, absence := o.judge(w, s, had, true, read)
		if verdict == returned {
			o.add(MarkMissing{FactID: w.fact(s)})
		}
		if verdict != gained && verdict != regained {
			continue
		}
		if added == nil {
			added = map[access.Digest]Moment{}
			held = o.roleAsHeld(w, list.roleID)
		}
		if verdict == regained {
			o.add(End{w.fact(s), absence})
			o.emit(w, Event{Subject: s, Direction: Lost, Moment: absence, Role: held, User: o.state.user(s.Digest), Overtaken: true})
		}
		added[s.Digest] = read
		founder := withWorkspace && o.isFounder(w, list, user)
		o.emit(w, Event{Subject: s, Moment: read, Role: held, User: o.state.user(s.Digest), WithWorkspace: withWorkspace, Founder: founder})
	}
	if added != nil {
		o.add(BeginHolders{w.Place, list.roleID, added})
		w.setHolders(list.roleID, union(old, added))
	}
}

// union changes neither map. Where both have a person, b counts.
func union(a, b map[access.Digest]Moment) map[access.Digest]Moment {
	if len(a) == 0 {
		return b
	}
	all := maps.Clone(a)
	maps.Copy(all, b)
	return all
}

func (o *observation) isFounder(w *Workspace, list memberList, user apiclient.Holder) bool {
	workspace, _ := findListed(o.snapshot, w.ID)
	return workspace.OwnerID == user.UserID || list.roleID == access.WorkspaceAdministrator && len(list.holders.In(w.Key)) == 1
}

func (o *observation) compareUnlistedHolders(w *Workspace, list memberList, read Moment) {
	holders, unlisted := maps.Clone(w.Holders[list.roleID]), maps.Clone(w.Holders[list.roleID])
	for _, user := range list.holders.In(w.Key) {
		delete(unlisted, access.DigestOf(user.UserID))
	}
	// Holders go with their role or workspace, which is then the one change.
	goWithIt := w.isPending(role(list.roleID)) || w.isPending(workspaceItself())
	held := o.roleAsHeld(w, list.roleID)
	for _, person := range slices.Sorted(maps.Keys(unlisted)) {
		s := holder(list.roleID, person)
		wasPending := w.isPending(s)
		verdict, absence := o.judgeListed(w, s, true, false, Moment{Latest(read.After, unlisted[person].After), read.Seen}, list.unsettled)
		switch {
		case verdict == lost && !goWithIt:
			delete(w.Pending, s)
			delete(holders, person)
			o.add(End{w.fact(s), absence})
			o.emit(w, Event{Subject: s, Direction: Lost, Moment: absence, Role: held, User: o.state.user(person)})
		case !wasPending:
			o.add(MarkMissing{w.fact(s), absence.After})
		}
	}
	w.setHolders(list.roleID, holders)
}
