// Package rolespage renders a snapshot as one read-only HTML page.
package rolespage

import (
	_ "embed"
	"html/template"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/prometheus/common/model"

	"github.com/quickbiexporter/quickbi_exporter/collector"
	"github.com/quickbiexporter/quickbi_exporter/internal/baseline"
	"github.com/quickbiexporter/quickbi_exporter/internal/inventory"
	"github.com/quickbiexporter/quickbi_exporter/internal/printable"
)

const rowsPerPage = 200

//go:embed page.html
var source string

// Page renders /roles.
type Page struct {
	template *template.Template
	demo     bool
}

// New returns a Page. In a demo, it says that the data is simulated.
func New(demo bool) *Page {
	functions := template.FuncMap{"text": printable.Line, "age": age}
	return &Page{template.Must(template.New("roles").Funcs(functions).Parse(source)), demo}
}

type view struct {
	Demo     bool
	Choices  []collector.Workspace // for the filter, by name
	Selected string                // a workspace ID
	Unknown  bool                  // Selected is not watched
	Health   health
	Report   *baseline.Report // nil without a baseline
	Matrices []matrix

	Page, Pages    int
	Previous, Next string
}

// Serve writes the page. approved may be nil.
func (p *Page) Serve(w http.ResponseWriter, r *http.Request, s *collector.Snapshot, approved *baseline.Baseline) error {
	v := view{Demo: p.demo, Selected: strings.TrimSpace(r.FormValue("workspace")), Health: newHealth(s)}
	v.Choices = slices.SortedStableFunc(slices.Values(s.Workspaces), func(a, b collector.Workspace) int {
		return strings.Compare(strings.ToLower(a.Name), strings.ToLower(b.Name))
	})
	shown := s.Workspaces
	if v.Selected != "" {
		shown = nil
		i := slices.IndexFunc(s.Workspaces, func(w collector.Workspace) bool { return strings.EqualFold(w.ID, v.Selected) })
		if v.Unknown = i < 0; !v.Unknown {
			shown, v.Selected = s.Workspaces[i:i+1], s.Workspaces[i].ID
		}
	}
	var differences []inventory.Difference
	if approved != nil {
		v.Report = approved.Compare(inventory.New(s))
		differences = v.Report.Differences
	}

	workspaces := newMatrix(inventory.WorkspaceScope, s, shown, inWorkspace(differences, v.Selected))
	workspaces.Rows = v.paginate(workspaces.Rows, r.FormValue("page"))
	v.Matrices = []matrix{workspaces}
	if s.Organization != nil && v.Selected == "" {
		v.Matrices = append(v.Matrices, newMatrix(inventory.OrganizationScope, s, inventory.Organization(s), differences))
	}

	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	w.Header().Set("Content-Security-Policy", "default-src 'none'; style-src 'unsafe-inline'; img-src data:; form-action 'self'; frame-ancestors 'none'")
	w.Header().Set("Cache-Control", "no-store")
	if v.Unknown {
		w.WriteHeader(http.StatusNotFound)
	}
	return p.template.Execute(w, v)
}

// inWorkspace keeps the differences that show in a workspace, or all for "".
func inWorkspace(differences []inventory.Difference, id string) []inventory.Difference {
	if id == "" {
		return differences
	}
	var kept []inventory.Difference
	for _, d := range differences {
		for _, w := range d.Workspaces {
			if w.ID == id {
				kept = append(kept, d)
			}
		}
	}
	return kept
}

func (v *view) paginate(rows []row, requested string) []row {
	number, _ := strconv.Atoi(requested) // Anything else is the first page.
	v.Pages = max(1, (len(rows)+rowsPerPage-1)/rowsPerPage)
	v.Page = min(max(number, 1), v.Pages)
	link := func(page int) string {
		if page < 1 || page > v.Pages {
			return ""
		}
		return "?" + url.Values{"workspace": {v.Selected}, "page": {strconv.Itoa(page)}}.Encode()
	}
	v.Previous, v.Next = link(v.Page-1), link(v.Page+1)
	return rows[(v.Page-1)*rowsPerPage : min(v.Page*rowsPerPage, len(rows))]
}

func age(t time.Time) string {
	if t.IsZero() {
		return "never"
	}
	return model.Duration(time.Since(t).Truncate(time.Second)).String() + " ago"
}
