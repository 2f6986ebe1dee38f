package history

import (
	"cmp"
	"slices"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/internal/access"
)

// Subject is what is gained or lost, within a workspace or the organization.
type Subject struct {
	Kind       access.Kind
	RoleID     int64
	Permission apiclient.Permission
	Name       string        // a role's new one
	Digest     access.Digest // of a holder, or of a plain fact's subject
}

func workspaceItself() Subject { return Subject{Kind: access.KindWorkspace} }

func role(id int64) Subject { return Subject{Kind: access.KindRole, RoleID: id} }

func permission(roleID int64, p apiclient.Permission) Subject {
	return Subject{Kind: access.KindPermission, RoleID: roleID, Permission: p}
}

func holder(roleID int64, person access.Digest) Subject {
	return Subject{Kind: access.KindHolder, RoleID: roleID, Digest: person}
}

// Compare orders subjects.
func (s Subject) Compare(other Subject) int {
	return cmp.Or(cmp.Compare(s.RoleID, other.RoleID), cmp.Compare(other.Kind, s.Kind), s.Permission.Compare(other.Permission),
		cmp.Compare(s.Name, other.Name), cmp.Compare(s.Digest, other.Digest))
}

// OfRole reports whether the subject is a role, or a part of one.
func (s Subject) OfRole() bool {
	switch s.Kind {
	case access.KindRole, access.KindPermission, access.KindName, access.KindCustom:
		return true
	}
	return false
}

// LostFrom returns a role once the subject, which is a part of it, is lost.
func (s Subject) LostFrom(role apiclient.Role) apiclient.Role {
	switch s.Kind {
	case access.KindPermission:
		role.Permissions = access.Subtract(role.Permissions, []apiclient.Permission{s.Permission})
	case access.KindName:
		role.Name = s.Name
	case access.KindCustom:
		role.System = true
	}
	return role
}

// isIn reports whether a list has the role, and the access that the subject stands for.
func (s Subject) isIn(roles []apiclient.Role) bool {
	i, found := findRole(roles, s.RoleID)
	switch {
	case !found:
		return false
	case s.Kind == access.KindPermission:
		return access.Has(roles[i].Permissions, s.Permission)
	case s.Kind == access.KindCustom:
		return !roles[i].System
	}
	return true
}

func findRole(roles []apiclient.Role, id int64) (int, bool) {
	return slices.BinarySearchFunc(roles, id, func(r apiclient.Role, id int64) int { return cmp.Compare(r.ID, id) })
}

func sameRole(a, b apiclient.Role) bool {
	sameHead := a.ID == b.ID && a.Name == b.Name && a.System == b.System
	return sameHead && slices.Equal(a.Permissions, b.Permissions)
}

func sameRoles(a, b []apiclient.Role) bool {
	return access.Shared(a, b) || slices.EqualFunc(a, b, sameRole)
}
