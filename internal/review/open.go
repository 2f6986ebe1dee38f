package review

import (
	"cmp"
	"errors"
	"maps"
	"slices"
	"strings"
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
}

// Topic is what a question is about. It spares reading what that does not need.
type Topic int

// The topics.
const (
	Holders Topic = iota
	Works
)

// Present examines the present.
func (d Data) Present() *Review { return d.examine(d.Live) }

func (d Data) examine(i *access.Inventory) *Review {
	r := New(i, d.DormantAfter, time.Now())
	r.Data = d
	if d.Baseline != nil && !r.Past() {
		r.Drift = d.Baseline.Compare(i)
	}
	return r
}

// Open examines the time that a question is about. At a past date, the review may have only the holders that this question needs.
func (d Data) Open(q Question, topic Topic) (*Review, error) {
	if q.At.IsZero() {
		return d.Present(), nil
	}
	today := New(&access.Inventory{}, 0, time.Now())
	today.Data = d
	q.Users = today.spell(q.Users)
	then, err := d.History.At(q.At, today.focus(q, topic))
	if early, tooEarly := errors.AsType[store.TooEarly](err); tooEarly {
		return nil, refuseDate("at", q.At, early.Earliest)
	} else if err != nil {
		return nil, err
	}
	r := d.examine(then)
	if !q.Day.IsZero() {
		day := r.AboutThatDay(q, topic)
		_, r.ChangesThatDay, err = d.History.Changes(r.Match(day).filter(day.Roles), 0, 0)
	}
	return r, err
}

// AboutThatDay returns the question for the changes that bear on another during its day.
func (r *Review) AboutThatDay(q Question, topic Topic) Question {
	day := Question{Workspaces: q.Workspaces, Teams: q.Teams, Roles: q.Roles, Since: q.Day, Until: q.At}
	if r.UserNames {
		day.Users = r.spell(q.Users)
	}
	if topic == Works {
		day.Changes = []access.ChangeKind{access.WorkMadePublic, access.WorkNoLongerPublic}
	}
	return day
}

func refuseDate(name string, asked, earliest time.Time) *BadValue {
	if earliest.IsZero() {
		return refuse(name, asked.Format(time.RFC3339), "nothing has been recorded yet, so there is no date to answer for")
	}
	return refuse(name, asked.Format(time.RFC3339), "the history is complete only from %s; ask for that time or a later one",
		earliest.In(asked.Location()).Format(time.RFC3339))
}

func (r *Review) focus(q Question, topic Topic) store.Focus {
	focus := store.Focus{NoHolders: topic == Works}
	if len(q.Roles) == 1 {
		focus.Role = &q.Roles[0]
	}
	if len(q.Users) == 1 {
		focus.User = q.Users[0]
	}
	if len(q.Workspaces) == 1 {
		today := r.places().called(q.Workspaces[0])
		focus.Workspace = func(w access.Named) bool {
			return slices.Contains(today, access.KeyOf(w.ID)) || usertext.Equal(w.Name, q.Workspaces[0])
		}
	}
	if r.Live != nil {
		known := sync.OnceValue(func() map[access.Digest]access.User { return identities(r.Live, slices.Concat(q.Users, q.Search)) })
		focus.Identify = func(person access.Digest) (access.User, bool) {
			user, found := known()[person]
			return user, found
		}
	}
	return focus
}

// identities names by today's lists, or by some IDs, those who have only a digest in the store.
func identities(live *access.Inventory, ids []string) map[access.Digest]access.User {
	users, named := map[access.Digest]access.User{}, map[string]bool{}
	add := func(id, name string) {
		listed := live.Users[id]
		users[access.DigestOf(id)] = access.User{Named: access.Named{ID: id, Name: cmp.Or(name, listed.Name)}, Account: listed.Account}
	}
	for _, id := range ids {
		add(id, "")
	}
	for id := range live.Users {
		add(id, "")
	}
	for holder := range live.Holders {
		if !named[holder.UserID] {
			named[holder.UserID] = true
			add(holder.UserID, holder.Name)
		}
	}
	return users
}

// spell undoes another case or width in users' IDs, as the store goes by their digests.
func (r *Review) spell(typed []string) (ids []string) {
	for _, text := range typed {
		ids = append(ids, r.spellOne(text))
	}
	return ids
}

func (r *Review) spellOne(typed string) string {
	folded := usertext.Fold(typed)
	if typed == folded || r.Live == nil {
		return typed
	}
	candidates, _ := r.History.People(typed) // The answer says if the store fails.
	ids := slices.AppendSeq(slices.Collect(maps.Keys(candidates)), maps.Keys(r.Live.Users))
	for holder := range r.Live.Holders {
		if strings.EqualFold(holder.UserID, folded) || holder.UserID == typed {
			ids = append(ids, holder.UserID)
		}
	}
	if slices.Contains(ids, typed) {
		return typed
	}
	if i := slices.IndexFunc(ids, func(id string) bool { return usertext.Fold(id) == folded }); i >= 0 {
		return ids[i]
	}
	return folded
}
