package changes

import (
	"log/slog"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/history"
)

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
	add("work_id", c.WorkID)
	add("work_name", c.WorkName)
	add("work_type", c.WorkType)
	attrs = append(attrs, "privileged", c.Privileged, "initial", c.Initial)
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

// logDiscontinuities logs what an observation found of the organization and the clock.
func (t *Tracker) logDiscontinuities(seen *history.Result) {
	current := t.History.Current()
	if seen.Added && current.Ambiguous {
		t.logger.Warn("No watched workspace is known to the history, so it cannot be told whether this is the same organization; both histories are kept. " +
			"Turn discovery on, or keep a known workspace in the list, to continue the earlier one")
	}
	if seen.Left != nil {
		t.logger.Warn("Watching another organization; each has a history of its own", "organization_id", current.ID, "previous_id", seen.Left.ID)
	}
	if seen.Rewound != nil {
		t.logger.Warn("The clock has been set back, so the times that it had put in the future are moved back too", "by", seen.Rewound.By.Round(time.Second))
	}
}
