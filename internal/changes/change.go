// Package changes turns successive reads of an organization into a record of
// changes, in which one act is one change.
package changes

import (
	"crypto/sha256"
	"encoding/hex"
	"log/slog"
	"strconv"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/internal/inventory"
)

// The values of Change.Setting.
const (
	PublicLinks = "public_links_allowed"
	Sharing     = "sharing_allowed"
)

// Change is one act. Its JSON is served on /changes, and is part of the store's
// format. Fields that do not apply are left out.
type Change struct {
	Time  time.Time        `json:"time"`  // when it was seen
	After time.Time        `json:"after"` // the last good read without it
	Scope inventory.Scope  `json:"scope"`
	Kind  inventory.Change `json:"change"`

	RoleID       string `json:"role_id,omitempty"`
	RoleName     string `json:"role_name,omitempty"`
	RoleType     string `json:"role_type,omitempty"`
	PreviousName string `json:"previous_name,omitempty"`
	AuthKey      string `json:"auth_key,omitempty"`
	Action       string `json:"action,omitempty"`
	// Permissions is all that the role had when it came, went or changed hands.
	Permissions string `json:"permissions,omitempty"`
	Privileged  bool   `json:"privileged,omitempty"`
	// Initial marks what a custom role got in its first minutes.
	Initial bool `json:"initial,omitempty"`

	Workspaces []Named `json:"workspaces,omitempty"`
	User       *Named  `json:"user,omitempty"` // only with collect.user_names
	Setting    string  `json:"setting,omitempty"`
	Enabled    *bool   `json:"enabled,omitempty"`
}

// Named is a workspace or a user.
type Named struct {
	ID   string `json:"id"`
	Name string `json:"name"`
}

// Permission returns the permission that was gained or lost.
func (c *Change) Permission() apiclient.Permission {
	return apiclient.Permission{Key: c.AuthKey, Action: c.Action}
}

func roleChange(kind inventory.Change, scope inventory.Scope, role apiclient.Role, permission apiclient.Permission) Change {
	c := Change{
		Kind: kind, Scope: scope, RoleID: strconv.FormatInt(role.ID, 10), RoleName: role.Name, RoleType: role.Type(),
		AuthKey: permission.Key, Action: permission.Action, Privileged: inventory.Privileges(role) != nil,
	}
	if permission.Key == "" && kind != inventory.RoleRenamed {
		c.Permissions = inventory.Describe(role.Permissions...)
	}
	return c
}

// digest stands for its parts, and is the same on every replica.
func digest(parts ...string) string {
	var text []byte
	for _, part := range parts {
		text = strconv.AppendQuote(text, part)
	}
	sum := sha256.Sum256(text)
	return hex.EncodeToString(sum[:8])
}

func (c *Change) log(logger *slog.Logger) {
	attrs := []any{"change", string(c.Kind), "scope", string(c.Scope), "after", c.After}
	add := func(key, value string) {
		if value != "" {
			attrs = append(attrs, key, value)
		}
	}
	add("role_id", c.RoleID)
	add("role_name", c.RoleName)
	add("role_type", c.RoleType)
	add("previous_name", c.PreviousName)
	add("auth_key", c.AuthKey)
	add("action", c.Action)
	add("permissions", c.Permissions)
	if len(c.Workspaces) > 0 {
		attrs = append(attrs, "workspace_id", c.Workspaces[0].ID, "workspace_name", c.Workspaces[0].Name, "workspaces", len(c.Workspaces))
	}
	if c.User != nil {
		attrs = append(attrs, "user_id", c.User.ID, "user_name", c.User.Name)
	}
	if c.Enabled != nil {
		attrs = append(attrs, "setting", c.Setting, "enabled", *c.Enabled)
	}
	logger.Info("Access changed", attrs...)
}
