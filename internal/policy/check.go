package policy

import (
	"cmp"
	"iter"
	"regexp"
	"slices"
	"sync"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/review"
	"github.com/quickbiexporter/quickbi_exporter/internal/usertext"
)

// TeamNote goes with the verdicts for a team.
const TeamNote = "The rules are judged only in the team's workspaces."

// Verdict is how a rule stands.
type Verdict struct {
	Rule     *Rule
	Result   Result
	Coverage review.Coverage

	Violations, Excepted []Violation
	Entries              []Entry
}

// Violation is someone's grant, or a public work and its owner.
type Violation struct {
	Person *review.Person // never nil, and empty if it is not known or shown who
	Grant  *review.Grant
	Work   *access.Work
	// Exception is the one that allows it, if any does.
	Exception *Exception
}

// Workspace is zero in the organization.
func (v Violation) Workspace() access.Named {
	if v.Work != nil {
		return access.Named{ID: v.Work.WorkspaceID, Name: v.Work.WorkspaceName}
	}
	return access.Named(v.Grant.Workspace)
}

// Entry is the result of a row.
type Entry struct {
	Row    *Row
	Result Result
	Match  *Match // nil for a row that is kept or undecided
}

// Match is what has become of a row's person or revoked grant.
type Match struct {
	Text   string // how the row names it
	People []*review.Person
	By     string // the column that found them
	Held   []Violation
	Ended  time.Time // zero if the store does not know
}

// Count returns how many rows have a result.
func (v Verdict) Count(result Result) (count int) {
	for _, e := range v.Entries {
		if e.Result == result {
			count++
		}
	}
	return count
}

// Check answers a question that may name rules and teams. It names people only if the review may.
func (p *Policy) Check(r *review.Review, q review.Question) (review.Answer[Verdict], error) {
	if bad := cmp.Or(r.Match(review.Question{Teams: q.Teams}).Check(), q.CheckRules(p.Names())); bad != nil {
		return review.Answer[Verdict]{}, bad
	}
	answer := review.Answer[Verdict]{Coverage: review.Coverage{Time: r.Time}}
	for v := range p.Verdicts(r, q) {
		answer.Rows = append(answer.Rows, v)
		answer.Add(v.Coverage)
	}
	if err := addEnds(r, answer.Rows); err != nil {
		answer.Notes = append(answer.Notes, access.Say("The history cannot be read: %s", err))
	}
	for i := range answer.Rows {
		v := &answer.Rows[i]
		slices.SortStableFunc(v.Violations, byPerson)
		slices.SortStableFunc(v.Excepted, byPerson)
		if !r.UserNames {
			v.dropNames()
		}
	}
	return answer, nil
}

func byPerson(a, b Violation) int { return a.Person.Compare(b.Person) }

func (v *Verdict) dropNames() {
	lists := [][]Violation{v.Violations, v.Excepted}
	for _, e := range v.Entries {
		if e.Match != nil {
			e.Match.Text, e.Match.People = "", nil
			lists = append(lists, e.Match.Held)
		}
	}
	for _, list := range lists {
		for i := range list {
			list[i].Person = &review.Person{State: list[i].Person.State}
		}
	}
}

// Verdicts is Check for those who only count.
func (p *Policy) Verdicts(r *review.Review, q review.Question) iter.Seq[Verdict] {
	return func(yield func(Verdict) bool) {
		directory := sync.OnceValue(func() *directory { return p.directory(r) })
		for _, rule := range p.Rules {
			question, isAsked := rule.questionFor(q)
			if !isAsked {
				continue
			}
			c := &check{Verdict: Verdict{Rule: rule}, review: r, matcher: r.Match(question)}
			isForATeam := len(q.Teams) > 0
			if isForATeam && !c.matcher.ReachesWorkspaces() {
				continue
			}
			c.run(directory)
			if isForATeam {
				c.narrowToTeam()
			}
			if !yield(c.Verdict) {
				return
			}
		}
	}
}

// questionFor returns the rule's question within the teams that are asked about, and whether the rule is asked about at all.
func (r *Rule) questionFor(asked review.Question) (q review.Question, isAsked bool) {
	lacks := func(names []string, name string) bool {
		return len(names) > 0 && !slices.ContainsFunc(names, func(other string) bool { return usertext.Equal(name, other) })
	}
	q = r.question
	q.Everywhere = true
	if len(asked.Teams) > 0 {
		q.Teams = slices.DeleteFunc(slices.Clone(asked.Teams), func(team string) bool { return lacks(r.question.Teams, team) })
	}
	sharesATeam := len(asked.Teams) == 0 || len(q.Teams) > 0
	return q, sharesATeam && !lacks(asked.Rules, r.Name)
}

// check works out one Verdict.
type check struct {
	Verdict
	review     *review.Review
	matcher    *review.Matcher
	exceptions []activeException
	// undecidable counts the grants that an exception may or may not allow.
	undecidable int
}

type activeException struct {
	exception *Exception
	matcher   *review.Matcher
}

func (c *check) run(directory func() *directory) {
	c.Coverage = c.cover(c.Rule.listsAccounts())
	c.startExceptions()
	switch c.Rule.Kind {
	case PeopleList:
		c.checkPeople(directory())
	case Review:
		c.checkReview()
	default:
		c.checkFilters()
	}
	if c.undecidable > 0 {
		c.Coverage.Add(c.cover(true))
		c.Coverage.Remark("Grants for which an exception cannot be checked without the user list: %d.", c.undecidable)
	}
	if bad := c.matcher.Check(); bad != nil {
		c.Coverage.Remark("%s=%s: %s", bad.Name, bad.Value, bad.Why)
	}
	switch {
	case len(c.Violations) > 0:
		c.Result = Fail
	case c.Coverage.Complete():
		c.Result = Pass
	default:
		c.Result = Unknown
	}
}

// narrowToTeam leaves out those who hold nothing here, as they may elsewhere.
func (c *check) narrowToTeam() {
	c.Coverage.Notes = append(c.Coverage.Notes, access.Say(TeamNote))
	if c.Rule.Kind == PeopleList {
		c.Entries = slices.DeleteFunc(c.Entries, func(e Entry) bool { return e.Result == Gone })
	}
}

// cover returns what the rule's question does not cover, perhaps as one that goes by accounts.
func (c *check) cover(byAccounts bool) review.Coverage {
	q := c.matcher.Question
	asksOnlyForUnknown := needsUsers(q) && !q.NeedsUserList()
	if byAccounts || asksOnlyForUnknown {
		q.Accounts = []*regexp.Regexp{regexp.MustCompile("")}
		return c.review.Match(q).Coverage()
	}
	return c.matcher.Coverage()
}

func (c *check) startExceptions() {
	for i := range c.Rule.exceptions {
		e := &c.Rule.exceptions[i]
		if e.hasEnded(c.review.Time) {
			c.Coverage.Notes = append(c.Coverage.Notes, access.Say("The exception “%s” of the rule %s has ended.", e.Reason, c.Rule.Name))
			continue
		}
		m := c.review.Match(e.question)
		if bad := m.Check(); bad != nil {
			c.Coverage.Notes = append(c.Coverage.Notes, access.Say("The exception “%s” of the rule %s names what is not there: %s=%s.", e.Reason, c.Rule.Name, bad.Name, bad.Value))
		}
		c.exceptions = append(c.exceptions, activeException{e, m})
	}
}

// holdings yields the grants that the rule's filters pick, with their holders.
func (c *check) holdings(yield func(*review.Grant, []*review.Person) bool) {
	// Without the user list, everyone would seem to be in the state "unknown".
	if !needsUsers(c.matcher.Question) || c.review.KnowsStates() {
		c.matcher.Holdings(yield)
	}
}

func (c *check) checkFilters() {
	var found []Violation
	for g, holders := range c.holdings {
		for _, p := range holders {
			found = append(found, Violation{Person: p, Grant: g})
		}
	}
	for _, v := range c.overTheLimit(found) {
		c.add(v)
	}
	c.Violations = c.overTheLimit(c.Violations) // Those who are excepted do not count.
}

// overTheLimit keeps the violations of the places that have more people than the rule allows.
func (c *check) overTheLimit(violations []Violation) []Violation {
	if c.Rule.MaxHolders == 0 {
		return violations
	}
	people := map[string][]*review.Person{} // of each place, up to one too many
	for _, v := range violations {
		place := v.Grant.Workspace.ID
		if counted := people[place]; len(counted) <= c.Rule.MaxHolders && !slices.Contains(counted, v.Person) {
			people[place] = append(counted, v.Person)
		}
	}
	return slices.DeleteFunc(violations, func(v Violation) bool { return len(people[v.Grant.Workspace.ID]) <= c.Rule.MaxHolders })
}

// add files something that the rule picks as a violation, unless an exception allows it or may.
func (c *check) add(v Violation) Violation {
	isDecidable := true
	for _, e := range c.exceptions {
		m := e.matcher
		switch {
		case !picks(m, v):
		case !c.canJudge(m, v.Person):
			isDecidable = false
		case m.Person(v.Person):
			v.Exception = e.exception
			c.Excepted = append(c.Excepted, v)
			return v
		}
	}
	if isDecidable {
		c.Violations = append(c.Violations, v)
	} else {
		c.undecidable++
	}
	return v
}

// picks reports whether a question picks a grant or work, whoever has it.
func picks(m *review.Matcher, v Violation) bool {
	if v.Work != nil {
		return !m.FiltersRoles() && m.HasPlace(v.Work.WorkspaceID)
	}
	return m.Grant(v.Grant)
}

func (c *check) canJudge(m *review.Matcher, p *review.Person) bool {
	return !needsUsers(m.Question) || c.review.KnowsStates() && m.CanJudge(p)
}
