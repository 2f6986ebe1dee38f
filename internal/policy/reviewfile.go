package policy

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unique"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/locale"
	"github.com/quickbiexporter/quickbi_exporter/internal/table"
	"github.com/quickbiexporter/quickbi_exporter/internal/usertext"
)

// decision is what a reviewer wrote. Of two on one grant, the greater counts.
type decision int8

const (
	blank decision = iota
	keep
	otherWord
	revoke
)

// Decisions lists the words that a review takes, in English.
func Decisions() []string { return []string{"keep", "revoke"} }

// reviews reads the workbooks of one rule.
type reviews struct {
	loader *Loader
	rule   *Rule
	// english has the English of the headings and words that are read, by their bare forms in both languages.
	english map[string]string
	// grants has the grant of each of the rule's rows, and strongest the index of the row whose decision on it counts.
	grants    []access.Digest
	strongest map[access.Digest]int
}

func newReviews(l *Loader, rule *Rule) *reviews {
	r := &reviews{loader: l, rule: rule, english: map[string]string{}, strongest: map[access.Digest]int{}}
	chinese := locale.Chinese()
	for _, phrase := range append(Decisions(), "Decision", "User ID", "Role ID", "Workspace ID", "Work ID", "Name", "Role", "Workspace", "Work", "Holders", "Public works", "Organization") {
		r.english[bare(phrase)] = phrase
		r.english[bare(chinese.T(phrase))] = phrase
	}
	return r
}

// reviewLayout has the places of a sheet's columns, by their English headings.
type reviewLayout map[string][]int

func (columns reviewLayout) cell(row table.Row, heading string) string {
	if places := columns[heading]; places != nil {
		return row.Cell(places[0])
	}
	return ""
}

func (columns reviewLayout) has(headings ...string) bool {
	return !slices.ContainsFunc(headings, func(heading string) bool { return columns[heading] == nil })
}

func (r *reviews) findHeadings(rows []table.Row) (table.Row, reviewLayout) {
	for _, row := range rows {
		columns := reviewLayout{}
		for place, cell := range row.Cells {
			heading := r.english[bare(cell)]
			columns[heading] = append(columns[heading], place)
		}
		hasAnID := columns.has("User ID") || columns.has("Role ID") || columns.has("Work ID")
		if hasAnID && columns.has("Decision") {
			return row, columns
		}
	}
	return table.Row{}, nil
}

const neededColumns = "the columns Decision, User ID, Role ID and Workspace ID (审查结论, 用户 ID, 角色 ID, 工作空间 ID), or for works Decision and Work ID"

func (r *reviews) read(file string, sheets []table.Sheet) error {
	anyRead := false
	for _, sheet := range sheets {
		first, err := firstRows(sheet)
		if err != nil {
			return err
		}
		headingRow, columns := r.findHeadings(first)
		name := r.english[bare(sheet.Name)]
		switch {
		case columns.has("Work ID"), columns.has("User ID", "Role ID", "Workspace ID"):
			anyRead = true
			err = r.addRows(&Origin{file, sheet.Name}, sheet, headingRow, columns)
		case columns != nil, first != nil && (name == "Holders" || name == "Public works"):
			err = fmt.Errorf("the sheet %q needs %s; put them back", sheet.Name, neededColumns)
		default:
			err = r.noteOrganization(file, sheet, first)
		}
		if err != nil {
			return err
		}
	}
	if !anyRead {
		return fmt.Errorf(`no sheet has %s; start from the workbook of "quickbi_exporter report"`, neededColumns)
	}
	return nil
}

// noteOrganization reads the summary, which is the sheet with two columns.
func (r *reviews) noteOrganization(file string, sheet table.Sheet, first []table.Row) error {
	if first == nil || len(first[0].Cells) != 2 {
		return nil
	}
	for row, err := range sheet.Rows {
		if err != nil {
			return err
		}
		// Without discovery, a sentence stands in the place of the ID.
		if id := row.Cell(1); r.english[bare(row.Cell(0))] == "Organization" && isID(id) {
			if r.rule.organizations == nil {
				r.rule.organizations = map[string]string{}
			}
			r.rule.organizations[file] = id
		}
	}
	return nil
}

func isID(text string) bool {
	return text != "" && !strings.ContainsFunc(text, func(c rune) bool { return c <= ' ' || c > '~' })
}

func (r *reviews) addRows(origin *Origin, sheet table.Sheet, headingRow table.Row, columns reviewLayout) error {
	for cells, err := range rowsBelow(sheet, headingRow) {
		if err != nil {
			return err
		}
		row := Row{Origin: origin, Number: cells.Number}
		row.workspace = unique.Make(access.KeyOf(columns.cell(cells, "Workspace ID"))).Value() // Many rows share one text.
		for _, place := range columns["Decision"] {                                            // A second reviewer may have copied the column.
			r.decide(&row, cells.Cell(place))
		}
		grant, err := columns.grantIn(cells)
		switch {
		case err != nil && row.decision == revoke:
			return errAt(origin, cells, err)
		case grant == grantKey{} && row.decision == blank: // A reviewer's remark.
			continue
		case row.decision == revoke:
			row.OtherWord = ""
			row.subject = &subject{text: columns.describe(cells), grant: grant}
		}
		if err := r.loader.addRow(r.rule, row); err != nil {
			return err
		}
		r.weigh(row, grant)
	}
	return nil
}

func (r *reviews) decide(row *Row, word string) {
	switch known := r.english[bare(word)]; {
	case word == "":
	case len(bare(word)) < len(usertext.Fold(word)), known != "keep" && known != "revoke": // "keep?" is no decision.
		row.decision = max(row.decision, otherWord)
		row.OtherWord = word
	case known == "keep":
		row.decision = max(row.decision, keep)
	default:
		row.decision = revoke
	}
}

func (columns reviewLayout) grantIn(row table.Row) (grant grantKey, err error) {
	if columns.has("Work ID") {
		grant.work = columns.cell(row, "Work ID")
	} else {
		grant.user = columns.cell(row, "User ID")
		grant.workspace = access.KeyOf(columns.cell(row, "Workspace ID"))
		grant.role, err = strconv.ParseInt(columns.cell(row, "Role ID"), 10, 64)
	}
	switch {
	case isRounded(grant.user):
		return grant, errRounded
	case err != nil || grant.user+grant.work == "":
		return grant, errors.New("it is to be revoked, but its IDs are missing or changed; copy them from the workbook as it was downloaded")
	}
	return grant, nil
}

func (columns reviewLayout) describe(row table.Row) string {
	var texts []string
	for _, heading := range []string{"Name", "Work", "Role", "Workspace"} {
		if text := columns.cell(row, heading); text != "" {
			texts = append(texts, text)
		}
	}
	return strings.Join(texts, ", ")
}

// weigh notes a row's decision on its grant, which other rows may be about too.
func (r *reviews) weigh(row Row, grant grantKey) {
	digest := access.DigestOf(grant.user, strconv.FormatInt(grant.role, 10), string(grant.workspace), grant.work)
	if other, found := r.strongest[digest]; !found || row.decision > r.rule.rows[other].decision {
		r.strongest[digest] = len(r.grants)
	}
	r.grants = append(r.grants, digest)
}

// settle gives each row the decision that counts for its grant.
func (r *reviews) settle() {
	for i, grant := range r.grants {
		row, strongest := &r.rule.rows[i], r.rule.rows[r.strongest[grant]]
		row.Overruled = row.decision == keep && strongest.decision == revoke
		row.decision, row.subject = strongest.decision, strongest.subject
		row.OtherWord = strongest.OtherWord
	}
}
