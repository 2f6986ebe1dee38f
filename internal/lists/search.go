package lists

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/table"
)

// This file searches the rows of a file. Every cell is searched, and headings only make a match sure.

// Findings is whom the rows of a file name.
type Findings struct {
	Mentions []Mention
	// IsList says that something shows the file to be a list of people: a heading, or a cell that is someone's.
	IsList bool
	// AllByID says that each row has found someone by their user ID.
	AllByID bool
}

// Mention is a row, or one of the blocks that stand side by side in it.
type Mention struct {
	// HasValue says that it has a value that could name someone.
	HasValue bool
	// IsAside says that it is a title, a note or a total, which need not name anyone.
	IsAside bool
	// Leaves is the end of its leaving date, or zero.
	Leaves time.Time

	table      *Table
	row        *row
	first, end int32 // its columns
	sure       []sureMatch
	loose      []looseMatch
}

type sureMatch struct {
	person, column int32
	by             topic
}

type looseMatch struct {
	among  candidates
	column int32
}

// Sheet is "" in a text file.
func (m *Mention) Sheet() string { return m.table.sheet }

// Row is the row's number.
func (m *Mention) Row() int { return m.row.number }

// FindsAnyone reports whether it may mean anyone who is known.
func (m *Mention) FindsAnyone() bool { return len(m.sure)+len(m.loose) > 0 }

func (m *Mention) cellName(column int32) string {
	return columnName(int(column)) + strconv.Itoa(m.row.number)
}

// cellsAbout returns the distinct values of some of its columns.
func (m *Mention) cellsAbout(wanted func(topic) bool) (values []string) {
	cells := m.row.cells()
	for i := int(m.first); i < min(int(m.end), len(cells)); i++ {
		t := unknownTopic
		if i < len(m.table.columns) {
			t = m.table.columns[i].topic
		}
		if wanted(t) && cells[i] != "" && !slices.Contains(values, cells[i]) {
			values = append(values, cells[i])
		}
	}
	return values
}

// Text is how it names its person.
func (m *Mention) Text() string {
	const longest = 120
	values := m.cellsAbout(topic.namesPerson)
	if values == nil {
		values = m.cellsAbout(func(t topic) bool { return t == unknownTopic })
	}
	return fmt.Sprintf("%.*s", longest, strings.Join(values, ", "))
}

type searchKey struct {
	file    *File
	ignored string
}

// Search leaves out the columns with some headings. What it returns is shared, and must not be changed.
func (d *Directory) Search(file *File, ignored []string) *Findings {
	d.mu.Lock()
	defer d.mu.Unlock()
	asked := searchKey{file, strings.Join(ignored, "\n")}
	if d.searched[asked] == nil {
		found := &Findings{Mentions: make([]Mention, 0, file.rowCount)}
		for _, t := range file.Tables {
			d.searchTable(t, t.columnsAmong(ignored), found)
		}
		found.AllByID = !slices.ContainsFunc(found.Mentions, func(m Mention) bool { return !m.IsAside && (m.sure == nil || m.sure[0].by != userID) })
		d.searched[asked] = found
	}
	return d.searched[asked]
}

func (d *Directory) searchTable(t *Table, isIgnored []bool, found *Findings) {
	found.IsList = found.IsList || t.headingRow > 0 && t.has(topic.namesPerson)
	for n := range t.rows {
		r := &t.rows[n]
		texts := r.cells()
		fits := t.headingRow == 0 || t.fits(texts)
		for first := 0; first < len(texts); {
			end := first + 1
			for end < len(texts) && (end >= len(t.columns) || t.columns[end].block == t.columns[first].block) {
				end++
			}
			s := rowSearch{directory: d, Mention: Mention{table: t, row: r, first: int32(first), end: int32(end), IsAside: r.isAside}, fits: fits}
			s.takeCells(texts, isIgnored)
			s.search()
			if countFilled(texts[first:end]) > 0 || t.lacksResults {
				found.Mentions = append(found.Mentions, s.Mention)
			}
			found.IsList = found.IsList || s.findsWholeCell
			first = end
		}
	}
}

// IDs yields the cells of a file that may be Quick BI's user IDs.
func (f *File) IDs(yield func(string) bool) {
	for _, t := range f.Tables {
		for i, c := range t.columns {
			if c.topic != userID && c.topic != anyIdentity {
				continue
			}
			for _, r := range t.rows {
				if id := (table.Row{Cells: r.cells()}).Cell(i); isID(id) && !yield(id) {
					return
				}
			}
		}
	}
}

func isID(text string) bool {
	return text != "" && !strings.ContainsFunc(text, func(c rune) bool { return c <= ' ' || c > '~' })
}
