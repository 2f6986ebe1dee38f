package query

import (
	"cmp"
	"slices"
	"strings"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/answer"
)

// Workspaces returns the watched workspaces that a question finds, by name.
func (v *View) Workspaces(q Question) (a answer.Of[answer.Workspace], err error) {
	s, i := v.Select(q), v.inventory
	if bad := s.checkWorkspaces(); bad != nil {
		return a, bad
	}
	sources := needs{access.Discovery: len(q.Workspaces) == 0, access.WorkspaceRoles: false, access.Members: false}
	a.Coverage = s.coverWatched(sources, true, answer.GroupsNote)
	if len(i.Workspaces) == 0 && !i.WatchesNothing() {
		a.Unknown = "No data. This does not mean that there are no workspaces."
	}
	for n := range i.Workspaces {
		if w := &i.Workspaces[n]; s.Reaches(access.KeyOf(w.ID)) && s.finds(w.ID, w.Name) {
			a.Rows = append(a.Rows, v.figuresOf(w))
		}
	}
	slices.SortFunc(a.Rows, func(a, b answer.Workspace) int {
		return cmp.Or(strings.Compare(strings.ToLower(a.Name), strings.ToLower(b.Name)), strings.Compare(a.ID, b.ID))
	})
	a.Notes = append(a.Notes, s.TeamNotes()...)
	return a, nil
}

func (v *View) figuresOf(w *access.Workspace) answer.Workspace {
	i := v.inventory
	row := answer.Workspace{
		ID: w.ID, Name: w.Name, Team: v.TeamOf(access.KeyOf(w.ID)), PublicLinks: w.Settings.PublicLinks, Sharing: w.Settings.Sharing,
		Uncertain: w.Uncertain || w.UncertainParts || len(w.UncertainRoles) > 0, LastKnown: !w.Known,
	}
	listsKnown := i.Collects(access.Members) && !i.Doubted(access.NoWorkspaceAdministrator)
	if administrators, known := i.Workspace.HoldersIn(access.WorkspaceAdministrator, w.ID); known && listsKnown {
		row.Administrators = new(len(administrators))
	}
	if !w.Known || i.Doubted(access.NoRoles) {
		return row
	}
	row.CustomRoles = new(0)
	for _, role := range w.Roles {
		if !role.System {
			*row.CustomRoles++
		}
		_, known := i.Workspace.HoldersIn(role.ID, w.ID)
		listsKnown = listsKnown && known
	}
	if listsKnown {
		g, people := v.index.grants(), map[int32]bool{}
		for _, number := range g.byWorkspace[access.KeyOf(w.ID)] {
			for _, held := range g.all[g.roles[number].first:g.roles[number].end] {
				people[held.person] = true
			}
		}
		row.Holders = new(len(people))
	}
	return row
}

// TeamNotes names the workspaces that have their team by a former name. For the whole organization, it also
// names the watched workspaces that have no team, and the teams that have no workspace.
func (s *Selection) TeamNotes() (notes []access.Phrase) {
	const mostNamed = 20
	known, watched := s.view.index.workspaces(), s.view.inventory.Workspaces
	if known.teams == nil || len(watched) == 0 {
		return nil
	}
	var ownerless []string
	owns := map[string]bool{}
	for _, w := range watched {
		key := access.KeyOf(w.ID)
		team := known.teamOf(key)
		owns[team] = true
		if team == "" {
			ownerless = append(ownerless, w.Name)
		} else if former := known.teams.ByFormerName(known.latest[key]); former != "" && s.Reaches(key) {
			notes = append(notes, access.Say("Workspace “%s” is of the team %s only by its former name, “%s”. Add its new name to the team.", w.Name, team, former))
		}
	}
	if s.FiltersWorkspaces() {
		return notes
	}
	if count := len(ownerless); count > mostNamed {
		notes = append(notes, access.Say("Workspaces with no team: %s and %d more.", joined(ownerless[:mostNamed]), count-mostNamed))
	} else if count > 0 {
		notes = append(notes, access.Say("Workspaces with no team: %s.", joined(ownerless)))
	}
	for _, w := range known.unwatched {
		owns[known.teamOf(w.WorkspaceKey())] = true
	}
	if idle := keep(known.teams.Names(), func(team string) bool { return !owns[team] }); idle != nil {
		notes = append(notes, access.Say("Teams that match no workspace: %s.", joined(idle)))
	}
	return notes
}
