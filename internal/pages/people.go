package pages

import (
	"cmp"
	"net/http"
	"sync"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/report"
	"github.com/quickbiexporter/quickbi_exporter/internal/review"
	"github.com/quickbiexporter/quickbi_exporter/internal/store"
)

const (
	peoplePerPage = 50
	grantsInList  = 6 // of each person
)

// peopleList is one page of people.
type peopleList struct {
	*frame
	Unknown string // why nobody can be listed
	People  []personRow
	Total   int
	Pager   pager
}

type personRow struct {
	*review.Person
	Shown []grantRow
	More  int
}

type grantRow struct {
	*review.Grant
	access.Tenure
}

// personView is all that one person can do.
type personView struct {
	*frame
	personRow
	Narrowed bool // filters have left grants out
	Pager    pager
	Works    workList
	Changes  changeList
}

// People writes who holds what, or with the parameter "user" or a search that finds one, that person.
func (p *Pages) People(w http.ResponseWriter, r *http.Request, data Data) error {
	f := p.frame(r, data, "people", "People")
	return p.answerInTurn(w, r, f, "q user workspace role permission state privileged at", func() error {
		if err := f.load(store.Focus{Role: f.roleID(), Workspace: f.Param("workspace"), User: f.userID()}); err != nil {
			return err
		}
		filter, err := f.peopleFilter()
		if err != nil {
			return err
		}
		unknown := f.whyNobodyIsNamed()
		needsUserList := filter.State != "" && filter.State != review.Unknown
		if unknown == "" && needsUserList && !f.Review.KnowsStates() {
			unknown = f.T("There is no usable user list. This does not mean that nobody is dormant or inactive.")
		}
		var people []*review.Person
		if unknown == "" {
			if people, err = f.findPeople(filter); err != nil {
				return err
			}
		}
		switch {
		case f.wantsJSON():
			return report.WritePeople(asJSON(w), f.Review, people, filter.UserID != "", unknown)
		case len(people) == 1 && filter.UserID+filter.Search != "":
			return p.render(w, http.StatusOK, "person.html", f.person(people[0], filter))
		}
		return p.render(w, http.StatusOK, "people.html", f.listPeople(people, unknown))
	})
}

func (f *frame) peopleFilter() (review.Filter, error) {
	filter, err := f.filter()
	if err != nil {
		return filter, err
	}
	if err := f.checkRole(); err != nil {
		return filter, err
	}
	needsLogins := filter.State == review.Active || filter.State == review.Dormant
	lacksUsers := filter.State != "" && !f.Review.Collects(access.Users)
	if lacksUsers || needsLogins && f.Past() {
		return filter, f.refuse("state", "a state needs collect.users, and at a past date only inactive and unknown are known")
	}
	filter.WorkspaceID, err = f.workspace()
	return filter, err
}

func (f *frame) whyNobodyIsNamed() string {
	switch {
	case !f.NamesPeople():
		return f.T("To see who holds each role, set collect.members and collect.user_names to true in the configuration.")
	case !f.Review.Collects(access.Members):
		return f.T("Holders were not collected at that time (collect.members).")
	case !f.Review.KnowsAnyHolders():
		return f.T("No member list has been read. This does not mean that nobody holds a role.")
	}
	return ""
}

// identifier names by today's lists, or by the question itself, those who have only a digest in the store.
func (f *frame) identifier() func(access.Digest) (access.User, bool) {
	asked := f.userID()
	today := sync.OnceValue(func() map[access.Digest]access.User {
		users := map[access.Digest]access.User{}
		add := func(id, name string) {
			listed := f.Live.Users[id]
			users[access.DigestOf(id)] = access.User{Named: access.Named{ID: id, Name: cmp.Or(name, listed.Name)}, Account: listed.Account}
		}
		add(asked, "")
		add(f.Param("q"), "")
		for id := range f.Live.Users {
			add(id, "")
		}
		named := map[string]bool{}
		for holder := range f.Live.Holders {
			if !named[holder.UserID] {
				named[holder.UserID] = true
				add(holder.UserID, holder.Name)
			}
		}
		return users
	})
	return func(person access.Digest) (access.User, bool) {
		user, found := today()[person]
		return user, found
	}
}

// findPeople also finds someone who holds nothing any more, or did not yet.
func (f *frame) findPeople(filter review.Filter) ([]*review.Person, error) {
	var others map[string]apiclient.User
	var err error
	if filter.UserID != "" {
		others, err = f.History.Person(filter.UserID)
	} else if filter.Search != "" {
		others, err = f.History.People(filter.Search)
	}
	for _, w := range f.Review.Works { // An owner may hold no role.
		if others == nil || w.Owner == nil {
			continue
		}
		if _, known := others[w.Owner.ID]; !known {
			others[w.Owner.ID] = apiclient.User{Account: w.Owner.Name}
		}
	}
	people := f.Review.People(filter, others)
	switch {
	case len(people) > 0:
	case err != nil:
		return nil, f.unreadable(err)
	case filter.UserID != "" && len(f.Review.People(review.Filter{UserID: filter.UserID}, others)) == 0:
		return nil, f.refuse("user", "not the ID of a known user; to search by name or account, use q")
	}
	return people, nil
}

func (f *frame) personRow(person *review.Person, grants []*review.Grant) personRow {
	row := personRow{Person: person, More: len(person.Grants) - len(grants)}
	for _, g := range grants {
		row.Shown = append(row.Shown, grantRow{g, f.Review.Tenure(person.ID, g)})
	}
	return row
}

func (f *frame) listPeople(people []*review.Person, unknown string) peopleList {
	list := peopleList{frame: f, Unknown: unknown, Total: len(people), Pager: f.page("page", len(people), peoplePerPage)}
	for _, person := range people[list.Pager.skip:list.Pager.end] {
		list.People = append(list.People, f.personRow(person, person.Grants[:min(len(person.Grants), grantsInList)]))
	}
	return list
}

func (f *frame) person(person *review.Person, filter review.Filter) personView {
	v := personView{frame: f, Pager: f.page("page", len(person.Grants), rowsPerPage)}
	v.Title, v.personRow = cmp.Or(person.Name, person.ID), f.personRow(person, person.Grants[v.Pager.skip:v.Pager.end])
	v.Narrowed = filter != review.Filter{UserID: filter.UserID, Search: filter.Search}
	owned := f.Review.SelectWorks(review.Filter{UserID: person.ID}, true)
	if len(owned) > 0 {
		v.Works = f.someWorks(review.Filter{UserID: person.ID}, "q", owned[0].Owner.Name)
	} else {
		v.Works = workList{frame: f, Works: owned}
	}
	v.Changes = f.latestChanges(store.Filter{User: person.ID, Workspace: filter.WorkspaceID, Role: f.Param("role")})
	return v
}
