package cli

import (
	"bufio"
	"cmp"
	"fmt"
	"io"
	"iter"
	"slices"
	"strings"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/answer"
	"github.com/quickbiexporter/quickbi_exporter/internal/locale"
	"github.com/quickbiexporter/quickbi_exporter/internal/query"
	"github.com/quickbiexporter/quickbi_exporter/internal/usertext"
)

// openRowsShown keeps an unfinished review from filling the screen. The JSON has them all.
const openRowsShown = 10

// verdictWriter writes what check prints.
type verdictWriter struct {
	out    *bufio.Writer
	locale locale.Locale
}

func writeVerdicts(out io.Writer, l locale.Locale, a answer.Of[answer.Verdict], isPast bool) error {
	w := verdictWriter{bufio.NewWriter(out), l}
	if isPast {
		w.line(0, "As of %s.", l.When(a.Time))
		w.line(0, "")
	}
	results, open := map[answer.Result]int{}, 0
	for _, v := range a.Rows {
		results[v.Result]++
		open += v.Count(answer.Undecided) + v.Count(answer.Missing)
		w.verdict(v)
		w.line(0, "")
	}
	for _, off := range l.NotCollected(a.All) {
		w.line(0, "Not collected: %s", off)
	}
	for _, note := range a.Notes {
		w.line(0, "Note: %s", l.Say(note))
	}
	summary := fmt.Sprintf("%s: %d passed, %d failed, %d unknown.", count(len(a.Rows), "rule"), results[answer.Pass], results[answer.Fail], results[answer.Unknown])
	if open > 0 {
		summary += fmt.Sprintf(" Undecided: %s.", count(open, "row"))
	}
	w.line(0, "%s", summary)
	return w.out.Flush()
}

func (w verdictWriter) line(depth int, format string, values ...any) {
	fmt.Fprintln(w.out, strings.Repeat("  ", depth)+usertext.Printable(fmt.Sprintf(format, values...)))
}

func (w verdictWriter) verdict(v answer.Verdict) {
	heading := strings.ToUpper(v.Result.String()) + " " + v.Name
	if v.Violations.Len > 0 {
		heading += ": " + count(v.Violations.Len, "violation")
	} else if v.Unfinished() {
		heading += ": unfinished"
	}
	w.line(0, "%s", heading)
	lines := []string{v.Description}
	if v.Violations.Len > 0 && !v.RowsHaveViolations {
		lines = append(lines, v.ForbidsIn(w.locale))
	}
	for _, table := range v.Searched {
		lines = append(lines, table.In(w.locale))
	}
	for _, progress := range v.Progress {
		lines = append(lines, progress.In(w.locale))
	}
	for _, text := range query.Given(append(lines, v.TallyIn(w.locale))) {
		w.line(1, "%s", text)
	}
	for _, reason := range v.Reasons(w.locale) {
		w.line(1, "Not checked: %s", reason)
	}
	if !v.RowsHaveViolations {
		w.violations(1, v.Violations.All)
		w.violations(1, v.Excepted.All)
	}
	w.entries(v)
}

func (w verdictWriter) entries(v answer.Verdict) {
	open := map[answer.Result]int{}
	for e := range v.ByUrgency.All {
		isOpen := e.Result == answer.Missing || e.Result == answer.Undecided && e.OtherWord == ""
		if isOpen {
			open[e.Result]++
		}
		if e.Result == answer.Keep || isOpen && open[e.Result] > openRowsShown {
			continue
		}
		place := e.Place(w.locale)
		if e.Text != "" {
			place += " (" + e.Text + ")"
		}
		outcome := fmt.Sprintf("%s: %s.", place, e.Result.In(w.locale))
		w.line(1, "%s", strings.Join(append([]string{outcome}, e.Explain(w.locale)...), " "))
		for _, match := range e.Matches {
			w.violations(2, slices.Values(match.Held))
		}
	}
	for _, result := range []answer.Result{answer.Missing, answer.Undecided} {
		if more := open[result] - openRowsShown; more > 0 {
			w.line(1, "%d more rows are %s (--format=json lists all).", more, result)
		}
	}
}

func (w verdictWriter) violations(depth int, violations iter.Seq[answer.Violation]) {
	for v := range violations {
		text := v.Person.Who(w.locale)
		if v.Work != nil {
			text += fmt.Sprintf(" owns the public work %q in %s", cmp.Or(v.Work.Name, v.Work.ID), where(v.Workspace()))
		} else {
			text += " holds " + w.describe(v.Grant)
		}
		if v.Also != nil {
			text += ", and also " + w.describe(v.Also)
		}
		if v.Exception != nil {
			w.line(depth, "Exception: %s; %s", text, v.Exception.Terms(w.locale))
		} else {
			w.line(depth, "- %s", text)
		}
	}
}

func where(workspace access.Named) string {
	if workspace.ID == "" {
		return "the organization"
	}
	return fmt.Sprintf("workspace %q", cmp.Or(workspace.Name, workspace.ID))
}

func (w verdictWriter) describe(g *answer.Grant) string {
	text := fmt.Sprintf("%q (role %d) in %s", g.Title(), g.ID, where(g.Workspace))
	switch {
	case g.Unwatched:
		return text + ", which is not watched"
	case !g.Since.IsZero():
		return text + ", since " + w.locale.When(g.Since)
	}
	return text
}
