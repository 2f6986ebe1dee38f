package pages

import (
	"math"
	"net/http"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/quickbiexporter/quickbi_exporter/internal/history"
	"github.com/quickbiexporter/quickbi_exporter/internal/inventory"
)

const (
	changesPerPage  = 100
	workspacesNamed = 3 // in a sentence; the JSON has them all
)

type changeList struct {
	frame
	*history.Reader
	Changes []history.Change
	Total   int
	Failure error // of reading them
}

type changesView struct {
	changeList
	Health            health
	Pager             pager
	Workspaces, Kinds []choice
}

// Changes writes the changes, newest first, as a page or as JSON.
func (p *Pages) Changes(w http.ResponseWriter, r *http.Request, data Data) error {
	f := p.frame(r, "changes", "Changes")
	filter := history.Filter{Role: f.Param("role"), Workspace: f.Param("workspace"), Kind: inventory.Change(f.Param("change"))}
	skip := f.page("page", math.MaxInt32, changesPerPage).skip
	switch f.Param("format") {
	case "json":
		return writeChanges(w, data.History, filter, f.Param("page") != "", skip)
	case "", "html":
	default:
		http.Error(w, "Unknown format; ask for format=json, or leave it out.", http.StatusBadRequest)
		return nil
	}

	v := changesView{changeList: f.changes(data.History, filter, skip, changesPerPage)}
	if v.Pager = f.page("page", v.Total, changesPerPage); v.Pager.skip != skip {
		v.changeList = f.changes(data.History, filter, v.Pager.skip, changesPerPage)
	}
	v.Health, v.Workspaces = newHealth(f, data.Review.Snapshot), f.workspaceChoices(data.Review.Snapshot)
	if filter.Workspace != "" && !slices.ContainsFunc(v.Workspaces, func(c choice) bool { return c.Selected }) {
		v.Workspaces = append(v.Workspaces, choice{filter.Workspace, filter.Workspace, true})
	}
	for _, kind := range inventory.Changes() {
		v.Kinds = append(v.Kinds, f.choice("change", string(kind), f.Kind(kind)))
	}
	return p.render(w, true, "changes.html", v)
}

func (f frame) changes(h *history.Reader, filter history.Filter, skip, limit int) changeList {
	list := changeList{frame: f, Reader: h}
	list.Changes, list.Total, list.Failure = h.Changes(filter, skip, limit)
	return list
}

// Kind names a kind of change.
func (s speech) Kind(kind inventory.Change) string {
	return s.T(strings.ReplaceAll(string(kind), "_", " "))
}

// Widens reports whether a change gives more access.
func (changeList) Widens(c history.Change) bool {
	return strings.HasSuffix(string(c.Kind), "_added") && c.Kind != inventory.WorkspaceAdded || c.Kind == inventory.RoleJoined || c.Enabled != nil && *c.Enabled
}

// Sentence says what happened.
func (s speech) Sentence(c history.Change) string {
	role := s.T("the preset role “%s”", c.RoleName)
	if c.RoleType == "custom" {
		role = s.T("the custom role “%s”", c.RoleName)
	}
	user := s.T("someone")
	if c.User != nil {
		user = s.T("user “%s” (%s)", c.User.Name, c.User.ID)
	}
	where := s.where(c)

	var sentence string
	switch c.Kind {
	case inventory.RoleAdded:
		sentence = s.T("%s was added in %s.", role, where)
	case inventory.RoleRemoved:
		sentence = s.T("%s was removed. It had been in %s.", role, where)
	case inventory.RoleRenamed:
		sentence = s.T("%s was renamed from “%s” in %s.", role, c.PreviousName, where)
	case inventory.RoleJoined:
		sentence = s.T("%s is now also in %s.", role, where)
	case inventory.RoleLeft:
		sentence = s.T("%s is no longer in %s.", role, where)
	case inventory.PermissionAdded:
		sentence = s.T("%s gained “%s” in %s.", role, s.Permission(c.Permission()), where)
	case inventory.PermissionRemoved:
		sentence = s.T("%s lost “%s” in %s.", role, s.Permission(c.Permission()), where)
	case inventory.MemberAdded:
		sentence = s.T("%s was given %s in %s.", user, role, where)
	case inventory.MemberRemoved:
		sentence = s.T("%s no longer holds %s in %s.", user, role, where)
	case inventory.WorkspaceAdded:
		sentence = s.T("%s is new, or newly watched.", where)
	case inventory.WorkspaceRemoved:
		sentence = s.T("%s is gone, or no longer watched.", where)
	case inventory.SettingChanged:
		setting := s.T("sharing by grant")
		if c.Setting == string(history.PublicLinks) {
			setting = s.T("sharing by public link")
		}
		if sentence = s.T("%s was turned off in %s.", setting, where); *c.Enabled {
			sentence = s.T("%s was turned on in %s.", setting, where)
		}
	}
	first, size := utf8.DecodeRuneInString(sentence)
	return string(unicode.ToUpper(first)) + sentence[size:]
}

func (s speech) where(c history.Change) string {
	var names []string
	for _, w := range c.Workspaces[:min(len(c.Workspaces), workspacesNamed)] {
		names = append(names, "“"+w.Name+"”")
	}
	switch more := len(c.Workspaces) - len(names); {
	case c.Scope == inventory.OrganizationScope:
		return s.T("the organization")
	case len(names) == 1:
		return s.T("workspace %s", names[0])
	case more == 0:
		return s.T("workspaces %s", s.list(names))
	default:
		return s.T("workspaces %s and %d more", s.list(names), more)
	}
}
