// Package pages renders the read-only HTML pages, which share one layout and
// need no script. Every link is relative, so that they work under any prefix.
package pages

import (
	"embed"
	"html/template"
	"net/http"
	"time"

	"golang.org/x/text/language"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/baseline"
	"github.com/quickbiexporter/quickbi_exporter/internal/locale"
	"github.com/quickbiexporter/quickbi_exporter/internal/printable"
	"github.com/quickbiexporter/quickbi_exporter/internal/store"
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
	Live         *access.Inventory
	History      *store.Reader
	Baseline     *baseline.Baseline // nil: none
	DormantAfter time.Duration
	TimeZone     *time.Location
	UserNames    bool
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
	functions := template.FuncMap{"text": printable.Line}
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

func (p *Pages) render(w http.ResponseWriter, status int, name string, view any) error {
	setHeaders(w, "text/html; charset=utf-8")
	w.WriteHeader(status)
	return p.templates.ExecuteTemplate(w, name, view)
}

func statusIf(found bool) int {
	if found {
		return http.StatusOK
	}
	return http.StatusNotFound
}

// setHeaders sets no form-action, which would also block a proxy's redirect to its login.
func setHeaders(w http.ResponseWriter, contentType string) {
	w.Header().Set("Content-Type", contentType)
	w.Header().Set("Content-Security-Policy", "default-src 'none'; style-src 'unsafe-inline'; img-src data:; frame-ancestors 'none'")
	w.Header().Set("X-Content-Type-Options", "nosniff")
	w.Header().Set("Cache-Control", "no-store")
}

func asJSON(w http.ResponseWriter) patientWriter {
	setHeaders(w, "application/json")
	return patientWriter{w}
}

// patientWriter lets a long reply go on for as long as its reader keeps reading.
type patientWriter struct{ http.ResponseWriter }

func (w patientWriter) Write(data []byte) (int, error) {
	_ = http.NewResponseController(w.ResponseWriter).SetWriteDeadline(time.Now().Add(time.Minute)) // Without support there is none.
	return w.ResponseWriter.Write(data)
}
