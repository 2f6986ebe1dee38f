package collector

import (
	"cmp"
	"maps"
	"slices"
	"strconv"

	dto "github.com/prometheus/client_model/go"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/internal/gauge"
)

// addFunc adds one series of a gauge.
type addFunc func(value float64, labelValues ...string)

// workspaceGauge is a gauge with series for each workspace. The first label is
// workspace_id, which series leaves out.
type workspaceGauge struct {
	gauge.Def
	reads  input
	series func(s *Snapshot, w *Workspace, add addFunc)
}

const permissionGauge = "quickbi_workspace_role_permission"

func workspaceGauges() []workspaceGauge {
	def := func(name, help string, labels ...string) gauge.Def {
		return gauge.Def{Name: name, Help: help, Labels: append([]string{"workspace_id"}, labels...)}
	}
	setting := func(on *bool, add addFunc) {
		if on != nil {
			add(gauge.Bool(*on))
		}
	}
	return []workspaceGauge{{
		def("quickbi_workspace_info", "A watched workspace and its name.", "workspace_name"),
		readsStatus, func(_ *Snapshot, w *Workspace, add addFunc) { add(1, w.Name) },
	}, {
		def("quickbi_workspace_up", "Whether the latest finished poll of the workspace succeeded."),
		readsStatus, func(_ *Snapshot, w *Workspace, add addFunc) { add(gauge.Bool(w.Up())) },
	}, {
		def("quickbi_workspace_failure", "The latest poll of the workspace failed, with this code.", "code"),
		readsStatus, func(_ *Snapshot, w *Workspace, add addFunc) {
			if w.Err != nil {
				add(1, w.Err.Class())
			}
		},
	}, {
		def("quickbi_workspace_last_success_timestamp_seconds", "When the workspace was last polled successfully; 0 before the first time."),
		readsTime, func(_ *Snapshot, w *Workspace, add addFunc) { add(gauge.Seconds(w.LastSuccess)) },
	}, {
		def("quickbi_workspace_public_links_allowed", "Whether works of the workspace may be made public, with no login."),
		readsStatus, func(_ *Snapshot, w *Workspace, add addFunc) { setting(w.Settings.PublicLinks, add) },
	}, {
		def("quickbi_workspace_sharing_allowed", "Whether works of the workspace may be shared by grant."),
		readsStatus, func(_ *Snapshot, w *Workspace, add addFunc) { setting(w.Settings.Sharing, add) },
	}, {
		def("quickbi_workspace_roles", "Number of roles in the workspace.", "role_type"),
		readsRoles, func(_ *Snapshot, w *Workspace, add addFunc) {
			if !w.Known {
				return
			}
			system := 0.0
			for _, role := range w.Roles {
				system += gauge.Bool(role.System)
			}
			add(float64(len(w.Roles))-system, "custom")
			add(system, "system")
		},
	}, {
		def("quickbi_workspace_role_info", "A role in a workspace and its name.", "role_id", "role_type", "role_name"),
		readsRoles, func(_ *Snapshot, w *Workspace, add addFunc) {
			for _, role := range w.Roles {
				add(1, roleID(role), role.Type(), role.Name)
			}
		},
	}, {
		def("quickbi_workspace_role_grants", "Number of permissions that the role holds in the workspace.", "role_id", "role_type"),
		readsRoles, func(_ *Snapshot, w *Workspace, add addFunc) {
			for _, role := range w.Roles {
				add(float64(len(role.Permissions)), roleID(role), role.Type())
			}
		},
	}, {
		def(permissionGauge, "A permission that a role holds; without workspace_id, the number of workspaces in which it does.",
			"role_id", "role_type", "auth_key", "action"),
		readsRoles, func(_ *Snapshot, w *Workspace, add addFunc) {
			for _, role := range w.Roles {
				id := roleID(role)
				for _, p := range role.Permissions {
					add(1, id, role.Type(), p.Key, p.Action)
				}
			}
		},
	}, {
		def("quickbi_workspace_role_members", "Number of users who hold the role in the workspace.", "role_id", "role_type"),
		readsMembers, func(s *Snapshot, w *Workspace, add addFunc) {
			for _, role := range w.Roles {
				if count, known := s.membersIn(w, role.ID); known {
					add(float64(count), roleID(role), role.Type())
				}
			}
		},
	}}
}

func roleID(role apiclient.Role) string { return strconv.FormatInt(role.ID, 10) }

// served is the gauge as it is served, which aggregation robs of a label.
func (g workspaceGauge) served(aggregate bool) gauge.Def {
	if aggregate && g.Name == permissionGauge {
		g.Labels = g.Labels[1:]
	}
	return g.Def
}

func (g workspaceGauge) build(s *Snapshot, workspaces []Workspace) (series []*dto.Metric) {
	var builder gauge.Builder
	var all []string
	for i := range workspaces {
		g.series(s, &workspaces[i], func(value float64, labelValues ...string) {
			all = append(append(all[:0], workspaces[i].ID), labelValues...)
			series = append(series, builder.Series(g.Def, value, all...))
		})
	}
	return series
}

// sumPermissions is "sum without (workspace_id)" of the permission series.
func sumPermissions(def gauge.Def, s *Snapshot) (series []*dto.Metric) {
	type grant struct {
		id, roleType string
		apiclient.Permission
	}
	counts := map[grant]int{}
	for _, w := range s.Workspaces {
		for _, role := range w.Roles {
			id := roleID(role)
			for _, p := range role.Permissions {
				counts[grant{id, role.Type(), p}]++
			}
		}
	}
	var builder gauge.Builder
	for _, k := range slices.SortedFunc(maps.Keys(counts), func(a, b grant) int {
		return cmp.Or(cmp.Compare(a.id, b.id), cmp.Compare(a.roleType, b.roleType), a.Compare(b.Permission))
	}) {
		series = append(series, builder.Series(def, float64(counts[k]), k.id, k.roleType, k.Key, k.Action))
	}
	return series
}
