package lists

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/xuri/excelize/v2"

	"github.com/quickbiexporter/quickbi_exporter/internal/answer"
	"github.com/quickbiexporter/quickbi_exporter/internal/table"
)

// maxPeople is the most rows that such a file may have.
const maxPeople = 100_000

// Table is some rows under the same headings, or under none.
type Table struct {
	sheet        string
	hidden       bool
	lacksResults bool
	dates        calendar
	// headingRow is 0 if no heading is known. The columns then have the first row's cells, for ignore_columns.
	headingRow int
	columns    []column
	rows       []row
}

type column struct {
	heading string
	group   string // the merged heading above
	topic   topic
	block   int // of those that stand side by side
	// isBesideNames says that its block has a column for its person.
	isBesideNames bool
}

// row keeps its cells in one text, which takes the least memory.
type row struct {
	number int
	text   string
	// isAside says that it is a title, a total or the like. It is searched, but need not name anyone.
	isAside bool
}

func (r row) cells() []string { return strings.Split(r.text, "\x00") }

func (t *Table) add(r table.Row, isAside bool) {
	text := strings.TrimRight(strings.Join(r.Cells, "\x00"), "\x00")
	t.rows = append(t.rows, row{r.Number, strings.Clone(text), isAside})
}

func (t *Table) has(wanted func(topic) bool) bool {
	return slices.ContainsFunc(t.columns, func(c column) bool { return wanted(c.topic) })
}

func (t *Table) hasData() bool {
	return slices.ContainsFunc(t.rows, func(r row) bool { return !r.isAside })
}

// fits reports whether a row's cells are under their headings, as far as can be seen.
func (t *Table) fits(cells []string) bool {
	for i, cell := range cells {
		switch {
		case cell == "":
		case i >= len(t.columns):
			return false
		case t.columns[i].topic == numbering && !isNumber(strings.Trim(cell, ".、")):
			return false
		case t.columns[i].topic == email && !strings.ContainsAny(cell, "@＠") && isValue(cell):
			return false
		case t.columns[i].topic == leavingDate && !isData(cell) && isValue(cell):
			return false
		}
	}
	return true
}

func (f *File) readTables(sheets []table.Sheet, zone *time.Location) error {
	words := newVocabulary()
	for _, sheet := range sheets {
		finder := tableFinder{file: f, words: words, blank: Table{
			sheet: sheet.Name, hidden: sheet.Hidden, lacksResults: sheet.LacksResults, dates: calendar{zone, sheet.From1904},
		}}
		for r, err := range sheet.Rows {
			if err != nil {
				return err
			}
			if sheet.Hidden {
				finder.begin(0, nil)
				break
			}
			if f.rowCount++; f.rowCount > maxPeople+headingRows {
				return fmt.Errorf("over the limit of %d people; list fewer, or write several rules", maxPeople)
			}
			finder.take(r)
		}
	}
	if !slices.ContainsFunc(f.Tables, func(t *Table) bool { return !t.hidden }) {
		return table.ErrEmpty
	}
	for _, t := range f.Tables {
		t.trustSingleColumn()
		hasNames := map[int]bool{}
		for _, c := range t.columns {
			hasNames[c.block] = hasNames[c.block] || c.topic.namesPerson()
		}
		for i := range t.columns {
			t.columns[i].isBesideNames = hasNames[t.columns[i].block]
		}
	}
	return nil
}

// trustSingleColumn lets the only column of a table without headings be anything.
func (t *Table) trustSingleColumn() {
	if t.headingRow > 0 || !t.hasData() {
		return
	}
	only := len(t.rows[0].cells()) - 1
	for _, r := range t.rows {
		if cells := r.cells(); len(cells)-1 != only || countFilled(cells) > 1 {
			return
		}
	}
	t.columns[only].topic = anyIdentity
}

// columnsAmong tells for each column whether it, or its group, has one of some headings.
func (t *Table) columnsAmong(headings []string) (isAmong []bool) {
	for _, c := range t.columns {
		isAmong = append(isAmong, slices.ContainsFunc(headings, func(heading string) bool {
			heading = bare(visible(heading))
			return heading != "" && (heading == bare(visible(c.heading)) || heading == bare(visible(c.group)))
		}))
	}
	return isAmong
}

// Describe says how a file's tables are searched. It has quote show each heading that is not known, as that may be a name.
func (f *File) Describe(ignored []string, quote func(string) string) (tables []answer.Table) {
	const mostShown = 50
	for i, t := range f.Tables {
		isLastOfSheet := i == len(f.Tables)-1 || f.Tables[i+1].sheet != t.sheet
		if !t.hasData() && !isLastOfSheet || len(tables) == mostShown {
			continue
		}
		described := answer.Table{File: f.Name, Sheet: t.sheet, Row: t.headingRow, Hidden: t.hidden}
		isIgnored := t.columnsAmong(ignored)
		for n, c := range t.columns {
			label := func(heading string) string { return strings.TrimSpace(columnName(n) + " " + heading) }
			switch {
			case isIgnored[n], c.topic == somebodyElse, c.topic == numbering:
				described.LeftOut = append(described.LeftOut, label(strings.TrimSpace(quote(c.group)+" "+c.heading)))
			case t.headingRow == 0, c.heading == "":
			case c.topic.makesSure():
				described.Sure = append(described.Sure, label(c.heading))
			case c.topic == unknownTopic:
				described.Searched = append(described.Searched, label(quote(c.heading)))
			default:
				described.Searched = append(described.Searched, label(c.heading))
			}
		}
		tables = append(tables, described)
	}
	return tables
}

// columnName returns A for 0.
func columnName(column int) string {
	letters, err := excelize.ColumnNumberToName(column + 1)
	if err != nil { // A text file can be wider than a sheet.
		return fmt.Sprintf("column %d, row ", column+1)
	}
	return letters
}
