package query

import (
	"slices"
	"strings"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/answer"
)

// holder is a row of people before it is finished.
type holder struct {
	user   access.User
	grants []GrantID
}

// People returns whom a question finds, by name, each with the grants that it picks.
func (v *View) People(q Question) (answer.People, error) {
	s := v.Select(q)
	if bad := s.Check(); bad != nil {
		return answer.People{}, bad
	}
	if !v.data.UserNames || !v.Collects(access.Members) && !v.Past() {
		a := answer.People{Coverage: s.GrantCoverage()}
		a.Unknown = "To see who holds each role, set collect.members and collect.user_names to true in the configuration."
		return a, nil
	}
	unreadable := s.recall()
	a := s.people(v)
	if unreadable != nil {
		a.Remark("The history cannot be read: %s", unreadable)
		return a, nil
	}
	for i, id := range s.Users {
		if !s.knows(id) && !a.Failing() && a.Unknown == "" {
			return a, refuse("user", q.Users[i], "not the ID of a known user; to search by name or account, use q")
		}
	}
	if a.Rows.Len == 0 && a.Unknown == "" && s.NamesSomeone() {
		s.coverStrangers(&a.Coverage)
	}
	return a, nil
}

// UnnamedPeople is People without anything that says who.
func (v *View) UnnamedPeople(q Question) answer.People {
	unnamed := *v
	unnamed.data.UserNames = false
	return v.Select(q).people(&unnamed)
}

// people has a view finish the rows.
func (s *Selection) people(v *View) answer.People {
	a := answer.People{Coverage: s.GrantCoverage(), AsksForUsers: len(s.Users) > 0, AsksForPermissions: len(s.Permissions) > 0}
	// Someone can be a row for their public works alone, so those are a part of the answer about them.
	if works := s.WorksCoverage(); s.NamesSomeone() && !s.FiltersRoles() {
		a.Add(works)
	} else if v.Collects(access.PublicWorks) {
		a.Reserve(s.listsOwners() && v.data.UserNames, works.All)
	}
	if a.Unknown != "" {
		return a
	}
	rows, undecidable := s.holders()
	s.CoverUndecided(&a.Coverage, undecidable)
	owned := map[string][]access.Work{}
	for _, w := range v.Select(Question{Workspaces: s.Workspaces, Teams: s.Teams}).works(v.data.OwnerNames && v.data.UserNames) {
		if w.Owner != nil {
			owned[w.Owner.ID] = append(owned[w.Owner.ID], w)
		}
	}
	rows = s.addPeopleWithoutGrants(rows, owned)
	for _, row := range rows {
		a.Grants += s.countWatched(row.grants)
	}
	var former []answer.FormerGrant
	if len(rows) == 1 && s.NamesSomeone() {
		former = s.formerGrants(&a.Coverage, rows[0].user.ID)
	}
	a.Rows = answer.Finish(rows, func(row holder) answer.Holder {
		h := answer.Holder{Person: v.Person(row.user), Works: owned[row.user.ID], Former: former}
		s.finishGrants(&h, row.grants)
		return h
	})
	return a
}

// holders gathers the picked grants by person.
func (s *Selection) holders() (rows []holder, undecidable int) {
	var picked []GrantID
	for id, pick := range s.Grants {
		if pick == Picked {
			picked = append(picked, id)
		} else {
			undecidable++
		}
	}
	slices.SortFunc(picked, s.view.SortByHolder)
	g := s.view.index.grants()
	for len(picked) > 0 {
		person, count := g.all[picked[0]].person, 1
		for count < len(picked) && g.all[picked[count]].person == person {
			count++
		}
		if s.listsUnwatched() || s.countWatched(picked[:count]) > 0 {
			rows = append(rows, holder{g.people[person], picked[:count]})
		}
		picked = picked[count:]
	}
	return rows, undecidable
}

func (s *Selection) countWatched(ids []GrantID) (count int) {
	for _, id := range ids {
		if !s.view.index.grants().roleOf(id).Unwatched {
			count++
		}
	}
	return count
}

func (s *Selection) finishGrants(h *answer.Holder, ids []GrantID) {
	var others []answer.Grant
	for _, id := range ids {
		g := s.view.Grant(id)
		g.Asked = keep(g.Permissions, func(p apiclient.Permission) bool {
			return slices.ContainsFunc(s.Permissions, func(asked apiclient.Permission) bool { return strings.EqualFold(p.Key, asked.Key) })
		})
		switch {
		case g.Unwatched:
			h.Unwatched = append(h.Unwatched, g)
		case g.Privileged:
			h.Grants = append(h.Grants, g)
		default:
			others = append(others, g)
		}
	}
	h.Grants = append(h.Grants, others...)
}

// listsUnwatched reports whether someone is a row for a grant in an unwatched workspace alone.
func (s *Selection) listsUnwatched() bool {
	return s.Everywhere || s.NamesSomeone() || len(s.Workspaces) > 0
}

// listsOwners reports whether someone is a row for a public work alone.
func (s *Selection) listsOwners() bool { return s.filtersPeople() && !s.FiltersRoles() }

// addPeopleWithoutGrants adds the owners of works whom the question picks, and if it is only about who, all whom it names.
func (s *Selection) addPeopleWithoutGrants(rows []holder, owned map[string][]access.Work) []holder {
	var others []access.User
	if isOnlyAboutWho := !s.FiltersRoles() && !s.FiltersWorkspaces(); len(s.Users) > 0 || isOnlyAboutWho {
		others = s.named()
	}
	for id := range owned {
		if user := s.view.user(id); s.listsOwners() && s.pickUser(user) == Picked {
			others = append(others, user)
		}
	}
	if others == nil {
		return rows
	}
	for _, user := range others {
		rows = append(rows, holder{user: user})
	}
	slices.SortStableFunc(rows, func(a, b holder) int { return compareUsers(a.user, b.user) })
	return slices.CompactFunc(rows, func(a, b holder) bool { return a.user.ID == b.user.ID })
}

// RoleHolders returns who holds the roles of a question.
func (v *View) RoleHolders(q Question) answer.RoleHolders {
	q.Everywhere = true
	s, g := v.Select(q), v.index.grants()
	a := answer.RoleHolders{Coverage: s.GrantCoverage()}
	var picked []GrantID
	ranks, watched, undecidable := map[int32]int{}, map[int32]bool{}, 0
	for id, pick := range s.Grants {
		switch {
		case pick != Picked:
			undecidable++
			continue
		case g.roleOf(id).Unwatched:
			a.Unwatched++
		default:
			watched[g.all[id].person] = true
		}
		picked = append(picked, id)
		ranks[g.all[id].person] = 0
	}
	s.CoverUndecided(&a.Coverage, undecidable)
	counts := map[answer.State]int{}
	for person := range ranks {
		state := v.stateOf(g.people[person].ID)
		ranks[person] = slices.Index(answer.States(), state)
		if watched[person] {
			counts[state]++
		}
	}
	a.People = len(watched)
	a.Dormant = counts[answer.Dormant]
	a.Inactive = counts[answer.Inactive]
	if v.data.UserNames {
		slices.SortFunc(picked, v.SortByHolder)
		byState := make([][]GrantID, len(answer.States()))
		for _, id := range picked {
			rank := ranks[g.all[id].person]
			byState[rank] = append(byState[rank], id)
		}
		a.Rows = answer.Finish(slices.Concat(byState...), v.Holding)
	}
	return a
}
