package pages

import (
	"errors"
	"io"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/query"
	"github.com/quickbiexporter/quickbi_exporter/internal/usertext"
)

// presentation has the parameters that say how an answer is shown.
const presentation = "lang format page organization_page holders_page works_page drift_page excepted_page entries_page former_page"

// sortOutParameters refuses those that the page does not take. A browser's page only ignores, and names, those
// that are no filter of ours: proxies and mail tools add them.
func (f *frame) sortOutParameters(rawQuery string) error {
	refuse := func(name, why string, values ...any) error {
		return &query.BadValue{Name: name, Value: f.Param(name), Why: access.Say(why, values...)}
	}
	accepted := f.route.parameters()
	if f.Path == homePath {
		f.query = url.Values{"lang": f.query["lang"], "team": f.query["team"]}
		return nil
	}
	if _, err := url.ParseQuery(rawQuery); err != nil {
		return &query.BadValue{Name: "?", Why: access.Say("The address is not well formed; percent-encode each value.")}
	}
	if format := f.Param("format"); format != "" && !usertext.Equal(format, "html") && !usertext.Equal(format, "json") {
		return refuse("format", "not known; use one of: %s", "html, json")
	}
	for _, name := range slices.Sorted(maps.Keys(f.query)) {
		isOurs := slices.Contains(query.Parameters(), name)
		switch {
		case slices.Contains(accepted, name), slices.Contains(strings.Fields(presentation), name):
		case f.Param(name) == "":
			delete(f.query, name)
		case isOurs || !f.wantsHTML():
			return refuse(name, "not a parameter of this page, which takes: %s", strings.Join(accepted, ", "))
		default:
			f.Ignored = append(f.Ignored, name)
			delete(f.query, name) // Its value may be a secret, which links must not pass on.
		}
	}
	return nil
}

// refuse keeps the form, with the message at its field.
func (p *Pages) refuse(f *frame, data query.Data, err error) reply {
	status, text := http.StatusServiceUnavailable, f.T("The history cannot be read: %s", err)
	if bad, isBad := errors.AsType[*query.BadValue](err); isBad {
		if given := query.Given(f.query[bad.Name]); len(given) == 1 {
			bad.Value = given[0] // As it was typed.
		}
		status, text = http.StatusBadRequest, bad.In(f.Locale)
		f.refusedField = bad.Name
		namesAPage := f.Path == "roles" && (bad.Name == "role" || bad.Name == "workspace")
		if namesAPage && f.wantsHTML() {
			status = http.StatusNotFound
		}
	}
	if !f.wantsHTML() {
		return reply{status: status, contentType: "text/plain; charset=utf-8", write: func(w io.Writer) error {
			_, err := io.WriteString(w, text+"\n")
			return err
		}}
	}
	f.Refusal = text
	f.describe(data.Present(), f.Teams())
	page := p.asHTML("refusal.html", f)
	page.status = status
	return page
}
