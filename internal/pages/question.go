package pages

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/locale"
	"github.com/quickbiexporter/quickbi_exporter/internal/printable"
	"github.com/quickbiexporter/quickbi_exporter/internal/review"
	"github.com/quickbiexporter/quickbi_exporter/internal/search"
	"github.com/quickbiexporter/quickbi_exporter/internal/store"
)

// turnPatience is how long a page waits for others.
const turnPatience = 15 * time.Second

// refusal is why a question gets no answer. A wrong filter must never give an unfiltered or empty list.
type refusal struct {
	status int
	text   string
}

func (r refusal) Error() string { return r.text }

// refuse names a parameter, and says in a phrase what it accepts.
func (f *frame) refuse(parameter, phrase string, args ...any) error {
	return refusal{http.StatusBadRequest, fmt.Sprintf("%s=%s: %s", parameter, printable.Line(f.Param(parameter)), f.T(phrase, args...))}
}

// answer runs a page that takes the given parameters, and sends what it refuses.
func (p *Pages) answer(w http.ResponseWriter, r *http.Request, f *frame, parameters string, page func() error) error {
	err := f.checkParameters(r, strings.Fields(parameters))
	if err == nil {
		err = page()
	}
	refused, isRefusal := errors.AsType[refusal](err)
	switch {
	case !isRefusal:
		return err
	case !f.wantsHTML():
		http.Error(w, refused.text, refused.status)
		return nil
	}
	f.Review = nil
	return p.render(w, refused.status, "refusal.html", struct {
		*frame
		Reason string
	}{f, refused.text})
}

// answerInTurn is answer for a page that can be large, whatever it is asked.
func (p *Pages) answerInTurn(w http.ResponseWriter, r *http.Request, f *frame, parameters string, page func() error) error {
	return p.answer(w, r, f, parameters, func() error {
		done, err := p.takeTurn(w, r, f)
		if err != nil {
			return err
		}
		defer done()
		return page()
	})
}

// takeTurn waits until few enough large pages are being built.
func (p *Pages) takeTurn(w http.ResponseWriter, r *http.Request, f *frame) (done func(), err error) {
	select {
	case p.building <- struct{}{}:
		return func() { <-p.building }, nil
	case <-time.After(turnPatience):
		w.Header().Set("Retry-After", "10")
		return nil, refusal{http.StatusServiceUnavailable, f.T("Other pages are being built or read; try again in a moment.")}
	case <-r.Context().Done():
		return nil, r.Context().Err()
	}
}

func (f *frame) checkParameters(r *http.Request, accepted []string) error {
	_, err := url.ParseQuery(r.URL.RawQuery)
	if err != nil {
		return refusal{http.StatusBadRequest, f.T("The address is not well formed; percent-encode each value.")}
	}
	filters := strings.Fields("q user workspace role permission state privileged finding change id at since until")
	for _, name := range slices.Sorted(maps.Keys(f.query)) {
		// Links to the two older pages may carry parameters of other tools.
		foreign := (f.Path == "roles" || f.Path == "changes") && !slices.Contains(filters, name)
		known := slices.Contains(accepted, name) || slices.Contains([]string{"lang", "format", "page"}, name)
		if !known && !foreign && f.Param(name) != "" {
			return f.refuse(printable.Line(name), "not a parameter of this page, which takes: %s", strings.Join(accepted, ", "))
		}
	}
	_, err = oneOf(f, "format", []string{"html", "json"})
	return err
}

func (f *frame) wantsHTML() bool {
	return f.Path != workbookPath && (f.Param("format") == "" || search.Equal(f.Param("format"), "html"))
}

func (f *frame) wantsJSON() bool { return search.Equal(f.Param("format"), "json") }

// oneOf reads a parameter that is left out, or has one of some values.
func oneOf[T ~string](f *frame, parameter string, values []T) (T, error) {
	if f.Param(parameter) == "" {
		return "", nil
	}
	for _, value := range values {
		if search.Equal(string(value), f.Param(parameter)) {
			return value, nil
		}
	}
	return "", f.refuse(parameter, "not known; use one of: %s", strings.ReplaceAll(strings.Trim(fmt.Sprint(values), "[]"), " ", ", "))
}

func (f *frame) unreadable(err error) error {
	if early, tooEarly := errors.AsType[store.TooEarly](err); tooEarly && !early.Earliest.IsZero() {
		return f.refuse("at", "the history is complete only from %s; ask for that time or a later one", early.Earliest.In(f.Zone).Format(time.RFC3339))
	} else if tooEarly {
		return f.refuse("at", "nothing has been recorded yet, so there is no date to answer for")
	}
	return refusal{http.StatusServiceUnavailable, f.T("The history cannot be read: %s", err)}
}

// load examines the present, or the date in the parameter "at".
func (f *frame) load(focus store.Focus) error {
	shown := f.Live
	if text := f.Param("at"); text != "" {
		at, isNow, err := locale.ParseAt(text, f.Zone, time.Now())
		if err != nil {
			return f.refuse("at", err.Error())
		}
		if !isNow {
			focus.Identify = f.identifier()
			if shown, err = f.History.At(at, focus); err != nil {
				return f.unreadable(err)
			}
		}
	}
	f.examine(shown)
	return nil
}

func (f *frame) examine(shown *access.Inventory) {
	f.Review = review.New(shown, f.DormantAfter, time.Now())
	if f.Baseline != nil && !f.Past() {
		f.Drift = f.Baseline.Compare(shown)
	}
}

// period reads the parameters "since" and, unless an end is given, "until".
func (f *frame) period(end time.Time) (since, until time.Time, err error) {
	until = end
	if f.Param("until") != "" {
		if _, until, err = locale.ParseDate(f.Param("until"), f.Zone); err != nil {
			return since, until, f.refuse("until", err.Error())
		}
	}
	if f.Param("since") != "" {
		if since, err = locale.ParseSince(f.Param("since"), f.Zone, until); err != nil {
			return since, until, f.refuse("since", err.Error())
		}
	}
	return since, until, nil
}

// roleID reads the parameter "role" as an ID. It is nil if that is left out, or no number.
func (f *frame) roleID() *int64 {
	if id, err := strconv.ParseInt(search.Fold(f.Param("role")), 10, 64); err == nil {
		return &id
	}
	return nil
}

// checkRole refuses a parameter "role" that is not the ID of a role.
func (f *frame) checkRole() error {
	if id := f.roleID(); f.Param("role") != "" && (id == nil || f.Review.SelectRoles(review.Filter{RoleID: id}) == nil) {
		return f.refuse("role", "not the ID of a role; the page Roles lists them")
	}
	return nil
}

// permission reads the parameter "permission": a key, or a key and an action.
func (f *frame) permission() (p apiclient.Permission, err error) {
	if f.Param("permission") == "" {
		return p, nil
	}
	var known []string
	for _, c := range f.PermissionChoices() {
		known = append(known, c.Value)
	}
	// A key takes any documented action, even one that no role has.
	p.Key, p.Action, _ = strings.Cut(search.Fold(f.Param("permission")), ":")
	if slices.Contains(known, p.Key) && slices.Contains([]string{"edit", "use", "list"}, p.Action) {
		return p, nil
	}
	value, err := oneOf(f, "permission", known)
	p.Key, p.Action, _ = strings.Cut(value, ":")
	return p, err
}

// findUserID reads the parameter "user". The store has digests of IDs, so another case or width must be undone here.
func (f *frame) findUserID() string {
	typed := f.Param("user")
	if typed == search.Fold(typed) || f.knowsUser(typed) {
		return typed
	}
	others, _ := f.History.People(typed) // The page says if the store fails.
	for _, person := range review.New(f.Live, f.DormantAfter, time.Now()).People(review.Filter{Search: typed}, others) {
		if search.Equal(person.ID, typed) {
			return person.ID
		}
	}
	return search.Fold(typed)
}

// filter reads the parameters that the pages share. It leaves WorkspaceID to workspace.
func (f *frame) filter() (filter review.Filter, err error) {
	filter = review.Filter{Search: f.Param("q"), UserID: f.userID(), RoleID: f.roleID()}
	privileged, privilegedErr := oneOf(f, "privileged", []string{"true"})
	filter.Privileged = privileged != ""
	var stateErr, findingErr error
	filter.State, stateErr = oneOf(f, "state", review.AllStates())
	filter.Finding, findingErr = oneOf(f, "finding", append(review.Findings(), review.AnyFinding))
	filter.Permission, err = f.permission()
	return filter, cmp.Or(privilegedErr, stateErr, findingErr, err)
}

// workspace returns the ID of the watched workspace that the parameter names, or "" without one.
func (f *frame) workspace() (id string, err error) {
	if f.Param("workspace") == "" {
		return "", nil
	}
	found := f.Review.FindWorkspaces(f.Param("workspace"))
	switch len(found) {
	case 0:
		return "", f.refuse("workspace", "not the ID or whole name of a watched workspace; the page Workspaces lists them")
	case 1:
		return found[0].ID, nil
	}
	return "", f.refuse("workspace", "several workspaces have this name; use an ID, such as %s", found[0].ID)
}
