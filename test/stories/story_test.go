package stories

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"go.yaml.in/yaml/v3"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/internal/baseline"
	"github.com/quickbiexporter/quickbi_exporter/internal/config"
	"github.com/quickbiexporter/quickbi_exporter/internal/lists"
	"github.com/quickbiexporter/quickbi_exporter/internal/policy"
	"github.com/quickbiexporter/quickbi_exporter/internal/server"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator/simtest"
	"github.com/quickbiexporter/quickbi_exporter/test/rig"
)

// story scrapes exporters once a minute of simulated time. They run in this
// process or as real binaries, and it knows them only by their routes and files.
type story struct {
	t        simtest.T
	sim      *simulator.Simulator
	exporter *replica // the first
	replicas []*replica
	clock    *clock // nil if the exporters run in this process

	began     time.Time
	minute    int
	recording map[string][]string // values by series; nil if no alerts are checked
	lead      time.Duration       // of each minute before its scrapes
	endpoints int
	questions int // how often the story has asked a page
	checked   int // how many changes want has seen
}

type runningExporter interface {
	http.Handler
	Reload() error
	Close()
}

// replica is an exporter, with what outlasts its restarts.
type replica struct {
	story  *story
	server runningExporter // nil while it is down
	api    apiclient.Config
	labels string
	dir    string // for its key and other files
	log    simtest.Log

	config   string
	baseline string
	policy   string // its path
	storage  string
	hidden   bool // it runs, but cannot be scraped
	// served is the latest scrape. Unless alerts are checked, that has only the changes.
	served string
}

const (
	storyConfig = rig.DiscoverAll + rig.CollectAll
	everyList   = rig.CollectAll + "discovery: {enabled: true, refresh_interval: 0s}\nreview: {refresh_interval: 0s}\n"
	scraper     = "Telegraf/1.30" // the User-Agent of a story's scrapes
	// The workspaces that the stories are about. z is created later.
	x, y, z = 0, 1, 3
)

// follow plays a story that asserts only on the record and the pages. It reads every list in every poll.
func follow(t *testing.T, org simulator.Organization, play func(*story)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) { followInBubble(t, org, play) })
}

// followBothWays is follow, and then the same through the binary.
func followBothWays(t *testing.T, org func() simulator.Organization, play func(*story)) {
	t.Helper()
	follow(t, org(), play)
	t.Run("through the binary", func(t *testing.T) {
		new(story).playThrough(t, buildWithClock(t, ".."), org(), func(s *story) {
			s.exporter.config = everyList
			play(s)
		})
	})
}

func followInBubble(t simtest.T, org simulator.Organization, play func(*story)) {
	new(story).play(t, org, func(s *story) {
		s.exporter.config = everyList
		play(s)
	})
}

func (s *story) play(t simtest.T, org simulator.Organization, play func(*story)) {
	s.t = t
	s.sim = simulator.New(org)
	s.began = time.Now().Add(-time.Second)
	s.exporter = s.add(s.sim, `namespace="a", instance="1"`)
	defer func() {
		for _, r := range s.replicas {
			r.stop()
		}
	}()
	play(s)
}

func (s *story) tempDir() string {
	dir, err := os.MkdirTemp("", "story")
	rig.Check(s.t, err)
	s.t.Cleanup(func() { _ = os.RemoveAll(dir) })
	return dir
}

// add returns an exporter with a store, which the next scrape starts.
func (s *story) add(sim *simulator.Simulator, labels string) *replica {
	r := &replica{story: s, api: s.newEndpoint(sim), labels: `job="q", cluster="c", ` + labels, config: storyConfig, storage: s.tempDir(), dir: s.tempDir()}
	r.setKey(simulator.KeyID, simulator.KeySecret)
	s.replicas = append(s.replicas, r)
	return r
}

// setKey takes effect with the next call, as the key is in files.
func (r *replica) setKey(id, secret string) {
	rig.WriteFile(r.story.t, r.dir, "id", id)
	rig.WriteFile(r.story.t, r.dir, "secret", secret)
}

// renewKey has the gateway and the first exporter change to a key with another ID.
func (s *story) renewKey() {
	s.change(func(state *simulator.State) {
		state.Key.ID += "x"
		s.exporter.setKey(state.Key.ID, state.Key.Secret)
	})
}

func (s *story) newEndpoint(sim *simulator.Simulator) apiclient.Config {
	if s.clock == nil {
		api := simtest.Serve(s.t, sim)
		s.endpoints++
		api.Endpoint = fmt.Sprint("http://127.0.0.", s.endpoints) // Its transport goes by no address.
		return api
	}
	gateway := httptest.NewServer(sim)
	s.t.Cleanup(gateway.Close)
	return apiclient.Config{Endpoint: gateway.URL}
}

func (r *replica) configFile() string {
	return fmt.Sprintf("endpoint: %s\ncredentials: {access_key_id_file: %s/id, access_key_secret_file: %[2]s/secret}\n%s", r.api.Endpoint, r.dir, r.config)
}

func (r *replica) load() (settings server.Settings, err error) {
	c, err := config.Parse("config.yml", []byte(r.configFile()))
	if err != nil {
		return settings, err
	}
	c.Collector.API.Transport = r.api.Transport
	settings = server.Settings{Collector: c.Collector, Changes: c.Changes, DormantAfter: c.DormantAfter}
	if r.baseline != "" {
		settings.Baseline, _, err = baseline.Parse("baseline.yml", []byte(r.baseline))
	}
	if r.policy != "" && err == nil {
		settings.Policy, err = (&policy.Loader{Reader: lists.Reader{Zone: c.TimeZone}, Teams: c.Changes.Teams}).Load(r.policy, policy.Files{})
	}
	return settings, err
}

// start starts the exporter, unless it runs.
func (r *replica) start() {
	switch {
	case r.server != nil:
	case r.story.clock != nil:
		r.server = r.startBinary()
	default:
		started, err := server.New(server.Options{Load: r.load, StoragePath: r.storage, TelemetryPath: "/metrics", Logger: r.log.Logger()})
		rig.Check(r.story.t, err)
		r.server = started
	}
}

func (r *replica) get(path, userAgent string) *httptest.ResponseRecorder {
	r.start()
	request, response := httptest.NewRequest(http.MethodGet, path, nil), httptest.NewRecorder()
	request.Header.Set("User-Agent", userAgent)
	if userAgent == scraper {
		request.Header.Set("Accept", "text/plain;version=0.0.4")
	}
	r.server.ServeHTTP(response, request)
	return response
}

// stop ends the process. Unless it is hidden, the next scrape starts it again.
func (r *replica) stop() {
	if r.server != nil {
		r.server.Close()
		r.server = nil
	}
}

// kill is stop, without the chance to write anything more.
func (s *story) kill() {
	s.awaitWrites()
	r, copied := s.exporter, s.tempDir()
	rig.Check(s.t, os.CopyFS(copied, os.DirFS(r.storage)))
	r.stop()
	r.storage = copied
}

func (s *story) awaitWrites() {
	if s.clock == nil {
		synctest.Wait()
		return
	}
	for _, r := range s.replicas {
		if r.server != nil && !r.hidden {
			r.get("/changes?format=json&id=0000000000000000", "")
		}
	}
}

func (r *replica) reload() {
	if r.server != nil {
		rig.Check(r.story.t, r.server.Reload())
	}
}

func (s *story) configure(config string) {
	s.exporter.config = config
	s.exporter.reload()
}

// set changes one key of the first exporter's configuration, such as "cache.ttl".
func (s *story) set(key string, value any) {
	var all map[string]any
	rig.Check(s.t, yaml.Unmarshal([]byte(s.exporter.config), &all))
	section := all
	if outer, inner, nested := strings.Cut(key, "."); nested {
		if all[outer] == nil {
			all[outer] = map[string]any{}
		}
		section, key = all[outer].(map[string]any), inner
	}
	section[key] = value
	text, err := yaml.Marshal(all)
	rig.Check(s.t, err)
	s.configure(string(text))
}

// downUntil is an outage of the exporter.
func (r *replica) downUntil(minute int) {
	r.stop()
	r.hidden = true
	r.story.until(minute)
	r.hidden = false
}

func (r *replica) scrape() {
	s := r.story
	s.note("up{"+r.labels+"}", map[bool]float64{false: 1}[r.hidden])
	switch {
	case r.hidden:
	case s.recording == nil:
		r.served = r.get("/metrics?name[]=quickbi_change_timestamp_seconds", scraper).Body.String()
	default:
		r.served = r.get("/metrics", scraper).Body.String()
		r.record(r.served)
	}
}

// until scrapes up to the given minute, which is then the next.
func (s *story) until(minute int) *story {
	for ; s.minute < minute; s.minute++ {
		began := time.Now()
		if s.clock == nil {
			time.Sleep(s.lead)
		}
		for _, r := range s.replicas {
			r.scrape()
		}
		for series, values := range s.recording {
			if len(values) == s.minute && values[s.minute-1] != "stale" {
				s.recording[series] = append(values, "stale")
			}
		}
		if s.clock == nil {
			time.Sleep(time.Minute - time.Since(began))
		} else {
			s.moveClock(time.Minute) // All of it, so that a slow scrape never makes the next gap shorter.
		}
	}
	return s
}

// run scrapes for so many more minutes, a second into each, so that a page after it starts no poll.
func (s *story) run(minutes int) *story {
	s.lead = time.Second
	return s.until(s.minute + minutes)
}

// blindUntil is an outage of Prometheus, which leaves no staleness markers.
func (s *story) blindUntil(minute int) { s.skip(time.Duration(minute-s.minute) * time.Minute) }

// skip lets whole minutes pass without a scrape.
func (s *story) skip(d time.Duration) {
	s.minute += int(d / time.Minute)
	if s.clock == nil {
		time.Sleep(d)
	} else {
		s.moveClock(d)
	}
}
