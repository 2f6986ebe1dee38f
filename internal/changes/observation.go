package changes

import (
	"time"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/collector"
)

// observation holds one snapshot against the memory, and brings that up to date.
type observation struct {
	*memory
	journal  *journal
	options  Options
	snapshot *collector.Snapshot
	now      time.Time

	found []*record
	// dirty says that the memory is worth writing even if no change was found.
	dirty bool
}

func (o *observation) run(selection string) {
	o.followWorkspaces(selection)
	o.followOrganization()
	for _, s := range o.scopes() {
		o.compareRoles(s)
		o.confirmRemovals(s)
		o.compareHolders(s)
	}
}

// report records a change, or adds its sightings to the act that they belong to.
func (o *observation) report(c Change, holder string, sightings ...sighting) {
	if len(sightings) == 0 {
		return
	}
	c.Time = o.now.UTC()
	if _, spreads := c.act(); spreads {
		for _, s := range sightings {
			o.Spread = latest(o.Spread, s.seen)
		}
	}
	if sightings = o.journal.extend(c, sightings); len(sightings) > 0 {
		o.found = append(o.found, o.journal.add(c, holder, sightings, o.options.Hold))
	}
}

// lacks notes that a good read lacks something, and reports whether it has now
// been absent for long enough.
func (o *observation) lacks(a **absence, before, readAt time.Time) bool {
	if *a == nil {
		*a, o.dirty = &absence{After: before, Since: readAt}, true
	}
	return (*a).confirmed(readAt, o.options.ConfirmAfter)
}

// shows notes that a good read has something.
func (o *observation) shows(a **absence) {
	if *a != nil {
		*a, o.dirty = nil, true
	}
}

// initial reports whether a role is still being set up. Only a custom role has
// raised the alert that stands for that.
func (o *observation) initial(s *scope, role apiclient.Role) bool {
	firstSeen := s.FirstSeen[role.ID]
	return !role.System && !firstSeen.IsZero() && o.now.Sub(firstSeen) < actWindow
}
