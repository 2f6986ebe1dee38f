package gauge

import (
	"hash/maphash"

	dto "github.com/prometheus/client_model/go"
)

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

// Kept gathers the series of one gauge as one Part. It builds them only if they
// differ from the last scrape's.
type Kept struct {
	Def
	Seed maphash.Seed

	values      []float64
	labelValues []string
}

// Add adds a series, with label values in the order of Labels.
func (k *Kept) Add(value float64, labelValues ...string) {
	k.values, k.labelValues = append(k.values, value), append(k.labelValues, labelValues...)
}

// Parted returns the gauge.
func (k *Kept) Parted() Parted {
	var hash maphash.Hash
	hash.SetSeed(k.Seed)
	for _, value := range k.values {
		maphash.WriteComparable(&hash, value)
	}
	for _, text := range k.labelValues {
		maphash.WriteComparable(&hash, len(text))
		hash.WriteString(text)
	}
	return Parted{k.Def, []Part{{hash.Sum64(), func() (series []*dto.Metric) {
		var builder Builder
		for i, value := range k.values {
			series = append(series, builder.Series(k.Def, value, k.labelValues[i*len(k.Labels):]...))
		}
		return series
	}}}}
}
