// Package history records when each piece of access began and ended, for each
// organization, in SQLite. It does not know what is news, or what alerts.
//
// The last known state is kept in memory, where each snapshot is compared with
// it. What differs is written in the background; schema.sql is the data model.
package history

import (
	"context"
	"log/slog"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/collector"
)

const (
	// The times of reads that found nothing are written only this often.
	heartbeat = 10 * time.Minute
	// lateAfter is how much later than due a read must be to leave a gap.
	lateAfter = 15 * time.Minute
	// closePatience fits, with the server's drain, into the 30 seconds of Kubernetes.
	closePatience = 5 * time.Second
)

// Options are the settings that a reload can change.
type Options struct {
	Collector    collector.Config // how the snapshots are taken
	ConfirmAfter time.Duration    // how long something must be absent to count as removed
	Retention    time.Duration
	UserNames    bool          // keep who, and not only a digest
	Hold         time.Duration // tells a migration which of the old changes are open
}

// History is not safe for concurrent use, except for Sync and Err.
type History struct {
	logger    *slog.Logger
	store     *store
	onDisk    bool // a directory was given
	options   Options
	selection string

	organizations []*organization
	current       *organization // never nil
	people        map[Person]identity
	named         bool  // the store may have names
	lastChange    int64 // the highest number so far

	observedAt time.Time
	// ignoreUntil is the last observation before the organization changed.
	ignoreUntil time.Time
	// doubtful says that the latest snapshot could not be attributed to an organization.
	doubtful bool
	savedAt  time.Time
	writes   []func(*conn) // since the last Commit
}

// Configure says how later snapshots are taken. Call Commit after it.
func (h *History) Configure(options Options) {
	h.options, h.selection = options, selectionOf(options.Collector)
	if options.UserNames {
		h.named = true
	} else if h.named {
		h.eraseNames()
	}
}

func (h *History) eraseNames() {
	h.named = false
	clear(h.people)
	h.write((*conn).eraseNames)
	h.store.mu.Lock()
	defer h.store.mu.Unlock()
	h.store.unnamed = h.store.path != ""
}

func (h *History) write(write func(*conn)) { h.writes = append(h.writes, write) }

// Organization returns the number of the organization that is watched, or was last.
func (h *History) Organization() int64 { return h.current.number }

// NextChange returns the number of a new change.
func (h *History) NextChange() int64 {
	h.lastChange++
	return h.lastChange
}

// Commit queues one transaction: all that has been observed since the last, and
// the changes that are new or altered. attempted, if not nil, runs on another
// goroutine once that has been written, or has failed.
func (h *History) Commit(changes []*Change, attempted func()) {
	for _, o := range h.organizations {
		h.saveProgress(o)
	}
	if len(h.writes)+len(changes) == 0 {
		return
	}
	b := &batch{writes: h.writes, attempted: attempted}
	for _, c := range changes {
		b.changes = append(b.changes, *c)
	}
	h.writes = nil
	h.store.enqueue(b)
}

func (h *History) saveProgress(o *organization) {
	for _, w := range o.sorted {
		if w.unsaved {
			progress := encode(w)
			h.write(func(c *conn) { c.exec("INSERT OR REPLACE INTO workspaces VALUES (?, ?, ?)", o.number, w.key, progress) })
			w.unsaved, o.unsaved = false, true
		}
	}
	if o.unsaved {
		progress := encode(o)
		h.write(func(c *conn) { c.exec("INSERT OR REPLACE INTO organizations VALUES (?, ?)", o.number, progress) })
		o.unsaved = false
	}
}

// markUnsaved has the next Commit write the times of the reads too.
func (o *organization) markUnsaved() {
	for _, w := range o.sorted {
		w.unsaved = w.unsaved || w.Watched
	}
}

// rewrite writes the whole last known state into a new file, as its starting state.
func (h *History) rewrite(now time.Time) {
	start := Moment{Seen: now}
	for _, o := range h.organizations {
		if !o.Since.IsZero() {
			o.StateFrom = now
		}
		for _, w := range o.sorted {
			h.rewriteWorkspace(w, start)
		}
		itself := o.workspace("")
		for name, s := range o.Sources {
			h.rewriteGap(o.gapFact(name), s, now)
		}
		for person, began := range o.inactive {
			h.begin(itself.fact(Inactive, 0, person), "", began)
		}
	}
	for person, who := range h.people {
		h.write(func(c *conn) { c.savePerson(person, who) })
	}
	if !h.named {
		h.write((*conn).eraseNames) // Changes in the queue may have some.
	}
}

func (h *History) rewriteWorkspace(w *workspace, start Moment) {
	if w.unsaved = true; w.Watched && w.key != "" {
		h.begin(w.fact(Workspace, 0, 0), encode(w.Named), start)
	}
	for kind, s := range w.Switches {
		h.begin(w.fact(kind, 0, 0), encode(s.On), start)
	}
	h.rewriteGap(w.gapFact(), &w.source, start.Seen)
	h.beginRoles(w, w.roles, start)
	for roleID, holders := range w.holders {
		h.beginHolders(w, roleID, holders)
	}
}

func (h *History) begin(f fact, value string, m Moment) {
	h.write(func(c *conn) { c.begin(f, value, m) })
}

func (h *History) end(f fact, m Moment) { h.write(func(c *conn) { c.end(f, m) }) }

func (h *History) replace(f fact, value string, m Moment) {
	h.write(func(c *conn) { c.replace(f, value, m) })
}

// Sync checks the file and writes what waits. It returns when that is done, or the
// writer has been busy for so long.
func (h *History) Sync(ctx context.Context, patience time.Duration) { h.store.sync(ctx, patience) }

// Err says what is wrong with the store, and what to do.
func (h *History) Err() error { return h.store.problem() }

// OnDisk reports whether the history was given a directory.
func (h *History) OnDisk() bool { return h.onDisk }

// Close writes the times of the last reads, and releases the directory.
func (h *History) Close() error {
	if !h.current.Since.IsZero() {
		h.current.markUnsaved()
	}
	h.Commit(nil, nil)
	return h.store.close(closePatience)
}
