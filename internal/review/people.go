package review

import (
	"cmp"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/search"
)

// Filter picks roles, grants and people. What is left empty picks all.
type Filter struct {
	Search      string // a part of a name or account, or an ID: of a role or of a person, whichever is asked for
	UserID      string
	WorkspaceID string
	RoleID      *int64
	Permission  apiclient.Permission // without an action: any
	Privileged  bool
	Finding     Finding
	State       State
}

// allows reports whether a role, as one workspace or all have it, passes the filter.
func (f Filter) allows(role apiclient.Role) bool {
	switch {
	case f.RoleID != nil && *f.RoleID != role.ID, f.Privileged && access.Privileges(role) == nil:
		return false
	case f.Permission.Key == "":
		return true
	}
	return slices.ContainsFunc(role.Permissions, func(p apiclient.Permission) bool {
		return p.Key == f.Permission.Key && (f.Permission.Action == "" || access.MayAllow(p, f.Permission.Action))
	})
}

// PicksRole reports whether a role passes the filter, whatever its workspaces.
func (f Filter) PicksRole(role Role) bool {
	found := search.Contains(role.Name, f.Search) || search.Equal(f.Search, strconv.FormatInt(role.ID, 10))
	hasFinding := f.Finding == "" || slices.Contains(role.Findings, f.Finding)
	if f.Finding == AnyFinding {
		hasFinding = len(role.Findings) > 0
	}
	return found && hasFinding && f.allows(role.Role.Role)
}

func (f Filter) picksPerson(p *Person) bool {
	if f.State != "" && p.State != f.State {
		return false
	}
	return search.Contains(p.Name, f.Search) || search.Contains(p.Account, f.Search) || search.Equal(p.ID, f.Search)
}

// SelectRoles returns the roles that pass a filter. With a workspace, each is as that has it.
func (r *Review) SelectRoles(f Filter) (roles []Role) {
	for _, role := range r.Roles {
		if f.WorkspaceID != "" {
			i := slices.IndexFunc(role.Copies, func(c access.Copy) bool { return access.KeyOf(c.Workspace.ID) == access.KeyOf(f.WorkspaceID) })
			if i < 0 {
				continue
			}
			role.Copies, role.Permissions = role.Copies[i:i+1], role.Copies[i].Permissions
		}
		if f.PicksRole(role) {
			roles = append(roles, role)
		}
	}
	return roles
}

// Grant is a role as one workspace, or the organization, has it. Its holders share it.
type Grant struct {
	apiclient.Role
	Scope      access.Scope
	Workspace  apiclient.Workspace // zero in the organization
	Privileged bool
}

// Person is a user and what they hold.
type Person struct {
	ID, Name, Account string
	State             State
	LastLogin         time.Time // zero if there is none, or it is not known
	Grants            []*Grant  // privileged ones first
}

// Tenure tells since when someone has held a role.
func (r *Review) Tenure(userID string, g *Grant) access.Tenure {
	if r.Inventory.Tenure == nil {
		return access.Tenure{}
	}
	return r.Inventory.Tenure(g.Workspace.ID, g.ID, userID)
}

// EachGrant visits the holders of each role in each watched workspace, by role and then by workspace.
func (r *Review) EachGrant(visit func(*Grant, []apiclient.Holder)) {
	for _, view := range r.Views() {
		for _, roleID := range slices.Sorted(maps.Keys(view.Holders)) {
			// A member list can be ahead of the role lists.
			role, _ := view.Role(roleID)
			role.ID = roleID
			list, copies := view.Holders[roleID], copiesByWorkspace(&Role{Role: role})
			for _, id := range list.Workspaces() {
				workspace, watched := r.watched[id]
				if !watched {
					continue
				}
				g := &Grant{Role: role.Role, Scope: view.Scope, Workspace: workspace}
				if c := copies[id]; c != nil {
					g.Permissions = c.Permissions
				}
				g.Privileged = access.Privileges(g.Role) != nil
				visit(g, list.In(id))
			}
		}
	}
}

// People returns who passes a filter, by name, each with the grants that pass it. If the
// filter asks only for a person, the user list and others add those who hold nothing.
func (r *Review) People(f Filter, others map[string]apiclient.User) []*Person {
	users, byID := r.Users, map[string]*Person{}
	personOf := func(id, name string) *Person {
		p, met := byID[id]
		if !met {
			user := users[id]
			p = &Person{id, cmp.Or(name, user.Name, others[id].Name), cmp.Or(user.Account, others[id].Account), r.StateOf(user), user.LastLogin, nil}
			if !f.picksPerson(p) {
				p = nil
			}
			byID[id] = p
		}
		return p
	}
	r.EachGrant(func(g *Grant, holders []apiclient.Holder) {
		if f.WorkspaceID != "" && access.KeyOf(g.Workspace.ID) != access.KeyOf(f.WorkspaceID) || !f.allows(g.Role) {
			return
		}
		for _, holder := range holders {
			if f.UserID != "" && holder.UserID != f.UserID {
				continue
			}
			if p := personOf(holder.UserID, holder.Name); p != nil {
				p.Grants = append(p.Grants, g)
			}
		}
	})
	if f.UserID != "" || f.Search != "" && f == (Filter{Search: f.Search}) {
		for _, known := range []map[string]apiclient.User{users, others} {
			for id := range known {
				if f.UserID == "" || id == f.UserID {
					personOf(id, "")
				}
			}
		}
	}

	people := slices.DeleteFunc(slices.Collect(maps.Values(byID)), func(p *Person) bool { return p == nil })
	slices.SortFunc(people, func(a, b *Person) int { return cmp.Or(strings.Compare(a.Name, b.Name), strings.Compare(a.ID, b.ID)) })
	rank := func(g *Grant) int {
		if g.Privileged {
			return 0
		}
		return 1
	}
	for _, p := range people {
		if slices.ContainsFunc(p.Grants, func(g *Grant) bool { return g.Privileged }) {
			slices.SortStableFunc(p.Grants, func(a, b *Grant) int { return rank(a) - rank(b) })
		}
	}
	return people
}

// KnowsAnyHolders reports whether some member list has been read.
func (r *Review) KnowsAnyHolders() bool {
	return r.Collects(access.Members) && (r.Sources[access.Members].Answers() || len(r.Workspace.Holders)+len(r.Organization.Holders) > 0)
}
