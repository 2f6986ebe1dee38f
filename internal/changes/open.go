package changes

import (
	"slices"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
)

// openChanges are those whose hold has not ended.
type openChanges struct {
	all []*Change // oldest first
	// latest has the last one of each topic. Only that can reach more workspaces.
	latest     map[topic]*Change
	ids        idSource
	lastNumber int64
}

// add gives a new change its ID and number. It takes the role as it was before the change.
func (o *openChanges) add(c *Change, before access.Role) {
	o.lastNumber++
	c.Number = o.lastNumber
	c.ID = o.ids.next(c, before)
	c.SeenIn = len(c.Workspaces)
	c.Open = true
	o.insert(c)
}

func (o *openChanges) insert(c *Change) {
	o.all = append(o.all, c)
	if spreads(c) {
		o.latest[topicOf(c)] = c
	}
}

// closeEnded closes the changes whose hold is over, for good, and returns them.
func (o *openChanges) closeEnded(now time.Time) (closed []*Change) {
	o.all = slices.DeleteFunc(o.all, func(c *Change) bool {
		if c.HeldUntil.IsZero() || now.Before(c.HeldUntil) {
			return false
		}
		c.Open = false
		closed = append(closed, c)
		if o.latest[topicOf(c)] == c {
			delete(o.latest, topicOf(c))
		}
		return true
	})
	return closed
}
