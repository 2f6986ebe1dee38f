package gauge

import (
	"hash/maphash"
	"maps"

	dto "github.com/prometheus/client_model/go"
)

// Partitioned is a gauge whose series come in parts, so that whatever is made from a
// part can be kept for as long as its key stays the same.
type Partitioned struct {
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
type Cache[T any] struct{ last, current map[string]map[uint64]T } // by the gauge's name and the part's key

// Get returns what was made from the same part before, or else makes it.
func (c *Cache[T]) Get(d Def, part Part, build func(series []*dto.Metric) T) T {
	value, found := c.last[d.Name][part.Key]
	if !found {
		value = build(part.Series())
	}
	if c.current == nil {
		c.current = make(map[string]map[uint64]T, len(c.last))
	}
	if c.current[d.Name] == nil {
		c.current[d.Name] = make(map[uint64]T, len(c.last[d.Name]))
	}
	c.current[d.Name][part.Key] = value
	return value
}

// Sweep ends a scrape, and drops the parts that it did not use. It keeps the
// gauges that it did not ask for at all, as the next may.
func (c *Cache[T]) Sweep() {
	if c.last == nil {
		c.last = map[string]map[uint64]T{}
	}
	maps.Copy(c.last, c.current)
	c.current = nil
}

// blockSize is how many series of a Kept share a Part. One list for all would be
// copied many times as it grows, in every scrape.
const blockSize = 256

// Kept gathers the series of one gauge in parts. It builds those of a part only
// if they differ from the last scrape's.
type Kept struct {
	Def
	Seed maphash.Seed

	blocks []block
}

type block struct {
	values      []float64
	labelValues []string
}

// Add adds a series, with label values in the order of Labels.
func (k *Kept) Add(value float64, labelValues ...string) {
	if len(k.blocks) == 0 || len(k.blocks[len(k.blocks)-1].values) == blockSize {
		k.blocks = append(k.blocks, block{make([]float64, 0, blockSize), make([]string, 0, blockSize*len(k.Labels))})
	}
	b := &k.blocks[len(k.blocks)-1]
	b.values, b.labelValues = append(b.values, value), append(b.labelValues, labelValues...)
}

// Partitioned returns the gauge.
func (k *Kept) Partitioned() Partitioned {
	partitioned := Partitioned{Def: k.Def}
	for _, b := range k.blocks {
		partitioned.Parts = append(partitioned.Parts, Part{b.hash(k.Seed), func() []*dto.Metric { return b.series(k.Def) }})
	}
	return partitioned
}

func (b block) hash(seed maphash.Seed) uint64 {
	var hash maphash.Hash
	hash.SetSeed(seed)
	for _, value := range b.values {
		maphash.WriteComparable(&hash, value)
	}
	for _, text := range b.labelValues {
		maphash.WriteComparable(&hash, len(text))
		hash.WriteString(text)
	}
	return hash.Sum64()
}

func (b block) series(d Def) (series []*dto.Metric) {
	var builder Builder
	for i, value := range b.values {
		series = append(series, builder.Series(d, value, b.labelValues[i*len(d.Labels):]...))
	}
	return series
}
