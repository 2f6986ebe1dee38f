package query

import (
	"cmp"
	"maps"
	"slices"
	"strconv"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/answer"
	"github.com/quickbiexporter/quickbi_exporter/internal/history"
	"github.com/quickbiexporter/quickbi_exporter/internal/usertext"
)

// GrantKey names a grant or a public work, whether or not it is there.
type GrantKey struct {
	User      string
	Role      int64
	Workspace access.WorkspaceKey
	Work      string
}

// Key names a grant of the index.
func (v *View) Key(id GrantID) GrantKey {
	g := v.index.grants()
	return GrantKey{User: g.people[g.all[id].person].ID, Role: g.roleOf(id).ID, Workspace: g.roleOf(id).key}
}

// GrantsOf returns all of someone's grants, which must not be changed.
func (v *View) GrantsOf(userID string) []GrantID {
	g := v.index.grants()
	if person, found := g.find(userID); found {
		return g.of(person)
	}
	return nil
}

// Find returns a grant of the index.
func (v *View) Find(key GrantKey) (GrantID, bool) {
	g := v.index.grants()
	for _, id := range v.GrantsOf(key.User) {
		if role := g.roleOf(id); role.ID == key.Role && role.key == key.Workspace {
			return id, true
		}
	}
	return 0, false
}

// SortByHolder puts grants in the order of their holders' names, and otherwise keeps theirs.
func (v *View) SortByHolder(a, b GrantID) int {
	g := v.index.grants()
	return cmp.Or(cmp.Compare(g.all[a].person, g.all[b].person), cmp.Compare(a, b))
}

// Everyone returns the holders, the other users and the owners of works, which must not be changed.
func (v *View) Everyone() []access.User { return v.index.grants().people }

// Identity returns what the lists call someone, if any has them. It is for matching; Person is for answers.
func (v *View) Identity(userID string) (access.User, bool) {
	g := v.index.grants()
	if person, found := g.find(userID); found {
		return g.people[person], true
	}
	return access.User{Named: access.Named{ID: userID}}, false
}

func (v *View) user(id string) access.User {
	user, _ := v.Identity(id)
	return user
}

// Person finishes someone for an answer. This is where names are left out.
func (v *View) Person(user access.User) answer.Person {
	p := answer.Person{State: v.stateOf(user.ID)}
	if v.data.UserNames {
		p.ID = user.ID
		p.Name = user.Name
		p.Account = user.Account
		p.LastLogin = v.inventory.Users[user.ID].LastLogin
	}
	return p
}

// Grant finishes a grant for an answer.
func (v *View) Grant(id GrantID) answer.Grant {
	g := v.index.grants()
	finished := g.roleOf(id).Grant
	if v.inventory.Tenure != nil && !finished.Unwatched {
		finished.Tenure = v.inventory.Tenure(finished.Workspace.ID, finished.ID, g.people[g.all[id].person].ID)
	}
	return finished
}

// Holding finishes a grant and its holder.
func (v *View) Holding(id GrantID) answer.Holding {
	g := v.index.grants()
	return answer.Holding{Person: v.Person(g.people[g.all[id].person]), Grant: new(v.Grant(id))}
}

// KnowsStates reports whether there is a user list that can be true. Without one, every state is unknown.
func (v *View) KnowsStates() bool {
	i := v.inventory
	return i.Users != nil && !i.Sources[access.Users].ReadAt.IsZero() && !i.Doubted(access.NoUsers)
}

// KnowsAllUsers reports whether that list is also current and whole.
func (v *View) KnowsAllUsers() bool {
	isOfUsers := func(gap access.Gap) bool { return gap.Source == access.Users }
	return v.KnowsStates() && !v.Past() && !slices.ContainsFunc(v.inventory.Gaps, isOfUsers)
}

func (v *View) stateOf(userID string) answer.State {
	user := v.inventory.Users[userID]
	last := history.Latest(user.LastLogin, user.Joined)
	switch {
	case user.Inactive:
		return answer.Inactive
	case last.IsZero() || slices.Contains(user.Unreadable, "Inactive"):
		return answer.UnknownState
	case v.Time.Sub(last) < v.data.DormantAfter:
		return answer.Active
	case slices.Contains(user.Unreadable, "LastLogin") || slices.Contains(user.Unreadable, "Joined"):
		return answer.UnknownState
	}
	return answer.Dormant
}

// NextDormant returns the first time after the view's at which someone becomes dormant, or the limit.
func (v *View) NextDormant(limit time.Time) time.Time {
	for _, user := range v.inventory.Users {
		if t := history.Latest(user.LastLogin, user.Joined).Add(v.data.DormantAfter); !t.Before(v.Time) && t.Before(limit) {
			limit = t
		}
	}
	return limit
}

// Reservations returns all that the view cannot vouch for.
func (v *View) Reservations() access.Reservations { return v.inventory.Reservations }

// KnowsAllRoles reports whether each watched workspace has been read at some time.
func (v *View) KnowsAllRoles() bool { return v.inventory.Workspace.Complete }

// WouldShow reports whether current lists would show a grant or a work if it were there. Only that proves that one is gone.
func (v *View) WouldShow(key GrantKey) bool {
	i := v.inventory
	if key.Work != "" {
		return i.KnowsWorks() && i.Sources[access.PublicWorks].Up()
	}
	view := i.View(scopeOf(key.Workspace))
	_, listCovers := view.HoldersIn(key.Role, string(key.Workspace))
	listIsCurrent := view.Holders[key.Role].Current && !i.Doubted(access.HoldersDoubt(view.Scope))
	// The store has no holders of workspaces that were not watched.
	isRecorded := !v.Past() || v.watched(key.Workspace) != nil
	return listCovers && listIsCurrent && isRecorded || v.lacksRole(key.Workspace, key.Role)
}

func scopeOf(key access.WorkspaceKey) access.Scope {
	if key == "" {
		return access.OrganizationScope
	}
	return access.WorkspaceScope
}

// lacksRole reports whether current lists show that a workspace, or with "" the organization, does not have a role, or is itself gone.
func (v *View) lacksRole(key access.WorkspaceKey, roleID int64) bool {
	i, w := v.inventory, v.watched(key)
	if w == nil {
		listIsCurrent := i.Collects(access.Discovery) && i.Sources[access.Discovery].Up()
		return key != "" && !v.index.workspaces().isUnwatched(key) && listIsCurrent
	}
	isTrusted := w.Known && w.Up() && len(w.Roles) > 0 && !i.Doubted(access.RolesDoubt(scopeOf(key)))
	return isTrusted && !w.HasRole(roleID) && !slices.Contains(access.ImpliedRoles(scopeOf(key), w.Roles), roleID)
}

// RolesCalled returns the roles of a workspace, or with "" of the organization, that have an ID or a whole name there.
func (v *View) RolesCalled(key access.WorkspaceKey, idOrName string) (ids []int64) {
	var roles []apiclient.Role
	for _, number := range v.index.grants().byWorkspace[key] {
		roles = append(roles, v.index.grants().roles[number].Role)
	}
	if w := v.watched(key); w != nil {
		roles = append(roles, w.Roles...)
	}
	for _, role := range roles {
		isCalled := usertext.Equal(strconv.FormatInt(role.ID, 10), idOrName) || usertext.Equal(role.Name, idOrName)
		if isCalled && !slices.Contains(ids, role.ID) {
			ids = append(ids, role.ID)
		}
	}
	return ids
}

// RoleIDs returns those of the roles that any list has.
func (v *View) RoleIDs() (ids []int64) {
	for _, view := range v.inventory.Views() {
		ids = slices.AppendSeq(ids, maps.Keys(view.Holders))
		for _, role := range view.Roles {
			ids = append(ids, role.ID)
		}
	}
	return ids
}

// RoleName returns the name of a role of either scope, or "".
func (v *View) RoleName(id int64) string {
	for _, view := range v.inventory.Views() {
		if role, found := view.Role(id); found {
			return role.Name
		}
	}
	return ""
}

// IsWorkspaceRole reports whether an ID is known to be that of a workspace role.
func (v *View) IsWorkspaceRole(id int64) bool {
	_, isListed := v.inventory.Workspace.Role(id)
	return isListed || access.UnlistedRole(access.WorkspaceScope, id).System
}
