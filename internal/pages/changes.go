package pages

import (
	"math"
	"net/http"
	"regexp"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/locale"
	"github.com/quickbiexporter/quickbi_exporter/internal/review"
	"github.com/quickbiexporter/quickbi_exporter/internal/search"
	"github.com/quickbiexporter/quickbi_exporter/internal/store"
)

const (
	changesPerPage   = 100
	changesShown     = 20 // on the page of a role, person or workspace
	workspacesLinked = 3
)

type changeList struct {
	*frame
	Changes []access.Change
	Total   int
	Failure error // of reading them
	filter  store.Filter
}

// Changes writes the changes, newest first, as a page or as JSON.
func (p *Pages) Changes(w http.ResponseWriter, r *http.Request, data Data) error {
	f := p.frame(r, data, "changes", "Changes")
	return p.answer(w, r, f, "role workspace user change id since until", func() error {
		filter, err := f.changesFilter()
		if err != nil {
			return err
		}
		skip := f.page("page", math.MaxInt32, changesPerPage).skip
		if f.wantsJSON() {
			return f.writeChanges(w, filter, skip)
		}
		done, err := p.takeTurn(w, r, f)
		if err != nil {
			return err
		}
		defer done()
		if err := f.load(store.Focus{}); err != nil {
			return err
		}
		list := f.changes(filter, skip, changesPerPage)
		pager := f.page("page", list.Total, changesPerPage)
		if pager.skip != skip {
			list = f.changes(filter, pager.skip, changesPerPage)
		}
		return p.render(w, http.StatusOK, "changes.html", changesView{list, pager, f.periodOf(filter)})
	})
}

type changesView struct {
	changeList
	Pager  pager
	Period period
}

// period is what a list of changes cannot vouch for, in words.
type period struct {
	Missing      []string `json:"missing"`
	NotCollected []string `json:"not_collected"`
	Notes        []string `json:"notes"`
}

func (f *frame) periodOf(filter store.Filter) period {
	l := f.Locale
	if f.wantsJSON() {
		l = locale.English()
	}
	reservations, err := f.History.Period(filter)
	p := period{l.Missing(reservations, time.Now()), l.NotCollected(reservations), append([]string{}, l.LeftOut(reservations)...)}
	if err != nil {
		p.Missing = append(p.Missing, l.T("The history cannot be read: %s", err))
	}
	return p
}

func (f *frame) changesFilter() (filter store.Filter, err error) {
	filter = store.Filter{ID: search.Fold(f.Param("id")), Role: f.Param("role"), Workspace: f.Param("workspace"), User: f.userID()}
	if filter.Kind, err = oneOf(f, "change", access.ChangeKinds()); err != nil {
		return filter, err
	}
	if filter.Since, filter.Until, err = f.period(time.Time{}); err != nil {
		return filter, err
	}
	// A value is known if it is there now, or any change has it.
	unrecorded := func(alone store.Filter) bool {
		_, total, err := f.History.Changes(alone, 0, 0)
		return err == nil && total == 0
	}
	switch from := f.History.ChangesFrom; {
	case !filter.Until.IsZero() && filter.Until.Before(from):
		err = f.refuse("until", "the history is complete only from %s; ask for that time or a later one", from.Add(time.Second).In(f.Zone).Format(time.RFC3339))
	case filter.User != "" && !f.UserNames:
		err = f.refuse("user", "this needs collect.user_names")
	case filter.User != "" && unrecorded(store.Filter{User: filter.User}) && !f.knowsUser(filter.User):
		err = f.refuse("user", "not the ID of a known user; to search by name or account, use q")
	case filter.Workspace != "" && f.Live.FindWorkspaces(filter.Workspace) == nil && unrecorded(store.Filter{Workspace: filter.Workspace}):
		err = f.refuse("workspace", "not the ID or whole name of a watched workspace; the page Workspaces lists them")
	case filter.ID != "" && (!regexp.MustCompile(`^[0-9a-f]{16}$`).MatchString(filter.ID) || unrecorded(store.Filter{ID: filter.ID})):
		err = f.refuse("id", "not the change_id of a change that this exporter has; another replica, or an earlier pod without a store, may have seen it")
	}
	return filter, err
}

func (f *frame) knowsUser(id string) bool {
	others, _ := f.History.Person(id) // The page says if the store fails.
	return len(review.New(f.Live, f.DormantAfter, time.Now()).People(review.Filter{UserID: id}, others)) > 0
}

func (f *frame) changes(filter store.Filter, skip, limit int) changeList {
	list := changeList{frame: f, filter: filter}
	list.Changes, list.Total, list.Failure = f.History.Changes(filter, skip, limit)
	return list
}

// latestChanges are those up to the page's date.
func (f *frame) latestChanges(filter store.Filter) changeList {
	filter.Until = f.Review.At
	return f.changes(filter, 0, changesShown)
}

// All leads to all of the list's changes.
func (l changeList) All() string {
	return l.Link("changes", "role", l.filter.Role, "workspace", l.filter.Workspace, "user", l.filter.User)
}

// Linked returns the workspaces of a change that get a link: the first few that are still watched.
func (l changeList) Linked(c access.Change) (linked []access.Named) {
	for _, w := range c.Workspaces[:min(len(c.Workspaces), workspacesLinked)] {
		if l.shown().FindWorkspaces(w.ID) != nil {
			linked = append(linked, w)
		}
	}
	return linked
}
