package review

import (
	"cmp"
	"iter"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/history"
	"github.com/quickbiexporter/quickbi_exporter/internal/store"
	"github.com/quickbiexporter/quickbi_exporter/internal/usertext"
)

// ChangeAnswer is an answer whose rows stay in the store, as they can be millions. It keeps no inventory in memory.
type ChangeAnswer struct {
	Coverage
	// From and Until are the part of the question's period that the history has. Until is zero for now.
	From, Until time.Time

	history *store.Reader
	filter  store.Filter
	only    map[access.WorkspaceKey]bool // the workspaces that rows may name; nil: all
}

// SelectChanges returns the changes that a question finds.
func (r *Review) SelectChanges(q Question) (ChangeAnswer, error) {
	var unreadable error
	if q.FiltersPlaces() {
		unreadable = r.AddFormerNames()
	}
	q.Users = r.spell(q.Users)
	m := r.Match(q)
	a := ChangeAnswer{Coverage: Coverage{Time: r.Time}, history: r.History, From: history.Latest(q.Since, r.History.ChangesFrom), Until: q.Until}
	if bad := cmp.Or(m.checkPlaces(), m.checkChanges()); bad != nil && unreadable == nil {
		return a, bad
	}
	roles, rolesErr := m.findRoles(&a.Coverage)
	a.filter = m.filter(roles)
	if len(q.Search) > 0 {
		a.narrowToPeople(m)
	}
	if len(q.Teams) > 0 {
		a.only = m.places
	}
	if err := cmp.Or(unreadable, rolesErr, a.coverPeriod(m)); err != nil {
		a.Remark("The history cannot be read: %s", err)
	}
	if r.History.ChangesFrom.IsZero() {
		a.Unknown = "Nothing has been read yet. This does not mean that nothing has changed."
	}
	if !q.Newest.IsZero() && (q.Until.IsZero() || q.Newest.Before(q.Until)) {
		a.filter.Until = q.Newest
	}
	return a, nil
}

// AddFormerNames lets questions name all the workspaces that changes have, deleted and renamed ones too.
func (r *Review) AddFormerNames() error {
	known := r.places()
	if known.hasFormerNames {
		return nil
	}
	names, err := r.History.WorkspaceNames()
	for _, w := range names {
		known.add(w)
	}
	known.hasFormerNames = err == nil
	return err
}

func (m *Matcher) filter(roles []int64) store.Filter {
	filter := store.Filter{Roles: roles, Kinds: m.Changes, Since: m.Since, Until: m.Until}
	if m.places != nil {
		filter.Workspaces = slices.AppendSeq([]access.WorkspaceKey{}, maps.Keys(m.places))
	}
	for _, id := range m.Users {
		filter.Users = append(filter.Users, access.DigestOfUser(id))
	}
	for _, id := range m.ChangeIDs {
		filter.IDs = append(filter.IDs, access.ParseDigest(id))
	}
	return filter
}

// isUnrecorded reports whether the history surely has no such change.
func (r *Review) isUnrecorded(filter store.Filter) bool {
	_, total, err := r.History.Changes(filter, 0, 0)
	return err == nil && total == 0
}

func (m *Matcher) checkChanges() *BadValue {
	r := m.review
	switch from := r.History.ChangesFrom; {
	case !m.Until.IsZero() && m.Until.Before(from):
		return refuseDate("until", m.Until, from.Add(time.Second))
	case len(m.Users) > 0 && !r.UserNames:
		return refuse("user", m.Users[0], "this needs collect.user_names")
	case len(m.Search) > 0 && !r.UserNames:
		return refuse("q", m.Search[0], "this needs collect.user_names")
	}
	for _, id := range m.Users {
		if r.isUnrecorded(store.Filter{Users: []access.Digest{access.DigestOfUser(id)}}) {
			if known, err := r.Match(Question{Users: []string{id}}).withoutGrants(); known == nil && err == nil {
				return refuse("user", id, "not the ID of a known user; to search by name or account, use q")
			}
		}
	}
	for _, id := range m.ChangeIDs {
		if !regexp.MustCompile(`^[0-9a-f]{16}$`).MatchString(id) || r.isUnrecorded(store.Filter{IDs: []access.Digest{access.ParseDigest(id)}}) {
			return refuse("id", id, "not the change_id of a change that this exporter has; another replica, or an earlier pod without a store, may have seen it")
		}
	}
	return nil
}

// findRoles returns the roles with the question's IDs, and those that have or had one of its names. A number that is no role's ID is a name.
func (m *Matcher) findRoles(c *Coverage) (ids []int64, err error) {
	r, texts := m.review, slices.Clone(m.RoleNames)
	for _, id := range m.Roles {
		ids = append(ids, id)
		if !r.HasRole(id) && r.isUnrecorded(store.Filter{Roles: []int64{id}}) {
			texts = append(texts, strconv.FormatInt(id, 10))
		}
	}
	if len(texts) == 0 {
		return ids, nil
	}
	names, err := r.History.RoleNames()
	for _, role := range r.Roles {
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
			c.Remark("No role is known to have had the name or ID “%s”.", text)
		}
	}
	return ids, err
}

func (a *ChangeAnswer) narrowToPeople(m *Matcher) {
	found, err := m.withoutGrants()
	a.filter.Users = []access.Digest{}
	for _, p := range found {
		if m.Person(p) {
			a.filter.Users = append(a.filter.Users, access.DigestOfUser(p.ID))
		}
	}
	if err != nil {
		a.Remark("The history cannot be read: %s", err)
	} else if len(a.filter.Users) == 0 {
		a.Remark("Nobody is known by the name, account or ID “%s”.", joined(m.Search))
	}
}

func (a *ChangeAnswer) coverPeriod(m *Matcher) error {
	r := m.review
	period, err := r.History.Period(a.filter)
	a.addFrom(m.changeSources(), period)
	period.Unwatched = append(period.Unwatched, m.asked(r.undatedUnwatched())...)
	onlyWorks := len(m.Changes) > 0 && !slices.ContainsFunc(m.Changes, func(kind access.ChangeKind) bool { return kind.Row().Source != access.PublicWorks })
	a.add(!onlyWorks, access.Reservations{Unwatched: period.Unwatched})
	return err
}

// changeSources has all sources, each with whether it could have shown a change that the question asks for.
func (m *Matcher) changeSources() needs {
	sources, kinds := needs{access.AllSources: true, access.WorkspaceRoles: false}, m.Changes
	for _, spec := range access.Sources() {
		sources[spec.Source] = false
	}
	if kinds == nil {
		kinds = access.ChangeKinds()
	}
	namesRole := len(m.Roles)+len(m.RoleNames) > 0
	for _, kind := range kinds {
		row := kind.Row()
		isOfHolder := row.Kind == access.KindHolder
		switch {
		case m.NamesSomeone() && !isOfHolder && !row.OfHolder, namesRole && row.Source != "":
		case row.Source != "":
			sources[row.Source] = sources[row.Source] || !row.OfHolder || m.places == nil
		default:
			sources[access.Members] = sources[access.Members] || isOfHolder
			for source, findsRows := range m.roleSources(true) {
				sources[source] = sources[source] || findsRows
			}
		}
	}
	return sources
}

// Page returns up to limit of the changes, newest first and after skipping some, and how many there are in all.
func (a ChangeAnswer) Page(skip, limit int) (rows []access.Change, total int, err error) {
	rows, total, err = a.history.Changes(a.filter, skip, limit)
	for i := range rows {
		rows[i] = a.trim(rows[i])
	}
	return rows, total, err
}

// Each yields all the changes, newest first, and ends after an error.
func (a ChangeAnswer) Each() iter.Seq2[access.Change, error] {
	return func(yield func(access.Change, error) bool) {
		for c, err := range a.history.AllChanges(a.filter) {
			if !yield(a.trim(c), err) {
				return
			}
		}
	}
}

func (a ChangeAnswer) trim(c access.Change) access.Change {
	if a.only != nil {
		c.Workspaces = keep(c.Workspaces, func(w access.Named) bool { return a.only[access.KeyOf(w.ID)] })
	}
	return c
}

// LatestGains returns up to limit of the changes that gave more access. A new role or workspace stands for all that came with it.
func (r *Review) LatestGains(limit int) ([]access.Change, ChangeAnswer, error) {
	gains, err := r.History.Latest(limit, func(c *access.Change) bool { return !c.Initial && (c.Widens() || c.Kind == access.WorkspaceAdded) })
	var spanned Question
	if len(gains) == limit {
		spanned.Since = gains[limit-1].Time
	}
	answer, _ := r.SelectChanges(spanned) // It names nothing that could be refused.
	return gains, answer, err
}
