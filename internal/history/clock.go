package history

import (
	"maps"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/polled"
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
	from := r.From()
	for _, t := range times {
		switch {
		case !t.After(from):
		case r.By > clockJump:
			*t = t.Add(-r.By)
		default:
			// The clock may have been ahead all along. Moved by as much, an end could pass
			// its beginning, so the times that it gave are squeezed into the last minute.
			*t = Latest(t.Add(-r.By), from.Add(t.Sub(from)/(r.By/clockSlack+2)))
		}
	}
}

// From returns the latest time that stays as it is.
func (r Rewind) From() time.Time {
	if r.By > clockJump {
		return r.Now
	}
	return r.Now.Add(-clockSlack)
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
		r.Apply(&m.After, &m.Seen)
		rewound[key] = m
	}
	return rewound
}

// isFromTheFuture reports whether a read was made before the clock was set right.
func (o *observation) isFromTheFuture(readAt time.Time) bool {
	return readAt.UTC().Sub(o.now) >= clockSlack
}

// checkClock rewinds the history if a good read shows that it is ahead of the clock.
func (o *observation) checkClock() {
	if !o.isFromTheFuture(o.org.ReadAt) {
		return
	}
	// All that was read with the wrong clock must end up before the reads with the present one.
	earliest, anyRead := o.now, false
	for _, w := range o.snapshot.Workspaces {
		readAt := polled.AsOf(w.Status)
		if !w.Up() || o.isFromTheFuture(readAt) || o.now.Sub(readAt) >= lateAfter {
			continue
		}
		anyRead = true
		if readAt.Before(earliest) {
			earliest = readAt
		}
	}
	if !anyRead {
		return
	}
	r := Rewind{Now: earliest.Add(-clockSlack)}
	r.By = o.org.ReadAt.Sub(r.Now)
	o.result.Rewound = &r
	o.state.switchedAt = time.Time{}
	for _, org := range o.state.Organizations {
		org.rewind(r)
	}
	o.add(r)
}

func (org *Organization) rewind(r Rewind) {
	r.Apply(&org.Since, &org.ChangesFrom, &org.StateFrom, &org.ReadAt, &org.TrimAfter, &org.Selection.At, &org.ListedAt, &org.RoleChangedAt)
	for _, p := range org.Sources {
		r.Apply(&p.ReadAt)
	}
	for _, scope := range org.Scopes {
		r.Apply(&scope.MembersSince)
		r.applyToTimes(scope.FirstSeen)
		r.applyToTimes(scope.ListReadAt)
		for roleID, departure := range scope.Departed {
			r.Apply(&departure.Moment.After, &departure.Moment.Seen)
			scope.Departed[roleID] = departure
		}
	}
	for _, w := range org.Workspaces() {
		r.Apply(&w.Progress.ReadAt, &w.PermissionsReadAt, &w.WatchedSince, &w.LeftAt, &w.CreatedAfter, &w.RolesChanged.After, &w.RolesChanged.Seen)
		r.applyToTimes(w.HoldersReadAt)
		w.Pending = rewindMoments(r, w.Pending)
		for _, known := range w.Facts {
			r.Apply(&known.ReadAt, &known.Began.After, &known.Began.Seen)
		}
		w.Holders = maps.Clone(w.Holders) // Inventories share it.
		for roleID, holders := range w.Holders {
			w.Holders[roleID] = rewindMoments(r, holders)
		}
	}
}
