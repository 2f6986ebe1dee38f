package review

import (
	"slices"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
)

// This file judges, for each question, which of the reservations touch it.

// needs has the sources of an answer: true for one that finds its rows, and false for one that only describes them.
type needs map[access.Source]bool

// cover picks the reservations that touch the question.
func (m *Matcher) cover(sources needs, notes ...string) Coverage {
	r := m.review
	c := Coverage{Time: r.Time}
	for _, note := range notes {
		c.Notes = append(c.Notes, access.Say(note))
	}
	sources[access.AllSources] = true
	c.addFrom(sources, access.Reservations{
		Gaps:   slices.DeleteFunc(slices.Clone(r.Gaps), func(gap access.Gap) bool { return gap.Workspace.ID != "" && !m.HasPlace(gap.Workspace.ID) }),
		Doubts: r.Doubts, NotCollected: r.NotCollected,
	})
	if r.ChangesThatDay > 0 {
		c.Notes = append(c.Notes, access.Say(DayNote, r.ChangesThatDay))
	}
	return c
}

// addFrom adds the reservations of some sources.
func (c *Coverage) addFrom(sources needs, all access.Reservations) {
	from := func(picks func(access.Source) bool) access.Reservations {
		return access.Reservations{
			Gaps:         keep(all.Gaps, func(gap access.Gap) bool { return picks(gap.Source) }),
			Outages:      keep(all.Outages, func(o access.Outage) bool { return picks(o.Source) }),
			Doubts:       keep(all.Doubts, func(d access.Doubt) bool { return picks(d.Source()) }),
			NotCollected: keep(all.NotCollected, picks),
			KnownFrom:    all.KnownFrom,
		}
	}
	merge(&c.All, from(func(source access.Source) bool {
		_, touches := sources[source]
		return touches
	}))
	merge(&c.Hiding, from(func(source access.Source) bool { return sources[source] }))
}

// coverWatched is cover for an answer that is only about the watched workspaces.
func (m *Matcher) coverWatched(sources needs, unwatchedHide bool, notes ...string) Coverage {
	r := m.review
	if r.Past() {
		notes = append(notes, PastNote)
	}
	c := m.cover(sources, append(notes, WatchedNote)...)
	if m.ReachesWorkspaces() {
		c.add(unwatchedHide, access.Reservations{Unwatched: m.asked(r.NotWatched())})
		c.add(unwatchedHide, access.Reservations{Unwatched: m.namedButUnwatched()})
	}
	return c
}

// namedButUnwatched also has the workspaces that only the history or a public work knows of.
func (m *Matcher) namedButUnwatched() (workspaces []access.Named) {
	known := m.review.places()
	for _, name := range m.Workspaces {
		keys := known.called(name)
		if len(keys) > 0 && !slices.ContainsFunc(keys, func(key access.WorkspaceKey) bool { return m.review.watched[key] != nil }) {
			workspaces = append(workspaces, known.latest[keys[0]])
		}
	}
	return m.asked(workspaces)
}

// roleSources are the lists that say which roles the question's places have.
func (m *Matcher) roleSources(findRows bool) needs {
	sources := needs{}
	if m.ReachesWorkspaces() {
		sources[access.WorkspaceRoles] = findRows
		sources[access.Discovery] = findRows && len(m.Workspaces) == 0
	}
	if m.reachesOrganization() {
		sources[access.OrganizationRoles] = findRows
	}
	return sources
}

// Coverage returns that of a question about people.
func (m *Matcher) Coverage() Coverage {
	r := m.review
	needsPermissions := len(m.Permissions) > 0 || m.Privileged
	listsSuffice := !needsPermissions && slices.ContainsFunc(r.Views(), m.isAnsweredByMemberLists)
	sources := m.roleSources(!listsSuffice)
	sources[access.Members] = true
	sources[access.Users] = m.NeedsUserList() || len(m.Search) > 0
	sources[access.PublicWorks] = false
	showsUnwatched := listsSuffice && m.listsUnwatched() && !r.Past()
	c := m.coverWatched(sources, !showsUnwatched, GroupsNote)
	c.add(true, access.Reservations{GoneRoles: m.goneRoles()})
	c.add(len(m.Search)+len(m.Accounts) > 0, access.Reservations{Unnamed: r.Unnamed})

	switch {
	case !r.Collects(access.Members):
		c.Unknown = "Holders were not collected at that time (collect.members)."
	case !r.Sources[access.Members].Answers() && len(r.Workspace.Holders)+len(r.Organization.Holders) == 0:
		c.Unknown = "No member list has been read. This does not mean that nobody holds a role."
	case !m.NeedsUserList():
	case !r.KnowsStates() && len(m.Accounts) > 0:
		c.Unknown = "There is no usable user list (collect.users), so accounts are not known."
	case !r.KnowsStates():
		c.Unknown = "There is no usable user list. This does not mean that nobody is dormant or inactive."
	default:
		if count := m.countUndecidable(); count > 0 {
			c.Remark("Holders whose account or state is not known: %d.", count)
		}
	}
	return c
}

// isAnsweredByMemberLists reports whether the question names only roles whose member lists were asked for.
// Such a list covers every workspace, whether or not that answers or is watched.
func (m *Matcher) isAnsweredByMemberLists(view access.View) bool {
	if !m.asksOnlyRolesOf(view) {
		return false
	}
	if !m.review.Past() {
		return true
	}
	// The history keeps the roles of a failing workspace, but a restart forgets to ask for their members.
	for _, id := range m.Roles {
		isCurrentAndHasIt := func(w access.Workspace) bool { return w.Up() && w.HasRole(id) }
		if !slices.ContainsFunc(m.review.In(view.Scope), isCurrentAndHasIt) {
			return false
		}
	}
	return true
}

// CanJudge reports whether enough is known of someone to tell if the question picks them.
func (m *Matcher) CanJudge(p *Person) bool {
	if p.Account != "" || !m.NeedsUserList() {
		return true
	}
	_, listed := m.review.Users[p.ID]
	return listed && len(m.Accounts) == 0
}

// countUndecidable counts the holders of the question's grants whom the user list lacks, as it is read less often.
func (m *Matcher) countUndecidable() int {
	x, undecidable := m.review.index(), map[*Person]bool{}
	if !x.lacksAccounts {
		return 0
	}
	for _, g := range x.grants {
		for _, p := range g.holders {
			if !m.CanJudge(p) && m.Grant(g) {
				undecidable[p] = true
			}
		}
	}
	return len(undecidable)
}

// goneRoles returns the question's roles that have no member list, although all lists were read.
func (m *Matcher) goneRoles() (ids []int64) {
	r := m.review
	if r.Past() || !r.Collects(access.Members) || !r.Sources[access.Members].Up() {
		return nil
	}
	for _, role := range r.Roles {
		_, listed := r.View(role.Scope).Holders[role.ID]
		if !listed && allowed(m.Roles, role.ID) && slices.ContainsFunc(role.Copies, func(c access.Copy) bool { return m.HasPlace(c.Workspace.ID) }) {
			ids = append(ids, role.ID)
		}
	}
	return ids
}
