package lists

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/xuri/excelize/v2"

	"github.com/quickbiexporter/quickbi_exporter/internal/answer"
	"github.com/quickbiexporter/quickbi_exporter/internal/table"
)

// This file finds the tables in a list of people or of tickets. Each row of headings begins one.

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
	}
	return nil
}

// tableFinder goes through the rows of one sheet.
type tableFinder struct {
	file     *File
	words    *vocabulary
	blank    Table
	current  *Table
	headings []string
	previous table.Row
	// hasSeenColumns says that some row has had several cells.
	hasSeenColumns bool
}

func (f *tableFinder) begin(headingRow int, cells []string) {
	f.current = new(f.blank)
	f.current.headingRow = headingRow
	for _, cell := range cells {
		f.current.columns = append(f.current.columns, column{heading: strings.Clone(cell)})
	}
	f.file.Tables = append(f.file.Tables, f.current)
}

func (f *tableFinder) take(r table.Row) {
	defer func() { f.previous = r }()
	if f.current == nil {
		f.begin(0, r.Cells)
	}
	t := f.current
	isHeaded := t.headingRow > 0
	isWithinTable := isHeaded && t.hasData() || !isHeaded && len(t.rows) >= headingRows
	at := underTitles
	if isWithinTable {
		at = withinTable
	} else if isHeaded || f.hasSeenColumns {
		at = nearTheTop
	}
	f.hasSeenColumns = f.hasSeenColumns || countFilled(r.Cells) > 1
	switch topics := f.words.headingsIn(r.Cells, at); {
	case isHeaded && slices.Equal(r.Cells, f.headings): // Each page repeats them.
	case topics != nil:
		f.takeHeadings(r, topics)
	case isHeaded && isWithinTable && !t.fits(r.Cells) && countFilled(r.Cells) > 1 && !slices.ContainsFunc(r.Cells, isData):
		f.begin(0, r.Cells) // Those are probably headings that are not known.
		f.current.add(r, false)
	case f.isSignature(r.Cells):
		label, _, _ := strings.Cut(visible(cmp.Or(r.Cells...)), ":")
		t.add(table.Row{Number: r.Number, Cells: []string{f.words.besidesTopic(label, somebodyElse)}}, true)
	default:
		t.add(r, f.words.total.MatchString(bare(visible(cmp.Or(r.Cells...)))))
	}
}

// isSignature reports whether a row is such as "Approver: Li Wei".
func (f *tableFinder) isSignature(cells []string) bool {
	if countFilled(cells) > 1 || !strings.ContainsAny(cmp.Or(cells...), ":：") {
		return false
	}
	label, signer, _ := strings.Cut(visible(cmp.Or(cells...)), ":")
	return len(wordsOf(signer)) < longestName && f.words.topicOf(label) == somebodyElse
}

func countFilled(cells []string) (count int) {
	for _, cell := range cells {
		if cell != "" {
			count++
		}
	}
	return count
}

func (f *tableFinder) takeHeadings(r table.Row, topics []topic) {
	before := f.current
	if before.headingRow == 0 { // Those rows are a title, or else say nothing if they find nobody.
		for i := range before.rows {
			before.rows[i].isAside = true
		}
	}
	f.begin(r.Number, r.Cells)
	t, unknown := f.current, table.Row{Number: r.Number, Cells: slices.Clone(r.Cells)}
	for i, topic := range topics {
		t.columns[i].topic = topic
		unknown.Cells[i] = f.words.besidesTopic(r.Cells[i], topic)
	}
	if f.previous.Number == r.Number-1 && f.isUpperRow(before) {
		f.takeUpperRow(f.previous.Cells)
		if len(before.rows) > 0 {
			before.rows[len(before.rows)-1].isAside = true
		}
	}
	t.add(unknown, true) // It may be no row of headings after all.
	t.findBlocks()
	f.headings = r.Cells
}

// isUpperRow reports whether the previous row is the first of two rows of headings.
func (f *tableFinder) isUpperRow(before *Table) bool {
	isKnown := func(cell string) bool { return f.words.topicOf(cell) != unknownTopic }
	isOfSomebodyElse := func(cell string) bool { return f.words.topicOf(cell) == somebodyElse }
	if before.hasData() {
		return !slices.ContainsFunc(f.previous.Cells, isData) && slices.ContainsFunc(f.previous.Cells, isOfSomebodyElse) && slices.Contains(f.previous.Cells, "")
	}
	return slices.ContainsFunc(f.previous.Cells, isKnown)
}

// takeUpperRow reads merged headings. One reaches down into an empty cell, or else to the right until a topic comes again.
func (f *tableFinder) takeUpperRow(upper []string) {
	t := f.current
	t.columns = append(t.columns, make([]column, max(len(upper)-len(t.columns), 0))...)
	original := slices.Clone(t.columns)
	group, seen := "", map[topic]bool{}
	for i := range t.columns {
		c, above := &t.columns[i], strings.Clone(table.Row{Cells: upper}.Cell(i))
		switch {
		case c.heading == "":
			c.heading, c.topic, group = above, f.words.topicOf(above), ""
		case above != "":
			group, seen = above, map[topic]bool{}
		case seen[c.topic] && c.topic.makesSure(), c.topic == leavingDate, strings.Contains(c.heading, "离职"):
			group = ""
		}
		c.group, seen[c.topic] = group, true
		if group != "" && f.words.topicOf(group) == somebodyElse {
			c.topic = somebodyElse
		}
	}
	if !t.has(topic.namesPerson) { // That was a title.
		t.columns = original
	}
}

// findBlocks tells apart the people who stand side by side: after a column with no heading, or where a heading comes again.
func (t *Table) findBlocks() {
	block, seen, hasPerson, nameParts := 0, map[string]bool{}, false, 0
	for i := range t.columns {
		c := &t.columns[i]
		followsGap := i > 0 && t.columns[i-1].heading == "" && c.heading != ""
		isRepeated := seen[c.heading] && (c.topic.namesPerson() || c.topic == numbering)
		if hasPerson && (followsGap || isRepeated) && slices.ContainsFunc(t.columns[i:], func(later column) bool { return later.topic.namesPerson() }) {
			block, seen, hasPerson = block+1, map[string]bool{}, false
		}
		c.block, seen[c.heading] = block, c.topic != somebodyElse
		hasPerson = hasPerson || c.topic.namesPerson()
		if c.topic == namePart {
			nameParts++
		}
	}
	for i := range t.columns {
		if c := &t.columns[i]; c.topic == name && nameParts == 1 { // As in Name, Surname.
			c.topic = namePart
		}
	}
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
