package query

import (
	"crypto/sha256"
	"hash/maphash"
	"io"
	"slices"
	"strconv"
	"sync"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/answer"
	"github.com/quickbiexporter/quickbi_exporter/internal/gauge"
)

// examinedRole is a role in all its workspaces, and what was found of it.
type examinedRole struct {
	access.Role
	scope    access.Scope
	findings []answer.Finding
	// alike has the roles with the same permissions, this one too. It is nil for a role without a twin.
	alike []*examinedRole
}

func (r *examinedRole) has(f answer.Finding) bool { return slices.Contains(r.findings, f) }

// findings is all roles, examined. Missing or doubtful data gives no finding.
type findings struct {
	roles []*examinedRole // those of workspaces first, each scope by ID
	// substitutes has, once advice has needed it, the twin that can replace a role.
	substitutes map[*examinedRole]*examinedRole
}

func (v *View) examined() []*examinedRole {
	if v.findings == nil {
		v.findings = &findings{}
		for _, view := range v.inventory.Views() {
			v.findings.roles = append(v.findings.roles, v.examine(view)...)
		}
	}
	return v.findings.roles
}

func (v *View) examine(view access.View) []*examinedRole {
	i := v.inventory
	permissionsKnown := !i.Doubted(access.PermissionsDoubt(view.Scope))
	// A workspace without data could have a role with other permissions.
	complete := view.Complete && permissionsKnown && !i.Doubted(access.RolesDoubt(view.Scope))
	administrator := v.administrator(view.Scope)
	heldByUsers := sync.OnceValues(v.organizationRolesHeld)

	roles := make([]*examinedRole, len(view.Roles))
	for n, role := range view.Roles {
		roles[n] = &examinedRole{Role: role, scope: view.Scope}
	}
	if complete {
		groupAlike(roles)
	}
	for _, role := range roles {
		if role.System {
			continue
		}
		// A role's list covers every workspace, watched and answering or not.
		list := view.Holders[role.ID]
		isUnused := v.knowsAllHolders(role) && countHolders(list) == 0
		if isUnused && view.Scope == access.OrganizationScope {
			held, allKnown := heldByUsers()
			isUnused = allKnown && !held[role.ID]
		}
		applies := map[answer.Finding]bool{
			answer.Unused:       isUnused,
			answer.Duplicate:    role.alike != nil,
			answer.Empty:        complete && len(role.Permissions) == 0 && !v.isHeldUnwatched(list),
			answer.FullAccess:   complete && hasSomewhere(role.Role, administrator),
			answer.Inconsistent: permissionsKnown && isInconsistent(role.Role),
		}
		role.findings = keep(answer.Findings(), func(f answer.Finding) bool { return applies[f] })
	}
	return roles
}

// administrator returns the permissions of a scope's administrator.
func (v *View) administrator(scope access.Scope) []apiclient.Permission {
	id := int64(access.WorkspaceAdministrator)
	if scope == access.OrganizationScope {
		id = access.OrganizationAdministrator
	}
	role, _ := v.inventory.View(scope).Role(id)
	return role.Permissions
}

// knowsAllHolders reports whether a role's holders of this moment are known, in every workspace.
func (v *View) knowsAllHolders(role *examinedRole) bool {
	i := v.inventory
	isTrusted := i.View(role.scope).Holders[role.ID].Current && !i.Doubted(access.HoldersDoubt(role.scope))
	mayBeTooOld := slices.ContainsFunc(i.Gaps, func(gap access.Gap) bool { return gap.Cause == access.TooNew })
	// The history has no holders of workspaces that were not watched.
	return isTrusted && !mayBeTooOld && !v.Past()
}

// hasMemberList reports whether a role's member list has been read. An empty one proves nothing while the lists cannot be true.
func (v *View) hasMemberList(role *examinedRole) bool {
	list, listed := v.inventory.View(role.scope).Holders[role.ID]
	return listed && (!v.inventory.Doubted(access.HoldersDoubt(role.scope)) || countHolders(list) > 0)
}

func countHolders(list access.HolderList) (count int) {
	for _, holders := range list.ByWorkspace {
		count += len(holders)
	}
	return count
}

// organizationRolesHeld is what the user list says of them, and whether that is all that it would say.
func (v *View) organizationRolesHeld() (held map[int64]bool, allKnown bool) {
	held = map[int64]bool{}
	allKnown = !v.Collects(access.Users) || v.KnowsStates()
	for _, user := range v.inventory.Users {
		allKnown = allKnown && !slices.Contains(user.Unreadable, "Roles")
		for _, id := range user.Roles {
			held[id] = true
		}
	}
	return held, allKnown
}

func isInconsistent(role access.Role) bool {
	return slices.ContainsFunc(role.Copies, func(c access.Copy) bool { return len(c.Permissions) < len(role.Permissions) })
}

// groupAlike finds the twins. A role that differs between workspaces is like only those that differ in the same way.
func groupAlike(roles []*examinedRole) {
	byKey := map[string][]*examinedRole{}
	var last []apiclient.Permission
	var lastKey string
	for _, role := range roles {
		if !slices.Equal(role.Permissions, last) { // Neighbours mostly have the same.
			last, lastKey = role.Permissions, access.Describe(role.Permissions...)
		}
		key := lastKey
		if isInconsistent(role.Role) {
			key += digestOfCopies(role.Role)
		}
		byKey[key] = append(byKey[key], role)
	}
	for key, twins := range byKey {
		for _, role := range twins {
			if key != "" && len(twins) > 1 {
				role.alike = twins
			}
		}
	}
}

func digestOfCopies(role access.Role) string {
	digest := sha256.New()
	for _, c := range role.Copies {
		_, _ = io.WriteString(digest, c.Workspace.ID+"\n"+access.Describe(c.Permissions...)+"\n") // A hash takes all.
	}
	return string(digest.Sum(nil))
}

// hasSomewhere reports whether one workspace gives a role all of some permissions, of which there must be some.
func hasSomewhere(role access.Role, permissions []apiclient.Permission) bool {
	hasAll := func(held []apiclient.Permission) bool {
		return len(held) >= len(permissions) && access.Subtract(permissions, held) == nil
	}
	return len(permissions) > 0 && hasAll(role.Permissions) && slices.ContainsFunc(role.Copies, func(c access.Copy) bool { return hasAll(c.Permissions) })
}

// isHeldUnwatched reports whether a role has holders where its permissions are not read.
func (v *View) isHeldUnwatched(list access.HolderList) bool {
	for id := range list.ByWorkspace {
		if id != "" && v.watched(access.WorkspaceKey(id)) == nil {
			return true
		}
	}
	return false
}

// Metrics returns the findings, and the holders who should not be.
func (v *View) Metrics(seed maphash.Seed) []gauge.Partitioned {
	kept := func(name, help string, labels ...string) gauge.Kept {
		return gauge.Kept{Seed: seed, Def: gauge.Def{Name: name, Help: help, Labels: append([]string{"scope", "role_id", "role_type"}, labels...)}}
	}
	finding := kept("quickbi_role_finding", "A reason to clean up a custom role. For unused, a grant through a user group may not be listed.", "finding")
	dormant := kept("quickbi_role_dormant_members", "Distinct holders of the role who have not logged in lately.")
	inactive := kept("quickbi_role_inactive_members", "Distinct holders of the role who are deactivated.")
	idle := sync.OnceValue(v.countIdleHolders)
	for _, role := range v.examined() {
		scope, id := string(role.scope), strconv.FormatInt(role.ID, 10)
		for _, f := range role.findings {
			finding.Add(1, scope, id, role.Type(), string(f))
		}
		if v.KnowsStates() && v.hasMemberList(role) {
			dormant.Add(float64(idle()[idleKey{scopedRole{role.scope, role.ID}, answer.Dormant}]), scope, id, role.Type())
			inactive.Add(float64(idle()[idleKey{scopedRole{role.scope, role.ID}, answer.Inactive}]), scope, id, role.Type())
		}
	}
	return []gauge.Partitioned{finding.Partitioned(), dormant.Partitioned(), inactive.Partitioned()}
}

type scopedRole struct {
	scope access.Scope
	id    int64
}

type idleKey struct {
	role  scopedRole
	state answer.State
}

// countIdleHolders counts each role's distinct dormant and inactive holders, in the watched workspaces.
func (v *View) countIdleHolders() map[idleKey]int {
	g, counts := v.index.grants(), map[idleKey]int{}
	for person, user := range g.people {
		state := v.stateOf(user.ID)
		if state != answer.Dormant && state != answer.Inactive {
			continue
		}
		var last scopedRole
		for _, id := range g.of(int32(person)) {
			if role := g.roleOf(id); !role.Unwatched && last != (scopedRole{role.Scope, role.ID}) {
				last = scopedRole{role.Scope, role.ID}
				counts[idleKey{last, state}]++
			}
		}
	}
	return counts
}
