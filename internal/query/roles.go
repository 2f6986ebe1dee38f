package query

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/answer"
	"github.com/quickbiexporter/quickbi_exporter/internal/baseline"
)

// Roles returns those that a question finds, each as the question's workspaces have it.
func (v *View) Roles(q Question) (a answer.Roles, err error) {
	s := v.Select(q)
	if bad := s.Check(); bad != nil {
		return a, bad
	}
	hasBaseline := v.data.Baseline != nil && !v.Past()
	if q.Drift && !hasBaseline {
		return a, refuse("drift", "true", "this needs baseline_file, and is only for the present")
	}
	a.Coverage = s.roleCoverage()
	for _, role := range v.examined() {
		if !allowed(q.Roles, role.ID) {
			continue
		}
		if row := s.narrow(role); row.Copies != nil && s.picksRole(row) {
			s.finishRole(&row, role)
			a.Rows = append(a.Rows, row)
		}
	}
	if len(q.States) > 0 {
		v.keepHeld(&a, q)
	}
	if hasBaseline {
		s.addDifferences(&a, v.data.Baseline.Compare(v.inventory))
	}
	return a, nil
}

// narrow leaves a role the copies that the question is about. A team is told only of findings that its own workspaces show.
func (s *Selection) narrow(role *examinedRole) answer.Role {
	row := answer.Role{Role: role.Role, Scope: role.scope, Findings: role.findings}
	if s.keys == nil {
		return row
	}
	row.Copies = keep(role.Copies, s.reachesCopy)
	row.Permissions = nil
	for i, c := range row.Copies {
		if i == 0 {
			row.Permissions = c.Permissions
		}
		row.Permissions = access.Union(row.Permissions, c.Permissions)
	}
	if len(s.Teams) > 0 && row.Copies != nil {
		isElsewhere := map[answer.Finding]bool{
			answer.Inconsistent: !isInconsistent(row.Role),
			answer.FullAccess:   !hasSomewhere(row.Role, s.view.administrator(role.scope)),
			answer.Duplicate:    len(s.twinsOf(role)) < 2,
		}
		row.Findings = keep(role.findings, func(f answer.Finding) bool { return !isElsewhere[f] })
	}
	return row
}

func (s *Selection) reachesCopy(c access.Copy) bool { return s.Reaches(access.KeyOf(c.Workspace.ID)) }

// twinsOf has the role itself too.
func (s *Selection) twinsOf(role *examinedRole) []*examinedRole {
	if len(s.Teams) == 0 {
		return role.alike
	}
	return keep(role.alike, func(twin *examinedRole) bool { return slices.ContainsFunc(twin.Copies, s.reachesCopy) })
}

func (s *Selection) picksRole(role answer.Role) bool {
	hasFinding := anyOf(s.Findings, func(f answer.Finding) bool {
		return f == answer.AnyFinding && len(role.Findings) > 0 || slices.Contains(role.Findings, f)
	})
	isFound := s.finds(strconv.FormatInt(role.ID, 10), role.Name) ||
		slices.ContainsFunc(role.Copies, func(c access.Copy) bool { return c.Name != role.Name && s.finds("", c.Name) })
	return hasFinding && isFound && s.allows(role.Role.Role, role.Privileged())
}

func (s *Selection) finishRole(row *answer.Role, role *examinedRole) {
	v := s.view
	view, hasList := v.inventory.View(role.scope), v.hasMemberList(role)
	holdersIn := func(c access.Copy) *int {
		if holders, known := view.HoldersIn(role.ID, c.Workspace.ID); known && hasList {
			return new(len(holders))
		}
		return nil
	}
	if hasList {
		row.Holders = new(0)
		row.AllHolders = new(countHolders(view.Holders[role.ID]))
	}
	for _, c := range row.Copies {
		row.LastKnown = row.LastKnown || v.isLastKnown(access.KeyOf(c.Workspace.ID))
		if there := holdersIn(c); there == nil || row.Holders == nil {
			row.Holders = nil
		} else {
			*row.Holders += *there
		}
	}
	copies, usual := rarestFirst(row.Role)
	row.Workspaces = answer.Finish(copies, func(c access.Copy) answer.RoleWorkspace {
		key := access.KeyOf(c.Workspace.ID)
		return answer.RoleWorkspace{
			Copy: c, Team: v.TeamOf(key), Holders: holdersIn(c), LastKnown: v.isLastKnown(key),
			Lacks: access.Subtract(usual, c.Permissions), Extra: access.Subtract(c.Permissions, usual),
		}
	})
	if twins := s.twinsOf(role); len(twins) > 1 {
		// The list is shared by what can be thousands of roles, so this one is skipped as it is read.
		self := slices.Index(twins, role)
		row.Twins = answer.Generate(len(twins)-1, func(i int) apiclient.Role {
			if i >= self {
				i++
			}
			return twins[i].Role.Role
		})
	}
	v.advise(role, row)
}

// rarestFirst sorts a role's copies by how few have their permissions. It also returns those that most have.
func rarestFirst(role access.Role) (copies []access.Copy, usual []apiclient.Permission) {
	if !isInconsistent(role) {
		return role.Copies, role.Permissions
	}
	variants, counts := map[string]string{}, map[string]int{}
	for _, c := range role.Copies {
		variants[c.Workspace.ID] = access.Describe(c.Permissions...)
		counts[variants[c.Workspace.ID]]++
	}
	copies = slices.SortedStableFunc(slices.Values(role.Copies), func(a, b access.Copy) int {
		byRarity := counts[variants[a.Workspace.ID]] - counts[variants[b.Workspace.ID]]
		return cmp.Or(byRarity, len(a.Permissions)-len(b.Permissions), strings.Compare(a.Workspace.Name, b.Workspace.Name))
	})
	return copies, copies[len(copies)-1].Permissions
}

// isLastKnown reports whether a workspace's roles are as they were last read, for want of current data.
func (v *View) isLastKnown(key access.WorkspaceKey) bool {
	w := v.watched(key)
	return w == nil || !w.Known
}

func (v *View) keepHeld(a *answer.Roles, q Question) {
	q.Search, q.Roles = nil, nil
	for _, role := range a.Rows {
		q.Roles = append(q.Roles, role.ID)
	}
	if q.Roles == nil {
		return
	}
	a.Holders = v.UnnamedPeople(q)
	a.Add(a.Holders.Coverage)
	a.Unknown = cmp.Or(a.Unknown, a.Holders.Unknown)
	a.Holders.Coverage = a.Coverage
	held := map[scopedRole]bool{}
	for p := range a.Holders.Rows.All {
		for _, g := range p.Grants {
			held[scopedRole{g.Scope, g.ID}] = true
		}
	}
	a.Rows = keep(a.Rows, func(role answer.Role) bool { return held[scopedRole{role.Scope, role.ID}] })
}

func (s *Selection) addDifferences(a *answer.Roles, drift *baseline.Report) {
	differs := map[scopedRole]bool{}
	for _, role := range a.Rows {
		differs[scopedRole{role.Scope, role.ID}] = false
	}
	a.Differences = []access.Difference{}
	a.BaselineGaps = drift.Gaps
	a.InSync = drift.InSync()
	for _, d := range drift.Differences {
		key := scopedRole{d.Scope, d.RoleID}
		_, isPicked := differs[key]
		if d.Change == access.RoleRemoved {
			isPicked = len(s.States) == 0 && s.picksRole(answer.Role{Role: access.Role{Role: apiclient.Role{ID: d.RoleID, Name: d.RoleName}}})
		}
		d.Workspaces = keep(d.Workspaces, func(w apiclient.Workspace) bool { return s.Reaches(access.KeyOf(w.ID)) })
		if isPicked && (s.keys == nil || d.Workspaces != nil) {
			differs[key] = true
			a.Differences = append(a.Differences, d)
		}
	}
	if s.Drift {
		a.Rows = keep(a.Rows, func(role answer.Role) bool { return differs[scopedRole{role.Scope, role.ID}] })
	}
}

func (s *Selection) roleCoverage() answer.Coverage {
	v, sources := s.view, s.roleSources(true)
	// Only "unused" takes the holders, and an organization role's also the user list.
	sources[access.Members] = slices.Contains(s.Findings, answer.Unused) || slices.Contains(s.Findings, answer.AnyFinding)
	sources[access.Users] = sources[access.Members] && v.Collects(access.Users) && s.reachesOrganization()
	c := s.coverWatched(sources, true)
	s.coverUnreadLists(&c, false)
	if sources[access.Members] && v.Past() {
		c.Remark("At a past date, no role is judged to be unused.")
	}
	if !v.KnowsAllRoles() {
		unjudged := access.Say("While a workspace has never been read, duplicate, empty and full-access roles are not looked for.")
		c.Reserve(len(s.Findings) > 0, access.Reservations{Remarks: []access.Phrase{unjudged}})
	}
	if hidden := v.Select(Question{Workspaces: s.Workspaces, Teams: s.Teams, Roles: s.Roles}).HiddenRoles(); hidden != nil {
		c.Notes = append(c.Notes, HiddenRolesNote(hidden))
	}
	if !slices.ContainsFunc(v.inventory.Views(), func(view access.View) bool { return view.Complete || len(view.Roles) > 0 }) {
		c.Unknown = "No data. This does not mean that there are no roles."
	}
	return c
}
