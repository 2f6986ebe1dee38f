package history

import (
	"slices"
	"sync"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/collector"
	"github.com/quickbiexporter/quickbi_exporter/internal/access"
)

// observation is the work on one snapshot.
type observation struct {
	journal
	state    *State
	org      *Organization // the snapshot's
	options  Options
	snapshot *collector.Snapshot
	now      time.Time
	doubts   func() []access.Doubt // finding them reads the whole snapshot
	result   Result

	// moved says that a workspace has come or its roles have changed, so that reads
	// which were taken in before may now say more.
	moved bool
	// strayList says that a member list could not be attributed to the organization.
	strayList bool
}

// Observe compares a snapshot with the last known state, and brings that up to date.
// Snapshots must come in the order in which they were taken.
func (s *State) Observe(snapshot *collector.Snapshot, now time.Time) *Result {
	o := &observation{state: s, options: s.options, snapshot: snapshot, now: now.UTC()}
	o.doubts = sync.OnceValue(func() []access.Doubt { return s.Doubts(snapshot) })
	o.identify()
	o.result.org = o.org
	o.result.before = map[*Workspace][]apiclient.Role{}
	o.result.departed = map[access.Scope]map[int64]Departure{}
	o.checkClock()
	o.linkWorkspaces()
	o.resumeSources()

	// Rule 1: each source is taken in, whatever state the others are in.
	if !s.doubtful {
		o.followWorkspaces()
		for _, scope := range access.Scopes() {
			o.compareRoles(scope)
			o.compareHolders(scope)
			o.followUnlistedRoles(scope)
		}
		o.recordMembersRead()
		o.comparePlainSources()
	}
	o.recordGaps()

	s.observedAt = o.now
	if o.result.Fresh {
		o.recordGoodRead()
	}
	o.result.Operations = o.operations
	return &o.result
}

func (o *observation) recordGoodRead() {
	org := o.org
	if org.Since.IsZero() {
		org.Since = o.now
		org.ChangesFrom = o.now
		org.StateFrom = o.now
	}
	if !org.ReadAt.IsZero() && o.now.Sub(org.ReadAt) > clockJump {
		org.TrimAfter = o.now.Add(clockJump) // That leaves a day to set right a clock that has jumped ahead.
	}
	org.ReadAt = o.now
	org.DueWithin = o.options.Collector.TTL + Heartbeat + lateAfter
}

// linkWorkspaces points each watched workspace at its part of the snapshot.
func (o *observation) linkWorkspaces() {
	for _, w := range o.org.Workspaces() {
		w.live = nil
	}
	for i := range o.snapshot.Workspaces {
		if w := o.org.find(o.snapshot.Workspaces[i].ID); w != nil && w.Watched {
			w.live = &o.snapshot.Workspaces[i]
		}
	}
	if list := o.snapshot.Organization; list != nil {
		o.org.itself().live = &collector.Workspace{RoleList: *list}
	}
}

func (o *observation) doubted(doubts ...access.Doubt) bool {
	return len(doubts) > 0 && slices.ContainsFunc(o.doubts(), func(d access.Doubt) bool { return slices.Contains(doubts, d) })
}

// emit reports an event in a workspace, unless it is part of a starting state.
func (o *observation) emit(w *Workspace, e Event) {
	if e.After.IsZero() {
		return
	}
	e.Scope = w.scope()
	e.Workspace = w.Named
	o.result.Events = append(o.result.Events, e)
}
