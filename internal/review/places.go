package review

import (
	"cmp"
	"maps"
	"slices"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/usertext"
)

// places is every workspace that anything has named, watched or not, now or then.
type places struct {
	latest map[access.WorkspaceKey]access.Named
	byName map[string][]access.WorkspaceKey // folded

	hasFormerNames bool
}

// add takes the latest names first.
func (p *places) add(w access.Named) {
	key, name := access.KeyOf(w.ID), usertext.Fold(w.Name)
	if _, found := p.latest[key]; !found && key != "" {
		p.latest[key] = w
	}
	if key != "" && !slices.Contains(p.byName[name], key) {
		p.byName[name] = append(p.byName[name], key)
	}
}

func (p *places) addAll(i *access.Inventory) {
	for n := range i.Workspaces {
		p.add(access.Named(i.Workspaces[n].Workspace))
	}
	for _, w := range unwatchedIn(i) {
		p.add(w)
	}
	for _, w := range i.Works {
		p.add(access.Named{ID: w.WorkspaceID, Name: w.WorkspaceName})
	}
}

// called returns the workspace with an ID, or else those that have or had that name.
func (p *places) called(idOrName string) []access.WorkspaceKey {
	for _, key := range []access.WorkspaceKey{access.KeyOf(idOrName), access.KeyOf(usertext.Fold(idOrName))} {
		if _, found := p.latest[key]; found {
			return []access.WorkspaceKey{key}
		}
	}
	return p.byName[usertext.Fold(idOrName)]
}

func (r *Review) places() *places {
	if r.knownPlaces != nil {
		return r.knownPlaces
	}
	p := &places{latest: map[access.WorkspaceKey]access.Named{}, byName: map[string][]access.WorkspaceKey{}}
	if r.Live != nil {
		p.addAll(r.Live)
	}
	if r.History != nil {
		for _, w := range r.History.Workspaces {
			p.add(w.Named)
		}
	}
	if r.Inventory != r.Live {
		p.addAll(r.Inventory)
	}
	if r.History != nil {
		for _, w := range r.History.NeverWatched {
			p.add(w)
		}
	}
	r.knownPlaces = p
	return p
}

// KnownWorkspaces returns all that a question can name, under their latest names.
func (r *Review) KnownWorkspaces() []access.Named {
	return slices.SortedFunc(maps.Values(r.places().latest), func(a, b access.Named) int { return cmp.Compare(a.ID, b.ID) })
}

// TeamOf returns today's team of a workspace, or "".
func (r *Review) TeamOf(workspaceID string) string {
	if r.Teams == nil {
		return ""
	}
	return r.Teams.Of(r.places().latest[access.KeyOf(workspaceID)])
}

// unwatchedIn returns the workspaces that an inventory knows of and does not watch: also those that only member lists show.
func unwatchedIn(i *access.Inventory) []access.Named {
	known := make(map[access.WorkspaceKey]bool, len(i.Workspaces))
	for n := range i.Workspaces {
		known[access.KeyOf(i.Workspaces[n].ID)] = true
	}
	for _, w := range i.Unwatched {
		known[access.KeyOf(w.ID)] = true
	}
	var more []access.Named
	for _, list := range i.Workspace.Holders {
		for id := range list.ByWorkspace {
			if !known[access.WorkspaceKey(id)] {
				known[access.WorkspaceKey(id)] = true
				more = append(more, access.Named{ID: id, Name: cmp.Or(list.WorkspaceNames[id], id)})
			}
		}
	}
	slices.SortFunc(more, func(a, b access.Named) int { return cmp.Compare(a.ID, b.ID) })
	return slices.Concat(i.Unwatched, more)
}

// NotWatched returns the workspaces that are known and not watched.
func (r *Review) NotWatched() []access.Named {
	if r.knownUnwatched != nil {
		return r.knownUnwatched
	}
	all := unwatchedIn(r.Inventory)
	if r.Past() {
		notThen := keep(r.undatedUnwatched(), func(w access.Named) bool { return !r.IsWatched(w.ID) })
		all = union(all, notThen, workspaceKey)
	}
	r.knownUnwatched = append([]access.Named{}, all...)
	return r.knownUnwatched
}

// undatedUnwatched returns those that are not watched today, or never were. They may have been there at any time.
func (r *Review) undatedUnwatched() (workspaces []access.Named) {
	if r.Live != nil {
		workspaces = unwatchedIn(r.Live)
	}
	if r.History != nil {
		workspaces = union(workspaces, r.History.NeverWatched, workspaceKey)
	}
	return workspaces
}

func workspaceKey(w access.Named) access.WorkspaceKey { return access.KeyOf(w.ID) }

// Watched returns a workspace as it was at the review's time, or nil if it was not watched then.
func (r *Review) Watched(workspaceID string) *access.Workspace {
	return r.watched[access.KeyOf(workspaceID)]
}

// IsWatched reports whether a workspace was watched at the review's time.
func (r *Review) IsWatched(workspaceID string) bool { return r.Watched(workspaceID) != nil }

// IsLeftOut reports whether a workspace is among NotWatched.
func (r *Review) IsLeftOut(key access.WorkspaceKey) bool {
	return slices.ContainsFunc(r.NotWatched(), func(w access.Named) bool { return access.KeyOf(w.ID) == key })
}

// LacksRole reports whether current lists show that a workspace, or with "" the organization, does not have a role, or is itself gone.
func (r *Review) LacksRole(key access.WorkspaceKey, roleID int64) bool {
	w, scope := r.watched[key], access.WorkspaceScope
	if key == "" {
		w, scope = r.OrganizationRoles, access.OrganizationScope
	}
	if w == nil {
		listIsCurrent := r.Collects(access.Discovery) && r.Sources[access.Discovery].Up()
		return key != "" && !r.IsLeftOut(key) && listIsCurrent
	}
	isTrusted := w.Known && w.Up() && len(w.Roles) > 0
	return isTrusted && !w.HasRole(roleID) && !slices.Contains(access.ImpliedRoles(scope, w.Roles), roleID)
}
