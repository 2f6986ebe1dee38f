package simulator

import (
	"fmt"
	"slices"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
)

// DefaultOrganizationID is that of an Organization without one.
const DefaultOrganizationID = "0a5c9e14-6b7d-4f20-8d31-c2e47f9b6a00"

// Organization is the state that a Simulator answers from.
type Organization struct {
	ID         string // "": DefaultOrganizationID
	Workspaces []Workspace
	Roles      []Role // organization roles
	// Users has the details of single users, by ID. Any other holder of a role
	// is active, and has just logged in.
	Users map[string]User
	// Nickname, if not nil, names a user by their ID.
	Nickname func(string) string
	Works    []Work
	// PageDivisor makes pages so many times shorter than asked, so that a small list has several.
	PageDivisor int
}

// Work is a dashboard or the like. Zero times are left out.
type Work struct {
	ID, Name, Type     string
	WorkspaceID, Owner string
	Public             *bool // nil: left out
	Expires            time.Time
}

// Workspace is a workspace and its roles.
type Workspace struct {
	ID    string
	Name  string
	Roles []Role

	NoPublicLinks, NoSharing bool // both are allowed by default
}

// User is what the user list says of someone. Zero times are left out.
type User struct {
	Inactive          bool
	Joined, LastLogin time.Time
	HiddenRole        int64 // an organization role that only the user list shows
}

// Role is a role in one workspace or in the organization, with the IDs of the
// users who hold it there.
type Role struct {
	ID     int64   `json:"RoleId"`
	Name   string  `json:"RoleName"`
	System bool    `json:"IsSystemRole"`
	Grants []Grant `json:"AuthConfigList"`

	Users []string `json:"-"`
}

// Grant is a permission key and its actions.
type Grant struct {
	Key     string   `json:"AuthKey"`
	Actions []string `json:"ActionAuthKeys,omitempty"`
}

// Allow returns a Grant.
func Allow(key string, actions ...string) Grant { return Grant{key, actions} }

// RemoveRole deletes a role from every workspace and from the organization.
func (o *Organization) RemoveRole(id int64) {
	o.Roles = slices.DeleteFunc(o.Roles, func(r Role) bool { return r.ID == id })
	for i := range o.Workspaces {
		o.Workspaces[i].RemoveRole(id)
	}
}

// Role returns the workspace's copy of a role, or nil.
func (w *Workspace) Role(id int64) *Role {
	if i := slices.IndexFunc(w.Roles, func(r Role) bool { return r.ID == id }); i >= 0 {
		return &w.Roles[i]
	}
	return nil
}

// RemoveRole takes a role out of the workspace.
func (w *Workspace) RemoveRole(id int64) {
	w.Roles = slices.DeleteFunc(w.Roles, func(r Role) bool { return r.ID == id })
}

// UserID returns the ID of the nth user of HeldBy.
func UserID(n int) string { return fmt.Sprintf("user-%06d", n) }

// HeldBy returns the role with count users, numbered from first.
func (r Role) HeldBy(first, count int) Role {
	r.Users = nil
	for i := range count {
		r.Users = append(r.Users, UserID(first+i))
	}
	return r
}

// Presets returns the administrator, developer, analyst and viewer roles.
func Presets() []Role {
	var everything, analyst, viewer []Grant
	for _, entry := range access.WorkspaceKeys() {
		all := Allow(entry.Key, "edit", "list")
		sees := Allow(entry.Key, "list")
		analyses := all
		switch entry.Key {
		case "cube":
			all, analyses = Allow(entry.Key, "edit", "use", "list"), Allow(entry.Key, "use", "list")
		case "datasource":
			all, analyses = Allow(entry.Key, "edit", "use", "list"), sees
		case "data_form", "quick_etl":
			analyses = sees
		}
		everything = append(everything, all)
		analyst = append(analyst, analyses)
		viewer = append(viewer, sees)
	}
	return []Role{
		{ID: 25, Name: "空间管理员", System: true, Grants: everything},
		{ID: 26, Name: "空间开发者", System: true, Grants: slices.Clone(everything)},
		{ID: 27, Name: "空间分析师", System: true, Grants: analyst},
		{ID: 30, Name: "空间查看者", System: true, Grants: viewer},
	}
}

// WorkspaceID returns the ID of the nth workspace of Generate.
func WorkspaceID(n int) string { return fmt.Sprintf("00000000-0000-4000-8000-%012d", n) }

// Generate returns an organization whose workspaces all have the four presets
// and the same custom roles, with IDs from 1001 and every permission.
func Generate(workspaces, customRoles int) Organization {
	var org Organization
	for n := range workspaces {
		roles := Presets()
		for i := range customRoles {
			roles = append(roles, Role{ID: int64(1001 + i), Name: fmt.Sprintf("Custom %d", i+1), Grants: slices.Clone(roles[0].Grants)})
		}
		org.Workspaces = append(org.Workspaces, Workspace{ID: WorkspaceID(n), Name: fmt.Sprintf("Workspace %d", n), Roles: roles})
	}
	return org
}
