package changes

import "log/slog"

func logChange(logger *slog.Logger, message string, c *Change) {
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
	logger.Info(message, append(attrs, "change_id", c.ID)...)
}
