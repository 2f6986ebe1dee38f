package review

import (
	"cmp"
	"slices"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/locale"
)

// Advice says the one thing to do about a role's findings, or "" without any.
func (r *Review) Advice(role Role, l locale.Locale) string {
	switch has := func(f Finding) bool { return slices.Contains(role.Findings, f) }; {
	case has(Unused):
		return l.T("Nobody is listed as holding it. A grant through a user group may not be listed, so check the groups before you delete it.")
	case has(Empty):
		return l.T("It has no permissions. Finish it or delete it.")
	case r.Substitute(role) != nil:
		twin := r.Substitute(role)
		return l.T("Role “%s” (ID %d) has exactly its permissions wherever its holders are. Move them there, and delete it.", twin.Name, twin.ID)
	case has(FullAccess):
		return l.T("It has all that the administrator has. Take away what its holders do not need.")
	case has(Inconsistent):
		return l.T("Its permissions differ between workspaces. Make them the same, or split the role.")
	case has(Duplicate):
		return l.T("Keep it: no role with the same permissions is a safe one to move its holders to.")
	}
	return ""
}

// Substitute returns the twin to which a duplicate's holders can be moved, or nil.
func (r *Review) Substitute(role Role) *Role {
	if r.substitutes == nil {
		r.findSubstitutes()
	}
	return r.substitutes[r.Find(role.Scope, role.ID)]
}

// Find returns a role of the review, or nil.
func (r *Review) Find(scope access.Scope, id int64) *Role {
	i, found := slices.BinarySearchFunc(r.Roles, Role{Scope: scope}, func(role, _ Role) int {
		return cmp.Or(cmp.Compare(scope, role.Scope), cmp.Compare(role.ID, id)) // Workspace roles come first.
	})
	if !found {
		return nil
	}
	return &r.Roles[i]
}

// findSubstitutes goes through each set of twins from the best to keep to the worst.
// A role is moved only to one that is itself kept, so no two pieces of advice disagree.
func (r *Review) findSubstitutes() {
	r.substitutes = map[*Role]*Role{}
	for _, first := range r.Roles {
		if first.Alike == nil || first.Alike[0] != first.ID {
			continue
		}
		var twins []*Role
		for _, id := range first.Alike {
			twins = append(twins, r.Find(first.Scope, id))
		}
		slices.SortStableFunc(twins, func(a, b *Role) int { return cmp.Or(cmp.Compare(b.Type(), a.Type()), len(b.Copies)-len(a.Copies)) })

		keptIn := map[access.WorkspaceKey][]*Role{} // by workspace
		for _, role := range twins {
			// An administrator also manages members, which no permission shows.
			if access.IsAdministrator(role.ID) || slices.Contains(role.Findings, Unused) {
				continue
			}
			needed := r.workspacesInUse(*role)
			if i := slices.IndexFunc(keptIn[needed[0]], func(twin *Role) bool { return canReplace(twin, role, needed) }); i >= 0 && !role.System {
				r.substitutes[role] = keptIn[needed[0]][i]
				continue
			}
			for _, c := range role.Copies {
				id := access.KeyOf(c.Workspace.ID)
				keptIn[id] = append(keptIn[id], role)
			}
		}
	}
}

// workspacesInUse returns where a role has holders, watched or not, or if that is not known all that have it.
func (r *Review) workspacesInUse(role Role) (ids []access.WorkspaceKey) {
	if list := r.View(role.Scope).Holders[role.ID]; len(list.ByWorkspace) > 0 && r.At.IsZero() {
		return list.Workspaces()
	}
	for _, c := range role.Copies {
		ids = append(ids, access.KeyOf(c.Workspace.ID))
	}
	return ids
}

func canReplace(twin, role *Role, workspaces []access.WorkspaceKey) bool {
	ours, theirs := copiesByWorkspace(role), copiesByWorkspace(twin)
	return !slices.ContainsFunc(workspaces, func(id access.WorkspaceKey) bool {
		return ours[id] == nil || theirs[id] == nil || !slices.Equal(ours[id].Permissions, theirs[id].Permissions)
	})
}

func copiesByWorkspace(role *Role) map[access.WorkspaceKey]*access.Copy {
	copies := make(map[access.WorkspaceKey]*access.Copy, len(role.Copies))
	for i := range role.Copies {
		copies[access.KeyOf(role.Copies[i].Workspace.ID)] = &role.Copies[i]
	}
	return copies
}
