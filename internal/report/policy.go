package report

import (
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/locale"
	"github.com/quickbiexporter/quickbi_exporter/internal/policy"
	"github.com/quickbiexporter/quickbi_exporter/internal/review"
)

// WritePolicy writes the JSON of /policy and of the command check.
func WritePolicy(w io.Writer, r *review.Review, answer review.Answer[policy.Verdict]) error {
	out := begin(w, answer.Coverage)
	if answer.Unknown == "" {
		out.verdicts("rules", r, answer.Rows)
	} else {
		out.beginRows("rules", answer.Coverage)
	}
	return out.finish()
}

func (w *jsonWriter) verdicts(name string, r *review.Review, verdicts []policy.Verdict) {
	w.list(name)
	for i, v := range verdicts {
		if i > 0 {
			fmt.Fprint(w, ",")
		}
		rule := &jsonWriter{Writer: w.Writer, err: w.err}
		rule.verdict(r, v)
		w.err = rule.err
	}
}

func (w *jsonWriter) verdict(r *review.Review, v policy.Verdict) {
	w.value("\n{\"name\": ", v.Rule.Name)
	w.value(`, "description": `, v.Rule.Description)
	w.value(`, "result": `, v.Result)
	w.value(`, "missing": `, v.Reasons(locale.English()))
	w.list("violations")
	for _, violation := range v.Violations {
		w.item(violationInJSON(r, violation))
	}
	w.list("excepted")
	for _, violation := range v.Excepted {
		w.item(violationInJSON(r, violation))
	}
	w.list("entries")
	for _, e := range v.Entries {
		w.item(entryInJSON(e))
	}
	w.endList()
	fmt.Fprint(w, "}")
}

type jsonException struct {
	Reason string    `json:"reason,omitempty"`
	Until  time.Time `json:"until,omitzero"`
}

func violationInJSON(r *review.Review, v policy.Violation) any {
	var exception jsonException
	if v.Exception != nil {
		exception = jsonException{v.Exception.Reason, v.Exception.Until.UTC().Truncate(time.Second)}
	}
	if v.Work != nil {
		work := *v.Work
		work.Owner = nil
		return struct {
			jsonPerson
			access.Work
			jsonException
		}{personInJSON(v.Person), work, exception}
	}
	return struct {
		jsonPerson
		jsonGrant
		jsonException
	}{personInJSON(v.Person), grantInJSON(v.Grant, r.Tenure(v.Person.ID, v.Grant)), exception}
}

type jsonEntry struct {
	File      string        `json:"file"`
	Sheet     string        `json:"sheet,omitempty"`
	Row       int           `json:"row"`
	Result    policy.Result `json:"result"`
	UserIDs   []string      `json:"user_ids,omitempty"`
	MatchedBy string        `json:"matched_by,omitempty"`
	Ended     time.Time     `json:"ended,omitzero"`
	Decision  string        `json:"decision,omitempty"`
	Overruled bool          `json:"overruled,omitempty"`
}

func entryInJSON(e policy.Entry) jsonEntry {
	row := jsonEntry{File: e.Row.Origin.File, Sheet: e.Row.Origin.Sheet, Row: e.Row.Number, Result: e.Result, Decision: e.Row.OtherWord, Overruled: e.Row.Overruled}
	if e.Match != nil {
		row.MatchedBy, row.Ended = e.Match.By, e.Match.Ended
		for _, p := range e.Match.People {
			row.UserIDs = append(row.UserIDs, p.ID)
		}
	}
	return row
}

// policySheet has a row for each rule, and under it its violations and exceptions.
func (r *Report) policySheet(b *workbook) {
	rows := len(r.verdicts)
	for _, v := range r.verdicts {
		rows += len(v.Violations) + len(v.Excepted)
	}
	b.sheet("Policy", rows, column{"Rule", 34}, column{"Result", 12}, column{"Name", b.widths.person}, column{"Account", 28}, column{"User ID", 24},
		column{"Role", b.widths.role}, column{"Role ID", 14}, column{"Work", b.widths.work}, column{"Workspace", b.widths.workspace}, column{"Workspace ID", 40}, column{"Note", 80})
	for _, v := range r.verdicts {
		notes := review.Given(append([]string{v.Rule.Description, v.Tally(b.Locale)}, v.Reasons(b.Locale)...))
		if len(r.question.Teams) > 0 {
			notes = append(notes, b.T(policy.TeamNote))
		}
		b.row(v.Rule.Name, v.Result.In(b.Locale), "", "", "", "", "", "", "", "", strings.Join(notes, " "))
		for _, violation := range slices.Concat(v.Violations, v.Excepted) {
			result, note := b.T("violation"), ""
			if violation.Exception != nil {
				result, note = b.T("exception"), violation.Exception.Terms(b.Locale)
			}
			what := []any{"", "", ""}
			if violation.Work != nil {
				what[2] = violation.Work.Name
			} else {
				what[0], what[1] = violation.Grant.Name, violation.Grant.ID
			}
			p, where := violation.Person, violation.Workspace()
			b.row(slices.Concat([]any{v.Rule.Name, result, p.Name, p.Account, p.ID}, what, []any{where.Name, where.ID, note})...)
		}
	}
}
