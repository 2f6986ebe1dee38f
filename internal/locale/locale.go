// Package locale puts things into English or Chinese, and times into a zone, for
// the pages and the workbook.
package locale

import (
	"cmp"
	_ "embed"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/prometheus/common/model"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/baseline"
	"github.com/quickbiexporter/quickbi_exporter/internal/usertext"
)

// chineseSource has pairs of lines, English and then Chinese, between empty
// lines. It uses the terms of Quick BI's console.
//
//go:embed chinese.txt
var chineseSource string

// Locale is a language and a time zone.
type Locale struct {
	Lang string
	Zone *time.Location
	// phrases has the translations, by their English text.
	phrases map[string]string
}

// English returns that language, in UTC.
func English() Locale { return Locale{Lang: "en", Zone: time.UTC} }

// Chinese returns that language, in UTC.
func Chinese() Locale {
	l := Locale{"zh-CN", time.UTC, map[string]string{}}
	for pair := range strings.SplitSeq(strings.TrimSuffix(chineseSource, "\n"), "\n\n") {
		english, translated, _ := strings.Cut(pair, "\n")
		l.phrases[english] = translated
	}
	return l
}

// Base returns the language of a tag such as zh_CN.
func Base(tag string) string {
	base, _, _ := strings.Cut(strings.ReplaceAll(strings.ToLower(tag), "_", "-"), "-")
	return base
}

// In returns the locale with another zone. Nil is UTC.
func (l Locale) In(zone *time.Location) Locale {
	l.Zone = cmp.Or(zone, time.UTC)
	return l
}

// T translates a phrase, and fills it in if it is a format.
func (l Locale) T(phrase string, args ...any) string {
	if translated, found := l.phrases[phrase]; found {
		phrase = translated
	}
	if len(args) > 0 {
		phrase = fmt.Sprintf(phrase, args...)
	}
	return usertext.Printable(phrase)
}

// Say translates a phrase that has its values, which may be times, permissions, phrases or a choice of phrases.
func (l Locale) Say(p access.Phrase) string {
	values := slices.Clone(p.Values)
	for i, value := range values {
		switch value := value.(type) {
		case access.Phrase:
			values[i] = l.Say(value)
		case []access.Phrase:
			values[i] = strings.Join(l.SayAll(value), l.T(" or "))
		case apiclient.Permission:
			values[i] = l.Permission(value)
		case time.Time:
			values[i] = l.When(value)
		}
	}
	return l.T(p.Format, values...)
}

// SayAll is Say for several.
func (l Locale) SayAll(phrases []access.Phrase) (sentences []string) {
	for _, p := range phrases {
		sentences = append(sentences, l.Say(p))
	}
	return sentences
}

// Words translates a name such as "full_access".
func (l Locale) Words(name any) string { return l.T(strings.ReplaceAll(fmt.Sprint(name), "_", " ")) }

// YesOrNo answers a question. The phrase "yes" is for a permission that is held.
func (l Locale) YesOrNo(yes bool) string {
	if l.Lang == "en" {
		return map[bool]string{true: "yes", false: "no"}[yes]
	}
	return map[bool]string{true: "是", false: "否"}[yes]
}

// List joins items.
func (l Locale) List(items []string) string { return strings.Join(items, l.T(", ")) }

// Age says how long ago something was.
func (l Locale) Age(t time.Time) string {
	if t.IsZero() {
		return l.T("never")
	}
	return l.T("%s ago", duration(time.Since(t)))
}

func duration(d time.Duration) model.Duration { return model.Duration(max(d, 0).Truncate(time.Second)) }

// When is a time with its offset, as abbreviations such as CST are ambiguous.
func (l Locale) When(t time.Time) string {
	return strings.TrimSuffix(t.In(l.Zone).Format("2006-01-02 15:04 UTC-07:00"), "+00:00")
}

// Resource names a permission key as the console does.
func (l Locale) Resource(key string) string { return l.T(access.ResourceName(key)) }

// Permission names a key and its action.
func (l Locale) Permission(p apiclient.Permission) string {
	if p.Action == "" {
		return l.Resource(p.Key)
	}
	return l.T("%s: %s", l.Resource(p.Key), l.T(p.Action))
}

// Permissions describes sorted permissions, one key to an entry.
func (l Locale) Permissions(permissions []apiclient.Permission) (keys []string) {
	for i, p := range permissions {
		if i > 0 && p.Key == permissions[i-1].Key {
			keys[len(keys)-1] += l.T(", ") + l.T(p.Action)
		} else {
			keys = append(keys, l.Permission(p))
		}
	}
	return keys
}

// Remedy says what to do about a failure.
func (l Locale) Remedy(failure *apiclient.Error) string {
	general := strings.ReplaceAll(failure.Hint(), "quickbi-public:"+failure.Operation, "quickbi-public:%s")
	if general == failure.Hint() {
		return l.T(general)
	}
	return l.T(general, failure.Operation)
}

// BaselineGap translates a gap of a comparison with the baseline.
func (l Locale) BaselineGap(gap string) string {
	var down, all int
	if _, err := fmt.Sscanf(gap, baseline.WorkspacesDown, &down, &all); err == nil {
		return l.T(baseline.WorkspacesDown, down, all)
	}
	return l.T(gap)
}
