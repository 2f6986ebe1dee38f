package pages

import (
	"cmp"
	"io"

	"github.com/quickbiexporter/quickbi_exporter/internal/answer"
	"github.com/quickbiexporter/quickbi_exporter/internal/query"
	"github.com/quickbiexporter/quickbi_exporter/internal/report"
)

const (
	peoplePerPage = 50
	grantsInList  = 6 // of each person
)

// peopleList is one page of people.
type peopleList struct {
	*frame
	Answer answer.People
	People []personRow
	Pager  pager
}

type personRow struct {
	answer.Holder
	Shown []answer.Grant
	More  int
}

// personPage is all that one person can do, and could.
type personPage struct {
	*frame
	personRow
	Coverage   answer.Coverage
	Narrowed   bool // filters may have left grants out
	Pager      pager
	Ended      []answer.FormerGrant
	EndedPager pager
	Owned      workList
	Changes    changeList
}

// people lists who holds what. A question about someone that finds one person gets that person's page.
func (r request) people() (reply, error) {
	q := r.question
	a, err := r.view.People(q)
	isOneAccount := len(q.Accounts) == 1 && !q.Accounts[0].IsPattern()
	switch {
	case err != nil:
		return reply{}, err
	case r.wantsJSON():
		return asJSON(func(w io.Writer) error { return report.WritePeople(w, a) }), nil
	case a.Rows.Len == 1 && (len(q.Users)+len(q.Search) == 1 || isOneAccount):
		return r.asHTML("person.html", r.person(a)), nil
	}
	return r.asHTML("people.html", r.listPeople(a)), nil
}

func (f *frame) listPeople(a answer.People) peopleList {
	list := peopleList{frame: f, Answer: a}
	var shown []answer.Holder
	shown, list.Pager = pagedList(f, "page", a.Rows, peoplePerPage)
	for _, person := range shown {
		count := min(len(person.Grants), grantsInList)
		list.People = append(list.People, personRow{person, person.Grants[:count], len(person.Grants) - count})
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

func (r request) person(a answer.People) personPage {
	person, q := a.Rows.Slice(0, 1)[0], r.question
	r.Title = cmp.Or(person.Name, person.Account, person.ID)
	r.isAbout("user", person.ID)
	q.Users = []string{person.ID}
	page := personPage{frame: r.frame, personRow: personRow{Holder: person}, Coverage: a.Coverage, Narrowed: q.FiltersRoles() || q.FiltersWorkspaces()}
	page.Shown, page.Pager = paged(r.frame, "page", person.Grants, rowsPerPage)
	page.Ended, page.EndedPager = paged(r.frame, "former_page", person.Former, rowsPerPage)
	page.Owned = r.listWorks(query.Question{Users: q.Users, Workspaces: q.Workspaces, Teams: q.Teams})
	page.Changes = r.latestChanges(q)
	return page
}
