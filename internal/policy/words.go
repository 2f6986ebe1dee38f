package policy

import (
	"cmp"
	"slices"
	"strconv"

	"github.com/quickbiexporter/quickbi_exporter/internal/locale"
	"github.com/quickbiexporter/quickbi_exporter/internal/review"
	"github.com/quickbiexporter/quickbi_exporter/internal/usertext"
)

// This file has the sentences that the command, the page and the workbook share.

// Reasons says what may have hidden violations.
func (v Verdict) Reasons(l locale.Locale) []string {
	reasons := v.Coverage.Unseen(l)
	if v.Coverage.Unknown != "" {
		return append(reasons, l.T(v.Coverage.Unknown))
	}
	return reasons
}

// Tally says how many rows have each result, if there are any.
func (v Verdict) Tally(l locale.Locale) string {
	switch {
	case v.Rule.Kind != FiltersOnly && len(v.Rule.rows) == 0:
		return l.T("Its files have no rows.")
	case len(v.Entries) == 0:
		return ""
	}
	var counts []string
	for _, result := range v.Rule.RowResults() {
		if count := v.Count(result); count > 0 || result == Undecided {
			counts = append(counts, l.T("%s: %s", result.In(l), strconv.Itoa(count)))
		}
	}
	return l.T("Rows: %d (%s).", len(v.Entries), l.List(counts))
}

// ByUrgency returns the entries, those that most need a look first.
func (v Verdict) ByUrgency() []Entry {
	order := v.Rule.RowResults()
	return slices.SortedStableFunc(slices.Values(v.Entries), func(a, b Entry) int { return slices.Index(order, a.Result) - slices.Index(order, b.Result) })
}

// In names a result.
func (r Result) In(l locale.Locale) string {
	if r == Holds {
		return l.T("still held")
	}
	return l.Words(r)
}

// Place says where a row is.
func (r *Row) Place(l locale.Locale) string {
	if r.Origin.Sheet == "" {
		return l.T("%s, row %d", r.Origin.File, r.Number)
	}
	return l.T("%s, sheet %s, row %d", r.Origin.File, r.Origin.Sheet, r.Number)
}

// Explain says whom a row matched and what has become of it, short of what is still held.
func (v Verdict) Explain(e Entry, l locale.Locale) (sentences []string) {
	add := func(applies bool, sentence string) {
		if applies {
			sentences = append(sentences, sentence)
		}
	}
	add(e.Row.OtherWord != "", l.T("“%s” is neither keep nor revoke.", e.Row.OtherWord))
	add(e.Row.Overruled, l.T("This row keeps what another revokes; revoke wins."))
	m := e.Match
	if m == nil {
		return sentences
	}
	if v.Rule.Kind == PeopleList {
		add(true, m.whom(l))
		add(e.Result == Gone && v.Rule.Narrowed(), l.T("Holds nothing that the rule forbids."))
	}
	add(!m.Ended.IsZero(), l.T("Gone since %s.", l.When(m.Ended)))
	add(e.Result == Unknown, l.T("Data is missing, so it may still be held."))
	return sentences
}

func (m *Match) whom(l locale.Locale) string {
	var names []string
	for _, p := range m.People {
		names = append(names, Who(p, l))
	}
	by := l.T(map[column]string{byUserID: "user ID", byAccount: "account", byEmail: "e-mail address", byName: "name"}[column(m.By)])
	switch {
	case m.By == "":
		return l.T("It matches nobody.")
	case names == nil:
		return l.T("It matches by %s.", by)
	}
	return l.T("It matches %s by %s.", l.List(names), by)
}

// Who names someone so that namesakes differ.
func Who(p *review.Person, l locale.Locale) string {
	handle := cmp.Or(p.Account, p.ID, l.T("someone"))
	if p.Name == "" || p.Name == handle {
		return usertext.Printable(handle)
	}
	return l.T("%s (%s)", p.Name, handle)
}

// Terms says why and for how long an exception holds.
func (e *Exception) Terms(l locale.Locale) string {
	if e.Until.IsZero() {
		return l.T("allowed with no end: %s", e.Reason)
	}
	return l.T("allowed until %s: %s", l.When(e.Until), e.Reason)
}
