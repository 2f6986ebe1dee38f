package store

import (
	"os"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	dto "github.com/prometheus/client_model/go"

	"github.com/quickbiexporter/quickbi_exporter/internal/gauge"
)

const (
	durationsName = "quickbi_storage_write_duration_seconds"
	durationsHelp = "Time that attempts to write to the store took."
)

func newDurations() prometheus.Histogram {
	return prometheus.NewHistogram(prometheus.HistogramOpts{Name: durationsName, Help: durationsHelp, Buckets: []float64{0.01, 0.1, 1, 10, 60}})
}

// noteWrite runs on the writing goroutine, so that a disk that hangs holds up no scrape.
func (s *Store) noteWrite(hadWork bool, took time.Duration) {
	if hadWork {
		s.durations.Observe(took.Seconds())
	}
	if info, err := os.Stat(s.path); err == nil {
		s.size.Store(info.Size())
	}
}

// MetricFamilies returns how the store is doing.
func (s *Store) MetricFamilies() []*dto.MetricFamily {
	s.mu.Lock()
	waiting := len(s.queue)
	s.mu.Unlock()
	var set gauge.Set
	set.Add(gauge.Def{Name: "quickbi_storage_up", Help: "Whether the store opened whole and the latest write to it succeeded."}, gauge.Bool(s.Err() == nil))
	set.Add(gauge.Def{Name: "quickbi_storage_queue_length", Help: "Transactions that wait in memory to be written."}, float64(waiting))
	set.Add(gauge.Def{Name: "quickbi_storage_size_bytes", Help: "Size of the store's file."}, float64(s.size.Load()))

	durations := &dto.Metric{}
	_ = s.durations.Write(durations) // A histogram's never fails.
	return append(set.Families(), &dto.MetricFamily{
		Name: new(durationsName), Help: new(durationsHelp), Type: dto.MetricType_HISTOGRAM.Enum(), Metric: []*dto.Metric{durations},
	})
}
