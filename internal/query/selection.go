package query

import (
	"maps"
	"slices"
	"strings"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/answer"
	"github.com/quickbiexporter/quickbi_exporter/internal/usertext"
)

// Pick is whether a question picks something. The zero Pick is that it cannot be told.
type Pick int8

// The picks.
const (
	Undecidable Pick = iota
	Picked
	NotPicked
)

// Selection is a question whose names have been looked up in a view.
type Selection struct {
	Question

	view *View
	keys map[access.WorkspaceKey]bool // nil: all, and the organization
	// former has what the history knows of those whom the question names, by their IDs.
	former   map[string][]access.User
	accounts accountSet
	// picks has those of the people, by their numbers.
	picks []judged
}

type judged struct {
	pick    Pick
	isKnown bool
}

// Select looks up a question's names.
func (v *View) Select(q Question) *Selection {
	q.Users = v.exactIDs(q.Users)
	s := &Selection{Question: q, view: v, accounts: newAccountSet(q.Accounts)}
	if !q.FiltersWorkspaces() {
		return s
	}
	known := v.index.workspaces()
	candidates := maps.Keys(known.latest)
	if len(q.Workspaces) > 0 {
		var named []access.WorkspaceKey
		for _, idOrName := range q.Workspaces {
			named = append(named, known.called(idOrName)...)
		}
		candidates = slices.Values(named)
	}
	s.keys = map[access.WorkspaceKey]bool{}
	for key := range candidates {
		team := known.teamOf(key)
		if anyOf(q.Teams, func(asked string) bool { return team != "" && usertext.Equal(asked, team) }) {
			s.keys[key] = true
		}
	}
	return s
}

// exactIDs undoes another case or width in users' IDs, as the store goes by their digests.
func (v *View) exactIDs(typed []string) (ids []string) {
	for _, text := range typed {
		g, folded := v.index.grants(), usertext.Fold(text)
		_, isExact := g.find(text)
		_, isFolded := g.find(folded)
		switch {
		case isExact:
		case isFolded:
			text = folded
		case g.exactID[folded] != "":
			text = g.exactID[folded]
		}
		ids = append(ids, text)
	}
	return ids
}

// Reaches reports whether the question is about a workspace, or with "" about the organization.
func (s *Selection) Reaches(key access.WorkspaceKey) bool { return s.keys == nil || s.keys[key] }

func (s *Selection) reached(workspaces []access.Named) []access.Named {
	return keep(workspaces, func(w access.Named) bool { return s.Reaches(w.WorkspaceKey()) })
}

// asksOnlyRolesOf reports whether the question names roles, all of which are of a scope.
func (s *Selection) asksOnlyRolesOf(view access.View) bool {
	return len(s.Roles) > 0 && !slices.ContainsFunc(s.Roles, func(id int64) bool {
		_, isListed := view.Role(id)
		return !isListed && !access.UnlistedRole(view.Scope, id).System
	})
}

func (s *Selection) reachesWorkspaces() bool {
	return !s.asksOnlyRolesOf(s.view.inventory.Organization)
}

func (s *Selection) reachesOrganization() bool {
	return s.keys == nil && !s.asksOnlyRolesOf(s.view.inventory.Workspace)
}

// ReachesAnyRole reports whether any of the question's workspaces has, or may have, one of its roles.
func (s *Selection) ReachesAnyRole() bool {
	for key := range s.keys {
		mayHave := func(id int64) bool { return !s.view.lacksRole(key, id) }
		if !s.view.index.workspaces().isDeleted(key) && anyOf(s.Roles, mayHave) {
			return s.reachesWorkspaces()
		}
	}
	return s.keys == nil
}

// allows reports whether a role, as one workspace or several have it, passes the question.
func (s *Selection) allows(role apiclient.Role, isPrivileged bool) bool {
	isNamed := allowed(s.Roles, role.ID) && allowed(s.RoleTypes, role.Type())
	return isNamed && (isPrivileged || !s.Privileged) && anyOf(s.Permissions, func(asked apiclient.Permission) bool {
		return slices.ContainsFunc(role.Permissions, func(p apiclient.Permission) bool { return isAskedFor(p, asked) })
	})
}

func isAskedFor(p, asked apiclient.Permission) bool {
	if !strings.EqualFold(p.Key, asked.Key) {
		return false
	}
	return asked.Action == "" || strings.EqualFold(p.Action, asked.Action) || access.MayAllow(p, asked.Action)
}

func (s *Selection) pickRole(r *workspaceRole) Pick {
	// Of a preset, the ID tells whether it is privileged.
	needsPermissions := len(s.Permissions) > 0 || s.Privileged && !r.System
	switch {
	case !s.Reaches(r.key):
		return NotPicked
	case s.allows(r.Role, r.Privileged):
		return Picked
	case r.unlisted && needsPermissions && allowed(s.Roles, r.ID) && allowed(s.RoleTypes, r.Type()):
		return Undecidable
	}
	return NotPicked
}

func (s *Selection) filtersPeople() bool { return s.NamesSomeone() || len(s.States) > 0 }

func (s *Selection) pickPerson(person int32) Pick {
	if !s.filtersPeople() {
		return Picked
	}
	people := s.view.index.grants().people
	if s.picks == nil {
		s.picks = make([]judged, len(people))
	}
	if !s.picks[person].isKnown {
		s.picks[person] = judged{s.pickUser(people[person]), true}
	}
	return s.picks[person].pick
}

func (s *Selection) pickUser(user access.User) Pick {
	names := append([]access.User{user}, s.former[user.ID]...)
	hasID := anyOf(s.Users, func(id string) bool {
		return id == user.ID || access.IsStandIn(user.ID) && access.DigestOfUser(id).StandIn() == user.ID
	})
	isFound := slices.ContainsFunc(names, func(name access.User) bool { return s.finds(name.ID, name.Name, name.Account) })
	if !hasID || !isFound {
		return NotPicked
	}
	return Both(s.pickAccount(names), s.pickState(user.ID))
}

// pickAccount takes someone's present name, and then any former ones.
func (s *Selection) pickAccount(names []access.User) Pick {
	hasAccount := func(name access.User) bool {
		return len(s.Accounts) == 0 || s.accounts.has(name.Account)
	}
	switch {
	case slices.ContainsFunc(names, hasAccount):
		return Picked
	case names[0].Account == "":
		return Undecidable
	}
	return NotPicked
}

func (s *Selection) pickState(userID string) Pick {
	if len(s.States) == 0 {
		return Picked
	}
	state := s.view.stateOf(userID)
	// Logins are not recorded, but deactivations are.
	isKnownNotInactive := s.view.Past() && s.view.KnowsStates() && slices.Equal(s.States, []answer.State{answer.Inactive})
	switch {
	case slices.Contains(s.States, state):
		return Picked
	case state == answer.UnknownState && !isKnownNotInactive:
		return Undecidable
	}
	return NotPicked
}

// Both is the pick of two conditions together.
func Both(a, b Pick) Pick {
	if a == NotPicked || b == NotPicked {
		return NotPicked
	}
	return min(a, b)
}

// finds reports whether the search is for an ID, or a part of some names.
func (s *Selection) finds(id string, names ...string) bool {
	return anyOf(s.Search, func(text string) bool {
		return usertext.Equal(id, text) || slices.ContainsFunc(names, func(name string) bool { return usertext.Contains(name, text) })
	})
}

// Pick reports whether the question picks a grant.
func (s *Selection) Pick(id GrantID) Pick {
	g := s.view.index.grants()
	pick := s.pickRole(g.roleOf(id))
	if pick == NotPicked {
		return NotPicked
	}
	return Both(pick, s.pickPerson(g.all[id].person))
}

// PickWork reports whether a question about people picks a public work, by its workspace and its owner.
func (s *Selection) PickWork(w access.Work) Pick {
	switch {
	case s.FiltersRoles(), !s.Reaches(access.KeyOf(w.WorkspaceID)):
		return NotPicked
	case !s.filtersPeople():
		return Picked
	case w.Owner == nil:
		return Undecidable
	}
	return s.pickUser(s.view.user(w.Owner.ID))
}

// Grants yields those that the question picks or may pick, watched or not. It starts from the narrowest index that the question names.
func (s *Selection) Grants(yield func(GrantID, Pick) bool) {
	g := s.view.index.grants()
	if len(s.Users) > 0 {
		for _, id := range s.grantsOfUsers() {
			if pick := s.Pick(id); pick != NotPicked && !yield(id, pick) {
				return
			}
		}
		return
	}
	for _, number := range s.candidateRoles() {
		role := &g.roles[number]
		ofRole := s.pickRole(role)
		for id := role.first; id < role.end && ofRole != NotPicked; id++ {
			if pick := Both(ofRole, s.pickPerson(g.all[id].person)); pick != NotPicked && !yield(id, pick) {
				return
			}
		}
	}
}

func (s *Selection) grantsOfUsers() (ids []GrantID) {
	for _, user := range s.Users {
		ids = append(ids, s.view.GrantsOf(user)...)
	}
	slices.Sort(ids)
	return slices.Compact(ids)
}

func (s *Selection) candidateRoles() (numbers []int32) {
	g := s.view.index.grants()
	switch {
	case s.keys != nil:
		for key := range s.keys {
			numbers = append(numbers, g.byWorkspace[key]...)
		}
	case len(s.Roles) > 0:
		for _, id := range s.Roles {
			numbers = append(numbers, g.byRole[id]...)
		}
	default:
		for number := range g.roles {
			numbers = append(numbers, int32(number))
		}
	}
	slices.Sort(numbers)
	return slices.Compact(numbers)
}
