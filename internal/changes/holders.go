package changes

import (
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/internal/inventory"
)

// hold starts to remember a role's holders, with nobody.
func (p *place) hold(roleID int64, readAt time.Time) *holding {
	if p.Holders == nil {
		p.Holders = map[int64]*holding{}
	}
	p.Holders[roleID] = &holding{ReadAt: readAt}
	return p.Holders[roleID]
}

// compareHolders takes in the scope's new good reads of member lists.
func (o *observation) compareHolders(s *scope) {
	lists := inventory.Holders(o.snapshot, s.name)
	if len(lists) == 0 {
		return
	}
	for _, p := range s.Places {
		id := strings.ToLower(p.ID)
		for _, role := range p.Roles {
			list, known := lists[role.ID]
			// Holders go with their role or workspace, which is the one change.
			if !known || p.live == nil || p.absence(grant{Role: role.ID}) != nil {
				continue
			}
			h, holders := p.Holders[role.ID], list.ByWorkspace[id]
			switch {
			case h == nil && len(holders) == 0 && list.LastSuccess.Before(p.Arrived):
				// The list may be older than the workspace.
			case h == nil:
				o.dirty = true
				o.addHolders(p.hold(role.ID, list.LastSuccess), holders)
			case !h.ReadAt.Equal(list.LastSuccess):
				o.compareHolding(s, p, role, holders, list.LastSuccess)
			}
		}
	}
}

// addHolders returns the digests of all the holders, and of the new ones.
func (o *observation) addHolders(h *holding, holders []apiclient.Holder) (all map[string]bool, added []string) {
	if len(holders) == 0 {
		return nil, nil
	}
	if h.Users == nil {
		h.Users = make(map[string]*holder, len(holders))
	}
	all = make(map[string]bool, len(holders))
	for _, listed := range holders {
		key := digest(listed.UserID)
		all[key] = true
		user := h.Users[key]
		if user == nil {
			user, added = &holder{}, append(added, key)
			h.Users[key] = user
		}
		if name := (Named{listed.UserID, listed.Name}); o.options.UserNames && (user.User == nil || *user.User != name) {
			user.User, o.Named, o.dirty = new(name), true, true
		}
		o.shows(&user.Absent)
	}
	return all, added
}

func (o *observation) compareHolding(s *scope, p *place, role apiclient.Role, holders []apiclient.Holder, readAt time.Time) {
	h := p.Holders[role.ID]
	change := func(kind inventory.Change, key string) Change {
		c := roleChange(kind, s.name, role, apiclient.Permission{})
		c.User, c.Initial = h.Users[key].User, o.initial(s, role)
		return c
	}
	all, added := o.addHolders(h, holders)
	for _, key := range added {
		o.report(change(inventory.MemberAdded, key), key, sighting{p, h.ReadAt, readAt})
	}
	// A workspace that fails may have been deleted, and its holders with it.
	if len(all) < len(h.Users) && (len(all) > 0 || p.live.Up()) {
		for _, key := range slices.Sorted(maps.Keys(h.Users)) {
			if user := h.Users[key]; !all[key] && o.lacks(&user.Absent, h.ReadAt, readAt) {
				o.report(change(inventory.MemberRemoved, key), key, sighting{p, user.Absent.After, user.Absent.Since})
				delete(h.Users, key)
			}
		}
	}
	h.ReadAt = readAt
}
