// Package baseline records approved roles, and compares live roles with them.
package baseline

import (
	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/collector"
	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/polled"
)

// Baseline is the approved roles, sorted by ID.
type Baseline struct {
	WorkspaceRoles    []Role
	OrganizationRoles []Role
}

// Role is an approved role.
type Role struct {
	apiclient.Role
	// MissingIn has the permissions that the role lacks in single workspaces,
	// by workspace ID in lower case. Without it, a role that differs between
	// workspaces could never be in sync.
	MissingIn map[access.WorkspaceKey][]apiclient.Permission
}

// FromSnapshot approves the roles of s. The caller checks Gaps first.
func FromSnapshot(s *collector.Snapshot) *Baseline {
	live := polled.Inventory(s)
	return &Baseline{approve(live.Workspace), approve(live.Organization)}
}

func approve(view access.View) []Role {
	var roles []Role
	for _, live := range view.Roles {
		role := Role{live.Role, map[access.WorkspaceKey][]apiclient.Permission{}}
		for _, c := range live.Copies {
			if missing := access.Subtract(live.Permissions, c.Permissions); len(missing) > 0 {
				role.MissingIn[access.KeyOf(c.Workspace.ID)] = missing
			}
		}
		roles = append(roles, role)
	}
	return roles
}

// asInventory gives each role a copy for each of its exceptions.
func asInventory(approved []Role) []access.Role {
	roles := make([]access.Role, len(approved))
	for i, role := range approved {
		roles[i].Role = role.Role
		for id, missing := range role.MissingIn {
			roles[i].Copies = append(roles[i].Copies,
				access.Copy{Workspace: apiclient.Workspace{ID: string(id)}, Permissions: access.Subtract(role.Permissions, missing)})
		}
	}
	return roles
}
