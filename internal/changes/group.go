package changes

import (
	"cmp"
	"slices"
	"strconv"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/internal/history"
	"github.com/quickbiexporter/quickbi_exporter/internal/inventory"
)

// window is how far apart workspaces may show something and it still be one change,
// and how long a new role is being set up.
const window = 5 * time.Minute

// topic is a role, or a name or permission of it.
type topic struct {
	organization            int64
	scope                   inventory.Scope
	role, name, key, action string
}

func topicOf(c *Change) topic {
	t := topic{organization: c.Organization, scope: c.Scope, role: c.RoleID, key: c.AuthKey, action: c.Action}
	if c.Kind == inventory.RoleRenamed {
		t.name = c.RoleName
	}
	return t
}

// spreads reports whether a change is one for all the workspaces that show it.
func spreads(c *Change) bool {
	return c.RoleID != "" && c.Kind != inventory.MemberAdded && c.Kind != inventory.MemberRemoved
}

type scopedRole struct {
	scope inventory.Scope
	id    int64
}

// grouping turns one observation's events into changes.
type grouping struct {
	*Tracker
	seen   *history.Observation
	now    time.Time
	before map[scopedRole]inventory.Role

	added, altered []*Change
	widened        []Change // each with only the workspaces that it has just reached
}

// draft is the events of one change.
type draft struct {
	kind   inventory.Change
	events []history.Event
}

func (g *grouping) run() {
	type key struct {
		kind    inventory.Change
		scope   inventory.Scope
		subject history.Subject
	}
	var drafts []*draft
	byKey := map[key]*draft{}
	add := func(kind inventory.Change, e history.Event) {
		k := key{kind, e.Scope, history.Subject{RoleID: e.RoleID, Permission: e.Permission, Name: e.Name}}
		d := byKey[k]
		if d == nil {
			if d = (&draft{kind: kind}); e.OfRole() {
				byKey[k] = d
			}
			drafts = append(drafts, d)
		}
		d.events = append(d.events, e)
	}
	for _, e := range g.seen.Events {
		if e.Turn == history.Returned {
			g.reconsiderHolders(e)
			continue
		}
		if kind := g.kindOf(e); kind != "" {
			add(kind, e)
		}
		// A known role that comes to a workspace may bring what it had nowhere else.
		if e.Kind == history.Role && e.Turn == history.Began && !e.Everywhere {
			for _, p := range inventory.Subtract(e.Role.Permissions, g.roleBefore(e).Permissions) {
				e.Kind, e.Permission = history.Permission, p
				add(inventory.PermissionAdded, e)
			}
		}
	}
	// A role's announcement comes before what is measured against it.
	slices.SortStableFunc(drafts, func(a, b *draft) int { return order(a.kind) - order(b.kind) })
	for _, d := range drafts {
		if d.events = g.widen(d); len(d.events) > 0 {
			g.add(d)
		}
	}
}

func order(kind inventory.Change) int {
	return -slices.Index([]inventory.Change{inventory.RoleAdded, inventory.WorkspaceAdded}, kind)
}

// kindOf returns the kind of change that an event is part of, or "" if it is no news.
func (g *grouping) kindOf(e history.Event) inventory.Change {
	either := func(began, ended inventory.Change) inventory.Change {
		if e.Turn == history.Began {
			return began
		}
		return ended
	}
	switch e.Kind {
	case history.Workspace:
		return either(inventory.WorkspaceAdded, inventory.WorkspaceRemoved)
	case history.Role:
		if e.Everywhere {
			return either(inventory.RoleAdded, inventory.RoleRemoved)
		}
		if e.WithWorkspace { // A new workspace has the usual roles.
			return ""
		}
		return either(inventory.RoleJoined, inventory.RoleLeft)
	case history.Custom:
		if g.roleBefore(e).System {
			return either(inventory.RoleAdded, "")
		}
		return either(inventory.RoleJoined, "")
	case history.Permission:
		return either(inventory.PermissionAdded, inventory.PermissionRemoved)
	case history.Name:
		return inventory.RoleRenamed
	case history.Holder:
		return either(inventory.MemberAdded, inventory.MemberRemoved)
	case history.Inactive:
		return either(inventory.UserDeactivated, inventory.UserReactivated)
	}
	return inventory.SettingChanged
}

func (g *grouping) roleBefore(e history.Event) inventory.Role {
	key := scopedRole{e.Scope, e.RoleID}
	if _, found := g.before[key]; !found {
		g.before[key] = g.seen.Before(e.Scope, e.RoleID)
	}
	return g.before[key]
}

// describe returns a draft's change, without its time and workspaces.
func (g *grouping) describe(d *draft) *Change {
	e := d.events[0]
	c := &Change{Kind: d.kind, Scope: e.Scope, Organization: g.History.Organization(), Person: e.Person, User: e.User}
	switch e.Kind {
	case history.Workspace, history.Inactive:
		return c
	case history.PublicLinks, history.Sharing:
		c.Setting, c.Enabled = string(e.Kind), new(e.Turn == history.Began)
		// Both are on by default, which is news only where others have turned public links off.
		c.Initial = e.WithWorkspace && (e.Kind == history.Sharing || !g.seen.PublicLinksMostlyOff(e.Workspace.ID))
		return c
	}
	role := e.Role
	for _, other := range d.events[1:] {
		role.Name, role.System = cmp.Or(role.Name, other.Role.Name), role.System && other.Role.System
		role.Permissions = inventory.Union(role.Permissions, other.Role.Permissions)
	}
	c.RoleID, c.RoleName, c.RoleType = strconv.FormatInt(e.RoleID, 10), role.Name, role.Type()
	c.AuthKey, c.Action, c.Privileged = e.Permission.Key, e.Permission.Action, inventory.Privileges(role) != nil
	switch d.kind {
	case inventory.RoleRenamed:
		c.RoleName, c.PreviousName = e.Name, role.Name
	case inventory.PermissionAdded:
		role.Permissions = []apiclient.Permission{e.Permission}
		c.Initial = g.announced(c, role)
	case inventory.PermissionRemoved:
	default:
		c.Permissions = inventory.Describe(role.Permissions...)
		c.Initial = e.Founder || (d.kind == inventory.RoleJoined || d.kind == inventory.MemberAdded) && !e.WithWorkspace && g.announced(c, role)
	}
	return c
}

// announced reports whether a custom role is still being set up, and its announcement
// already named each privilege that it has here.
func (g *grouping) announced(c *Change, role apiclient.Role) bool {
	announcement := g.latest[topic{organization: c.Organization, scope: c.Scope, role: c.RoleID}]
	if role.System || announcement == nil || announcement.Kind != inventory.RoleAdded || announcement.RoleType != "custom" ||
		g.now.Sub(announcement.Time) >= window || inventory.IsAdministrator(role.ID) {
		return false
	}
	named := inventory.Privileges(apiclient.Role{ID: role.ID, Permissions: inventory.ParseDescription(announcement.Permissions)})
	return !slices.ContainsFunc(inventory.Privileges(role), func(key string) bool {
		// The organization's keys allow nothing in a workspace.
		return !slices.Contains(named, key) && (c.Scope == inventory.OrganizationScope || key == "datasource")
	})
}

// widen adds to the topic's open change the events that belong to it, and returns the others.
func (g *grouping) widen(d *draft) (others []history.Event) {
	if !d.events[0].OfRole() {
		return d.events
	}
	c := g.describe(d)
	open := g.latest[topicOf(c)]
	if open == nil || c.Scope == inventory.OrganizationScope || c.Kind == inventory.RoleAdded ||
		open.Kind != c.Kind && (open.Kind != inventory.RoleAdded || c.Kind != inventory.RoleJoined) {
		return d.events
	}
	has := make(map[string]bool, len(open.Workspaces))
	for _, w := range open.Workspaces {
		has[w.ID] = true
	}
	lastSeen, reached := open.LastSeen, *open
	reached.Workspaces = nil
	for _, e := range d.events {
		soon := e.Seen.Before(lastSeen.Add(window))
		// A workspace that has not been read since could not have shown it sooner. But
		// what is news must not hide in a change that was none.
		if has[e.Workspace.ID] || !soon && !e.After.Before(lastSeen) || open.Initial && !c.Initial || open.RoleType == "system" && c.RoleType == "custom" {
			others = append(others, e)
			continue
		}
		if reached.Workspaces = append(reached.Workspaces, e.Workspace); soon && e.Seen.After(open.LastSeen) {
			open.LastSeen = e.Seen
		}
	}
	if reached.Workspaces != nil {
		open.Workspaces = slices.Concat(open.Workspaces, reached.Workspaces)
		g.altered, g.widened = append(g.altered, open), append(g.widened, reached)
	}
	return others
}

func (g *grouping) add(d *draft) {
	c := g.describe(d)
	c.Time, c.Open, c.LastSeen = g.now, true, d.events[0].Seen
	for _, e := range d.events {
		if e.After.After(c.After) {
			c.After = e.After
		}
		if e.Seen.Before(c.LastSeen) {
			c.LastSeen = e.Seen
		}
		if c.Scope == inventory.WorkspaceScope {
			c.Workspaces = append(c.Workspaces, e.Workspace)
		}
	}
	var before inventory.Role
	if spreads(c) {
		before = g.roleBefore(d.events[0])
	}
	c.ID, c.SeenIn, c.Number = g.ids.next(c, before), len(c.Workspaces), g.History.NextChange()
	g.keepOpen(c)
	g.added = append(g.added, c)
}

// reconsiderHolders corrects the grants that were made while a reply wrongly lacked
// the permission that makes their role privileged.
func (g *grouping) reconsiderHolders(e history.Event) {
	if inventory.Privileges(e.Role) == nil {
		return
	}
	for _, c := range g.open {
		if c.Kind == inventory.MemberAdded && !c.Privileged && c.RoleID == strconv.FormatInt(e.RoleID, 10) && c.Scope == e.Scope &&
			!c.Time.Before(e.Seen) && (len(c.Workspaces) == 0 || c.Workspaces[0].ID == e.Workspace.ID) {
			c.Privileged, c.Permissions, c.HeldUntil = true, inventory.Describe(e.Role.Permissions...), time.Time{}
			c.Initial = c.Initial && g.announced(c, e.Role)
			g.altered = append(g.altered, c)
		}
	}
}
