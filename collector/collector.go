// Package collector polls Quick BI when it is asked to, and serves the roles as
// Prometheus metrics.
//
// A Collector can be registered in any registry. A large organization is served
// more cheaply by calling Poll and encoding MetricFamilies directly.
package collector

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"regexp"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
)

const (
	defaultConcurrency = 8
	// collectTimeout fits Prometheus' default scrape timeout, as Collect is not
	// told the real one.
	collectTimeout = 8 * time.Second
)

// Config says what a Collector watches.
type Config struct {
	API apiclient.Config
	// Workspaces are always watched. Their names are optional.
	Workspaces []apiclient.Workspace
	// Discovery, if not nil, adds the organization's workspaces.
	Discovery *Discovery
	// Concurrency is how many polls run at once. Zero means 8.
	Concurrency int
	// TTL spares data younger than this another poll.
	TTL time.Duration
	// MaxStaleness is the age up to which a failing source's data is served.
	MaxStaleness time.Duration

	Members              bool
	OrganizationRoles    bool
	AggregatePermissions bool
}

// Discovery selects workspaces by name or ID.
type Discovery struct {
	Include         *regexp.Regexp // nil: all
	Exclude         *regexp.Regexp // nil: none
	RefreshInterval time.Duration
}

// Collector is a prometheus.Collector. It is safe for concurrent use, and makes
// no calls until Poll or Collect is called.
type Collector struct {
	logger *slog.Logger
	api    *apiMetrics
	cache  seriesCache
	polls  sync.WaitGroup

	mu      sync.Mutex
	config  Config
	client  *apiclient.Client
	watched []apiclient.ListedWorkspace // sorted by ID
	sources map[sourceKey]*source
	queue   []*source
	running [laneCount]int
	rounds  map[*round]struct{} // those with polls to finish
	started uint64              // polls so far
	closed  bool
	// membersRead is the age of the member lists when all were last good.
	membersRead time.Time
}

// New returns a Collector. The logger may be nil.
func New(config Config, logger *slog.Logger) (*Collector, error) {
	c := &Collector{
		logger:  cmp.Or(logger, slog.New(slog.DiscardHandler)),
		api:     newAPIMetrics(),
		sources: map[sourceKey]*source{},
		rounds:  map[*round]struct{}{},
	}
	if err := c.Reload(config); err != nil {
		return nil, err
	}
	return c, nil
}

// Reload applies a new configuration, or none of it. Counters are kept, and so
// is the data of all that is still watched at the same endpoint.
func (c *Collector) Reload(config Config) error {
	if config.Concurrency < 0 {
		return errors.New("concurrency must be positive, or zero for the default")
	}
	config.Concurrency = cmp.Or(config.Concurrency, defaultConcurrency)

	c.mu.Lock()
	defer c.mu.Unlock()
	// An unchanged client keeps its credentials and its memory of throttling.
	if c.client == nil || config.API != c.config.API {
		client, err := apiclient.New(config.API, apiclient.Hooks{Attempt: c.api.observe, Logger: c.logger})
		if err != nil {
			return err
		}
		if c.client != nil {
			c.client.Close()
		}
		c.client = client
	}
	if config.API.Endpoint != c.config.API.Endpoint {
		c.retain(nil)
		c.membersRead = time.Time{}
	}
	if config.API.Credentials != c.config.API.Credentials {
		for _, s := range c.sources {
			s.suspect = true
		}
	}
	c.config = config
	c.plan()
	c.dispatch()
	return nil
}

// Close ends all polls and waits for them. No later call starts one.
func (c *Collector) Close() {
	c.mu.Lock()
	c.closed = true
	c.retain(nil)
	client := c.client
	c.mu.Unlock()
	c.polls.Wait()
	client.Close()
}

// Describe implements prometheus.Collector. AggregatePermissions changes a
// metric's labels, so a pedantic registry does not allow reloading it.
func (c *Collector) Describe(ch chan<- *prometheus.Desc) {
	c.mu.Lock()
	defs := definitions(c.config.AggregatePermissions)
	c.mu.Unlock()
	for _, def := range defs {
		ch <- describe(def)
	}
	c.api.registry.Describe(ch)
}

// Collect implements prometheus.Collector. It waits up to 8 seconds for polls.
func (c *Collector) Collect(ch chan<- prometheus.Metric) {
	ctx, cancel := context.WithTimeout(context.Background(), collectTimeout)
	defer cancel()
	c.Poll(ctx)
	gauges := c.cache.build(c.Snapshot())
	for i, def := range gauges.defs {
		desc := describe(def)
		for _, series := range gauges.series[i] {
			ch <- prebuilt{desc, series}
		}
	}
	c.api.registry.Collect(ch)
}
