package access

import (
	"slices"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
)

// The IDs of the administrator presets.
const (
	WorkspaceAdministrator    = 25
	OrganizationAdministrator = 111111111
	permissionAdministrator   = 111111112
)

// presets lists the roles of a scope that Quick BI itself defines.
func presets(scope Scope) []apiclient.Role {
	if scope == OrganizationScope {
		return []apiclient.Role{
			{ID: OrganizationAdministrator, Name: "Organization administrator", System: true},
			{ID: permissionAdministrator, Name: "Permission administrator", System: true},
			{ID: 111111113, Name: "User", System: true},
		}
	}
	return []apiclient.Role{
		{ID: WorkspaceAdministrator, Name: "Workspace administrator", System: true},
		{ID: 26, Name: "Workspace developer", System: true},
		{ID: 27, Name: "Workspace analyst", System: true},
		{ID: 30, Name: "Workspace viewer", System: true},
	}
}

// IsAdministrator reports whether a role is an administrator preset.
func IsAdministrator(roleID int64) bool {
	return roleID == WorkspaceAdministrator || roleID == OrganizationAdministrator || roleID == permissionAdministrator
}

// HasPreset reports whether a role list has any preset.
func HasPreset(roles []apiclient.Role) bool {
	return slices.ContainsFunc(roles, func(role apiclient.Role) bool { return role.System })
}

// ImpliedRoles returns the presets that people may hold whether or not a role list names them:
// the administrators, and all the others if it names no preset, as the API may list custom roles alone.
func ImpliedRoles(scope Scope, listed []apiclient.Role) (ids []int64) {
	listsPresets := HasPreset(listed)
	for _, preset := range presets(scope) {
		if IsAdministrator(preset.ID) || !listsPresets {
			ids = append(ids, preset.ID)
		}
	}
	return ids
}

// UnlistedRole returns what its ID tells of a role that no role list has. Its permissions are not known.
func UnlistedRole(scope Scope, id int64) apiclient.Role {
	for _, preset := range presets(scope) {
		if preset.ID == id {
			return preset
		}
	}
	return apiclient.Role{ID: id}
}
