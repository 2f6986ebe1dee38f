package history

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/collector"
	"github.com/quickbiexporter/quickbi_exporter/internal/inventory"
)

type listedWorkspace = apiclient.ListedWorkspace

// selectionOf stands for the part of a configuration that picks the workspaces.
func selectionOf(c collector.Config) string {
	var parts []string
	for _, w := range c.Workspaces {
		parts = append(parts, strings.ToLower(w.ID))
	}
	if slices.Sort(parts); c.Discovery != nil {
		parts = append(parts, fmt.Sprint(c.Discovery.Include), fmt.Sprint(c.Discovery.Exclude))
	}
	return Digest(parts...)
}

func findListed(s *collector.Snapshot, id string) (listedWorkspace, bool) {
	i, found := slices.BinarySearchFunc(s.Listed, id, func(w listedWorkspace, id string) int { return strings.Compare(w.ID, id) })
	if !found { // The configuration may spell it in another case.
		i = slices.IndexFunc(s.Listed, func(w listedWorkspace) bool { return strings.EqualFold(w.ID, id) })
	}
	if i < 0 {
		return listedWorkspace{}, false
	}
	return s.Listed[i], true
}

// selectedAt returns as of when the snapshot knows which workspaces to watch, or the zero time.
func (o *Observation) selectedAt() time.Time {
	// A list that leaves nothing to watch counts as a failure, but is a list.
	if list := o.snapshot.Discovery; list != nil && (list.Err == nil || list.Err.Code != "NoWorkspaces") {
		return list.LastSuccess.UTC()
	}
	return o.now
}

// followWorkspaces makes the watched workspaces match the snapshot's.
func (o *Observation) followWorkspaces() {
	s, selectedAt := o.snapshot, o.selectedAt()
	discovering := s.Discovery != nil
	// Turning discovery on or off changes what is looked at, not what is there.
	lastLook := o.SelectedAt
	if o.Since.IsZero() || o.Discovering != discovering {
		lastLook = time.Time{}
	}
	for i := range s.Workspaces {
		live := &s.Workspaces[i]
		w := o.known(live.ID)
		if w == nil || !w.Watched {
			w = o.watch(live, lastLook)
		}
		// Until discovery answers, a workspace goes by its ID.
		if live.Name != w.Name && live.Name != live.ID {
			w.Name, w.unsaved = live.Name, true
			o.replace(w.fact(Workspace, 0, 0), encode(w.Named), Moment{Seen: o.now})
		}
		w.unmark(Subject{Kind: Workspace})
		if discovering {
			o.compareSwitch(w, PublicLinks, live.Settings.PublicLinks)
			o.compareSwitch(w, Sharing, live.Settings.Sharing)
		}
	}
	if selectedAt.IsZero() || selectedAt.Sub(o.now) >= clockSlack {
		return
	}

	// What the configuration drops needs no confirming. What a list omits does.
	deliberate := o.Selection != o.selection
	for _, w := range o.in(inventory.WorkspaceScope) {
		if !w.Watched || w.live != nil {
			continue
		}
		if subject := (Subject{Kind: Workspace}); deliberate {
			o.unwatch(w, cmp.Or(w.Unconfirmed[subject], Moment{cmp.Or(o.ReadAt, o.now), o.now}), !lastLook.IsZero())
		} else if missing := w.mark(subject, Moment{o.SelectedAt, selectedAt}); o.confirmed(missing, selectedAt) {
			o.unwatch(w, missing, !lastLook.IsZero())
		}
	}
	if discovering && (deliberate || selectedAt.After(o.ListedAt)) {
		o.noteList(selectedAt)
	}
	o.unsaved = o.unsaved || deliberate
	o.Selection, o.Discovering, o.SelectedAt = o.selection, discovering, selectedAt
}

func (o *Observation) noteList(listedAt time.Time) {
	if o.ListedAt = listedAt; o.Unwatched == nil {
		o.Unwatched, o.unsaved = map[string]bool{}, true
	}
	for _, listed := range o.snapshot.Listed {
		if key := strings.ToLower(listed.ID); o.workspaces[key] == nil && !o.Unwatched[key] {
			o.Unwatched[key], o.unsaved = true, true
		}
	}
}

// watch begins to watch a workspace. Its state so far, if any, stays the last known one.
func (o *Observation) watch(live *collector.Workspace, lastLook time.Time) *workspace {
	created := o.known(live.ID) == nil && o.wasCreated(live.ID)
	w := o.workspace(live.ID)
	w.ID, w.Watched, w.WatchedSince, w.Deleted, w.live, w.unsaved, o.moved = live.ID, true, o.ReadAt, false, live, true, true
	if live.Name != live.ID {
		w.Name = live.Name
	}
	began, event := Moment{Seen: o.now}, Moment{lastLook, o.now}
	if created {
		began = Moment{o.ListedAt, o.selectedAt()}
		w.CreatedAfter, event = began.After, began
	}
	o.begin(w.fact(Workspace, 0, 0), encode(w.Named), began)
	o.emit(w, Event{Subject: Subject{Kind: Workspace}, Moment: event})
	return w
}

// wasCreated reports whether a workspace is on the list, and was on no earlier one.
func (o *Observation) wasCreated(id string) bool {
	// Without the rest of the earlier list, a wider selection explains it as well.
	if o.ListedAt.IsZero() || o.Unwatched[strings.ToLower(id)] || o.Unwatched == nil && o.Selection != o.selection {
		return false
	}
	_, listed := findListed(o.snapshot, id)
	return listed
}

func (o *Observation) unwatch(w *workspace, missing Moment, isEvent bool) {
	_, listed := findListed(o.snapshot, w.ID)
	w.Watched, w.LeftAt, w.Deleted, w.unsaved = false, missing.Seen, o.snapshot.Discovery != nil && !listed, true
	if w.read() {
		w.CreatedAfter = time.Time{}
	}
	for subject := range w.Unconfirmed {
		o.keep(w, subject)
	}
	o.noteLateness(w.gapFact(), &w.source, missing.Seen, o.options.Collector.TTL)
	o.endGap(w.gapFact(), &w.source, missing.Seen)
	if o.end(w.fact(Workspace, 0, 0), missing); isEvent {
		o.emit(w, Event{Subject: Subject{Kind: Workspace}, Turn: Ended, Moment: missing})
	}
}

// mark notes that a good read lacks something, and returns since when reads have.
func (w *workspace) mark(s Subject, m Moment) Moment {
	w.unsaved = w.Unconfirmed.note(s, m) || w.unsaved
	return w.Unconfirmed[s]
}

func (w *workspace) unmark(s Subject) {
	if w.Unconfirmed.has(s) {
		delete(w.Unconfirmed, s)
		w.unsaved = true
	}
}

func (o *Observation) compareSwitch(w *workspace, kind Kind, on *bool) {
	old, subject := w.Switches[kind], Subject{Kind: kind}
	readAt := o.snapshot.Discovery.LastSuccess.UTC()
	switch {
	case on == nil || readAt.Sub(o.now) >= clockSlack:
		return
	case old == nil:
		began := Moment{w.CreatedAfter, readAt}
		w.Switches[kind], w.unsaved = &setting{*on, readAt}, true
		if o.begin(w.fact(kind, 0, 0), encode(*on), began); *on {
			o.emit(w, Event{Subject: subject, Moment: began, WithWorkspace: true})
		}
		return
	case old.On != *on:
		event := Event{Subject: subject, Moment: Moment{old.ReadAt, readAt}}
		if !*on {
			if event.Turn, event.Moment = Ended, w.mark(subject, event.Moment); !o.confirmed(event.Moment, readAt) {
				return
			}
		}
		old.On, w.unsaved = *on, true
		o.replace(w.fact(kind, 0, 0), encode(*on), event.Moment)
		o.emit(w, event)
	}
	old.ReadAt = readAt
	w.unmark(subject)
}
