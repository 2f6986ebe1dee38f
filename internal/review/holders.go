package review

import (
	"cmp"
	"iter"
	"slices"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/internal/access"
)

// State says whether a holder still uses Quick BI.
type State string

// The states.
const (
	Active   State = "active"
	Dormant  State = "dormant"
	Inactive State = "inactive" // deactivated in Quick BI
	Unknown  State = "unknown"
)

// AllStates lists them, those that most need a look first.
func AllStates() []State { return []State{Inactive, Dormant, Unknown, Active} }

// Holding is one person holding one role in one workspace, or the organization.
type Holding struct {
	apiclient.Holder
	Account   string
	Workspace apiclient.Workspace // zero in the organization
	LastLogin time.Time           // zero if there is none, or it is not known
	State     State
}

// Holdings yields who holds a role, in the workspaces that are watched.
func (r *Review) Holdings(scope access.Scope, roleID int64) iter.Seq[Holding] {
	list := r.View(scope).Holders[roleID]
	users := r.Users
	return func(yield func(Holding) bool) {
		for _, id := range list.Workspaces() {
			workspace, watched := r.watched[id]
			if !watched {
				continue
			}
			for _, holder := range list.In(id) {
				user := users[holder.UserID]
				holder.Name = cmp.Or(holder.Name, user.Name)
				if !yield(Holding{holder, user.Account, workspace, user.LastLogin, r.StateOf(user)}) {
					return
				}
			}
		}
	}
}

func watchedWorkspaces(i *access.Inventory) map[access.WorkspaceKey]apiclient.Workspace {
	if !i.Collects(access.Members) {
		return nil
	}
	workspaces := map[access.WorkspaceKey]apiclient.Workspace{"": {}}
	for _, w := range i.Workspaces {
		workspaces[access.KeyOf(w.ID)] = w.Workspace
	}
	return workspaces
}

// StateOf says whether a user still uses Quick BI.
func (r *Review) StateOf(user apiclient.User) State {
	last := user.LastLogin
	if user.Joined.After(last) {
		last = user.Joined
	}
	switch {
	case user.Inactive:
		return Inactive
	case last.IsZero() || slices.Contains(user.Unreadable, "Inactive"):
		return Unknown
	case r.Time.Sub(last) < r.DormantAfter:
		return Active
	case slices.Contains(user.Unreadable, "LastLogin") || slices.Contains(user.Unreadable, "Joined"):
		return Unknown
	}
	return Dormant
}

// KnowsHolders reports whether a role's member list has been read. An empty one proves
// nothing while the lists cannot be true.
func (r *Review) KnowsHolders(role Role) bool {
	list, listed := r.View(role.Scope).Holders[role.ID]
	anybody := len(list.ByWorkspace[""]) > 0 || role.Scope == access.WorkspaceScope && len(list.ByWorkspace) > 0
	return listed && (anybody || !r.Doubted(access.HoldersDoubt(role.Scope)))
}

// KnowsStates reports whether there is a user list that can be true. Without one, every state is unknown.
func (r *Review) KnowsStates() bool {
	return r.Users != nil && !r.Sources[access.Users].ReadAt.IsZero() && !r.Doubted(access.NoUsers)
}

// States counts a role's distinct holders by their state. It is nil if that is not known.
func (r *Review) States(role Role) map[State]int {
	if !r.KnowsHolders(role) || !r.KnowsStates() {
		return nil
	}
	counts, seen := map[State]int{}, map[string]bool{}
	for h := range r.Holdings(role.Scope, role.ID) {
		if !seen[h.UserID] {
			seen[h.UserID] = true
			counts[h.State]++
		}
	}
	return counts
}
