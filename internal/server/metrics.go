package server

import (
	"context"
	"errors"
	"net/http"
	"slices"
	"strconv"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/exposition"
	"github.com/quickbiexporter/quickbi_exporter/internal/gauge"
)

const (
	defaultScrapeTimeout = 10 * time.Second
	maxScrapeTimeout     = 5 * time.Minute
)

func (s *Server) serveMetrics(w http.ResponseWriter, r *http.Request) {
	start, timeout := time.Now(), scrapeTimeout(r.Header)
	// The server's own write timeout could be shorter than the scrape's.
	// Without deadline support, there is also none to extend.
	_ = http.NewResponseController(w).SetWriteDeadline(start.Add(timeout + 30*time.Second))
	// The last fifth is for encoding what has changed, and for the network.
	ctx, cancel := context.WithTimeout(r.Context(), timeout*4/5)
	defer cancel()
	s.poll(ctx)

	metrics, shown, err := s.gather(start)
	var reply *exposition.Reply
	if err == nil {
		reply, err = s.encoder.Encode(r, metrics)
	}
	if err != nil {
		s.options.Logger.Error("Gathering the metrics failed", "err", err)
		http.Error(w, "Gathering the metrics failed; see the log.", http.StatusInternalServerError)
		return
	}
	// A write to a client that has left can still succeed.
	left := errors.Is(context.Cause(r.Context()), context.Canceled)
	if err := reply.Send(w); err != nil {
		s.options.Logger.Debug("Sending the metrics failed", "err", err)
	} else if !left && r.Method == http.MethodGet && !r.URL.Query().Has("name[]") {
		shown()
	}
}

func scrapeTimeout(header http.Header) time.Duration {
	seconds, err := strconv.ParseFloat(header.Get("X-Prometheus-Scrape-Timeout-Seconds"), 64)
	if err != nil || !(seconds > 0) {
		return defaultScrapeTimeout
	}
	return time.Duration(min(seconds, maxScrapeTimeout.Seconds()) * float64(time.Second))
}

// gather takes the role metrics past the registry, which would copy, check and
// sort every series on every scrape. Call shown once they have been sent.
func (s *Server) gather(start time.Time) (m exposition.Metrics, shown func(), err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	data := s.examine()
	snapshot, now := data.Review.Snapshot, data.Review.Time
	parted, polled, collectorErr := s.collector.MetricParts(snapshot)
	changed, shown := s.tracker.MetricFamilies(data.Review.Inventory, now)
	own, registryErr := s.registry.Gather()
	families := slices.Concat(polled, changed, own, data.Review.MetricFamilies(), s.health.MetricFamilies(snapshot, now))
	if data.Drift != nil {
		families = append(families, data.Drift.MetricFamilies()...)
	}

	var set gauge.Set
	set.Add(gauge.Def{Name: "quickbi_exporter_cache_ttl_seconds", Help: "The age up to which data is not polled again."},
		s.settings.Collector.TTL.Seconds())
	set.Add(gauge.Def{Name: "quickbi_exporter_scrape_duration_seconds", Help: "Time that this scrape spent polling and gathering, before encoding."},
		time.Since(start).Seconds())
	return exposition.Metrics{Parted: parted, Families: append(families, set.Families()...)}, shown, errors.Join(collectorErr, registryErr)
}
