package access

import (
	"cmp"
	"maps"
	"slices"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
)

// Role is one role ID across workspaces. Its permissions are the union.
type Role struct {
	apiclient.Role
	Copies []Copy
}

// Copy is a role as one workspace has it.
type Copy struct {
	Workspace   apiclient.Workspace
	Name        string
	Permissions []apiclient.Permission
	// Uncertain says that it came, went or changed its permissions between the reads on either side of a past date.
	Uncertain bool
}

// Merge groups the workspaces' roles by ID, and sorts them by it.
func Merge(workspaces []Workspace) []Role {
	byID := map[int64]*Role{}
	for i := range workspaces {
		w := &workspaces[i]
		for _, role := range w.Roles {
			merged := byID[role.ID]
			if merged == nil {
				merged = &Role{Role: role}
				byID[role.ID] = merged
			}
			merged.Role = Combine(merged.Role, role)
			merged.Copies = append(merged.Copies, Copy{w.Workspace, role.Name, role.Permissions, w.Uncertain || w.UncertainRoles[role.ID]})
		}
	}
	roles := make([]Role, 0, len(byID))
	for _, id := range slices.Sorted(maps.Keys(byID)) {
		roles = append(roles, *byID[id])
	}
	return roles
}

// Combine returns a role with the most access that either of two copies gives.
func Combine(a, b apiclient.Role) apiclient.Role {
	return apiclient.Role{ID: a.ID, Name: cmp.Or(a.Name, b.Name), System: a.System && b.System, Permissions: Union(a.Permissions, b.Permissions)}
}

// Uncertain reports whether any of its copies is.
func (r Role) Uncertain() bool {
	return slices.ContainsFunc(r.Copies, func(c Copy) bool { return c.Uncertain })
}

// Privileged reports whether the role has Privileges in any workspace.
func (r Role) Privileged() bool { return Privileges(r.Role) != nil }

// Workspaces returns those that have the role.
func (r Role) Workspaces() []apiclient.Workspace {
	workspaces := make([]apiclient.Workspace, len(r.Copies))
	for i, c := range r.Copies {
		workspaces[i] = c.Workspace
	}
	return workspaces
}

// HeldIn counts the workspaces in which the role has a permission.
func (r Role) HeldIn(p apiclient.Permission) (workspaces int) {
	for _, c := range r.Copies {
		if Has(c.Permissions, p) {
			workspaces++
		}
	}
	return workspaces
}
