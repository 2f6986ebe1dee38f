package server_test

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"go.uber.org/goleak"

	"github.com/quickbiexporter/quickbi_exporter/collector"
	"github.com/quickbiexporter/quickbi_exporter/internal/server"
	"github.com/quickbiexporter/quickbi_exporter/internal/server/servertest"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator/simtest"
)

const timeoutHeader = "X-Prometheus-Scrape-Timeout-Seconds"

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func TestReplyComesBeforeTheScrapeTimeout(t *testing.T) {
	for header, timeout := range map[string]time.Duration{
		"": 10 * time.Second, "NaN": 10 * time.Second, "-1": 10 * time.Second,
		"0.5": time.Second / 2, "30": 30 * time.Second, "1e300": 5 * time.Minute,
	} {
		servertest.Simulate(t, simulator.Generate(2, 0), func(t *testing.T, r *servertest.Rig) {
			r.Reconfigure(func(c *collector.Config) { c.API.Timeout = time.Hour })
			r.Sim.Script(simtest.For(simulator.WorkspaceID(0), simulator.Reply{Hang: true}))
			start := time.Now()
			servertest.Want(t, r.Do("GET /metrics", timeoutHeader, header), http.StatusOK, `000000"} 0`, `quickbi_workspace_up{workspace_id="`+simulator.WorkspaceID(1)+`"} 1`)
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
	servertest.Simulate(t, simulator.Generate(80, 6), func(t *testing.T, r *servertest.Rig) {
		r.Do("GET /metrics")
		addRole := func(id int64) {
			r.Sim.Update(func(s *simulator.State) {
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
			r.Want("GET /metrics", http.StatusOK, fmt.Sprintf(`quickbi_workspace_role_grants{role_id="%d"`, id))
			if took := time.Since(start); took > 4100*time.Millisecond {
				t.Errorf("80 polls took %s of simulated time", took)
			}
			stalled.Wait()
		}
	})
}

func TestOnlyAScrapeThatArrivesStartsAHold(t *testing.T) {
	servertest.Simulate(t, simulator.Generate(1, 1), func(_ *testing.T, r *servertest.Rig) {
		r.Do("GET /metrics")
		r.Sim.Update(func(s *simulator.State) { s.Workspaces[0].Roles[4].ID = 7 })
		r.ServeHTTP(stalledWriter{httptest.NewRecorder()}, httptest.NewRequest(http.MethodGet, "/metrics", nil))
		r.Want("GET /changes", http.StatusOK, "was added")
		r.Do("HEAD /metrics")
		r.Do("GET /metrics?name[]=up")
		time.Sleep(2 * time.Hour)
		r.Want("GET /metrics", http.StatusOK, `change="role_added",change_id=`)
	})
}

func TestAReadThatOutlivesItsScrapeIsNotMissed(t *testing.T) {
	servertest.Simulate(t, simulator.Generate(1, 1), func(_ *testing.T, r *servertest.Rig) {
		r.Do("GET /metrics")
		r.Sim.Update(func(s *simulator.State) { s.Workspaces[0].Roles[4].ID, s.Latency = 7, 9*time.Second })
		r.Do("GET /metrics")
		time.Sleep(time.Minute)
		r.Sim.Update(func(s *simulator.State) { s.Workspaces[0].Roles[4].ID, s.Latency = 1001, 0 })
		r.Want("GET /metrics", http.StatusOK, `quickbi_changes_total{change="role_added"} 1`)
	})
}

func TestScrapesAreCappedAndHealthIsNot(t *testing.T) {
	servertest.Simulate(t, simulator.Generate(1, 0), func(t *testing.T, r *servertest.Rig) {
		r.Sim.Script(simtest.Always(simulator.Reply{Hang: true}))
		var group sync.WaitGroup
		for range server.MaxScrapes {
			group.Go(func() { r.Want("GET /metrics", http.StatusOK, `quickbi_source_up{source="discovery"} 0`) })
		}
		synctest.Wait()
		start := time.Now()
		r.Want("GET /metrics", http.StatusServiceUnavailable)
		r.Want("GET /-/healthy", http.StatusOK)
		r.Want("GET /-/ready", http.StatusOK)
		if time.Since(start) != 0 || r.Sim.Counts().Calls != 1 {
			t.Errorf("waited %s; %+v", time.Since(start), r.Sim.Counts())
		}
		group.Wait()
	})
}

func TestRoutes(t *testing.T) {
	servertest.Simulate(t, simulator.Generate(1, 0), func(t *testing.T, r *servertest.Rig) {
		r.Want("GET /", http.StatusOK, `href="./metrics"`, `href="roles"`, `href="changes"`)
		r.Want("GET /nothing", http.StatusNotFound)
		r.Want("GET /-/reload", http.StatusMethodNotAllowed)
		r.Options.EnableLifecycle = false
		r.Restart()
		r.Want("POST /-/reload", http.StatusForbidden, "--web.enable-lifecycle")
		if calls := r.Sim.Counts().Calls; calls != 0 {
			t.Errorf("%d calls without a scrape", calls)
		}

		header := r.Do("GET /metrics", "Accept-Encoding", "gzip",
			"Accept", "application/vnd.google.protobuf;proto=io.prometheus.client.MetricFamily;encoding=delimited").Header()
		if header.Get("Content-Encoding") != "gzip" || !strings.Contains(header.Get("Content-Type"), "protobuf") {
			t.Errorf("not negotiated: %v", header)
		}
		for path, valid := range map[string]bool{"/": true, "/a/b/": true, "/changes": true, "metrics": false, "/roles": false, "/-/ready": false, "/{x": false, "/a/../b": false} {
			r.Options.TelemetryPath = path
			other, err := server.New(r.Options)
			if (err == nil) != valid {
				t.Errorf("telemetry path %q: %v", path, err)
			}
			if err == nil {
				other.Close()
			}
		}
	})
}

func TestABadReloadKeepsTheOldConfiguration(t *testing.T) {
	servertest.Simulate(t, simulator.Generate(1, 0), func(_ *testing.T, r *servertest.Rig) {
		const gauge, counter = "\nquickbi_exporter_config_last_reload_successful ", `quickbi_api_requests_total{operation="ListWorkspaceRoles"} `
		r.Want("GET /metrics", http.StatusOK, gauge+"1", counter+"1")
		r.LoadErr = errors.New("config.yml:3: a mistake")
		r.Want("POST /-/reload", http.StatusInternalServerError, "config.yml:3")
		r.Want("GET /metrics", http.StatusOK, gauge+"0", counter+"2")
		r.LoadErr = nil
		r.Want("POST /-/reload", http.StatusOK)
		r.Want("GET /metrics", http.StatusOK, gauge+"1", counter+"3")
	})
}

func TestFiftyReloadsDuringScrapes(t *testing.T) {
	servertest.Simulate(t, simulator.Demo(), func(_ *testing.T, r *servertest.Rig) {
		r.Sim.Update(func(s *simulator.State) { s.Latency = 200 * time.Millisecond })
		r.Do("GET /metrics")
		var group sync.WaitGroup
		for _, line := range []string{"GET /metrics", "GET /metrics", "GET /roles"} {
			group.Go(func() {
				for range 20 {
					r.Want(line, http.StatusOK, "External auditor")
					time.Sleep(100 * time.Millisecond)
				}
			})
		}
		for i := range 50 {
			r.Reconfigure(func(c *collector.Config) {
				c.Members, c.AggregatePermissions, c.OrganizationRoles = i%2 == 0, i%3 == 0, i%5 == 0
				c.API.RateLimit, c.Concurrency = float64(20+i%4), 1+i%8
			})
			time.Sleep(130 * time.Millisecond)
		}
		group.Wait()
	})
}

func TestRolesPageAsksForAPollOnlyWhenNothingHas(t *testing.T) {
	servertest.Simulate(t, simulator.Generate(1, 0), func(t *testing.T, r *servertest.Rig) {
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
			r.Want(step.line, http.StatusOK, "空间管理员")
			if got := r.Sim.Counts().ByOperation["ListWorkspaceRoles"]; got != step.polls {
				t.Errorf("step %d: %d polls, want %d", i, got, step.polls)
			}
		}
	})
}

func TestAScraperThatGivesUpIsAnsweredSoonerNextTime(t *testing.T) {
	servertest.Simulate(t, simulator.Generate(120, 0), func(t *testing.T, r *servertest.Rig) {
		var answered []bool
		for range 3 {
			ctx, cancel := context.WithCancel(t.Context())
			giveUp := time.AfterFunc(5*time.Second, cancel)
			r.ServeHTTP(httptest.NewRecorder(), httptest.NewRequestWithContext(ctx, http.MethodGet, "/metrics", nil))
			answered = append(answered, giveUp.Stop())
			cancel()
			time.Sleep(time.Minute)
		}
		if fmt.Sprint(answered) != "[false true true]" || strings.Count(r.Log.String(), timeoutHeader) != 1 {
			t.Errorf("answered %v; log:\n%s", answered, &r.Log)
		}
	})
}

func TestHowLongEachFetcherKeepsAChangeServed(t *testing.T) {
	const change = `change="role_added",change_id=`
	consul := []string{"User-Agent", "Consul Health Check", "Accept", "text/plain, text/*, */*"}
	for name, tt := range map[string]struct {
		header, earlier []string
		hours           int
	}{
		"Prometheus, vmagent and the OpenTelemetry collector": {header: []string{timeoutHeader, "10"}, hours: 1},
		"Telegraf": {header: []string{
			"Accept", "application/vnd.google.protobuf;proto=io.prometheus.client.MetricFamily;encoding=delimited;q=0.1,text/plain;version=0.0.4;q=0.3",
		}, hours: 1},
		"Datadog": {header: []string{"User-Agent", "Datadog Agent/7.60.0", "Accept", "text/plain"}, hours: 1},
		"a health check, or a scraper that asks like one": {header: consul, hours: 21},
		"the same while a scraper is down":                {header: consul, earlier: []string{timeoutHeader, "10"}, hours: 7*24 + 1},
		"a browser":                                       {header: []string{"Accept", "text/html,*/*"}, hours: 200},
	} {
		servertest.Simulate(t, simulator.Generate(1, 1), func(t *testing.T, r *servertest.Rig) {
			r.Do("GET /metrics", tt.earlier...)
			time.Sleep(time.Minute)
			r.Sim.Update(func(s *simulator.State) { s.Workspaces[0].Roles[4].ID = 7 })
			hours := 0
			for ; hours < 200 && strings.Contains(r.Do("GET /metrics?name[]=quickbi_change_timestamp_seconds", tt.header...).Body.String(), change); hours++ {
				time.Sleep(time.Hour)
			}
			if hours != tt.hours {
				t.Errorf("%s: %d hours, want %d", name, hours, tt.hours)
			}
		})
	}
}

func TestAStalledReaderOfTheWorkbookHoldsUpNobody(t *testing.T) {
	servertest.Simulate(t, simulator.Demo(), func(_ *testing.T, r *servertest.Rig) {
		r.ScrapeFor(1)
		go r.ServeHTTP(stalledWriter{httptest.NewRecorder()}, httptest.NewRequest(http.MethodGet, "/review.xlsx", nil))
		time.Sleep(time.Second)
		r.Want("GET /review.xlsx", http.StatusOK, "PK")
		r.Want("GET /metrics", http.StatusOK)
		time.Sleep(time.Hour)
	})
}

// slowReader takes each piece of a reply after 50 seconds, until it leaves.
type slowReader struct {
	*httptest.ResponseRecorder
	left <-chan struct{}
}

func (r slowReader) Write(data []byte) (int, error) {
	if len(data) < 1000 { // The network buffers that much.
		return len(data), nil
	}
	select {
	case <-time.After(50 * time.Second):
		return len(data), nil
	case <-r.left:
		return 0, net.ErrClosed
	}
}

func TestSlowReadersOfPagesKeepNoScrapeOut(t *testing.T) {
	servertest.Simulate(t, simulator.Demo(), func(t *testing.T, r *servertest.Rig) {
		r.CollectEverything()
		r.Do("GET /metrics")
		ctx, leave := context.WithCancel(t.Context())
		var readers sync.WaitGroup
		for range 45 {
			readers.Go(func() {
				r.ServeHTTP(slowReader{httptest.NewRecorder(), ctx.Done()}, httptest.NewRequestWithContext(ctx, http.MethodGet, "/people?format=json", nil))
			})
		}
		synctest.Wait()
		r.Want("GET /metrics", http.StatusOK, "quickbi_workspace_up")
		r.Want("GET /roles", http.StatusServiceUnavailable, "20 requests are in flight")

		leave()
		left := time.Now()
		readers.Wait()
		r.Want("GET /roles", http.StatusOK)
		if waited := time.Since(left); waited > 0 {
			t.Errorf("their places were free after %s", waited)
		}
	})
}
