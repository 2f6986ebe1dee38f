// Package server is the exporter's HTTP side: its routes, its reloads and its
// shutdown.
package server

import (
	"context"
	"errors"
	"fmt"
	"hash/maphash"
	"log/slog"
	"net/http"
	"regexp"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	versioncollector "github.com/prometheus/client_golang/prometheus/collectors/version"
	"github.com/prometheus/common/version"

	"github.com/quickbiexporter/quickbi_exporter/collector"
	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/baseline"
	"github.com/quickbiexporter/quickbi_exporter/internal/changes"
	"github.com/quickbiexporter/quickbi_exporter/internal/config"
	"github.com/quickbiexporter/quickbi_exporter/internal/exposition"
	"github.com/quickbiexporter/quickbi_exporter/internal/health"
	"github.com/quickbiexporter/quickbi_exporter/internal/pages"
	"github.com/quickbiexporter/quickbi_exporter/internal/policy"
	"github.com/quickbiexporter/quickbi_exporter/internal/query"
	"github.com/quickbiexporter/quickbi_exporter/internal/table"
)

// Scrapes and pages have separate limits, so that no reader of pages can keep a scrape out.
const (
	maxScrapes = 40
	maxPages   = 20
)

// Settings is all that a reload replaces.
type Settings struct {
	Collector    collector.Config
	Changes      config.Changes
	DormantAfter time.Duration
	TimeZone     *time.Location     // nil: UTC
	Source       string             // what the access review gives as its source
	Baseline     *baseline.Baseline // nil: none
	Policy       *policy.Policy     // nil: none
}

// Options are fixed for the life of a Server.
type Options struct {
	Load                     func() (Settings, error)
	StoragePath              string // "": keep the history in memory only
	TelemetryPath            string
	ExternalURL, RoutePrefix string // as in Prometheus
	EnableLifecycle          bool
	Logger                   *slog.Logger
	// Demo, if set, says that the data is simulated. It gives the tracker a past.
	Demo func(*changes.Tracker, collector.Config, config.Changes) error
}

// Server serves one collector.
type Server struct {
	http.Handler
	options       Options
	collector     *collector.Collector
	tracker       *changes.Tracker
	registry      *prometheus.Registry // the metrics about the process itself
	encoder       exposition.Encoder
	pages         *pages.Pages
	lastPoll      atomic.Pointer[time.Time]
	pollsOutlived atomic.Bool
	fetchers      fetchers
	seed          maphash.Seed

	// mu keeps snapshots in order, and each with the settings that it was taken under.
	mu            sync.Mutex
	settings      Settings
	health        health.Watch
	index         query.Cache
	verdicts      policy.Watch
	stopFollowing context.CancelFunc // the policy's lists
	doubts        []access.Doubt     // those that have been logged

	reloading     sync.Mutex
	reloadFailed  atomic.Bool
	reloadSuccess prometheus.Gauge
	reloadTime    prometheus.Gauge
}

// New loads the settings and returns a Server. It makes no call to Quick BI.
func New(options Options) (*Server, error) {
	settings, err := options.Load()
	if err != nil {
		return nil, err
	}
	prefixes, err := parsePrefixes(options.ExternalURL, options.RoutePrefix)
	if err != nil {
		return nil, err
	}
	s := &Server{
		options:       options,
		seed:          maphash.MakeSeed(),
		stopFollowing: func() {},
		registry:      prometheus.NewRegistry(),
		pages: pages.New(pages.Options{
			Prefix: prefixes.external, MetricsPath: options.TelemetryPath, Version: version.Info(), Demo: options.Demo != nil, ScratchDir: options.StoragePath,
		}),
		reloadSuccess: prometheus.NewGauge(prometheus.GaugeOpts{
			Name: "quickbi_exporter_config_last_reload_successful",
			Help: "Whether the last attempt to load the configuration succeeded.",
		}),
		reloadTime: prometheus.NewGauge(prometheus.GaugeOpts{
			Name: "quickbi_exporter_config_last_reload_success_timestamp_seconds",
			Help: "When the configuration was last loaded successfully.",
		}),
	}
	s.registry.MustRegister(s.reloadSuccess, s.reloadTime, versioncollector.NewCollector("quickbi_exporter"),
		collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	routes, err := s.routes()
	if err != nil {
		return nil, err
	}
	s.Handler = prefixes.strip(routes)
	if s.collector, err = collector.New(settings.Collector, options.Logger); err != nil {
		return nil, err
	}
	if s.tracker, err = changes.Open(options.StoragePath, settings.Collector, settings.Changes, options.Logger); err != nil {
		return nil, fmt.Errorf("--storage.path: %w", err)
	}
	if options.StoragePath != "" {
		table.RemoveScratch(options.StoragePath)
	}
	s.loaded(settings)
	if options.Demo != nil {
		if err := options.Demo(s.tracker, settings.Collector, settings.Changes); err != nil {
			s.Close()
			return nil, err
		}
		s.poll(context.Background()) // So that its landing page has something to show.
	}
	s.takeInLists(settings.Policy)
	s.followLists(settings.Policy)
	return s, nil
}

// Close records what the last polls found, ends the others, and closes the store.
func (s *Server) Close() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.stopFollowing()
	if s.lastPoll.Load() != nil {
		s.observe()
	}
	s.collector.Close()
	if err := s.tracker.Close(); err != nil {
		s.options.Logger.Error("Closing the store failed", "err", err)
	}
}

func (s *Server) routes() (http.Handler, error) {
	path := s.options.TelemetryPath
	if !regexp.MustCompile(`^/([\w-][\w.-]*/?)*$`).MatchString(path) || path == "/roles" || strings.HasPrefix(path, "/-/") {
		return nil, errors.New("--web.telemetry-path: not a path of letters, digits, dots and hyphens, or one that is taken; use one such as /metrics")
	}
	mux := http.NewServeMux()
	pattern := "GET " + path
	if strings.HasSuffix(path, "/") {
		pattern += "{$}"
	}
	scrapes, pageRequests := make(requestLimit, maxScrapes), make(requestLimit, maxPages)
	mux.Handle(pattern, scrapes.limit(s.serveMetrics))
	for _, page := range pages.Paths() {
		if "/"+page != path { // Metrics that are served there stay there.
			mux.Handle("GET /"+page, pageRequests.limit(s.servePage(page)))
		}
	}
	mux.HandleFunc("GET /-/healthy", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprintln(w, "Healthy") })
	mux.HandleFunc("GET /-/ready", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprintln(w, "Ready") })
	mux.HandleFunc("POST /-/reload", s.serveReload)
	if path != "/" {
		mux.Handle("GET /{$}", pageRequests.limit(s.servePage("")))
	}
	return mux, nil
}

// requestLimit caps the requests in flight, as each can take much CPU.
type requestLimit chan struct{}

func (p requestLimit) limit(handler http.HandlerFunc) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		select {
		case p <- struct{}{}:
			defer func() { <-p }()
			handler(w, r)
		default:
			http.Error(w, fmt.Sprintf("%d requests are in flight, which is the limit; try again later.", cap(p)), http.StatusServiceUnavailable)
		}
	})
}
