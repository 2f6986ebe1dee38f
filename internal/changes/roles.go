package changes

import (
	"cmp"
	"slices"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/internal/inventory"
)

// compareRoles takes in the scope's new good reads. It reports more access at
// once, and notes less as absent.
func (o *observation) compareRoles(s *scope) {
	var fresh []*place
	differing := map[string]*place{}
	for _, p := range s.Places {
		if p.live == nil || !p.live.Known || p.live.LastSuccess.Equal(p.ReadAt) {
			continue
		}
		fresh = append(fresh, p)
		if p.Stage != compared || len(p.Absent) > 0 || !sameRoles(p.Roles, p.live.Roles) {
			differing[p.ID] = p
		} else {
			p.Roles = p.live.Roles // The collector's copy is the shared one.
		}
	}
	if len(fresh) > 0 && o.Since.IsZero() {
		o.Since = o.now.UTC()
	}
	if len(differing) > 0 {
		o.takeDifferences(s, differing)
	}
	for _, p := range fresh {
		// That a place was read after an act must outlive a kill. Otherwise the
		// same act there, days later, would pass for a part of the first.
		o.dirty = o.dirty || p.ReadAt.Before(o.Spread) && !p.live.LastSuccess.Before(o.Spread)
		if p.Stage == arriving {
			p.Arrived = p.live.LastSuccess
		}
		p.Stage, p.ReadAt = compared, p.live.LastSuccess
	}
}

func sameRoles(a, b []apiclient.Role) bool {
	return len(a) > 0 && len(a) == len(b) && &a[0] == &b[0] || slices.EqualFunc(a, b, func(a, b apiclient.Role) bool {
		return a.ID == b.ID && a.Name == b.Name && a.System == b.System && slices.Equal(a.Permissions, b.Permissions)
	})
}

func (o *observation) takeDifferences(s *scope, differing map[string]*place) {
	before := s.remembered()
	after := inventory.View{Roles: inventory.Merge(s.with(func(p *place) []apiclient.Role {
		if differing[p.ID] != nil {
			return p.live.Roles
		}
		return p.Roles
	}))}
	// A role stays custom once it has been, so that a flag that flaps is one change.
	for i, role := range after.Roles {
		if old, found := before.Role(role.ID); found && !old.System {
			after.Roles[i].System = false
		}
	}

	absent := map[*place][]absentGrant{}
	for _, d := range inventory.Compare(s.name, before.Roles, after.Roles) {
		var places []*place
		for _, w := range d.Workspaces {
			if p := differing[w.ID]; p != nil && p.Stage != starting {
				places = append(places, p)
			}
		}
		_, wasThere := before.Role(d.RoleID)
		role, _ := after.Role(d.RoleID)
		switch g := (grant{d.RoleID, d.Permission}); {
		case len(places) == 0:
		case d.Change == inventory.RoleRemoved, d.Change == inventory.RoleLeft, d.Change == inventory.PermissionRemoved:
			for _, p := range places {
				if p.has(g) {
					run := cmp.Or(p.absence(g), &absence{After: p.ReadAt, Since: p.live.LastSuccess})
					absent[p] = append(absent[p], absentGrant{g, *run})
				}
			}
		default:
			// A role that is known from a workspace that is no longer watched is not new.
			if _, known := s.FirstSeen[role.ID]; d.Change == inventory.RoleAdded && known && !wasThere {
				d.Change = inventory.RoleJoined
			}
			o.reportGain(s, d, role, places)
		}
	}

	for _, p := range differing {
		roles := keepAbsent(p.Roles, p.live.Roles)
		o.dirty = o.dirty || p.Stage != compared || !sameRoles(p.Roles, roles) || !slices.Equal(p.Absent, absent[p])
		for _, role := range roles {
			if _, known := s.FirstSeen[role.ID]; !known {
				s.FirstSeen[role.ID] = time.Time{}
			}
			if p.Stage == compared && o.snapshot.Members != nil && !p.has(grant{Role: role.ID}) {
				p.hold(role.ID, p.ReadAt) // Nobody held it here, so its first holders are news.
			}
		}
		p.Roles, p.Absent = roles, absent[p]
	}
}

func (o *observation) reportGain(s *scope, d inventory.Difference, role inventory.Role, places []*place) {
	c := roleChange(d.Change, s.name, role.Role, d.Permission)
	switch d.Change {
	case inventory.RoleAdded:
		s.FirstSeen[role.ID] = o.now
	case inventory.RoleRenamed:
		i, _ := findRole(places[0].Roles, role.ID)
		c.RoleName, c.PreviousName = d.RoleName, places[0].Roles[i].Name
	default:
		c.Initial = o.initial(s, role.Role)
	}
	var sightings []sighting
	for _, p := range places {
		// A new workspace has the usual roles, and a role that has turned custom
		// may not have done so everywhere.
		i, _ := findRole(p.live.Roles, role.ID)
		usual := d.Change == inventory.RoleJoined && p.Stage == arriving
		if unturned := d.Change == inventory.RoleAdded && p.live.Roles[i].System && !role.System; !usual && !unturned {
			sightings = append(sightings, sighting{p, p.ReadAt, p.live.LastSuccess})
		}
	}
	o.report(c, "", sightings...)
}

// keepAbsent returns a read with all that it lacks of the old roles put back.
func keepAbsent(old, read []apiclient.Role) []apiclient.Role {
	roles := slices.Clone(read)
	for _, role := range old {
		i, found := findRole(roles, role.ID)
		if !found {
			roles = slices.Insert(roles, i, role)
			continue
		}
		roles[i].Name = cmp.Or(roles[i].Name, role.Name)
		roles[i].System = roles[i].System && role.System
		roles[i].Permissions = inventory.Union(roles[i].Permissions, role.Permissions)
	}
	if sameRoles(roles, read) {
		return read
	}
	return roles
}
