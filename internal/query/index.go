package query

import (
	"cmp"
	"maps"
	"reflect"
	"slices"
	"strings"
	"sync"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/answer"
	"github.com/quickbiexporter/quickbi_exporter/internal/history"
	"github.com/quickbiexporter/quickbi_exporter/internal/usertext"
)

// Index is all grants at one moment. It never changes, so scrapes, pages and rules share it.
// Its parts are built when they are first needed, so a plain scrape pays for none.
type Index struct {
	workspaces func() *workspaces
	grants     func() *grants
}

// Cache keeps the index of the present. The zero Cache is ready to use, also concurrently.
type Cache struct {
	mu    sync.Mutex
	basis basis
	index *Index
}

// basis is all that an index is made of.
type basis struct {
	watched []access.Named
	known   []history.KnownWorkspace
	teams   *access.Teams
	// lists that were not read again are the same in memory, and so compare at once.
	lists []any
}

func (d Data) basis() basis {
	i := d.Live
	b := basis{watched: make([]access.Named, len(i.Workspaces)), teams: d.Teams, lists: []any{i.Users, i.Works, i.Unwatched}}
	for n := range i.Workspaces {
		b.watched[n] = access.Named(i.Workspaces[n].Workspace)
	}
	if d.History != nil {
		b.known = d.History.Workspaces
		b.lists = append(b.lists, d.History.NeverWatched, d.History.FormerNames)
	}
	for _, view := range i.Views() {
		b.lists = append(b.lists, view.Roles)
		for _, id := range slices.Sorted(maps.Keys(view.Holders)) {
			b.lists = append(b.lists, id, view.Holders[id].ByWorkspace, view.Holders[id].WorkspaceNames)
		}
	}
	return b
}

func (b basis) equal(other basis) bool {
	sameWorkspaces := slices.Equal(b.watched, other.watched) && slices.Equal(b.known, other.known)
	return sameWorkspaces && b.teams == other.teams && reflect.DeepEqual(b.lists, other.lists)
}

func (d Data) indexOf(i *access.Inventory) *Index {
	c := d.Cache
	if c == nil || i != d.Live {
		return newIndex(i, d)
	}
	now := d.basis()
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.index == nil || !now.equal(c.basis) {
		c.index = newIndex(i, d)
	}
	c.basis = now // An equal list that was read anew compares at once the next time.
	return c.index
}

// newIndex is the one constructor, for the present and for a date.
func newIndex(i *access.Inventory, d Data) *Index {
	x := &Index{workspaces: sync.OnceValue(func() *workspaces { return newWorkspaces(i, d) })}
	x.grants = sync.OnceValue(func() *grants { return newGrants(i, x.workspaces()) })
	return x
}

// GrantID is a grant's position in an index.
type GrantID int32

// grants is who holds what.
type grants struct {
	// people has the holders, the other users and the owners of works, by name and then by ID.
	people   []access.User
	personOf map[string]int32
	// exactID has, by their folded form, the IDs that folding changes.
	exactID map[string]string

	roles []workspaceRole // by role, and then by workspace
	all   []grant         // in that order

	byRole      map[int64][]int32
	byWorkspace map[access.WorkspaceKey][]int32
	// byPerson has the grants of each person from firstOf[person] up to firstOf[person+1].
	byPerson []GrantID
	firstOf  []int32

	// hiddenRoles has the users who have an organization role that no other list has, by its ID.
	hiddenRoles map[int64][]string
	// hasStandIns says that the store has only a digest of some holders.
	hasStandIns bool
}

type grant struct{ person, role int32 }

// workspaceRole is a role as one workspace, or the organization, has it. Its holders share it.
type workspaceRole struct {
	answer.Grant
	key access.WorkspaceKey
	// unlisted says that no role list has the role, so its permissions are not known.
	unlisted   bool
	first, end GrantID
}

func newGrants(i *access.Inventory, known *workspaces) *grants {
	g := &grants{personOf: make(map[string]int32, len(i.Users)), byRole: map[int64][]int32{}, byWorkspace: map[access.WorkspaceKey][]int32{}}
	count := 0
	for _, view := range i.Views() {
		for _, list := range view.Holders {
			for _, holders := range list.ByWorkspace {
				count += len(holders)
			}
		}
	}
	g.all = make([]grant, 0, count)
	for _, view := range i.Views() {
		for _, roleID := range slices.Sorted(maps.Keys(view.Holders)) {
			g.addList(i, view, roleID, known)
		}
	}
	for id, user := range i.Users {
		g.addPerson(i, id, user.Name, "")
	}
	for _, w := range i.Works {
		if w.Owner != nil {
			g.addPerson(i, w.Owner.ID, "", w.Owner.Name)
		}
	}
	g.sortPeople()
	g.hiddenRoles = hiddenRoles(i)
	return g
}

func (g *grants) addList(i *access.Inventory, view access.View, roleID int64, known *workspaces) {
	role, isListed := view.Role(roleID)
	if !isListed { // A member list can be ahead of the role lists, and those may have no presets.
		role.Role = access.UnlistedRole(view.Scope, roleID)
	}
	list, copies := view.Holders[roleID], copiesByWorkspace(role)
	for _, key := range list.Workspaces() {
		_, isWatched := known.watched[key]
		here := workspaceRole{key: key, unlisted: !isListed, first: GrantID(len(g.all))}
		here.Grant = answer.Grant{Role: role.Role, Scope: view.Scope, Workspace: known.latest[key], Team: known.teamOf(key), Unwatched: key != "" && !isWatched}
		if isWatched {
			here.Workspace = access.Named(i.Workspaces[known.watched[key]].Workspace)
		}
		if there := copies[key]; there != nil {
			here.Permissions = there.Permissions
		}
		here.Privileged = access.Privileges(here.Role) != nil
		number := int32(len(g.roles))
		for _, holder := range list.In(key) {
			g.all = append(g.all, grant{g.addPerson(i, holder.UserID, holder.Name, ""), number})
		}
		here.end = GrantID(len(g.all))
		g.roles = append(g.roles, here)
		g.byRole[roleID] = append(g.byRole[roleID], number)
		g.byWorkspace[key] = append(g.byWorkspace[key], number)
	}
}

func (g *grants) addPerson(i *access.Inventory, id, name, account string) int32 {
	number, found := g.personOf[id]
	if !found {
		number = int32(len(g.people))
		g.personOf[id] = number
		listed := i.Users[id]
		g.people = append(g.people, access.User{Named: access.Named{ID: id, Name: cmp.Or(name, listed.Name)}, Account: listed.Account})
		g.hasStandIns = g.hasStandIns || access.IsStandIn(id)
	}
	g.people[number].Account = cmp.Or(g.people[number].Account, account)
	return number
}

// sortPeople numbers them in the order of answers, so that no question sorts by name.
func (g *grants) sortPeople() {
	slices.SortFunc(g.people, compareUsers)
	renumbered := make([]int32, len(g.people))
	g.exactID = map[string]string{}
	for number, user := range g.people {
		renumbered[g.personOf[user.ID]] = int32(number)
		g.personOf[user.ID] = int32(number)
		if folded := usertext.Fold(user.ID); folded != user.ID {
			g.exactID[folded] = user.ID
		}
	}
	g.firstOf = make([]int32, len(g.people)+1)
	for id := range g.all {
		g.all[id].person = renumbered[g.all[id].person]
		g.firstOf[g.all[id].person+1]++
	}
	for number := range g.people {
		g.firstOf[number+1] += g.firstOf[number]
	}
	next := slices.Clone(g.firstOf)
	g.byPerson = make([]GrantID, len(g.all))
	for id, held := range g.all {
		g.byPerson[next[held.person]] = GrantID(id)
		next[held.person]++
	}
}

func compareUsers(a, b access.User) int {
	if a.Name != b.Name {
		return strings.Compare(a.Name, b.Name)
	}
	return strings.Compare(a.ID, b.ID)
}

func (g *grants) of(person int32) []GrantID { return g.byPerson[g.firstOf[person]:g.firstOf[person+1]] }

func (g *grants) roleOf(id GrantID) *workspaceRole { return &g.roles[g.all[id].role] }

// find returns the number of the person with an ID, who may be there under their digest.
func (g *grants) find(id string) (person int32, found bool) {
	if person, found = g.personOf[id]; !found && g.hasStandIns {
		person, found = g.personOf[access.DigestOfUser(id).StandIn()]
	}
	return person, found
}

func hiddenRoles(i *access.Inventory) map[int64][]string {
	hidden := map[int64][]string{}
	if i.OrganizationRoles == nil {
		return hidden
	}
	for id, user := range i.Users {
		for _, roleID := range user.Roles {
			_, isListed := i.Organization.Role(roleID)
			if _, hasMembers := i.Organization.Holders[roleID]; !isListed && !hasMembers {
				hidden[roleID] = append(hidden[roleID], id)
			}
		}
	}
	return hidden
}

func copiesByWorkspace(role access.Role) map[access.WorkspaceKey]*access.Copy {
	copies := make(map[access.WorkspaceKey]*access.Copy, len(role.Copies))
	for i := range role.Copies {
		copies[access.KeyOf(role.Copies[i].Workspace.ID)] = &role.Copies[i]
	}
	return copies
}
