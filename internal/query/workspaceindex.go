package query

import (
	"cmp"
	"slices"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/history"
	"github.com/quickbiexporter/quickbi_exporter/internal/usertext"
)

// workspaces is every workspace that anything has named, watched or not, now or then.
type workspaces struct {
	latest map[access.WorkspaceKey]access.Named
	byName map[string][]access.WorkspaceKey // folded; former names too
	teams  *access.Teams
	// watched has the positions of the inventory's own.
	watched map[access.WorkspaceKey]int
	// unwatched has the others that were there at its time, or may have been. undated may have been at any time.
	unwatched, undated []access.Named
	// deleted has those that were gone from Quick BI by then, and since when if that is recorded.
	deleted map[access.WorkspaceKey]time.Time
}

func newWorkspaces(i *access.Inventory, d Data) *workspaces {
	w := &workspaces{
		latest: map[access.WorkspaceKey]access.Named{}, byName: map[string][]access.WorkspaceKey{}, teams: d.Teams,
		watched: make(map[access.WorkspaceKey]int, len(i.Workspaces)), deleted: map[access.WorkspaceKey]time.Time{},
	}
	for n := range i.Workspaces {
		w.watched[access.KeyOf(i.Workspaces[n].ID)] = n
	}
	past := history.Overview{}
	if d.History != nil {
		past = d.History.Overview
	}
	if d.Live != nil {
		w.undated = w.addAll(d.Live)
	}
	w.unwatched = w.undated
	for _, known := range past.Workspaces {
		w.add(known.Named)
	}
	w.undated = appendNew(w.undated, past.NeverWatched)
	if i != d.Live {
		w.unwatched = appendNew(w.addAll(i), keep(w.undated, func(other access.Named) bool { return !w.isWatched(other.WorkspaceKey()) }))
	}
	for _, other := range past.NeverWatched {
		w.add(other)
	}
	for key, names := range past.FormerNames {
		for _, name := range names {
			w.add(access.Named{ID: string(key), Name: name})
		}
	}
	w.findDeleted(i, past)
	return w
}

func (w *workspaces) findDeleted(i *access.Inventory, past history.Overview) {
	isListed := i.At.IsZero() && i.Collects(access.Discovery) && i.Sources[access.Discovery].Up()
	for _, known := range past.Workspaces {
		switch key := known.WorkspaceKey(); {
		case w.isWatched(key), w.isUnwatched(key):
		case known.Deleted && (i.At.IsZero() || known.LeftAt.Before(i.At)):
			w.deleted[key] = known.LeftAt
		case known.Watched && isListed: // Its removal waits to be confirmed.
			w.deleted[key] = time.Time{}
		}
	}
}

// add takes the latest names first. Until discovery answers, a workspace has its ID for a name.
func (w *workspaces) add(one access.Named) {
	key, name := one.WorkspaceKey(), usertext.Fold(one.Name)
	if key == "" {
		return
	}
	if known, found := w.latest[key]; !found {
		w.latest[key] = one
	} else if known.Name == known.ID && one.Name != "" {
		w.latest[key] = access.Named{ID: known.ID, Name: one.Name}
	}
	if !slices.Contains(w.byName[name], key) {
		w.byName[name] = append(slices.Clip(w.byName[name]), key)
	}
}

// addAll returns those that the inventory knows of and does not watch: also those that only member lists show.
func (w *workspaces) addAll(i *access.Inventory) (unwatched []access.Named) {
	seen := make(map[access.WorkspaceKey]bool, len(i.Workspaces))
	for n := range i.Workspaces {
		w.add(access.Named(i.Workspaces[n].Workspace))
		seen[access.KeyOf(i.Workspaces[n].ID)] = true
	}
	for _, list := range i.Workspace.Holders {
		for id := range list.ByWorkspace {
			if !seen[access.WorkspaceKey(id)] {
				seen[access.WorkspaceKey(id)] = true
				unwatched = append(unwatched, access.Named{ID: id, Name: cmp.Or(list.WorkspaceNames[id], id)})
			}
		}
	}
	slices.SortFunc(unwatched, func(a, b access.Named) int { return cmp.Compare(a.ID, b.ID) })
	unwatched = appendNew(i.Unwatched, unwatched)
	for _, one := range unwatched {
		w.add(one)
	}
	for _, work := range i.Works {
		w.add(access.Named{ID: work.WorkspaceID, Name: work.WorkspaceName})
	}
	return unwatched
}

// appendNew changes neither list.
func appendNew(known, more []access.Named) []access.Named {
	has := map[access.WorkspaceKey]bool{}
	for _, w := range known {
		has[w.WorkspaceKey()] = true
	}
	return slices.Concat(known, keep(more, func(w access.Named) bool { return !has[w.WorkspaceKey()] }))
}

// called returns the workspace with an ID, or else those that have or had that name.
func (w *workspaces) called(idOrName string) []access.WorkspaceKey {
	for _, key := range []access.WorkspaceKey{access.KeyOf(idOrName), access.KeyOf(usertext.Fold(idOrName))} {
		if _, found := w.latest[key]; found {
			return []access.WorkspaceKey{key}
		}
	}
	return w.byName[usertext.Fold(idOrName)]
}

// teamOf returns today's team of a workspace, or "".
func (w *workspaces) teamOf(key access.WorkspaceKey) string { return w.teams.Of(w.latest[key]) }

func (w *workspaces) isWatched(key access.WorkspaceKey) bool {
	_, found := w.watched[key]
	return found
}

func (w *workspaces) isUnwatched(key access.WorkspaceKey) bool {
	return slices.ContainsFunc(w.unwatched, func(other access.Named) bool { return other.WorkspaceKey() == key })
}

func (w *workspaces) isDeleted(key access.WorkspaceKey) bool {
	_, found := w.deleted[key]
	return found
}

// watched returns a workspace as it was at the view's time, or nil if it was not watched then. "" is the organization.
func (v *View) watched(key access.WorkspaceKey) *access.Workspace {
	if key == "" {
		return v.inventory.OrganizationRoles
	}
	if n, found := v.index.workspaces().watched[key]; found {
		return &v.inventory.Workspaces[n]
	}
	return nil
}

// TeamOf returns today's team of a workspace, or "".
func (v *View) TeamOf(key access.WorkspaceKey) string { return v.index.workspaces().teamOf(key) }

// WorkspacesCalled returns the workspace with an ID, or else those that have that name, or else those that had it.
func (v *View) WorkspacesCalled(idOrName string) []access.WorkspaceKey {
	known := v.index.workspaces()
	all := known.called(idOrName)
	current := keep(all, func(key access.WorkspaceKey) bool {
		return !known.isDeleted(key) && usertext.Equal(known.latest[key].Name, idOrName)
	})
	if current != nil {
		return current
	}
	return all
}
