package pages

import (
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"sync"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/baseline"
	"github.com/quickbiexporter/quickbi_exporter/internal/locale"
	"github.com/quickbiexporter/quickbi_exporter/internal/review"
)

// frame is what every page has.
type frame struct {
	Options
	Data
	locale.Locale
	Title string
	Path  string // the page's, as a link to it
	// Review is of the present or of the date that was asked for, and Drift only of the present.
	Review *review.Review
	Drift  *baseline.Report
	query  url.Values
	userID func() string // findUserID, done once, as it may search everyone
}

func (p *Pages) frame(r *http.Request, data Data, path, title string) *frame {
	f := &frame{Options: p.options, Data: data, Locale: p.localeFor(r).In(data.TimeZone), Path: path, query: r.URL.Query()}
	f.Title = f.T(title)
	f.userID = sync.OnceValue(f.findUserID)
	return f
}

// Param returns a parameter of the request.
func (f *frame) Param(name string) string { return strings.TrimSpace(f.query.Get(name)) }

// Past reports whether the page is about a past date.
func (f *frame) Past() bool { return f.Review != nil && !f.Review.At.IsZero() }

// NamesPeople reports whether the pages can say who.
func (f *frame) NamesPeople() bool { return f.UserNames && f.Live.Collects(access.Members) }

// Link leads to a page, given names and values of its parameters. It keeps a
// language and a date that were asked for.
func (f *frame) Link(path string, parameters ...any) string {
	query := url.Values{"lang": {f.Param("lang")}}
	if f.Past() && path != "./" {
		query.Set(map[bool]string{true: "until", false: "at"}[path == "changes"], f.Param("at"))
	}
	return link(path, query, parameters)
}

// Here leads to this page with some parameters changed.
func (f *frame) Here(parameters ...any) string { return link(f.Path, maps.Clone(f.query), parameters) }

func link(path string, query url.Values, parameters []any) string {
	for i := 0; i+1 < len(parameters); i += 2 {
		query.Set(fmt.Sprint(parameters[i]), fmt.Sprint(parameters[i+1]))
	}
	maps.DeleteFunc(query, func(_ string, values []string) bool { return values[0] == "" })
	return strings.TrimSuffix(path+"?"+query.Encode(), "?")
}

// pager is one page of a long list.
type pager struct {
	*frame
	Number, Count  int
	Previous, Next string
	skip, end      int
}

// page picks the page that a parameter asks for, or the nearest.
func (f *frame) page(parameter string, total, size int) pager {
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
