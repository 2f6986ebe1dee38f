package exposition_test

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"
	dto "github.com/prometheus/client_model/go"
	"github.com/prometheus/common/expfmt"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/collector"
	"github.com/quickbiexporter/quickbi_exporter/internal/exposition"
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
func plainly(t simtest.T, api apiclient.Config, s *collector.Snapshot, request *http.Request) *httptest.ResponseRecorder {
	fresh, err := collector.New(collector.Config{API: api}, nil)
	if err != nil {
		t.Fatal(err)
	}
	gauges, built, err := fresh.MetricParts(s)
	if err != nil {
		t.Fatal(err)
	}
	for _, g := range gauges {
		for _, part := range g.Parts {
			built = append(built, g.Family(part.Series()))
		}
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
func decode(t simtest.T, response *httptest.ResponseRecorder) (lines []string) {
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
func nudge(s *simulator.State, random simtest.Dice) {
	i := random.IntN(len(s.Workspaces))
	w := &s.Workspaces[i]
	role := &simulator.Role{}
	if len(w.Roles) > 0 {
		role = &w.Roles[0]
	}
	switch random.IntN(12) {
	case 0:
		w.Roles = random.Roles()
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

// keeper encodes a collector's snapshots as the server does.
type keeper struct {
	t         simtest.T
	collector *collector.Collector
	encoder   exposition.Encoder
}

func (k *keeper) serve(s *collector.Snapshot, request *http.Request) *httptest.ResponseRecorder {
	response := httptest.NewRecorder()
	partitioned, families, err := k.collector.MetricParts(s)
	if err != nil {
		k.t.Fatal(err)
	}
	reply, err := k.encoder.Encode(request, exposition.Metrics{Partitioned: partitioned, Families: families})
	if err == nil {
		err = reply.Send(response)
	}
	if err != nil {
		k.t.Fatal(err)
	}
	return response
}

const protobuf = "application/vnd.google.protobuf;proto=io.prometheus.client.MetricFamily;encoding="

func randomRequest(random simtest.Dice) *http.Request {
	request := httptest.NewRequest(http.MethodGet, "/metrics", nil)
	if random.IntN(20) == 1 {
		request.URL.RawQuery = "name[]=quickbi_workspace_up&name[]=quickbi_source_up"
	}
	request.Header.Set("Accept", []string{
		"", "application/openmetrics-text;version=1.0.0,text/plain;version=0.0.4;escaping=underscores;q=0.5", protobuf + "delimited",
	}[random.IntN(3)])
	request.Header.Set("Accept-Encoding", []string{"", "gzip", "br, gzip;q=0.5", "gzip;q=0"}[random.IntN(4)])
	return request
}

func TestKeptOutputIsWhatAPlainRegistryServes(t *testing.T) {
	simtest.Check(t, 5, func(t *rapid.T) { rapid.SyncTest(t, compareKeptOutput) })
}

func compareKeptOutput(t *rapid.T) {
	random := simtest.Dice{T: t}
	org := simulator.Generate(40, 0)
	for i := range org.Workspaces {
		org.Workspaces[i].Roles = random.Roles()
	}
	org.Roles = simulator.Demo().Roles
	sim := simulator.New(org)
	config := collector.Config{API: simtest.Serve(t, sim), Discovery: &collector.Discovery{}, MaxStaleness: time.Minute}
	config.API.RateLimit = 1000
	c, err := collector.New(config, nil)
	if err != nil {
		t.Fatal(err)
	}
	defer c.Close()
	k := &keeper{t: t, collector: c}
	for step := range 40 {
		sim.Update(func(s *simulator.State) { nudge(s, random) })
		if random.IntN(8) == 1 {
			config.Members = random.IntN(4) > 0
			config.OrganizationRoles = random.IntN(2) == 0
			config.AggregatePermissions = random.IntN(3) == 0
			config.Workspaces = []apiclient.Workspace{{ID: "listed"}}[:random.IntN(2)]
			if err := c.Reload(config); err != nil {
				t.Fatal(err)
			}
		}
		time.Sleep(time.Duration(random.IntN(3)) * 40 * time.Second)
		c.Poll(t.Context())
		snapshot, request := c.Snapshot(), randomRequest(random)
		want := decode(t, plainly(t, config.API, snapshot, request))
		if diff := cmp.Diff(want, decode(t, k.serve(snapshot, request))); diff != "" || len(want) < 20 {
			t.Fatalf("step %d, of %d lines (-want +got):\n%s", step, len(want), diff)
		}
	}
	request := httptest.NewRequest(http.MethodGet, "/metrics", nil)
	request.Header.Set("Accept", protobuf+"compact-text")
	if body := k.serve(c.Snapshot(), request).Body.String(); !strings.Contains(body, `"quickbi_workspace_info"`) {
		t.Errorf("as compact text: %.300s", body)
	}
}
