package answer

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/locale"
)

// Result is that of a rule or a row. The zero Result is unknown.
type Result string

// The results of a rule, then those of a row.
const (
	Unknown Result = ""
	Pass    Result = "pass"
	Fail    Result = "fail"

	Holds    Result = "holds"
	Possible Result = "possible"
	Excepted Result = "excepted" // all that is held is allowed
	Gone     Result = "gone"
	NotFound Result = "not_found"
	NotYet   Result = "not_yet"

	Keep      Result = "keep"
	Undecided Result = "undecided"
	Missing   Result = "missing" // a grant that has no row

	ApprovesNothing Result = "approves_nothing"
)

func (r Result) String() string { return cmp.Or(string(r), "unknown") }

// In names a result.
func (r Result) In(l locale.Locale) string {
	if r == Holds {
		return l.T("still held")
	}
	return l.Words(r)
}

// Verdict is how a rule stands.
type Verdict struct {
	Coverage
	Name, Description string
	// Forbids has the conditions of the rule, which must all be met.
	Forbids []access.Phrase
	Result  Result

	Violations, Excepted List[Violation]
	// Entries has the rows of its files, and ByUrgency first those that most need a look. Tally counts them.
	Entries, ByUrgency List[Entry]
	Tally              []ResultCount
	// HasApprovals says that a ticket can allow a violation.
	HasApprovals bool
	// RowsHaveViolations says that each violation is also among the Held of an entry's Matches.
	RowsHaveViolations bool

	Searched []Table
	Progress []Progress
}

// ResultCount is how many rows have a result.
type ResultCount struct {
	Result Result
	Rows   int
}

// Count returns how many rows have a result.
func (v Verdict) Count(result Result) int {
	for _, count := range v.Tally {
		if count.Result == result {
			return count.Rows
		}
	}
	return 0
}

// Unfinished reports whether it is a review in which some grant has no decision.
func (v Verdict) Unfinished() bool { return v.Count(Undecided)+v.Count(Missing) > 0 }

// TallyIn says how many rows have each result, if there are any.
func (v Verdict) TallyIn(l locale.Locale) string {
	var counts []string
	for _, count := range v.Tally {
		if count.Rows > 0 || count.Result == Undecided {
			counts = append(counts, l.T("%s: %s", count.Result.In(l), strconv.Itoa(count.Rows)))
		}
	}
	if v.Entries.Len == 0 {
		return ""
	}
	return l.T("Rows: %d (%s).", v.Entries.Len, l.List(counts))
}

// ForbidsIn says what the rule forbids.
func (v Verdict) ForbidsIn(l locale.Locale) string {
	return l.T("It forbids any grant for which all of this is true: %s.", strings.Join(l.SayAll(v.Forbids), l.T("; ")))
}

// Violation is a holding that a rule picks.
type Violation struct {
	Holding
	ID string // a digest, the same on every replica
	// Also is the other grant of a rule with also_holds.
	Also *Grant
	// Exception is what allows it, if anything does.
	Exception *Exception
}

// AsException returns an exception that would allow just this grant, as a policy has it. A public work has none.
func (v Violation) AsException(l locale.Locale) string {
	if v.Grant == nil {
		return ""
	}
	filters := fmt.Sprintf("user: %q, role: %d", cmp.Or(v.Person.ID, "USER_ID"), v.Grant.ID)
	if id := v.Grant.Workspace.ID; id != "" {
		filters += fmt.Sprintf(", workspace: %q", id)
	}
	return fmt.Sprintf("- {%s, reason: %q}", filters, l.T("the ticket, or why"))
}

// Exception is why, and for how long, a rule allows something.
type Exception struct {
	Reason string
	Until  time.Time // its last instant; zero without an end
}

// Terms says both.
func (e *Exception) Terms(l locale.Locale) string {
	if e.Until.IsZero() {
		return l.T("allowed with no end: %s", e.Reason)
	}
	return l.T("allowed until %s: %s", l.When(e.Until), e.Reason)
}

// Entry is the result of a row.
type Entry struct {
	File, Sheet string
	Row         int // 0 for a grant that has no row
	Result      Result
	Text        string // how the row names its person or grant
	Matches     []Match
	Ended       time.Time // zero if the store does not know
	// Says explains the result, and how to settle it.
	Says []access.Phrase

	OtherWord string // a decision that is neither keep nor revoke
	Overruled bool   // another row revokes what this one keeps
}

// Place says where a row is.
func (e Entry) Place(l locale.Locale) string {
	switch {
	case e.File == "":
		return l.T("In nobody's workbook")
	case e.Row == 0:
		return l.T("%s, no row", e.File)
	case e.Sheet == "":
		return l.T("%s, row %d", e.File, e.Row)
	}
	return l.T("%s, sheet %s, row %d", e.File, e.Sheet, e.Row)
}

// Explain says whom a row matched and what has become of it, short of what is still held.
func (e Entry) Explain(l locale.Locale) (sentences []string) {
	for _, m := range e.Matches {
		switch {
		case m.Cell == "":
		case m.By == "":
			sentences = append(sentences, l.T("Cell %s may mean %s.", m.Cell, m.Person.Who(l)))
		default:
			by := map[string]string{"user_id": "user ID", "account": "account", "email": "e-mail address", "name": "name"}[m.By]
			sentences = append(sentences, l.T("Cell %s matches %s by %s.", m.Cell, m.Person.Who(l), l.T(by)))
		}
	}
	if !e.Ended.IsZero() {
		sentences = append(sentences, l.T("Gone since %s.", l.When(e.Ended)))
	}
	return append(sentences, l.SayAll(e.Says)...)
}

// Match is someone whom a row means, or may mean.
type Match struct {
	Person Person
	Cell   string // such as B7; "" in a review
	By     string // the kind of column that makes it sure; "" if none does
	// Held is what the rule picks of theirs. In a review, it is the row's grant, if that is still held.
	Held []Violation
}

// Table is a part of a list of people, and how it was read.
type Table struct {
	File  string `json:"file"`
	Sheet string `json:"sheet,omitempty"`
	Row   int    `json:"row,omitempty"` // of its headings; 0 without any
	// Hidden says that it is a hidden sheet, which is not searched.
	Hidden bool `json:"hidden,omitempty"`
	// Sure, Searched and LeftOut have columns, each as its letter and heading.
	Sure     []string `json:"sure,omitempty"`
	Searched []string `json:"searched,omitempty"`
	LeftOut  []string `json:"left_out,omitempty"`
}

// In says how the table was read.
func (t Table) In(l locale.Locale) string {
	place := t.File
	if t.Sheet != "" {
		place = l.T("%s, sheet %s", t.File, t.Sheet)
	}
	switch {
	case t.Hidden:
		return l.T("%s: hidden, so it was not searched.", place)
	case t.Row == 0:
		return l.T("%s: no heading is known, so every cell was searched.", place)
	}
	orNone := func(columns []string) string { return cmp.Or(l.List(columns), l.T("none")) }
	return l.T("%s, headings in row %d. Sure matches: %s. Also searched: %s. Left out: %s.", place, t.Row, orNone(t.Sure), orNone(t.Searched), orNone(t.LeftOut))
}

// Progress counts the grants and public works of one team in a review.
type Progress struct {
	Team    string `json:"team"` // "" for what has none
	Decided int    `json:"decided"`
	Open    int    `json:"open"`
	// Missing are in the scope of a workbook that has no row for them, and Uncovered in that of none.
	Missing   int `json:"missing"`
	Uncovered int `json:"in_no_workbook"`
	Newer     int `json:"newer"` // than the review
}

// In says it.
func (p Progress) In(l locale.Locale) string {
	return l.T("%s: %d decided, %d open, %d missing, %d in nobody's workbook, %d newer than the review.",
		cmp.Or(p.Team, l.T("No team")), p.Decided, p.Open, p.Missing, p.Uncovered, p.Newer)
}
