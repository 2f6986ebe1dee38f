package history

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/collector"
	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/polled"
)

// selectionOf stands for the part of a configuration that picks the workspaces.
func selectionOf(c collector.Config) string {
	var parts []string
	for _, w := range c.Workspaces {
		parts = append(parts, string(access.KeyOf(w.ID)))
	}
	slices.Sort(parts)
	if c.Discovery != nil {
		parts = append(parts, fmt.Sprint(c.Discovery.Include), fmt.Sprint(c.Discovery.Exclude))
	}
	return access.DigestOf(parts...).Hex()
}

func findListed(s *collector.Snapshot, id string) (apiclient.ListedWorkspace, bool) {
	i, found := slices.BinarySearchFunc(s.Listed, id, func(w apiclient.ListedWorkspace, id string) int { return strings.Compare(w.ID, id) })
	if !found { // The configuration may spell it in another case.
		i = slices.IndexFunc(s.Listed, func(w apiclient.ListedWorkspace) bool { return access.KeyOf(w.ID) == access.KeyOf(id) })
	}
	if i < 0 {
		return apiclient.ListedWorkspace{}, false
	}
	return s.Listed[i], true
}

// selectedAt returns as of when the snapshot knows which workspaces to watch, or the zero time.
func (o *observation) selectedAt() time.Time {
	list := o.snapshot.Discovery
	// A list that leaves nothing to watch counts as a failure, but is a list.
	if list == nil || list.Err != nil && list.Err.Code == access.NoWorkspaces {
		return o.now
	}
	return polled.AsOf(*list)
}

// selectionSeen returns when that was known.
func (o *observation) selectionSeen() time.Time {
	if list := o.snapshot.Discovery; list != nil {
		return Latest(o.selectedAt(), list.LastSuccess.UTC())
	}
	return o.now
}

// followWorkspaces makes the watched workspaces match the snapshot's.
func (o *observation) followWorkspaces() {
	org, selection := o.org, Selection{o.state.selection, o.snapshot.Discovery != nil, o.selectedAt()}
	// Turning discovery on or off changes what is looked at, not what is there.
	lastLook := org.Selection.At
	if org.Since.IsZero() || org.Selection.Discovering != selection.Discovering {
		lastLook = time.Time{}
	}
	for i := range o.snapshot.Workspaces {
		live := &o.snapshot.Workspaces[i]
		w := org.find(live.ID)
		if w == nil || !w.Watched {
			w = o.watch(live, lastLook)
		}
		// Until discovery answers, a workspace goes by its ID.
		if live.Name != w.Name && live.Name != live.ID {
			org.rename(w, live.Name)
			o.add(SetWorkspace{w.Place, w.Named, Moment{Seen: o.now}})
		}
		delete(w.Pending, workspaceItself())
	}
	if selection.At.IsZero() || o.isFromTheFuture(selection.At) {
		return
	}

	// What the configuration drops needs no confirming. What a list omits does.
	reconfigured := org.Selection.Digest != selection.Digest
	for _, w := range org.in(access.WorkspaceScope) {
		if !w.Watched || w.live != nil {
			continue
		}
		if reconfigured {
			o.unwatch(w, cmp.Or(w.Pending[workspaceItself()], Moment{cmp.Or(org.ReadAt, o.now), o.now}), !lastLook.IsZero())
		} else if verdict, absence := o.judge(w, workspaceItself(), true, false, Moment{org.Selection.At, o.selectionSeen()}); verdict == lost {
			o.unwatch(w, absence, !lastLook.IsZero())
		}
	}
	if selection.Discovering && (reconfigured || selection.At.After(org.ListedAt)) {
		o.recordList(selection.At)
	}
	org.Selection = selection
}

func (org *Organization) rename(w *Workspace, name string) {
	if w.Name != name {
		org.AddFormerName(w.Named)
	}
	w.Name = name
}

// AddFormerName notes a name that a workspace had.
func (org *Organization) AddFormerName(w access.Named) {
	if w.Name == "" || w.Name == w.ID {
		return
	}
	names := access.FormerNames{}
	maps.Copy(names, org.FormerNames)
	names[w.WorkspaceKey()] = append(slices.DeleteFunc(slices.Clone(names[w.WorkspaceKey()]), func(name string) bool { return name == w.Name }), w.Name)
	org.FormerNames = names
}

func (o *observation) recordList(listedAt time.Time) {
	o.org.ListedAt = listedAt
	if o.org.Unwatched == nil {
		o.org.Unwatched = map[access.WorkspaceKey]bool{}
	}
	for _, listed := range o.snapshot.Listed {
		if o.org.find(listed.ID) == nil {
			o.org.Unwatched[access.KeyOf(listed.ID)] = true
		}
	}
}

// watch begins to watch a workspace. Its state so far, if any, stays the last known one.
func (o *observation) watch(live *collector.Workspace, lastLook time.Time) *Workspace {
	created := o.wasCreated(live.ID)
	w := o.org.Workspace(live.ID)
	w.ID = live.ID
	if live.Name != live.ID {
		o.org.rename(w, live.Name)
	}
	w.Watch = Watch{Watched: true, WatchedSince: o.org.ReadAt, LeftAt: w.LeftAt, CreatedAfter: w.CreatedAfter}
	w.live = live
	o.moved = true

	began, event := Moment{Seen: o.now}, Moment{lastLook, o.now}
	if created {
		w.CreatedAfter = o.org.ListedAt
		began = Moment{w.CreatedAfter, o.selectionSeen()}
		event = began
	}
	o.add(SetWorkspace{w.Place, w.Named, began})
	o.emit(w, Event{Subject: workspaceItself(), Moment: event})
	return w
}

// wasCreated reports whether a workspace is on the list, and was on no earlier one.
func (o *observation) wasCreated(id string) bool {
	org := o.org
	seenBefore := org.find(id) != nil || org.Unwatched[access.KeyOf(id)]
	// Without the rest of the earlier list, a wider selection explains it as well.
	mayBeSelectedOnly := org.Unwatched == nil && org.Selection.Digest != o.state.selection
	if seenBefore || mayBeSelectedOnly || org.ListedAt.IsZero() {
		return false
	}
	_, listed := findListed(o.snapshot, id)
	return listed
}

// unwatch ends a workspace, and with it all that is in it. That stays its last known state.
func (o *observation) unwatch(w *Workspace, absence Moment, isEvent bool) {
	if w.hasPendingRoles() { // No later list of its own will tell more.
		o.recordLossesNow(access.WorkspaceScope, func(loss *confirmedLoss) bool { return slices.Contains(loss.workspaces, w) })
	}
	_, listed := findListed(o.snapshot, w.ID)
	w.Watched = false
	w.LeftAt = absence.Seen
	w.Deleted = o.snapshot.Discovery != nil && !listed
	if w.wasRead() {
		w.CreatedAfter = time.Time{}
	}
	delete(w.Pending, workspaceItself())
	if w.Deleted {
		clear(w.Pending)
	}
	o.recordLateness(w.gapFact(), &w.Progress, absence.Seen, o.options.Collector.TTL)
	o.endGap(w.gapFact(), &w.Progress, absence.Seen)
	o.add(End{w.fact(workspaceItself()), absence})
	if isEvent {
		o.emit(w, Event{Subject: workspaceItself(), Direction: Lost, Moment: absence})
	}
}

// isGoing reports whether the list omits a workspace, or its own poll says that it is gone.
func (w *Workspace) isGoing() bool {
	return w.isPending(workspaceItself()) || w.live != nil && access.IsGone(w.live.Err)
}
