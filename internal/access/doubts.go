package access

import (
	"slices"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
)

// Doubt is a state that Quick BI cannot be in, so the replies that show it are
// being misread or are incomplete. What they lack proves nothing.
type Doubt string

// The doubts.
const (
	NoWorkspacePermissions      Doubt = "no_workspace_permissions"
	NoOrganizationPermissions   Doubt = "no_organization_permissions"
	NoWorkspaceAdministrator    Doubt = "no_workspace_administrator"
	NoOrganizationAdministrator Doubt = "no_organization_administrator"
	NoUsers                     Doubt = "no_users"
	NoPublicFlags               Doubt = "no_public_flags"
	NoWorks                     Doubt = "no_works"
	NoRoles                     Doubt = "no_roles"
	NoOrganizationRoles         Doubt = "no_organization_roles"
	NoPresets                   Doubt = "no_presets"
)

// AllDoubts lists them.
func AllDoubts() []Doubt {
	return []Doubt{
		NoWorkspacePermissions, NoOrganizationPermissions, NoWorkspaceAdministrator, NoOrganizationAdministrator,
		NoUsers, NoPublicFlags, NoWorks, NoRoles, NoOrganizationRoles, NoPresets,
	}
}

// DoubtAdvice says what to do about any doubt.
const DoubtAdvice = `No finding or removal is taken from these replies. Compare with the Quick BI console, and report it with the output of "quickbi_exporter verify --share".`

// Explanation says what looks wrong.
func (d Doubt) Explanation() string {
	return map[Doubt]string{
		NoWorkspacePermissions:      "No role of a workspace has any permission, not even the administrator. The API may send permissions under another name.",
		NoOrganizationPermissions:   "No organization role has any permission, not even the presets. The API may send permissions under another name.",
		NoWorkspaceAdministrator:    "No workspace has an administrator, although every owner is one. The member lists are incomplete.",
		NoOrganizationAdministrator: "The organization has no administrator. The member lists are incomplete.",
		NoUsers:                     "The user list is empty, although the caller is a user.",
		NoPublicFlags:               "The list of works does not say which are public.",
		NoWorks:                     "The list of works is empty, although an organization that is in use has some.",
		NoRoles:                     "No workspace has any role, not even the presets.",
		NoOrganizationRoles:         "The list of organization roles has lost even its presets, which cannot be deleted.",
		NoPresets:                   "The role list of a workspace has lost even its presets, which cannot be deleted.",
	}[d]
}

// Source returns the source whose replies cannot be true.
func (d Doubt) Source() Source {
	for _, spec := range Sources() {
		if slices.Contains(spec.Doubts, d) {
			return spec.Source
		}
	}
	return WorkspaceRoles
}

// IsOfPermissions tells the doubts about role lists from those about people.
func (d Doubt) IsOfPermissions() bool {
	return slices.Contains([]Doubt{NoWorkspacePermissions, NoOrganizationPermissions, NoRoles, NoOrganizationRoles, NoPresets}, d)
}

// RolesDoubt is the doubt about a scope's empty role lists.
func RolesDoubt(scope Scope) Doubt {
	if scope == OrganizationScope {
		return NoOrganizationRoles
	}
	return NoRoles
}

// PermissionsDoubt is the doubt about a scope's permissions.
func PermissionsDoubt(scope Scope) Doubt {
	if scope == OrganizationScope {
		return NoOrganizationPermissions
	}
	return NoWorkspacePermissions
}

// HoldersDoubt is the doubt about a scope's member lists.
func HoldersDoubt(scope Scope) Doubt {
	if scope == OrganizationScope {
		return NoOrganizationAdministrator
	}
	return NoWorkspaceAdministrator
}

// LacksPermissions reports whether a list has no permission at all, though it has
// presets that must have some: the workspace administrator, or several others.
func LacksPermissions(roles []apiclient.Role) bool {
	presets, administrator := 0, false
	for _, role := range roles {
		if len(role.Permissions) > 0 {
			return false
		}
		if role.System {
			presets++
			administrator = administrator || role.ID == WorkspaceAdministrator
		}
	}
	return administrator || presets > 1
}
