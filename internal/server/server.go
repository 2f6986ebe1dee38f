// Package server is the exporter's HTTP side: its routes, its reloads and its
// shutdown.
package server

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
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
	"github.com/prometheus/exporter-toolkit/web"

	"github.com/quickbiexporter/quickbi_exporter/collector"
	"github.com/quickbiexporter/quickbi_exporter/internal/baseline"
	"github.com/quickbiexporter/quickbi_exporter/internal/rolespage"
)

const (
	maxInFlight = 40
	// On shutdown, scrapes get pollGrace more for their polls, and drainTimeout
	// in all: less than the 30 seconds that Kubernetes allows.
	pollGrace    = 5 * time.Second
	drainTimeout = 20 * time.Second
)

// Settings is all that a reload replaces.
type Settings struct {
	Collector collector.Config
	Baseline  *baseline.Baseline // nil: none
}

// Options are fixed for the life of a Server.
type Options struct {
	Load            func() (Settings, error)
	TelemetryPath   string
	EnableLifecycle bool
	Demo            bool
	Logger          *slog.Logger
}

// Server serves one collector.
type Server struct {
	http.Handler
	options   Options
	collector *collector.Collector
	registry  *prometheus.Registry // the metrics about the process itself
	page      *rolespage.Page
	baseline  atomic.Pointer[baseline.Baseline]
	inFlight  chan struct{}
	lastPoll  atomic.Pointer[time.Time]
	// seriesCost is how long the last scrape took to send one series.
	seriesCost atomic.Int64

	reloading     sync.Mutex
	reloadSuccess prometheus.Gauge
	reloadTime    prometheus.Gauge
}

// New loads the settings and returns a Server. It makes no call to Quick BI.
func New(options Options) (*Server, error) {
	settings, err := options.Load()
	if err != nil {
		return nil, err
	}
	s := &Server{
		options:  options,
		registry: prometheus.NewRegistry(),
		page:     rolespage.New(options.Demo),
		inFlight: make(chan struct{}, maxInFlight),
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
	if s.Handler, err = s.routes(); err != nil {
		return nil, err
	}
	if s.collector, err = collector.New(settings.Collector, options.Logger); err != nil {
		return nil, err
	}
	s.loaded(settings)
	return s, nil
}

// Close ends all polls.
func (s *Server) Close() { s.collector.Close() }

func (s *Server) routes() (http.Handler, error) {
	path := s.options.TelemetryPath
	if !regexp.MustCompile(`^/([\w-][\w.-]*/?)*$`).MatchString(path) || path == "/roles" || strings.HasPrefix(path, "/-/") {
		return nil, errors.New("--web.telemetry-path: not a plain path, or one that is taken; use one such as /metrics")
	}
	mux := http.NewServeMux()
	pattern := "GET " + path
	if strings.HasSuffix(path, "/") {
		pattern += "{$}"
	}
	mux.Handle(pattern, s.limited(s.serveMetrics))
	mux.Handle("GET /roles", s.limited(s.serveRoles))
	mux.HandleFunc("GET /-/healthy", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprintln(w, "Healthy") })
	mux.HandleFunc("GET /-/ready", func(w http.ResponseWriter, _ *http.Request) { fmt.Fprintln(w, "Ready") })
	mux.HandleFunc("POST /-/reload", s.serveReload)
	if path == "/" {
		return mux, nil
	}

	description := "Prometheus exporter for Alibaba Cloud Quick BI roles and permissions"
	if s.options.Demo {
		description += ". Demo: all data is simulated."
	}
	landing, err := web.NewLandingPage(web.LandingConfig{
		Name:        "Quick BI Exporter",
		Description: description,
		Version:     version.Info(),
		Profiling:   "false",
		Links: []web.LandingLinks{
			{Address: path, Text: "Metrics"},
			{Address: "/roles", Text: "Roles", Description: "who may do what, and what differs from the baseline"},
		},
	})
	if err != nil {
		return nil, err
	}
	mux.Handle("GET /{$}", landing)
	return mux, nil
}

// limited caps the requests that read role data, as each can take much CPU.
func (s *Server) limited(handler http.HandlerFunc) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		select {
		case s.inFlight <- struct{}{}:
			defer func() { <-s.inFlight }()
			handler(w, r)
		default:
			http.Error(w, fmt.Sprintf("%d requests are in flight, which is the limit; try again later.", maxInFlight), http.StatusServiceUnavailable)
		}
	})
}

// poll notes that someone asked, and returns when the polls or ctx end.
func (s *Server) poll(ctx context.Context) {
	s.lastPoll.Store(new(time.Now()))
	s.collector.Poll(ctx)
}

// Serve listens until ctx ends, and then answers the requests under way.
func (s *Server) Serve(ctx context.Context, flags *web.FlagConfig) error {
	requests, stopWaiting := context.WithCancel(context.WithoutCancel(ctx))
	defer stopWaiting()
	server := &http.Server{
		Handler:           s,
		BaseContext:       func(net.Listener) context.Context { return requests },
		ReadHeaderTimeout: 10 * time.Second,
		ReadTimeout:       30 * time.Second,
		WriteTimeout:      time.Minute,
		IdleTimeout:       5 * time.Minute,
	}
	failed := make(chan error, 1)
	go func() { failed <- web.ListenAndServe(server, flags, s.options.Logger) }()
	select {
	case err := <-failed:
		return fmt.Errorf("serving HTTP: %w; check --web.listen-address and --web.config.file", err)
	case <-ctx.Done():
	}

	s.options.Logger.Info("Shutting down")
	defer time.AfterFunc(pollGrace, stopWaiting).Stop()
	drain, cancel := context.WithTimeout(context.WithoutCancel(ctx), drainTimeout)
	defer cancel()
	if err := server.Shutdown(drain); err != nil {
		s.options.Logger.Warn("Some requests were cut off", "err", err)
		return server.Close()
	}
	return nil
}
