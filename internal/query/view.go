// Package query answers questions about roles, people, workspaces, works and changes. It decides what each
// answer has and how far that can be trusted, and leaves the showing to others.
package query

import (
	"cmp"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/baseline"
	"github.com/quickbiexporter/quickbi_exporter/internal/store"
	"github.com/quickbiexporter/quickbi_exporter/internal/usertext"
)

// Data is all that questions are answered from.
type Data struct {
	Live         *access.Inventory  // nil if there is only a store
	History      *store.Reader      // nil without one
	Baseline     *baseline.Baseline // nil: none
	Teams        *access.Teams
	DormantAfter time.Duration
	// UserNames lets answers name people, and OwnerNames the owners of works too.
	UserNames, OwnerNames bool
	// Cache, if not nil, shares the index of the present.
	Cache *Cache
}

// View is an index, the time, and how its sources stand. It is not safe for concurrent use.
type View struct {
	Time time.Time

	data      Data
	inventory *access.Inventory
	index     *Index
	// findings are worked out when they are first needed.
	findings *findings

	day            Question // for the changes of the day that is asked about
	changesThatDay int
}

// Topic is what a question is about. It spares reading what that does not need.
type Topic int

// The topics.
const (
	Grants Topic = iota
	Works
)

// Present returns the view of the present.
func (d Data) Present() *View { return d.view(d.Live) }

func (d Data) view(i *access.Inventory) *View {
	if d.History != nil {
		d.Teams.Remember(d.History.FormerNames)
	}
	return &View{Time: cmp.Or(i.At, time.Now()), data: d, inventory: i, index: d.indexOf(i)}
}

// Open returns the view of the time that a question is about. At a past date, it may have only the holders that this question needs.
func (d Data) Open(q Question, topic Topic) (v *View, err error) {
	today := d.view(cmp.Or(d.Live, &access.Inventory{}))
	q.Users = today.exactIDs(q.Users)
	v = today
	if !q.At.IsZero() {
		then, err := d.History.At(q.At, today.focus(q, topic))
		if early, tooEarly := errors.AsType[store.TooEarly](err); tooEarly {
			return nil, refuseDate("at", q.At, early.Earliest)
		} else if err != nil {
			return nil, err
		}
		v = d.view(then)
	}
	if q.Day.IsZero() {
		return v, nil
	}
	v.day = Question{Workspaces: q.Workspaces, Teams: q.Teams, Roles: q.Roles, Since: q.Day, Until: q.At}
	if d.UserNames {
		v.day.Users = q.Users
	}
	if topic == Works {
		v.day.Changes = []access.ChangeKind{access.WorkMadePublic, access.WorkNoLongerPublic}
	}
	_, v.changesThatDay, err = d.History.Changes(v.Select(v.day).filter(q.Roles), 0, 0)
	return v, err
}

// FromStore returns the view of a past date with all its holders, as the store alone has it.
func (d Data) FromStore(at time.Time) (*View, error) {
	d.Live = nil
	return d.Open(Question{At: at}, Grants)
}

// ThatDay returns the question for the changes of the day that the view was opened for.
func (v *View) ThatDay() Question { return v.day }

// Past reports whether the view is of a past date.
func (v *View) Past() bool { return !v.inventory.At.IsZero() }

// Index returns the view's index, which is another whenever the content of a list is.
func (v *View) Index() *Index { return v.index }

// History returns nil if there is none.
func (v *View) History() *store.Reader { return v.data.History }

// Collects reports whether a source is collected.
func (v *View) Collects(source access.Source) bool { return v.inventory.Collects(source) }

// OrganizationID returns "" if that is not known.
func (v *View) OrganizationID() string {
	if v.data.History == nil {
		return v.inventory.OrganizationID
	}
	return cmp.Or(v.inventory.OrganizationID, v.data.History.ID)
}

// Quote returns text from a user's file, which may name someone, if the view names people.
func (v *View) Quote(text string) string {
	if !v.data.UserNames {
		return ""
	}
	return text
}

func refuseDate(name string, asked, earliest time.Time) *BadValue {
	if earliest.IsZero() {
		return refuse(name, asked.Format(time.RFC3339), "nothing has been recorded yet, so there is no date to answer for")
	}
	return refuse(name, asked.Format(time.RFC3339), "the history is complete only from %s; ask for that time or a later one",
		earliest.In(asked.Location()).Format(time.RFC3339))
}

// focus takes the view of the present.
func (v *View) focus(q Question, topic Topic) store.Focus {
	focus := store.Focus{NoHolders: topic == Works}
	if len(q.Roles) == 1 {
		focus.Role = &q.Roles[0]
	}
	if len(q.Users) == 1 {
		focus.User = q.Users[0]
	}
	if len(q.Workspaces) == 1 {
		today := v.index.workspaces().called(q.Workspaces[0])
		focus.Workspace = func(w access.Named) bool {
			return slices.Contains(today, w.WorkspaceKey()) || usertext.Equal(w.Name, q.Workspaces[0])
		}
	}
	if v.data.Live == nil {
		return focus
	}
	// Today's lists, or an ID that was typed, name those who have only a digest in the store.
	known := sync.OnceValue(v.data.Live.Identities)
	focus.Identify = func(person access.Digest) (access.User, bool) {
		for _, id := range slices.Concat(q.Users, q.Search) {
			if _, listed := known()[person]; !listed && access.DigestOf(id) == person {
				return access.User{Named: access.Named{ID: id}}, true
			}
		}
		user, found := known()[person]
		return user, found
	}
	return focus
}
