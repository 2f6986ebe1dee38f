package history

import (
	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/internal/access"
)

// Direction is what happened to a subject.
type Direction int

// The directions.
const (
	Gained Direction = iota
	Lost
	// Returned is a permission that was missing, and is back before that was confirmed.
	Returned
)

// Event is one gain or loss. A starting state has none.
type Event struct {
	Subject
	Direction
	Moment
	Scope     access.Scope
	Workspace access.Named   // zero in the organization
	Role      apiclient.Role // as the workspace then had it
	Fact      access.Fact    // of a plain kind: as it is now, or if it is absent as it was
	User      *access.Named  // only with Options.UserNames

	// Everywhere says that a role is new to its scope, or has gone from all of it.
	Everywhere bool
	// Overtaken marks a loss that was still waiting to be told when something later happened to it.
	Overtaken bool
	// WithWorkspace marks what the first reads of a workspace that was just created
	// show. Founder marks among its holders the owner, or the only administrator.
	WithWorkspace, Founder bool
}

// Result is what one snapshot showed. Its methods are good until the next observation.
type Result struct {
	Operations []Operation
	Events     []Event

	// Fresh says that it has a good read which no earlier one had.
	Fresh bool
	// Left is the organization that was watched until now, if this snapshot is another's.
	// Added says that the snapshot's has a new history.
	Left  *Organization
	Added bool
	// Rewound is set if the clock was found to have been ahead.
	Rewound *Rewind

	org *Organization
	// before has the roles that workspaces had before this observation changed them.
	before   map[*Workspace][]apiclient.Role
	departed map[access.Scope]map[int64]Departure
}

// Before returns a role as the watched workspaces had it before this observation.
// If none had, it has no copies, and is as the others were last known to have it.
func (r *Result) Before(scope access.Scope, roleID int64) access.Role {
	var watched, others []access.Workspace
	for _, w := range r.org.in(scope) {
		roles, changed := r.before[w]
		if !changed {
			roles = w.Roles
		}
		if i, found := findRole(roles, roleID); found && w.Watched {
			watched = append(watched, access.Workspace{Workspace: apiclient.Workspace(w.Named), Roles: roles[i : i+1]})
		} else if found {
			others = append(others, access.Workspace{Roles: roles[i : i+1]})
		}
	}
	switch {
	case watched != nil:
		return access.Merge(watched)[0]
	case others != nil:
		return access.Role{Role: access.Merge(others)[0].Role}
	}
	if last, departed := r.departed[scope][roleID]; departed {
		return access.Role{Role: last.Role}
	}
	return access.Role{Role: access.UnlistedRole(scope, roleID)}
}

// MostlyOff reports whether most of the other watched workspaces have a switch off.
func (r *Result) MostlyOff(kind access.Kind, workspaceID string) bool {
	subject, asked := Subject{Kind: kind}, r.org.find(workspaceID)
	balance := 0
	for _, w := range r.org.in(access.WorkspaceScope) {
		// Workspaces that were created together do not excuse each other.
		createdWithIt := !w.CreatedAfter.IsZero() && w.WatchedSince.Equal(asked.WatchedSince)
		switch known := w.Facts[subject]; {
		case known == nil, !w.Watched, w == asked, createdWithIt:
		case kind.Spec().Grants(access.Fact{Value: known.Value}) && !w.isPending(subject):
			balance--
		default:
			balance++
		}
	}
	return balance > 0
}
