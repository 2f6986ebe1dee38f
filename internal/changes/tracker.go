// Package changes says which of the history's events are one change, as people would count
// them, gives that its ID, and serves it as a series for a while. It does not know SQL.
package changes

import (
	"context"
	"log/slog"
	"slices"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/collector"
	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/config"
	"github.com/quickbiexporter/quickbi_exporter/internal/history"
	"github.com/quickbiexporter/quickbi_exporter/internal/store"
)

// Change is one change.
type Change = access.Change

// Tracker takes each snapshot through the history and into the store, and keeps the
// changes that are still open. It is not safe for concurrent use.
type Tracker struct {
	History *history.State
	Store   *store.Store

	logger *slog.Logger
	teams  *access.Teams
	open   openChanges
	totals map[access.ChangeKind]int
}

// Open opens the history in a directory, or with "" one in memory.
func Open(dir string, polling collector.Config, options config.Changes, logger *slog.Logger) (*Tracker, error) {
	s, contents, err := store.Open(dir, store.Migration{Endpoint: polling.API.Endpoint, Hold: options.Hold, UserNames: options.UserNames}, logger)
	if err != nil {
		return nil, err
	}
	t := &Tracker{History: contents.State, Store: s, logger: logger, totals: map[access.ChangeKind]int{}}
	t.open = openChanges{latest: map[topic]*Change{}, ids: idSource{used: contents.IDs}, lastNumber: contents.LastChange}
	options.Teams.Remember(t.History.Current().FormerNames)
	for i := range contents.Open {
		shareAgain(&contents.Open[i], options.Teams, time.Now())
		t.open.insert(&contents.Open[i])
	}
	t.Configure(polling, options)
	return t, nil
}

// Configure says how later snapshots are taken.
func (t *Tracker) Configure(polling collector.Config, options config.Changes) {
	t.teams = options.Teams
	for _, c := range t.open.all {
		if !options.UserNames {
			c.User = nil
		}
	}
	operations := t.History.Configure(history.Options{Collector: polling, ConfirmAfter: options.ConfirmAfter, Retention: options.Retention, UserNames: options.UserNames})
	t.Store.Commit(store.Write{State: t.History, Operations: operations})
}

// Observe records what a snapshot shows. Snapshots must come in the order in which they were taken.
func (t *Tracker) Observe(s *collector.Snapshot, now time.Time) {
	g, write := t.observe(s, now)
	added, widened := make([]Change, len(g.added)), g.widened
	for i, c := range g.added {
		added[i] = *c
		t.totals[c.Kind]++
	}
	write.Changes = append(write.Changes, g.added...)
	// Logged once written, so that no kill makes the log repeat a change.
	write.Attempted = func() {
		for i := range added {
			logChange(t.logger, "Access changed", &added[i])
		}
		for i := range widened {
			logChange(t.logger, "A change reached more workspaces", &widened[i])
		}
	}
	t.Store.Commit(write)
}

// Backdate is Observe for a made-up past, whose changes are closed at once and not logged.
func (t *Tracker) Backdate(s *collector.Snapshot, then time.Time) {
	g, write := t.observe(s, then)
	for _, c := range g.added {
		c.HeldUntil = then
	}
	write.Changes = append(write.Changes, t.open.closeEnded(then)...)
	t.Store.Commit(write)
}

// observe returns the new changes, and a write of all the rest.
func (t *Tracker) observe(s *collector.Snapshot, now time.Time) (*grouping, store.Write) {
	now = now.UTC()
	write, lost := store.Write{State: t.History}, t.Store.TakeLost()
	if lost {
		write.Operations = t.History.Restart(now)
	}
	seen := t.History.Observe(s, now)
	t.logDiscontinuities(seen)
	t.teams.Remember(t.History.Current().FormerNames)
	write.Operations = append(write.Operations, seen.Operations...)
	write.All = lost || seen.Rewound != nil || seen.Left != nil
	if seen.Fresh && t.Store.TakeHeartbeat(now) {
		write.Times = true
		write.Operations = append(write.Operations, t.History.Trim(now)...)
	}

	if seen.Rewound != nil {
		for _, c := range t.open.all {
			seen.Rewound.Apply(&c.Time, &c.After, &c.LastSeen, &c.HeldUntil)
			for i := range c.Shares {
				seen.Rewound.Apply(&c.Shares[i].Time)
			}
		}
	}
	if seen.Rewound != nil || lost {
		write.Changes = slices.Clone(t.open.all)
	}
	closed := t.open.closeEnded(now)
	g := &grouping{open: &t.open, seen: seen, teams: t.teams, organization: t.History.Current().Number, now: now, before: map[scopedRole]access.Role{}}
	g.run()
	write.Changes = slices.Concat(write.Changes, closed, g.altered)
	return g, write
}

// Select picks the open changes that a scrape serves.
func (t *Tracker) Select(hold time.Duration, now time.Time) Selection {
	return selectChanges(t.open.all, hold, now)
}

// Hold has the changes of a selection that a scraper was sent close at its end, or earlier if that is settled already.
func (t *Tracker) Hold(selection Selection) {
	var altered []*Change
	for _, c := range selection.due {
		if c.Open && (c.HeldUntil.IsZero() || selection.until.Before(c.HeldUntil)) {
			c.HeldUntil = selection.until.UTC()
			altered = append(altered, c)
		}
	}
	t.Store.Commit(store.Write{Changes: altered})
}

// Reader answers questions about the past of the organization that is watched, or was last.
func (t *Tracker) Reader(ctx context.Context) *store.Reader { return t.Store.Reader(ctx, t.History) }

// SettledBefore returns a time before which no change will be added or altered, even after a kill.
func (t *Tracker) SettledBefore(now time.Time) time.Time {
	for _, c := range t.open.all {
		if c.Time.Before(now) {
			now = c.Time
		}
	}
	return t.Store.WrittenBefore(now).UTC()
}

// Close writes what is left, and releases the store.
func (t *Tracker) Close() error { return t.Store.Close(t.History) }
