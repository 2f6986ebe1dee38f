// Package policy checks that some access does not exist: by house rules, lists of people and finished reviews.
// A rule is a question about people whose answer must be empty.
package policy

import (
	"slices"
	"sync"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/review"
)

// Policy is some rules. It is safe for concurrent use.
type Policy struct {
	Rules []*Rule

	mu sync.Mutex
	// met has whom the lists have matched, by ID, so that they are still known once Quick BI has deleted them.
	met map[string]apiclient.User
}

// Kind says what a rule goes by, besides its filters.
type Kind int

// The kinds.
const (
	FiltersOnly Kind = iota
	PeopleList
	Review
)

// Rule is access that must not exist.
type Rule struct {
	Name, Description string
	Kind              Kind
	// MaxHolders is how many people may have it in each workspace, or in the organization.
	MaxHolders int

	question   review.Question
	exceptions []Exception
	rows       []Row
	// organizations has the IDs that its reviews give for theirs, by file.
	organizations map[string]string
}

// Exception is access that a rule allows for a reason.
type Exception struct {
	Reason string
	Until  time.Time // its last instant; zero without an end

	question review.Question
}

func (e *Exception) hasEnded(now time.Time) bool { return !e.Until.IsZero() && now.After(e.Until) }

// Origin is where some rows are from.
type Origin struct{ File, Sheet string }

// Row is a row of a list of people or of a review.
type Row struct {
	Origin *Origin
	Number int
	// OtherWord is a decision that is neither keep nor revoke.
	OtherWord string
	// Overruled says that another row revokes what this one keeps.
	Overruled bool

	decision  decision
	workspace access.WorkspaceKey
	subject   *subject // nil unless it is a person or a revocation
}

// subject is what a row says must hold nothing, or be held no more.
type subject struct {
	text  string // how the row names it
	clues []clue // of a person
	grant grantKey
}

// grantKey is a grant or a public work in a review.
type grantKey struct {
	user      string
	role      int64
	workspace access.WorkspaceKey
	work      string
}

// Result is that of a rule or a row.
type Result string

// The results of a rule, then those of a row. Unknown is both.
const (
	Pass    Result = "pass"
	Fail    Result = "fail"
	Unknown Result = "unknown"

	Holds     Result = "holds"
	Gone      Result = "gone"
	NotFound  Result = "not_found"
	Keep      Result = "keep"
	Undecided Result = "undecided"
)

// RowResults lists those that a rule's rows can have, those that most need a look first.
func (r *Rule) RowResults() []Result {
	switch r.Kind {
	case PeopleList:
		return []Result{Holds, Unknown, NotFound, Gone}
	case Review:
		return []Result{Holds, Unknown, Undecided, Gone, Keep}
	}
	return nil
}

// Needs lists the sources without which a rule can find nothing.
func (r *Rule) Needs() (sources []access.Source) {
	aboutWorks := func(row Row) bool { return row.subject != nil && row.subject.grant.work != "" }
	if r.Kind == Review && slices.ContainsFunc(r.rows, aboutWorks) {
		sources = append(sources, access.PublicWorks)
	}
	exceptionNeedsUsers := slices.ContainsFunc(r.exceptions, func(e Exception) bool { return needsUsers(e.question) })
	if needsUsers(r.question) || exceptionNeedsUsers || r.listsAccounts() {
		sources = append(sources, access.Users)
	}
	return append(sources, access.Members)
}

// Uses is Needs, and the sources in which a rule may find more.
func (r *Rule) Uses() []access.Source {
	sources := r.Needs()
	if !r.question.FiltersPlaces() {
		sources = append(sources, access.OrganizationRoles)
	}
	if r.Kind == PeopleList {
		sources = append(sources, access.Users)
	}
	if r.countsOwnedWorks() {
		sources = append(sources, access.PublicWorks)
	}
	return sources
}

// Narrowed reports whether a rule has filters.
func (r *Rule) Narrowed() bool { return hasFilter(r.question) }

func (r *Rule) countsOwnedWorks() bool { return r.Kind == PeopleList && !r.question.FiltersRoles() }

func (r *Rule) listsAccounts() bool {
	return r.Kind == PeopleList && slices.ContainsFunc(r.rows, func(row Row) bool {
		return slices.ContainsFunc(row.subject.clues, func(c clue) bool { return c.column != byUserID })
	})
}

func needsUsers(q review.Question) bool { return len(q.Accounts)+len(q.States) > 0 }

func hasFilter(q review.Question) bool {
	filtersPeople := q.NamesSomeone() || len(q.States) > 0
	return filtersPeople || q.FiltersRoles() || q.FiltersPlaces()
}

// Names lists the rules. A nil policy has none.
func (p *Policy) Names() (names []string) {
	if p == nil {
		return nil
	}
	for _, rule := range p.Rules {
		names = append(names, rule.Name)
	}
	return names
}
