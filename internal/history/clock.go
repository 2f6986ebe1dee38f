package history

import (
	"slices"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/collector"
)

// Quick BI refuses calls from a clock that is 15 minutes off. So only the time of
// a good read is trusted to move the history, forward or back.
const (
	clockSlack = time.Minute // smaller steps back do no harm
	clockJump  = 24 * time.Hour
)

// Rewind says that the clock has been set back.
type Rewind struct {
	Now time.Time
	By  time.Duration
}

// Apply moves back those of the times that are in the future, and keeps all in their order.
func (r Rewind) Apply(times ...*time.Time) {
	from := r.from()
	for _, t := range times {
		switch {
		case !t.After(from):
		case r.By > clockJump:
			*t = t.Add(-r.By)
		default:
			// The clock may have been ahead all along. Moved by as much, an end could pass
			// its beginning, so the times that it gave are squeezed into the last minute.
			*t = latest(t.Add(-r.By), from.Add(t.Sub(from)/(r.By/clockSlack+2)))
		}
	}
}

// from returns the latest time that stays as it is.
func (r Rewind) from() time.Time {
	if r.By > clockJump {
		return r.Now
	}
	return r.Now.Add(-clockSlack)
}

func (r Rewind) applyToMoment(m Moment) Moment {
	r.Apply(&m.After, &m.Seen)
	return m
}

func (r Rewind) applyToTimes(times map[int64]time.Time) {
	for key, t := range times {
		r.Apply(&t)
		times[key] = t
	}
}

func rewindMoments[K comparable](r Rewind, moments map[K]Moment) map[K]Moment {
	rewound := make(map[K]Moment, len(moments))
	for key, m := range moments {
		rewound[key] = r.applyToMoment(m)
	}
	return rewound
}

// checkClock rewinds the history if a good read shows that it is ahead of the clock.
func (o *Observation) checkClock() {
	if o.ReadAt.Sub(o.now) < clockSlack {
		return
	}
	// A read with the present clock is not in the future, and not from before the last look either.
	i := slices.IndexFunc(o.snapshot.Workspaces, func(w collector.Workspace) bool {
		return w.Up() && o.now.Sub(w.LastSuccess.UTC()).Abs() < lateAfter && w.LastSuccess.UTC().Sub(o.now) < clockSlack
	})
	if i < 0 {
		return
	}
	// All that was read with the wrong clock must end up before these reads.
	earliest := o.now
	for _, w := range o.snapshot.Workspaces {
		if readAt := w.LastSuccess.UTC(); w.Up() && readAt.Before(earliest) && o.now.Sub(readAt) < lateAfter {
			earliest = readAt
		}
	}
	r := Rewind{Now: earliest.Add(-clockSlack)}
	r.By = o.ReadAt.Sub(r.Now)
	o.logger.Warn("The clock has been set back, so the times that it had put in the future are moved back too", "by", r.By.Round(time.Second))
	o.Rewound, o.ignoreUntil = &r, time.Time{}
	for _, each := range o.organizations {
		each.rewind(r)
	}
	o.write(func(c *conn) { c.rewind(r) })
}

func (o *organization) rewind(r Rewind) {
	r.Apply(&o.Since, &o.ChangesFrom, &o.StateFrom, &o.ReadAt, &o.TrimAfter, &o.SelectedAt, &o.ListedAt, &o.RoleChangedAt)
	o.Deactivated, o.inactive = rewindMoments(r, o.Deactivated), rewindMoments(r, o.inactive)
	for _, s := range o.Sources {
		r.Apply(&s.ReadAt)
	}
	for _, s := range o.Scopes {
		r.Apply(&s.MembersSince)
		r.applyToTimes(s.FirstSeen)
		r.applyToTimes(s.ListReadAt)
	}
	for _, w := range o.sorted {
		r.Apply(&w.ReadAt, &w.WatchedSince, &w.LeftAt, &w.CreatedAfter)
		r.applyToTimes(w.HoldersReadAt)
		w.RolesChanged, w.Unconfirmed, w.unsaved = r.applyToMoment(w.RolesChanged), rewindMoments(r, w.Unconfirmed), true
		for _, s := range w.Switches {
			r.Apply(&s.ReadAt)
		}
		for roleID, holders := range w.holders {
			w.holders[roleID] = rewindMoments(r, holders)
		}
	}
}

// holdTrimmingBack leaves a day to set right a clock that has jumped ahead.
func (o *Observation) holdTrimmingBack() {
	if !o.ReadAt.IsZero() && o.now.Sub(o.ReadAt) > clockJump {
		o.TrimAfter = o.now.Add(clockJump)
	}
}

// trim drops what ended before the retention, which leaves the state at that time whole.
func (o *Observation) trim() {
	before := o.now.Add(-o.options.Retention)
	// Trimming reads the whole file, so it waits until there is a little to drop.
	if o.now.Before(o.TrimAfter) || before.Sub(o.ChangesFrom) < min(o.options.Retention/48, 24*time.Hour) {
		return
	}
	for _, each := range o.organizations {
		each.ChangesFrom, each.StateFrom, each.unsaved = latest(each.ChangesFrom, before), latest(each.StateFrom, before), true
		each.sorted = slices.DeleteFunc(each.sorted, func(w *workspace) bool {
			if !w.Deleted || w.LeftAt.After(before) {
				return false
			}
			delete(each.workspaces, w.key)
			o.write(func(c *conn) {
				c.exec("DELETE FROM facts WHERE organization = ? AND workspace = ?", w.organization, c.textID(w.key))
				c.exec("DELETE FROM workspaces WHERE organization = ? AND id = ?", w.organization, w.key)
			})
			return true
		})
	}
	o.write(func(c *conn) { c.trim(before) })
	// A name that is trimmed from the file must be written again if its holder is back.
	held := map[Person]identity{}
	for _, each := range o.organizations {
		for person := range each.allHolders {
			if who, named := o.people[person]; named {
				held[person] = who
			}
		}
	}
	o.people = held
}
