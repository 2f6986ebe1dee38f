package query

import (
	"cmp"
	"maps"
	"slices"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/answer"
	"github.com/quickbiexporter/quickbi_exporter/internal/store"
)

// Status returns how the exporter stands, for some teams or for all.
func (v *View) Status(teams []string) answer.Status {
	live := cmp.Or(v.data.Live, v.inventory)
	known := v.index.workspaces()
	status := answer.Status{
		At: v.inventory.At, NamesPeople: v.data.UserNames && live.Collects(access.Members), KnowsStates: v.KnowsStates(), HasTeams: v.data.Teams != nil,
		Collected: slices.Collect(maps.Keys(v.inventory.Sources)), CollectedNow: slices.Collect(maps.Keys(live.Sources)),
		Watches:        func(id string) bool { return known.isWatched(access.KeyOf(id)) },
		ChangesThatDay: v.changesThatDay, Health: v.Select(Question{Teams: teams}).health(live),
	}
	if h := v.data.History; h != nil {
		status.History = answer.History{
			OrganizationID: h.ID, ChangesFrom: h.ChangesFrom, DueWithin: h.DueWithin, Doubtful: h.Doubtful, Ambiguous: h.Ambiguous, OnDisk: h.OnDisk, Err: h.Err(),
		}
	}
	return status
}

func (s *Selection) health(live *access.Inventory) answer.Health {
	reserved := s.reservations(live)
	h := answer.Health{Doubts: reserved.Doubts, HasGaps: len(reserved.Gaps) > 0, WatchesNothing: live.WatchesNothing()}
	h.UsersReadAt = live.Sources[access.Users].ReadAt
	h.Partial.Gaps = keep(reserved.Gaps, func(gap access.Gap) bool { return gap.Cause == access.TooNew || access.IsPartial(gap.Cause) })
	h.Partial.Unwatched = s.reached(s.view.index.workspaces().unwatched)
	add := func(f answer.Failure) {
		h.ReadAnything = h.ReadAnything || !f.ReadAt.IsZero()
		if f.Failure != nil {
			h.Failures = append(h.Failures, f)
		} else if f.Gap == access.NotPolled {
			h.Waiting++
		}
	}
	for _, spec := range access.Sources() {
		add(answer.Failure{Status: live.Sources[spec.Source], Source: spec.Source})
	}
	for n := range live.Workspaces {
		w := &live.Workspaces[n]
		if s.keys != nil && !s.Reaches(access.KeyOf(w.ID)) {
			continue
		}
		add(answer.Failure{Status: w.Status, Source: access.WorkspaceRoles, Workspace: access.Named(w.Workspace)})
		h.Workspaces++
		if w.Up() {
			h.Up++
		}
		if w.Known && (h.Oldest.IsZero() || w.ReadAt.Before(h.Oldest)) {
			h.Oldest = w.ReadAt
		}
	}
	return h
}

// Choices returns what a form can offer to some teams, or to all.
func (v *View) Choices(teams []string) answer.Choices {
	s, known := v.Select(Question{Teams: teams}), v.index.workspaces()
	choices := answer.Choices{Permissions: v.knownPermissions(), Teams: v.data.Teams.Names()}
	for key, w := range known.latest {
		if watched := v.watched(key); s.Reaches(key) {
			isFailing := watched != nil && !watched.Up() && watched.Gap != access.NotPolled
			choices.Workspaces = append(choices.Workspaces, answer.WorkspaceChoice{Named: w, Watched: watched != nil, Deleted: known.isDeleted(key), Failing: isFailing})
		}
	}
	for _, view := range v.inventory.Views() {
		for _, role := range view.Roles {
			if slices.ContainsFunc(role.Copies, s.reachesCopy) {
				choices.Roles = append(choices.Roles, role.Role)
			}
		}
	}
	return choices
}

// Tally counts the custom roles and the privileged grants of the view, as their lists have them.
func (v *View) Tally() store.Tally {
	tally := store.Tally{At: v.Time}
	lacks := func(sources ...access.Source) bool {
		return slices.ContainsFunc(v.inventory.Gaps, func(gap access.Gap) bool {
			return slices.Contains(sources, gap.Source) && gap.Cause != access.Unsettled
		}) ||
			slices.ContainsFunc(v.inventory.Doubts, func(d access.Doubt) bool { return slices.Contains(sources, d.Source()) })
	}
	if lacks(access.WorkspaceRoles, access.Discovery, access.OrganizationRoles) {
		return tally
	}
	tally.CustomRoles = new(len(keep(v.examined(), func(role *examinedRole) bool { return !role.System })))
	if v.Collects(access.Members) && !lacks(access.Members) {
		tally.PrivilegedGrants = new(0)
		for _, role := range v.index.grants().roles {
			if role.Privileged && !role.Unwatched {
				*tally.PrivilegedGrants += int(role.end - role.first)
			}
		}
	}
	return tally
}
