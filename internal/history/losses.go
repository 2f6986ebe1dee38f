package history

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/internal/access"
)

// This file records the pending losses of roles and their parts. Each is confirmed by its own
// workspace's lists. It then waits for the other workspaces, but only for its wording.

// RoleListReadAt returns the last list that was trusted about a role or a part of it.
func (w *Workspace) RoleListReadAt(s Subject) time.Time {
	if s.Kind == access.KindPermission {
		return cmp.Or(w.PermissionsReadAt, w.Progress.ReadAt)
	}
	return w.Progress.ReadAt
}

// confirmedLoss is one subject, and the workspaces whose lists have confirmed that it is gone.
type confirmedLoss struct {
	subject    Subject
	workspaces []*Workspace
	firstSeen  time.Time
}

// confirmedLosses returns those of a scope, oldest first.
func (o *observation) confirmedLosses(scope access.Scope) []*confirmedLoss {
	bySubject := map[Subject]*confirmedLoss{}
	for _, w := range o.org.in(scope) {
		for subject, absence := range w.Pending {
			if !subject.OfRole() || !o.confirms(w.RoleListReadAt(subject), absence) {
				continue
			}
			loss := bySubject[subject]
			if loss == nil {
				loss = &confirmedLoss{subject: subject, firstSeen: absence.Seen}
				bySubject[subject] = loss
			}
			loss.workspaces = append(loss.workspaces, w)
			if absence.Seen.Before(loss.firstSeen) {
				loss.firstSeen = absence.Seen
			}
		}
	}
	return slices.SortedFunc(maps.Values(bySubject), func(a, b *confirmedLoss) int {
		return cmp.Or(a.firstSeen.Compare(b.firstSeen), a.subject.Compare(b.subject))
	})
}

// recordLossesNow ends the wait of some confirmed losses.
func (o *observation) recordLossesNow(scope access.Scope, picked func(*confirmedLoss) bool) {
	firstEvent := len(o.result.Events)
	for _, loss := range o.confirmedLosses(scope) {
		if picked(loss) {
			o.recordLoss(scope, loss)
		}
	}
	for i := firstEvent; i < len(o.result.Events); i++ {
		o.result.Events[i].Overtaken = true
	}
}

// recordOvertakenLosses records the losses that new lists undo, so that those are gains.
func (o *observation) recordOvertakenLosses(scope access.Scope, read []*Workspace) {
	o.recordLossesNow(scope, func(loss *confirmedLoss) bool {
		isBack := func(w *Workspace) bool { return slices.Contains(read, w) && loss.subject.isIn(w.live.Roles) }
		return loss.subject.Kind != access.KindName && slices.ContainsFunc(loss.workspaces, isBack)
	})
	for _, w := range o.org.in(scope) {
		delete(o.result.before, w) // The gains are measured against what is left.
	}
}

func (o *observation) recordConfirmedLosses(scope access.Scope) {
	for _, loss := range o.confirmedLosses(scope) {
		if !slices.ContainsFunc(o.org.in(scope), func(w *Workspace) bool { return o.awaits(w, loss) }) {
			o.recordLoss(scope, loss)
		}
	}
}

// awaits reports whether a workspace may yet turn out to share a loss.
func (o *observation) awaits(w *Workspace, loss *confirmedLoss) bool {
	s := loss.subject
	if w.isPending(workspaceItself()) {
		// Whether the role is gone from everywhere depends on the next list of workspaces.
		listsCome := o.snapshot.Discovery != nil && o.snapshot.Discovery.Up()
		return listsCome && s.Kind == access.KindRole && s.isIn(w.Roles)
	}
	if w.isSilent() {
		return false
	}
	if absence, pending := w.Pending[s]; pending {
		flaps := !absence.After.Before(loss.firstSeen.Add(o.options.ConfirmAfter)) // It has had it again since.
		return !flaps && !o.confirms(w.Progress.ReadAt, absence)
	}
	return !w.wasRead() || s.isIn(w.Roles) && w.Progress.ReadAt.Before(loss.firstSeen)
}

// isSilent reports whether it is no use waiting for the workspace's next list.
func (w *Workspace) isSilent() bool { return w.live == nil || w.live.Err != nil && !w.live.Known }

func (o *observation) recordLoss(name access.Scope, loss *confirmedLoss) {
	s := loss.subject
	firstEvent := len(o.result.Events)
	var lastSeen time.Time
	for _, w := range loss.workspaces {
		absence, pending := w.Pending[s]
		if !pending { // It has gone with its role.
			continue
		}
		lastSeen = Latest(lastSeen, absence.Seen)
		o.emit(w, Event{Subject: s, Direction: Lost, Moment: absence, Role: o.takeFromRoles(w, s)})
	}

	wasInScope := o.org.Scopes[name].has(s.RoleID)
	keepsIt := func(w *Workspace) bool { return w.Watched && !w.isGoing() && s.isIn(w.Roles) }
	if s.Kind != access.KindRole || slices.ContainsFunc(o.org.in(name), keepsIt) {
		return
	}
	departure := Departure{Moment: Moment{Seen: lastSeen}}
	for _, e := range o.result.Events[firstEvent:] {
		if departure.Workspaces == nil {
			departure.Role = e.Role
		}
		departure.Role = access.Combine(departure.Role, e.Role)
		departure.Workspaces = append(departure.Workspaces, e.Workspace)
		departure.Moment.After = Latest(departure.Moment.After, e.After)
	}
	if wasInScope && departure.Workspaces != nil && o.mayLiveOn(name, s.RoleID, lastSeen) {
		o.org.Scopes[name].Departed[s.RoleID] = departure
		return
	}
	for i := firstEvent; i < len(o.result.Events); i++ {
		o.result.Events[i].Everywhere = wasInScope // Otherwise that was told while this workspace was away.
	}
	o.removeFromScope(name, s.RoleID, departure)
}

// takeFromRoles records a pending loss in one workspace, and returns the role as it was.
func (o *observation) takeFromRoles(w *Workspace, s Subject) apiclient.Role {
	absence := w.Pending[s]
	delete(w.Pending, s)
	i, _ := findRole(w.Roles, s.RoleID)
	before := w.Roles[i]
	if s.Kind != access.KindRole {
		o.add(AmendRole{w.Place, s, absence})
		o.setRoles(w, slices.Replace(slices.Clone(w.Roles), i, i+1, s.LostFrom(before)), absence)
		return before
	}

	for _, part := range slices.SortedFunc(maps.Keys(w.Pending), Subject.Compare) {
		if part.RoleID == s.RoleID && part.OfRole() {
			o.takeFromRoles(w, part)
		}
	}
	o.add(End{w.fact(s), absence})
	o.setRoles(w, slices.Delete(slices.Clone(w.Roles), i, i+1), absence)
	if readAt, known := w.HoldersReadAt[s.RoleID]; known {
		// Holders go with their role, unless a member list has had them since.
		gone := absence
		if readAt.Before(gone.After) {
			gone.After = readAt // They may have gone before it.
		}
		o.endHolders(w, s.RoleID, gone, !readAt.After(absence.Seen))
		w.HoldersReadAt[s.RoleID] = Latest(readAt, absence.Seen)
	}
	return before
}

// endHolders ends the pending holders of a role that is gone, or all. They are no events of their own.
func (o *observation) endHolders(w *Workspace, roleID int64, gone Moment, all bool) {
	left := maps.Clone(w.Holders[roleID])
	for person := range w.Holders[roleID] {
		if s := holder(roleID, person); all || w.isPending(s) {
			o.add(End{w.fact(s), cmp.Or(w.Pending[s], gone)})
			delete(w.Pending, s)
			delete(left, person)
		}
	}
	w.setHolders(roleID, left)
}

func (w *Workspace) hasPendingRoles() bool {
	for s := range w.Pending {
		if s.OfRole() {
			return true
		}
	}
	return false
}
