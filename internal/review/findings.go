// Package review says what could be cleaned up, and answers questions about roles, people and workspaces.
package review

import (
	"cmp"
	"crypto/sha256"
	"hash/maphash"
	"io"
	"slices"
	"strconv"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/baseline"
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

	// AnyFinding is only for a Question.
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
	Data
	Drift *baseline.Report // nil without a baseline, and at a past date
	// ChangesThatDay counts, if a day was asked about, its changes that bear on the question.
	ChangesThatDay int

	Roles []Role // those of workspaces first, each scope by ID
	// HiddenRoles are organization roles that users hold and the role list lacks.
	HiddenRoles []int64

	Time time.Time

	watched map[access.WorkspaceKey]*access.Workspace
	// These are worked out when they are first needed.
	knownPlaces    *places
	knownUnwatched []access.Named
	holderIndex    *index
	// substitutes has, once Advice has needed it, the twin that can replace a role.
	substitutes map[*Role]*Role
}

// New examines an inventory, of the present or a past date. Missing or doubtful data gives no finding.
func New(i *access.Inventory, dormantAfter time.Duration, now time.Time) *Review {
	r := &Review{Inventory: i, Time: cmp.Or(i.At, now), Data: Data{DormantAfter: dormantAfter}, watched: make(map[access.WorkspaceKey]*access.Workspace, len(i.Workspaces))}
	for n := range i.Workspaces {
		r.watched[access.KeyOf(i.Workspaces[n].ID)] = &i.Workspaces[n]
	}
	held, allKnown := organizationRolesHeld(i)
	for _, view := range i.Views() {
		r.examine(view, held, allKnown)
	}
	if i.OrganizationRoles != nil && i.OrganizationRoles.Known {
		for id := range held {
			if _, listed := i.Organization.Role(id); !listed {
				r.HiddenRoles = append(r.HiddenRoles, id)
			}
		}
		slices.Sort(r.HiddenRoles)
	}
	return r
}

// Past reports whether the review is of a past date.
func (r *Review) Past() bool { return !r.At.IsZero() }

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
	complete := view.Complete && permissionsKnown && !r.Doubted(access.RolesDoubt(view.Scope))
	administratorID := int64(access.WorkspaceAdministrator)
	if view.Scope == access.OrganizationScope {
		administratorID = access.OrganizationAdministrator
	}
	administrator, _ := view.Role(administratorID)
	keys, alike := groupAlike(view.Roles)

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
			Empty:      complete && len(live.Permissions) == 0 && !r.isHeldUnwatched(list),
			FullAccess: complete && len(administrator.Permissions) > 0 && hasSomewhere(live, administrator.Permissions),
			Inconsistent: permissionsKnown && slices.ContainsFunc(live.Copies, func(c access.Copy) bool {
				return len(c.Permissions) < len(live.Permissions)
			}),
		}
		role.Findings = slices.DeleteFunc(Findings(), func(f Finding) bool { return live.System || !applies[f] })
		r.Roles = append(r.Roles, role)
	}
}

// groupAlike gives each role a key for its permissions, and returns the roles with each key. A role
// that has all of its permissions in no one workspace is like only those that are split in the same way.
func groupAlike(roles []access.Role) (keys []string, alike map[string][]int64) {
	keys, alike = make([]string, len(roles)), map[string][]int64{}
	var last []apiclient.Permission
	var lastKey string
	for i, role := range roles {
		if !slices.Equal(role.Permissions, last) { // Neighbours mostly have the same.
			last, lastKey = role.Permissions, access.Describe(role.Permissions...)
		}
		keys[i] = lastKey
		if !hasSomewhere(role, role.Permissions) {
			keys[i] += digestOfCopies(role)
		}
		alike[keys[i]] = append(alike[keys[i]], role.ID)
	}
	return keys, alike
}

func digestOfCopies(role access.Role) string {
	digest := sha256.New()
	for _, c := range role.Copies {
		_, _ = io.WriteString(digest, c.Workspace.ID+"\n"+access.Describe(c.Permissions...)+"\n") // A hash takes all.
	}
	return string(digest.Sum(nil))
}

// hasSomewhere reports whether one workspace gives a role all of some permissions.
func hasSomewhere(role access.Role, permissions []apiclient.Permission) bool {
	hasAll := func(held []apiclient.Permission) bool {
		return len(held) >= len(permissions) && !slices.ContainsFunc(permissions, func(p apiclient.Permission) bool { return !access.Has(held, p) })
	}
	return hasAll(role.Permissions) && slices.ContainsFunc(role.Copies, func(c access.Copy) bool { return hasAll(c.Permissions) })
}

// isHeldUnwatched reports whether a role has holders where its permissions are not read.
func (r *Review) isHeldUnwatched(list access.HolderList) bool {
	for id := range list.ByWorkspace {
		if id != "" && !r.IsWatched(id) {
			return true
		}
	}
	return false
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
