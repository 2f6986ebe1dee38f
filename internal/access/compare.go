package access

import (
	"encoding/json"
	"maps"
	"slices"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
)

// Difference is one way in which a view departs from another.
type Difference struct {
	Scope      Scope
	Change     ChangeKind
	RoleID     int64
	RoleName   string
	Permission apiclient.Permission  // zero for a whole role
	Workspaces []apiclient.Workspace // where it shows
}

// MarshalJSON writes the form that diff and the report have.
func (d Difference) MarshalJSON() ([]byte, error) {
	type workspace struct {
		ID   string `json:"id"`
		Name string `json:"name"`
	}
	workspaces := []workspace{}
	for _, w := range d.Workspaces {
		workspaces = append(workspaces, workspace(w))
	}
	return json.Marshal(struct {
		Scope  Scope      `json:"scope"`
		Change ChangeKind `json:"change"`
		// A string, as many JSON readers round large numbers.
		RoleID     int64       `json:"role_id,string"`
		RoleName   string      `json:"role_name"`
		AuthKey    string      `json:"auth_key"`
		Action     string      `json:"action"`
		Workspaces []workspace `json:"workspaces"`
	}{d.Scope, d.Change, d.RoleID, d.RoleName, d.Permission.Key, d.Permission.Action, workspaces})
}

// Compare returns how after differs from before: role by role, and removed
// roles last. A role whose type has changed counts as added. Where before has
// no copy of a role, the copy in after is held against the union.
func Compare(scope Scope, before, after []Role) []Difference {
	unseen := make(map[int64]Role, len(before))
	for _, role := range before {
		unseen[role.ID] = role
	}
	var differences []Difference
	for _, role := range after {
		old, found := unseen[role.ID]
		delete(unseen, role.ID)
		if found && old.System == role.System {
			differences = append(differences, compareCopies(scope, old, role)...)
		} else {
			differences = append(differences, role.difference(scope, RoleAdded, role.Workspaces()))
		}
	}
	for _, role := range before {
		if _, gone := unseen[role.ID]; gone {
			differences = append(differences, role.difference(scope, RoleRemoved, role.Workspaces()))
		}
	}
	return differences
}

func (r Role) difference(scope Scope, change ChangeKind, workspaces []apiclient.Workspace) Difference {
	return Difference{Scope: scope, Change: change, RoleID: r.ID, RoleName: r.Name, Workspaces: workspaces}
}

func compareCopies(scope Scope, before, after Role) []Difference {
	unseen := make(map[WorkspaceKey]Copy, len(before.Copies))
	for _, c := range before.Copies {
		unseen[KeyOf(c.Workspace.ID)] = c
	}
	var joined, left []apiclient.Workspace
	renamed := map[string][]apiclient.Workspace{}
	added := map[apiclient.Permission][]apiclient.Workspace{}
	removed := map[apiclient.Permission][]apiclient.Workspace{}
	for _, c := range after.Copies {
		id := KeyOf(c.Workspace.ID)
		old, found := unseen[id]
		delete(unseen, id)
		if !found {
			joined, old.Permissions = append(joined, c.Workspace), before.Permissions
		}
		// A reply may leave the name out, which renames nothing.
		if c.Name != old.Name && c.Name != "" && old.Name != "" {
			renamed[c.Name] = append(renamed[c.Name], c.Workspace)
		}
		for _, p := range Subtract(c.Permissions, old.Permissions) {
			added[p] = append(added[p], c.Workspace)
		}
		for _, p := range Subtract(old.Permissions, c.Permissions) {
			removed[p] = append(removed[p], c.Workspace)
		}
	}
	for _, id := range slices.Sorted(maps.Keys(unseen)) {
		left = append(left, unseen[id].Workspace)
	}

	var differences []Difference
	for _, name := range slices.Sorted(maps.Keys(renamed)) {
		differences = append(differences, Difference{scope, RoleRenamed, after.ID, name, apiclient.Permission{}, renamed[name]})
	}
	if joined != nil {
		differences = append(differences, after.difference(scope, RoleJoined, joined))
	}
	if left != nil {
		differences = append(differences, after.difference(scope, RoleLeft, left))
	}
	report := func(change ChangeKind, byPermission map[apiclient.Permission][]apiclient.Workspace) {
		for _, p := range slices.SortedFunc(maps.Keys(byPermission), apiclient.Permission.Compare) {
			differences = append(differences, Difference{scope, change, after.ID, after.Name, p, byPermission[p]})
		}
	}
	report(PermissionAdded, added)
	report(PermissionRemoved, removed)
	return differences
}
