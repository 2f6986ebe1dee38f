package apiclient

import (
	"cmp"
	"context"
	"errors"
	"net/url"
	"slices"
	"strings"
	"time"
)

// unspecified stands for an action or key that the reply leaves out.
const unspecified = "unspecified"

// Role is a workspace role or an organization role.
type Role struct {
	ID     int64
	Name   string
	System bool // a preset, as opposed to a custom role
	// Permissions is sorted and has no duplicates.
	Permissions []Permission
}

// Type is "system" or "custom".
func (r Role) Type() string {
	if r.System {
		return "system"
	}
	return "custom"
}

// Permission is one action on one kind of resource. Organization roles have
// keys only, so their Action is empty.
type Permission struct {
	Key    string
	Action string
}

// Compare orders permissions by key, then by action.
func (p Permission) Compare(other Permission) int {
	if p.Key != other.Key {
		return strings.Compare(p.Key, other.Key)
	}
	return strings.Compare(p.Action, other.Action)
}

// WorkspaceRoles calls ListWorkspaceRoles. The roles are sorted by ID. They are
// shared between calls, and must not be changed.
func (c *Client) WorkspaceRoles(ctx context.Context, read *Read, workspaceID string) (roles []Role, err error) {
	read.Began = time.Time{}
	err = c.call(ctx, read, request{"ListWorkspaceRoles", url.Values{"WorkspaceId": {workspaceID}}, func(body []byte) (err error) {
		roles, err = c.memo.read(c.seed, workspaceID, body)
		return err
	}})
	return roles, err
}

// OrganizationRoles calls ListOrganizationRoles. The roles are sorted by ID.
func (c *Client) OrganizationRoles(ctx context.Context, read *Read) (roles []Role, err error) {
	read.Began = time.Time{}
	err = c.call(ctx, read, request{"ListOrganizationRoles", nil, func(body []byte) (err error) {
		roles, err = readRoles(body, rawRole.inOrganization)
		return err
	}})
	return roles, err
}

type rawRole struct {
	RoleID         integer
	RoleName       text
	IsSystemRole   flag
	AuthConfigList []struct {
		AuthKey        string
		ActionAuthKeys []string
	}
}

func (r rawRole) role(presetIDs ...int64) Role {
	return Role{
		ID:     r.RoleID.value,
		Name:   string(r.RoleName),
		System: r.IsSystemRole.or(slices.Contains(presetIDs, r.RoleID.value)),
	}
}

func (r rawRole) inWorkspace() Role {
	role := r.role(25, 26, 27, 30)
	for _, config := range r.AuthConfigList {
		actions := config.ActionAuthKeys
		if len(actions) == 0 {
			actions = []string{unspecified}
		}
		for _, action := range actions {
			role.Permissions = append(role.Permissions, Permission{cmp.Or(config.AuthKey, unspecified), cmp.Or(action, unspecified)})
		}
	}
	return role
}

func (r rawRole) inOrganization() Role {
	role := r.role(111111111, 111111112, 111111113)
	for _, config := range r.AuthConfigList {
		role.Permissions = append(role.Permissions, Permission{Key: cmp.Or(config.AuthKey, unspecified)})
	}
	return role
}

// readRoles reads a list of roles. Where the reply repeats or contradicts
// itself, the result shows the most access: the union, and custom over system.
func readRoles(body []byte, convert func(rawRole) Role) ([]Role, error) {
	raws, err := readResult[[]rawRole](body)
	if err != nil {
		return nil, err
	}
	slices.SortStableFunc(raws, func(a, b rawRole) int { return cmp.Compare(a.RoleID.value, b.RoleID.value) })
	roles := make([]Role, 0, len(raws))
	for _, raw := range raws {
		if !raw.RoleID.set {
			return nil, errors.New("a role has no RoleId")
		}
		role := convert(raw)
		if len(roles) == 0 || roles[len(roles)-1].ID != role.ID {
			roles = append(roles, role)
			continue
		}
		first := &roles[len(roles)-1]
		first.Name = cmp.Or(first.Name, role.Name)
		first.System = first.System && role.System
		first.Permissions = append(first.Permissions, role.Permissions...)
	}
	for i := range roles {
		slices.SortFunc(roles[i].Permissions, Permission.Compare)
		roles[i].Permissions = slices.Compact(roles[i].Permissions)
	}
	return roles, nil
}
