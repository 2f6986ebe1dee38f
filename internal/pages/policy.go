package pages

import (
	"io"

	"github.com/quickbiexporter/quickbi_exporter/internal/answer"
	"github.com/quickbiexporter/quickbi_exporter/internal/report"
)

// rowsInOverview is how much of each list a page with several rules shows.
const rowsInOverview = 10

type policyPage struct {
	*frame
	Coverage answer.Coverage
	Rules    []ruleSection
}

type ruleSection struct {
	*frame
	Verdict              answer.Verdict
	Violations, Excepted excerpt[answer.Violation]
	Entries              excerpt[answer.Entry]
}

// excerpt is a page of a rule's list, or its first rows.
type excerpt[Row any] struct {
	*frame
	Rows  []Row
	Pager pager
	More  int
	All   string // leads to the rest
}

// policy shows how each rule stands.
func (r request) policy() (reply, error) {
	a, err := r.data.Policy.Check(r.view, r.question)
	switch {
	case err != nil:
		return reply{}, err
	case r.wantsJSON():
		return asJSON(func(w io.Writer) error { return report.WritePolicy(w, a) }), nil
	}
	f := r.frame
	page := policyPage{frame: f, Coverage: a.Coverage}
	for _, v := range a.Rows {
		all := f.Link(policyPath, "rule", v.Name)
		if len(a.Rows) == 1 {
			all = ""
		}
		page.Rules = append(page.Rules, ruleSection{
			frame: f, Verdict: v, Violations: excerptOf(f, "page", v.Violations, all),
			Excepted: excerptOf(f, "excepted_page", v.Excepted, all), Entries: excerptOf(f, "entries_page", v.ByUrgency, all),
		})
	}
	return r.asHTML("policy.html", page), nil
}

// excerptOf pages the rows if there is no link to the rest.
func excerptOf[Row any](f *frame, parameter string, rows answer.List[Row], all string) excerpt[Row] {
	e := excerpt[Row]{frame: f, All: all}
	if all == "" {
		e.Rows, e.Pager = pagedList(f, parameter, rows, rowsPerPage)
		return e
	}
	e.Rows = rows.Slice(0, rowsInOverview)
	e.More = rows.Len - len(e.Rows)
	return e
}

// ResultClass colours a result.
func (f *frame) ResultClass(result answer.Result) string {
	switch result {
	case answer.Fail, answer.Holds:
		return "bad"
	case answer.Pass, answer.Gone, answer.Keep, answer.Excepted:
		return "good"
	case answer.NotFound, answer.NotYet:
		return ""
	}
	return "warn"
}
