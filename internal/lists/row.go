package lists

import (
	"slices"
	"strconv"
	"strings"
	"time"
)

// rowSearch works out one Mention.
type rowSearch struct {
	Mention
	directory *Directory
	fits      bool // its cells are under their headings
	hasNames  bool // its block has a column for its person

	cells          []cell
	leftOut        int // cells that are about somebody else
	findsWholeCell bool
}

type cell struct {
	text     string
	column   int32
	topic    topic
	hasValue bool
}

func (s *rowSearch) hasCell(wanted func(cell) bool) bool { return slices.ContainsFunc(s.cells, wanted) }

// takeCells picks those that are searched. Where cells have slipped from under their headings, all are.
func (s *rowSearch) takeCells(texts []string, isIgnored []bool) {
	columns, isFirst := s.table.columns, true
	s.hasNames = int(s.first) < len(columns) && columns[s.first].isBesideNames
	for i := s.first; i < s.end; i++ {
		if texts[i] == "" {
			continue
		}
		c := cell{text: texts[i], column: i}
		isUnderHeading := int(i) < len(columns) && s.row.number != s.table.headingRow
		if isUnderHeading && (s.fits || columns[i].topic.namesPerson()) {
			c.topic = columns[i].topic
		}
		switch {
		case c.topic == numbering, isFirst && s.isRowNumber(c, texts):
		case c.topic == somebodyElse, isUnderHeading && isIgnored[i]:
			s.leftOut++
		default:
			c.hasValue = c.topic < somebodyElse && isValue(c.text)
			s.cells = append(s.cells, c)
		}
		isFirst = false
	}
}

// isRowNumber takes the first cell of a row.
func (s *rowSearch) isRowNumber(c cell, texts []string) bool {
	number, err := strconv.Atoi(c.text)
	couldCountRows := err == nil && number <= s.row.number && strconv.Itoa(number) == c.text
	hasOtherColumns := s.hasNames || countFilled(texts) > 1
	return c.topic == unknownTopic && couldCountRows && hasOtherColumns
}

func (s *rowSearch) search() {
	for _, c := range s.cells {
		s.matchIdentifiers(c)
	}
	identified := slices.Clone(s.sure)
	givesIdentifier := s.hasCell(func(c cell) bool { return c.hasValue && slices.Contains([]topic{userID, account, email}, c.topic) })
	for _, c := range s.cells {
		if c.topic == anyIdentity || c.topic == name && !givesIdentifier {
			s.matchName(c)
		}
	}
	s.matchLoosely()
	s.ruleOutNamesakes(identified)
	s.readLeavingDate()
	s.HasValue = s.sure != nil || s.namesSomeone()
	s.IsAside = s.IsAside || !s.HasValue && s.isNote()
}

// namesSomeone reports whether a holder would have been found, if the row were about one.
func (s *rowSearch) namesSomeone() bool {
	isOfPerson := func(c cell) bool { return c.topic.namesPerson() || !s.hasNames || !s.fits }
	switch {
	case s.hasCell(func(c cell) bool { return isOfPerson(c) && hasExponent(c.text) }):
		return false
	case s.hasCell(func(c cell) bool { return c.hasValue && (c.topic.makesSure() || strings.Contains(c.text, "@")) }):
		return true
	}
	isLost := s.hasCell(func(c cell) bool { return isOfPerson(c) && isError(c.text) })
	return !isLost && s.hasCell(func(c cell) bool { return isOfPerson(c) && c.hasValue })
}

// isNote reports whether a row with no value is no person's: it has nothing, or one cell before the names, or no headings above it.
func (s *rowSearch) isNote() bool {
	if s.table.lacksResults || s.hasCell(func(c cell) bool { return isError(c.text) }) {
		return false
	}
	hasOnlyLabel := len(s.cells) == 1 && s.cells[0].column == s.first && !s.cells[0].topic.namesPerson()
	return s.table.headingRow == 0 || s.leftOut == 0 && (s.cells == nil || hasOnlyLabel)
}

func (s *rowSearch) addSure(c cell, by topic, text string, field func(Identity) string) {
	people := s.directory.people
	for _, person := range s.directory.exactly(text, field) {
		if !slices.ContainsFunc(s.sure, func(other sureMatch) bool { return people[other.person].ID == people[person].ID }) {
			s.sure = append(s.sure, sureMatch{person, c.column, by})
			s.findsWholeCell = true
		}
	}
}

// matchIdentifiers knows that a RAM user's account is only the part before the @, which the console writes as main:sub.
func (s *rowSearch) matchIdentifiers(c cell) {
	isUnder := func(topics ...topic) bool { return c.topic == anyIdentity || slices.Contains(topics, c.topic) }
	if !isUnder(userID, account, email) {
		return
	}
	text, accountOf := visible(c.text), func(i Identity) string { return i.Account }
	if isUnder(userID) {
		s.addSure(c, userID, text, func(i Identity) string { return i.ID })
	}
	if isUnder(account) {
		s.addSure(c, account, text, accountOf)
		s.addSure(c, account, text[strings.LastIndexByte(text, ':')+1:], accountOf)
	}
	if isUnder(email) {
		s.addSure(c, email, text, accountOf)
	}
	if isUnder(account, email) {
		for _, address := range addressesIn(text) {
			login, _, _ := strings.Cut(address, "@")
			s.addSure(c, email, address, accountOf)
			s.addSure(c, email, login, accountOf)
		}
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

// looselyIn takes the parts of a cell.
func (s *rowSearch) looselyIn(c cell) parts {
	const recent = 20
	return func(text string, closeness closeness) {
		match := looseMatch{s.directory.find(text, closeness), c.column}
		if match.among.isEmpty() || slices.Contains(s.loose[max(len(s.loose)-recent, 0):], match) || c.isDateOrCount() {
			return
		}
		s.loose = append(s.loose, match)
	}
}

// isDateOrCount takes a number for one only under a heading that says so, as it can as well be an account.
func (c cell) isDateOrCount() bool {
	const longestCount = 3
	if isNumber(c.text) && c.topic < attribute {
		return false
	}
	return isDate(c.text) || isNumber(c.text) && len(c.text) <= longestCount
}

// matchLoosely takes a department only as a whole, if the row names its person elsewhere. So it does a first name, beside a last name.
func (s *rowSearch) matchLoosely() {
	const longestHalf, furthestHalf = 40, 2
	givesName := s.hasCell(func(c cell) bool { return c.hasValue && c.topic.namesPerson() })
	var halves []cell // of a name, perhaps
	for _, c := range s.cells {
		text := plain(c.text)
		isHalf := c.topic == namePart && s.hasCell(func(other cell) bool { return other.topic == namePart && other.column != c.column })
		isOneWord := isHalf && len(wordsOf(text)) == 1 && !strings.ContainsFunc(text, isHan)
		if isOneWord || c.topic >= attribute && givesName {
			s.looselyIn(c).ofWholeCell(text, whole)
		} else {
			s.looselyIn(c).ofCell(text)
		}
		if !isNumber(text) && !s.directory.find(keyOf(text), whole).isEmpty() {
			s.findsWholeCell = true
		}
		mayBeHalf := c.topic == namePart || c.topic == unknownTopic
		if mayBeHalf && len(text) < longestHalf && !isData(text) {
			for _, other := range halves[max(len(halves)-furthestHalf, 0):] {
				s.looselyIn(other).ofCell(plain(other.text) + " " + text)
			}
			halves = append(halves, c)
		}
	}
}

// ruleOutNamesakes drops the loose matches that someone who is identified explains, if they also have the row's name.
func (s *rowSearch) ruleOutNamesakes(identified []sureMatch) {
	for _, known := range identified {
		explains := func(match looseMatch) bool { return s.directory.includes(match.among, known.person) }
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
