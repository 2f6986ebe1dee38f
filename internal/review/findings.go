// Package review says what could be cleaned up, and writes the access review.
package review

import (
	"hash/maphash"
	"slices"
	"strconv"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/collector"
	"github.com/quickbiexporter/quickbi_exporter/internal/gauge"
	"github.com/quickbiexporter/quickbi_exporter/internal/inventory"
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
)

// Findings lists them all.
func Findings() []Finding { return []Finding{Unused, Duplicate, Empty, FullAccess, Inconsistent} }

// Advice says what a finding means and what to do.
func (f Finding) Advice() string {
	return map[Finding]string{
		Unused:       "Nobody is listed as holding it. A grant through a user group may not be listed, so check the groups before you delete it.",
		Duplicate:    "Another role has exactly its permissions. Move its holders there, and delete it.",
		Empty:        "It has no permissions. Finish it or delete it.",
		FullAccess:   "It has all that the administrator has. Take away what its holders do not need.",
		Inconsistent: "Its permissions differ between workspaces. Make them the same, or split the role.",
	}[f]
}

// Role is a role and what there is to say about it.
type Role struct {
	inventory.Role
	Scope    inventory.Scope
	Findings []Finding
	// Alike has the IDs of the scope's roles with these permissions, this one
	// too. It is nil for a role without a twin.
	Alike []int64
	// States counts its distinct holders. It is nil if that is not known.
	States map[State]int
}

// Twins returns the IDs of up to limit other roles with the same permissions.
func (r Role) Twins(limit int) []int64 {
	others := slices.DeleteFunc(slices.Clone(r.Alike[:min(len(r.Alike), limit+1)]), func(id int64) bool { return id == r.ID })
	return others[:min(len(others), limit)]
}

// Review is an inventory, examined.
type Review struct {
	*inventory.Inventory
	Roles []Role // those of workspaces first, each scope by ID
	// HiddenRoles are organization roles that users hold and the role list lacks.
	HiddenRoles []int64

	Time         time.Time
	DormantAfter time.Duration

	watched map[string]apiclient.Workspace
}

// New examines an inventory. Missing data gives no finding.
func New(i *inventory.Inventory, dormantAfter time.Duration, now time.Time) *Review {
	r := &Review{Inventory: i, Time: now, DormantAfter: dormantAfter, watched: watchedPlaces(i.Snapshot)}
	held := organizationRolesHeld(i.Snapshot)
	for _, view := range i.Views() {
		r.examine(view, held)
	}
	if s := i.Snapshot; s.Organization != nil && s.Organization.Known {
		for id := range held {
			if _, listed := i.Organization.Role(id); !listed {
				r.HiddenRoles = append(r.HiddenRoles, id)
			}
		}
		slices.Sort(r.HiddenRoles)
	}
	return r
}

// organizationRolesHeld is what the user list says of them.
func organizationRolesHeld(s *collector.Snapshot) map[int64]bool {
	held := map[int64]bool{}
	if s.Users != nil {
		for _, user := range s.Users.ByID {
			for _, id := range user.Roles {
				held[id] = true
			}
		}
	}
	return held
}

func (r *Review) examine(view inventory.View, heldByUserList map[int64]bool) {
	administratorID, users := int64(inventory.WorkspaceAdministrator), r.Snapshot.Users
	if view.Scope == inventory.OrganizationScope {
		administratorID = inventory.OrganizationAdministrator
	}
	administrator, _ := view.Role(administratorID)
	keys, alike := make([]string, len(view.Roles)), map[string][]int64{}
	for i, role := range view.Roles {
		var key []byte
		for _, p := range role.Permissions {
			key = append(append(append(append(key, p.Key...), 0), p.Action...), 0)
		}
		keys[i] = string(key)
		alike[keys[i]] = append(alike[keys[i]], role.ID)
	}

	for i, live := range view.Roles {
		role := Role{Role: live, Scope: view.Scope, States: r.countStates(view, live.ID)}
		// A workspace without data could have the role with other permissions.
		if ids := alike[keys[i]]; view.Complete && len(ids) > 1 && len(live.Permissions) > 0 {
			role.Alike = ids
		}
		// A role's list covers every workspace, watched and answering or not.
		list, listed := view.Holders[live.ID]
		unused := listed && len(list.ByWorkspace) == 0
		if view.Scope == inventory.OrganizationScope {
			unused = listed && len(list.ByWorkspace[""]) == 0 && !heldByUserList[live.ID] && (users == nil || users.ByID != nil)
		}
		applies := map[Finding]bool{
			Unused:     unused,
			Duplicate:  role.Alike != nil,
			Empty:      view.Complete && len(live.Permissions) == 0,
			FullAccess: view.Complete && len(administrator.Permissions) > 0 && inventory.Subtract(administrator.Permissions, live.Permissions) == nil,
			Inconsistent: slices.ContainsFunc(live.Copies, func(c inventory.Copy) bool {
				return len(c.Permissions) < len(live.Permissions)
			}),
		}
		role.Findings = slices.DeleteFunc(Findings(), func(f Finding) bool { return live.System || !applies[f] })
		r.Roles = append(r.Roles, role)
	}
}

// Metrics returns the findings, and the holders who should not be.
func (r *Review) Metrics(seed maphash.Seed) []gauge.Parted {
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
		if role.States != nil {
			dormant.Add(float64(role.States[Dormant]), scope, id, role.Type())
			inactive.Add(float64(role.States[Inactive]), scope, id, role.Type())
		}
	}
	return []gauge.Parted{finding.Parted(), dormant.Parted(), inactive.Parted()}
}
