package server_test

import (
	"fmt"
	"math/rand/v2"
	"net/http"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	dto "github.com/prometheus/client_model/go"
	"github.com/prometheus/common/expfmt"
	"github.com/prometheus/common/model"
	"pgregory.net/rapid"

	"github.com/quickbiexporter/quickbi_exporter/collector"
	"github.com/quickbiexporter/quickbi_exporter/internal/server/servertest"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator/simtest"
)

// ledger holds, for each workspace, when the simulator gave which good reply.
type ledger struct {
	mu    sync.Mutex
	given map[string][]time.Time // by workspace ID and fingerprint
}

func (l *ledger) watch(call simulator.Call, reply simulator.Reply) {
	roles, good := reply.Result.([]simulator.Role)
	if !good || call.Operation != "ListWorkspaceRoles" {
		return
	}
	facts := []string{"system 0", fmt.Sprint("custom ", len(roles))}
	for _, role := range roles {
		facts = append(facts, fmt.Sprint(role.ID, " ", role.Name), fmt.Sprint(role.ID, " ", len(role.Grants)))
		for _, grant := range role.Grants {
			facts = append(facts, fmt.Sprint(role.ID, " ", grant.Key, " ", grant.Actions[0]))
		}
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	key := fingerprint(call.WorkspaceID(), facts)
	l.given[key] = append(l.given[key], time.Now().Add(reply.Delay))
}

// gave reports whether such a reply arrived at the given time.
func (l *ledger) gave(workspace string, facts []string, at time.Time) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	return slices.ContainsFunc(l.given[fingerprint(workspace, facts)], func(t time.Time) bool { return t.Sub(at).Abs() < 2*time.Millisecond })
}

func fingerprint(workspace string, facts []string) string {
	return workspace + ": " + strings.Join(slices.Sorted(slices.Values(facts)), "; ")
}

// servedWorkspace is what one scrape says of a workspace.
type servedWorkspace struct {
	facts       []string
	up          bool
	lastSuccess time.Time
}

func readWorkspaces(families map[string]*dto.MetricFamily) map[string]servedWorkspace {
	workspaces := map[string]servedWorkspace{}
	for name, family := range families {
		for _, m := range family.GetMetric() {
			label, value := map[string]string{}, m.GetGauge().GetValue()
			for _, pair := range m.GetLabel() {
				label[pair.GetName()] = pair.GetValue()
			}
			w := workspaces[label["workspace_id"]]
			switch strings.TrimPrefix(name, "quickbi_workspace_") {
			case "up":
				w.up = value == 1
			case "last_success_timestamp_seconds":
				w.lastSuccess = time.UnixMilli(int64(value * 1000))
			case "roles":
				w.facts = append(w.facts, fmt.Sprint(label["role_type"], " ", value))
			case "role_info":
				w.facts = append(w.facts, label["role_id"]+" "+label["role_name"])
			case "role_grants":
				w.facts = append(w.facts, fmt.Sprint(label["role_id"], " ", value))
			case "role_permission":
				w.facts = append(w.facts, label["role_id"]+" "+label["auth_key"]+" "+label["action"])
			default:
				continue
			}
			workspaces[label["workspace_id"]] = w
		}
	}
	return workspaces
}

// stir makes one random change to the organization or to the weather.
func stir(s *simulator.State, random simtest.Dice) {
	faults := []simulator.Reply{
		{Hang: true}, {Drop: true}, {Delay: 7 * time.Second}, {Status: 502, Body: "<html>"}, {Status: 302},
		{Code: "Internal.System.Error"}, {Code: "Throttling.Api"}, {Code: "Invalid.Workspace"}, {Code: "InvalidSecurityToken.Expired"},
		{Body: `{"Success":false,"Result":[]}`}, {Body: `{"Success":true}`}, {Body: `{"Success":true,"Result":[{"RoleId":1},{}]}`},
		{Body: `{"Success":true,"Result":[{"RoleId":1}`}, {Body: `{"Success":true,"Result":{"Data":[],"TotalNum":4}}`},
		{Code: "Application.Object.NotExist"},
	}
	switch random.IntN(10) {
	case 0:
		share, dice := []float64{0, 0.1, 0.3, 0.6, 1}[random.IntN(5)], rand.New(rand.NewPCG(uint64(random.IntN(1e9)), 0))
		s.Script = func(simulator.Call) simulator.Reply {
			if dice.Float64() < share {
				return faults[dice.IntN(len(faults))]
			}
			return simulator.Reply{}
		}
	case 1:
		s.NoWaitHeaders = random.IntN(2) == 0
		s.Quota, s.Latency = random.IntN(3)*3, time.Duration(random.IntN(500))*time.Millisecond
	case 2:
		s.Key.Secret = []string{simulator.KeySecret, "revoked"}[random.IntN(8)/7]
	case 3, 4:
		// The smallest changes are the ones that a cache would miss.
		if roles := s.Workspaces[random.IntN(len(s.Workspaces))].Roles; len(roles) > 0 && random.IntN(2) == 0 {
			roles[0].Name += "!"
		} else if len(roles) > 0 {
			roles[0].Grants = []simulator.Grant{simulator.Allow("key0", fmt.Sprint("action", random.IntN(1e9)))}
		}
	default:
		s.Workspaces[random.IntN(len(s.Workspaces))].Roles = random.Roles()
	}
}

func TestEveryServedWorkspaceIsOneRealReply(t *testing.T) {
	seen := map[string]int{}
	simtest.Check(t, 10, func(t *rapid.T) { weatherChaos(t, seen) })
	enough := 100
	if testing.Short() {
		enough /= 5
	}
	if min(seen["up"], seen["kept"], seen["expired"]) < enough {
		t.Errorf("the faults did not reach every state often enough: %v", seen)
	}
}

// weatherChaos counts in seen the states in which workspaces were served.
func weatherChaos(t *rapid.T, seen map[string]int) {
	const rounds, replicas, staleness = 100, 2, 2 * time.Minute
	random := simtest.Dice{T: t}
	org := simulator.Generate(4, 0)
	for i := range org.Workspaces {
		org.Workspaces[i].Roles = random.Roles()
	}
	rapid.SyncTest(t, func(t *rapid.T) {
		r := servertest.Start(t, org)
		book := ledger{given: map[string][]time.Time{}}
		r.Sim.Update(func(s *simulator.State) { s.Watch = book.watch })
		r.Reconfigure(func(c *collector.Config) { c.MaxStaleness = staleness })
		r.Do("GET /metrics")

		var mu sync.Mutex
		scrape := func(timeout int) {
			start := time.Now()
			response := r.Do("GET /metrics", timeoutHeader, fmt.Sprint(timeout))
			parser := expfmt.NewTextParser(model.UTF8Validation)
			families, err := parser.TextToMetricFamilies(response.Body)
			workspaces := readWorkspaces(families)
			if took := time.Since(start); err != nil || response.Code != http.StatusOK || took.Seconds() >= float64(timeout) || len(workspaces) != 4 {
				t.Errorf("status %d and %d workspaces after %s: %v", response.Code, len(workspaces), took, err)
			}
			for id, w := range workspaces {
				age, state := time.Since(w.lastSuccess), "up"
				if !w.up {
					state = "kept"
				}
				switch {
				case w.facts == nil && !w.up && age >= staleness:
					state = "expired"
				case !w.up && age > staleness+time.Second, !book.gave(id, w.facts, w.lastSuccess):
					t.Errorf("%s is %s, %s old, with %q", id, state, age, w.facts)
				}
				mu.Lock()
				seen[state]++
				mu.Unlock()
			}
		}
		for i := 0; i < rounds && !t.Failed(); i++ {
			// In calm weather, one list omits workspaces that are alive, or all of them.
			if random.IntN(50) == 0 {
				r.Sim.Update(func(s *simulator.State) { s.Key.Secret = simulator.KeySecret })
				short := simtest.For("QueryOrganizationWorkspaceList", simtest.WorkspaceList(org.Workspaces[:random.IntN(4)]...))
				for _, script := range []func(simulator.Call) simulator.Reply{nil, short, nil} {
					r.Sim.Script(script)
					time.Sleep(10 * time.Minute)
					scrape(10)
				}
			}
			r.Sim.Update(func(s *simulator.State) { stir(s, random) })
			var group sync.WaitGroup
			for range replicas {
				delay, timeout := time.Duration(random.IntN(3))*time.Second, 1+random.IntN(10)
				group.Go(func() { time.Sleep(delay); scrape(timeout) })
			}
			if random.IntN(10) == 0 {
				time.Sleep(time.Second)
				r.Reconfigure(func(c *collector.Config) {
					c.TTL, c.Concurrency = time.Duration(random.IntN(2))*20*time.Second, 1+random.IntN(8)
					c.API.RateLimit, c.Members = float64(5+random.IntN(20)), random.IntN(4) == 0
				})
			}
			group.Wait()
			time.Sleep(time.Duration(random.IntN(30)) * time.Second)
		}
	})
}
