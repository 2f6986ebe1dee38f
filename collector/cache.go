package collector

import (
	"cmp"
	"maps"
	"slices"
	"sync"

	dto "github.com/prometheus/client_model/go"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
)

// seriesCache keeps each workspace's role series for as long as its roles stay
// the same, so that a scrape pays for change and not for size.
type seriesCache struct {
	mu         sync.Mutex
	aggregate  bool
	workspaces map[string]*cachedWorkspace
	summed     []*dto.Metric // the aggregated permissions
}

type cachedWorkspace struct {
	roles  []apiclient.Role
	series seriesSet
}

func sameRole(a, b apiclient.Role) bool {
	return a.ID == b.ID && a.Name == b.Name && a.System == b.System && slices.Equal(a.Permissions, b.Permissions)
}

// build returns all gauges of a snapshot.
func (c *seriesCache) build(s *Snapshot) *gauges {
	all := &gauges{defs: definitions(s.aggregate)}
	all.addVolatile(s)

	c.mu.Lock()
	defer c.mu.Unlock()
	if c.aggregate != s.aggregate {
		c.aggregate, c.workspaces, c.summed = s.aggregate, nil, nil
	}
	current := make(map[string]*cachedWorkspace, len(s.Workspaces))
	var parts [metricCount][][]*dto.Metric
	for _, w := range s.Workspaces {
		if !w.Known {
			continue
		}
		cached := c.workspaces[w.ID]
		if cached == nil || !slices.EqualFunc(cached.roles, w.Roles, sameRole) {
			g := gauges{defs: all.defs}
			g.addRoles(w, !s.aggregate)
			cached = &cachedWorkspace{w.Roles, g.series}
		}
		current[w.ID] = cached
		for m, series := range cached.series {
			if len(series) > 0 {
				parts[m] = append(parts[m], series)
			}
		}
	}
	for m := range parts {
		if parts[m] != nil {
			all.series[m] = slices.Concat(parts[m]...)
		}
	}
	if s.aggregate {
		if !maps.Equal(current, c.workspaces) {
			c.summed = sumPermissions(s)
		}
		all.series[rolePermission] = c.summed
	}
	c.workspaces = current
	return all
}

// sumPermissions is "sum without (workspace_id)" of the permission series.
func sumPermissions(s *Snapshot) []*dto.Metric {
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
	g := gauges{defs: definitions(true)}
	for _, k := range slices.SortedFunc(maps.Keys(counts), func(a, b grant) int {
		return cmp.Or(cmp.Compare(a.id, b.id), cmp.Compare(a.roleType, b.roleType), a.Compare(b.Permission))
	}) {
		g.add(rolePermission, float64(counts[k]), k.id, k.roleType, k.Key, k.Action)
	}
	return g.series[rolePermission]
}
