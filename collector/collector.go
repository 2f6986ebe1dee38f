// Package collector polls Quick BI when it is asked to, and serves the roles as
// Prometheus metrics.
//
// A Collector can be registered in any registry. The exporter's own server calls Poll and
// MetricParts instead, which is cheaper for a large organization.
package collector

import (
	"cmp"
	"errors"
	"hash/maphash"
	"log/slog"
	"regexp"
	"sync"
	"time"

	dto "github.com/prometheus/client_model/go"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/internal/gauge"
)

const defaultConcurrency = 8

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

	// Users reads the user list and PublicWorks the list of works, whenever they are older than UsersRefreshInterval.
	Users                bool
	PublicWorks          bool
	UsersRefreshInterval time.Duration

	// Trace, if not nil, hears of each request. Only that of the first configuration counts.
	Trace func(apiclient.Attempt)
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
	polls  sync.WaitGroup

	seed     maphash.Seed
	building sync.Mutex
	series   gauge.Cache[[]*dto.Metric]

	mu      sync.Mutex
	config  Config
	client  *apiclient.Client
	listing listing
	watched []apiclient.ListedWorkspace // sorted by ID
	sources map[sourceKey]*source
	queue   []*source
	running [laneCount]int
	rounds  map[*round]struct{} // those with polls to finish
	plans   uint64              // plans so far
	started uint64              // polls so far
	closed  bool
	// listsPresets says that some workspace's role list has had a preset.
	listsPresets bool
	// membersRead is the age of the member lists when all were last good.
	membersRead time.Time
}

// New returns a Collector. The logger may be nil.
func New(config Config, logger *slog.Logger) (*Collector, error) {
	c := &Collector{
		logger:  cmp.Or(logger, slog.New(slog.DiscardHandler)),
		api:     newAPIMetrics(),
		seed:    maphash.MakeSeed(),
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

	var retired *apiclient.Client
	defer func() {
		if retired != nil {
			retired.Close() // Not under the lock, as it writes to the network.
		}
	}()
	c.mu.Lock()
	defer c.mu.Unlock()
	// An unchanged client keeps its credentials and its memory of throttling.
	if c.client == nil || config.API != c.config.API {
		client, err := c.newClient(config)
		if err != nil {
			return err
		}
		retired, c.client = c.client, client
	}
	if config.API.Endpoint != c.config.API.Endpoint {
		c.drop(everySource)
		c.listing, c.membersRead = listing{}, time.Time{}
	}
	if config.API.Credentials != c.config.API.Credentials {
		for _, s := range c.sources {
			s.suspect = true
		}
	}
	c.config = config
	c.watch()
	c.plan()
	c.dispatch()
	c.api.expect(config.operations())
	return nil
}

func (c *Collector) newClient(config Config) (*apiclient.Client, error) {
	if c.client != nil {
		return c.client.Reconfigured(config.API)
	}
	observe := func(a apiclient.Attempt) {
		c.api.observe(a)
		if config.Trace != nil {
			config.Trace(a)
		}
	}
	return apiclient.New(config.API, apiclient.Hooks{Attempt: observe, Logger: c.logger})
}

// operations lists the calls that the configuration leads to.
func (c *Config) operations() (operations []string) {
	for kind, on := range map[sourceKind]bool{
		workspaceRoles: true, discovery: c.Discovery != nil, organizationRoles: c.OrganizationRoles,
		workspaceMembers: c.Members, organizationMembers: c.Members && c.OrganizationRoles, users: c.Users, publicWorks: c.PublicWorks,
	} {
		if on {
			operations = append(operations, kind.operation())
		}
	}
	return operations
}

// Close ends all polls and waits for them. No later call starts one.
func (c *Collector) Close() {
	c.mu.Lock()
	c.closed = true
	c.drop(everySource)
	client := c.client
	c.mu.Unlock()
	c.polls.Wait()
	client.Close()
}
