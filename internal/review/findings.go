// Package review says what could be cleaned up, and answers questions about roles, people and workspaces.
package review

import (
	"cmp"
	"hash/maphash"
	"slices"
	"strconv"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/gauge"
)

// Finding is a reason to look at a custom role.
type Finding string

// The findings.
const (
	Unused       Finding = "unused"
	Duplicate    Finding = "duplicate"
	Empty        Finding = "empty"
	FullAccess   Finding = "full_access"
	Inconsistent Finding = "inconsistent"

	// AnyFinding is only for a Filter.
	AnyFinding Finding = "any"
)

// Findings lists them all.
func Findings() []Finding { return []Finding{Unused, Duplicate, Empty, FullAccess, Inconsistent} }

// Meaning says what a finding is. What to do is the role's Advice.
func (f Finding) Meaning() string {
	return map[Finding]string{
		Unused:       "Nobody is listed as holding it. A grant through a user group may not be listed.",
		Duplicate:    "Another role has exactly its permissions.",
		Empty:        "It has no permissions.",
		FullAccess:   "It has every permission that the administrator has.",
		Inconsistent: "Its permissions differ between workspaces.",
	}[f]
}

// Role is a role and what there is to say about it.
type Role struct {
	access.Role
	Scope    access.Scope
	Findings []Finding
	// Alike has the IDs of the scope's roles with these permissions, this one
	// too. It is nil for a role without a twin.
	Alike []int64
}

// Twins returns the IDs of up to limit other roles with the same permissions.
func (r Role) Twins(limit int) []int64 {
	others := slices.DeleteFunc(slices.Clone(r.Alike[:min(len(r.Alike), limit+1)]), func(id int64) bool { return id == r.ID })
	return others[:min(len(others), limit)]
}

// Review is an inventory, examined. It is not safe for concurrent use.
type Review struct {
	*access.Inventory
	Roles []Role // those of workspaces first, each scope by ID
	// HiddenRoles are organization roles that users hold and the role list lacks.
	HiddenRoles []int64

	Time         time.Time
	DormantAfter time.Duration

	watched map[access.WorkspaceKey]apiclient.Workspace
	// substitutes has, once Advice has needed it, the twin that can replace a role.
	substitutes map[*Role]*Role
}

// New examines an inventory, of the present or a past date. Missing or doubtful data gives no finding.
func New(i *access.Inventory, dormantAfter time.Duration, now time.Time) *Review {
	r := &Review{Inventory: i, Time: cmp.Or(i.At, now), DormantAfter: dormantAfter, watched: watchedWorkspaces(i)}
	held, allKnown := organizationRolesHeld(i)
	for _, view := range i.Views() {
		r.examine(view, held, allKnown)
	}
	if i.Itself != nil && i.Itself.Known {
		for id := range held {
			if _, listed := i.Organization.Role(id); !listed {
				r.HiddenRoles = append(r.HiddenRoles, id)
			}
		}
		slices.Sort(r.HiddenRoles)
	}
	return r
}

// organizationRolesHeld is what the user list says of them, and whether that is all that it would say.
func organizationRolesHeld(i *access.Inventory) (held map[int64]bool, allKnown bool) {
	held = map[int64]bool{}
	if !i.Collects(access.Users) {
		return held, true
	}
	allKnown = i.Users != nil && !i.Doubted(access.NoUsers)
	for _, user := range i.Users {
		allKnown = allKnown && !slices.Contains(user.Unreadable, "Roles")
		for _, id := range user.Roles {
			held[id] = true
		}
	}
	return held, allKnown
}

func (r *Review) examine(view access.View, heldByUserList map[int64]bool, userListKnown bool) {
	permissionsKnown := !r.Doubted(access.PermissionsDoubt(view.Scope))
	// The history has no holders of workspaces that were not watched.
	holdersKnown := !r.Doubted(access.HoldersDoubt(view.Scope)) && r.At.IsZero()
	holdersKnown = holdersKnown && !slices.ContainsFunc(r.Gaps, func(gap access.Gap) bool {
		return gap.Cause == access.TooNew || gap.Source == access.Members && gap.Cause == access.Unsettled
	})
	complete := view.Complete && permissionsKnown && !r.Doubted(access.NoRoles)
	administratorID := int64(access.WorkspaceAdministrator)
	if view.Scope == access.OrganizationScope {
		administratorID = access.OrganizationAdministrator
	}
	administrator, _ := view.Role(administratorID)
	var key []byte
	keys, alike := make([]string, len(view.Roles)), map[string][]int64{}
	for i, role := range view.Roles {
		if i > 0 && slices.Equal(role.Permissions, view.Roles[i-1].Permissions) {
			keys[i] = keys[i-1]
		} else {
			key = key[:0]
			for _, p := range role.Permissions {
				key = append(append(append(append(key, p.Key...), 0), p.Action...), 0)
			}
			keys[i] = string(key)
		}
		alike[keys[i]] = append(alike[keys[i]], role.ID)
	}

	r.Roles = slices.Grow(r.Roles, len(view.Roles))
	for i, live := range view.Roles {
		role := Role{Role: live, Scope: view.Scope}
		// A workspace without data could have the role with other permissions.
		if ids := alike[keys[i]]; complete && len(ids) > 1 && len(live.Permissions) > 0 {
			role.Alike = ids
		}
		// A role's list covers every workspace, watched and answering or not.
		list, listed := view.Holders[live.ID]
		unused := listed && len(list.ByWorkspace) == 0
		if view.Scope == access.OrganizationScope {
			heldByNoUser := userListKnown && !heldByUserList[live.ID]
			unused = listed && len(list.ByWorkspace[""]) == 0 && heldByNoUser
		}
		applies := map[Finding]bool{
			Unused:     unused && holdersKnown,
			Duplicate:  role.Alike != nil,
			Empty:      complete && len(live.Permissions) == 0,
			FullAccess: complete && len(administrator.Permissions) > 0 && access.Subtract(administrator.Permissions, live.Permissions) == nil,
			Inconsistent: permissionsKnown && slices.ContainsFunc(live.Copies, func(c access.Copy) bool {
				return len(c.Permissions) < len(live.Permissions)
			}),
		}
		role.Findings = slices.DeleteFunc(Findings(), func(f Finding) bool { return live.System || !applies[f] })
		r.Roles = append(r.Roles, role)
	}
}

// Metrics returns the findings, and the holders who should not be.
func (r *Review) Metrics(seed maphash.Seed) []gauge.Partitioned {
	kept := func(name, help string, labels ...string) gauge.Kept {
		return gauge.Kept{Seed: seed, Def: gauge.Def{Name: name, Help: help, Labels: append([]string{"scope", "role_id", "role_type"}, labels...)}}
	}
	finding := kept("quickbi_role_finding", "A reason to clean up a custom role. For unused, a grant through a user group may not be listed.", "finding")
	dormant := kept("quickbi_role_dormant_members", "Distinct holders of the role who have not logged in lately.")
	inactive := kept("quickbi_role_inactive_members", "Distinct holders of the role who are deactivated.")
	for _, role := range r.Roles {
		scope, id := string(role.Scope), strconv.FormatInt(role.ID, 10)
		for _, f := range role.Findings {
			finding.Add(1, scope, id, role.Type(), string(f))
		}
		if states := r.States(role); states != nil {
			dormant.Add(float64(states[Dormant]), scope, id, role.Type())
			inactive.Add(float64(states[Inactive]), scope, id, role.Type())
		}
	}
	return []gauge.Partitioned{finding.Partitioned(), dormant.Partitioned(), inactive.Partitioned()}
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
