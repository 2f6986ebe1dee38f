package changes

import (
	"maps"
	"slices"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/inventory"
)

// confirmRemovals reports the roles and permissions that have stayed absent.
func (o *observation) confirmRemovals(s *scope) {
	gone := map[grant][]sighting{}
	for _, p := range s.Places {
		for _, a := range p.Absent {
			if a.confirmed(p.ReadAt, o.options.ConfirmAfter) {
				gone[a.grant] = append(gone[a.grant], sighting{p, a.After, a.Since})
			}
		}
	}
	if len(gone) == 0 {
		return
	}
	before := s.remembered()
	for _, g := range slices.SortedFunc(maps.Keys(gone), grant.compare) {
		began := slices.MinFunc(gone[g], func(a, b sighting) int { return a.seen.Compare(b.seen) }).seen
		if slices.ContainsFunc(s.Places, func(p *place) bool { return o.awaits(p, g, began) }) {
			continue
		}
		role, _ := before.Role(g.Role)
		kind := inventory.PermissionRemoved
		switch {
		case g.Key != "":
		case len(gone[g]) < len(role.Copies):
			kind = inventory.RoleLeft
		default:
			kind = inventory.RoleRemoved
			delete(s.FirstSeen, g.Role)
		}
		o.report(roleChange(kind, s.name, role.Role, g.Permission), "", gone[g]...)
		for _, sighting := range gone[g] {
			sighting.place.forget(g)
		}
	}
}

// awaits reports whether p may yet turn out to be part of a removal that was
// first seen at the given time.
func (o *observation) awaits(p *place, g grant, began time.Time) bool {
	if p.silent() {
		return false
	}
	if a := p.absence(g); a != nil {
		// A place that flaps has had it again since, and is not waited for.
		return !a.confirmed(p.ReadAt, o.options.ConfirmAfter) && a.After.Before(began.Add(o.options.ConfirmAfter))
	}
	return p.Stage != compared || p.has(g) && p.ReadAt.Before(began)
}
