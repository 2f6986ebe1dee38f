package history

import (
	"cmp"
	"slices"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/collector"
	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/polled"
)

// This file records when a source had no data to trust, which rule 4's reservations come from.

const (
	// Heartbeat is how often the times of reads that found nothing are worth storing.
	Heartbeat = 10 * time.Minute
	// lateAfter is how much later than due a read must be to leave a gap.
	lateAfter = 15 * time.Minute
)

// GapKind is the kind of the facts that are a source's gaps. Their value is the cause.
func GapKind(source access.Source) access.Kind { return access.Kind("gap_" + source) }

func (org *Organization) gapFact(source access.Source) FactID {
	return org.itself().fact(Subject{Kind: GapKind(source)})
}

func (w *Workspace) gapFact() FactID {
	if w.isOrganization() {
		return w.fact(Subject{Kind: GapKind(access.OrganizationRoles)})
	}
	return w.fact(Subject{Kind: GapKind(access.WorkspaceRoles)})
}

// roleListGap returns why a workspace's roles are not current, or "".
func (o *observation) roleListGap(w *Workspace) string {
	list := o.snapshot.Discovery
	firstListFails := list != nil && list.Err != nil && o.selectedAt().IsZero()
	switch {
	case w.isOrganization():
		return o.sourceGap(access.OrganizationRoles)
	case w.live == nil && firstListFails:
		return cmp.Or(w.Progress.Gap, access.NotPolled)
	case w.live == nil:
		return w.Progress.Gap
	case w.live.Err != nil:
		return w.live.Err.Class()
	case access.LacksPermissions(w.live.Roles), w.lostPresets(), o.doubted(access.NoRoles):
		return access.Implausible
	}
	return ""
}

// sourceGap is roleListGap for the other sources.
func (o *observation) sourceGap(source access.Source) string {
	switch status := polled.Of(source).Status(o.snapshot); {
	case status == nil:
		return access.NotCollected
	case status.Err != nil:
		return status.Err.Class()
	case o.doubted(source.Spec().Doubts...):
		return access.Implausible
	}
	return polled.PartialCause(o.snapshot, source)
}

// progressOf returns how the reads of a source in access.Sources have gone, or nil.
func (org *Organization) progressOf(source access.Source) *Progress {
	if source == access.OrganizationRoles {
		return &org.itself().Progress
	}
	return org.Sources[source]
}

// resumeSources notes, before their first reads, the sources that have been turned on.
func (o *observation) resumeSources() {
	for _, spec := range access.Sources() {
		if polled.Of(spec.Source).Status(o.snapshot) == nil {
			continue
		}
		p := o.org.progressOf(spec.Source)
		if p == nil {
			p = o.addSource(spec.Source)
		}
		if p.Gap == access.NotCollected {
			p.Gap = access.NotPolled
			o.add(Set{o.org.gapFact(spec.Source), p.Gap, o.sinceLastObservation(p)})
		}
	}
}

// addSource is for one that is collected for the first time.
func (o *observation) addSource(source access.Source) *Progress {
	p := &Progress{}
	o.org.Sources[source] = p
	if !o.org.Since.IsZero() {
		p.Gap = access.NotCollected
		o.beginGap(o.org.gapFact(source), p, o.org.Since)
	}
	return p
}

// sinceLastObservation is the moment of a reload.
func (o *observation) sinceLastObservation(p *Progress) Moment {
	return Moment{p.ReadAt, o.org.ReadAt.Add(time.Nanosecond)}
}

// recordSourceRead takes in a source's read. One that cannot be true moves no read time.
func (o *observation) recordSourceRead(source access.Source, status collector.Status) {
	p, spec := o.org.Sources[source], source.Spec()
	trusted := !o.doubted(spec.Doubts...) || spec.MayBeginEmpty && p.ReadAt.IsZero()
	if polled.AsOf(status).After(p.ReadAt) && !o.isFromTheFuture(status.LastSuccess) && trusted {
		o.recordRead(o.org.gapFact(source), p, status, polled.Of(source).Interval(o.options.Collector), o.sourceGap(source))
	}
}

// recordRead takes in a good read, which ends a gap unless it has the same fault.
func (o *observation) recordRead(f FactID, p *Progress, read collector.Status, interval time.Duration, gapNow string) {
	o.recordLateness(f, p, read.LastSuccess.UTC(), interval)
	if goesOn := gapNow == p.Gap && !isFailure(p.Gap); !goesOn {
		o.endGap(f, p, read.LastSuccess.UTC())
	}
	p.ReadAt = polled.AsOf(read)
}

// recordGaps begins a gap for each source that has no current data.
func (o *observation) recordGaps() {
	for _, spec := range access.Sources() {
		source, p := polled.Of(spec.Source), o.org.progressOf(spec.Source)
		if p == nil {
			continue
		}
		cause := o.sourceGap(spec.Source)
		if status := source.Status(o.snapshot); cause == "" && status.Up() && polled.AsOf(*status).After(p.ReadAt) {
			cause = access.Unattributed // There is a read, and it was not taken in.
		}
		o.recordGap(o.org.gapFact(spec.Source), p, cause, source.Interval(o.options.Collector))
	}
	for _, w := range o.org.in(access.WorkspaceScope) {
		if w.Watched {
			o.recordGap(w.gapFact(), &w.Progress, o.roleListGap(w), o.options.Collector.TTL)
		}
	}
}

// recordLateness begins a gap if no read came when one was due: the exporter was not running, or not scraped.
func (o *observation) recordLateness(f FactID, p *Progress, now time.Time, interval time.Duration) {
	if late := p.ReadAt.Add(interval + lateAfter); p.Gap == "" && !p.ReadAt.IsZero() && now.After(late) {
		p.Gap = access.NotPolled
		o.add(Set{f, p.Gap, Moment{p.ReadAt, late}})
	}
}

// recordGap takes in why a source has no current data, if so.
func (o *observation) recordGap(f FactID, p *Progress, cause string, interval time.Duration) {
	if p.ReadAt.IsZero() {
		cause = cmp.Or(cause, access.NotPolled)
	}
	switch {
	case cause == "":
		o.recordLateness(f, p, o.now, interval)
	case cause == p.Gap, isFailure(cause) && isFailure(p.Gap): // A failure whose code wavers is one gap.
	case p.Gap != "":
		o.endGap(f, p, o.now)
		p.Gap = cause
		o.add(Set{f, cause, Moment{p.ReadAt, o.now}})
	case cause == access.NotCollected && !p.ReadAt.IsZero():
		p.Gap = cause
		o.add(Set{f, cause, o.sinceLastObservation(p)})
	default:
		p.Gap = cause
		o.beginGap(f, p, o.now)
	}
}

// isFailure reports whether a gap's cause is an error code.
func isFailure(cause string) bool {
	return !slices.Contains([]string{"", access.NotCollected, access.NotPolled, access.Implausible, access.Unattributed}, cause) && !access.IsPartial(cause)
}

// beginGap stores the open gap, if any: from right after the last good read, or without one now.
func (j *journal) beginGap(f FactID, p *Progress, now time.Time) {
	if !p.ReadAt.IsZero() {
		now = p.ReadAt.Add(time.Nanosecond)
	}
	if p.Gap != "" {
		j.add(Set{f, p.Gap, Moment{p.ReadAt, now}})
	}
}

func (j *journal) endGap(f FactID, p *Progress, at time.Time) {
	if p.Gap != "" {
		p.Gap = ""
		j.add(End{f, Moment{Seen: at}})
	}
}
