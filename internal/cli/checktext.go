package cli

import (
	"bufio"
	"cmp"
	"fmt"
	"io"
	"strings"

	"github.com/quickbiexporter/quickbi_exporter/internal/locale"
	"github.com/quickbiexporter/quickbi_exporter/internal/policy"
	"github.com/quickbiexporter/quickbi_exporter/internal/review"
	"github.com/quickbiexporter/quickbi_exporter/internal/usertext"
)

// blankRowsShown keeps an unfinished review from filling the screen. The JSON has them all.
const blankRowsShown = 10

// verdictWriter writes what check prints.
type verdictWriter struct {
	out    *bufio.Writer
	locale locale.Locale
	review *review.Review
}

func writeVerdicts(out io.Writer, l locale.Locale, r *review.Review, answer review.Answer[policy.Verdict]) error {
	w := verdictWriter{bufio.NewWriter(out), l, r}
	results, undecided := map[policy.Result]int{}, 0
	for _, v := range answer.Rows {
		results[v.Result]++
		undecided += v.Count(policy.Undecided)
		w.verdict(v)
		w.line(0, "")
	}
	for _, off := range l.NotCollected(answer.All) {
		w.line(0, "Not collected: %s", off)
	}
	for _, note := range answer.Notes {
		w.line(0, "Note: %s", l.Say(note))
	}
	summary := fmt.Sprintf("%s: %d passed, %d failed, %d unknown.", count(len(answer.Rows), "rule"), results[policy.Pass], results[policy.Fail], results[policy.Unknown])
	if undecided > 0 {
		summary += fmt.Sprintf(" Undecided: %s.", count(undecided, "row"))
	}
	w.line(0, "%s", summary)
	return w.out.Flush()
}

func (w verdictWriter) line(depth int, format string, values ...any) {
	fmt.Fprintln(w.out, strings.Repeat("  ", depth)+usertext.Printable(fmt.Sprintf(format, values...)))
}

func (w verdictWriter) verdict(v policy.Verdict) {
	heading := strings.ToUpper(string(v.Result)) + " " + v.Rule.Name
	if len(v.Violations) > 0 {
		heading += ": " + count(len(v.Violations), "violation")
	} else if v.Count(policy.Undecided) > 0 {
		heading += ", but unfinished"
	}
	w.line(0, "%s", heading)
	for _, text := range review.Given([]string{v.Rule.Description, v.Tally(w.locale)}) {
		w.line(1, "%s", text)
	}
	for _, reason := range v.Reasons(w.locale) {
		w.line(1, "Not checked: %s", reason)
	}
	if v.Rule.Kind != policy.FiltersOnly {
		w.entries(v)
		return
	}
	if v.Rule.MaxHolders > 0 && len(v.Violations) > 0 {
		w.line(1, "More than %d people have this in one place, so all of them are listed:", v.Rule.MaxHolders)
	}
	w.violations(1, v.Violations)
	w.violations(1, v.Excepted)
}

func (w verdictWriter) entries(v policy.Verdict) {
	blanks := 0
	for _, e := range v.ByUrgency() {
		if e.Result == policy.Undecided && e.Row.OtherWord == "" {
			blanks++
			if blanks > blankRowsShown {
				continue
			}
		}
		if e.Result == policy.Keep {
			continue
		}
		match, place := cmp.Or(e.Match, &policy.Match{}), e.Row.Place(w.locale)
		if match.Text != "" {
			place += " (" + match.Text + ")"
		}
		outcome := fmt.Sprintf("%s: %s.", place, e.Result.In(w.locale))
		w.line(1, "%s", strings.Join(append([]string{outcome}, v.Explain(e, w.locale)...), " "))
		w.violations(2, match.Held)
	}
	if blanks > blankRowsShown {
		w.line(1, "%d more rows are undecided (--format=json lists all).", blanks-blankRowsShown)
	}
}

func (w verdictWriter) violations(depth int, violations []policy.Violation) {
	for _, v := range violations {
		text := w.describe(v)
		if v.Exception != nil {
			w.line(depth, "Exception: %s; %s", text, v.Exception.Terms(w.locale))
		} else {
			w.line(depth, "- %s", text)
		}
	}
}

func (w verdictWriter) describe(v policy.Violation) string {
	who, where := policy.Who(v.Person, w.locale), "the organization"
	if workspace := v.Workspace(); workspace.ID != "" {
		where = fmt.Sprintf("workspace %q", cmp.Or(workspace.Name, workspace.ID))
	}
	if v.Work != nil {
		return fmt.Sprintf("%s owns the public work %q in %s", who, cmp.Or(v.Work.Name, v.Work.ID), where)
	}
	text := fmt.Sprintf("%s holds %q (role %d) in %s", who, v.Grant.Title(), v.Grant.ID, where)
	if v.Grant.Unwatched {
		return text + ", which is not watched"
	}
	if since := w.review.Tenure(v.Person.ID, v.Grant).Since; !since.IsZero() {
		return text + ", since " + w.locale.When(since)
	}
	return text
}
