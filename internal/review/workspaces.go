package review

import (
	"cmp"
	"slices"
	"strings"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
)

// Workspace is a workspace in figures. What is not known is nil. Its JSON is served on /workspaces.
type Workspace struct {
	ID             string `json:"id"`
	Name           string `json:"name"`
	PublicLinks    *bool  `json:"public_links_allowed"`
	Sharing        *bool  `json:"sharing_allowed"`
	CustomRoles    *int   `json:"custom_roles"`
	Holders        *int   `json:"holders"` // distinct people
	Administrators *int   `json:"administrators"`
	Team           string `json:"team,omitempty"`
	// Uncertain says that it, a role of it or a grant in it came, went or changed between the reads on either side of a past date.
	Uncertain bool `json:"uncertain,omitempty"`
}

// SelectWorkspaces returns the watched workspaces that a question finds, by name.
func (r *Review) SelectWorkspaces(q Question) (Answer[Workspace], error) {
	m := r.Match(q)
	if bad := cmp.Or(m.checkOnePlaceEach(), m.checkPlaces()); bad != nil {
		return Answer[Workspace]{}, bad
	}
	sources := needs{access.Discovery: len(q.Workspaces) == 0, access.WorkspaceRoles: false, access.Members: false}
	answer := Answer[Workspace]{Coverage: m.coverWatched(sources, true, GroupsNote)}
	if len(r.Workspaces) == 0 && !r.WatchesNothing() {
		answer.Unknown = "No data. This does not mean that there are no workspaces."
	}
	for n := range r.Workspaces {
		if w := &r.Workspaces[n]; m.HasPlace(w.ID) && m.finds(w.ID, w.Name) {
			answer.Rows = append(answer.Rows, r.figuresOf(w))
		}
	}
	slices.SortFunc(answer.Rows, func(a, b Workspace) int {
		return cmp.Or(strings.Compare(strings.ToLower(a.Name), strings.ToLower(b.Name)), strings.Compare(a.ID, b.ID))
	})
	if !q.FiltersPlaces() {
		answer.Notes = append(answer.Notes, r.TeamNotes()...)
	}
	return answer, nil
}

func (r *Review) figuresOf(w *access.Workspace) Workspace {
	row := Workspace{
		ID: w.ID, Name: w.Name, Team: r.TeamOf(w.ID), PublicLinks: w.Settings.PublicLinks, Sharing: w.Settings.Sharing,
		Uncertain: w.Uncertain || w.UncertainParts || len(w.UncertainRoles) > 0,
	}
	listsKnown := r.Collects(access.Members) && !r.Doubted(access.NoWorkspaceAdministrator)
	if administrators, known := r.Workspace.HoldersIn(access.WorkspaceAdministrator, w.ID); known && listsKnown {
		row.Administrators = new(len(administrators))
	}
	if !w.Known || r.Doubted(access.NoRoles) {
		return row
	}
	custom, people := 0, map[string]bool{}
	for _, role := range w.Roles {
		if !role.System {
			custom++
		}
		holders, known := r.Workspace.HoldersIn(role.ID, w.ID)
		for _, holder := range holders {
			people[holder.UserID] = true
		}
		listsKnown = listsKnown && known
	}
	row.CustomRoles = &custom
	if listsKnown {
		row.Holders = new(len(people))
	}
	return row
}

// TeamNotes names the watched workspaces that have no team, and the teams that have no workspace.
func (r *Review) TeamNotes() (notes []access.Phrase) {
	const mostNamed = 20
	if r.Teams == nil || len(r.Workspaces) == 0 {
		return nil
	}
	var ownerless []string
	owns := map[string]bool{}
	for _, w := range r.Workspaces {
		team := r.TeamOf(w.ID)
		owns[team] = true
		if team == "" {
			ownerless = append(ownerless, w.Name)
		}
	}
	if count := len(ownerless); count > mostNamed {
		notes = append(notes, access.Say("Workspaces with no team: %s and %d more.", joined(ownerless[:mostNamed]), count-mostNamed))
	} else if count > 0 {
		notes = append(notes, access.Say("Workspaces with no team: %s.", joined(ownerless)))
	}
	for _, w := range r.NotWatched() {
		owns[r.TeamOf(w.ID)] = true
	}
	if idle := keep(r.Teams.Names(), func(team string) bool { return !owns[team] }); idle != nil {
		notes = append(notes, access.Say("Teams that match no workspace: %s.", joined(idle)))
	}
	return notes
}
