// Package pages renders the read-only HTML pages, which share one layout and
// need no script. Every link is relative, so that they work under any prefix.
package pages

import (
	"embed"
	"fmt"
	"html/template"
	"maps"
	"net/http"
	"net/url"
	"strconv"
	"strings"

	"github.com/quickbiexporter/quickbi_exporter/internal/baseline"
	"github.com/quickbiexporter/quickbi_exporter/internal/history"
	"github.com/quickbiexporter/quickbi_exporter/internal/printable"
	"github.com/quickbiexporter/quickbi_exporter/internal/review"
)

//go:embed templates
var files embed.FS

// Options are fixed for the life of the pages.
type Options struct {
	MetricsPath string
	Version     string
	Demo        bool // say that the data is simulated
}

// Data is what the pages show.
type Data struct {
	Review    *review.Review
	Drift     *baseline.Report // nil without a baseline
	History   *history.Reader
	UserNames bool
}

// Pages is safe for concurrent use.
type Pages struct {
	options   Options
	templates *template.Template
	chinese   map[string]string
}

// New returns the pages.
func New(options Options) *Pages {
	functions := template.FuncMap{"text": printable.Line}
	return &Pages{options, template.Must(template.New("").Funcs(functions).ParseFS(files, "templates/*")), chinese()}
}

// frame is what every page has.
type frame struct {
	Options
	speech
	Title string
	Path  string // the page's, as a link to it
	query url.Values
}

func (p *Pages) frame(r *http.Request, path, title string) frame {
	f := frame{Options: p.options, speech: p.speechFor(r), Path: path, query: r.URL.Query()}
	f.Title = f.T(title)
	return f
}

// Param returns a parameter of the request.
func (f frame) Param(name string) string { return strings.TrimSpace(f.query.Get(name)) }

// Link leads to a page, given names and values of its parameters. It keeps a
// language that was asked for.
func (f frame) Link(path string, parameters ...any) string {
	return link(path, url.Values{"lang": {f.Param("lang")}}, parameters)
}

// Here leads to this page with some parameters changed.
func (f frame) Here(parameters ...any) string { return link(f.Path, maps.Clone(f.query), parameters) }

func link(path string, query url.Values, parameters []any) string {
	for i := 0; i+1 < len(parameters); i += 2 {
		query.Set(fmt.Sprint(parameters[i]), fmt.Sprint(parameters[i+1]))
	}
	maps.DeleteFunc(query, func(_ string, values []string) bool { return values[0] == "" })
	return strings.TrimSuffix(path+"?"+query.Encode(), "?")
}

// pager is one page of a long list.
type pager struct {
	frame
	Number, Count  int
	Previous, Next string
	skip, end      int
}

// page picks the page that a parameter asks for, or the nearest.
func (f frame) page(parameter string, total, size int) pager {
	p := pager{frame: f, Count: max(1, (total+size-1)/size)}
	number, _ := strconv.Atoi(f.Param(parameter)) // Anything else is the first page.
	p.Number = min(max(number, 1), p.Count)
	p.skip, p.end = (p.Number-1)*size, min(p.Number*size, total)
	if p.Number > 1 {
		p.Previous = f.Here(parameter, p.Number-1)
	}
	if p.Number < p.Count {
		p.Next = f.Here(parameter, p.Number+1)
	}
	return p
}

func (p *Pages) render(w http.ResponseWriter, found bool, name string, view any) error {
	setHeaders(w, "text/html; charset=utf-8")
	if !found {
		w.WriteHeader(http.StatusNotFound)
	}
	return p.templates.ExecuteTemplate(w, name, view)
}

func setHeaders(w http.ResponseWriter, contentType string) {
	w.Header().Set("Content-Type", contentType)
	w.Header().Set("Content-Security-Policy", "default-src 'none'; style-src 'unsafe-inline'; img-src data:; form-action 'self'; frame-ancestors 'none'")
	w.Header().Set("X-Content-Type-Options", "nosniff")
	w.Header().Set("Cache-Control", "no-store")
}

// Home writes the landing page.
func (p *Pages) Home(w http.ResponseWriter, r *http.Request) error {
	return p.render(w, true, "home.html", p.frame(r, "./", "Quick BI Exporter"))
}
