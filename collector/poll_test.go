package collector_test

import (
	"log/slog"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/collector"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator/simtest"
)

func TestPollsOutliveTheScrapeAndThenStop(t *testing.T) {
	simulate(t, simulator.Generate(300, 0), func(t *testing.T, r *rig) {
		time.Sleep(time.Hour)
		r.wantCalls(listRoles, 0)
		if up, _ := r.scrape().sum("workspace_up"); up < 179 || up > 181 {
			t.Errorf("%v workspaces in 9 s at 20 a second", up)
		}
		time.Sleep(time.Hour)
		r.served().want("workspace_up", 300)
		r.wantCalls(listRoles, 300)
	})
}

func TestAClosedCollectorMakesNoCalls(t *testing.T) {
	simulate(t, simulator.Generate(3, 0), func(_ *testing.T, r *rig) {
		r.Close()
		r.scrape()
		r.scrape().want("workspace_up", 0)
		r.wantCalls(listRoles, 0)
	})
}

func TestNoWorkspaceStarves(t *testing.T) {
	simulate(t, simulator.Generate(100, 0), func(t *testing.T, r *rig) {
		r.configure(func(c *collector.Config) { c.API.RateLimit, c.Concurrency = 2, 1 })
		var order []string
		r.sim.Update(func(s *simulator.State) {
			s.Watch = func(call simulator.Call, _ simulator.Reply) { order = append(order, call.WorkspaceID()) }
		})
		for range 20 {
			r.scrape()
		}
		r.Close()
		if len(order) < 350 {
			t.Fatalf("only %d polls", len(order))
		}
		for i, got := range order {
			if got != id(i%100) {
				t.Fatalf("poll %d was of %s: not the longest unpolled", i, got)
			}
		}
	})
}

func TestHangingWorkspacesCannotCrowdOutTheRest(t *testing.T) {
	simulate(t, simulator.Generate(60, 0), func(t *testing.T, r *rig) {
		r.sim.Script(func(call simulator.Call) simulator.Reply { return simulator.Reply{Hang: call.WorkspaceID() < id(50)} })
		r.Poll(t.Context())
		for range 20 {
			start := time.Now()
			r.scrape()
			for _, w := range r.Snapshot().Workspaces[50:] {
				if w.LastSuccess.Before(start) {
					t.Fatalf("%s was not polled afresh", w.ID)
				}
			}
			time.Sleep(6 * time.Second)
		}
		r.sim.Script(nil)
		time.Sleep(time.Minute)
		r.scrape().want("workspace_up", 60)
	})
}

func TestScrapesSharePolls(t *testing.T) {
	simulate(t, simulator.Generate(5, 0), func(_ *testing.T, r *rig) {
		r.sim.Update(func(s *simulator.State) { s.Latency = time.Second })
		var group sync.WaitGroup
		for range 10 {
			group.Go(func() { r.scrape().want("workspace_up", 5) })
		}
		group.Wait()
		r.wantCalls(listRoles, 5)

		r.configure(func(c *collector.Config) { c.TTL = time.Minute })
		time.Sleep(30 * time.Second)
		r.scrape()
		r.wantCalls(listRoles, 5)
		time.Sleep(30 * time.Second)
		r.scrape()
		r.wantCalls(listRoles, 10)
	})
}

func TestSharingIsForEachWorkspace(t *testing.T) {
	simulate(t, simulator.Generate(3, 1), func(_ *testing.T, r *rig) {
		r.configure(func(c *collector.Config) { c.API.Timeout = time.Minute })
		r.sim.Script(simtest.For(id(0), simulator.Reply{Hang: true}))
		r.scrape().want("workspace_role_info role_id=1001", 2)
		r.sim.Update(func(s *simulator.State) { s.RemoveRole(1001) })
		r.scrape().wantNone("workspace_role_info role_id=1001")
		r.wantCalls(listRoles, 1+2+2)
	})
}

func TestConcurrencyIsBounded(t *testing.T) {
	simulate(t, simulator.Generate(20, 0), func(_ *testing.T, r *rig) {
		r.sim.Script(simtest.Always(simulator.Reply{Hang: true}))
		r.scrape()
		r.wantCalls(listRoles, 8)
	})
}

func TestThrottlingSlowsTheClientUntilItEnds(t *testing.T) {
	simulate(t, simulator.Generate(100, 0), func(t *testing.T, r *rig) {
		r.sim.Update(func(s *simulator.State) { s.Quota, s.Latency = 8, 100*time.Millisecond })
		r.Poll(t.Context())
		r.served().want("workspace_up", 100)
		counts := r.sim.Counts()
		t.Logf("%d of %d calls were refused", counts.Throttled, counts.Calls)
		if counts.Throttled == 0 || counts.Throttled*4 >= counts.Calls {
			t.Error("want some, and under a quarter")
		}

		r.sim.Update(func(s *simulator.State) { s.Quota = 30 })
		time.Sleep(time.Minute)
		start := time.Now()
		r.Poll(t.Context())
		if took := time.Since(start); took > 5100*time.Millisecond || r.sim.Counts().Throttled != counts.Throttled {
			t.Errorf("a minute later, a round took %s of simulated time: %+v", took, r.sim.Counts())
		}
	})
}

func TestAQuotaWithoutWaitHeadersIsFoundQuickly(t *testing.T) {
	for _, quota := range []int{3, 8, 15} {
		simulate(t, simulator.Generate(100, 0), func(t *testing.T, r *rig) {
			r.sim.Update(func(s *simulator.State) { s.Quota, s.NoWaitHeaders, s.Latency = quota, true, 100*time.Millisecond })
			start := time.Now()
			r.Poll(t.Context())
			r.served().want("workspace_up", 100)
			ratio, counts := time.Since(start).Seconds()/(100/float64(quota)), r.sim.Counts()
			if ratio > 1.3 || counts.Throttled*4 >= counts.Calls {
				t.Errorf("quota %d: %.2f times the floor in simulated time, %+v", quota, ratio, counts)
			}
		})
	}
}

func TestLikelyErrorsStartAtZero(t *testing.T) {
	simulate(t, simulator.Generate(1, 0), func(_ *testing.T, r *rig) {
		r.served().want("api_errors_total code=Throttling.User operation="+listRoles, 0).want("api_requests_total", 0).
			wantNone("api_errors_total operation=" + listWorkspaces).wantNone("workspace_failure")
		r.configure(discoverOnly)
		r.served().want("api_errors_total code=Timeout operation="+listWorkspaces, 0)
	})
}

// snapshotWriter can only be written to while the collector's lock is free.
type snapshotWriter struct {
	collector *collector.Collector
	lines     int
}

func (w *snapshotWriter) Write(line []byte) (int, error) {
	w.collector.Snapshot()
	w.lines++
	return len(line), nil
}

func TestNothingIsLoggedUnderTheLock(t *testing.T) {
	simulate(t, simulator.Generate(1, 0), func(t *testing.T, r *rig) {
		var log snapshotWriter
		var err error
		if log.collector, err = collector.New(r.config, slog.New(slog.NewTextHandler(&log, nil))); err != nil {
			t.Fatal(err)
		}
		defer log.collector.Close()
		r.sim.Script(simtest.Always(simulator.Reply{Code: "Access.Forbidden"}))
		if log.collector.Poll(t.Context()); log.lines != 1 {
			t.Errorf("%d lines", log.lines)
		}
	})
}

func TestEqualRoleListsAreKeptOnce(t *testing.T) {
	org := simulator.Generate(3, 1)
	slices.Reverse(org.Workspaces[1].Roles)
	org.Workspaces[2].Roles[0].Name = "another"
	simulate(t, org, func(t *testing.T, r *rig) {
		r.scrape()
		if w := r.Snapshot().Workspaces; &w[0].Roles[0] != &w[1].Roles[0] || w[2].Roles[0].Name != "another" {
			t.Error("want one list for the first two, and another for the third")
		}
	})
}

func TestMemberListsComeRoundAsOftenAsRoleLists(t *testing.T) {
	org := simulator.Generate(100, 0)
	for n := range org.Workspaces {
		org.Workspaces[n].Roles = org.Workspaces[n].Roles[:1]
		for i := range 6 {
			org.Workspaces[n].Roles = append(org.Workspaces[n].Roles, simulator.Role{ID: int64(1000 + 6*n + i)})
		}
	}
	simulate(t, org, func(t *testing.T, r *rig) {
		const lists = 701
		r.configure(func(c *collector.Config) { c.Members = true })
		calls, lastRead, longest := 0, map[string]int{}, 0
		r.sim.Update(func(s *simulator.State) {
			s.Latency = 100 * time.Millisecond
			s.Watch = func(call simulator.Call, _ simulator.Reply) {
				calls++
				longest = max(longest, calls-lastRead[call.Parameters.Encode()])
				lastRead[call.Parameters.Encode()] = calls
			}
		})
		for range 20 {
			r.scrape()
		}
		r.Close()
		r.sim.Update(func(s *simulator.State) { s.Watch = nil }) // A call that was given up may still be answered.
		if len(lastRead) != lists || calls < 4*lists || longest > lists*3/2 {
			t.Errorf("of %d lists, one waited for %d of %d calls", len(lastRead), longest, calls)
		}
	})
}
