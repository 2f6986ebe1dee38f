package gauge

import dto "github.com/prometheus/client_model/go"

// Parted is a gauge whose series come in parts, so that whatever is made from a
// part can be kept for as long as its key stays the same.
type Parted struct {
	Def
	Parts []Part
}

// Part is some series of a gauge, perhaps none.
type Part struct {
	Key    uint64 // a hash of all that the series depend on
	Series func() []*dto.Metric
}

// Cache keeps what was made from the parts of one scrape for the next. The zero
// Cache is ready to use. It is not safe for concurrent use.
type Cache[T any] struct{ last, current map[partID]T }

type partID struct {
	name string
	key  uint64
}

// Get returns what was made from the same part before, or else makes it.
func (c *Cache[T]) Get(d Def, part Part, build func(series []*dto.Metric) T) T {
	id := partID{d.Name, part.Key}
	value, found := c.last[id]
	if !found {
		value = build(part.Series())
	}
	if c.current == nil {
		c.current = make(map[partID]T, len(c.last))
	}
	c.current[id] = value
	return value
}

// Sweep ends a scrape, and drops what it did not use.
func (c *Cache[T]) Sweep() { c.last, c.current = c.current, nil }
