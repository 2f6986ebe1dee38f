// Package gauge builds gauge series in the form that the exposition encoders
// take, so that they can be kept from one scrape to the next.
package gauge

import (
	"crypto/sha256"
	"fmt"
	"slices"
	"strings"
	"time"

	dto "github.com/prometheus/client_model/go"
)

// Def declares a gauge.
type Def struct {
	Name   string
	Labels []string
	Help   string
}

// Family wraps series of the gauge.
func (d Def) Family(series []*dto.Metric) *dto.MetricFamily {
	return &dto.MetricFamily{Name: &d.Name, Help: &d.Help, Type: dto.MetricType_GAUGE.Enum(), Metric: series}
}

// MaxLabelBytes is a limit that sites commonly set. One longer value would fail their whole scrape.
const MaxLabelBytes = 200

// fit makes any text a label value. One that is cut ends in a digest, so that no two become the same.
func fit(text string) string {
	text = strings.ToValidUTF8(text, "\uFFFD")
	if len(text) <= MaxLabelBytes {
		return text
	}
	digest := sha256.Sum256([]byte(text))
	ending := fmt.Sprintf("…%x", digest[:8])
	return strings.ToValidUTF8(text[:MaxLabelBytes-len(ending)], "") + ending
}

// Builder makes series that share their label pairs and values, which must
// therefore never be changed. The zero Builder is ready to use.
type Builder struct {
	pairs  map[[2]string]*dto.LabelPair
	values map[float64]*dto.Gauge
}

// Series returns one series of d, with label values in the order of d.Labels.
func (b *Builder) Series(d Def, value float64, labelValues ...string) *dto.Metric {
	if b.pairs == nil {
		b.pairs, b.values = map[[2]string]*dto.LabelPair{}, map[float64]*dto.Gauge{}
	}
	// No spare capacity: a wrapping registry appends its own labels to this.
	labels := make([]*dto.LabelPair, len(d.Labels))
	for i, name := range d.Labels {
		key := [2]string{name, labelValues[i]}
		if labels[i] = b.pairs[key]; labels[i] == nil {
			labels[i] = &dto.LabelPair{Name: &d.Labels[i], Value: new(fit(labelValues[i]))}
			b.pairs[key] = labels[i]
		}
	}
	slices.SortFunc(labels, func(a, b *dto.LabelPair) int { return strings.Compare(a.GetName(), b.GetName()) })
	if b.values[value] == nil {
		b.values[value] = &dto.Gauge{Value: new(value)}
	}
	return &dto.Metric{Label: labels, Gauge: b.values[value]}
}

// Set gathers series of any gauges. The zero Set is ready to use.
type Set struct {
	builder  Builder
	byName   map[string]*dto.MetricFamily
	families []*dto.MetricFamily
}

// Add adds a series of d, with label values in the order of d.Labels.
func (s *Set) Add(d Def, value float64, labelValues ...string) {
	family := s.byName[d.Name]
	if family == nil {
		if s.byName == nil {
			s.byName = map[string]*dto.MetricFamily{}
		}
		family = d.Family(nil)
		s.byName[d.Name], s.families = family, append(s.families, family)
	}
	family.Metric = append(family.Metric, s.builder.Series(d, value, labelValues...))
}

// Labels are names, each with its value.
type Labels [][2]string

// WithTeam adds the label workspace_team, if there is a team.
func (l Labels) WithTeam(team string) Labels {
	if team == "" {
		return l
	}
	return append(l, [2]string{"workspace_team", team})
}

// AddLabeled is Add for a gauge with many labels, which d leaves out.
func (s *Set) AddLabeled(d Def, value float64, labels Labels) {
	values := make([]string, len(labels))
	d.Labels = make([]string, len(labels))
	for i, label := range labels {
		d.Labels[i], values[i] = label[0], label[1]
	}
	s.Add(d, value, values...)
}

// Families returns the gauges that have a series.
func (s *Set) Families() []*dto.MetricFamily { return s.families }

// Seconds is a time as a value, and 0 for the zero time.
func Seconds(t time.Time) float64 {
	if t.IsZero() {
		return 0
	}
	return float64(t.UnixMilli()) / 1000
}

// Bool is 1 for true and 0 for false.
func Bool(b bool) float64 {
	if b {
		return 1
	}
	return 0
}
