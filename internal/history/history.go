// Package history works out when each piece of access began and ended. The last known state
// and a snapshot give the next state, the operations to store, and the events. It has no I/O.
//
// docs/architecture.md has the four rules that it keeps.
package history

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/collector"
	"github.com/quickbiexporter/quickbi_exporter/internal/access"
)

// Options are the settings that a reload can change.
type Options struct {
	Collector    collector.Config // how the snapshots are taken
	ConfirmAfter time.Duration    // how long something must be absent to count as removed
	Retention    time.Duration
	UserNames    bool // keep who, and not only a digest
}

// State is the last known state of each organization. It is not safe for concurrent use.
type State struct {
	Organizations []*Organization // by number
	People        map[access.Digest]access.User

	current   *Organization // never nil
	options   Options
	selection string // stands for the part of the options that picks the workspaces
	named     bool   // the store may have names

	observedAt time.Time
	switchedAt time.Time // the last observation before the organization changed
	doubtful   bool      // the latest snapshot could not be attributed to an organization
}

// New returns the state of some organizations, which may be none, turned to the one that was watched last.
func New(organizations []*Organization, people map[access.Digest]access.User) *State {
	if len(organizations) == 0 {
		organizations = []*Organization{NewOrganization(1)}
	}
	s := &State{Organizations: organizations, People: map[access.Digest]access.User{}, named: true}
	maps.Copy(s.People, people)
	s.current = slices.MaxFunc(organizations, func(a, b *Organization) int { return cmp.Compare(a.Recency, b.Recency) })
	return s
}

// Configure says how later snapshots are taken, and returns what that takes in the store.
func (s *State) Configure(options Options) []Operation {
	s.options = options
	s.selection = selectionOf(options.Collector)
	for _, org := range s.Organizations {
		for _, w := range org.Workspaces() {
			clear(w.compared) // Their holders may need names now.
		}
		for _, scope := range org.Scopes {
			clear(scope.followed) // A reload may forget their lists.
		}
	}
	erase := s.named && !options.UserNames
	s.named = options.UserNames
	if erase {
		clear(s.People)
		return []Operation{EraseNames{}}
	}
	return nil
}

// Current returns the organization that is watched, or was last.
func (s *State) Current() *Organization { return s.current }

// Rewrite returns the operations that make the whole state the starting state of a new store.
func (s *State) Rewrite(now time.Time) []Operation {
	var j journal
	for _, org := range s.Organizations {
		if !org.Since.IsZero() {
			org.StateFrom = now
		}
		for _, w := range org.Workspaces() {
			j.rewriteWorkspace(w, Moment{Seen: now})
		}
		for source, progress := range org.Sources {
			j.beginGap(org.gapFact(source), progress, now)
		}
	}
	for digest, user := range s.People {
		j.add(NameUser{digest, user})
	}
	if !s.named {
		j.add(EraseNames{}) // Changes that wait to be written may have some.
	}
	return j.operations
}

// Restart is Rewrite for a store that was lost, and its changes with it.
func (s *State) Restart(now time.Time) []Operation {
	for _, org := range s.Organizations {
		if !org.Since.IsZero() {
			org.ChangesFrom = now
		}
	}
	return s.Rewrite(now)
}

func (j *journal) rewriteWorkspace(w *Workspace, start Moment) {
	if w.Watched && !w.isOrganization() {
		j.add(SetWorkspace{w.Place, w.Named, start})
	}
	for subject, known := range w.Facts {
		j.add(Set{w.fact(subject), known.Value, cmp.Or(known.Began, start)})
	}
	j.beginGap(w.gapFact(), &w.Progress, start.Seen)
	j.add(BeginRoles{w.Place, w.Roles, start})
	for roleID, holders := range w.Holders {
		j.add(BeginHolders{w.Place, roleID, holders})
	}
}
