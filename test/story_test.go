package test

import (
	"cmp"
	"encoding/json"
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/internal/baseline"
	"github.com/quickbiexporter/quickbi_exporter/internal/config"
	"github.com/quickbiexporter/quickbi_exporter/internal/server"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator/simtest"
)

// story scrapes exporters once a minute of simulated time. promtool then runs
// the shipped rules over all that they served.
type story struct {
	t         *testing.T
	sim       *simulator.Simulator
	exporter  *replica // the first
	replicas  []*replica
	clock     *clock // nil if the exporters run in the test's process
	began     time.Time
	minute    int
	recording map[string][]string // values by series
}

type runningExporter interface {
	http.Handler
	Reload() error
	Close()
}

// replica is an exporter, with what outlasts its restarts.
type replica struct {
	story    *story
	server   runningExporter // nil while it is down
	api      apiclient.Config
	labels   string
	config   string
	baseline string
	storage  string
	hidden   bool // it runs, but cannot be scraped
}

const storyConfig = discoverAll + collectAll

// alert is the alerts that match a selector.
type alert struct {
	selector string
	times    int // how often one starts to fire; 0 means once
	// One fires at these minutes, and none at those.
	on, off []int
}

// tell plays a story and checks that exactly the wanted alerts start to fire.
// Its organization has three workspaces, with the roles 25 and 1001.
func tell(t *testing.T, play func(*story), want ...alert) {
	t.Helper()
	tellWith(t, rulesFile, play, want...)
}

func tellWith(t *testing.T, rulesFile string, play func(*story), want ...alert) {
	t.Helper()
	s := &story{}
	synctest.Test(t, func(t *testing.T) { s.play(t, play) })
	s.checkAlerts(t, rulesFile, want)
}

func (s *story) play(t *testing.T, play func(*story)) {
	s.t, s.sim, s.began, s.recording = t, simulator.New(smallOrganization()), time.Now().Add(-time.Second), map[string][]string{}
	s.exporter = s.add(s.sim, `namespace="a", instance="1"`)
	defer func() {
		for _, r := range s.replicas {
			r.stop()
		}
	}()
	play(s)
}

func (s *story) checkAlerts(t *testing.T, rulesFile string, want []alert) {
	t.Helper()
	const starts = `count_over_time((ALERTS{alertstate="firing", %[1]s} unless ALERTS{alertstate="firing", %[1]s} offset 1m)[2d:1m])`
	var checks []map[string]any
	expect := func(minute int, expr string, value int) {
		samples := []map[string]any{{"labels": "{}", "value": value}}
		checks = append(checks, map[string]any{"expr": expr, "eval_time": fmt.Sprint(minute, "m"), "exp_samples": samples[:min(value, 1)]})
	}
	others := fmt.Sprintf(starts, "")
	for _, a := range want {
		// Whatever fires can be routed.
		name, rest, _ := strings.Cut(a.selector, " ")
		selector := fmt.Sprintf(`alertname="QuickBI%s", job="q", cluster="c", namespace!="", %s`, name, rest)
		expect(s.minute-1, "sum("+fmt.Sprintf(starts, selector)+")", cmp.Or(a.times, 1))
		others += " unless " + fmt.Sprintf(starts, selector)
		for value, minutes := range [][]int{a.off, a.on} {
			for _, minute := range minutes {
				expect(minute, `group(ALERTS{alertstate="firing", `+selector+`})`, value)
			}
		}
	}
	expect(s.minute-1, others, 0)

	var series []map[string]string
	for name, values := range s.recording {
		series = append(series, map[string]string{"series": name, "values": strings.Join(values, " ")})
	}
	rules, err := filepath.Abs(rulesFile)
	check(t, err)
	file, err := json.Marshal(map[string]any{
		"rule_files": []string{rules}, "evaluation_interval": "1m",
		"tests": []map[string]any{{"interval": "1m", "input_series": series, "promql_expr_test": checks}},
	})
	check(t, err)
	mustRun(t, exec.Command("promtool", "test", "rules", write(t, t.TempDir(), "story.yml", string(file))))
}

func smallOrganization() simulator.Organization {
	org := simulator.Organization{Roles: []simulator.Role{
		simulator.Role{ID: 111111111, Name: "Owner", System: true}.HeldBy(0, 1), {ID: 50, Name: "Embedder"},
	}}
	for n := range 3 {
		org.Workspaces = append(org.Workspaces, smallWorkspace(n))
	}
	return org
}

func smallWorkspace(n int) simulator.Workspace {
	return simulator.Workspace{ID: simulator.WorkspaceID(n), Name: fmt.Sprint("W", n), NoPublicLinks: true, Roles: []simulator.Role{
		simulator.Role{ID: 25, Name: "Administrator", System: true}.HeldBy(0, 1),
		{ID: 1001, Name: "Reader", Grants: []simulator.Grant{simulator.Allow("cube", "list")}},
	}}
}

// add returns an exporter with a store, which the next scrape starts.
func (s *story) add(sim *simulator.Simulator, labels string) *replica {
	r := &replica{story: s, api: s.newEndpoint(sim), labels: `job="q", cluster="c", ` + labels, config: storyConfig, storage: s.t.TempDir()}
	s.replicas = append(s.replicas, r)
	return r
}

func (s *story) newEndpoint(sim *simulator.Simulator) apiclient.Config {
	if s.clock == nil {
		return simtest.Serve(s.t, sim)
	}
	gateway := httptest.NewServer(sim)
	s.t.Cleanup(gateway.Close)
	return apiclient.Config{Endpoint: gateway.URL}
}

func (r *replica) configFile() string { return "endpoint: " + r.api.Endpoint + "\n" + r.config }

func (r *replica) load() (settings server.Settings, err error) {
	c, err := config.Parse("config.yml", []byte(r.configFile()))
	if err != nil {
		return settings, err
	}
	c.Collector.API.Transport, c.Collector.API.Credentials = r.api.Transport, r.api.Credentials
	settings = server.Settings{Collector: c.Collector, Changes: c.Changes, DormantAfter: c.DormantAfter}
	if r.baseline != "" {
		settings.Baseline, _, err = baseline.Parse("baseline.yml", []byte(r.baseline))
	}
	return settings, err
}

func (r *replica) start() runningExporter {
	if r.story.clock != nil {
		return r.startBinary()
	}
	started, err := server.New(server.Options{Load: r.load, StoragePath: r.storage, TelemetryPath: "/metrics", Logger: slog.New(slog.DiscardHandler)})
	check(r.story.t, err)
	return started
}

func (r *replica) get(path, userAgent string) *httptest.ResponseRecorder {
	request, response := httptest.NewRequest(http.MethodGet, path, nil), httptest.NewRecorder()
	request.Header.Set("User-Agent", userAgent)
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

func (r *replica) reload() { check(r.story.t, r.server.Reload()) }

// downUntil is an outage of the exporter.
func (r *replica) downUntil(minute int) {
	r.stop()
	r.hidden = true
	r.story.until(minute)
	r.hidden = false
}

func (r *replica) scrape() {
	s := r.story
	if s.note("up{"+r.labels+"}", map[bool]float64{false: 1}[r.hidden]); r.hidden {
		return
	}
	if r.server == nil {
		r.server = r.start()
	}
	for line := range strings.Lines(r.get("/metrics", "").Body.String()) {
		if !strings.HasPrefix(line, "quickbi_") || strings.Contains(line, "duration_seconds") {
			continue
		}
		space := strings.LastIndex(line, " ")
		value, err := strconv.ParseFloat(strings.TrimSpace(line[space:]), 64)
		check(s.t, err)
		name, labels, _ := strings.Cut(strings.TrimSuffix(line[:space], "}"), "{")
		// promtool's clock starts at 0.
		if strings.HasSuffix(name, "_timestamp_seconds") && value > 0 {
			value -= float64(s.began.Unix())
		}
		s.note(name+"{"+strings.TrimSuffix(r.labels+", "+labels, ", ")+"}", value)
	}
}

func (s *story) note(series string, value float64) {
	values := s.recording[series]
	for len(values) < s.minute {
		values = append(values, "_")
	}
	s.recording[series] = append(values, strconv.FormatFloat(value, 'f', -1, 64))
}

// until scrapes up to the given minute, which is then the next.
func (s *story) until(minute int) *story {
	for ; s.minute < minute; s.minute++ {
		began := time.Now()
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

// blindUntil is an outage of Prometheus, which leaves no staleness markers.
func (s *story) blindUntil(minute int) {
	time.Sleep(time.Duration(minute-s.minute) * time.Minute)
	s.minute = minute
}

func (s *story) change(change func(*simulator.State)) { s.sim.Update(change) }

// fail makes an operation or a workspace fail, and "" everything.
func (s *story) fail(what, code string) {
	if s.sim.Script(simtest.For(what, simulator.Reply{Code: code})); what == "" {
		s.sim.Script(simtest.Always(simulator.Reply{Code: code}))
	}
}

func (s *story) mend() { s.sim.Script(nil) }

func (s *story) addRole(id int64, workspaces ...int) {
	s.change(func(state *simulator.State) {
		role := simulator.Role{ID: id, Name: "Sneaky", Grants: []simulator.Grant{simulator.Allow("cube", "use", "list")}}
		for _, n := range workspaces {
			state.Workspaces[n].Roles = append(state.Workspaces[n].Roles, role)
		}
		if workspaces == nil {
			state.Roles = append(state.Roles, role)
		}
	})
}

func (s *story) removeRole(id int64) { s.change(func(state *simulator.State) { state.RemoveRole(id) }) }

// edit changes a role in one workspace.
func (s *story) edit(workspace int, id int64, edit func(*simulator.Role)) {
	s.change(func(state *simulator.State) { edit(state.Workspaces[workspace].Role(id)) })
}

// allow sets what role 1001 may do in one workspace, besides listing datasets.
func (s *story) allow(workspace int, keys ...string) {
	s.edit(workspace, 1001, func(r *simulator.Role) {
		r.Grants = []simulator.Grant{simulator.Allow("cube", "list")}
		for _, key := range keys {
			r.Grants = append(r.Grants, simulator.Allow(key, "edit"))
		}
	})
}

func (s *story) hold(workspace int, id int64, users ...string) {
	s.edit(workspace, id, func(r *simulator.Role) { r.Users = users })
}
