package review

import (
	"cmp"
	"iter"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/collector"
	"github.com/quickbiexporter/quickbi_exporter/internal/inventory"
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

// Holding is one person holding one role in one place.
type Holding struct {
	apiclient.Holder
	Account   string
	Workspace apiclient.Workspace // zero in the organization
	LastLogin time.Time           // zero if there is none, or it is not known
	State     State
}

// Holdings yields who holds a role, in the places that are watched.
func (r *Review) Holdings(scope inventory.Scope, roleID int64) iter.Seq[Holding] {
	list := r.View(scope).Holders[roleID].ByWorkspace
	var users map[string]apiclient.User
	if r.Snapshot.Users != nil {
		users = r.Snapshot.Users.ByID
	}
	return func(yield func(Holding) bool) {
		for _, id := range slices.Sorted(maps.Keys(list)) {
			place, watched := r.watched[id]
			if !watched {
				continue
			}
			for _, holder := range list[id] {
				user := users[holder.UserID]
				holder.Name = cmp.Or(holder.Name, user.Name)
				if !yield(Holding{holder, user.Account, place, user.LastLogin, r.state(user)}) {
					return
				}
			}
		}
	}
}

// watchedPlaces is by ID in lower case, as member lists are.
func watchedPlaces(s *collector.Snapshot) map[string]apiclient.Workspace {
	if s.Members == nil {
		return nil
	}
	places := map[string]apiclient.Workspace{"": {}}
	for _, w := range s.Workspaces {
		places[strings.ToLower(w.ID)] = apiclient.Workspace{ID: w.ID, Name: w.Name}
	}
	return places
}

func (r *Review) state(user apiclient.User) State {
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

func (r *Review) countStates(view inventory.View, roleID int64) map[State]int {
	if _, listed := view.Holders[roleID]; !listed || r.Snapshot.Users == nil || r.Snapshot.Users.ByID == nil {
		return nil
	}
	counts, seen := map[State]int{}, map[string]bool{}
	for h := range r.Holdings(view.Scope, roleID) {
		if !seen[h.UserID] {
			seen[h.UserID] = true
			counts[h.State]++
		}
	}
	return counts
}
