package baseline

import (
	"fmt"
	"slices"
	"strconv"

	dto "github.com/prometheus/client_model/go"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/gauge"
)

// Report is the outcome of a comparison.
type Report struct {
	Differences []access.Difference
	// Gaps says what could not be compared with current data.
	Gaps []string
}

// InSync reports whether all data is there and nothing differs.
func (r *Report) InSync() bool { return len(r.Differences)+len(r.Gaps) == 0 }

// Gaps names the role data that is lacking, or is only from before a failure.
func Gaps(live *access.Inventory) []string {
	var gaps []string
	if live.WatchesNothing() {
		gaps = append(gaps, "no workspace is watched: check discovery.include and discovery.exclude")
	} else if !live.Sources[access.Discovery].Up() {
		gaps = append(gaps, "the list of workspaces is not current")
	}
	down := 0
	for i := range live.Workspaces {
		if !live.Workspaces[i].Up() {
			down++
		}
	}
	if down > 0 {
		gaps = append(gaps, fmt.Sprintf(WorkspacesDown, down, len(live.Workspaces)))
	}
	if !live.Sources[access.OrganizationRoles].Up() {
		gaps = append(gaps, "the organization roles are not current")
	}
	if slices.ContainsFunc(live.Doubts, access.Doubt.IsOfPermissions) {
		gaps = append(gaps, NoPermissions)
	}
	return gaps
}

// WorkspacesDown is the format of the one gap that has numbers.
const WorkspacesDown = "%d of %d workspaces have no current data"

// NoPermissions is the gap for replies that cannot be true.
const NoPermissions = "the replies have no roles or no permissions, which cannot be true: run quickbi_exporter verify"

// NotCollected is the gap between a baseline that has organization roles and a
// configuration that does not read them.
const NotCollected = "the baseline has organization roles, which are not collected: set collect.organization_roles, or remove them from it"

// Compare returns the differences between the live roles and the baseline.
func (b *Baseline) Compare(live *access.Inventory) *Report {
	r := &Report{Gaps: Gaps(live)}
	if live.OrganizationRoles == nil && len(b.OrganizationRoles) > 0 {
		r.Gaps = append(r.Gaps, NotCollected)
	}
	r.compare(b.WorkspaceRoles, live.Workspace, live.Doubted(access.NoWorkspacePermissions))
	r.compare(b.OrganizationRoles, live.Organization, live.Doubted(access.NoOrganizationPermissions))
	return r
}

func (r *Report) compare(approved []Role, live access.View, permissionsInDoubt bool) {
	for _, d := range access.Compare(live.Scope, asInventory(approved), live.Roles) {
		if d.Scope == access.OrganizationScope || d.Change == access.RoleRemoved {
			d.Workspaces = nil
		}
		// A baseline approves roles: not their names, nor where they are used.
		switch d.Change {
		case access.RoleAdded, access.PermissionAdded:
			r.Differences = append(r.Differences, d)
		case access.PermissionRemoved:
			if !permissionsInDoubt {
				r.Differences = append(r.Differences, d)
			}
		case access.RoleRemoved:
			if live.Complete { // Otherwise it could be in a workspace that has no data.
				r.Differences = append(r.Differences, d)
			}
		}
	}
}

// MetricFamilies returns the report as metrics.
func (r *Report) MetricFamilies() []*dto.MetricFamily {
	inSync := gauge.Def{Name: "quickbi_baseline_in_sync", Help: "Whether all role data is current and equals the baseline."}
	drift := gauge.Def{
		Name:   "quickbi_baseline_drift",
		Help:   "A difference between the live roles and the baseline.",
		Labels: []string{"scope", "change", "role_id", "role_name", "auth_key", "action"},
	}
	var set gauge.Set
	set.Add(inSync, gauge.Bool(r.InSync()))
	for _, d := range r.Differences {
		set.Add(drift, 1, string(d.Scope), string(d.Change), strconv.FormatInt(d.RoleID, 10), d.RoleName, d.Permission.Key, d.Permission.Action)
	}
	return set.Families()
}
