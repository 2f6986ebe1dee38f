package history

import (
	"cmp"
	"slices"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/collector"
	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/polled"
)

// This file is about a role list that has lost even its presets. It cannot be true, so only its gains count.

func (w *Workspace) lostPresets() bool {
	return w.live != nil && w.live.Known && !access.HasPreset(w.live.Roles) && access.HasPreset(w.Roles)
}

// trustedRoles returns the workspace's new list, or if that has lost its presets, the last one with what it adds.
func (w *Workspace) trustedRoles() []apiclient.Role {
	if !w.lostPresets() {
		return w.live.Roles
	}
	roles := slices.Clone(w.live.Roles)
	for _, known := range w.Roles {
		last, _ := w.lastListed(known.ID)
		if i, found := findRole(roles, known.ID); found {
			roles[i] = access.Combine(last, roles[i])
		} else if !w.isPending(role(known.ID)) {
			roles = slices.Insert(roles, i, last)
		}
	}
	return roles
}

// Doubts returns what cannot be true in the snapshot that was observed last, given what came before.
func (s *State) Doubts(snapshot *collector.Snapshot) []access.Doubt {
	return s.withLostPresets(polled.Doubts(snapshot))
}

func (s *State) withLostPresets(doubts []access.Doubt) []access.Doubt {
	if s.doubtful {
		return doubts
	}
	isTold := slices.Contains(doubts, access.NoRoles) || slices.Contains(doubts, access.NoPresets)
	if !isTold && slices.ContainsFunc(s.current.in(access.WorkspaceScope), (*Workspace).lostPresets) {
		doubts = append(doubts, access.NoPresets)
	}
	if s.current.itself().lostPresets() {
		doubts = append(doubts, access.NoOrganizationRoles)
	}
	return doubts
}

// doubtLostPresets gives such workspaces of an inventory their last known roles, and a gap.
func (s *State) doubtLostPresets(i *access.Inventory) {
	i.Doubts = s.withLostPresets(i.Doubts)
	if !i.Doubted(access.NoPresets) {
		return
	}
	for n := range i.Workspaces {
		w := &i.Workspaces[n]
		if known := s.current.find(w.ID); known != nil && known.lostPresets() {
			w.Roles = known.Roles
			w.Gap = cmp.Or(w.Gap, access.Implausible)
			w.ReadAt = known.Progress.ReadAt
		}
	}
	i.FindGaps()
}
