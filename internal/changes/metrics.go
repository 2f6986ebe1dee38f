package changes

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
	"time"

	dto "github.com/prometheus/client_model/go"

	"github.com/quickbiexporter/quickbi_exporter/internal/gauge"
	"github.com/quickbiexporter/quickbi_exporter/internal/inventory"
)

const (
	maxSeries = 500
	// maxLabelBytes fits all documented permissions, and common limits on labels.
	maxLabelBytes = 500
)

// MetricFamilies returns the changes that are held, and the facts about the
// roles that the rules need. Call shown once a scrape has been sent them: a
// change's hold starts then.
func (t *Tracker) MetricFamilies(i *inventory.Inventory, now time.Time) (families []*dto.MetricFamily, shown func()) {
	t.mu.Lock()
	defer t.mu.Unlock()
	var set gauge.Set
	t.addRoles(&set, i)
	if t.store != nil {
		set.Add(gauge.Def{Name: "quickbi_storage_up", Help: "Whether the store opened whole and the latest write to it succeeded."},
			gauge.Bool(t.store.Err() == nil))
	}

	var held, unseen []*record
	for _, r := range t.journal.records {
		if r.held(now, t.options.Hold) {
			held = append(held, r)
		}
		if r.Shown.IsZero() {
			unseen = append(unseen, r)
		}
	}
	t.addChanges(&set, held, now)

	j := t.journal
	return append(set.Families(), t.counter()), func() {
		if len(unseen) == 0 {
			return
		}
		t.mu.Lock()
		defer t.mu.Unlock()
		for _, r := range unseen {
			if r.Shown.IsZero() {
				r.Shown, j.unsaved[r.Number] = now, r
			}
		}
		t.save()
	}
}

func (t *Tracker) addRoles(set *gauge.Set, i *inventory.Inventory) {
	since := gauge.Def{Name: "quickbi_changes_since_timestamp_seconds", Help: "When the memory of roles began."}
	ready := gauge.Def{
		Name: "quickbi_inventory_ready", Labels: []string{"scope"},
		Help: "Whether some of the scope's roles are known, and each of its sources has been read or tried.",
	}
	info := gauge.Def{
		Name: "quickbi_role_info", Labels: []string{"scope", "role_id", "role_type", "role_name", "privileges"},
		Help: "A role, served or remembered, with its name and what makes it privileged.",
	}
	firstSeen := gauge.Def{
		Name: "quickbi_role_first_seen_timestamp_seconds", Labels: []string{"scope", "role_id", "role_type"},
		Help: "When the role was first seen; for one that was there from the start, when the memory began.",
	}
	m := t.memory
	if !m.Since.IsZero() {
		set.Add(since, gauge.Seconds(m.Since))
	}
	set.Add(ready, gauge.Bool(m.Workspaces.ready() && t.listed(i.Snapshot)), string(inventory.WorkspaceScope))
	set.Add(ready, gauge.Bool(m.Organization.ready() || i.Snapshot.Organization == nil), string(inventory.OrganizationScope))
	for n, view := range i.Views() {
		for _, role := range view.Roles {
			scope, id := string(view.Scope), strconv.FormatInt(role.ID, 10)
			set.Add(info, 1, scope, id, role.Type(), role.Name, strings.Join(inventory.Privileges(role.Role), ","))
			set.Add(firstSeen, gauge.Seconds(latest(m.scopes()[n].FirstSeen[role.ID], m.Since)), scope, id, role.Type())
		}
	}
}

func (t *Tracker) addChanges(set *gauge.Set, held []*record, now time.Time) {
	seen := gauge.Def{
		Name: "quickbi_change_timestamp_seconds", Help: "When a recent change of access was seen.",
		Labels: []string{
			"change_id", "scope", "change", "role_id", "role_type", "role_name", "workspace_id", "workspace_name",
			"more_workspaces", "auth_key", "action", "permissions", "privileged", "initial", "setting", "enabled",
		},
	}
	until := gauge.Def{Name: "quickbi_change_held_until_timestamp_seconds", Help: "Until when the change is served.", Labels: []string{"change_id"}}
	omitted := gauge.Def{Name: "quickbi_changes_omitted", Help: "Recent changes that are recorded, but past the limit of series."}

	// The newest come first, as the others have had their turn.
	slices.SortFunc(held, func(a, b *record) int { return cmp.Or(a.rank()-b.rank(), cmp.Compare(b.Number, a.Number)) })
	set.Add(omitted, float64(max(len(held)-maxSeries, 0)))
	served := map[string]bool{}
	for _, r := range held[:min(len(held), maxSeries)] {
		id := r.id()
		if served[id] { // A reload that lengthens the hold can bring an ID back.
			continue
		}
		served[id] = true
		var first Named
		var more, enabled string
		if r.SeenIn > 0 {
			first = r.Workspaces[0]
		}
		if r.SeenIn > 1 {
			more = strconv.Itoa(r.SeenIn - 1)
		}
		if r.Enabled != nil {
			enabled = strconv.FormatBool(*r.Enabled)
		}
		permissions := r.Permissions
		if len(permissions) > maxLabelBytes {
			permissions = strings.ToValidUTF8(permissions[:maxLabelBytes], "") + "…"
		}
		set.Add(seen, gauge.Seconds(r.Time), id, string(r.Scope), string(r.Kind), r.RoleID, r.RoleType, r.RoleName, first.ID, first.Name,
			more, r.AuthKey, r.Action, permissions, strconv.FormatBool(r.Privileged), strconv.FormatBool(r.Initial), r.Setting, enabled)
		set.Add(until, gauge.Seconds(cmp.Or(r.Shown, now).Add(t.options.Hold)), id)
	}
}

// rank orders the changes for the limit: more access before less, and of more
// access first what raises an alert.
func (r *record) rank() int {
	const (
		newRole = iota
		alerting
		otherGain
		removedRole
		rest
	)
	switch r.Kind {
	case inventory.RoleAdded:
		return newRole
	case inventory.PermissionAdded, inventory.RoleJoined, inventory.MemberAdded:
		if r.Initial || r.Kind == inventory.MemberAdded && !r.Privileged {
			return otherGain
		}
		return alerting
	case inventory.SettingChanged:
		if *r.Enabled {
			return alerting
		}
	case inventory.WorkspaceAdded:
		return otherGain
	case inventory.RoleRemoved:
		return removedRole
	}
	return rest
}

func (t *Tracker) counter() *dto.MetricFamily {
	family := &dto.MetricFamily{
		Name: new("quickbi_changes_total"), Help: new("Changes of access that this process has recorded."), Type: dto.MetricType_COUNTER.Enum(),
	}
	for _, kind := range slices.Sorted(slices.Values(inventory.Changes())) {
		family.Metric = append(family.Metric, &dto.Metric{
			Label:   []*dto.LabelPair{{Name: new("change"), Value: new(string(kind))}},
			Counter: &dto.Counter{Value: new(float64(t.totals[kind]))},
		})
	}
	return family
}
