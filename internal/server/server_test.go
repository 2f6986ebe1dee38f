package server

import (
	"context"
	"errors"
	"fmt"
	"html"
	"log/slog"
	"net"
	"net/http"
	"net/http/httptest"
	"net/url"
	"regexp"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/goleak"

	"github.com/quickbiexporter/quickbi_exporter/collector"
	"github.com/quickbiexporter/quickbi_exporter/internal/changes"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator/simtest"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// rig is a Server that discovers a simulated organization.
type rig struct {
	*Server
	sim      *simulator.Simulator
	settings Settings
	loadErr  error
}

// simulate runs test in a synctest bubble, which also fails on a goroutine
// that is left behind.
func simulate(t *testing.T, org simulator.Organization, test func(*testing.T, *rig)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		r := &rig{sim: simulator.New(org)}
		r.settings.Collector = collector.Config{
			API:          simtest.Serve(t, r.sim),
			Discovery:    &collector.Discovery{RefreshInterval: 10 * time.Minute},
			MaxStaleness: 15 * time.Minute,
		}
		r.settings.Changes, r.settings.DormantAfter = changes.DefaultOptions(), time.Hour
		var err error
		r.Server, err = New(Options{
			Load:            func() (Settings, error) { return r.settings, r.loadErr },
			TelemetryPath:   "/metrics",
			EnableLifecycle: true,
			Logger:          slog.New(slog.DiscardHandler),
		})
		if err != nil {
			t.Fatal(err)
		}
		defer r.Close()
		test(t, r)
	})
}

// do sends a request such as "GET /metrics", with header names and values.
func (r *rig) do(line string, header ...string) *httptest.ResponseRecorder {
	method, target, _ := strings.Cut(line, " ")
	request, response := httptest.NewRequest(method, target, nil), httptest.NewRecorder()
	for i := 0; i < len(header); i += 2 {
		request.Header.Set(header[i], header[i+1])
	}
	r.ServeHTTP(response, request)
	return response
}

func (r *rig) reconfigure(t *testing.T, change func(*collector.Config)) {
	t.Helper()
	change(&r.settings.Collector)
	want(t, r.do("POST /-/reload"), http.StatusOK)
}

func want(t *testing.T, response *httptest.ResponseRecorder, status int, parts ...string) {
	t.Helper()
	if response.Code != status {
		t.Errorf("status %d, want %d: %.300s", response.Code, status, response.Body)
	}
	for _, part := range parts {
		if !strings.Contains(response.Body.String(), part) {
			t.Errorf("the reply lacks %q", part)
		}
	}
}

func TestReplyComesBeforeTheScrapeTimeout(t *testing.T) {
	for header, timeout := range map[string]time.Duration{
		"": 10 * time.Second, "NaN": 10 * time.Second, "-1": 10 * time.Second,
		"0.5": time.Second / 2, "30": 30 * time.Second, "1e300": 5 * time.Minute,
	} {
		simulate(t, simulator.Generate(2, 0), func(t *testing.T, r *rig) {
			r.reconfigure(t, func(c *collector.Config) { c.API.Timeout = time.Hour })
			r.sim.Script(simtest.For(simulator.WorkspaceID(0), simulator.Reply{Hang: true}))
			start := time.Now()
			want(t, r.do("GET /metrics", timeoutHeader, header), http.StatusOK, `000000"} 0`, `quickbi_workspace_up{workspace_id="`+simulator.WorkspaceID(1)+`"} 1`)
			if took := time.Since(start); took < timeout/2 || took >= timeout {
				t.Errorf("header %q: answered after %s of simulated time", header, took)
			}
		})
	}
}

// stalledWriter is a client that takes its time, and then is gone.
type stalledWriter struct{ *httptest.ResponseRecorder }

func (stalledWriter) Write([]byte) (int, error) {
	time.Sleep(8 * time.Second)
	return 0, net.ErrClosed
}

func TestAStalledClientAffectsNoOther(t *testing.T) {
	simulate(t, simulator.Generate(80, 6), func(t *testing.T, r *rig) {
		r.do("GET /metrics")
		addRole := func(id int64) {
			r.sim.Update(func(s *simulator.State) {
				s.Workspaces[79].Roles = append(s.Workspaces[79].Roles, simulator.Role{ID: id})
			})
		}
		var stalled sync.WaitGroup
		stalled.Go(func() {
			r.ServeHTTP(stalledWriter{httptest.NewRecorder()}, httptest.NewRequest(http.MethodGet, "/metrics", nil))
		})
		time.Sleep(5 * time.Second)
		for id := range int64(2) { // While it stalls, and afterwards.
			addRole(id)
			start := time.Now()
			want(t, r.do("GET /metrics"), http.StatusOK, fmt.Sprintf(`quickbi_workspace_role_grants{role_id="%d"`, id))
			if took := time.Since(start); took > 4100*time.Millisecond {
				t.Errorf("80 polls took %s of simulated time", took)
			}
			stalled.Wait()
		}
	})
}

func TestOnlyAScrapeThatArrivesStartsAHold(t *testing.T) {
	simulate(t, simulator.Generate(1, 1), func(t *testing.T, r *rig) {
		r.do("GET /metrics")
		r.sim.Update(func(s *simulator.State) { s.Workspaces[0].Roles[4].ID = 7 })
		r.ServeHTTP(stalledWriter{httptest.NewRecorder()}, httptest.NewRequest(http.MethodGet, "/metrics", nil))
		want(t, r.do("GET /changes"), http.StatusOK, "was added")
		r.do("HEAD /metrics")
		r.do("GET /metrics?name[]=up")
		time.Sleep(2 * time.Hour)
		want(t, r.do("GET /metrics"), http.StatusOK, `change="role_added",change_id=`)
	})
}

func TestAReadThatOutlivesItsScrapeIsNotMissed(t *testing.T) {
	simulate(t, simulator.Generate(1, 1), func(t *testing.T, r *rig) {
		r.do("GET /metrics")
		r.sim.Update(func(s *simulator.State) { s.Workspaces[0].Roles[4].ID, s.Latency = 7, 9*time.Second })
		r.do("GET /metrics")
		time.Sleep(time.Minute)
		r.sim.Update(func(s *simulator.State) { s.Workspaces[0].Roles[4].ID, s.Latency = 1001, 0 })
		want(t, r.do("GET /metrics"), http.StatusOK, `quickbi_changes_total{change="role_added"} 1`)
	})
}

func TestEveryLinkIsRelative(t *testing.T) {
	simulate(t, simulator.Demo(), func(t *testing.T, r *rig) {
		base := &url.URL{Scheme: "https", Host: "proxy", Path: "/quickbi/"}
		r.collectEverything(t)
		r.scrapeFor(1)
		r.sim.Update(func(s *simulator.State) { s.Workspaces[0].Role(40203).Users = []string{"new"} })
		r.scrapeFor(2)
		for _, page := range []string{
			"", "roles", "roles?role=40203", "changes", "people?role=40203", "people?user=new&" + atTime(time.Now().Add(-time.Minute)), "workspaces", "workspaces?workspace=人力资源",
		} {
			links := regexp.MustCompile(`(?:href|action|src)="([^"]*)"`).FindAllStringSubmatch(r.do("GET /"+page).Body.String(), -1)
			if len(links) < 5 {
				t.Errorf("/%s has %d links", page, len(links))
			}
			for _, link := range links[1:] { // The first is the empty icon.
				target, err := base.Parse(html.UnescapeString(link[1]))
				path, inside := strings.CutPrefix(target.String(), "https://proxy/quickbi")
				if err != nil || !inside {
					t.Fatalf("/%s links to %s", page, link[1])
				}
				want(t, r.do("GET "+path), http.StatusOK)
			}
		}
	})
}

func TestScrapesAreCappedAndHealthIsNot(t *testing.T) {
	simulate(t, simulator.Generate(1, 0), func(t *testing.T, r *rig) {
		r.sim.Script(simtest.Always(simulator.Reply{Hang: true}))
		var group sync.WaitGroup
		for range maxScrapes {
			group.Go(func() { want(t, r.do("GET /metrics"), http.StatusOK, `quickbi_source_up{source="discovery"} 0`) })
		}
		synctest.Wait()
		start := time.Now()
		want(t, r.do("GET /metrics"), http.StatusServiceUnavailable)
		want(t, r.do("GET /-/healthy"), http.StatusOK)
		want(t, r.do("GET /-/ready"), http.StatusOK)
		if time.Since(start) != 0 || r.sim.Counts().Calls != 1 {
			t.Errorf("waited %s; %+v", time.Since(start), r.sim.Counts())
		}
		group.Wait()
	})
}

func TestRoutes(t *testing.T) {
	simulate(t, simulator.Generate(1, 0), func(t *testing.T, r *rig) {
		want(t, r.do("GET /"), http.StatusOK, `href="./metrics"`, `href="roles"`, `href="changes"`)
		want(t, r.do("GET /nothing"), http.StatusNotFound)
		want(t, r.do("GET /-/reload"), http.StatusMethodNotAllowed)
		r.options.EnableLifecycle = false
		want(t, r.do("POST /-/reload"), http.StatusForbidden, "--web.enable-lifecycle")
		if calls := r.sim.Counts().Calls; calls != 0 {
			t.Errorf("%d calls without a scrape", calls)
		}

		header := r.do("GET /metrics", "Accept-Encoding", "gzip",
			"Accept", "application/vnd.google.protobuf;proto=io.prometheus.client.MetricFamily;encoding=delimited").Header()
		if header.Get("Content-Encoding") != "gzip" || !strings.Contains(header.Get("Content-Type"), "protobuf") {
			t.Errorf("not negotiated: %v", header)
		}
		for path, valid := range map[string]bool{"/": true, "/a/b/": true, "/changes": true, "metrics": false, "/roles": false, "/-/ready": false, "/{x": false, "/a/../b": false} {
			r.options.TelemetryPath = path
			if _, err := r.routes(); (err == nil) != valid {
				t.Errorf("telemetry path %q: %v", path, err)
			}
		}
	})
}

func TestABadReloadKeepsTheOldConfiguration(t *testing.T) {
	simulate(t, simulator.Generate(1, 0), func(t *testing.T, r *rig) {
		const gauge, counter = "\nquickbi_exporter_config_last_reload_successful ", `quickbi_api_requests_total{operation="ListWorkspaceRoles"} `
		want(t, r.do("GET /metrics"), http.StatusOK, gauge+"1", counter+"1")
		r.loadErr = errors.New("config.yml:3: a mistake")
		want(t, r.do("POST /-/reload"), http.StatusInternalServerError, "config.yml:3")
		want(t, r.do("GET /metrics"), http.StatusOK, gauge+"0", counter+"2")
		r.loadErr = nil
		want(t, r.do("POST /-/reload"), http.StatusOK)
		want(t, r.do("GET /metrics"), http.StatusOK, gauge+"1", counter+"3")
	})
}

func TestFiftyReloadsDuringScrapes(t *testing.T) {
	simulate(t, simulator.Demo(), func(t *testing.T, r *rig) {
		r.sim.Update(func(s *simulator.State) { s.Latency = 200 * time.Millisecond })
		r.do("GET /metrics")
		var group sync.WaitGroup
		for _, line := range []string{"GET /metrics", "GET /metrics", "GET /roles"} {
			group.Go(func() {
				for range 20 {
					want(t, r.do(line), http.StatusOK, "External auditor")
					time.Sleep(100 * time.Millisecond)
				}
			})
		}
		for i := range 50 {
			r.reconfigure(t, func(c *collector.Config) {
				c.Members, c.AggregatePermissions, c.OrganizationRoles = i%2 == 0, i%3 == 0, i%5 == 0
				c.API.RateLimit, c.Concurrency = float64(20+i%4), 1+i%8
			})
			time.Sleep(130 * time.Millisecond)
		}
		group.Wait()
	})
}

func TestRolesPageAsksForAPollOnlyWhenNothingHas(t *testing.T) {
	simulate(t, simulator.Generate(1, 0), func(t *testing.T, r *rig) {
		for i, step := range []struct {
			after time.Duration
			line  string
			polls int
		}{
			{0, "GET /roles", 1},
			{50 * time.Second, "GET /roles", 1},
			{0, "GET /metrics", 2},
			{50 * time.Second, "GET /roles", 2},
			{10 * time.Second, "GET /roles", 3},
		} {
			time.Sleep(step.after)
			want(t, r.do(step.line), http.StatusOK, "空间管理员")
			if got := r.sim.Counts().ByOperation["ListWorkspaceRoles"]; got != step.polls {
				t.Errorf("step %d: %d polls, want %d", i, got, step.polls)
			}
		}
	})
}

func TestAScraperThatGivesUpIsAnsweredSoonerNextTime(t *testing.T) {
	simulate(t, simulator.Generate(120, 0), func(t *testing.T, r *rig) {
		var log simtest.Log
		r.options.Logger = log.Logger()
		var answered []bool
		for range 3 {
			ctx, cancel := context.WithCancel(t.Context())
			giveUp := time.AfterFunc(5*time.Second, cancel)
			r.ServeHTTP(httptest.NewRecorder(), httptest.NewRequestWithContext(ctx, http.MethodGet, "/metrics", nil))
			answered = append(answered, giveUp.Stop())
			cancel()
			time.Sleep(time.Minute)
		}
		if fmt.Sprint(answered) != "[false true true]" || strings.Count(log.String(), timeoutHeader) != 1 {
			t.Errorf("answered %v; log:\n%s", answered, &log)
		}
	})
}

func TestAnyScraperThatIsSentAChangeStartsItsHold(t *testing.T) {
	for target, header := range map[string][]string{
		"/metrics": {"User-Agent", "Telegraf/1.30"}, "/metrics?name[]=quickbi_change_timestamp_seconds": nil, "/metrics?": {"User-Agent", "curl/8", timeoutHeader, "10"},
	} {
		simulate(t, simulator.Generate(1, 1), func(t *testing.T, r *rig) {
			r.do("GET /metrics")
			r.sim.Update(func(s *simulator.State) { s.Workspaces[0].Roles[4].ID = 7 })
			want(t, r.do("GET "+target, header...), http.StatusOK, `change="role_added",change_id=`)
			time.Sleep(2 * time.Hour)
			if strings.Contains(r.do("GET /metrics").Body.String(), `change="role_added",change_id=`) {
				t.Errorf("%s %v did not start it", target, header)
			}
		})
	}
}
