package policy

import (
	"errors"
	"maps"
	"slices"
	"sync"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/lists"
	"github.com/quickbiexporter/quickbi_exporter/internal/query"
	"github.com/quickbiexporter/quickbi_exporter/internal/store"
	"github.com/quickbiexporter/quickbi_exporter/internal/usertext"
)

// memory has the people and the roles that have been seen, so that one that was deleted is told from a mistyped name.
type memory struct {
	mu    sync.Mutex
	known *known
}

// known is a memory as it stands for one index and one state of the lists. It never changes.
type known struct {
	index *query.Index
	lists *lists.State

	present []access.User
	// former has, by ID, the identities that are not in present.
	former map[string][]access.User
	roles  map[int64]bool
	people
}

// people finds them. Each part is built when it is first needed.
type people struct {
	directory func() *lists.Directory
	accounts  func() map[string]bool // folded
}

// Recall takes in whom and what the store knows. The policy and the store may be nil.
func (p *Policy) Recall(history *store.Reader) error {
	if p == nil {
		return nil
	}
	return p.recall(p.memory, history)
}

func (p *Policy) recall(m *memory, history *store.Reader) error {
	if history == nil {
		return nil
	}
	roles, rolesErr := history.RoleIDs()
	named, namedErr := history.People("")
	// A store without names still knows an ID by its digest.
	byID, idErr := history.PeopleByID(p.userIDsBesides(named))
	m.mu.Lock()
	defer m.mu.Unlock()
	k := m.next()
	for _, id := range roles {
		k.roles[id] = true
	}
	for _, user := range slices.Concat(named, byID) {
		k.addFormer(user)
	}
	m.known = k
	return errors.Join(rolesErr, namedErr, idErr)
}

// userIDsBesides returns those that the rules and their lists name.
func (p *Policy) userIDsBesides(named []access.User) []string {
	ids, files := map[string]bool{}, map[*lists.File]bool{}
	for _, rule := range p.Rules {
		for _, q := range rule.questions() {
			for _, id := range q.Users {
				ids[id] = true
			}
		}
		for _, file := range p.shelf.State().Of[rule.people].Files {
			files[file] = true
		}
	}
	for file := range files {
		for id := range file.IDs {
			ids[id] = true
		}
	}
	for _, user := range named {
		delete(ids, user.ID)
	}
	return slices.Sorted(maps.Keys(ids))
}

// next returns a copy that is for no index yet.
func (m *memory) next() *known {
	k := &known{former: map[string][]access.User{}, roles: map[int64]bool{}}
	if m.known != nil {
		k.present = m.known.present
		maps.Copy(k.former, m.known.former)
		maps.Copy(k.roles, m.known.roles)
	}
	return k
}

func (k *known) addFormer(user access.User) {
	if !slices.ContainsFunc(k.former[user.ID], func(other access.User) bool { return isPartOf(user, other) }) {
		k.former[user.ID] = append(slices.Clip(k.former[user.ID]), user)
	}
}

// isPartOf reports whether an identity says nothing that another of the same person does not.
func isPartOf(user, other access.User) bool {
	return (user.Name == "" || user.Name == other.Name) && (user.Account == "" || user.Account == other.Account)
}

// meet takes in a view.
func (m *memory) meet(v *query.View, state *lists.State) *known {
	m.mu.Lock()
	defer m.mu.Unlock()
	if k := m.known; k != nil && k.index == v.Index() && k.lists == state {
		return k
	}
	k := m.next()
	isCurrent := func(user access.User) bool {
		now, isListed := v.Identity(user.ID)
		return isListed && now.ID == user.ID && isPartOf(user, now)
	}
	for id, users := range k.former {
		if k.former[id] = slices.DeleteFunc(slices.Clone(users), isCurrent); len(k.former[id]) == 0 {
			delete(k.former, id)
		}
	}
	for _, user := range k.present {
		if !isCurrent(user) {
			k.addFormer(user)
		}
	}
	for _, id := range v.RoleIDs() {
		k.roles[id] = true
	}
	k.index = v.Index()
	k.lists = state
	k.present = v.Everyone()
	k.people = newPeople(k.present, k.former)
	// Most changes are of grants alone, and need no list to be searched again.
	if old := m.known; old != nil && old.lists == state && old.hasPeopleOf(k) {
		k.people = old.people
	}
	m.known = k
	return k
}

func (k *known) hasPeopleOf(other *known) bool {
	return slices.Equal(k.present, other.present) && maps.EqualFunc(k.former, other.former, slices.Equal)
}

func newPeople(present []access.User, former map[string][]access.User) people {
	accounts := func() map[string]bool {
		all := map[string]bool{}
		for _, identity := range identities(present, former) {
			all[usertext.Fold(identity.Account)] = true
		}
		return all
	}
	return people{sync.OnceValue(func() *lists.Directory { return lists.NewDirectory(identities(present, former)) }), sync.OnceValue(accounts)}
}

func identities(present []access.User, former map[string][]access.User) []lists.Identity {
	all := make([]lists.Identity, 0, len(present)+len(former))
	names := map[string]string{}
	for _, user := range present {
		all = append(all, lists.Identity{User: user})
		if former[user.ID] != nil {
			names[user.ID] = user.Name
		}
	}
	for _, id := range slices.Sorted(maps.Keys(former)) {
		for _, user := range former[id] {
			all = append(all, lists.Identity{User: user, Renamed: names[id] != "" && names[id] != user.Name})
		}
	}
	return all
}

// hasAccount reports whether anyone has or had an account.
func (p people) hasAccount(account query.Account) bool {
	if !account.IsPattern() {
		return p.accounts()[usertext.Fold(account.Text)]
	}
	for known := range p.accounts() {
		if account.Matches(known) {
			return true
		}
	}
	return false
}
