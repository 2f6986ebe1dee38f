package query

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/answer"
	"github.com/quickbiexporter/quickbi_exporter/internal/usertext"
)

// This file refuses a question that names what is not there. A wrong filter must never give an empty list.

// Check refuses an unknown workspace, team, role or permission, and a name that several workspaces have.
func (s *Selection) Check() *BadValue {
	const notARole = "not the ID of a role; the page Roles lists them"
	if bad := s.checkWorkspaces(); bad != nil {
		return bad
	}
	if len(s.RoleNames) > 0 {
		return refuse("role", s.RoleNames[0], notARole)
	}
	for _, id := range s.Roles {
		if !s.view.HasRole(id) {
			return refuse("role", strconv.FormatInt(id, 10), notARole)
		}
	}
	return cmp.Or(s.CheckPermissions(), s.checkStates())
}

func (s *Selection) checkWorkspaces() *BadValue {
	// A reader would take the rows of namesakes for one workspace's.
	for _, name := range s.Workspaces {
		namesakes := keep(s.view.index.workspaces().called(name), func(key access.WorkspaceKey) bool {
			w := s.view.watched(key)
			return w != nil && usertext.Equal(w.Name, name)
		})
		if len(namesakes) > 1 {
			return refuse("workspace", name, "several workspaces have this name; use an ID, such as %s", s.view.watched(namesakes[0]).ID)
		}
	}
	return s.CheckNames()
}

// CheckNames refuses a team or a workspace that is not known.
func (s *Selection) CheckNames() *BadValue {
	teams := s.view.data.Teams
	for _, team := range s.Teams {
		if teams == nil {
			return refuse("team", team, "there are no teams; list them under teams in the configuration")
		}
		if _, bad := appendOneOf(nil, "team", team, teams.Names()); bad != nil {
			return bad
		}
	}
	for _, asked := range s.Workspaces {
		if s.view.index.workspaces().called(asked) == nil {
			return refuse("workspace", asked, "not the ID or whole name of a watched workspace; the page Workspaces lists them")
		}
	}
	return nil
}

// CheckPermissions refuses one that is neither documented nor held.
func (s *Selection) CheckPermissions() *BadValue {
	if len(s.Permissions) == 0 {
		return nil
	}
	known := s.view.knownPermissions()
	for _, asked := range s.Permissions {
		// A key takes any documented action, even one that no role has.
		isDocumented := slices.Contains([]string{"edit", "use", "list"}, asked.Action)
		if slices.ContainsFunc(known, func(p apiclient.Permission) bool {
			return strings.EqualFold(p.Key, asked.Key) && (isDocumented || strings.EqualFold(p.Action, asked.Action))
		}) {
			continue
		}
		var names []string
		for _, p := range known {
			names = append(names, access.Describe(p))
		}
		return refuse("permission", access.Describe(asked), "not known; use one of: %s", joined(names))
	}
	return nil
}

func (s *Selection) checkStates() *BadValue {
	for _, state := range s.States {
		needsLogins := state == answer.Active || state == answer.Dormant
		if !s.view.Collects(access.Users) || needsLogins && s.view.Past() {
			return refuse("state", string(state), "a state needs collect.users, and at a past date only inactive and unknown are known")
		}
	}
	return nil
}

// HasRole reports whether a role list or a member list has a role, then or now.
func (v *View) HasRole(id int64) bool {
	views := v.inventory.Views()
	if v.data.Live != nil {
		views = append(views, v.data.Live.Views()...)
	}
	return slices.ContainsFunc(views, func(view access.View) bool {
		_, isListed := view.Role(id)
		_, hasMembers := view.Holders[id]
		return isListed || hasMembers
	})
}

// knownPermissions has each key, and under it edit and the other actions that some role has.
func (v *View) knownPermissions() (known []apiclient.Permission) {
	var held []apiclient.Permission
	for _, entry := range access.WorkspaceKeys() {
		held = append(held, apiclient.Permission{Key: entry.Key, Action: "edit"})
	}
	held = access.Normalize(held)
	for _, view := range v.inventory.Views() {
		for _, role := range view.Roles {
			held = access.Union(held, role.Permissions)
		}
	}
	keys := slices.Clone(held)
	for _, entry := range access.OrganizationKeys() {
		keys = append(keys, apiclient.Permission{Key: entry.Key})
	}
	for _, key := range access.Columns(access.WorkspaceScope, keys) {
		known = append(known, apiclient.Permission{Key: key.Key})
		known = append(known, keep(held, func(p apiclient.Permission) bool { return p.Key == key.Key && p.Action != "" })...)
	}
	return known
}
