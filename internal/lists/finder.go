package lists

import (
	"cmp"
	"slices"
	"strings"

	"github.com/quickbiexporter/quickbi_exporter/internal/table"
)

// This file finds the tables in a sheet. Each row of headings begins one.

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
	at := f.position()
	f.hasSeenColumns = f.hasSeenColumns || countFilled(r.Cells) > 1
	switch topics := f.words.headingsIn(r.Cells, at); {
	case isHeaded && slices.Equal(r.Cells, f.headings): // Each page repeats them.
	case topics != nil:
		f.takeHeadings(r, topics)
	case isHeaded && at == withinTable && t.endsAt(r.Cells):
		f.begin(0, r.Cells)
		f.current.add(r, false)
	case f.isSignature(r.Cells):
		label, _, _ := strings.Cut(visible(cmp.Or(r.Cells...)), ":")
		t.add(table.Row{Number: r.Number, Cells: []string{f.words.besidesTopic(label, somebodyElse)}}, true)
	default:
		t.add(r, f.words.total.MatchString(bare(visible(cmp.Or(r.Cells...)))))
	}
}

func (f *tableFinder) position() position {
	switch t := f.current; {
	case t.headingRow > 0 && t.hasData(), len(t.rows) >= headingRows:
		return withinTable
	case t.headingRow > 0, f.hasSeenColumns:
		return nearTheTop
	}
	return underTitles
}

// endsAt reports whether a row is probably one of other headings, which are not known.
func (t *Table) endsAt(cells []string) bool {
	return countFilled(cells) > 1 && !slices.ContainsFunc(cells, isData) && !t.fits(cells)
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
			c.heading, c.topic = above, f.words.topicOf(above)
			group = ""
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
	var block, nameParts int
	seen, hasPerson := map[string]bool{}, false // of the block
	for i := range t.columns {
		c := &t.columns[i]
		followsGap := i > 0 && t.columns[i-1].heading == "" && c.heading != ""
		isRepeated := seen[c.heading] && (c.topic.namesPerson() || c.topic == numbering)
		mayBegin := hasPerson && (followsGap || isRepeated)
		if mayBegin && slices.ContainsFunc(t.columns[i:], func(later column) bool { return later.topic.namesPerson() }) {
			block++
			seen, hasPerson = map[string]bool{}, false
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
