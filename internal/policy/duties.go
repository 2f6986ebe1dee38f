package policy

import (
	"cmp"

	"github.com/quickbiexporter/quickbi_exporter/internal/query"
)

// otherSide is what also_holds finds.
type otherSide struct {
	grants map[string]query.GrantID // one of each holder
	maybe  map[string]bool
	isAll  bool
}

func (c *check) startOtherSide() {
	if c.rule.alsoHolds == nil {
		return
	}
	q := *c.rule.alsoHolds
	q.Everywhere = true
	f := c.newFilter(q, c.known.former)
	coverage := c.cover(f)
	f.CoverUndecided(&coverage, 0)
	c.coverage.Add(coverage)
	c.coverage.Unknown = cmp.Or(c.coverage.Unknown, coverage.Unknown)
	c.other = &otherSide{map[string]query.GrantID{}, map[string]bool{}, coverage.Complete()}
	for id, pick := range f.Grants {
		user := c.view.Key(id).User
		if _, isFound := c.other.grants[user]; !isFound && f.confirm(pick) == query.Picked {
			c.other.grants[user] = id
		} else if !isFound {
			c.other.maybe[user] = true
		}
	}
}

func (o *otherSide) pick(userID string) query.Pick {
	if _, holds := o.grants[userID]; holds {
		return query.Picked
	}
	if o.maybe[userID] {
		return query.Undecidable
	}
	return query.NotPicked
}
