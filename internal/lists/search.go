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
			s := rowSearch{Directory: d, Mention: Mention{table: t, row: r, first: int32(first), end: int32(end), IsAside: r.isAside}}
			s.takeCells(texts, isIgnored, fits)
			s.search(fits)
			if countFilled(texts[first:end]) > 0 || t.lacksResults {
				found.Mentions = append(found.Mentions, s.Mention)
			}
			found.IsList = found.IsList || s.findsWholeCell
			first = end
		}
	}
}

// rowSearch works out one Mention.
type rowSearch struct {
	*Directory
	Mention
	cells []cell
	// hasNames says that the block has a column for its person, and leftOut counts the cells that are about somebody else.
	hasNames       bool
	leftOut        int
	findsWholeCell bool
}

type cell struct {
	text   string
	column int32
	topic  topic
}

// takeCells picks those that are searched. Where cells have slipped from under their headings, all are.
func (s *rowSearch) takeCells(texts []string, isIgnored []bool, fits bool) {
	columns := s.table.columns
	block := 0
	if int(s.first) < len(columns) {
		block = columns[s.first].block
	}
	s.hasNames = slices.ContainsFunc(columns, func(c column) bool { return c.block == block && c.topic.namesPerson() })
	for i := s.first; i < s.end; i++ {
		c := cell{text: texts[i], column: i}
		isUnderHeading := int(i) < len(columns)
		if isUnderHeading && (fits || columns[i].topic.namesPerson()) && s.row.number != s.table.headingRow {
			c.topic = columns[i].topic
		}
		switch {
		case c.text == "", c.topic == numbering, s.isRowNumber(c, texts):
		case c.topic == somebodyElse, isUnderHeading && isIgnored[i]:
			s.leftOut++
		default:
			s.cells = append(s.cells, c)
		}
	}
}

func (s *rowSearch) isRowNumber(c cell, texts []string) bool {
	number, err := strconv.Atoi(c.text)
	isFirstOfSeveral := s.cells == nil && c.topic == unknownTopic && (s.hasNames || countFilled(texts) > 1)
	return isFirstOfSeveral && err == nil && number <= s.row.number && strconv.Itoa(number) == c.text
}

func (s *rowSearch) search(fits bool) {
	givesName, givesIdentifier := false, false
	for _, c := range s.cells {
		isValue := c.topic < somebodyElse && isValue(c.text)
		hasAddress := strings.Contains(c.text, "@")
		givesName = givesName || isValue && c.topic.namesPerson()
		givesIdentifier = givesIdentifier || isValue && c.topic >= userID && c.topic <= email
		s.HasValue = s.HasValue || isValue && (c.topic.namesPerson() || !s.hasNames || !fits || hasAddress)
		s.matchIdentifiers(c)
	}
	identified := slices.Clone(s.sure)
	for _, c := range s.cells {
		if c.topic == anyIdentity || c.topic == name && !givesIdentifier {
			s.matchName(c)
		}
	}
	s.matchLoosely(givesName)
	s.ruleOutNamesakes(identified)
	s.readLeavingDate()

	hasError := slices.ContainsFunc(s.cells, func(c cell) bool { return isError(c.text) })
	lostItsID := slices.ContainsFunc(s.cells, func(c cell) bool { return c.topic.namesPerson() && hasExponent(c.text) })
	isNote := s.leftOut == 0 && (s.cells == nil || len(s.cells) == 1 && s.cells[0].column == s.first && !s.cells[0].topic.namesPerson())
	s.HasValue = s.sure != nil || s.HasValue && !lostItsID
	needsNoValue := (isNote || s.table.headingRow == 0) && !hasError && !s.table.lacksResults
	s.IsAside = s.IsAside || !s.HasValue && needsNoValue
}

func (s *rowSearch) addSure(c cell, by topic, text string, field func(Identity) string) {
	for _, person := range s.exactly(text, field) {
		if !slices.ContainsFunc(s.sure, func(other sureMatch) bool { return s.people[other.person].ID == s.people[person].ID }) {
			s.sure = append(s.sure, sureMatch{person, c.column, by})
			s.findsWholeCell = true
		}
	}
}

// matchIdentifiers knows that a RAM user's account is only the part before the @, which the console writes as main:sub.
func (s *rowSearch) matchIdentifiers(c cell) {
	if !c.topic.makesSure() || c.topic == name {
		return
	}
	text, accountOf := visible(c.text), func(i Identity) string { return i.Account }
	if c.topic == userID || c.topic == anyIdentity {
		s.addSure(c, userID, text, func(i Identity) string { return i.ID })
	}
	if c.topic == userID {
		return
	}
	if c.topic != email {
		s.addSure(c, account, text, accountOf)
		if _, login, hasMain := strings.Cut(text, ":"); hasMain {
			s.addSure(c, account, login, accountOf)
		}
	} else {
		s.addSure(c, email, text, accountOf)
	}
	for _, address := range addressesIn(text) {
		login, _, _ := strings.Cut(address, "@")
		s.addSure(c, email, address, accountOf)
		s.addSure(c, email, login, accountOf)
	}
}

func (s *rowSearch) matchName(c cell) {
	s.addSure(c, name, visible(c.text), func(i Identity) string {
		if i.Renamed {
			return ""
		}
		return i.Name
	})
}

func (s *rowSearch) looselyIn(c cell, accept func() bool) parts {
	return func(text string, closeness closeness) {
		match := looseMatch{s.find(text, closeness), c.column}
		isNew := match.among.first < match.among.end && !slices.Contains(s.loose[max(len(s.loose)-20, 0):], match)
		if isNew && accept() {
			s.loose = append(s.loose, match)
		}
	}
}

// matchLoosely takes a department or a date only as a whole, if the row names its person elsewhere.
func (s *rowSearch) matchLoosely(givesName bool) {
	const longestCount = 3
	var halves []cell // of a name, perhaps
	countsHalves := len(slices.DeleteFunc(slices.Clone(s.cells), func(c cell) bool { return c.topic != namePart })) > 1
	for _, c := range s.cells {
		text := plain(c.text)
		isAttribute := c.topic >= attribute
		yield := s.looselyIn(c, func() bool {
			if isNumber(text) {
				return !isAttribute || len(text) > longestCount && !isDate(text)
			}
			return !isDate(text)
		})
		if isAttribute && givesName || c.topic == namePart && countsHalves && !strings.ContainsFunc(text, func(r rune) bool { return scriptOf(r) == han }) {
			yield.ofWholeCell(text, whole)
		} else {
			yield.ofCell(text)
		}
		if among := s.find(keyOf(text), whole); among.first < among.end && !isNumber(text) {
			s.findsWholeCell = true
		}
		if (c.topic == namePart || c.topic == unknownTopic) && len(text) < 40 && !isData(text) {
			for _, other := range halves[max(len(halves)-2, 0):] {
				s.looselyIn(other, func() bool { return true }).ofCell(other.text + " " + text)
			}
			halves = append(halves, cell{text, c.column, c.topic})
		}
	}
}

// ruleOutNamesakes drops the loose matches that someone who is identified explains, if they also have the row's name.
func (s *rowSearch) ruleOutNamesakes(identified []sureMatch) {
	for _, known := range identified {
		explains := func(match looseMatch) bool { return s.includes(match.among, known.person) }
		hasTheName := slices.ContainsFunc(s.loose, func(match looseMatch) bool {
			i := slices.IndexFunc(s.cells, func(c cell) bool { return c.column == match.column })
			return (s.cells[i].topic == name || s.cells[i].topic == namePart) && explains(match)
		})
		if hasTheName {
			s.loose = slices.DeleteFunc(s.loose, explains)
		}
	}
}

// readLeavingDate takes the earliest, if all can be read.
func (s *rowSearch) readLeavingDate() {
	for _, c := range s.cells {
		if c.topic != leavingDate {
			continue
		}
		_, end, isDate := s.table.dates.read(c.text)
		if !isDate {
			s.Leaves = time.Time{}
			return
		}
		if s.Leaves.IsZero() || end.Before(s.Leaves) {
			s.Leaves = end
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
