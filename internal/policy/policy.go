// Package policy judges rules: that some access does not exist. A rule is a question about people whose answer
// must be empty. It may go by lists of people, approvals and finished reviews.
package policy

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/answer"
	"github.com/quickbiexporter/quickbi_exporter/internal/lists"
	"github.com/quickbiexporter/quickbi_exporter/internal/query"
)

// Policy is some rules. It is safe for concurrent use.
type Policy struct {
	Rules []*Rule

	shelf  *lists.Shelf
	memory *memory
}

// Rule is access that must not exist.
type Rule struct {
	Name, Description string

	question  query.Question
	alsoHolds *query.Question // nil: none
	// maxHolders is how many people may have it in each workspace, or in the organization.
	maxHolders int
	exceptions []exception

	// Each of these may be nil.
	people, reviews, approvals *lists.List
	ignoredColumns             []string
	namesakes                  map[string]bool // folded
	// onlyReviewed limits a review to what its workbooks are about.
	onlyReviewed bool
}

// exception is access that a rule allows for a reason.
type exception struct {
	answer.Exception
	question query.Question
}

func (e *exception) hasEnded(now time.Time) bool { return !e.Until.IsZero() && now.After(e.Until) }

// rowResults lists those that a rule's rows can have, those that most need a look first.
func (r *Rule) rowResults() (results []answer.Result) {
	switch {
	case r.people != nil:
		results = []answer.Result{answer.Holds, answer.Possible, answer.Unknown, answer.NotYet, answer.Excepted, answer.NotFound, answer.Gone}
	case r.reviews != nil:
		results = []answer.Result{answer.Holds, answer.Unknown, answer.Missing, answer.Undecided, answer.Excepted, answer.Gone, answer.Keep}
	}
	if r.approvals != nil {
		results = append(results, answer.ApprovesNothing)
	}
	return results
}

func (r *Rule) lists() (all []*lists.List) {
	for _, list := range []*lists.List{r.people, r.reviews, r.approvals} {
		if list != nil {
			all = append(all, list)
		}
	}
	return all
}

// questions returns those that pick its violations.
func (r *Rule) questions() []query.Question {
	if r.alsoHolds == nil {
		return []query.Question{r.question}
	}
	return []query.Question{r.question, *r.alsoHolds}
}

// needs lists the sources without which a rule can find nothing, whatever its files have.
func (r *Rule) needs() []access.Source {
	exceptionNeedsUsers := slices.ContainsFunc(r.exceptions, func(e exception) bool { return e.question.NeedsUserList() })
	if exceptionNeedsUsers || slices.ContainsFunc(r.questions(), query.Question.NeedsUserList) {
		return []access.Source{access.Users, access.Members}
	}
	return []access.Source{access.Members}
}

// Uses lists the sources in which the rules may find something.
func (p *Policy) Uses() (sources []access.Source) {
	for _, r := range p.Rules {
		sources = append(sources, r.needs()...)
		if slices.ContainsFunc(r.questions(), func(q query.Question) bool { return !q.FiltersWorkspaces() }) {
			sources = append(sources, access.OrganizationRoles)
		}
		if r.people != nil || r.approvals != nil {
			sources = append(sources, access.Users)
		}
		reviewsWorks := slices.ContainsFunc(p.shelf.State().Of[r.reviews].Files, func(f *lists.File) bool { return f.Review.HasWorks })
		if reviewsWorks || r.people != nil && !r.question.FiltersRoles() {
			sources = append(sources, access.PublicWorks)
		}
	}
	return sources
}

func hasFilter(q query.Question) bool {
	filtersPeople := q.NamesSomeone() || len(q.States) > 0
	return filtersPeople || q.FiltersRoles() || q.FiltersWorkspaces()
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

// Problems says which of the lists cannot be read, and why. A nil policy has none.
func (p *Policy) Problems() error {
	if p == nil {
		return nil
	}
	var problems []error
	for _, r := range p.Rules {
		for _, list := range r.lists() {
			for _, problem := range p.shelf.State().Of[list].Problems {
				problems = append(problems, fmt.Errorf("the rule %s: %w", r.Name, problem))
			}
		}
	}
	return errors.Join(problems...)
}

// HasLists reports whether any rule names a file. A nil policy has none.
func (p *Policy) HasLists() bool { return p != nil && len(p.shelf.Lists) > 0 }

// Refresh reads the lists that have changed and settled, and reports whether any had.
func (p *Policy) Refresh() bool { return p.shelf.Refresh() }
