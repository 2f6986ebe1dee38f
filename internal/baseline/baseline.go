// Package baseline records approved roles, and compares live roles with them.
package baseline

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/collector"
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
	MissingIn map[string][]apiclient.Permission
}

// LiveRole is one role ID across workspaces. Its permissions are the union.
type LiveRole struct {
	apiclient.Role
	Copies []Copy
}

// Copy is a role as one workspace has it.
type Copy struct {
	Workspace   apiclient.Workspace
	Permissions []apiclient.Permission
}

// Merge groups the workspaces' roles by ID, and sorts them by it.
func Merge(workspaces []collector.Workspace) []LiveRole {
	byID := map[int64]LiveRole{}
	for _, w := range workspaces {
		for _, role := range w.Roles {
			merged, seen := byID[role.ID]
			if !seen {
				merged.Role = role
			}
			merged.Name = cmp.Or(merged.Name, role.Name)
			merged.System = merged.System && role.System
			if extra := subtract(role.Permissions, merged.Permissions); len(extra) > 0 {
				merged.Permissions = normalize(append(extra, merged.Permissions...))
			}
			merged.Copies = append(merged.Copies, Copy{apiclient.Workspace{ID: w.ID, Name: w.Name}, role.Permissions})
			byID[role.ID] = merged
		}
	}
	return slices.SortedFunc(maps.Values(byID), func(a, b LiveRole) int { return cmp.Compare(a.ID, b.ID) })
}

// Organization presents the organization as one workspace without an ID, so
// that both scopes take the same path. It is empty if that is not collected.
func Organization(s *collector.Snapshot) []collector.Workspace {
	if s.Organization == nil {
		return nil
	}
	return []collector.Workspace{{RoleList: *s.Organization}}
}

// FromSnapshot approves the roles of s. The caller checks Gaps first.
func FromSnapshot(s *collector.Snapshot) *Baseline {
	return &Baseline{approve(s.Workspaces), approve(Organization(s))}
}

func approve(workspaces []collector.Workspace) []Role {
	var roles []Role
	for _, live := range Merge(workspaces) {
		role := Role{live.Role, map[string][]apiclient.Permission{}}
		for _, c := range live.Copies {
			if missing := subtract(live.Permissions, c.Permissions); len(missing) > 0 {
				role.MissingIn[strings.ToLower(c.Workspace.ID)] = missing
			}
		}
		roles = append(roles, role)
	}
	return roles
}

// subtract returns the permissions of a that are not in b. Both are sorted.
func subtract(a, b []apiclient.Permission) []apiclient.Permission {
	if slices.Equal(a, b) {
		return nil
	}
	var rest []apiclient.Permission
	for _, p := range a {
		if _, found := slices.BinarySearchFunc(b, p, apiclient.Permission.Compare); !found {
			rest = append(rest, p)
		}
	}
	return rest
}

func normalize(permissions []apiclient.Permission) []apiclient.Permission {
	slices.SortFunc(permissions, apiclient.Permission.Compare)
	return slices.Compact(permissions)
}
