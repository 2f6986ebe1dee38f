package history

import (
	"sync"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/collector"
	"github.com/quickbiexporter/quickbi_exporter/internal/inventory"
)

// Turn is what happened to a subject.
type Turn int

// The turns.
const (
	Began Turn = iota
	Ended
	// Returned is a permission that was missing, and is back before that was confirmed.
	Returned
)

// Event is one beginning or end. A starting state has none.
type Event struct {
	Subject
	Turn
	Moment
	Scope     inventory.Scope
	Workspace Named          // zero in the organization
	Role      apiclient.Role // as the workspace then had it
	User      *Named         // only with Options.UserNames

	// Everywhere says that a role is new to its scope, or has gone from all of it.
	Everywhere bool
	// WithWorkspace marks what the first reads of a workspace that was just created
	// show. Founder marks among its holders the owner, or the only administrator.
	WithWorkspace, Founder bool
}

// Observation is what one snapshot showed.
type Observation struct {
	Events []Event
	// Rewound is set if the clock was found to have been ahead.
	Rewound *Rewind
	// Rewritten says that the file was lost, so open changes must be committed again.
	Rewritten bool

	*History
	*organization
	snapshot *collector.Snapshot
	now      time.Time
	doubts   func() []inventory.Doubt // of the snapshot; finding them reads all of it
	// callers has the access keys that are known to be this organization's.
	callers map[string]bool
	// before has the roles that workspaces had before this observation changed them.
	before map[*workspace][]apiclient.Role
	fresh  bool // it has a good read that no earlier one had
	moved  bool // a workspace has come, or its roles have changed
}

// Observe compares a snapshot with the last known state, and brings that up to
// date. Snapshots must come in the order in which they were taken. Call Commit after it.
func (h *History) Observe(s *collector.Snapshot, now time.Time) *Observation {
	now = now.UTC()
	o := &Observation{History: h, snapshot: s, now: now, before: map[*workspace][]apiclient.Role{}}
	o.doubts = sync.OnceValue(func() []inventory.Doubt { return inventory.Doubts(s) })
	if o.Rewritten = h.store.takeLost(); o.Rewritten {
		for _, lost := range h.organizations {
			if !lost.Since.IsZero() {
				lost.ChangesFrom = now
			}
		}
		h.rewrite(now)
	}
	o.identify()
	o.checkClock()
	o.linkWorkspaces()
	o.resumeCollectors()
	if !h.doubtful {
		o.followWorkspaces()
		for _, scope := range []inventory.Scope{inventory.WorkspaceScope, inventory.OrganizationScope} {
			o.compareRoles(scope)
			o.confirmRoles(scope)
			o.compareHolders(scope)
		}
		o.compareUsers()
	}
	o.followSources()
	if h.observedAt = now; o.fresh {
		o.noteGoodRead()
	}
	return o
}

func (o *Observation) noteGoodRead() {
	if o.Since.IsZero() {
		o.Since, o.ChangesFrom, o.StateFrom = o.now, o.now, o.now
		o.savedAt = time.Time{}
	}
	o.holdTrimmingBack()
	o.ReadAt, o.DueWithin = o.now, o.options.Collector.TTL+heartbeat+lateAfter
	// While the disk is full, heartbeats would pile up.
	if o.now.Sub(o.savedAt).Abs() >= heartbeat && o.store.idle() {
		o.savedAt = o.now
		o.markUnsaved()
		o.trim()
	}
}

// linkWorkspaces points each known workspace at its part of the snapshot.
func (o *Observation) linkWorkspaces() {
	for _, w := range o.sorted {
		w.live = nil
	}
	for i := range o.snapshot.Workspaces {
		if w := o.known(o.snapshot.Workspaces[i].ID); w != nil && w.Watched {
			w.live = &o.snapshot.Workspaces[i]
		}
	}
	if itself := inventory.Organization(o.snapshot); itself != nil {
		o.workspace("").live = &itself[0]
	}
}

// newRead returns the time of a source's last success, if that is a read of this
// organization and later than the given one.
func (o *Observation) newRead(status collector.Status, last time.Time) (readAt time.Time, isNew bool) {
	readAt = status.LastSuccess.UTC()
	// A read from the future was made before the clock was set right.
	isNew = readAt.After(last) && readAt.Sub(o.now) < clockSlack && o.callers[status.Caller]
	o.fresh = o.fresh || isNew
	return readAt, isNew
}

func (o *Observation) confirmed(missing Moment, readAt time.Time) bool {
	return readAt.Sub(missing.Seen) >= o.options.ConfirmAfter
}

// emit reports an event in a workspace, unless it is part of a starting state.
func (o *Observation) emit(w *workspace, e Event) {
	if !e.After.IsZero() {
		e.Scope, e.Workspace = w.scope(), w.Named
		o.Events = append(o.Events, e)
	}
}

// Before returns a role as the watched workspaces had it before this observation.
// If none had, it has no copies, and is as the others were last known to have it.
func (o *Observation) Before(scope inventory.Scope, roleID int64) inventory.Role {
	var watched, others []inventory.RoleList
	for _, w := range o.in(scope) {
		roles, changed := o.before[w]
		if !changed {
			roles = w.roles
		}
		if i, found := findRole(roles, roleID); found && w.Watched {
			watched = append(watched, inventory.RoleList{Workspace: apiclient.Workspace(w.Named), Roles: roles[i : i+1]})
		} else if found {
			others = append(others, inventory.RoleList{Roles: roles[i : i+1]})
		}
	}
	switch {
	case watched != nil:
		return inventory.Merge(watched)[0]
	case others != nil:
		return inventory.Role{Role: inventory.Merge(others)[0].Role}
	}
	return inventory.Role{Role: apiclient.Role{ID: roleID}}
}

// PublicLinksMostlyOff reports whether most of the other watched workspaces have them off.
func (o *Observation) PublicLinksMostlyOff(workspaceID string) bool {
	balance := 0
	for _, w := range o.in(inventory.WorkspaceScope) {
		switch s := w.Switches[PublicLinks]; {
		// Workspaces that were created together do not excuse each other.
		case s == nil || !w.Watched || w.ID == workspaceID || !w.CreatedAfter.IsZero() && w.WatchedSince.Equal(o.known(workspaceID).WatchedSince):
		case s.On && !w.Unconfirmed.has(Subject{Kind: PublicLinks}):
			balance--
		default:
			balance++
		}
	}
	return balance > 0
}

func latest(a, b time.Time) time.Time {
	if b.After(a) {
		return b
	}
	return a
}
