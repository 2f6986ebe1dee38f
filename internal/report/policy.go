package report

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/answer"
	"github.com/quickbiexporter/quickbi_exporter/internal/locale"
)

type jsonVerdict struct {
	Name        string            `json:"name"`
	Description string            `json:"description"`
	Result      string            `json:"result"`
	Complete    bool              `json:"complete"`
	Missing     []string          `json:"missing"`
	Searched    []answer.Table    `json:"searched,omitempty"`
	Progress    []answer.Progress `json:"progress,omitempty"`
	Violations  stream            `json:"violations"`
	Excepted    stream            `json:"excepted"`
	Entries     stream            `json:"entries"`
}

func verdictInJSON(v answer.Verdict) jsonVerdict {
	return jsonVerdict{
		Name: v.Name, Description: v.Description, Result: v.Result.String(), Complete: v.Complete(), Missing: v.Reasons(locale.English()),
		Searched: v.Searched, Progress: v.Progress,
		Violations: streamOf(v.Violations.All, violationInJSON), Excepted: streamOf(v.Excepted.All, violationInJSON), Entries: streamOf(v.Entries.All, entryInJSON),
	}
}

type jsonJudgement struct {
	ID     string     `json:"violation_id,omitempty"`
	Also   *jsonGrant `json:"also_holds,omitempty"`
	Reason string     `json:"reason,omitempty"`
	Until  time.Time  `json:"until,omitzero"`
}

func violationInJSON(v answer.Violation) any {
	judgement := jsonJudgement{ID: v.ID}
	if v.Also != nil {
		judgement.Also = new(grantInJSON(*v.Also))
	}
	if v.Exception != nil {
		judgement.Reason = v.Exception.Reason
		judgement.Until = v.Exception.Until.UTC().Truncate(time.Second)
	}
	if v.Work != nil {
		return struct {
			jsonPerson
			access.Work
			jsonJudgement
		}{jsonPerson(v.Person), *v.Work, judgement}
	}
	return struct {
		jsonHolding
		jsonJudgement
	}{holdingInJSON(v.Holding), judgement}
}

type jsonEntry struct {
	File      string      `json:"file"`
	Sheet     string      `json:"sheet,omitempty"`
	Row       int         `json:"row"`
	Result    string      `json:"result"`
	UserIDs   []string    `json:"user_ids,omitempty"`
	MatchedBy string      `json:"matched_by,omitempty"`
	Ended     time.Time   `json:"ended,omitzero"`
	Decision  string      `json:"decision,omitempty"`
	Overruled bool        `json:"overruled,omitempty"`
	Matches   []jsonMatch `json:"matches,omitempty"`
	Notes     []string    `json:"notes,omitempty"`
}

type jsonMatch struct {
	jsonPerson
	Cell  string `json:"cell,omitempty"`
	By    string `json:"matched_by,omitempty"`
	Holds []any  `json:"holds"`
}

func entryInJSON(e answer.Entry) jsonEntry {
	row := jsonEntry{
		File: e.File, Sheet: e.Sheet, Row: e.Row, Result: e.Result.String(), Ended: e.Ended, Decision: e.OtherWord, Overruled: e.Overruled,
		Notes: locale.English().SayAll(e.Says),
	}
	for _, m := range e.Matches {
		match := jsonMatch{jsonPerson(m.Person), m.Cell, m.By, []any{}}
		for _, held := range m.Held {
			match.Holds = append(match.Holds, violationInJSON(held))
		}
		row.Matches = append(row.Matches, match)
		row.MatchedBy = cmp.Or(row.MatchedBy, m.By)
		// Beside a sure match, those who only may be meant are in Matches alone.
		if m.Person.ID != "" && (m.By != "" || row.MatchedBy == "") {
			row.UserIDs = append(row.UserIDs, m.Person.ID)
		}
	}
	slices.Sort(row.UserIDs)
	return row
}

// policyRow is a rule, or one of its violations and exceptions.
type policyRow struct {
	rule, result, note string
	person             answer.Person
	role, roleID, work string
	workspace          access.Named
}

func (r *Report) policySheet(b *workbook) {
	count := len(r.Policy)
	for _, v := range r.Policy {
		count += v.Violations.Len + v.Excepted.Len
	}
	writeSheet(b, "Policy", count, r.policyRows, []column[policyRow]{
		{"Rule", 34, func(p policyRow) any { return p.rule }},
		{"Result", 12, func(p policyRow) any { return p.result }},
		{"Name", b.widths.person, func(p policyRow) any { return p.person.Name }},
		{"Account", 28, func(p policyRow) any { return p.person.Account }},
		{"User ID", 24, func(p policyRow) any { return p.person.ID }},
		{"Role", b.widths.role, func(p policyRow) any { return p.role }},
		{"Role ID", 14, func(p policyRow) any { return p.roleID }},
		{"Work", b.widths.work, func(p policyRow) any { return p.work }},
		{"Workspace", b.widths.workspace, func(p policyRow) any { return p.workspace.Name }},
		{"Workspace ID", 40, func(p policyRow) any { return p.workspace.ID }},
		{"Note", 80, func(p policyRow) any { return p.note }},
	})
}

func (r *Report) policyRows(yield func(policyRow) bool) {
	l := r.Locale
	for _, v := range r.Policy {
		notes := append([]string{v.Description, v.TallyIn(l)}, v.Reasons(l)...)
		if len(r.Teams) > 0 {
			notes = append(notes, l.T(answer.TeamNote))
		}
		notes = slices.DeleteFunc(notes, func(note string) bool { return note == "" })
		if !yield(policyRow{rule: v.Name, result: v.Result.In(l), note: strings.Join(notes, " ")}) {
			return
		}
		for _, list := range []answer.List[answer.Violation]{v.Violations, v.Excepted} {
			for violation := range list.All {
				if !yield(violationRow(l, v.Name, violation)) {
					return
				}
			}
		}
	}
}

func violationRow(l locale.Locale, rule string, v answer.Violation) policyRow {
	row := policyRow{rule: rule, result: l.T("violation"), person: v.Person, workspace: v.Workspace()}
	if v.Work != nil {
		row.work = v.Work.Name
	} else {
		row.role, row.roleID = v.Grant.Name, strconv.FormatInt(v.Grant.ID, 10)
	}
	if v.Also != nil {
		row.note = l.T("%s: %s", l.T("also holds"), l.List([]string{v.Also.Title(), cmp.Or(v.Also.Workspace.Name, l.T("Organization"))}))
	}
	if v.Exception != nil {
		row.result, row.note = l.T("exception"), strings.TrimSpace(v.Exception.Terms(l)+" "+row.note)
	}
	return row
}
