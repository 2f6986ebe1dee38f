package policy

import (
	"cmp"
	"iter"
	"slices"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/answer"
	"github.com/quickbiexporter/quickbi_exporter/internal/lists"
	"github.com/quickbiexporter/quickbi_exporter/internal/query"
	"github.com/quickbiexporter/quickbi_exporter/internal/usertext"
)

// Check answers a question that may name rules and teams. The view has all holders. A nil policy has no rules.
func (p *Policy) Check(v *query.View, q query.Question) (answer.Of[answer.Verdict], error) {
	a := answer.Of[answer.Verdict]{Coverage: answer.Coverage{Time: v.Time}}
	if p == nil {
		a.Unknown = "There is no policy. To check house rules, leavers and reviews, set policy_file in the configuration."
		return a, nil
	}
	teams := v.Select(query.Question{Teams: q.Teams})
	if bad := cmp.Or(teams.CheckNames(), q.CheckRules(p.Names())); bad != nil {
		return a, bad
	}
	a.Rows = []answer.Verdict{}
	for c := range p.checks(v, q) {
		a.Rows = append(a.Rows, c.finish())
		a.Add(c.coverage)
	}
	if len(q.Teams) > 0 {
		teams.CoverTeams(&a.Coverage)
		a.Note(answer.TeamNote)
	}
	return a, nil
}

// Results is Check for those who only count.
func (p *Policy) Results(v *query.View, teams []string) (results []answer.Result) {
	for c := range p.checks(v, query.Question{Teams: teams}) {
		results = append(results, c.result())
	}
	return results
}

// checks judges the rules that a question is about.
func (p *Policy) checks(v *query.View, q query.Question) iter.Seq[*check] {
	return func(yield func(*check) bool) {
		shared := p.newBench(v, p.memory)
		for _, rule := range p.Rules {
			if c := shared.begin(rule, q); c != nil && !yield(c.run()) {
				return
			}
		}
	}
}

// bench is what the checks of one view share.
type bench struct {
	view  *query.View
	known *known
	works []access.Work
	// unrecalled says why the store's people are not known.
	unrecalled error

	workPositions  func() map[string]int
	usersByStandIn func() map[string]string
}

func (p *Policy) newBench(v *query.View, m *memory) *bench {
	b := &bench{view: v, works: v.AllWorks()}
	if v.Past() { // Every program that has the store then judges alike.
		m = &memory{}
		b.unrecalled = p.recall(m, v.History())
	}
	b.known = m.meet(v, p.shelf.State())
	b.indexItems()
	return b
}

// begin returns nil for a rule that the question leaves out, or that does not concern its teams.
func (b *bench) begin(rule *Rule, asked query.Question) *check {
	lacks := func(names []string, name string) bool { return len(names) > 0 && !hasName(names, name) }
	q := rule.question
	q.Everywhere = true
	if len(asked.Teams) > 0 {
		q.Teams = slices.DeleteFunc(slices.Clone(asked.Teams), func(team string) bool { return lacks(rule.question.Teams, team) })
	}
	if lacks(asked.Rules, rule.Name) || len(asked.Teams) > 0 && len(q.Teams) == 0 {
		return nil
	}
	c := &check{bench: b, rule: rule, isForTeams: len(asked.Teams) > 0, filter: b.newFilter(q, b.known.former)}
	if c.isForTeams && !c.filter.ReachesAnyRole() {
		return nil
	}
	return c
}

func hasName(names []string, name string) bool {
	return slices.ContainsFunc(names, func(other string) bool { return usertext.Equal(name, other) })
}

// check judges one rule.
type check struct {
	*bench
	rule       *Rule
	filter     filter
	isForTeams bool

	exceptions []activeException
	approved   map[query.GrantID]*answer.Exception
	// mayBeApproved says that some approvals could not be read or matched.
	mayBeApproved bool
	other         *otherSide // nil without also_holds

	coverage             answer.Coverage
	violations, excepted []finding
	undecidable          int
	lacksFiles           bool
	entries              []entry
	searched             []answer.Table
	progress             []answer.Progress
	// expires is when time alone may next change the result, or zero.
	expires time.Time
}

// finding is an item that the rule picks, and the exception that allows it, if any does.
type finding struct {
	item      item
	exception *answer.Exception
}

func (c *check) run() *check {
	c.coverage = c.cover(c.filter)
	c.startExceptions()
	c.startOtherSide()
	c.readApprovals()
	switch {
	case c.rule.people != nil:
		c.checkPeople()
	case c.rule.reviews != nil:
		c.checkReview()
	default:
		c.checkFilters()
	}
	c.filter.CoverUndecided(&c.coverage, c.undecidable)
	if c.unrecalled != nil {
		c.coverage.Remark("The history cannot be read: %s", c.unrecalled)
	}
	return c
}

// result is the one place where a rule passes: it was understood, its sources were read, and nothing was found.
func (c *check) result() (result answer.Result) {
	switch {
	case len(c.violations) > 0:
		result = answer.Fail
	case c.coverage.Complete():
		result = answer.Pass
	}
	return result
}

// files returns those of a list, and says why some cannot be read.
func (c *check) files(list *lists.List) []*lists.File {
	contents := c.known.lists.Of[list]
	for _, problem := range contents.Problems {
		c.coverage.Remark("A file cannot be read, so the rule goes by what it last had, if anything: %s", problem.Error())
		c.lacksFiles = true
	}
	return contents.Files
}

func (c *check) checkFilters() {
	for id, pick := range c.filter.Grants {
		c.file(c.weigh(item(id), c.filter.confirm(pick)))
	}
	if c.rule.maxHolders == 0 {
		return
	}
	c.excepted = c.overTheLimit(c.excepted, slices.Concat(c.violations, c.excepted))
	c.violations = c.overTheLimit(c.violations, c.violations) // Those who are excepted do not count.
}

// overTheLimit keeps the findings of the workspaces in which more people are counted than the rule allows.
func (c *check) overTheLimit(findings, counted []finding) []finding {
	people := map[access.WorkspaceKey]map[string]bool{}
	for _, f := range counted {
		key := c.keyOf(f.item)
		if people[key.Workspace] == nil {
			people[key.Workspace] = map[string]bool{}
		}
		people[key.Workspace][key.User] = true
	}
	return slices.DeleteFunc(findings, func(f finding) bool { return len(people[c.keyOf(f.item).Workspace]) <= c.rule.maxHolders })
}

// weigh goes on from how the rule's filters pick an item: to also_holds, the exceptions and the approvals.
func (c *check) weigh(it item, pick query.Pick) (finding, query.Pick) {
	if pick != query.NotPicked && c.other != nil {
		pick = query.Both(pick, c.other.pick(c.ownerOf(it)))
	}
	if pick == query.NotPicked {
		return finding{}, pick
	}
	allowed, isSure := c.exceptionFor(it)
	switch {
	case allowed != nil && pick == query.Undecidable: // It is no violation either way.
		pick = query.NotPicked
	case allowed == nil && !isSure:
		pick = query.Undecidable
	}
	return finding{it, allowed}, pick
}

// file takes what weigh returns.
func (c *check) file(f finding, pick query.Pick) {
	switch {
	case pick == query.NotPicked:
	case pick == query.Undecidable:
		c.undecidable++
	case f.exception != nil:
		c.excepted = append(c.excepted, f)
	default:
		c.violations = append(c.violations, f)
	}
}
