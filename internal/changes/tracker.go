// Package changes groups the history's beginnings and ends into changes, as people
// would count them: a role that gains a permission in a thousand workspaces is one.
// It does not know scrapes or Prometheus.
package changes

import (
	"log/slog"
	"slices"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/collector"
	"github.com/quickbiexporter/quickbi_exporter/internal/history"
	"github.com/quickbiexporter/quickbi_exporter/internal/inventory"
)

// Change is one change.
type Change = history.Change

// Options are the settings of a Tracker.
type Options struct {
	Hold         time.Duration // how long a change is served as a metric
	ConfirmAfter time.Duration // how long something must be absent to count as removed
	Retention    time.Duration
	UserNames    bool // keep who, and not only a digest
}

// DefaultOptions are those of a configuration that sets none.
func DefaultOptions() Options {
	return Options{Hold: time.Hour, ConfirmAfter: 5 * time.Minute, Retention: 400 * 24 * time.Hour}
}

func (o Options) forHistory(config collector.Config) history.Options {
	return history.Options{Collector: config, ConfirmAfter: o.ConfirmAfter, Retention: o.Retention, UserNames: o.UserNames, Hold: o.Hold}
}

// Tracker feeds a history, and keeps the changes that are still open. It is not
// safe for concurrent use.
type Tracker struct {
	History *history.History
	logger  *slog.Logger
	open    []*Change // oldest first
	// latest has the last open change of each topic. Only that one can reach more workspaces.
	latest map[topic]*Change
	ids    idSource
	totals map[inventory.Change]int
}

// Open opens the history in a directory, or with "" one in memory.
func Open(dir string, config collector.Config, options Options, logger *slog.Logger) (*Tracker, error) {
	h, recent, err := history.Open(dir, options.forHistory(config), logger)
	if err != nil {
		return nil, err
	}
	t := &Tracker{History: h, logger: logger, latest: map[topic]*Change{}, ids: idSource{used: recent.IDs}, totals: map[inventory.Change]int{}}
	for i := range recent.Open {
		t.keepOpen(&recent.Open[i])
	}
	t.Configure(config, options)
	return t, nil
}

// Configure says how later snapshots are taken.
func (t *Tracker) Configure(config collector.Config, options Options) {
	t.History.Configure(options.forHistory(config))
	for _, c := range t.open {
		if !options.UserNames {
			c.User = nil
		}
	}
	t.History.Commit(nil, nil)
}

func (t *Tracker) keepOpen(c *Change) {
	if t.open = append(t.open, c); spreads(c) {
		t.latest[topicOf(c)] = c
	}
}

// Observe records what a snapshot shows. Snapshots must come in the order in which they were taken.
func (t *Tracker) Observe(s *collector.Snapshot, now time.Time) {
	g := t.group(s, now)
	added, widened := make([]Change, len(g.added)), g.widened
	for i, c := range g.added {
		added[i] = *c
		t.totals[c.Kind]++
	}
	// Logged once written, so that no kill makes the log repeat a change.
	t.History.Commit(append(g.altered, g.added...), func() {
		for i := range added {
			logChange(t.logger, "Access changed", &added[i])
		}
		for i := range widened {
			logChange(t.logger, "A change reached more workspaces", &widened[i])
		}
	})
}

// Backdate is Observe for a made-up past, whose changes are closed at once and not logged.
func (t *Tracker) Backdate(s *collector.Snapshot, then time.Time) {
	g := t.group(s, then)
	for _, c := range g.added {
		c.HeldUntil = then
	}
	t.History.Commit(append(g.altered, t.closeEnded(then)...), nil)
}

func (t *Tracker) group(s *collector.Snapshot, now time.Time) *grouping {
	g := &grouping{Tracker: t, seen: t.History.Observe(s, now), now: now.UTC(), before: map[scopedRole]inventory.Role{}}
	if rewind := g.seen.Rewound; rewind != nil {
		for _, c := range t.open {
			rewind.Apply(&c.Time, &c.After, &c.LastSeen, &c.HeldUntil)
		}
	}
	if g.seen.Rewound != nil || g.seen.Rewritten {
		g.altered = slices.Clone(t.open)
	}
	g.altered = append(g.altered, t.closeEnded(now)...)
	g.run()
	return g
}

// closeEnded closes the changes whose hold is over, for good, and returns them.
func (t *Tracker) closeEnded(now time.Time) (closed []*Change) {
	t.open = slices.DeleteFunc(t.open, func(c *Change) bool {
		if c.Open = c.HeldUntil.IsZero() || now.Before(c.HeldUntil); c.Open {
			return false
		}
		if closed = append(closed, c); t.latest[topicOf(c)] == c {
			delete(t.latest, topicOf(c))
		}
		return true
	})
	return closed
}

// OpenChanges returns the changes whose hold has not ended, oldest first. They must not be altered.
func (t *Tracker) OpenChanges() []*Change { return t.open }

// Hold has open changes close at the given time, or earlier if that is settled already.
func (t *Tracker) Hold(changes []*Change, until time.Time) {
	var altered []*Change
	for _, c := range changes {
		if c.Open && (c.HeldUntil.IsZero() || until.Before(c.HeldUntil)) {
			c.HeldUntil, altered = until.UTC(), append(altered, c)
		}
	}
	if altered != nil {
		t.History.Commit(altered, nil)
	}
}

// Total returns how many changes of a kind this process has recorded.
func (t *Tracker) Total(kind inventory.Change) int { return t.totals[kind] }
