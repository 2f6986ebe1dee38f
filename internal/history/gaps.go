package history

import (
	"cmp"
	"slices"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/collector"
	"github.com/quickbiexporter/quickbi_exporter/internal/inventory"
)

func gapKind(name inventory.Source) Kind { return Kind("gap_" + name) }

func (o *organization) gapFact(name inventory.Source) fact {
	return o.workspace("").fact(gapKind(name), 0, 0)
}

func (w *workspace) gapFact() fact {
	if w.key == "" {
		return w.fact(gapKind(inventory.OrganizationRoles), 0, 0)
	}
	return w.fact(gapKind(inventory.WorkspaceRoles), 0, 0)
}

// rolesGap returns why a workspace's roles are not current, or "".
func (o *Observation) rolesGap(w *workspace) string {
	switch {
	case w.live == nil && w.key == "":
		return inventory.NotCollected
	case w.live == nil:
		return w.Gap
	case w.live.Err == nil && inventory.LacksPermissions(w.live.Roles):
		return inventory.Implausible
	}
	return failureOf(w.live.Status)
}

// sourceGap is rolesGap for the other sources.
func (o *Observation) sourceGap(name inventory.Source) string {
	s := o.snapshot
	var status *collector.Status
	var doubts []inventory.Doubt
	switch {
	case name == inventory.Discovery:
		status = s.Discovery
	case name == inventory.Members:
		status, doubts = s.Members, []inventory.Doubt{inventory.NoWorkspaceAdministrator, inventory.NoOrganizationAdministrator}
	case s.Users != nil:
		status, doubts = &s.Users.Status, []inventory.Doubt{inventory.NoUsers}
	}
	switch {
	case status == nil:
		return inventory.NotCollected
	case status.Err == nil && doubts != nil && slices.ContainsFunc(o.doubts(), func(d inventory.Doubt) bool { return slices.Contains(doubts, d) }):
		return inventory.Implausible
	}
	return failureOf(*status)
}

func failureOf(status collector.Status) string {
	if status.Err == nil {
		return ""
	}
	return status.Err.Class()
}

// resumeCollectors notes, before their first reads, the collectors that have been turned on.
func (o *Observation) resumeCollectors() {
	resume := func(f fact, s *source, gapNow string) {
		if s.Gap == inventory.NotCollected && gapNow != s.Gap {
			s.Gap, o.workspace("").unsaved = inventory.NotPolled, true
			o.replace(f, s.Gap, Moment{s.ReadAt, o.ReadAt.Add(time.Nanosecond)})
		}
	}
	itself := o.workspace("")
	resume(itself.gapFact(), &itself.source, o.rolesGap(itself))
	for name, s := range o.Sources {
		resume(o.gapFact(name), s, o.sourceGap(name))
	}
}

// followSources begins a gap for each source that has no current data. Good reads end them.
func (o *Observation) followSources() {
	if s := o.snapshot; !o.doubtful {
		if s.Discovery != nil {
			if readAt, isNew := o.newRead(*s.Discovery, o.Sources[inventory.Discovery].ReadAt); isNew {
				o.noteSourceRead(inventory.Discovery, readAt, o.options.Collector.Discovery.RefreshInterval)
			}
		}
		// The member lists count as read when all of them have been.
		if s.Members != nil && s.Members.Up() && s.Members.LastSuccess.After(o.Sources[inventory.Members].ReadAt) && o.fresh {
			o.noteSourceRead(inventory.Members, s.Members.LastSuccess.UTC(), o.options.Collector.TTL)
		}
	}
	for name, s := range o.Sources {
		o.unsaved = o.noteGap(o.gapFact(name), s, o.sourceGap(name)) || o.unsaved
	}
	for _, w := range o.sorted {
		if w.Watched {
			w.unsaved = o.noteGap(w.gapFact(), &w.source, o.rolesGap(w)) || w.unsaved
		}
	}
}

func (o *Observation) noteSourceRead(name inventory.Source, readAt time.Time, every time.Duration) {
	changed := o.noteRead(o.gapFact(name), o.Sources[name], readAt, every, o.sourceGap(name))
	o.unsaved = o.unsaved || changed
}

// noteRead takes in a good read, and reports whether that is worth writing.
func (o *Observation) noteRead(f fact, s *source, readAt time.Time, every time.Duration, gapNow string) (changed bool) {
	o.noteLateness(f, s, readAt, every)
	// A read that cannot be true does not end the gap that the first such read began.
	if changed = s.ReadAt.IsZero(); s.Gap != "" && (s.Gap != inventory.Implausible || gapNow != s.Gap) {
		changed = true
		o.endGap(f, s, readAt)
	}
	s.ReadAt = readAt
	return changed
}

// noteLateness begins a gap if no read came when one was due: the exporter was not running, or not scraped.
func (o *Observation) noteLateness(f fact, s *source, now time.Time, every time.Duration) {
	if late := s.ReadAt.Add(every + lateAfter); s.Gap == "" && !s.ReadAt.IsZero() && now.After(late) {
		s.Gap = inventory.NotPolled
		o.begin(f, s.Gap, Moment{s.ReadAt, late})
	}
}

// noteGap takes in why a source has no current data, if so, and reports whether that is news.
func (o *Observation) noteGap(f fact, s *source, cause string) bool {
	if s.ReadAt.IsZero() {
		cause = cmp.Or(cause, inventory.NotPolled)
	}
	isCode := func(cause string) bool {
		return cause != inventory.NotCollected && cause != inventory.NotPolled && cause != inventory.Implausible
	}
	switch {
	case cause == "" || cause == s.Gap:
		return false
	case s.Gap == "" && cause == inventory.NotCollected && !s.ReadAt.IsZero():
		s.Gap = cause
		o.begin(f, cause, Moment{s.ReadAt, o.ReadAt.Add(time.Nanosecond)})
	case s.Gap == "":
		o.beginGap(f, s, cause, o.now)
	case isCode(cause) && isCode(s.Gap): // A failure whose code wavers is one gap.
		return false
	default:
		o.endGap(f, s, o.now)
		s.Gap = cause
		o.begin(f, cause, Moment{s.ReadAt, o.now})
	}
	return true
}

// beginGap begins a gap right after the last good read, or without one now.
func (h *History) beginGap(f fact, s *source, cause string, now time.Time) {
	if s.Gap = cause; !s.ReadAt.IsZero() {
		now = s.ReadAt.Add(time.Nanosecond)
	}
	h.begin(f, cause, Moment{s.ReadAt, now})
}

func (h *History) endGap(f fact, s *source, at time.Time) {
	if s.Gap != "" {
		s.Gap = ""
		h.end(f, Moment{Seen: at})
	}
}

func (h *History) rewriteGap(f fact, s *source, now time.Time) {
	if s.Gap != "" {
		h.beginGap(f, s, s.Gap, now)
	}
}
