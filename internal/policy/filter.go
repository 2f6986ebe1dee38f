package policy

import (
	"cmp"
	"slices"
	"strconv"
	"sync"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/answer"
	"github.com/quickbiexporter/quickbi_exporter/internal/query"
)

// item is a grant of the index or, if it is negative, a public work of the bench.
type item int32

func workItem(position int) item { return item(-position - 1) }

func (it item) isWork() bool { return it < 0 }

func (b *bench) work(it item) access.Work { return b.works[-it-1] }

// keyOf has, of a work, only its ID, as a work can move.
func (b *bench) keyOf(it item) query.GrantKey {
	if it.isWork() {
		return query.GrantKey{Work: b.work(it).ID}
	}
	return b.view.Key(query.GrantID(it))
}

func (b *bench) ownerOf(it item) string {
	if it.isWork() {
		return cmp.Or(b.work(it).Owner, &access.Named{}).ID
	}
	return b.keyOf(it).User
}

func (b *bench) holding(it item) answer.Holding {
	if it.isWork() {
		return b.view.WorkHolding(b.work(it))
	}
	return b.view.Holding(query.GrantID(it))
}

// find returns the item with a key, if it is held.
func (b *bench) find(key query.GrantKey) (it item, isHeld bool) {
	if key.Work != "" {
		position, isHeld := b.workPositions()[key.Work]
		return workItem(position), isHeld
	}
	if access.IsStandIn(key.User) { // A review of a past date, from a store without names, has those.
		key.User = cmp.Or(b.usersByStandIn()[key.User], key.User)
	}
	id, isHeld := b.view.Find(key)
	return item(id), isHeld
}

func (b *bench) indexItems() {
	b.workPositions = sync.OnceValue(func() map[string]int {
		positions := map[string]int{}
		for position, w := range b.works {
			positions[w.ID] = position
		}
		return positions
	})
	b.usersByStandIn = sync.OnceValue(func() map[string]string {
		ids := map[string]string{}
		for _, user := range b.view.Everyone() {
			ids[access.DigestOfUser(user.ID).StandIn()] = user.ID
		}
		return ids
	})
}

// filter is the filters of a rule or an exception, in one view.
type filter struct {
	*query.Selection
	bench *bench
}

func (b *bench) newFilter(q query.Question, former map[string][]access.User) filter {
	f := filter{b.view.Select(q), b}
	f.Remember(former)
	return f
}

func (f filter) pick(it item) query.Pick {
	if it.isWork() {
		return f.confirm(f.PickWork(f.bench.work(it)))
	}
	return f.confirm(f.Pick(query.GrantID(it)))
}

// confirm takes back a pick of the state "unknown" where that is everyone's.
func (f filter) confirm(pick query.Pick) query.Pick {
	v := f.bench.view
	if pick == query.Picked && slices.Contains(f.States, answer.UnknownState) && (!v.KnowsStates() || v.Past()) {
		return query.Undecidable
	}
	return pick
}

// cover returns the coverage of a filter. It also says which of its names were never seen, and may be mistyped.
func (c *check) cover(f filter) answer.Coverage {
	var with []access.Source
	if f.NeedsUserList() {
		with = append(with, access.Users)
	}
	coverage := f.GrantCoverage(with...)
	if c.view.Past() && slices.ContainsFunc(f.States, func(state answer.State) bool { return state != answer.Inactive }) {
		coverage.Remark("Logins are not recorded, so it is not known who was active or dormant then.")
	}
	c.coverNames(&coverage, f)
	return coverage
}

func (c *check) coverNames(coverage *answer.Coverage, f filter) {
	neverSeen := func(key, value string) {
		coverage.Unmatch("%s: %s was never seen in Quick BI. Check how it is written.", key, cmp.Or(value, "…"))
	}
	isGone := func(key, value string) {
		if coverage.Complete() {
			coverage.Note("The rule %s names %s: %s, which Quick BI no longer has, or did not have then.", c.rule.Name, key, cmp.Or(value, "…"))
		}
	}
	for _, name := range f.Workspaces {
		if c.view.WorkspacesCalled(name) == nil {
			neverSeen("workspace", name)
		}
	}
	if bad := f.CheckPermissions(); bad != nil {
		coverage.Unmatch("%s=%s: %s", bad.Name, bad.Value, bad.Why)
	}
	for _, id := range f.Roles {
		if text := strconv.FormatInt(id, 10); !c.known.roles[id] {
			neverSeen("role", text)
		} else if !c.view.HasRole(id) {
			isGone("role", text)
		}
	}
	for _, id := range f.Users {
		if _, isListed := c.view.Identity(id); !isListed && c.known.former[id] == nil {
			neverSeen("user", c.view.Quote(id))
		} else if !isListed {
			isGone("user", c.view.Quote(id))
		}
	}
	for _, account := range f.Accounts {
		switch {
		case !c.view.KnowsStates(), c.known.hasAccount(account):
		case account.IsPattern():
			coverage.Note("No account matches %s of the rule %s.", cmp.Or(c.view.Quote(account.Text), "…"), c.rule.Name)
		default:
			neverSeen("account", c.view.Quote(account.Text))
		}
	}
}
