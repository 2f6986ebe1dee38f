package baseline

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"

	dto "github.com/prometheus/client_model/go"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/collector"
	"github.com/quickbiexporter/quickbi_exporter/internal/gauge"
)

// Scope says where a role is defined.
type Scope string

// The scopes.
const (
	WorkspaceScope    Scope = "workspace"
	OrganizationScope Scope = "organization"
)

// Change is a kind of difference.
type Change string

// The changes.
const (
	RoleAdded         Change = "role_added"
	RoleRemoved       Change = "role_removed"
	PermissionAdded   Change = "permission_added"
	PermissionRemoved Change = "permission_removed"
)

// Difference is one way in which the live roles depart from the baseline.
type Difference struct {
	Scope      Scope
	Change     Change
	RoleID     int64
	RoleName   string
	Permission apiclient.Permission  // zero for a whole role
	Workspaces []apiclient.Workspace // where it shows; none for a removed role
}

// Report is the outcome of a comparison.
type Report struct {
	Differences []Difference
	// Gaps says what could not be compared with current data.
	Gaps []string
}

// InSync reports whether all data is there and nothing differs.
func (r *Report) InSync() bool { return len(r.Differences)+len(r.Gaps) == 0 }

// Gaps names the role data that s lacks, or has only from before a failure.
func Gaps(s *collector.Snapshot) []string {
	var gaps []string
	if s.Discovery != nil && !s.Discovery.Up() {
		gaps = append(gaps, "the list of workspaces is not current")
	} else if len(s.Workspaces) == 0 {
		gaps = append(gaps, "no workspace is watched: check discovery.include and discovery.exclude")
	}
	down := 0
	for _, w := range s.Workspaces {
		if !w.Up() {
			down++
		}
	}
	if down > 0 {
		gaps = append(gaps, fmt.Sprintf("%d of %d workspaces have no current data", down, len(s.Workspaces)))
	}
	if s.Organization != nil && !s.Organization.Up() {
		gaps = append(gaps, "the organization roles are not current")
	}
	return gaps
}

// NotCollected is the gap between a baseline that has organization roles and a
// configuration that does not read them.
const NotCollected = "the baseline has organization roles, which are not collected: set collect.organization_roles, or remove them from it"

// Compare returns the differences between s and the baseline.
func (b *Baseline) Compare(s *collector.Snapshot) *Report {
	r := &Report{Gaps: Gaps(s)}
	if s.Organization == nil && len(b.OrganizationRoles) > 0 {
		r.Gaps = append(r.Gaps, NotCollected)
	}
	listed := s.Discovery == nil || !s.Discovery.LastSuccess.IsZero()
	r.compareScope(WorkspaceScope, b.WorkspaceRoles, s.Workspaces, listed)
	r.compareScope(OrganizationScope, b.OrganizationRoles, Organization(s), true)
	return r
}

// compareScope compares one scope. listed says that workspaces is all of them.
func (r *Report) compareScope(scope Scope, approved []Role, workspaces []collector.Workspace, listed bool) {
	unseen := make(map[int64]Role, len(approved))
	for _, role := range approved {
		unseen[role.ID] = role
	}
	for _, live := range Merge(workspaces) {
		role, found := unseen[live.ID]
		delete(unseen, live.ID)
		if found && role.System == live.System {
			r.comparePermissions(scope, role, live)
			continue
		}
		var places []apiclient.Workspace
		for _, c := range live.Copies {
			places = append(places, c.Workspace)
		}
		r.add(Difference{Scope: scope, Change: RoleAdded, RoleID: live.ID, RoleName: live.Name, Workspaces: places})
	}

	// A role that was not seen could be in any workspace that has no data.
	if !listed || len(workspaces) == 0 || slices.ContainsFunc(workspaces, func(w collector.Workspace) bool { return !w.Known }) {
		return
	}
	for _, id := range slices.Sorted(maps.Keys(unseen)) {
		r.add(Difference{Scope: scope, Change: RoleRemoved, RoleID: id, RoleName: unseen[id].Name})
	}
}

func (r *Report) comparePermissions(scope Scope, role Role, live LiveRole) {
	added := map[apiclient.Permission][]apiclient.Workspace{}
	removed := map[apiclient.Permission][]apiclient.Workspace{}
	for _, c := range live.Copies {
		approved := role.Permissions
		if missing := role.MissingIn[strings.ToLower(c.Workspace.ID)]; missing != nil {
			approved = subtract(approved, missing)
		}
		for _, p := range subtract(c.Permissions, approved) {
			added[p] = append(added[p], c.Workspace)
		}
		for _, p := range subtract(approved, c.Permissions) {
			removed[p] = append(removed[p], c.Workspace)
		}
	}
	report := func(change Change, places map[apiclient.Permission][]apiclient.Workspace) {
		for _, p := range slices.SortedFunc(maps.Keys(places), apiclient.Permission.Compare) {
			r.add(Difference{scope, change, live.ID, live.Name, p, places[p]})
		}
	}
	report(PermissionAdded, added)
	report(PermissionRemoved, removed)
}

func (r *Report) add(d Difference) {
	if d.Scope == OrganizationScope {
		d.Workspaces = nil
	}
	r.Differences = append(r.Differences, d)
}

// MetricFamilies returns the report as metrics.
func (r *Report) MetricFamilies() []*dto.MetricFamily {
	inSync := gauge.Def{Name: "quickbi_baseline_in_sync", Help: "Whether all role data is current and equals the baseline."}
	drift := gauge.Def{
		Name:   "quickbi_baseline_drift",
		Help:   "A difference between the live roles and the baseline.",
		Labels: []string{"scope", "change", "role_id", "role_name", "auth_key", "action"},
	}
	families := []*dto.MetricFamily{inSync.Single(gauge.Bool(r.InSync()))}
	var builder gauge.Builder
	var series []*dto.Metric
	for _, d := range r.Differences {
		series = append(series, builder.Series(drift, 1,
			string(d.Scope), string(d.Change), strconv.FormatInt(d.RoleID, 10), d.RoleName, d.Permission.Key, d.Permission.Action))
	}
	if series != nil {
		families = append(families, drift.Family(series))
	}
	return families
}
