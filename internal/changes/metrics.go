package changes

import (
	"slices"
	"strconv"
	"strings"

	dto "github.com/prometheus/client_model/go"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/gauge"
)

// ChangeMetric is the metric whose series stand for changes.
const ChangeMetric = "quickbi_change_timestamp_seconds"

// MetricFamilies returns the series of the selected changes.
func (s Selection) MetricFamilies() []*dto.MetricFamily {
	seen := gauge.Def{Name: ChangeMetric, Help: "When a recent change of access was seen."}
	until := gauge.Def{Name: "quickbi_change_held_until_timestamp_seconds", Help: "Until when the change is served.", Labels: []string{"change_id"}}
	var set gauge.Set
	set.Add(gauge.Def{Name: "quickbi_changes_omitted", Help: "Recent changes that are recorded, but past the limit of series."}, float64(s.omitted))
	set.Add(gauge.Def{Name: "quickbi_changes_waiting", Help: "Changes that would alert, and wait their turn behind the limit of series."}, float64(s.waiting))
	for _, c := range s.served {
		for _, s := range c.Shares {
			set.AddLabeled(seen, gauge.Seconds(s.Time), labelsOf(c, s).WithTeam(s.Team))
		}
		heldUntil := s.until
		if !c.HeldUntil.IsZero() && c.HeldUntil.Before(heldUntil) {
			heldUntil = c.HeldUntil
		}
		set.Add(until, gauge.Seconds(heldUntil), c.ID)
	}
	return set.Families()
}

func labelsOf(c *Change, s access.Share) gauge.Labels {
	var more, enabled string
	if s.Workspaces > 1 {
		more = strconv.Itoa(s.Workspaces - 1)
	}
	if c.Enabled != nil {
		enabled = strconv.FormatBool(*c.Enabled)
	}
	return gauge.Labels{
		{"change_id", c.ID},
		{"scope", string(c.Scope)},
		{"change", string(c.Kind)},
		{"role_id", c.RoleID},
		{"role_type", c.RoleType},
		{"role_name", c.RoleName},
		{"workspace_id", s.First.ID},
		{"workspace_name", s.First.Name},
		{"more_workspaces", more},
		{"auth_key", c.AuthKey},
		{"action", c.Action},
		{"permissions", abridge(c.Permissions)},
		{"privileged", strconv.FormatBool(c.Privileged)},
		{"initial", strconv.FormatBool(c.Initial)},
		{"setting", c.Setting},
		{"enabled", enabled},
		{"work_id", c.WorkID},
		{"work_name", c.WorkName},
		{"work_type", c.WorkType},
	}
}

// abridge fits a description of permissions into a label. If some must go, the privileged ones come first.
func abridge(description string) string {
	const separator, ellipsis = ", ", "…"
	if len(description) <= gauge.MaxLabelBytes {
		return description
	}
	var privileged, others []string
	for entry := range strings.SplitSeq(description, separator) {
		if access.Privileges(apiclient.Role{Permissions: access.ParseDescription(entry)}) != nil {
			privileged = append(privileged, entry)
		} else {
			others = append(others, entry)
		}
	}
	kept := ""
	for i, entry := range slices.Concat(privileged, others) {
		if i < len(privileged) || len(kept+entry+separator+ellipsis) <= gauge.MaxLabelBytes {
			kept += entry + separator
		}
	}
	return kept + ellipsis
}

// Totals returns the counter of recorded changes.
func (t *Tracker) Totals() *dto.MetricFamily {
	family := &dto.MetricFamily{
		Name: new("quickbi_changes_total"), Help: new("Changes of access that this process has recorded."), Type: dto.MetricType_COUNTER.Enum(),
	}
	for _, kind := range slices.Sorted(slices.Values(access.ChangeKinds())) {
		family.Metric = append(family.Metric, &dto.Metric{
			Label:   []*dto.LabelPair{{Name: new("change"), Value: new(string(kind))}},
			Counter: &dto.Counter{Value: new(float64(t.totals[kind]))},
		})
	}
	return family
}
