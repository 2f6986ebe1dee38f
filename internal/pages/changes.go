package pages

import (
	"math"
	"net/http"
	"regexp"
	"strings"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/history"
	"github.com/quickbiexporter/quickbi_exporter/internal/inventory"
	"github.com/quickbiexporter/quickbi_exporter/internal/review"
	"github.com/quickbiexporter/quickbi_exporter/internal/search"
)

const (
	changesPerPage   = 100
	changesShown     = 20 // on the page of a role, person or workspace
	workspacesLinked = 3
)

type changeList struct {
	*frame
	Changes []history.Change
	Total   int
	Failure error // of reading them
	filter  history.Filter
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
		if err := f.load(history.Focus{}); err != nil {
			return err
		}
		list := f.changes(filter, skip, changesPerPage)
		pager := f.page("page", list.Total, changesPerPage)
		if pager.skip != skip {
			list = f.changes(filter, pager.skip, changesPerPage)
		}
		return p.render(w, http.StatusOK, "changes.html", changesView{list, pager, !filter.Since.IsZero() && filter.Since.Before(f.History.ChangesFrom)})
	})
}

type changesView struct {
	changeList
	Pager    pager
	TooEarly bool // the period begins before the history
}

func (f *frame) changesFilter() (filter history.Filter, err error) {
	filter = history.Filter{ID: search.Fold(f.Param("id")), Role: f.Param("role"), Workspace: f.Param("workspace"), User: f.userID()}
	if filter.Kind, err = oneOf(f, "change", inventory.Changes()); err != nil {
		return filter, err
	}
	if filter.Since, filter.Until, err = f.period(time.Time{}); err != nil {
		return filter, err
	}
	// A value is known if it is there now, or any change has it.
	unrecorded := func(alone history.Filter) bool {
		_, total, err := f.History.Changes(alone, 0, 0)
		return err == nil && total == 0
	}
	switch from := f.History.ChangesFrom; {
	case !filter.Until.IsZero() && filter.Until.Before(from):
		err = f.refuse("until", "the history is complete only from %s; ask for that time or a later one", from.Add(time.Second).In(f.Zone).Format(time.RFC3339))
	case filter.User != "" && !f.UserNames:
		err = f.refuse("user", "this needs collect.user_names")
	case filter.User != "" && unrecorded(history.Filter{User: filter.User}) && !f.knowsUser(filter.User):
		err = f.refuse("user", "not the ID of a known user; to search by name or account, use q")
	case filter.Workspace != "" && inventory.FindWorkspaces(f.Live.Snapshot.Workspaces, filter.Workspace) == nil && unrecorded(history.Filter{Workspace: filter.Workspace}):
		err = f.refuse("workspace", "not the ID or whole name of a watched workspace; the page Workspaces lists them")
	case filter.ID != "" && (!regexp.MustCompile(`^[0-9a-f]{16}$`).MatchString(filter.ID) || unrecorded(history.Filter{ID: filter.ID})):
		err = f.refuse("id", "not the change_id of a change that this exporter has; another replica, or an earlier pod without a store, may have seen it")
	}
	return filter, err
}

func (f *frame) knowsUser(id string) bool {
	others, _ := f.History.People(id, false) // The page says if the store fails.
	return len(review.New(f.Live, f.DormantAfter, time.Now()).People(review.Filter{UserID: id}, others)) > 0
}

func (f *frame) changes(filter history.Filter, skip, limit int) changeList {
	list := changeList{frame: f, filter: filter}
	list.Changes, list.Total, list.Failure = f.History.Changes(filter, skip, limit)
	return list
}

// latestChanges are those up to the page's date.
func (f *frame) latestChanges(filter history.Filter) changeList {
	filter.Until = f.Review.At
	return f.changes(filter, 0, changesShown)
}

// All leads to all of the list's changes.
func (l changeList) All() string {
	return l.Link("changes", "role", l.filter.Role, "workspace", l.filter.Workspace, "user", l.filter.User)
}

// Linked returns the workspaces of a change that get a link: the first few that are still watched.
func (l changeList) Linked(c history.Change) (linked []history.Named) {
	for _, w := range c.Workspaces[:min(len(c.Workspaces), workspacesLinked)] {
		if inventory.FindWorkspaces(l.shown().Snapshot.Workspaces, w.ID) != nil {
			linked = append(linked, w)
		}
	}
	return linked
}

// Widens reports whether a change gives more access.
func (changeList) Widens(c history.Change) bool {
	return strings.HasSuffix(string(c.Kind), "_added") && c.Kind != inventory.WorkspaceAdded || c.Kind == inventory.RoleJoined ||
		c.Kind == inventory.UserReactivated || c.Enabled != nil && *c.Enabled
}
