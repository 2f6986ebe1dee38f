// Package report writes the access review, and the answers of the pages, as a workbook or as JSON. It does not know HTTP.
package report

import (
	"iter"
	"slices"
	"strconv"
	"time"

	"github.com/prometheus/common/model"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/baseline"
	"github.com/quickbiexporter/quickbi_exporter/internal/locale"
	"github.com/quickbiexporter/quickbi_exporter/internal/review"
	"github.com/quickbiexporter/quickbi_exporter/internal/store"
)

// Report is the access review.
type Report struct {
	*review.Review
	Locale         locale.Locale
	Source         string // the endpoint, or that the data is simulated
	OrganizationID string // "" if it is not known
	Anonymous      bool   // name nobody
	Owners         bool   // name the owners of public works

	Drift   *baseline.Report // nil without a baseline
	History *store.Reader    // nil without a store
	Since   time.Time        // if set, the history's changes from then on are added

	// ScratchDir is where large sheets wait if the system's temporary directory cannot be written.
	ScratchDir string
	// Progress, if set, hears how many holder rows have been written.
	Progress func(done, total int)
}

type summary struct {
	Missing        []string  `json:"missing,omitempty"`
	Time           time.Time `json:"time"`
	Source         string    `json:"source"`
	OrganizationID string    `json:"organization_id,omitempty"`
	Since          time.Time `json:"since,omitzero"`
	Workspaces     int       `json:"workspaces"`
	Roles          int       `json:"roles"`
	CustomRoles    int       `json:"custom_roles"`
	Findings       int       `json:"findings"`
	DormantAfter   string    `json:"dormant_after"`
	NotCollected   []string  `json:"not_collected"`
	Notes          []string  `json:"notes"`
}

// Reservations returns those of the inventory, and of the period if there is one.
func (r Report) Reservations() (access.Reservations, error) {
	all := r.Review.Reservations
	if r.Since.IsZero() {
		return all, nil
	}
	period, err := r.History.Period(r.period())
	all.Outages, all.KnownFrom = period.Outages, period.KnownFrom
	all.NotCollected = union(all.NotCollected, period.NotCollected, func(a, b access.Source) bool { return a == b })
	all.Unwatched = union(all.Unwatched, period.Unwatched, func(a, b access.Named) bool { return a.ID == b.ID })
	return all, err
}

func union[T any](a, b []T, same func(T, T) bool) []T {
	more := slices.DeleteFunc(b, func(item T) bool { return slices.ContainsFunc(a, func(other T) bool { return same(item, other) }) })
	return slices.Concat(a, more)
}

func (r Report) summary() (summary, error) {
	l := r.Locale
	reservations, err := r.Reservations()
	s := summary{
		Missing: l.Missing(reservations, r.Time), Time: r.Time.UTC().Truncate(time.Second), Source: l.T(r.Source), OrganizationID: r.OrganizationID, Since: r.Since.UTC(),
		Workspaces: len(r.Workspaces), Roles: len(r.Roles), DormantAfter: model.Duration(r.DormantAfter).String(), NotCollected: l.NotCollected(reservations),
		Notes: append([]string{l.T(review.WatchedNote), l.T(review.GroupsNote)}, l.LeftOut(reservations)...),
	}
	withHolders := r.Collects(access.Members)
	for _, role := range r.Roles {
		s.Findings += len(role.Findings)
		if !role.System {
			s.CustomRoles++
		}
		if _, listed := r.View(role.Scope).Holders[role.ID]; !listed && withHolders && r.Sources[access.Members].Up() {
			s.NotCollected = append(s.NotCollected, l.T("Holders of role %d, which Quick BI says no longer exists", role.ID))
		}
	}
	addNote := func(applies bool, text string) {
		if applies {
			s.Notes = append(s.Notes, text)
		}
	}
	addNote(r.Collects(access.PublicWorks), l.T("%s: %s", l.T("Public works"), l.T(review.WorksNote)))
	addNote(r.HiddenRoles != nil, l.T(r.HiddenRolesNote(), r.HiddenIDs()))
	addNote(!r.At.IsZero(), l.T(review.PastNote))
	addNote(r.Anonymous && withHolders, l.T("Nobody is named. Set collect.user_names, or run quickbi_exporter report."))
	addNote(!r.Anonymous && !r.At.IsZero() && withHolders, l.T("Someone whose name was not stored (collect.user_names) has a digest in place of an ID."))
	addNote(r.History != nil && r.History.Ambiguous, l.T(review.AmbiguousNote))
	return s, err
}

func (r Report) namesHolders() bool { return r.Collects(access.Members) && !r.Anonymous }

// countHolders returns how many holder rows there are, and how many each role has.
func (r Report) countHolders() (rows int, byRole map[*review.Role]int) {
	byRole = map[*review.Role]int{}
	r.EachGrant(func(g *review.Grant, holders []apiclient.Holder) {
		rows += len(holders)
		byRole[r.Find(g.Scope, g.ID)] += len(holders)
	})
	return rows, byRole
}

// holderRow is one person holding one role in one workspace.
type holderRow struct {
	*review.Grant
	user  apiclient.User
	id    string
	state review.State
	access.Tenure
}

// eachHolder visits every holder row, and tells Progress how many of the total.
func (r Report) eachHolder(total int, visit func(holderRow)) {
	done, users := 0, r.Users
	r.EachGrant(func(g *review.Grant, holders []apiclient.Holder) {
		for _, holder := range holders {
			user := users[holder.UserID]
			if holder.Name != "" {
				user.Name = holder.Name
			}
			visit(holderRow{g, user, holder.UserID, r.StateOf(user), r.Tenure(holder.UserID, g)})
			done++
			if r.Progress != nil && done%10_000 == 0 {
				r.Progress(done, total)
			}
		}
	})
}

func (r Report) period() store.Filter { return store.Filter{Since: r.Since, Until: r.Time} }

// changes yields the period's changes. The report names people whatever the store does,
// so one that has only a digest gets the name from today's lists.
func (r Report) changes() iter.Seq2[access.Change, error] {
	known := map[access.Digest]*access.Named{}
	if !r.Anonymous && r.At.IsZero() {
		for id, user := range r.Users {
			known[access.DigestOf(id)] = &access.Named{ID: id, Name: user.Name}
		}
		for _, p := range r.People(review.Filter{}, nil) {
			known[access.DigestOf(p.ID)] = &access.Named{ID: p.ID, Name: p.Name}
		}
	}
	return func(yield func(access.Change, error) bool) {
		for c, err := range r.History.AllChanges(r.period()) {
			if c.User == nil {
				c.User = known[c.Subject]
			}
			if !yield(c, err) {
				return
			}
		}
	}
}

func twinsAsText(r review.Role) (ids []string) {
	const listed = 100
	for _, id := range r.Twins(listed) {
		ids = append(ids, strconv.FormatInt(id, 10))
	}
	return ids
}
