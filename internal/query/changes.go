package query

import (
	"cmp"
	"maps"
	"slices"
	"strconv"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/answer"
	"github.com/quickbiexporter/quickbi_exporter/internal/history"
	"github.com/quickbiexporter/quickbi_exporter/internal/store"
	"github.com/quickbiexporter/quickbi_exporter/internal/usertext"
)

// Changes returns those that a question finds.
func (v *View) Changes(q Question) (answer.Changes, error) {
	a, _, err := v.changes(q)
	return a, err
}

// ChangePage is Changes, and one page of them: that of the question's cursor, or else the one after skipping some.
func (v *View) ChangePage(q Question, skip, size int) (a answer.Changes, page answer.ChangePage, err error) {
	a, filter, err := v.changes(q)
	if err != nil {
		return a, page, err
	}
	if q.Before != 0 {
		skip = 0
	}
	filter.Before = 0
	var older int
	page.Rows, older, err = a.Page(skip, size)
	if err == nil && len(page.Rows) == 0 && older > 0 { // That was past the end.
		skip = (older - 1) / size * size
		page.Rows, older, err = a.Page(skip, size)
	}
	page.Newer, page.Total = skip, older
	if err == nil && q.Before != 0 {
		_, page.Total, err = v.data.History.Changes(filter, 0, 0)
		page.Newer = page.Total - older
	}
	if err == nil && page.Newer > size {
		var before []access.Change
		if before, _, err = v.data.History.Changes(filter, page.Newer-size-1, 1); len(before) > 0 {
			page.Previous = before[0].Number
		}
	}
	if err != nil {
		a.Remark("The history cannot be read: %s", err)
	}
	return a, page, nil
}

func (v *View) changes(q Question) (answer.Changes, store.Filter, error) {
	past := v.data.History
	v, unreadable := v.withNamesInChanges(q)
	s := v.Select(q)
	a := answer.Changes{Coverage: answer.Coverage{Time: v.Time}, From: history.Latest(q.Since, past.ChangesFrom), Until: q.Until}
	unreadable = cmp.Or(unreadable, s.recall())
	if bad := cmp.Or(s.CheckNames(), s.checkChanges()); bad != nil && unreadable == nil {
		return a, store.Filter{}, bad
	}
	roles, rolesErr := s.findRoles(&a.Coverage)
	filter := s.filter(roles)
	if len(q.Search) > 0 {
		filter.Users = []access.Digest{}
		for _, user := range s.named() {
			filter.Users = append(filter.Users, access.DigestOfUser(user.ID))
		}
		s.coverStrangers(&a.Coverage)
	}
	if err := cmp.Or(unreadable, rolesErr, s.coverPeriod(&a.Coverage, filter)); err != nil {
		a.Remark("The history cannot be read: %s", err)
	}
	s.CoverTeams(&a.Coverage)
	s.coverUnrecordedEnds(&a.Coverage, filter)
	if past.ChangesFrom.IsZero() {
		a.Unknown = "Nothing has been read yet. This does not mean that nothing has changed."
	}
	if q.Before != 0 {
		a.Unmatch("Newer changes are on the pages before this one.")
	}
	var only map[access.WorkspaceKey]bool
	if len(q.Teams) > 0 {
		only = s.keys
	}
	readChanges(&a, past, filter, only)
	return a, filter, nil
}

// readChanges has an answer read its rows from the store. They name only some workspaces, unless that is nil.
func readChanges(a *answer.Changes, past *store.Reader, filter store.Filter, only map[access.WorkspaceKey]bool) {
	trim := func(c access.Change) access.Change {
		if only != nil {
			c.Workspaces = keep(c.Workspaces, func(w access.Named) bool { return only[w.WorkspaceKey()] })
		}
		return c
	}
	a.Page = func(skip, limit int) ([]access.Change, int, error) {
		rows, total, err := past.Changes(filter, skip, limit)
		for i := range rows {
			rows[i] = trim(rows[i])
		}
		return rows, total, err
	}
	a.All = func(yield func(access.Change, error) bool) {
		for c, err := range past.AllChanges(filter) {
			if !yield(trim(c), err) {
				return
			}
		}
	}
}

// withNamesInChanges returns a view in which a question can also name the workspaces that only changes have, such as a work's.
func (v *View) withNamesInChanges(q Question) (*View, error) {
	if !q.FiltersWorkspaces() {
		return v, nil
	}
	names, err := v.data.History.WorkspaceNames()
	known := *v.index.workspaces()
	names = keep(names, func(w access.Named) bool {
		return !slices.Contains(known.byName[usertext.Fold(w.Name)], w.WorkspaceKey())
	})
	if names == nil {
		return v, err
	}
	known.latest, known.byName = maps.Clone(known.latest), maps.Clone(known.byName)
	for _, w := range names {
		known.add(w)
	}
	wider := *v
	wider.index = &Index{workspaces: func() *workspaces { return &known }, grants: v.index.grants}
	return &wider, err
}

func (s *Selection) filter(roles []int64) store.Filter {
	filter := store.Filter{Roles: roles, Kinds: s.Changes, Since: s.Since, Until: s.Until, Before: s.Before}
	if s.keys != nil {
		filter.Workspaces = slices.AppendSeq([]access.WorkspaceKey{}, maps.Keys(s.keys))
	}
	for _, id := range s.Users {
		filter.Users = append(filter.Users, access.DigestOfUser(id))
	}
	for _, id := range s.ChangeIDs {
		filter.IDs = append(filter.IDs, access.ParseDigest(id))
	}
	return filter
}

// isUnrecorded reports whether the history surely has no such change.
func (v *View) isUnrecorded(filter store.Filter) bool {
	_, total, err := v.data.History.Changes(filter, 0, 0)
	return err == nil && total == 0
}

func (s *Selection) checkChanges() *BadValue {
	v := s.view
	switch from := v.data.History.ChangesFrom; {
	case !s.Until.IsZero() && s.Until.Before(from):
		return refuseDate("until", s.Until, from.Add(time.Second))
	case len(s.Users) > 0 && !v.data.UserNames:
		return refuse("user", s.Users[0], "this needs collect.user_names")
	case len(s.Search) > 0 && !v.data.UserNames:
		return refuse("q", s.Search[0], "this needs collect.user_names")
	}
	for _, id := range s.Users {
		if !s.knows(id) && v.isUnrecorded(store.Filter{Users: []access.Digest{access.DigestOfUser(id)}}) {
			return refuse("user", id, "not the ID of a known user; to search by name or account, use q")
		}
	}
	for _, id := range s.ChangeIDs {
		if access.ParseDigest(id).Hex() != id || v.isUnrecorded(store.Filter{IDs: []access.Digest{access.ParseDigest(id)}}) {
			return refuse("id", id, "not the change_id of a change that this exporter has; another replica, or an earlier pod without a store, may have seen it")
		}
	}
	return nil
}

// findRoles returns the roles with the question's IDs, and those that have or had one of its names. A number that is no role's ID is a name.
func (s *Selection) findRoles(c *answer.Coverage) (ids []int64, err error) {
	v, texts := s.view, slices.Clone(s.RoleNames)
	for _, id := range s.Roles {
		ids = append(ids, id)
		if !v.HasRole(id) && v.isUnrecorded(store.Filter{Roles: []int64{id}}) {
			texts = append(texts, strconv.FormatInt(id, 10))
		}
	}
	if len(texts) == 0 {
		return ids, nil
	}
	names, err := v.data.History.RoleNames()
	for _, role := range v.examined() {
		names[role.ID] = append(names[role.ID], role.Name)
	}
	ids = append([]int64{}, ids...)
	for _, text := range texts {
		before := len(ids)
		for id, had := range names {
			if slices.ContainsFunc(had, func(name string) bool { return usertext.Contains(name, text) }) {
				ids = append(ids, id)
			}
		}
		if len(ids) == before && err == nil {
			c.Unmatch("No role is known to have had the name or ID “%s”.", text)
		}
	}
	return ids, err
}

// coverUnrecordedEnds is for a question about someone that finds no change. A grant that ends with its role
// or its workspace is no change of its own, and nor is one whose end waits to be confirmed.
func (s *Selection) coverUnrecordedEnds(c *answer.Coverage, filter store.Filter) {
	const mostPeople = 20
	if !s.NamesSomeone() || !allowed(s.Changes, access.MemberRemoved) || !s.view.isUnrecorded(filter) {
		return
	}
	people := s.named()
	for _, user := range people[:min(len(people), mostPeople)] {
		for _, g := range s.formerGrants(c, user.ID) {
			end, who := cmp.Or(g.Until, s.view.Time), cmp.Or(user.Name, user.ID)
			where := access.Say("the organization")
			if g.Workspace.ID != "" {
				where = access.Say("workspace “%s”", g.Workspace.Name)
			}
			switch {
			case end.Before(s.Since), !s.Until.IsZero() && end.After(s.Until):
			case g.Until.IsZero():
				c.Unmatch("%s held “%s” in %s. The latest lists do not have that grant, and its end is not confirmed yet.", who, g.Title(), where)
			default:
				c.Unmatch("%s held “%s” in %s until %s. That grant ended with its role or its workspace.", who, g.Title(), where, g.Until)
			}
		}
	}
}

func (s *Selection) coverPeriod(c *answer.Coverage, filter store.Filter) error {
	period, err := s.view.data.History.Period(filter)
	s.changeSources().reserve(c, period)
	unwatched := slices.Concat(period.Unwatched, s.reached(s.view.index.workspaces().undated))
	onlyWorks := len(s.Changes) > 0 && !slices.ContainsFunc(s.Changes, func(kind access.ChangeKind) bool { return kind.Row().Source != access.PublicWorks })
	c.Reserve(!onlyWorks, access.Reservations{Unwatched: unwatched})
	return err
}

// changeSources has all sources, each with whether it could have shown a change that the question asks for.
func (s *Selection) changeSources() needs {
	sources, kinds := needs{access.AllSources: true, access.WorkspaceRoles: false}, s.Changes
	for _, spec := range access.Sources() {
		sources[spec.Source] = false
	}
	if kinds == nil {
		kinds = access.ChangeKinds()
	}
	namesRole := len(s.Roles)+len(s.RoleNames) > 0
	for _, kind := range kinds {
		row := kind.Row()
		isOfHolder := row.Kind == access.KindHolder
		switch {
		case s.NamesSomeone() && !isOfHolder && !row.OfHolder, namesRole && row.Source != "":
		case row.Source != "":
			sources[row.Source] = sources[row.Source] || !row.OfHolder || s.keys == nil
		default:
			sources[access.Members] = sources[access.Members] || isOfHolder
			for source, findsRows := range s.roleSources(true) {
				sources[source] = sources[source] || findsRows
			}
		}
	}
	return sources
}

// LatestGains returns up to limit of the changes that gave more access, in the workspaces of some teams or in all.
// A new role or workspace stands for all that came with it.
func (v *View) LatestGains(teams []string, limit int) (gains []access.Change, a answer.Changes, err error) {
	isGain := func(c *access.Change) bool { return !c.Initial && (c.Widens() || c.Kind == access.WorkspaceAdded) }
	spanned := Question{Teams: teams}
	if len(teams) == 0 {
		gains, err = v.data.History.Latest(limit, isGain)
	} else if a, err = v.Changes(spanned); err == nil {
		gains, err = firstChanges(a, limit, isGain)
	}
	if len(gains) == limit {
		spanned.Since = gains[limit-1].Time
	}
	a, refused := v.Changes(spanned)
	return gains, a, cmp.Or(err, refused)
}

func firstChanges(a answer.Changes, limit int, wanted func(*access.Change) bool) (first []access.Change, err error) {
	for c, err := range a.All {
		if err != nil || len(first) == limit {
			return first, err
		}
		if wanted(&c) {
			first = append(first, c)
		}
	}
	return first, nil
}
