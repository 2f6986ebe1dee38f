// Package pages renders the read-only HTML pages, which share one layout and
// need no script. Every link is relative, so that they work under any prefix.
package pages

import (
	"embed"
	"html/template"
	"net/http"
	"time"

	"golang.org/x/text/language"

	"github.com/quickbiexporter/quickbi_exporter/internal/locale"
	"github.com/quickbiexporter/quickbi_exporter/internal/policy"
	"github.com/quickbiexporter/quickbi_exporter/internal/query"
	"github.com/quickbiexporter/quickbi_exporter/internal/usertext"
)

//go:embed templates
var files embed.FS

// Options are fixed for the life of the pages.
type Options struct {
	// Prefix is the path at which browsers find the pages, if that is known. A proxy may serve the landing page with no last slash.
	Prefix      string
	MetricsPath string
	Version     string
	Demo        bool   // say that the data is simulated
	ScratchDir  string // see report.Report
}

// Data is what the pages are made from.
type Data struct {
	query.Data
	Policy       *policy.Policy // nil: none
	TimeZone     *time.Location
	Resume       time.Time // no change before it will be added or altered
	ReloadFailed bool
	Source       string // see report.Report
}

// Pages is safe for concurrent use.
type Pages struct {
	options   Options
	templates *template.Template
	chinese   locale.Locale
	// building and writing bound the memory: a page of everyone, or a workbook, takes much.
	building, writing chan struct{}
	tallies           tallyCache
}

// New returns the pages.
func New(options Options) *Pages {
	functions := template.FuncMap{"text": usertext.Printable, "within": within}
	templates := template.Must(template.New("").Funcs(functions).ParseFS(files, "templates/*"))
	return &Pages{options: options, templates: templates, chinese: locale.Chinese(), building: make(chan struct{}, 2), writing: make(chan struct{}, 1)}
}

func (p *Pages) localeFor(r *http.Request) locale.Locale {
	wishes := []string{r.URL.Query().Get("lang")}
	preferred, _, _ := language.ParseAcceptLanguage(r.Header.Get("Accept-Language")) // A bad header prefers nothing.
	for _, tag := range preferred {
		wishes = append(wishes, tag.String())
	}
	for _, wish := range wishes {
		switch locale.Base(wish) {
		case "zh":
			return p.chinese
		case "en":
			return locale.English()
		}
	}
	return locale.English()
}

// setHeaders sets no form-action, which would also block a proxy's redirect to its login.
func setHeaders(w http.ResponseWriter, contentType string) {
	w.Header().Set("Content-Type", contentType)
	w.Header().Set("Content-Security-Policy", "default-src 'none'; style-src 'unsafe-inline'; img-src data:; frame-ancestors 'none'")
	w.Header().Set("X-Content-Type-Options", "nosniff")
	w.Header().Set("Cache-Control", "no-store")
}

// scoped gives a template a value, and the page's frame too.
type scoped struct {
	*frame
	It any
}

func within(view interface{ base() *frame }, value any) scoped { return scoped{view.base(), value} }
