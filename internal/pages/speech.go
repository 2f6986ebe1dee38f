package pages

import (
	"fmt"
	"net/http"
	"strings"
	"time"

	"github.com/prometheus/common/model"
	"golang.org/x/text/language"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/internal/baseline"
	"github.com/quickbiexporter/quickbi_exporter/internal/catalog"
	"github.com/quickbiexporter/quickbi_exporter/internal/printable"
)

// speech puts things into one language.
type speech struct {
	Lang string
	// phrases has the translations, by their English text.
	phrases map[string]string
}

func (p *Pages) speechFor(r *http.Request) speech {
	wishes := []string{strings.ToLower(r.URL.Query().Get("lang"))}
	preferred, _, _ := language.ParseAcceptLanguage(r.Header.Get("Accept-Language")) // A bad header prefers nothing.
	for _, tag := range preferred {
		wishes = append(wishes, tag.String())
	}
	for _, wish := range wishes {
		switch base, _, _ := strings.Cut(strings.ReplaceAll(wish, "_", "-"), "-"); base {
		case "zh":
			return speech{"zh-CN", p.chinese}
		case "en":
			return speech{Lang: "en"}
		}
	}
	return speech{Lang: "en"}
}

// T translates a phrase, and fills it in if it is a format.
func (s speech) T(phrase string, args ...any) string {
	if translated, found := s.phrases[phrase]; found {
		phrase = translated
	}
	if len(args) > 0 {
		phrase = fmt.Sprintf(phrase, args...)
	}
	return printable.Line(phrase)
}

// Age says how long ago something was.
func (s speech) Age(t time.Time) string {
	if t.IsZero() {
		return s.T("never")
	}
	return s.T("%s ago", model.Duration(max(time.Since(t), 0).Truncate(time.Second)))
}

// When is a time that reads the same everywhere.
func (speech) When(t time.Time) string { return t.UTC().Format("2006-01-02 15:04 UTC") }

// Resource names a permission key as the console does.
func (s speech) Resource(key string) string { return s.T(catalog.Name(key)) }

// Permission names a key and its action.
func (s speech) Permission(p apiclient.Permission) string {
	if p.Action == "" {
		return s.Resource(p.Key)
	}
	return s.T("%s: %s", s.Resource(p.Key), s.T(p.Action))
}

// Remedy says what to do about a failure.
func (s speech) Remedy(failure *apiclient.Error) string {
	general := strings.ReplaceAll(failure.Hint(), "quickbi-public:"+failure.Operation, "quickbi-public:%s")
	if general == failure.Hint() {
		return s.T(general)
	}
	return s.T(general, failure.Operation)
}

// Gap translates a gap of a comparison with the baseline.
func (s speech) Gap(gap string) string {
	var down, all int
	if _, err := fmt.Sscanf(gap, baseline.WorkspacesDown, &down, &all); err == nil {
		return s.T(baseline.WorkspacesDown, down, all)
	}
	return s.T(gap)
}

func (s speech) list(items []string) string { return strings.Join(items, s.T(", ")) }
