package collector_test

import (
	"context"
	"fmt"
	"regexp"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	dto "github.com/prometheus/client_model/go"
	"go.uber.org/goleak"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/collector"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator/simtest"
)

const (
	listRoles      = "ListWorkspaceRoles"
	listWorkspaces = "QueryOrganizationWorkspaceList"
	listMembers    = "ListWorkspaceRoleUsers"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

func id(n int) string { return simulator.WorkspaceID(n) }

// rig is a collector that lists all workspaces of a simulated organization.
type rig struct {
	*collector.Collector
	t      *testing.T
	sim    *simulator.Simulator
	config collector.Config
	log    simtest.Log
}

// simulate runs test in a synctest bubble, where sleeping takes no real time.
func simulate(t *testing.T, org simulator.Organization, test func(*testing.T, *rig)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		r := &rig{t: t, sim: simulator.New(org)}
		r.config = collector.Config{API: simtest.Serve(t, r.sim), MaxStaleness: 15 * time.Minute}
		for _, w := range org.Workspaces {
			r.config.Workspaces = append(r.config.Workspaces, apiclient.Workspace{ID: w.ID})
		}
		var err error
		if r.Collector, err = collector.New(r.config, r.log.Logger()); err != nil {
			t.Fatal(err)
		}
		defer r.Close()
		test(t, r)
	})
}

func (r *rig) configure(change func(*collector.Config)) {
	r.t.Helper()
	change(&r.config)
	if err := r.Reload(r.config); err != nil {
		r.t.Fatal(err)
	}
}

func discoverOnly(c *collector.Config) {
	c.Workspaces, c.Discovery = nil, &collector.Discovery{RefreshInterval: 10 * time.Minute}
}

// scrape polls for up to nine seconds, as under Prometheus' default timeout.
func (r *rig) scrape() samples {
	r.t.Helper()
	ctx, cancel := context.WithTimeout(r.t.Context(), 9*time.Second)
	defer cancel()
	r.Poll(ctx)
	return r.served()
}

func (r *rig) served() samples {
	r.t.Helper()
	gauges, families, err := r.MetricParts(r.Snapshot())
	for _, g := range gauges {
		for _, part := range g.Parts {
			families = append(families, g.Family(part.Series()))
		}
	}
	if err != nil {
		r.t.Fatal(err)
	}
	return flatten(r.t, families)
}

func (r *rig) wantCalls(operation string, want int) {
	r.t.Helper()
	if got := r.sim.Counts().ByOperation[operation]; got != want {
		r.t.Errorf("%d calls of %s, want %d", got, operation, want)
	}
}

// samples holds values by "name label=value label=value ".
type samples struct {
	t      *testing.T
	values map[string]float64
}

func flatten(t *testing.T, families []*dto.MetricFamily) samples {
	t.Helper()
	s := samples{t, map[string]float64{}}
	for _, family := range families {
		for _, m := range family.GetMetric() {
			var key strings.Builder
			key.WriteString(strings.TrimPrefix(family.GetName(), "quickbi_") + " ")
			for _, label := range m.GetLabel() {
				key.WriteString(label.GetName() + "=" + label.GetValue() + " ")
			}
			if _, twice := s.values[key.String()]; twice {
				t.Errorf("served twice: %s", &key)
			}
			s.values[key.String()] = m.GetGauge().GetValue() + m.GetCounter().GetValue()
		}
	}
	return s
}

// sum adds up the series that match a selector such as "workspace_up workspace_id=a".
func (s samples) sum(selector string) (sum float64, series int) {
	words := strings.Fields(selector)
next:
	for key, value := range s.values {
		if !strings.HasPrefix(key, words[0]+" ") {
			continue
		}
		for _, label := range words[1:] {
			if !strings.Contains(key, " "+label+" ") {
				continue next
			}
		}
		sum, series = sum+value, series+1
	}
	return sum, series
}

func (s samples) want(selector string, want float64) samples {
	s.t.Helper()
	if got, series := s.sum(selector); got != want || series == 0 {
		s.t.Errorf("%s: sum %v over %d series, want %v", selector, got, series, want)
	}
	return s
}

func (s samples) wantNone(selector string) samples {
	s.t.Helper()
	if _, series := s.sum(selector); series > 0 {
		s.t.Errorf("%s: %d series, want none", selector, series)
	}
	return s
}

func TestChangesShowInTheNextScrape(t *testing.T) {
	simulate(t, simulator.Generate(2, 1), func(_ *testing.T, r *rig) {
		r.scrape().want("workspace_roles role_type=custom", 2).want("workspace_role_grants role_id=1001 workspace_id="+id(0), 22)
		r.sim.Update(func(s *simulator.State) {
			s.RemoveRole(1001)
			s.Workspaces[0].Roles = []simulator.Role{{ID: 7, Name: "empty"}}
			s.Workspaces[1].Roles[0].Name = "renamed"
		})
		r.scrape().
			wantNone("workspace_role_info role_id=1001").wantNone("workspace_role_permission role_id=1001").
			want("workspace_role_grants role_id=7", 0).
			want("workspace_role_info role_id=25", 1).want("workspace_role_info role_name=renamed", 1)

		r.sim.Update(func(s *simulator.State) { s.Workspaces[0].Roles[0].System = true })
		r.scrape().want("workspace_role_info role_id=7 role_type=system", 1)

		r.sim.Update(func(s *simulator.State) { s.Workspaces[0].Roles = nil })
		r.scrape().want("workspace_up", 1).want("workspace_failure code=ImplausibleReply", 1).want("workspace_roles role_type=system workspace_id="+id(0), 1)
	})
}

func TestAFailingWorkspaceAgesOut(t *testing.T) {
	simulate(t, simulator.Generate(2, 0), func(t *testing.T, r *rig) {
		first := " workspace_id=" + id(0)
		r.served().want("workspace_up", 0).want("workspace_last_success_timestamp_seconds", 0).wantNone("workspace_roles")
		lastGood, _ := r.scrape().sum("workspace_last_success_timestamp_seconds" + first)

		r.sim.Script(simtest.For(id(0), simulator.Reply{Code: "Invalid.Workspace"}))
		for range 14 {
			time.Sleep(time.Minute)
			r.scrape().want("workspace_up"+first, 0).want("workspace_up", 1).want("workspace_roles"+first, 4)
		}
		r.sim.Script(simtest.For(id(0), simulator.Reply{Code: "Access.Forbidden"}))
		time.Sleep(time.Minute)
		r.scrape().wantNone("workspace_roles"+first).wantNone("workspace_role_permission"+first).
			want("workspace_info"+first, 1).want("workspace_last_success_timestamp_seconds"+first, lastGood).
			want("api_errors_total code=Invalid.Workspace", 14)

		r.sim.Script(nil)
		r.scrape().want("workspace_up", 2).want("workspace_roles"+first, 4)
		r.scrape()
		want := regexp.MustCompile(`^.*code=Invalid.Workspace .*request_id=\w+ .*remedy="The workspace.*\n.*code=Access.Forbidden.*\n.*works again.*\n$`)
		if !want.MatchString(r.log.String()) {
			t.Errorf("want one line each for the start, the change and the end:\n%s", &r.log)
		}
	})
}

func TestErrorCodesAreBounded(t *testing.T) {
	simulate(t, simulator.Generate(20, 0), func(_ *testing.T, r *rig) {
		r.sim.Script(func(call simulator.Call) simulator.Reply { return simulator.Reply{Code: "Odd." + call.WorkspaceID()} })
		r.scrape().want("api_errors_total code=Other", 20).want("api_requests_total operation="+listRoles, 20)
	})
}

func TestDiscoveryKeepsItsListThroughAFailure(t *testing.T) {
	simulate(t, simulator.Generate(1001, 0), func(t *testing.T, r *rig) {
		r.configure(discoverOnly)
		r.configure(func(c *collector.Config) { c.AggregatePermissions = true })
		r.Poll(t.Context())
		r.served().want("workspace_up", 1001).want("source_up source=discovery", 1)
		r.scrape()
		r.wantCalls(listWorkspaces, 4) // The first read of a long list has two passes.

		time.Sleep(time.Hour)
		r.sim.Script(func(call simulator.Call) simulator.Reply {
			if call.Parameters.Get("PageNum") == "2" {
				return simulator.Reply{Code: "Internal.System.Error"}
			}
			return simulator.Reply{}
		})
		r.scrape().want("workspace_up", 1001).want("source_up source=discovery", 0)
	})
}

func TestDiscoverySelectsAndNames(t *testing.T) {
	simulate(t, simulator.Generate(6, 0), func(t *testing.T, r *rig) {
		r.configure(func(c *collector.Config) {
			c.Workspaces = []apiclient.Workspace{{ID: id(0), Name: "Listed"}, {ID: id(1)}, {ID: "gone"}}
			c.Discovery = &collector.Discovery{Include: regexp.MustCompile(`Workspace [1-3]|` + id(4)), Exclude: regexp.MustCompile(`Workspace [12]`)}
		})
		r.scrape()
		var names []string
		for _, w := range r.Snapshot().Workspaces {
			names = append(names, w.Name)
		}
		if got := strings.Join(names, ", "); got != "Listed, Workspace 1, Workspace 3, Workspace 4, gone" {
			t.Errorf("watching %s", got)
		}

		r.sim.Update(func(s *simulator.State) { s.Workspaces = s.Workspaces[:4] })
		r.scrape().wantNone("workspace_up workspace_id=" + id(4)).wantNone("workspace_role_info workspace_id=" + id(4))
	})
}

func TestAggregationIsTheSumWithoutWorkspace(t *testing.T) {
	org := simulator.Demo()
	org.Workspaces[0].Roles[4].Grants = []simulator.Grant{simulator.Allow("datasource", "edit")}
	simulate(t, org, func(t *testing.T, r *rig) {
		want := map[string]float64{}
		for key, value := range r.scrape().values {
			if before, _, _ := strings.Cut(key, "workspace_id="); strings.HasPrefix(key, "workspace_role_permission ") {
				want[before] += value
			}
		}
		r.configure(func(c *collector.Config) { c.AggregatePermissions = true })
		got := r.scrape()
		if _, series := got.sum("workspace_role_permission"); series != len(want) {
			t.Errorf("%d series, want %d", series, len(want))
		}
		for key, value := range want {
			got.want(key, value)
		}

		r.configure(func(c *collector.Config) { c.Workspaces = c.Workspaces[:2] })
		r.served().want("workspace_role_permission role_id=25 auth_key=cube action=use", 2)
	})
}

func TestWorksInAnyRegistry(t *testing.T) {
	simulate(t, simulator.Demo(), func(t *testing.T, r *rig) {
		r.configure(func(c *collector.Config) {
			c.Members, c.OrganizationRoles, c.Workspaces[0].Name = true, true, "bad \xff\n\"name\""
		})
		registry := prometheus.NewPedanticRegistry()
		prometheus.WrapRegistererWith(prometheus.Labels{"org": "a"}, registry).MustRegister(r.Collector)
		families, err := registry.Gather()
		if err != nil {
			t.Fatal(err)
		}
		got, direct := flatten(t, families), r.served().wantNone("workspace_up org=a")
		got.want("workspace_up org=a", 6)
		if len(got.values) != len(direct.values) {
			t.Errorf("%d series through the registry, %d directly", len(got.values), len(direct.values))
		}
	})
}

func TestReloadKeepsWhatStillHolds(t *testing.T) {
	simulate(t, simulator.Generate(3, 0), func(t *testing.T, r *rig) {
		r.configure(func(c *collector.Config) { c.TTL = time.Hour })
		r.scrape()
		r.configure(func(c *collector.Config) { c.Workspaces, c.API.RateLimit = c.Workspaces[1:], 5 })
		r.scrape().want("workspace_roles", 8).want("api_requests_total", 3)

		if err := r.Reload(collector.Config{}); err == nil {
			t.Error("a configuration without an endpoint was accepted")
		}
		r.configure(func(c *collector.Config) { c.API.Credentials.AccessKeySecret = "another account's" })
		r.scrape().want("workspace_roles", 8).want("workspace_up", 0)

		r.configure(func(c *collector.Config) { c.API.Endpoint = "http://127.0.0.2" })
		r.served().wantNone("workspace_roles").want("api_requests_total", 5)
	})
}

func Example() {
	c, err := collector.New(collector.Config{
		API:          apiclient.Config{Endpoint: "quickbi-public.cn-hangzhou.aliyuncs.com"},
		Discovery:    &collector.Discovery{RefreshInterval: 10 * time.Minute},
		MaxStaleness: 15 * time.Minute,
	}, nil)
	if err != nil {
		fmt.Println(err)
		return
	}
	defer c.Close()
	prometheus.NewRegistry().MustRegister(c)
}
