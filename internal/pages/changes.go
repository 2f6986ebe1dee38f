package pages

import (
	"encoding/json"
	"io"
	"math"
	"net/http"
	"slices"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/quickbiexporter/quickbi_exporter/internal/changes"
	"github.com/quickbiexporter/quickbi_exporter/internal/inventory"
	"github.com/quickbiexporter/quickbi_exporter/internal/printable"
)

const (
	changesPerPage  = 100
	workspacesNamed = 3 // in a sentence; the JSON has them all
)

type changeList struct {
	frame
	changes.History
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
	filter := changes.Filter{Role: f.Param("role"), Workspace: f.Param("workspace"), Kind: inventory.Change(f.Param("change"))}
	v := changesView{changeList: changeList{frame: f}, Pager: f.page("page", data.History(filter, 0, 0).Total, changesPerPage)}
	switch f.Param("format") {
	case "json":
		if f.Param("page") == "" {
			return writeJSON(w, data.History(filter, 0, math.MaxInt))
		}
		// Past the end, a program needs an empty page, not the last one again.
		return writeJSON(w, data.History(filter, f.page("page", math.MaxInt32, changesPerPage).skip, changesPerPage))
	case "", "html":
	default:
		http.Error(w, "Unknown format; ask for format=json, or leave it out.", http.StatusBadRequest)
		return nil
	}

	v.History = data.History(filter, v.Pager.skip, changesPerPage)
	v.Health, v.Workspaces = newHealth(f, data.Review.Snapshot), f.workspaceChoices(data.Review.Snapshot)
	if filter.Workspace != "" && !slices.ContainsFunc(v.Workspaces, func(c choice) bool { return c.Selected }) {
		v.Workspaces = append(v.Workspaces, choice{filter.Workspace, filter.Workspace, true})
	}
	for _, kind := range inventory.Changes() {
		v.Kinds = append(v.Kinds, f.choice("change", string(kind), f.Kind(kind)))
	}
	return p.render(w, true, "changes.html", v)
}

func writeJSON(w http.ResponseWriter, h changes.History) error {
	reply := struct {
		Since   *time.Time       `json:"since"`
		Problem string           `json:"storage_error,omitempty"`
		Changes []changes.Change `json:"changes"`
	}{Changes: h.Changes}
	if !h.Since.IsZero() {
		reply.Since = &h.Since
	}
	if h.Err != nil {
		reply.Problem = h.Err.Error()
	}
	data, err := json.MarshalIndent(reply, "", "  ")
	if err != nil {
		return err
	}
	setHeaders(w, "application/json")
	_, err = io.WriteString(w, printable.Lines(string(data))+"\n")
	return err
}

// Kind names a kind of change.
func (s speech) Kind(kind inventory.Change) string {
	return s.T(strings.ReplaceAll(string(kind), "_", " "))
}

// Widens reports whether a change gives more access.
func (changeList) Widens(c changes.Change) bool {
	return strings.HasSuffix(string(c.Kind), "_added") && c.Kind != inventory.WorkspaceAdded || c.Kind == inventory.RoleJoined || c.Enabled != nil && *c.Enabled
}

// Sentence says what happened.
func (s speech) Sentence(c changes.Change) string {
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
		if c.Setting == changes.PublicLinks {
			setting = s.T("sharing by public link")
		}
		if sentence = s.T("%s was turned off in %s.", setting, where); *c.Enabled {
			sentence = s.T("%s was turned on in %s.", setting, where)
		}
	}
	first, size := utf8.DecodeRuneInString(sentence)
	return string(unicode.ToUpper(first)) + sentence[size:]
}

func (s speech) where(c changes.Change) string {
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
