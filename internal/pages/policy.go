package pages

import (
	"io"

	"github.com/quickbiexporter/quickbi_exporter/internal/policy"
	"github.com/quickbiexporter/quickbi_exporter/internal/report"
	"github.com/quickbiexporter/quickbi_exporter/internal/review"
)

// rowsInOverview is how much of each list a page with several rules shows.
const rowsInOverview = 10

type policyView struct {
	*frame
	Coverage review.Coverage
	Rules    []ruleView
}

type ruleView struct {
	*frame
	Verdict              policy.Verdict
	Violations, Excepted excerpt[policy.Violation]
	Entries              excerpt[policy.Entry]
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
func (p *Pages) policy(f *frame, q review.Question) (reply, error) {
	answer := review.Answer[policy.Verdict]{Coverage: review.Coverage{Time: f.Review.Time}}
	answer.Unknown = "There is no policy. To check house rules, leavers and reviews, set policy_file in the configuration."
	if f.Policy != nil {
		var err error
		if answer, err = f.Policy.Check(f.Review, q); err != nil {
			return reply{}, err
		}
	}
	if f.wantsJSON() {
		return asJSON(func(w io.Writer) error { return report.WritePolicy(w, f.Review, answer) }), nil
	}
	view := policyView{frame: f, Coverage: answer.Coverage}
	for _, v := range answer.Rows {
		all := f.Link("policy", "rule", v.Rule.Name)
		if len(answer.Rows) == 1 {
			all = ""
		}
		view.Rules = append(view.Rules, ruleView{
			frame: f, Verdict: v, Violations: excerptOf(f, "page", v.Violations, all),
			Excepted: excerptOf(f, "excepted_page", v.Excepted, all), Entries: excerptOf(f, "entries_page", v.ByUrgency(), all),
		})
	}
	return p.asHTML("policy.html", view), nil
}

// excerptOf pages the rows if there is no link to the rest.
func excerptOf[Row any](f *frame, parameter string, rows []Row, all string) excerpt[Row] {
	e := excerpt[Row]{frame: f, All: all}
	if all == "" {
		e.Rows, e.Pager = paged(f, parameter, rows, rowsPerPage)
		return e
	}
	e.Rows = rows[:min(len(rows), rowsInOverview)]
	e.More = len(rows) - len(e.Rows)
	return e
}

// ResultClass colours a result.
func (f *frame) ResultClass(result policy.Result) string {
	switch result {
	case policy.Fail, policy.Holds:
		return "bad"
	case policy.Pass, policy.Gone, policy.Keep:
		return "good"
	}
	return "warn"
}
