package changes

import (
	"slices"
	"strconv"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/history"
)

type scopedRole struct {
	scope access.Scope
	id    int64
}

// grouping turns one observation's events into changes.
type grouping struct {
	open         *openChanges
	seen         *history.Result
	teams        *access.Teams
	organization int64
	now          time.Time
	before       map[scopedRole]access.Role

	added, altered []*Change
	widened        []Change // each with only the workspaces that it has just reached
}

// draft is the events of one change.
type draft struct {
	kind   access.ChangeKind
	events []history.Event
}

func (g *grouping) run() {
	drafts := g.drafts()
	slices.SortStableFunc(drafts, func(a, b *draft) int { return a.rank() - b.rank() })
	for _, d := range drafts {
		d.events = g.widen(d)
		if len(d.events) > 0 {
			g.add(d)
		}
	}
}

// rank puts first a loss that a gain has overtaken, and an announcement before what is measured against it.
func (d *draft) rank() int {
	switch {
	case d.events[0].Overtaken:
		return 0
	case d.kind == access.WorkspaceAdded:
		return 1
	case d.kind == access.RoleAdded:
		return 2
	case d.kind == access.SettingChanged:
		return 3
	}
	return 4
}

// drafts gathers the events of one role, or of one part of it, across workspaces.
func (g *grouping) drafts() (drafts []*draft) {
	type key struct {
		kind    access.ChangeKind
		scope   access.Scope
		subject history.Subject
	}
	byKey := map[key]*draft{}
	add := func(kind access.ChangeKind, e history.Event) {
		k := key{kind, e.Scope, history.Subject{RoleID: e.RoleID, Permission: e.Permission, Name: e.Name}}
		d := byKey[k]
		if d == nil {
			d = &draft{kind: kind}
			drafts = append(drafts, d)
		}
		if e.OfRole() {
			byKey[k] = d
		}
		d.events = append(d.events, e)
	}
	for _, e := range g.seen.Events {
		if e.Direction == history.Returned {
			g.reconsiderHolders(e)
			continue
		}
		if kind := g.kindOf(e); kind != "" {
			add(kind, e)
		}
		// A known role that comes to a workspace may bring what it had nowhere else.
		if e.Kind == access.KindRole && e.Direction == history.Gained && !e.Everywhere {
			for _, p := range access.Subtract(e.Role.Permissions, g.roleBefore(e).Permissions) {
				e.Kind, e.Permission = access.KindPermission, p
				add(access.PermissionAdded, e)
			}
		}
	}
	return drafts
}

// kindOf returns the kind of change that an event is part of, or "" if it is no news.
func (g *grouping) kindOf(e history.Event) access.ChangeKind {
	kind, turnedCustom := e.Kind, e.Kind == access.KindCustom && e.Direction == history.Gained
	switch {
	case e.Everywhere, turnedCustom && g.roleBefore(e).System:
		kind = access.KindRoleInScope
	case turnedCustom:
		kind = access.KindRole
	case kind == access.KindRole && e.WithWorkspace: // A new workspace has the usual roles.
		return ""
	}
	if e.Direction == history.Gained {
		return kind.Spec().Gain.Name
	}
	return kind.Spec().Loss.Name
}

func (g *grouping) roleBefore(e history.Event) access.Role {
	key := scopedRole{e.Scope, e.RoleID}
	if _, found := g.before[key]; !found {
		g.before[key] = g.seen.Before(e.Scope, e.RoleID)
	}
	return g.before[key]
}

// describe returns a draft's change, without its time and workspaces.
func (g *grouping) describe(d *draft) *Change {
	e := d.events[0]
	c := &Change{Kind: d.kind, Scope: e.Scope, Organization: g.organization, Subject: e.Digest, User: e.User}
	if e.OfRole() || e.Kind == access.KindHolder {
		g.describeRole(c, d)
		return c
	}
	if describe := e.Kind.Spec().Describe; describe != nil {
		describe(e.Fact, c)
	}
	// A new workspace's switches are on by default, which is news only where others have turned public links off.
	c.Initial = e.WithWorkspace && (e.Kind != access.KindPublicLinks || !g.seen.MostlyOff(e.Kind, e.Workspace.ID))
	return c
}

func (g *grouping) describeRole(c *Change, d *draft) {
	e := d.events[0]
	role := e.Role
	for _, other := range d.events[1:] {
		role = access.Combine(role, other.Role)
	}
	c.RoleID = strconv.FormatInt(e.RoleID, 10)
	c.RoleName, c.RoleType = role.Name, role.Type()
	c.AuthKey, c.Action = e.Permission.Key, e.Permission.Action
	c.Privileged = access.Privileges(role) != nil
	switch d.kind {
	case access.RoleRenamed:
		c.RoleName, c.PreviousName = e.Name, role.Name
	case access.PermissionAdded:
		role.Permissions = []apiclient.Permission{e.Permission}
		c.Initial = g.announced(c, role)
	case access.PermissionRemoved:
	case access.RoleJoined, access.MemberAdded:
		c.Permissions = access.Describe(role.Permissions...)
		c.Initial = e.Founder || !e.WithWorkspace && g.announced(c, role)
	default:
		c.Permissions = access.Describe(role.Permissions...)
	}
}

// announced reports whether a custom role is still being set up, and its announcement
// already named each privilege that it has here.
func (g *grouping) announced(c *Change, role apiclient.Role) bool {
	announcement := g.open.latest[topic{organization: c.Organization, scope: c.Scope, role: c.RoleID}]
	if announcement == nil || announcement.Kind != access.RoleAdded || !announcement.Custom() {
		return false
	}
	if role.System || access.IsAdministrator(role.ID) || g.now.Sub(announcement.Time) >= window {
		return false
	}
	named := access.Privileges(apiclient.Role{ID: role.ID, Permissions: access.ParseDescription(announcement.Permissions)})
	return !slices.ContainsFunc(access.Privileges(role), func(key string) bool {
		// The organization's keys allow nothing in a workspace.
		return !slices.Contains(named, key) && (c.Scope == access.OrganizationScope || key == "datasource")
	})
}

// widen adds to the topic's open change the events that belong to it, and returns the others.
func (g *grouping) widen(d *draft) (others []history.Event) {
	if !d.events[0].OfRole() {
		return d.events
	}
	c := g.describe(d)
	open := g.open.latest[topicOf(c)]
	if open == nil || !continues(open, c) {
		return d.events
	}
	spread, reached := spreadOf(open), *open
	reached.Workspaces = nil
	for _, e := range d.events {
		if !spread.reaches(e) {
			others = append(others, e)
			continue
		}
		reached.Workspaces = append(reached.Workspaces, e.Workspace)
		if spread.isSoon(e) && e.Seen.After(open.LastSeen) {
			open.LastSeen = e.Seen
		}
	}
	if reached.Workspaces != nil {
		open.Workspaces = slices.Concat(open.Workspaces, reached.Workspaces)
		if share(open, reached.Workspaces, g.teams, g.now) {
			open.HeldUntil = time.Time{} // The next team gets a whole hold too.
		}
		g.altered = append(g.altered, open)
		g.widened = append(g.widened, reached)
	}
	return others
}

func (g *grouping) add(d *draft) {
	c := g.describe(d)
	c.Time = g.now
	c.LastSeen = d.events[0].Seen
	for _, e := range d.events {
		if e.After.After(c.After) {
			c.After = e.After
		}
		if e.Seen.Before(c.LastSeen) {
			c.LastSeen = e.Seen
		}
		if e.Scope == access.WorkspaceScope {
			c.Workspaces = append(c.Workspaces, e.Workspace)
		}
	}
	var before access.Role
	if spreads(c) {
		before = g.roleBefore(d.events[0])
	}
	share(c, c.Workspaces, g.teams, g.now)
	g.open.add(c, before)
	g.added = append(g.added, c)
}

// reconsiderHolders corrects the grants that were made while a reply wrongly lacked
// the permission that makes their role privileged.
func (g *grouping) reconsiderHolders(e history.Event) {
	if access.Privileges(e.Role) == nil {
		return
	}
	for _, c := range g.open.all {
		ofThatRole := c.RoleID == strconv.FormatInt(e.RoleID, 10) && c.Scope == e.Scope
		inThatPlace := len(c.Workspaces) == 0 || c.Workspaces[0].ID == e.Workspace.ID
		misjudged := c.Kind == access.MemberAdded && !c.Privileged && !c.Time.Before(e.Seen)
		if ofThatRole && inThatPlace && misjudged {
			c.Privileged = true
			c.Permissions = access.Describe(e.Role.Permissions...)
			c.HeldUntil = time.Time{}
			c.Initial = c.Initial && g.announced(c, e.Role)
			g.altered = append(g.altered, c)
		}
	}
}
