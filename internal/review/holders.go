package review

import (
	"cmp"
	"maps"
	"slices"
	"strconv"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/internal/access"
)

// State says whether a holder still uses Quick BI.
type State string

// The states.
const (
	Active   State = "active"
	Dormant  State = "dormant"
	Inactive State = "inactive" // deactivated in Quick BI
	Unknown  State = "unknown"
)

// AllStates lists them, those that most need a look first.
func AllStates() []State { return []State{Inactive, Dormant, Unknown, Active} }

// StateOf says whether a user still uses Quick BI.
func (r *Review) StateOf(user apiclient.User) State {
	last := user.LastLogin
	if user.Joined.After(last) {
		last = user.Joined
	}
	switch {
	case user.Inactive:
		return Inactive
	case last.IsZero() || slices.Contains(user.Unreadable, "Inactive"):
		return Unknown
	case r.Time.Sub(last) < r.DormantAfter:
		return Active
	case slices.Contains(user.Unreadable, "LastLogin") || slices.Contains(user.Unreadable, "Joined"):
		return Unknown
	}
	return Dormant
}

// KnowsHolders reports whether a role's member list has been read. An empty one proves
// nothing while the lists cannot be true.
func (r *Review) KnowsHolders(role Role) bool {
	list, listed := r.View(role.Scope).Holders[role.ID]
	anybody := len(list.ByWorkspace[""]) > 0 || role.Scope == access.WorkspaceScope && len(list.ByWorkspace) > 0
	return listed && (anybody || !r.Doubted(access.HoldersDoubt(role.Scope)))
}

// KnowsStates reports whether there is a user list that can be true. Without one, every state is unknown.
func (r *Review) KnowsStates() bool {
	return r.Users != nil && !r.Sources[access.Users].ReadAt.IsZero() && !r.Doubted(access.NoUsers)
}

// States counts a role's distinct holders by their state. It is nil if that is not known.
func (r *Review) States(role Role) map[State]int {
	if !r.KnowsHolders(role) || !r.KnowsStates() {
		return nil
	}
	counts, seen := map[State]int{}, map[string]bool{}
	for id, holders := range r.View(role.Scope).Holders[role.ID].ByWorkspace {
		if id != "" && !r.IsWatched(id) {
			continue
		}
		for _, h := range holders {
			if !seen[h.UserID] {
				seen[h.UserID] = true
				counts[r.StateOf(r.Users[h.UserID])]++
			}
		}
	}
	return counts
}

// Grant is a role as one workspace, or the organization, has it. Its holders share it.
type Grant struct {
	apiclient.Role
	Scope      access.Scope
	Workspace  apiclient.Workspace // zero in the organization
	Team       string
	Privileged bool
	// Unwatched says that only the member list shows it. It then has the role's permissions of the watched workspaces.
	Unwatched bool

	key     access.WorkspaceKey
	holders []*Person
}

// Title is the role's name, or its ID without one.
func (g *Grant) Title() string { return cmp.Or(g.Name, strconv.FormatInt(g.ID, 10)) }

// Tenure tells since when someone has held a role.
func (r *Review) Tenure(userID string, g *Grant) access.Tenure {
	if r.Inventory.Tenure == nil || g.Unwatched {
		return access.Tenure{}
	}
	return r.Inventory.Tenure(g.Workspace.ID, g.ID, userID)
}

// index has each holder once, so that many questions look at each only once.
type index struct {
	people        map[string]*Person // without their grants
	grants        []*Grant           // by role, and then by workspace
	lacksAccounts bool               // of some of the people
}

func (r *Review) index() *index {
	if r.holderIndex != nil {
		return r.holderIndex
	}
	x := &index{people: make(map[string]*Person, len(r.Users))}
	for _, view := range r.Views() {
		for _, roleID := range slices.Sorted(maps.Keys(view.Holders)) {
			// A member list can be ahead of the role lists.
			role, isListed := view.Role(roleID)
			if !isListed {
				role.Role = access.UnlistedRole(view.Scope, roleID)
			}
			list, copies := view.Holders[roleID], copiesByWorkspace(&Role{Role: role})
			for _, key := range list.Workspaces() {
				g := r.newGrant(view.Scope, role.Role, key, copies[key])
				g.holders = make([]*Person, len(list.In(key)))
				for i, holder := range list.In(key) {
					g.holders[i] = x.person(r, holder)
				}
				x.grants = append(x.grants, g)
			}
		}
	}
	r.holderIndex = x
	return x
}

func (x *index) person(r *Review, holder apiclient.Holder) *Person {
	p := x.people[holder.UserID]
	if p == nil {
		p = r.newPerson(holder.UserID, apiclient.User{Name: holder.Name})
		p.Name = cmp.Or(holder.Name, p.Name)
		p.number = len(x.people) + 1
		x.people[holder.UserID] = p
		x.lacksAccounts = x.lacksAccounts || p.Account == ""
	}
	return p
}

func (r *Review) newGrant(scope access.Scope, role apiclient.Role, key access.WorkspaceKey, there *access.Copy) *Grant {
	g := &Grant{Role: role, Scope: scope, Team: r.TeamOf(string(key)), key: key}
	if w := r.watched[key]; w != nil {
		g.Workspace = w.Workspace
	} else if key != "" {
		g.Workspace = apiclient.Workspace(r.places().latest[key])
		g.Unwatched = true
	}
	if there != nil {
		g.Permissions = there.Permissions
	}
	g.Privileged = access.Privileges(g.Role) != nil
	return g
}

// Holdings yields each grant that the question picks, watched or not, with those of its holders whom it picks.
// The list of them is used again for the next.
func (m *Matcher) Holdings(yield func(*Grant, []*Person) bool) {
	picksAll := !m.NamesSomeone() && len(m.States) == 0
	var picked []*Person
	for _, g := range m.review.index().grants {
		if !m.Grant(g) {
			continue
		}
		holders := g.holders
		if !picksAll {
			picked = picked[:0]
			for _, p := range g.holders {
				if m.Person(p) {
					picked = append(picked, p)
				}
			}
			holders = picked
		}
		if len(holders) > 0 && !yield(g, holders) {
			return
		}
	}
}
