package collector

import (
	"context"
	"slices"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	dto "github.com/prometheus/client_model/go"

	"github.com/quickbiexporter/quickbi_exporter/internal/gauge"
)

// collectTimeout fits Prometheus' default scrape timeout, as Collect is not
// told the real one.
const collectTimeout = 8 * time.Second

// Values of the source label.
const (
	sourceDiscovery         = "discovery"
	sourceMembers           = "members"
	sourceOrganizationRoles = "organization_roles"
	sourceUsers             = "users"
	sourcePublicWorks       = "public_works"
)

// The gauges that are too small to be worth keeping.
const (
	organizationRoleInfo = iota
	organizationRolePermission
	organizationRoleMembers
	sourceUp
	sourceFailure
	sourceLastSuccess
	publicWorkCount
	publicWorkInfo
	publicWorkExpiry
)

func smallGauges() []gauge.Def {
	def := func(name, help string, labels ...string) gauge.Def {
		return gauge.Def{Name: name, Help: help, Labels: labels}
	}
	return []gauge.Def{
		organizationRoleInfo: def("quickbi_organization_role_info", "An organization role and its name.",
			"role_id", "role_type", "role_name"),
		organizationRolePermission: def("quickbi_organization_role_permission", "A permission that an organization role holds.",
			"role_id", "role_type", "auth_key"),
		organizationRoleMembers: def("quickbi_organization_role_members", "Number of users who hold the organization role.",
			"role_id", "role_type"),
		sourceUp: def("quickbi_source_up", "Whether the latest finished poll of the source succeeded.",
			"source"),
		sourceFailure: def("quickbi_source_failure", "The latest poll of the source failed, with this code.",
			"source", "code"),
		sourceLastSuccess: def("quickbi_source_last_success_timestamp_seconds", "When the source was last polled successfully; 0 before the first time.",
			"source"),
		publicWorkCount: def("quickbi_public_works", "Number of works that the API lists with a public link; there may be more. Absent while that is not known."),
		publicWorkInfo: def("quickbi_public_work_info", "A work that anyone can open, with no login.",
			"work_id", "work_name", "work_type", "workspace_id", "workspace_name"),
		publicWorkExpiry: def("quickbi_public_work_expiry_timestamp_seconds", "When the work's public link ends; absent if no end is known.",
			"work_id"),
	}
}

func (l *WorkList) addSeries(set *gauge.Set, defs []gauge.Def) {
	count, now := 0, time.Now()
	for _, w := range l.Works.Flagged {
		if !w.PublicAt(now) {
			continue
		}
		count++
		set.Add(defs[publicWorkInfo], 1, w.ID, w.Name, w.Type, w.Workspace.ID, w.Workspace.Name)
		if !w.Expires.IsZero() {
			set.Add(defs[publicWorkExpiry], gauge.Seconds(w.Expires), w.ID)
		}
	}
	// A list that fails, is empty or has no flag must not pass for "none".
	hasFlags := len(l.Works.Unknown) < l.Works.Total
	if hasFlags && (l.Up() || count > 0) {
		set.Add(defs[publicWorkCount], float64(count))
	}
}

func (s *Snapshot) smallFamilies() []*dto.MetricFamily {
	var set gauge.Set
	defs := smallGauges()
	for name, status := range s.Sources() {
		set.Add(defs[sourceUp], gauge.Bool(status.Up()), name)
		set.Add(defs[sourceLastSuccess], gauge.Seconds(status.LastSuccess), name)
		if status.Err != nil {
			set.Add(defs[sourceFailure], 1, name, status.Err.Class())
		}
	}
	if s.PublicWorks != nil && s.PublicWorks.Works != nil {
		s.PublicWorks.addSeries(&set, defs)
	}
	if s.Organization == nil {
		return set.Families()
	}
	for _, role := range s.Organization.Roles {
		set.Add(defs[organizationRoleInfo], 1, roleID(role), role.Type(), role.Name)
		for _, p := range role.Permissions {
			set.Add(defs[organizationRolePermission], 1, roleID(role), role.Type(), p.Key)
		}
		if count, known := s.organizationMembers(role.ID); known {
			set.Add(defs[organizationRoleMembers], float64(count), roleID(role), role.Type())
		}
	}
	return set.Families()
}

// MetricParts returns the metrics of a snapshot, and the API metrics, for a server that keeps the workspaces' series encoded.
func (c *Collector) MetricParts(snapshot *Snapshot) ([]gauge.Partitioned, []*dto.MetricFamily, error) {
	families, err := c.api.registry.Gather()
	return snapshot.partitioned(c.seed), append(families, snapshot.smallFamilies()...), err
}

func (c *Collector) gauges(snapshot *Snapshot) (families []*dto.MetricFamily) {
	c.building.Lock()
	defer c.building.Unlock()
	defer c.series.Sweep()
	for _, g := range snapshot.partitioned(c.seed) {
		parts := make([][]*dto.Metric, len(g.Parts))
		for i, part := range g.Parts {
			parts[i] = c.series.Get(g.Def, part, slices.Clip)
		}
		if series := slices.Concat(parts...); len(series) > 0 {
			families = append(families, g.Family(series))
		}
	}
	return append(families, snapshot.smallFamilies()...)
}

// Describe implements prometheus.Collector. AggregatePermissions changes a
// metric's labels, so a pedantic registry does not allow reloading it.
func (c *Collector) Describe(ch chan<- *prometheus.Desc) {
	c.mu.Lock()
	aggregate := c.config.AggregatePermissions
	c.mu.Unlock()
	for _, desc := range descriptions(aggregate) {
		ch <- desc
	}
	c.api.registry.Describe(ch)
}

// Collect implements prometheus.Collector. It waits up to 8 seconds for polls.
func (c *Collector) Collect(ch chan<- prometheus.Metric) {
	ctx, cancel := context.WithTimeout(context.Background(), collectTimeout)
	defer cancel()
	c.Poll(ctx)
	snapshot := c.Snapshot()
	descs := descriptions(snapshot.aggregate)
	for _, family := range c.gauges(snapshot) {
		desc := descs[family.GetName()]
		for _, series := range family.Metric {
			ch <- prebuilt{desc, series}
		}
	}
	c.api.registry.Collect(ch)
}

func descriptions(aggregate bool) map[string]*prometheus.Desc {
	defs := smallGauges()
	for _, g := range workspaceGauges() {
		defs = append(defs, g.served(aggregate))
	}
	descs := map[string]*prometheus.Desc{}
	for _, def := range defs {
		descs[def.Name] = prometheus.NewDesc(def.Name, def.Help, def.Labels, nil)
	}
	return descs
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
