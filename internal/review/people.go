package review

import (
	"cmp"
	"iter"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/usertext"
)

// Person is a user, and in an answer what they hold.
type Person struct {
	ID, Name, Account string
	State             State
	LastLogin         time.Time // zero if there is none, or it is not known

	Grants    []*Grant // in the watched workspaces and the organization; privileged ones first
	Unwatched []*Grant
	Works     []access.Work

	number int // in the index, from 1
}

// Compare orders people by name, and namesakes by ID.
func (p *Person) Compare(other *Person) int {
	return cmp.Or(strings.Compare(p.Name, other.Name), strings.Compare(p.ID, other.ID))
}

// newPerson takes what else is known of someone whom the user list may lack.
func (r *Review) newPerson(id string, other apiclient.User) *Person {
	user := r.Users[id]
	return &Person{ID: id, Name: cmp.Or(user.Name, other.Name), Account: cmp.Or(user.Account, other.Account), State: r.StateOf(user), LastLogin: user.LastLogin}
}

// PersonOf returns the owner of a work as a person.
func (r *Review) PersonOf(owner access.Named) *Person {
	return cmp.Or(r.index().people[owner.ID], r.newPerson(owner.ID, apiclient.User{Account: owner.Name}))
}

// IsPresent reports whether a member list or the user list has someone.
func (r *Review) IsPresent(p *Person) bool {
	_, listed := r.Users[p.ID]
	return listed || p.number > 0
}

// Everyone yields the holders, and then those who hold nothing: the other users, the owners of works, and some more.
func (r *Review) Everyone(more map[string]apiclient.User) iter.Seq[*Person] {
	others := map[string]apiclient.User{}
	for _, w := range r.Works {
		if w.Owner != nil {
			others[w.Owner.ID] = apiclient.User{Account: w.Owner.Name}
		}
	}
	maps.Copy(others, more)
	maps.Copy(others, r.Users)
	return func(yield func(*Person) bool) {
		holders := r.index().people
		for _, p := range holders {
			if !yield(p) {
				return
			}
		}
		for id, user := range others {
			if holders[id] == nil && !yield(r.newPerson(id, user)) {
				return
			}
		}
	}
}

// People returns whom a question finds, by name, each with the grants that it picks.
func (r *Review) People(q Question) (Answer[*Person], error) {
	m := r.Match(q)
	if bad := cmp.Or(m.checkOnePlaceEach(), m.Check(), m.checkStates()); bad != nil {
		return Answer[*Person]{}, bad
	}
	answer := Answer[*Person]{Coverage: m.Coverage()}
	if !r.UserNames || !r.Collects(access.Members) && !r.Past() {
		answer.Unknown = "To see who holds each role, set collect.members and collect.user_names to true in the configuration."
	}
	if answer.Unknown != "" {
		return answer, nil
	}
	empty, err := m.withoutGrants()
	answer.Rows = m.people(empty)
	m.addWorks(answer.Rows)
	if err != nil {
		answer.Remark("The history cannot be read: %s", err)
		return answer, nil
	}
	for _, id := range q.Users {
		if !slices.ContainsFunc(empty, func(p *Person) bool { return usertext.Equal(p.ID, id) }) && !answer.Failing() {
			return answer, refuse("user", id, "not the ID of a known user; to search by name or account, use q")
		}
	}
	return answer, nil
}

// UnnamedPeople is People without anything that says who.
func (r *Review) UnnamedPeople(q Question) Answer[*Person] {
	m := r.Match(q)
	answer := Answer[*Person]{Coverage: m.Coverage()}
	if answer.Unknown == "" {
		answer.Rows = m.people(nil)
	}
	for i, p := range answer.Rows {
		answer.Rows[i] = &Person{State: p.State, Grants: p.Grants, Unwatched: p.Unwatched}
	}
	return answer
}

func (m *Matcher) checkStates() *BadValue {
	for _, state := range m.States {
		needsLogins := state == Active || state == Dormant
		if !m.review.Collects(access.Users) || needsLogins && m.review.Past() {
			return refuse("state", string(state), "a state needs collect.users, and at a past date only inactive and unknown are known")
		}
	}
	return nil
}

// withoutGrants returns all whom the question names by ID or search, also those who hold nothing any more, or did not yet.
func (m *Matcher) withoutGrants() (named []*Person, err error) {
	r, former := m.review, map[string]apiclient.User{}
	if len(m.Users)+len(m.Search) == 0 {
		return nil, nil
	}
	if r.History != nil {
		lookUp, texts := r.History.People, m.Search
		if len(m.Users) > 0 {
			lookUp, texts = r.History.Person, r.spell(m.Users)
		}
		for _, text := range texts {
			found, lookUpErr := lookUp(text)
			maps.Copy(former, found)
			err = cmp.Or(err, lookUpErr)
		}
	}
	if r.Past() && r.Live != nil { // Someone who has joined since held nothing then.
		maps.Copy(former, r.Live.Users)
	}
	byName := r.Match(Question{Users: m.Users})
	if len(m.Users) == 0 {
		byName.Search = m.Search
	}
	for p := range r.Everyone(former) {
		if byName.Person(p) {
			named = append(named, p)
		}
	}
	return named, err
}

// people gathers the holdings by person. If the question is only about who, it adds those of some others whom it picks.
func (m *Matcher) people(others []*Person) []*Person {
	byID := map[string]*Person{}
	rowOf := func(p *Person) *Person {
		if byID[p.ID] == nil {
			byID[p.ID] = new(*p)
		}
		return byID[p.ID]
	}
	for g, holders := range m.Holdings {
		for _, p := range holders {
			if row := rowOf(p); g.Unwatched {
				row.Unwatched = append(row.Unwatched, g)
			} else {
				row.Grants = append(row.Grants, g)
			}
		}
	}
	if !m.listsUnwatched() {
		maps.DeleteFunc(byID, func(_ string, p *Person) bool { return p.Grants == nil })
	}
	listsPeopleWithoutGrants := len(m.Users) > 0 || !m.FiltersRoles() && !m.FiltersPlaces()
	for _, p := range others {
		if listsPeopleWithoutGrants && m.Person(p) {
			rowOf(p)
		}
	}

	people := slices.SortedFunc(maps.Values(byID), (*Person).Compare)
	isPrivileged := func(g *Grant) bool { return g.Privileged }
	for _, p := range people {
		if slices.ContainsFunc(p.Grants, isPrivileged) {
			p.Grants = slices.Concat(keep(p.Grants, isPrivileged), keep(p.Grants, func(g *Grant) bool { return !g.Privileged }))
		}
	}
	return people
}

// listsUnwatched reports whether someone is a row for a grant in an unwatched workspace alone.
func (m *Matcher) listsUnwatched() bool {
	return m.Everywhere || m.NamesSomeone() || len(m.Workspaces) > 0
}

func (m *Matcher) addWorks(people []*Person) {
	owned := map[string][]access.Work{}
	for _, w := range m.WorksInPlaces(m.review.OwnerNames) {
		if w.Owner != nil {
			owned[w.Owner.ID] = append(owned[w.Owner.ID], w)
		}
	}
	for _, p := range people {
		p.Works = owned[p.ID]
	}
}
