package query

import (
	"cmp"
	"slices"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/answer"
)

// advise says the one thing to do about the findings of a role. Following it takes no access that is in use, and widens none.
// So it advises a deletion only on current lists.
func (v *View) advise(role *examinedRole, a *answer.Role) {
	has := func(f answer.Finding) bool { return slices.Contains(a.Findings, f) }
	isSure := v.knowsAllHolders(role) && v.knowsAllPermissions(role.scope)
	var twin *examinedRole
	if isSure && has(answer.Duplicate) {
		twin = v.substituteFor(role)
	}
	switch {
	case has(answer.Unused):
		a.Advice = access.Say("Nobody is listed as holding it. A grant through a user group may not be listed, so check the groups before you delete it.")
	case has(answer.Empty) && isSure:
		a.Advice = access.Say("It has no permissions, so its holders lose none if you delete it.")
	case twin != nil:
		a.Substitute = twin.ID
		a.Advice = access.Say("Role “%s” (ID %d) has exactly its permissions wherever its holders are. Move them there, and delete it.", twin.Name, twin.ID)
	case has(answer.FullAccess):
		a.Advice = access.Say("It has all that the administrator has. Take away what its holders do not need.")
	case has(answer.Inconsistent):
		a.Advice = access.Say("Its permissions differ between workspaces. Find out whether that is meant: making them the same would give or take access.")
	case len(a.Findings) > 0 && !isSure:
		a.Advice = access.Say("Keep it for now: it is not known who holds it, or what it allows, in every workspace.")
	case has(answer.Duplicate):
		a.Advice = access.Say("Keep it: no role with the same permissions is a safe one to move its holders to.")
	}
}

// knowsAllPermissions reports whether all of a scope's role lists are current.
func (v *View) knowsAllPermissions(scope access.Scope) bool {
	return !slices.ContainsFunc(v.inventory.Gaps, func(gap access.Gap) bool {
		if scope == access.OrganizationScope {
			return gap.Source == access.OrganizationRoles
		}
		return gap.Source == access.WorkspaceRoles
	})
}

// substituteFor returns the twin to which a duplicate's holders can be moved, or nil.
func (v *View) substituteFor(role *examinedRole) *examinedRole {
	if v.findings.substitutes == nil {
		v.findings.substitutes = map[*examinedRole]*examinedRole{}
		for _, first := range v.findings.roles {
			if first.alike != nil && first.alike[0] == first {
				v.findSubstitutes(first.alike)
			}
		}
	}
	return v.findings.substitutes[role]
}

// findSubstitutes goes through some twins from the best to keep to the worst.
// A role is moved only to one that is itself kept, so no two pieces of advice disagree.
func (v *View) findSubstitutes(twins []*examinedRole) {
	twins = slices.SortedStableFunc(slices.Values(twins), func(a, b *examinedRole) int {
		return cmp.Or(cmp.Compare(b.Type(), a.Type()), len(b.Copies)-len(a.Copies))
	})
	keptIn := map[access.WorkspaceKey][]*examinedRole{}
	for _, role := range twins {
		// An administrator also manages members, which no permission shows.
		if access.IsAdministrator(role.ID) || role.has(answer.Unused) {
			continue
		}
		if inUse := v.inventory.View(role.scope).Holders[role.ID].Workspaces(); !role.System && len(inUse) > 0 && v.knowsAllHolders(role) {
			candidates := keptIn[inUse[0]]
			if i := slices.IndexFunc(candidates, func(twin *examinedRole) bool { return canReplace(twin.Role, role.Role, inUse) }); i >= 0 {
				v.findings.substitutes[role] = candidates[i]
				continue
			}
		}
		for key := range copiesByWorkspace(role.Role) {
			keptIn[key] = append(keptIn[key], role)
		}
	}
}

func canReplace(twin, role access.Role, workspaces []access.WorkspaceKey) bool {
	ours, theirs := copiesByWorkspace(role), copiesByWorkspace(twin)
	return !slices.ContainsFunc(workspaces, func(id access.WorkspaceKey) bool {
		return ours[id] == nil || theirs[id] == nil || !slices.Equal(ours[id].Permissions, theirs[id].Permissions)
	})
}
