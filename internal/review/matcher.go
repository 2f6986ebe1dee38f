package review

import (
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/usertext"
)

// Matcher is a question whose names have been looked up in a review.
type Matcher struct {
	Question
	review   *Review
	places   map[access.WorkspaceKey]bool // nil: all, and the organization
	users    map[string]bool              // folded
	verdicts []int8                       // on each person of the index: 1, -1, or 0 before the first look
}

// Match looks up a question's names.
func (r *Review) Match(q Question) *Matcher {
	m := &Matcher{Question: q, review: r, users: map[string]bool{}}
	for _, id := range q.Users {
		m.users[usertext.Fold(id)] = true
	}
	if !q.FiltersPlaces() {
		return m
	}
	named := map[access.WorkspaceKey]bool{}
	for _, idOrName := range q.Workspaces {
		for _, key := range r.places().called(idOrName) {
			named[key] = true
		}
	}
	m.places = map[access.WorkspaceKey]bool{}
	for key, w := range r.places().latest {
		isNamed := len(q.Workspaces) == 0 || named[key]
		if isNamed && m.hasTeam(r.Teams.Of(w)) {
			m.places[key] = true
		}
	}
	return m
}

func (m *Matcher) hasTeam(team string) bool {
	return anyOf(m.Teams, func(asked string) bool { return team != "" && usertext.Equal(asked, team) })
}

// HasPlace reports whether the question is about a workspace, or with "" about the organization.
func (m *Matcher) HasPlace(workspaceID string) bool {
	return m.places == nil || m.places[access.KeyOf(workspaceID)]
}

func (m *Matcher) asked(workspaces []access.Named) []access.Named {
	return keep(workspaces, func(w access.Named) bool { return m.HasPlace(w.ID) })
}

// asksOnlyRolesOf reports whether the question names roles, all of which a view has.
func (m *Matcher) asksOnlyRolesOf(view access.View) bool {
	return len(m.Roles) > 0 && !slices.ContainsFunc(m.Roles, func(id int64) bool {
		_, found := view.Role(id)
		return !found
	})
}

// ReachesWorkspaces is false for a question that names only the organization's roles.
func (m *Matcher) ReachesWorkspaces() bool { return !m.asksOnlyRolesOf(m.review.Organization) }

func (m *Matcher) reachesOrganization() bool {
	return m.places == nil && !m.asksOnlyRolesOf(m.review.Workspace)
}

// allows reports whether a role, as one workspace or several have it, passes the question.
func (m *Matcher) allows(role apiclient.Role) bool {
	return m.allowsHoweverPrivileged(role) && (!m.Privileged || access.Privileges(role) != nil)
}

func (m *Matcher) allowsHoweverPrivileged(role apiclient.Role) bool {
	if !allowed(m.Roles, role.ID) || !allowed(m.RoleTypes, role.Type()) {
		return false
	}
	return anyOf(m.Permissions, func(asked apiclient.Permission) bool {
		return slices.ContainsFunc(role.Permissions, func(p apiclient.Permission) bool { return isAskedFor(p, asked) })
	})
}

func isAskedFor(p, asked apiclient.Permission) bool {
	if !strings.EqualFold(p.Key, asked.Key) {
		return false
	}
	return asked.Action == "" || strings.EqualFold(p.Action, asked.Action) || access.MayAllow(p, asked.Action)
}

// PermissionsAskedAbout returns a role's actions on the keys that the question names.
func (q Question) PermissionsAskedAbout(role apiclient.Role) []apiclient.Permission {
	return keep(role.Permissions, func(p apiclient.Permission) bool {
		return slices.ContainsFunc(q.Permissions, func(asked apiclient.Permission) bool { return strings.EqualFold(p.Key, asked.Key) })
	})
}

// Grant reports whether the question picks a grant, whoever holds it.
func (m *Matcher) Grant(g *Grant) bool {
	isInPlace := m.places == nil || m.places[g.key]
	isPrivilegedEnough := g.Privileged || !m.Privileged
	return isInPlace && isPrivilegedEnough && m.allowsHoweverPrivileged(g.Role)
}

// Person reports whether the question picks someone, whatever they hold.
func (m *Matcher) Person(p *Person) bool {
	if p.number == 0 { // They hold nothing.
		return m.judge(p)
	}
	if m.verdicts == nil {
		m.verdicts = make([]int8, len(m.review.index().people)+1)
	}
	if m.verdicts[p.number] == 0 {
		m.verdicts[p.number] = -1
		if m.judge(p) {
			m.verdicts[p.number] = 1
		}
	}
	return m.verdicts[p.number] > 0
}

func (m *Matcher) judge(p *Person) bool {
	isAskedAbout := len(m.Users) == 0 || m.users[usertext.Fold(p.ID)]
	if !isAskedAbout || !allowed(m.States, p.State) {
		return false
	}
	matchesAccount := func(re *regexp.Regexp) bool { return p.Account != "" && re.MatchString(p.Account) }
	return anyOf(m.Accounts, matchesAccount) && m.finds(p.ID, p.Name, p.Account)
}

// finds reports whether the search is for an ID, or a part of some names.
func (m *Matcher) finds(id string, names ...string) bool {
	return anyOf(m.Search, func(text string) bool {
		return usertext.Equal(id, text) || slices.ContainsFunc(names, func(name string) bool { return usertext.Contains(name, text) })
	})
}

// Check refuses a question that names a workspace, team, role or permission that is not there.
func (m *Matcher) Check() *BadValue {
	if bad := m.checkPlaces(); bad != nil {
		return bad
	}
	const notARole = "not the ID of a role; the page Roles lists them"
	if len(m.RoleNames) > 0 {
		return refuse("role", m.RoleNames[0], notARole)
	}
	for _, id := range m.Roles {
		if !m.review.HasRole(id) {
			return refuse("role", strconv.FormatInt(id, 10), notARole)
		}
	}
	return m.checkPermissions()
}

func (m *Matcher) checkPlaces() *BadValue {
	r := m.review
	for _, team := range m.Teams {
		if r.Teams == nil {
			return refuse("team", team, "there are no teams; list them under teams in the configuration")
		}
		if _, bad := appendOneOf(nil, "team", team, r.Teams.Names()); bad != nil {
			return bad
		}
	}
	for _, asked := range m.Workspaces {
		if r.places().called(asked) == nil {
			return refuse("workspace", asked, "not the ID or whole name of a watched workspace; the page Workspaces lists them")
		}
	}
	return nil
}

func (m *Matcher) checkPermissions() *BadValue {
	if len(m.Permissions) == 0 {
		return nil
	}
	known := m.review.KnownPermissions()
	for _, asked := range m.Permissions {
		// A key takes any documented action, even one that no role has.
		isDocumented := slices.Contains([]string{"edit", "use", "list"}, asked.Action)
		if slices.ContainsFunc(known, func(p apiclient.Permission) bool {
			return strings.EqualFold(p.Key, asked.Key) && (isDocumented || strings.EqualFold(p.Action, asked.Action))
		}) {
			continue
		}
		var names []string
		for _, p := range known {
			names = append(names, access.Describe(p))
		}
		return refuse("permission", access.Describe(asked), "not known; use one of: %s", joined(names))
	}
	return nil
}

// checkOnePlaceEach refuses a name that several watched workspaces have, as a reader would take their rows for one's.
func (m *Matcher) checkOnePlaceEach() *BadValue {
	for _, name := range m.Workspaces {
		namesakes := keep(m.review.places().called(name), func(key access.WorkspaceKey) bool {
			w := m.review.watched[key]
			return w != nil && usertext.Equal(w.Name, name)
		})
		if len(namesakes) > 1 {
			return refuse("workspace", name, "several workspaces have this name; use an ID, such as %s", m.review.watched[namesakes[0]].ID)
		}
	}
	return nil
}
