package policy

import (
	"hash/maphash"
	"reflect"
	"slices"
	"sync"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/answer"
	"github.com/quickbiexporter/quickbi_exporter/internal/gauge"
	"github.com/quickbiexporter/quickbi_exporter/internal/lists"
	"github.com/quickbiexporter/quickbi_exporter/internal/query"
)

// Watch serves a policy's metrics from scrape to scrape. The zero Watch is ready to use.
type Watch struct {
	rules map[string]watched

	// The metrics hold for as long as these do.
	policy       *Policy
	lists        *lists.State
	index        *query.Index
	reservations access.Reservations
	validUntil   time.Time
	metrics      []gauge.Partitioned
}

// watched is what is kept of a rule.
type watched struct {
	violations []violation
	// isReady says that it has had its lists at some time since the start. Until then, a violation that an earlier process found may be missing.
	isReady bool
}

// violation outlives the index in which it was found.
type violation struct {
	subject string // a user, or a work
	*location
}

// location is a role in a workspace or in the organization, or else a workspace's public works.
type location struct {
	workspace access.Named
	role      int64
	roleName  string
}

func (v violation) key() query.GrantKey {
	if v.role == 0 {
		return query.GrantKey{Work: v.subject}
	}
	return query.GrantKey{User: v.subject, Role: v.role, Workspace: v.workspace.WorkspaceKey()}
}

// Ready reports whether every rule is.
func (w *Watch) Ready() bool {
	for _, rule := range w.rules {
		if !rule.isReady {
			return false
		}
	}
	return true
}

// Metrics judges the policy again only if something has changed. A nil policy has none.
// lastKnown is the view in which each role without a member list has the holders that the history has.
func (w *Watch) Metrics(p *Policy, v *query.View, lastKnown func() *query.View, seed maphash.Seed) []gauge.Partitioned {
	if p == nil {
		*w = Watch{}
		return nil
	}
	state := p.shelf.State()
	hasSameData := v.Index() == w.index && reflect.DeepEqual(v.Reservations(), w.reservations)
	hasSameRules := p == w.policy && state == w.lists
	if hasSameRules && hasSameData && v.Time.Before(w.validUntil) {
		return w.metrics
	}
	next := Watch{
		rules: map[string]watched{}, policy: p, lists: state, index: v.Index(), reservations: v.Reservations(), validUntil: v.NextDormant(v.Time.AddDate(0, 0, 1)),
	}
	series := newSeries(seed)
	before := sync.OnceValue(func() *bench { return p.newBench(lastKnown(), &memory{known: p.memory.meet(v, state)}) })
	for c := range p.checks(v, query.Question{}) {
		rule := w.rules[c.rule.Name]
		rule.isReady = rule.isReady || c.hasItsLists()
		if _, wasJudged := w.rules[c.rule.Name]; (!wasJudged || !rule.isReady) && !c.coverage.Complete() {
			rule.violations = append(rule.violations, before().begin(c.rule, query.Question{}).run().lasting()...)
		}
		rule.violations = c.withUncleared(rule.violations)
		series.add(c, rule)
		next.rules[c.rule.Name] = rule
		next.validUntil = earliest(next.validUntil, c.expires)
	}
	next.metrics = series.partitioned()
	*w = next
	return w.metrics
}

// hasItsLists leaves single workspaces out, as the alert goes by each one's own state.
func (c *check) hasItsLists() bool {
	unseen := c.coverage.Unseen
	isLacking := func(gap access.Gap) bool { return gap.Workspace.ID == "" && !access.IsPartial(gap.Cause) }
	return !c.lacksFiles && c.coverage.Unknown == "" && len(unseen.Doubts) == 0 && !slices.ContainsFunc(unseen.Gaps, isLacking)
}

// lasting returns the check's violations in the form that is kept.
func (c *check) lasting() []violation {
	all, locations := make([]violation, len(c.violations)), map[query.GrantKey]*location{}
	for i, f := range c.violations {
		if f.item.isWork() {
			work := c.work(f.item)
			all[i] = violation{work.ID, &location{workspace: access.Named{ID: work.WorkspaceID, Name: work.WorkspaceName}}}
			continue
		}
		key := c.keyOf(f.item)
		where := query.GrantKey{Role: key.Role, Workspace: key.Workspace}
		if locations[where] == nil {
			g := c.view.Grant(query.GrantID(f.item))
			locations[where] = &location{g.Workspace, g.ID, g.Name}
		}
		all[i] = violation{key.User, locations[where]}
	}
	return all
}

// withUncleared returns the check's violations, and those of some earlier ones that are not proved to have ended.
func (c *check) withUncleared(earlier []violation) []violation {
	all := c.lasting()
	if c.coverage.Complete() || len(earlier) == 0 {
		return all
	}
	idOf := func(v violation) query.GrantKey {
		key := v.key()
		key.User = access.DigestOfUser(key.User).StandIn()
		return key
	}
	isListed := make(map[query.GrantKey]bool, len(all))
	for _, v := range all {
		isListed[idOf(v)] = true
	}
	rowsAreSure := c.rule.people == nil || c.view.KnowsAllUsers() && c.count(answer.Unknown) == 0
	filesAreSure := !c.lacksFiles && rowsAreSure
	for _, v := range earlier {
		if id := idOf(v); !isListed[id] && !c.clears(v, filesAreSure) {
			isListed[id] = true
			all = append(all, v)
		}
	}
	return all
}

// clears reports whether it is proved that something which the check has not found is no violation.
func (c *check) clears(v violation, filesAreSure bool) bool {
	isCurrent := c.view.WouldShow(v.key())
	it, isHeld := c.find(v.key())
	if !isHeld {
		return isCurrent
	}
	pick := c.filter.pick(it)
	f, weighed := c.weigh(it, pick)
	switch {
	case f.exception != nil:
		return true
	case pick == query.NotPicked: // A name of the rule may have lost its workspace.
		return len(c.coverage.Unmatched) == 0 || c.filter.Reaches(v.workspace.WorkspaceKey())
	case weighed == query.NotPicked:
		return c.other == nil || c.other.isAll
	}
	// No row names it, or there are few enough holders.
	return weighed == query.Picked && isCurrent && filesAreSure
}
