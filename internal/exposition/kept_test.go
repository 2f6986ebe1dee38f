package server

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	dto "github.com/prometheus/client_model/go"
	"github.com/prometheus/common/expfmt"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/collector"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator/simtest"
)

// families is a prometheus.Collector of ready-made series.
type families []*dto.MetricFamily

func (families) Describe(chan<- *prometheus.Desc) {}

func (f families) Collect(ch chan<- prometheus.Metric) {
	for _, family := range f {
		for _, m := range family.Metric {
			labels := prometheus.Labels{}
			for _, pair := range m.Label {
				labels[pair.GetName()] = pair.GetValue()
			}
			ch <- prometheus.MustNewConstMetric(prometheus.NewDesc(family.GetName(), family.GetHelp(), nil, labels), prometheus.GaugeValue, m.GetGauge().GetValue())
		}
	}
}

// plainly serves a snapshot with nothing kept: a new collector builds its series,
// and a registry checks and encodes them.
func plainly(t *testing.T, r *rig, s *collector.Snapshot, request *http.Request) *httptest.ResponseRecorder {
	fresh, err := collector.New(collector.Config{API: r.settings.Collector.API}, nil)
	if err != nil {
		t.Fatal(err)
	}
	built, err := fresh.MetricFamilies(s)
	if err != nil {
		t.Fatal(err)
	}
	registry, response := prometheus.NewRegistry(), httptest.NewRecorder()
	registry.MustRegister(families(slices.DeleteFunc(built, func(f *dto.MetricFamily) bool { return !fromSnapshot(f.GetName()) })))
	promhttp.HandlerFor(registry, promhttp.HandlerOpts{}).ServeHTTP(response, request)
	return response
}

func fromSnapshot(text string) bool {
	return strings.Contains(text, "quickbi_workspace_") || strings.Contains(text, "quickbi_organization_role_") || strings.Contains(text, "quickbi_source_")
}

// decode returns a reply's headers, and its sorted series with their families.
func decode(t *testing.T, response *httptest.ResponseRecorder) (lines []string) {
	var body io.Reader = response.Body
	if response.Header().Get("Content-Encoding") == "gzip" {
		member, err := gzip.NewReader(response.Body)
		if err != nil {
			t.Fatal(err)
		}
		member.Multistream(false)
		plain, err := io.ReadAll(member)
		if err != nil || response.Body.Len() > 0 {
			t.Fatalf("%v, and %d bytes after the first member", err, response.Body.Len())
		}
		body = bytes.NewReader(plain)
	}
	decoder := expfmt.NewDecoder(body, expfmt.Format(response.Header().Get("Content-Type")))
	for {
		var family dto.MetricFamily
		if err := decoder.Decode(&family); errors.Is(err, io.EOF) {
			slices.Sort(lines)
			return append(lines, fmt.Sprint(response.Header()))
		} else if err != nil {
			t.Fatal(err)
		}
		for _, m := range family.Metric {
			line := []string{family.GetName(), family.GetHelp(), family.GetType().String(), fmt.Sprint(m.GetGauge().GetValue())}
			for _, pair := range m.Label {
				line = append(line, pair.GetName(), pair.GetValue())
			}
			if fromSnapshot(family.GetName()) {
				lines = append(lines, strings.Join(line, "|"))
			}
		}
	}
}

// nudge makes one change, most of them as small as can be.
func nudge(s *simulator.State, random *rand.Rand) {
	i := random.IntN(len(s.Workspaces))
	w := &s.Workspaces[i]
	role := &simulator.Role{}
	if len(w.Roles) > 0 {
		role = &w.Roles[0]
	}
	switch random.IntN(12) {
	case 0:
		w.Roles = randomRoles(random)
	case 1:
		w.Name += "\\\n"
	case 2:
		w.NoPublicLinks = !w.NoPublicLinks
	case 3:
		w.NoSharing = !w.NoSharing
	case 4:
		role.Name += "!"
	case 5:
		role.System = !role.System
	case 6:
		role.Grants = []simulator.Grant{simulator.Allow("key0", fmt.Sprint("action", random.IntN(3)))}
	case 7:
		*role = role.HeldBy(0, random.IntN(3))
	case 8:
		s.Workspaces = slices.Delete(s.Workspaces, i, i+1)
	case 9:
		s.Workspaces = append(s.Workspaces, simulator.Workspace{ID: simulator.WorkspaceID(100 + random.IntN(1e9)), Roles: slices.Clone(w.Roles)})
	default:
		s.Script = simtest.For(w.ID, simulator.Reply{Code: []string{"Access.Forbidden", "Instance.Expired"}[random.IntN(2)]})
	}
}

func TestKeptOutputIsWhatAPlainRegistryServes(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	org := simulator.Generate(40, 0)
	for i := range org.Workspaces {
		org.Workspaces[i].Roles = randomRoles(random)
	}
	org.Roles = simulator.Demo().Roles
	simulate(t, org, func(t *testing.T, r *rig) {
		r.reconfigure(t, func(c *collector.Config) {
			c.Discovery.RefreshInterval, c.MaxStaleness, c.API.RateLimit = 0, time.Minute, 1000
		})
		for step := 0; step < 200 && !t.Failed(); step++ {
			r.sim.Update(func(s *simulator.State) { nudge(s, random) })
			if random.IntN(8) == 0 {
				r.reconfigure(t, func(c *collector.Config) {
					c.Members, c.OrganizationRoles, c.AggregatePermissions = random.IntN(4) > 0, random.IntN(2) == 0, random.IntN(3) == 0
					c.Workspaces = []apiclient.Workspace{{ID: "listed"}}[:random.IntN(2)]
				})
			}
			time.Sleep(time.Duration(random.IntN(3)) * 40 * time.Second)
			request, response := httptest.NewRequest(http.MethodGet, "/metrics", nil), httptest.NewRecorder()
			if random.IntN(20) == 0 {
				request.URL.RawQuery = "name[]=quickbi_workspace_up&name[]=quickbi_source_up"
			}
			request.Header.Set("Accept", []string{
				"", "application/openmetrics-text;version=1.0.0,text/plain;version=0.0.4;escaping=underscores;q=0.5",
				"application/vnd.google.protobuf;proto=io.prometheus.client.MetricFamily;encoding=delimited",
			}[random.IntN(3)])
			request.Header.Set("Accept-Encoding", []string{"", "gzip", "br, gzip;q=0.5", "gzip;q=0"}[random.IntN(4)])
			r.ServeHTTP(response, request)
			got, want := decode(t, response), decode(t, plainly(t, r, r.collector.Snapshot(), request))
			for i := range min(len(got), len(want)) {
				if got[i] != want[i] || len(want) < 20 {
					t.Fatalf("step %d, of %d lines:\ngot  %s\nwant %s", step, len(want), got[i], want[i])
				}
			}
		}
		want(t, r.do("GET /metrics", "Accept", "application/vnd.google.protobuf;proto=io.prometheus.client.MetricFamily;encoding=compact-text"),
			http.StatusOK, `"quickbi_workspace_role_info"`)
	})
}
