package query

import (
	"maps"
	"slices"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/answer"
	"github.com/quickbiexporter/quickbi_exporter/internal/usertext"
)

// This file judges, for each question, which of the reservations touch it.

// needs has the sources of an answer: true for one that finds its rows, and false for one that only describes them.
type needs map[access.Source]bool

// cover picks the reservations that touch the question.
func (s *Selection) cover(sources needs, notes ...string) answer.Coverage {
	v := s.view
	c := answer.Coverage{Time: v.Time}
	for _, note := range notes {
		c.Note(note)
	}
	sources[access.AllSources] = true
	sources.reserve(&c, s.reservations(v.inventory))
	switch {
	case v.changesThatDay > 0 && v.Past():
		c.Note(answer.DayNote, v.changesThatDay)
	case v.changesThatDay > 0:
		c.Note(answer.TodayNote, v.changesThatDay)
	}
	s.CoverTeams(&c)
	return c
}

// reservations leaves out those about other workspaces.
func (s *Selection) reservations(i *access.Inventory) access.Reservations {
	r := access.Reservations{NotCollected: i.NotCollected}
	r.Gaps = keep(i.Gaps, func(gap access.Gap) bool { return gap.Workspace.ID == "" || s.Reaches(access.KeyOf(gap.Workspace.ID)) })
	hasLostPresets := slices.ContainsFunc(r.Gaps, func(gap access.Gap) bool {
		return gap.Source == access.WorkspaceRoles && gap.Cause == access.Implausible
	})
	r.Doubts = keep(i.Doubts, func(d access.Doubt) bool { return d != access.NoPresets || hasLostPresets })
	return r
}

// reserve adds the reservations of the sources.
func (sources needs) reserve(c *answer.Coverage, all access.Reservations) {
	for _, findsRows := range []bool{false, true} {
		picks := func(source access.Source) bool {
			finds, touches := sources[source]
			return touches && (finds || !findsRows)
		}
		c.Reserve(findsRows, access.Reservations{
			Gaps:         keep(all.Gaps, func(gap access.Gap) bool { return picks(gap.Source) }),
			Outages:      keep(all.Outages, func(o access.Outage) bool { return picks(o.Source) }),
			Doubts:       keep(all.Doubts, func(d access.Doubt) bool { return picks(d.Source()) }),
			NotCollected: keep(all.NotCollected, picks),
			KnownFrom:    all.KnownFrom,
		})
	}
}

// CoverTeams says so if a team has no workspace, or may have more than can be told.
func (s *Selection) CoverTeams(c *answer.Coverage) {
	if len(s.Teams) == 0 {
		return
	}
	known := s.view.index.workspaces()
	owners, nameless := map[string]bool{}, 0
	for key, w := range known.latest {
		team := known.teamOf(key)
		owners[team] = owners[team] || !known.isDeleted(key)
		if team == "" && w.Name == w.ID && known.isWatched(key) {
			nameless++
		}
	}
	for _, team := range known.teams.Names() {
		switch {
		case !slices.ContainsFunc(s.Teams, func(asked string) bool { return usertext.Equal(asked, team) }):
		case !owners[team]:
			c.Unmatch("The team %s has no workspace. Check its expressions under teams in the configuration.", team)
		case nameless > 0 && known.teams.HasIdlePattern(team, slices.Collect(maps.Values(known.latest))):
			c.Unmatch("Workspaces without a name may be of the team %s. Turn discovery on, or name them in the configuration.", team)
		}
	}
}

// coverWatched is cover for an answer that is only about the watched workspaces.
func (s *Selection) coverWatched(sources needs, unwatchedHide bool, notes ...string) answer.Coverage {
	if s.view.Past() {
		notes = append(notes, answer.PastNote)
	}
	c := s.cover(sources, append(notes, answer.WatchedNote)...)
	if !s.reachesWorkspaces() {
		return c
	}
	known := s.view.index.workspaces()
	c.Reserve(unwatchedHide, access.Reservations{Unwatched: s.reached(known.unwatched)})
	// A question can also name a workspace that only the history or a public work knows of.
	for _, name := range s.Workspaces {
		keys := keep(known.called(name), s.Reaches)
		if slices.ContainsFunc(keys, known.isWatched) {
			continue
		}
		for _, key := range keys {
			if known.isDeleted(key) {
				c.Note("Workspace “%s” has been deleted from Quick BI.", known.latest[key].Name)
			} else {
				c.Reserve(unwatchedHide, access.Reservations{Unwatched: []access.Named{known.latest[key]}})
			}
		}
	}
	return c
}

// roleSources are the lists that say which roles the question's workspaces have.
func (s *Selection) roleSources(findRows bool) needs {
	sources := needs{}
	if s.reachesWorkspaces() {
		sources[access.WorkspaceRoles] = findRows
		sources[access.Discovery] = findRows && len(s.Workspaces) == 0
	}
	if s.reachesOrganization() {
		sources[access.OrganizationRoles] = findRows
	}
	return sources
}

// GrantCoverage returns that of the question's grants, given that they are found with some more sources.
// It does not say how many grants are Undecidable, as only the caller has gone through them.
func (s *Selection) GrantCoverage(with ...access.Source) answer.Coverage {
	v, i := s.view, s.view.inventory
	needsPermissions := len(s.Permissions) > 0 || s.Privileged
	listsSuffice := !needsPermissions && slices.ContainsFunc(i.Views(), s.isAnsweredByMemberLists)
	needsUsers := len(s.Accounts) > 0 || slices.ContainsFunc(s.States, func(state answer.State) bool { return state != answer.UnknownState })
	needsUsers = needsUsers || slices.Contains(with, access.Users)
	sources := s.roleSources(!listsSuffice)
	sources[access.Members] = true
	sources[access.Users] = needsUsers || len(s.Search) > 0
	showsUnwatched := listsSuffice && s.listsUnwatched() && !v.Past()
	c := s.coverWatched(sources, !showsUnwatched, answer.GroupsNote)
	s.coverUnreadLists(&c, true)
	c.Reserve(len(s.Search)+len(s.Accounts)+len(with) > 0, access.Reservations{Unnamed: i.Unnamed})
	switch {
	case !i.Collects(access.Members):
		c.Unknown = "Holders were not collected at that time (collect.members)."
	case !i.Sources[access.Members].Answers() && len(i.Workspace.Holders)+len(i.Organization.Holders) == 0:
		c.Unknown = "No member list has been read. This does not mean that nobody holds a role."
	case !needsUsers || v.KnowsStates():
	case len(s.States) == 0:
		c.Unknown = "There is no usable user list (collect.users), so accounts are not known."
	default:
		c.Unknown = "There is no usable user list. This does not mean that nobody is dormant or inactive."
	}
	return c
}

// isAnsweredByMemberLists reports whether the question names only roles whose member lists were asked for.
// Such a list covers every workspace, whether or not that answers or is watched.
func (s *Selection) isAnsweredByMemberLists(view access.View) bool {
	if !s.asksOnlyRolesOf(view) {
		return false
	}
	// The history keeps the roles of a failing workspace, but a restart forgets to ask for their members.
	return !slices.ContainsFunc(s.Roles, func(id int64) bool {
		_, hasList := view.Holders[id]
		wasAskedFor := hasList && !s.view.Past() || s.view.isCurrentlyListed(view.Scope, id)
		return !wasAskedFor
	})
}

// isCurrentlyListed reports whether a role list that is up has a role.
func (v *View) isCurrentlyListed(scope access.Scope, id int64) bool {
	return slices.ContainsFunc(v.inventory.In(scope), func(w access.Workspace) bool { return w.Up() && w.HasRole(id) })
}

// coverUnreadLists names the question's roles that have no member list, although all lists were read.
func (s *Selection) coverUnreadLists(c *answer.Coverage, hidesRows bool) {
	v, i := s.view, s.view.inventory
	if v.Past() || !i.Collects(access.Members) || !i.Sources[access.Members].Up() {
		return
	}
	var r access.Reservations
	for _, view := range i.Views() {
		for _, role := range view.Roles {
			_, hasList := view.Holders[role.ID]
			isReached := func(there access.Copy) bool { return s.Reaches(access.KeyOf(there.Workspace.ID)) }
			switch {
			case hasList, !allowed(s.Roles, role.ID), !slices.ContainsFunc(role.Copies, isReached):
			case v.isCurrentlyListed(view.Scope, role.ID):
				r.GoneRoles = append(r.GoneRoles, role.ID)
			default:
				r.Remarks = append(r.Remarks, access.Say("The holders of role %d have not been read, as no workspace that has it answers.", role.ID))
			}
		}
	}
	c.Reserve(hidesRows, r)
}

// HiddenRoles returns the organization roles that the user list gives to people whom the question may pick,
// and that no other list has. Nothing is known of them. With some IDs, it goes by those people alone.
func (s *Selection) HiddenRoles(userIDs ...string) (roles []int64) {
	i := s.view.inventory
	if len(i.Users) == 0 || i.OrganizationRoles == nil || !i.OrganizationRoles.Known || !s.reachesOrganization() {
		return nil
	}
	mayBePicked := func(id string) bool { return allowed(userIDs, id) && s.pickUser(s.view.user(id)) != NotPicked }
	for id, users := range s.view.index.grants().hiddenRoles {
		isAskedFor := allowed(s.Roles, id) && allowed(s.RoleTypes, access.UnlistedRole(access.OrganizationScope, id).Type())
		if isAskedFor && slices.ContainsFunc(users, mayBePicked) {
			roles = append(roles, id)
		}
	}
	slices.Sort(roles)
	return roles
}

// HiddenRolesNote names some HiddenRoles.
func HiddenRolesNote(roles []int64) access.Phrase {
	return access.Say("Users hold organization roles that the role list lacks (%s). The API may be hiding custom roles: check the console.", joined(roles))
}

// CoverUndecided adds what keeps some grants from being judged: that so many are Undecidable, and any HiddenRoles.
func (s *Selection) CoverUndecided(c *answer.Coverage, undecidable int) {
	if undecidable > 0 && c.Unknown == "" {
		c.Remark("Grants that cannot be judged, as the holder's account or state, or the role's permissions, are not known: %d.", undecidable)
	}
	if roles := s.HiddenRoles(); roles != nil {
		c.Reserve(true, access.Reservations{Remarks: []access.Phrase{HiddenRolesNote(roles)}})
	}
}

// WorksCoverage returns that of a question about public works.
func (s *Selection) WorksCoverage() answer.Coverage {
	c := s.cover(needs{access.PublicWorks: true})
	if !s.view.Collects(access.PublicWorks) {
		c.Reserve(true, access.Reservations{NotCollected: []access.Source{access.PublicWorks}})
	}
	return c
}
