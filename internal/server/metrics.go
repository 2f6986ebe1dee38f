package server

import (
	"context"
	"errors"
	"log/slog"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	dto "github.com/prometheus/client_model/go"

	"github.com/quickbiexporter/quickbi_exporter/internal/gauge"
	"github.com/quickbiexporter/quickbi_exporter/internal/inventory"
)

const (
	defaultScrapeTimeout = 10 * time.Second
	maxScrapeTimeout     = 5 * time.Minute
	// leastSeriesCost is assumed until a scrape shows that sending takes longer.
	leastSeriesCost = 5 * time.Microsecond
)

func (s *Server) serveMetrics(w http.ResponseWriter, r *http.Request) {
	start, timeout := time.Now(), scrapeTimeout(r.Header)
	// The server's own write timeout could be shorter than the scrape's.
	// Without deadline support, there is also none to extend.
	_ = http.NewResponseController(w).SetWriteDeadline(start.Add(timeout + 30*time.Second))
	s.pollWithin(r.Context(), start, timeout)

	polled := time.Now()
	families, err := s.gather(start)
	promhttp.HandlerFor(
		prometheus.GathererFunc(func() ([]*dto.MetricFamily, error) { return families, err }),
		promhttp.HandlerOpts{ErrorLog: slog.NewLogLogger(s.options.Logger.Handler(), slog.LevelWarn)},
	).ServeHTTP(w, r)
	// A small reply's time is overhead, and says little about a large one's.
	s.seriesCost.Store(int64(time.Since(polled)) / int64(max(countSeries(families), 10_000)))
}

func scrapeTimeout(header http.Header) time.Duration {
	seconds, err := strconv.ParseFloat(header.Get("X-Prometheus-Scrape-Timeout-Seconds"), 64)
	if err != nil || !(seconds > 0) {
		return defaultScrapeTimeout
	}
	return time.Duration(min(seconds, maxScrapeTimeout.Seconds()) * float64(time.Second))
}

// pollWithin waits for the polls, but leaves the time to send the reply. That
// time grows as results come in, so it is estimated anew at shrinking intervals.
func (s *Server) pollWithin(ctx context.Context, start time.Time, timeout time.Duration) {
	ctx, cancel := context.WithCancel(ctx)
	done := make(chan struct{})
	go func() { s.poll(ctx); close(done) }()
	defer func() { cancel(); <-done }()

	deadline := start.Add(timeout - min(timeout/4, time.Second/2)) // The rest is for the network.
	const step = 10 * time.Millisecond
	for wait := step; wait >= step; wait = min(time.Until(deadline.Add(-s.timeToSend()))/2, time.Second) {
		select {
		case <-done:
			return
		case <-time.After(wait):
		}
	}
}

// timeToSend allows twice the last measured cost, for each request in flight.
func (s *Server) timeToSend() time.Duration {
	families, _ := s.collector.MetricFamilies(s.collector.Snapshot()) // gather reports any error.
	cost := max(time.Duration(s.seriesCost.Load()), leastSeriesCost)
	return 2 * cost * time.Duration(countSeries(families)*len(s.inFlight))
}

func countSeries(families []*dto.MetricFamily) int {
	count := 0
	for _, family := range families {
		count += len(family.GetMetric())
	}
	return count
}

// gather takes the role metrics past the registry, which would copy, check and
// sort every series on every scrape.
func (s *Server) gather(start time.Time) ([]*dto.MetricFamily, error) {
	snapshot := s.collector.Snapshot()
	families, collectorErr := s.collector.MetricFamilies(snapshot)
	if approved := s.baseline.Load(); approved != nil {
		families = append(families, approved.Compare(inventory.New(snapshot)).MetricFamilies()...)
	}
	own, registryErr := s.registry.Gather()
	duration := gauge.Def{Name: "quickbi_exporter_scrape_duration_seconds", Help: "Time that this scrape spent polling and gathering, before encoding."}
	families = append(append(families, own...), duration.Single(time.Since(start).Seconds()))
	slices.SortFunc(families, func(a, b *dto.MetricFamily) int { return strings.Compare(a.GetName(), b.GetName()) })
	return families, errors.Join(collectorErr, registryErr)
}
