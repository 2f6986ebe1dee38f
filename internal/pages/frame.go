package pages

import (
	"cmp"
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"github.com/quickbiexporter/quickbi_exporter/internal/answer"
	"github.com/quickbiexporter/quickbi_exporter/internal/locale"
	"github.com/quickbiexporter/quickbi_exporter/internal/query"
	"github.com/quickbiexporter/quickbi_exporter/internal/usertext"
)

// frame is what every template has.
type frame struct {
	Options
	locale.Locale
	answer.Status
	Title string
	Path  string // the page's, as a link to it

	Choices                 answer.Choices
	HasPolicy, ReloadFailed bool
	Ignored                 []string // parameters
	ThatDay                 string   // leads to the changes of the day that was asked for, if it had some
	Refusal                 string

	route        route
	query        url.Values
	rules        []string
	refusedField string
	// subject is the parameter that names the person, role or workspace whose page this is.
	subject field
}

func (p *Pages) newFrame(r *http.Request, l locale.Locale, path string, data Data) *frame {
	f := &frame{
		Options: p.options, Locale: l, Path: path, HasPolicy: data.Policy != nil, ReloadFailed: data.ReloadFailed,
		route: routes()[path], query: r.URL.Query(), rules: data.Policy.Names(),
	}
	f.Title = f.T(f.route.title)
	return f
}

func (f *frame) describe(v *query.View, teams []string) {
	f.Status = v.Status(teams)
	if f.wantsHTML() {
		f.Choices = v.Choices(teams)
	}
}

// Teams returns those that were asked for, unless they were refused.
func (f *frame) Teams() []string {
	if f.refusedField == "team" {
		return nil
	}
	return query.Given(f.query["team"])
}

func (f *frame) base() *frame { return f }

func (f *frame) wantsJSON() bool { return usertext.Equal(f.Param("format"), "json") }

func (f *frame) wantsHTML() bool {
	return f.Path != workbookPath && (f.Param("format") == "" || usertext.Equal(f.Param("format"), "html"))
}

// Param returns the first value of a parameter.
func (f *frame) Param(name string) string { return cmp.Or(query.Given(f.query[name])...) }

// Past reports whether the page is about a past date.
func (f *frame) Past() bool { return !f.At.IsZero() }

// Link leads to a page, given names and values of its parameters. It keeps a
// language, teams and a date that were asked for.
func (f *frame) Link(path string, parameters ...any) string {
	values := url.Values{"lang": {f.Param("lang")}}
	accepted := routes()[path].parameters()
	if slices.Contains(accepted, "team") {
		values["team"] = f.Teams()
	}
	for _, name := range []string{"at", "until"} {
		if f.Past() && slices.Contains(accepted, name) {
			values.Set(name, f.Param("at"))
		}
	}
	return link(path, values, parameters)
}

// Here leads to this page with some parameters changed.
func (f *frame) Here(parameters ...any) string { return link(f.Path, maps.Clone(f.query), parameters) }

func link(path string, all url.Values, parameters []any) string {
	for i := 0; i+1 < len(parameters); i += 2 {
		values, isList := parameters[i+1].([]string)
		if !isList {
			values = []string{fmt.Sprint(parameters[i+1])}
		}
		all[fmt.Sprint(parameters[i])] = values
	}
	for name, values := range all {
		all[name] = query.Given(values)
	}
	return strings.TrimSuffix(path+"?"+all.Encode(), "?")
}

// Within is Link, but also keeps the workspaces that were asked for.
func (f *frame) Within(path string, parameters ...any) string {
	return f.Link(path, append([]any{"workspace", f.query["workspace"]}, parameters...)...)
}

// linkToChanges leads to the changes that a question of ours finds.
func (f *frame) linkToChanges(q query.Question, more ...any) string {
	return f.Link("changes", append([]any{"workspace", q.Workspaces, "user", q.Users, "role", texts(q.Roles), "change", texts(q.Changes)}, more...)...)
}

func texts[T any](values []T) (all []string) {
	for _, value := range values {
		all = append(all, fmt.Sprint(value))
	}
	return all
}

// pager is one page of a long list.
type pager struct {
	*frame
	Number, Count  int
	Previous, Next string
	skip, end      int
}

// page picks the page that a parameter asks for, or the nearest. Its links lead to the element that has the parameter for its ID.
func (f *frame) page(parameter string, total, size int) pager {
	p := pager{frame: f, Count: max(1, (total+size-1)/size)}
	number, _ := strconv.Atoi(f.Param(parameter)) // Anything else is the first page.
	p.Number = min(max(number, 1), p.Count)
	p.skip, p.end = (p.Number-1)*size, min(p.Number*size, total)
	if p.Number > 1 {
		p.Previous = f.Here(parameter, p.Number-1) + "#" + parameter
	}
	if p.Number < p.Count {
		p.Next = f.Here(parameter, p.Number+1) + "#" + parameter
	}
	return p
}

// paged returns the rows of the page that a parameter asks for.
func paged[Row any](f *frame, parameter string, rows []Row, size int) ([]Row, pager) {
	p := f.page(parameter, len(rows), size)
	return rows[p.skip:p.end], p
}

// pagedList is paged for rows that are finished as they are read.
func pagedList[Row any](f *frame, parameter string, rows answer.List[Row], size int) ([]Row, pager) {
	p := f.page(parameter, rows.Len, size)
	return rows.Slice(p.skip, p.end), p
}

// absence is what stands in the place of an empty list.
type absence struct {
	*frame
	Text   string
	Unseen []string
	Sure   bool
}

// None says that there is none only if the answer is complete, and otherwise what was not seen.
func (f *frame) None(c answer.Coverage, none string) absence {
	switch {
	case c.Complete():
		return absence{frame: f, Text: none, Sure: true}
	case c.Unknown != "":
		return absence{frame: f, Text: f.T(c.Unknown)}
	}
	if c.Unseen.IsEmpty() {
		return absence{frame: f, Text: strings.Join(f.SayAll(c.Unmatched), " ")}
	}
	return absence{frame: f, Text: f.T("Nothing was found, but the answer is not complete. It does not cover:"), Unseen: c.Reasons(f.Locale)}
}

// Count words the number of an answer's rows.
func (f *frame) Count(c answer.Coverage, rows int) string {
	if c.Complete() {
		return strconv.Itoa(rows)
	}
	return f.T("at least %d", rows)
}
