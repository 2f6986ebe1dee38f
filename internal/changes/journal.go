package changes

import (
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/inventory"
)

const (
	// actWindow is how far apart sightings may be and still be one act, and how
	// long a new role is being set up.
	actWindow = 5 * time.Minute
	// idMargin exceeds the range over which the rules read changes.
	idMargin = 3 * time.Hour
)

// record is a change and its bookkeeping, as the store has it.
type record struct {
	Change
	Number uint64 `json:"-"`
	// Subject says what changed, and Repeat how often it has lately. Replicas
	// agree on both, though they see a change at different times.
	Subject string `json:"subject"`
	Repeat  int    `json:"repeat,omitempty"`
	// SeenIn is how many workspaces showed it at first.
	SeenIn int       `json:"seen_in,omitempty"`
	Spread time.Time `json:"spread,omitzero"` // its latest sighting
	Shown  time.Time `json:"shown,omitzero"`  // when a scrape first took it
}

// id tells the alerts of two changes apart.
func (r *record) id() string { return digest(r.Subject, strconv.Itoa(r.Repeat)) }

// sighting is one place's part in a change.
type sighting struct {
	place       *place
	after, seen time.Time // the last read without the change, and the first with it
}

// journal is the changes, oldest first.
type journal struct {
	records   []*record
	next      uint64
	unsaved   map[uint64]*record
	bySubject map[string]*record
	// acts has the latest change of each role, name and permission. Only that
	// one can still spread.
	acts map[act]*record
}

type act struct {
	scope                   inventory.Scope
	role, name, key, action string
}

func newJournal() *journal {
	return &journal{next: 1, unsaved: map[uint64]*record{}, bySubject: map[string]*record{}, acts: map[act]*record{}}
}

func (c *Change) act() (a act, spreads bool) {
	a = act{scope: c.Scope, role: c.RoleID, key: c.AuthKey, action: c.Action}
	if c.Kind == inventory.RoleRenamed {
		a.name = c.RoleName
	}
	return a, c.RoleID != "" && c.Kind != inventory.MemberAdded && c.Kind != inventory.MemberRemoved
}

func (j *journal) append(r *record) {
	j.records, j.next, j.bySubject[r.Subject] = append(j.records, r), r.Number+1, r
	if a, spreads := r.act(); spreads {
		j.acts[a] = r
	}
}

// extend adds to the latest change of c's kind the sightings that belong to it,
// and returns the others.
func (j *journal) extend(c Change, sightings []sighting) (others []sighting) {
	a, spreads := c.act()
	r := j.acts[a]
	if !spreads || r == nil || c.Scope == inventory.OrganizationScope || c.Kind == inventory.RoleAdded ||
		r.Kind != c.Kind && (r.Kind != inventory.RoleAdded || c.Kind != inventory.RoleJoined) {
		return sightings
	}
	has := make(map[string]bool, len(r.Workspaces))
	for _, w := range r.Workspaces {
		has[w.ID] = true
	}
	spread := r.Spread
	for _, s := range sightings {
		soon := s.seen.Before(spread.Add(actWindow))
		// A place that has not been read since could not have shown it sooner.
		if has[s.place.ID] || !soon && !s.after.Before(spread) {
			others = append(others, s)
			continue
		}
		r.Workspaces, j.unsaved[r.Number] = append(r.Workspaces, s.place.Named), r
		if soon {
			r.Spread = latest(r.Spread, s.seen)
		}
	}
	return others
}

// add records a change. holder is the digest of the user it is about, if any.
func (j *journal) add(c Change, holder string, sightings []sighting, hold time.Duration) *record {
	r := &record{Change: c, Number: j.next, Spread: sightings[0].seen}
	for _, s := range sightings {
		if r.After = latest(r.After, s.after).UTC(); s.seen.Before(r.Spread) {
			r.Spread = s.seen
		}
		if c.Scope == inventory.WorkspaceScope {
			r.Workspaces = append(r.Workspaces, s.place.Named)
		}
	}
	r.SeenIn = len(r.Workspaces)

	// Which workspace shows a spreading act first differs between replicas.
	a, spreads := c.act()
	where := ""
	if !spreads {
		where = strings.ToLower(sightings[0].place.ID)
	}
	r.Subject = digest(string(c.Kind), string(c.Scope), a.role, a.name, a.key, a.action, where, holder, c.Setting)
	if before := j.bySubject[r.Subject]; before != nil && before.held(c.Time, hold+idMargin) {
		r.Repeat = before.Repeat + 1
	}
	j.append(r)
	j.unsaved[r.Number] = r
	return r
}

func (r *record) held(now time.Time, hold time.Duration) bool {
	return r.Shown.IsZero() || now.Sub(r.Shown) < hold
}

// trim drops the changes from before a time, short of those that are still
// held, and reports whether there were any.
func (j *journal) trim(before, now time.Time, hold time.Duration) bool {
	keep := slices.IndexFunc(j.records, func(r *record) bool { return !r.Time.Before(before) || r.held(now, hold) })
	if keep < 0 {
		keep = len(j.records)
	}
	if keep == 0 {
		return false
	}
	j.records = slices.Clone(j.records[keep:])
	first := j.first()
	maps.DeleteFunc(j.unsaved, func(number uint64, _ *record) bool { return number < first })
	maps.DeleteFunc(j.bySubject, func(_ string, r *record) bool { return r.Number < first })
	maps.DeleteFunc(j.acts, func(_ act, r *record) bool { return r.Number < first })
	return true
}

func (j *journal) first() uint64 { return j.next - uint64(len(j.records)) }

func latest(a, b time.Time) time.Time {
	if b.After(a) {
		return b
	}
	return a
}
