package review

import (
	"cmp"
	"slices"
	"strconv"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/internal/access"
)

// RoleAnswer is roles, and how they differ from the baseline.
type RoleAnswer struct {
	Answer[Role]
	// Differences is nil without a baseline. It also has the roles that only the baseline has.
	Differences []access.Difference
	// Holders has, for a question about states, the people in those states. They are not named.
	Holders []*Person
}

// SelectRoles returns the roles that a question finds, each as the question's workspaces have it.
func (r *Review) SelectRoles(q Question) (RoleAnswer, error) {
	m := r.Match(q)
	if bad := cmp.Or(m.checkOnePlaceEach(), m.Check(), m.checkStates()); bad != nil {
		return RoleAnswer{}, bad
	}
	if q.Drift && r.Drift == nil {
		return RoleAnswer{}, refuse("drift", "true", "this needs baseline_file, and is only for the present")
	}
	answer := RoleAnswer{Answer: Answer[Role]{Coverage: m.roleCoverage()}}
	for _, role := range r.Roles {
		if role, found := m.narrow(role); found && m.picksRole(role) {
			answer.Rows = append(answer.Rows, role)
		}
	}
	if len(q.States) > 0 {
		answer.keepHeld(r, q)
	}
	if r.Drift != nil {
		answer.addDifferences(m)
	}
	return answer, nil
}

// narrow leaves a role the copies that the question is about.
func (m *Matcher) narrow(role Role) (Role, bool) {
	if m.places == nil {
		return role, true
	}
	role.Copies = keep(role.Copies, func(c access.Copy) bool { return m.HasPlace(c.Workspace.ID) })
	role.Permissions = nil
	for i, c := range role.Copies {
		if i == 0 {
			role.Permissions = c.Permissions
		}
		role.Permissions = access.Union(role.Permissions, c.Permissions)
	}
	return role, role.Copies != nil
}

func (m *Matcher) picksRole(role Role) bool {
	hasFinding := anyOf(m.Findings, func(f Finding) bool {
		return f == AnyFinding && len(role.Findings) > 0 || slices.Contains(role.Findings, f)
	})
	return hasFinding && m.allows(role.Role.Role) && m.finds(strconv.FormatInt(role.ID, 10), role.Name)
}

type scopedRole struct {
	scope access.Scope
	id    int64
}

func (a *RoleAnswer) keepHeld(r *Review, q Question) {
	q.Search, q.Roles = nil, nil
	for _, role := range a.Rows {
		q.Roles = append(q.Roles, role.ID)
	}
	if q.Roles == nil {
		return
	}
	people, held := r.UnnamedPeople(q), map[scopedRole]bool{}
	a.Add(people.Coverage)
	a.Holders, a.Unknown = people.Rows, cmp.Or(a.Unknown, people.Unknown)
	for _, p := range people.Rows {
		for _, g := range p.Grants {
			held[scopedRole{g.Scope, g.ID}] = true
		}
	}
	a.Rows = keep(a.Rows, func(role Role) bool { return held[scopedRole{role.Scope, role.ID}] })
}

func (a *RoleAnswer) addDifferences(m *Matcher) {
	differs := map[scopedRole]bool{}
	for _, role := range a.Rows {
		differs[scopedRole{role.Scope, role.ID}] = false
	}
	a.Differences = []access.Difference{}
	for _, d := range m.review.Drift.Differences {
		key := scopedRole{d.Scope, d.RoleID}
		_, isPicked := differs[key]
		if d.Change == access.RoleRemoved {
			isPicked = len(m.States) == 0 && m.picksRole(Role{Role: access.Role{Role: apiclient.Role{ID: d.RoleID, Name: d.RoleName}}})
		}
		d.Workspaces = keep(d.Workspaces, func(w apiclient.Workspace) bool { return m.HasPlace(w.ID) })
		if isPicked && (m.places == nil || d.Workspaces != nil) {
			differs[key] = true
			a.Differences = append(a.Differences, d)
		}
	}
	if m.Drift {
		a.Rows = keep(a.Rows, func(role Role) bool { return differs[scopedRole{role.Scope, role.ID}] })
	}
}

func (m *Matcher) roleCoverage() Coverage {
	r, sources := m.review, m.roleSources(true)
	// Only "unused" takes the holders, and an organization role's also the user list.
	sources[access.Members] = slices.Contains(m.Findings, Unused) || slices.Contains(m.Findings, AnyFinding)
	sources[access.Users] = sources[access.Members] && r.Collects(access.Users) && m.reachesOrganization()
	c := m.coverWatched(sources, true)
	c.add(false, access.Reservations{GoneRoles: m.goneRoles()})
	if sources[access.Members] && r.Past() {
		c.Remark("At a past date, no role is judged to be unused.")
	}
	if !r.Workspace.Complete {
		unjudged := access.Say("While a workspace has never been read, duplicate, empty and full-access roles are not looked for.")
		c.add(len(m.Findings) > 0, access.Reservations{Remarks: []access.Phrase{unjudged}})
	}
	if r.HiddenRoles != nil && m.reachesOrganization() {
		c.Notes = append(c.Notes, r.HiddenRolesNote())
	}
	if !slices.ContainsFunc(r.Views(), func(v access.View) bool { return v.Complete || len(v.Roles) > 0 }) {
		c.Unknown = "No data. This does not mean that there are no roles."
	}
	return c
}

// HasRole reports whether a role list or a member list has a role, then or now.
func (r *Review) HasRole(id int64) bool {
	views := r.Views()
	if r.Live != nil {
		views = append(views, r.Live.Views()...)
	}
	return slices.ContainsFunc(views, func(view access.View) bool {
		_, isListed := view.Role(id)
		_, hasMembers := view.Holders[id]
		return isListed || hasMembers
	})
}

// HoldersOf counts a role's holders once for each of its workspaces. It is nil if that is not known.
func (r *Review) HoldersOf(role Role) *int {
	count, known := 0, r.KnowsHolders(role)
	for _, c := range role.Copies {
		holders, knownThere := r.View(role.Scope).HoldersIn(role.ID, c.Workspace.ID)
		count += len(holders)
		known = known && knownThere
	}
	if !known {
		return nil
	}
	return &count
}

// KnownPermissions has each key, and under it edit and the other actions that some role has.
func (r *Review) KnownPermissions() (known []apiclient.Permission) {
	var held []apiclient.Permission
	for _, entry := range access.WorkspaceKeys() {
		held = append(held, apiclient.Permission{Key: entry.Key, Action: "edit"})
	}
	held = access.Normalize(held)
	for _, role := range r.Roles {
		held = access.Union(held, role.Permissions)
	}
	keys := slices.Clone(held)
	for _, entry := range access.OrganizationKeys() {
		keys = append(keys, apiclient.Permission{Key: entry.Key})
	}
	for _, key := range Columns(access.WorkspaceScope, keys) {
		known = append(known, apiclient.Permission{Key: key.Key})
		known = append(known, keep(held, func(p apiclient.Permission) bool { return p.Key == key.Key && p.Action != "" })...)
	}
	return known
}

// Columns returns the scope's documented permission keys, and then under their
// API names any others that are held.
func Columns(scope access.Scope, held []apiclient.Permission) []access.Resource {
	columns := access.WorkspaceKeys()
	if scope == access.OrganizationScope {
		columns = access.OrganizationKeys()
	}
	for _, p := range held {
		if !slices.ContainsFunc(columns, func(c access.Resource) bool { return c.Key == p.Key }) {
			columns = append(columns, access.Resource{Key: p.Key, Name: p.Key})
		}
	}
	return columns
}
