package lists

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"golang.org/x/text/unicode/norm"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/answer"
	"github.com/quickbiexporter/quickbi_exporter/internal/locale"
	"github.com/quickbiexporter/quickbi_exporter/internal/query"
	"github.com/quickbiexporter/quickbi_exporter/internal/table"
)

// headingRows is how far down the headings of a sheet are first looked for.
const headingRows = 20

// Review is a workbook of the access review that reviewers have filled in.
type Review struct {
	// These are from its summary, and zero without one.
	Written      time.Time
	Organization string
	Teams        []string
	// Rows is how many it had to decide. Earlier releases do not say, and one that lacked data proves nothing by it.
	Rows int
	// Distinct is how many grants and works it has now.
	Distinct int

	HasOrganization, HasWorks bool
	Decisions                 []Decision
}

// Choice is what a reviewer wrote. Of two on one grant, the greater counts.
type Choice int8

// The choices.
const (
	Blank Choice = iota
	Keep
	OtherWord
	Revoke
)

// Decision is a row of a review.
type Decision struct {
	Key    query.GrantKey
	Sheet  *string
	Number int32
	Choice Choice
	// Text is the other word, or how a row that revokes names its grant.
	Text string
}

// MayBeRounded reports whether a spreadsheet may have changed the ID of its user or work.
func (d Decision) MayBeRounded() bool { return mayBeRounded(d.Key.User + d.Key.Work) }

// reviewReader reads one workbook.
type reviewReader struct {
	Review
	// english has the words that are read, by their bare forms in both languages.
	english   map[string]string
	texts     map[string]string // Many rows share each.
	keys      map[access.Digest]bool
	lacksData bool
}

const reviewColumns = "the columns Decision, User ID, Role ID and Workspace ID (审查结论, 用户 ID, 角色 ID, 工作空间 ID), or for works Decision and Work ID"

var errNoReview = errors.New("no sheet has " + reviewColumns + `; start from the workbook of "quickbi_exporter report"`)

func readReview(sheets []table.Sheet) (*Review, error) {
	r := &reviewReader{english: map[string]string{}, texts: map[string]string{}, keys: map[access.Digest]bool{}}
	chinese := locale.Chinese()
	for _, phrase := range []string{
		answer.HoldersSheet, answer.WorksSheet, answer.OrganizationRolesSheet, answer.KeepWord, answer.RevokeWord,
		answer.DecisionHeading, answer.UserIDHeading, answer.RoleIDHeading, answer.WorkspaceIDHeading, answer.WorkIDHeading,
		answer.NameHeading, answer.RoleHeading, answer.WorkspaceHeading, answer.WorkHeading,
		answer.TimeLabel, answer.OrganizationLabel, answer.TeamLabel, answer.MissingLabel, answer.RowsLabel,
	} {
		r.english[bare(visible(phrase))] = phrase
		r.english[bare(visible(chinese.T(phrase)))] = phrase
	}
	anyRead := false
	for _, sheet := range sheets {
		isRead, err := r.readSheet(sheet)
		if err != nil {
			return nil, err
		}
		anyRead = anyRead || isRead
	}
	if !anyRead {
		return nil, errNoReview
	}
	if r.lacksData {
		r.Rows = 0
	}
	r.Distinct = len(r.keys)
	return new(r.Review), nil
}

func (r *reviewReader) inEnglish(text string) string { return r.english[bare(visible(text))] }

// reviewLayout has the positions of a sheet's columns, by their English headings.
type reviewLayout map[string][]int

func (columns reviewLayout) cell(row table.Row, heading string) string {
	if positions := columns[heading]; positions != nil {
		return row.Cell(positions[0])
	}
	return ""
}

func (columns reviewLayout) has(headings ...string) bool {
	return !slices.ContainsFunc(headings, func(heading string) bool { return columns[heading] == nil })
}

// layoutOf returns nil for a row that is not the headings of decisions.
func (r *reviewReader) layoutOf(row table.Row) (reviewLayout, error) {
	columns := reviewLayout{}
	for position, cell := range row.Cells {
		heading := r.inEnglish(cell)
		columns[heading] = append(columns[heading], position)
	}
	ids := []string{answer.UserIDHeading, answer.RoleIDHeading, answer.WorkspaceIDHeading, answer.WorkIDHeading}
	if !columns.has(answer.DecisionHeading) || !slices.ContainsFunc(ids, func(id string) bool { return columns.has(id) }) {
		return nil, nil
	}
	for _, id := range ids {
		if positions := columns[id]; len(positions) > 1 {
			return nil, fmt.Errorf("the columns %s and %s are both headed %q; rename the one that was added", columnName(positions[0]), columnName(positions[1]), row.Cells[positions[0]])
		}
	}
	switch {
	case columns.has(answer.WorkIDHeading, answer.RoleIDHeading):
		return nil, fmt.Errorf("it has both %q and %q, which no sheet of ours has; rename the one that was added", columns.cell(row, answer.RoleIDHeading), columns.cell(row, answer.WorkIDHeading))
	case !columns.has(answer.WorkIDHeading) && !columns.has(ids[:3]...):
		return nil, errors.New("it needs " + reviewColumns + "; put them back")
	}
	return columns, nil
}

func (r *reviewReader) readSheet(sheet table.Sheet) (hasDecisions bool, err error) {
	var columns reviewLayout
	var first, headings []string
	sheetName, count := new(sheet.Name), 0
	for row, err := range sheet.Rows {
		if count++; count == 1 {
			first = row.Cells
		}
		switch {
		case err != nil:
			return false, err
		case columns == nil:
			columns, err = r.layoutOf(row)
			headings = row.Cells
		case !slices.Equal(row.Cells, headings):
			err = r.addRow(sheetName, row, columns)
		}
		if err != nil {
			return false, errAt(sheet.Name, row.Number, err)
		}
		if isSummary := len(first) == 2; columns == nil && isSummary {
			r.readSummary(row, sheet.From1904)
		} else if columns == nil && count == headingRows {
			break
		}
	}
	name := r.inEnglish(sheet.Name)
	if columns == nil && count > 0 && (name == answer.HoldersSheet || name == answer.WorksSheet) {
		return false, fmt.Errorf("the sheet %q needs %s; put them back", sheet.Name, reviewColumns)
	}
	r.HasOrganization = r.HasOrganization || name == answer.OrganizationRolesSheet
	r.HasWorks = r.HasWorks || columns.has(answer.WorkIDHeading)
	return columns != nil, nil
}

func (r *reviewReader) readSummary(row table.Row, from1904 bool) {
	label, zoneName, _ := strings.Cut(norm.NFKC.String(row.Cell(0)), "(")
	value := strings.Clone(row.Cell(1))
	switch r.inEnglish(label) {
	case answer.TimeLabel:
		if zone, err := time.LoadLocation(strings.TrimSuffix(zoneName, ")")); err == nil && zoneName != "" {
			r.Written, _, _ = calendar{zone, from1904}.read(value)
		}
	case answer.OrganizationLabel:
		if isID(value) { // Without discovery, a sentence stands in its place.
			r.Organization = value
		}
	case answer.TeamLabel:
		r.Teams = append(r.Teams, value)
	case answer.RowsLabel:
		r.Rows, _ = strconv.Atoi(value) // Anything else proves nothing.
	case answer.MissingLabel:
		r.lacksData = true
	}
}

func (r *reviewReader) addRow(sheet *string, row table.Row, columns reviewLayout) error {
	d := Decision{Sheet: sheet, Number: int32(row.Number)}
	for _, position := range columns[answer.DecisionHeading] { // A second reviewer may have copied the column.
		r.decide(&d, row.Cell(position))
	}
	var err error
	d.Key, err = r.keyIn(row, columns)
	switch {
	case err != nil && d.Choice == Revoke:
		return err
	case d.Key == query.GrantKey{} && d.Choice == Blank: // A reviewer's remark.
		return nil
	case d.Choice == Revoke:
		var texts []string
		for _, heading := range []string{answer.NameHeading, answer.WorkHeading, answer.RoleHeading, answer.WorkspaceHeading} {
			texts = append(texts, columns.cell(row, heading))
		}
		d.Text = strings.Clone(strings.Join(query.Given(texts), ", "))
	}
	r.HasOrganization = r.HasOrganization || d.Key.Role != 0 && d.Key.Workspace == ""
	if err == nil {
		r.keys[access.DigestOf(d.Key.User, strconv.FormatInt(d.Key.Role, 10), string(d.Key.Workspace), d.Key.Work)] = true
	}
	r.Decisions = append(r.Decisions, d)
	return nil
}

func (r *reviewReader) decide(d *Decision, word string) {
	switch known := r.inEnglish(word); {
	case word == "", d.Choice == Revoke:
	case bare(visible(word)) != visible(word), known != answer.KeepWord && known != answer.RevokeWord: // "keep?" is no decision.
		d.Choice, d.Text = OtherWord, strings.Clone(word)
	case known == answer.KeepWord:
		d.Choice = max(d.Choice, Keep)
	default:
		d.Choice = Revoke
	}
}

func (r *reviewReader) keyIn(row table.Row, columns reviewLayout) (key query.GrantKey, err error) {
	shared := func(heading string) string {
		text := columns.cell(row, heading)
		if _, found := r.texts[text]; !found {
			text = strings.Clone(text)
			r.texts[text] = text
		}
		return r.texts[text]
	}
	if columns.has(answer.WorkIDHeading) {
		key.Work = shared(answer.WorkIDHeading)
	} else {
		key.User = shared(answer.UserIDHeading)
		key.Workspace = access.KeyOf(shared(answer.WorkspaceIDHeading))
		key.Role, err = strconv.ParseInt(columns.cell(row, answer.RoleIDHeading), 10, 64)
	}
	switch id := key.User + key.Work; {
	case hasExponent(id):
		return key, errors.New("a spreadsheet has made an ID a rounded number; format the column as text, and copy the ID from the workbook as it was downloaded")
	case err != nil || !isID(id) || isError(id) && !isNumber(id):
		return key, errors.New("it is to be revoked, but its IDs are missing or changed; copy them from the workbook as it was downloaded")
	}
	return key, nil
}

func errAt(sheet string, row int, problem error) error {
	if sheet == "" {
		return fmt.Errorf("row %d: %w", row, problem)
	}
	return fmt.Errorf("sheet %q, row %d: %w", sheet, row, problem)
}
