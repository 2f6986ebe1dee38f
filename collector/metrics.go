package collector

import (
	"strconv"

	"github.com/prometheus/client_golang/prometheus"
	dto "github.com/prometheus/client_model/go"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/internal/gauge"
)

// Values of the source label.
const (
	sourceDiscovery         = "discovery"
	sourceMembers           = "members"
	sourceOrganizationRoles = "organization_roles"
)

type metric int

const (
	workspaceInfo metric = iota
	workspaceUp
	workspaceLastSuccess
	workspaceRoleCount
	roleInfo
	roleGrants
	rolePermission
	roleMembers
	organizationRoleInfo
	organizationRolePermission
	organizationRoleMembers
	sourceUp
	sourceLastSuccess
	metricCount
)

func definitions(aggregate bool) *[metricCount]gauge.Def {
	def := func(name, help string, labels ...string) gauge.Def {
		return gauge.Def{Name: "quickbi_" + name, Help: help, Labels: labels}
	}
	defs := [metricCount]gauge.Def{
		workspaceInfo: def("workspace_info", "A watched workspace and its name.",
			"workspace_id", "workspace_name"),
		workspaceUp: def("workspace_up", "Whether the latest finished poll of the workspace succeeded.",
			"workspace_id"),
		workspaceLastSuccess: def("workspace_last_success_timestamp_seconds", "When the workspace was last polled successfully; 0 before the first time.",
			"workspace_id"),
		workspaceRoleCount: def("workspace_roles", "Number of roles in the workspace.",
			"workspace_id", "role_type"),
		roleInfo: def("workspace_role_info", "A role in a workspace and its name.",
			"workspace_id", "role_id", "role_type", "role_name"),
		roleGrants: def("workspace_role_grants", "Number of permissions that the role holds in the workspace.",
			"workspace_id", "role_id", "role_type"),
		rolePermission: def("workspace_role_permission", "A permission that a role holds; without workspace_id, the number of workspaces in which it does.",
			"workspace_id", "role_id", "role_type", "auth_key", "action"),
		roleMembers: def("workspace_role_members", "Number of users who hold the role in the workspace.",
			"workspace_id", "role_id", "role_type"),
		organizationRoleInfo: def("organization_role_info", "An organization role and its name.",
			"role_id", "role_type", "role_name"),
		organizationRolePermission: def("organization_role_permission", "A permission that an organization role holds.",
			"role_id", "role_type", "auth_key"),
		organizationRoleMembers: def("organization_role_members", "Number of users who hold the organization role.",
			"role_id", "role_type"),
		sourceUp: def("source_up", "Whether the latest finished poll of the source succeeded.",
			"source"),
		sourceLastSuccess: def("source_last_success_timestamp_seconds", "When the source was last polled successfully; 0 before the first time.",
			"source"),
	}
	if aggregate {
		defs[rolePermission].Labels = defs[rolePermission].Labels[1:]
	}
	return &defs
}

// MetricFamilies returns the metrics of a snapshot, and the API metrics. Only
// the series of roles that have changed are built anew; the rest are shared
// between calls and must not be changed.
func (c *Collector) MetricFamilies(snapshot *Snapshot) ([]*dto.MetricFamily, error) {
	families, err := c.api.registry.Gather()
	gauges := c.cache.build(snapshot)
	for i, series := range gauges.series {
		if len(series) > 0 {
			families = append(families, gauges.defs[i].Family(series))
		}
	}
	return families, err
}

type seriesSet [metricCount][]*dto.Metric

// gauges builds a seriesSet.
type gauges struct {
	defs    *[metricCount]gauge.Def
	builder gauge.Builder
	series  seriesSet
}

func (g *gauges) add(m metric, value float64, labelValues ...string) {
	g.series[m] = append(g.series[m], g.builder.Series(g.defs[m], value, labelValues...))
}

func roleID(role apiclient.Role) string { return strconv.FormatInt(role.ID, 10) }

func (g *gauges) addRoles(w Workspace, withPermissions bool) {
	counts := map[string]int{}
	for _, role := range w.Roles {
		id, roleType := roleID(role), role.Type()
		counts[roleType]++
		g.add(roleInfo, 1, w.ID, id, roleType, role.Name)
		g.add(roleGrants, float64(len(role.Permissions)), w.ID, id, roleType)
		if withPermissions {
			for _, p := range role.Permissions {
				g.add(rolePermission, 1, w.ID, id, roleType, p.Key, p.Action)
			}
		}
	}
	for _, roleType := range []string{"custom", "system"} {
		g.add(workspaceRoleCount, float64(counts[roleType]), w.ID, roleType)
	}
}

// addVolatile adds what is cheap, or changes with every poll.
func (g *gauges) addVolatile(s *Snapshot) {
	for _, w := range s.Workspaces {
		g.add(workspaceInfo, 1, w.ID, w.Name)
		g.add(workspaceUp, gauge.Bool(w.Up()), w.ID)
		g.add(workspaceLastSuccess, gauge.Seconds(w.LastSuccess), w.ID)
		for _, role := range w.Roles {
			if count, known := s.WorkspaceMembers(w.ID, role.ID); known {
				g.add(roleMembers, float64(count), w.ID, roleID(role), role.Type())
			}
		}
	}
	g.addSource(sourceDiscovery, s.Discovery)
	g.addSource(sourceMembers, s.Members)
	if s.Organization == nil {
		return
	}
	g.addSource(sourceOrganizationRoles, &s.Organization.Status)
	for _, role := range s.Organization.Roles {
		g.add(organizationRoleInfo, 1, roleID(role), role.Type(), role.Name)
		for _, p := range role.Permissions {
			g.add(organizationRolePermission, 1, roleID(role), role.Type(), p.Key)
		}
		if count, known := s.OrganizationMembers(role.ID); known {
			g.add(organizationRoleMembers, float64(count), roleID(role), role.Type())
		}
	}
}

func (g *gauges) addSource(name string, status *Status) {
	if status != nil {
		g.add(sourceUp, gauge.Bool(status.Up()), name)
		g.add(sourceLastSuccess, gauge.Seconds(status.LastSuccess), name)
	}
}

func describe(def gauge.Def) *prometheus.Desc {
	return prometheus.NewDesc(def.Name, def.Help, def.Labels, nil)
}

// prebuilt hands a kept series to a registry.
type prebuilt struct {
	desc   *prometheus.Desc
	series *dto.Metric
}

func (p prebuilt) Desc() *prometheus.Desc { return p.desc }

func (p prebuilt) Write(out *dto.Metric) error {
	out.Label, out.Gauge = p.series.Label, p.series.Gauge
	return nil
}
