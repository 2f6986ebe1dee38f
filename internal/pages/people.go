package pages

import (
	"cmp"
	"io"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/report"
	"github.com/quickbiexporter/quickbi_exporter/internal/review"
)

const (
	peoplePerPage = 50
	grantsInList  = 6 // of each person
)

// peopleList is one page of people.
type peopleList struct {
	*frame
	Answer review.Answer[*review.Person]
	People []personRow
	Grants int // of all of them
	Pager  pager
}

type personRow struct {
	*review.Person
	Shown []grantRow
	More  int
}

type grantRow struct {
	*review.Grant
	access.Tenure
	Asked []apiclient.Permission // its actions on the keys that the question names
}

// personView is all that one person can do.
type personView struct {
	*frame
	personRow
	Coverage review.Coverage
	Narrowed bool // filters may have left grants out
	Pager    pager
	Owned    workList
	Changes  changeList
}

// people lists who holds what. A question about someone that finds one person gets that person's page.
func (p *Pages) people(f *frame, q review.Question) (reply, error) {
	answer, err := f.Review.People(q)
	switch {
	case err != nil:
		return reply{}, err
	case f.wantsJSON():
		return asJSON(func(w io.Writer) error { return report.WritePeople(w, f.Review, q, answer) }), nil
	case len(answer.Rows) == 1 && len(q.Users)+len(q.Search) == 1:
		return p.asHTML("person.html", f.person(q, answer)), nil
	}
	return p.asHTML("people.html", f.listPeople(q, answer)), nil
}

func (f *frame) personRow(q review.Question, person *review.Person, grants []*review.Grant) personRow {
	row := personRow{Person: person, More: len(person.Grants) - len(grants)}
	for _, g := range grants {
		row.Shown = append(row.Shown, grantRow{g, f.Review.Tenure(person.ID, g), q.PermissionsAskedAbout(g.Role)})
	}
	return row
}

func (f *frame) listPeople(q review.Question, answer review.Answer[*review.Person]) peopleList {
	list := peopleList{frame: f, Answer: answer}
	for _, person := range answer.Rows {
		list.Grants += len(person.Grants)
	}
	var shown []*review.Person
	shown, list.Pager = paged(f, "page", answer.Rows, peoplePerPage)
	for _, person := range shown {
		list.People = append(list.People, f.personRow(q, person, person.Grants[:min(len(person.Grants), grantsInList)]))
	}
	return list
}

// AllOf leads to all the grants that the page's question picks of one person.
func (l peopleList) AllOf(userID string) string {
	if l.Path == "people" {
		return l.Here("user", userID, "q", "", "page", "")
	}
	return l.Within("people", "user", userID)
}

func (f *frame) person(q review.Question, answer review.Answer[*review.Person]) personView {
	person := answer.Rows[0]
	grants, pager := paged(f, "page", person.Grants, rowsPerPage)
	f.Title = cmp.Or(person.Name, person.ID)
	q.Users, q.Search = []string{person.ID}, nil
	v := personView{frame: f, personRow: f.personRow(q, person, grants), Coverage: answer.Coverage, Pager: pager, Narrowed: q.FiltersRoles() || q.FiltersPlaces()}
	v.Owned = f.listWorks(review.Question{Users: q.Users, Workspaces: q.Workspaces, Teams: q.Teams})
	v.Changes = f.latestChanges(q)
	return v
}
