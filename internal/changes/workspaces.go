package changes

import (
	"fmt"
	"slices"
	"strings"

	"github.com/quickbiexporter/quickbi_exporter/collector"
	"github.com/quickbiexporter/quickbi_exporter/internal/inventory"
)

// selectionOf stands for the part of a configuration that picks the workspaces.
func selectionOf(c collector.Config) string {
	var parts []string
	for _, w := range c.Workspaces {
		parts = append(parts, strings.ToLower(w.ID))
	}
	if slices.Sort(parts); c.Discovery != nil {
		parts = append(parts, fmt.Sprint(c.Discovery.Include), fmt.Sprint(c.Discovery.Exclude))
	}
	return digest(parts...)
}

// followWorkspaces makes the remembered places match the watched workspaces.
func (o *observation) followWorkspaces(selection string) {
	s, discovering := &o.Workspaces, o.snapshot.Discovery != nil
	listedAt := o.now
	if discovering {
		listedAt = o.snapshot.Discovery.LastSuccess
	}
	// Turning discovery on or off changes what is looked at, not what is there.
	quiet := o.Selection == "" || o.Discovering != discovering

	known := len(s.Places)
	byID := make(map[string]*place, known)
	for _, p := range s.Places {
		byID[strings.ToLower(p.ID)], p.live = p, nil
	}
	for i := range o.snapshot.Workspaces {
		w := &o.snapshot.Workspaces[i]
		p := byID[strings.ToLower(w.ID)]
		if p == nil {
			p = &place{Named: Named{w.ID, w.Name}, Stage: starting}
			s.Places, o.dirty = append(s.Places, p), true
			if !quiet {
				p.Stage, p.ReadAt = arriving, o.ListedAt
				o.report(Change{Kind: inventory.WorkspaceAdded, Scope: s.name}, "", sighting{p, o.ListedAt, o.now})
			}
		}
		// Until discovery answers, a workspace goes by its ID.
		if p.live = w; w.Name != p.Name && w.Name != w.ID {
			p.Name, o.dirty = w.Name, true
		}
		o.shows(&p.Unlisted)
		o.compareSetting(p, PublicLinks, w.Settings.PublicLinks)
		o.compareSetting(p, Sharing, w.Settings.Sharing)
	}
	if len(s.Places) > known {
		slices.SortFunc(s.Places, func(a, b *place) int { return strings.Compare(a.ID, b.ID) })
	}
	if !inventory.Listed(o.snapshot) {
		return
	}

	// What the configuration drops needs no confirming. What a list omits does.
	deliberate := o.Selection != selection
	s.Places = slices.DeleteFunc(s.Places, func(p *place) bool {
		if p.live != nil || !o.lacks(&p.Unlisted, o.ListedAt, listedAt) && !deliberate {
			return false
		}
		if o.dirty = true; !quiet {
			o.report(Change{Kind: inventory.WorkspaceRemoved, Scope: s.name}, "", sighting{p, p.Unlisted.After, p.Unlisted.Since})
		}
		return true
	})
	o.dirty = o.dirty || deliberate
	o.Selection, o.Discovering, o.ListedAt = selection, discovering, listedAt
}

// followOrganization keeps the organization's place while it is not collected,
// so that turning the collector off hides no change.
func (o *observation) followOrganization() {
	s := &o.Organization
	for _, p := range s.Places {
		p.live = nil
	}
	if lists := inventory.Organization(o.snapshot); lists != nil {
		if len(s.Places) == 0 {
			s.Places = []*place{{Stage: starting}}
		}
		s.Places[0].live = &lists[0]
	}
}

func (o *observation) compareSetting(p *place, name string, on *bool) {
	if on == nil || o.snapshot.Discovery == nil {
		return
	}
	old, readAt := p.Settings[name], o.snapshot.Discovery.LastSuccess
	change := Change{Kind: inventory.SettingChanged, Scope: inventory.WorkspaceScope, Setting: name, Enabled: on}
	switch {
	case old == nil:
		if p.Settings == nil {
			p.Settings = map[string]*setting{}
		}
		old, o.dirty = &setting{On: *on}, true
		p.Settings[name] = old
	case old.On == *on:
		o.shows(&old.Absent)
	case *on:
		o.report(change, "", sighting{p, old.ReadAt, readAt})
		old.On = true
	case o.lacks(&old.Absent, old.ReadAt, readAt):
		o.report(change, "", sighting{p, old.Absent.After, old.Absent.Since})
		old.On, old.Absent = false, nil
	}
	old.ReadAt = readAt
}
