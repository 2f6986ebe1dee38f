package review

import (
	"cmp"
	"slices"
	"strings"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
)

// WorksNote goes with every list of public works.
const WorksNote = "At least these are public. The API does not list 24-hour preview links, and may not list data screens or personal workspaces."

// SelectWorks returns the public works that a question finds, by workspace and name. It covers all workspaces, watched or not.
func (r *Review) SelectWorks(q Question) (Answer[access.Work], error) {
	m := r.Match(q)
	if bad := cmp.Or(m.checkOnePlaceEach(), m.checkPlaces()); bad != nil {
		return Answer[access.Work]{}, bad
	}
	answer := Answer[access.Work]{m.Works(r.OwnerNames), m.WorksCoverage()}
	if answer.Rows == nil && !r.KnowsWorks() {
		answer.Unknown = "No data. This does not mean that nothing is public."
	}
	return answer, nil
}

// WorksCoverage returns that of a question about public works.
func (m *Matcher) WorksCoverage() Coverage {
	c := m.cover(needs{access.PublicWorks: true}, WorksNote)
	if !m.review.Collects(access.PublicWorks) {
		c.add(true, access.Reservations{NotCollected: []access.Source{access.PublicWorks}})
	}
	return c
}

// WorksInPlaces is Works for a question about people, whose other filters are not about works.
func (m *Matcher) WorksInPlaces(withOwners bool) []access.Work {
	return m.review.Match(Question{Workspaces: m.Workspaces, Teams: m.Teams}).Works(withOwners)
}

// Works returns the public works that the question picks.
func (m *Matcher) Works(withOwners bool) (works []access.Work) {
	r := m.review
	for _, w := range r.Works {
		if !withOwners {
			w.Owner = nil
		}
		owner := cmp.Or(w.Owner, &access.Named{})
		if !m.HasPlace(w.WorkspaceID) || !allowed(m.Users, owner.ID) || !m.finds(w.ID, w.Name, owner.Name) {
			continue
		}
		if !r.Past() {
			w.Since = r.Began[access.WorkSubject(w.ID)]
		}
		w.Team = r.TeamOf(w.WorkspaceID)
		works = append(works, w)
	}
	slices.SortFunc(works, func(a, b access.Work) int {
		return cmp.Or(strings.Compare(a.WorkspaceName, b.WorkspaceName), strings.Compare(a.Name, b.Name), strings.Compare(a.ID, b.ID))
	})
	return works
}
