package changes

import (
	"iter"
	"log/slog"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/collector"
	"github.com/quickbiexporter/quickbi_exporter/internal/inventory"
	"github.com/quickbiexporter/quickbi_exporter/internal/store"
)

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

// Tracker remembers one organization at a time. It is safe for concurrent use.
type Tracker struct {
	logger *slog.Logger

	mu        sync.Mutex
	store     *store.Store // nil: in memory only
	storeErr  string       // the last one logged
	name      string       // of the memory
	selection string
	options   Options
	memory    *memory
	journal   *journal
	dirty     bool // the memory is worth writing
	scrub     bool // the file may have names in its free pages
	totals    map[inventory.Change]int
}

// New returns a Tracker, which needs Configure before all else. The store may
// be nil.
func New(s *store.Store, logger *slog.Logger) *Tracker {
	return &Tracker{store: s, logger: logger, totals: map[inventory.Change]int{}}
}

// Configure says which memory later snapshots belong to, and how they are taken.
func (t *Tracker) Configure(name string, config collector.Config, options Options) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if name != t.name {
		if t.memory != nil {
			t.saveAll()
		}
		t.name = name
		t.load()
	}
	t.selection, t.options = selectionOf(config), options
	if t.memory.Named && !options.UserNames {
		t.forgetNames()
	}
	t.save()
}

func (t *Tracker) forgetNames() {
	for _, s := range t.memory.scopes() {
		for _, p := range s.Places {
			for _, h := range p.Holders {
				for _, user := range h.Users {
					user.User = nil
				}
			}
		}
	}
	for _, r := range t.journal.records {
		if r.User != nil {
			r.User, t.journal.unsaved[r.Number] = nil, r
		}
	}
	t.memory.Named, t.dirty, t.scrub = false, true, true
}

// Observe records what has changed. Snapshots must come in the order in which
// they were taken.
func (t *Tracker) Observe(s *collector.Snapshot, now time.Time) {
	t.mu.Lock()
	defer t.mu.Unlock()
	o := observation{memory: t.memory, journal: t.journal, options: t.options, snapshot: s, now: now}
	o.run(t.selection)
	if before := now.Add(-t.options.Retention); t.journal.trim(before, now, t.options.Hold) {
		t.memory.Trimmed, o.dirty = before.UTC(), true
	}
	t.dirty = t.dirty || o.dirty
	// Written first, so that no kill makes the log repeat a change.
	t.save()
	for _, r := range o.found {
		t.totals[r.Kind]++
		r.log(t.logger)
	}
}

// Backdate gives a memory that is still empty a past, for the demo. Each step
// is observed at its time, and counts as shown then.
func (t *Tracker) Backdate(steps iter.Seq2[*collector.Snapshot, time.Time]) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if !t.memory.Since.IsZero() {
		return
	}
	for s, then := range steps {
		o := observation{memory: t.memory, journal: t.journal, options: t.options, snapshot: s, now: then}
		o.run(t.selection)
		for _, r := range o.found {
			r.Shown = then
		}
	}
	t.saveAll()
}

// Inventory returns the roles of s, which was the last to be observed. A
// workspace without data has its remembered roles.
func (t *Tracker) Inventory(s *collector.Snapshot) *inventory.Inventory {
	t.mu.Lock()
	defer t.mu.Unlock()
	i := &inventory.Inventory{Snapshot: s, Workspace: t.memory.Workspaces.view(s), Organization: inventory.View{Scope: inventory.OrganizationScope}}
	i.Workspace.Complete = i.Workspace.Complete && t.listed(s)
	if s.Organization != nil {
		i.Organization = t.memory.Organization.view(s)
	}
	return i
}

// listed reports whether the remembered places are all that there are to watch.
func (t *Tracker) listed(s *collector.Snapshot) bool {
	return inventory.Listed(s) || t.memory.Discovering
}

// Filter picks changes. What is left empty picks all.
type Filter struct {
	Role      string // an ID, or a part of the name
	Workspace string // an ID, or a whole name
	Kind      inventory.Change
}

func (f Filter) picks(c *Change) bool {
	byName := strings.Trim(f.Role, "-0123456789") != ""
	return (f.Kind == "" || c.Kind == f.Kind) &&
		(f.Role == "" || c.RoleID == f.Role || byName && strings.Contains(strings.ToLower(c.RoleName), strings.ToLower(f.Role))) &&
		(f.Workspace == "" || slices.ContainsFunc(c.Workspaces, func(w Named) bool {
			return strings.EqualFold(w.ID, f.Workspace) || strings.EqualFold(w.Name, f.Workspace)
		}))
}

// History is a part of the record.
type History struct {
	Since   time.Time // from when the record is whole; zero before the first good read
	Changes []Change  // newest first
	Total   int       // of the changes that the filter picks
	Stored  bool
	Err     error // of the store
}

// History returns up to limit of the changes that f picks, after skipping some.
func (t *Tracker) History(f Filter, skip, limit int) History {
	t.mu.Lock()
	defer t.mu.Unlock()
	h := History{Since: latest(t.memory.Since, t.memory.Trimmed), Changes: []Change{}, Stored: t.store != nil}
	if h.Stored {
		h.Err = t.store.Err()
	}
	for _, r := range slices.Backward(t.journal.records) {
		if f.picks(&r.Change) {
			if h.Total++; h.Total > skip && len(h.Changes) < limit {
				h.Changes = append(h.Changes, r.Change)
			}
		}
	}
	return h
}

// Close writes the times of the last reads, and closes the store.
func (t *Tracker) Close() error {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.store == nil {
		return nil
	}
	t.saveAll()
	err := t.store.Close()
	t.store = nil
	return err
}
