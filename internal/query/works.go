package query

import (
	"cmp"
	"slices"
	"strings"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/answer"
)

// Works returns the public works that a question finds, by workspace and name. It covers all workspaces, watched or not.
func (v *View) Works(q Question) (a answer.Works, err error) {
	s := v.Select(q)
	if bad := s.checkWorkspaces(); bad != nil {
		return a, bad
	}
	a.Rows = s.works(v.data.OwnerNames)
	a.Coverage = s.WorksCoverage()
	a.Note(answer.WorksNote)
	a.ReadAt = v.inventory.Sources[access.PublicWorks].ReadAt
	if a.Rows == nil && !v.inventory.KnowsWorks() {
		a.Unknown = "No data. This does not mean that nothing is public."
	}
	return a, nil
}

// AllWorks returns the public works with their owners, for matching. WorkHolding is for answers.
func (v *View) AllWorks() []access.Work { return v.Select(Question{}).works(true) }

// WorkHolding finishes a work of AllWorks.
func (v *View) WorkHolding(w access.Work) answer.Holding {
	h := answer.Holding{Person: answer.Person{State: answer.UnknownState}, Work: &w}
	if w.Owner != nil {
		h.Person = v.Person(v.user(w.Owner.ID))
	}
	w.Owner = nil
	return h
}

func (s *Selection) works(withOwners bool) (works []access.Work) {
	v := s.view
	for _, w := range v.inventory.Works {
		if !withOwners {
			w.Owner = nil
		}
		owner, key := cmp.Or(w.Owner, &access.Named{}), access.KeyOf(w.WorkspaceID)
		if !s.Reaches(key) || !allowed(s.Users, owner.ID) || !s.finds(w.ID, w.Name, owner.Name) {
			continue
		}
		if !v.Past() {
			w.Since = v.inventory.Began[access.WorkSubject(w.ID)]
		}
		w.Team = v.TeamOf(key)
		works = append(works, w)
	}
	slices.SortFunc(works, func(a, b access.Work) int {
		return cmp.Or(strings.Compare(a.WorkspaceName, b.WorkspaceName), strings.Compare(a.Name, b.Name), strings.Compare(a.ID, b.ID))
	})
	return works
}
