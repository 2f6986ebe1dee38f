package history

import (
	"slices"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
)

// Trim drops what ended before the retention, which leaves the state at that time whole.
func (s *State) Trim(now time.Time) []Operation {
	before := now.UTC().Add(-s.options.Retention)
	// Trimming reads the whole file, so it waits until there is a little to drop.
	worthIt := before.Sub(s.current.ChangesFrom) >= min(s.options.Retention/48, 24*time.Hour)
	if !worthIt || now.Before(s.current.TrimAfter) {
		return nil
	}
	var j journal
	// A name that is trimmed from the file must be written again if its holder is back.
	held := map[access.Digest]access.User{}
	for _, org := range s.Organizations {
		org.ChangesFrom = Latest(org.ChangesFrom, before)
		org.StateFrom = Latest(org.StateFrom, before)
		org.sorted = slices.DeleteFunc(org.sorted, func(w *Workspace) bool {
			if !w.Deleted || w.LeftAt.After(before) {
				return false
			}
			delete(org.byKey, w.Key)
			j.add(Forget{w.Place})
			return true
		})
		for person := range org.Holders {
			if user, named := s.People[person]; named {
				held[person] = user
			}
		}
	}
	s.People = held
	j.add(Trim{before})
	return j.operations
}
