package changes

import (
	"hash/maphash"
	"strconv"
	"strings"

	dto "github.com/prometheus/client_model/go"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/gauge"
	"github.com/quickbiexporter/quickbi_exporter/internal/history"
)

// RoleMetrics returns the facts about roles that the rules need. Those with a series
// for each role come in parts, which are encoded again only when they change.
func RoleMetrics(h *history.State, i *access.Inventory, seed maphash.Seed) ([]gauge.Partitioned, []*dto.MetricFamily) {
	var set gauge.Set
	if since := h.Began(); !since.IsZero() {
		set.Add(gauge.Def{Name: "quickbi_changes_since_timestamp_seconds", Help: "When the history began."}, gauge.Seconds(since))
	}
	info := gauge.Kept{Seed: seed, Def: gauge.Def{
		Name: "quickbi_role_info", Labels: []string{"scope", "role_id", "role_type", "role_name", "privileges"},
		Help: "A role, current or last known, with its name and what makes it privileged.",
	}}
	firstSeen := gauge.Kept{Seed: seed, Def: gauge.Def{
		Name: "quickbi_role_first_seen_timestamp_seconds", Labels: []string{"scope", "role_id", "role_type"},
		Help: "When the role was first seen; for one that was there from the start, when the history began.",
	}}
	for _, view := range i.Views() {
		scope := string(view.Scope)
		for _, role := range view.Roles {
			id := strconv.FormatInt(role.ID, 10)
			info.Add(1, scope, id, role.Type(), role.Name, strings.Join(access.Privileges(role.Role), ","))
			// A role that no history has yet would look as old as time to the rules.
			if seen := h.FirstSeen(view.Scope, role.ID); !seen.IsZero() {
				firstSeen.Add(gauge.Seconds(seen), scope, id, role.Type())
			}
		}
	}
	return []gauge.Partitioned{info.Partitioned(), firstSeen.Partitioned()}, set.Families()
}

// TeamMetric returns the team of each watched workspace that has one.
func TeamMetric(i *access.Inventory, teams *access.Teams, seed maphash.Seed) gauge.Partitioned {
	info := gauge.Kept{Seed: seed, Def: gauge.Def{
		Name: "quickbi_workspace_team_info", Labels: []string{"workspace_id", "workspace_team"}, Help: "The team that owns a workspace.",
	}}
	for n := range i.Workspaces {
		if team := teams.Of(access.Named(i.Workspaces[n].Workspace)); team != "" {
			info.Add(1, i.Workspaces[n].ID, team)
		}
	}
	return info.Partitioned()
}
