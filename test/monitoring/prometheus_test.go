package monitoring

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os/exec"
	"regexp"
	"strings"
	"testing"

	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator/simtest"
	"github.com/quickbiexporter/quickbi_exporter/test/rig"
)

func TestPrometheusSeesRolesComeAndGo(t *testing.T) {
	t.Parallel()
	s := rig.NewSite(t, simulator.Generate(3, 0), rig.DiscoverAll+rig.Quickly)
	prometheus := rig.StartPrometheus(t, rig.RulesFile, map[string][]string{"quickbi": {s.Serve().Address}}, "")
	prometheus.Await(`count(quickbi_workspace_role_info) == 12`)
	s.AddRole(77, "审计\n\"x\"", 2)
	prometheus.Await(`count(quickbi_workspace_role_info{role_id="77", role_type="custom", role_name="审计\n\"x\""}) == 2`)
	s.Update(func(s *simulator.State) { s.RemoveRole(77) })
	prometheus.Await(`absent({__name__=~"quickbi_workspace_.*", role_id="77"}) and on () count(quickbi_workspace_role_info) == 12`)

	for _, example := range regexp.MustCompile("(?s)```promql\n(.*?)```").FindAllStringSubmatch(rig.ReadFile(t, "../docs/metrics.md"), -1) {
		for expr := range strings.SplitSeq(example[1], "\n\n") {
			prometheus.Instant(expr) // Fails on a documented query that is not valid.
		}
	}
}

func TestPrometheusAndVmagentReadTheKeptOutput(t *testing.T) {
	t.Parallel()
	exporter := rig.NewSite(t, simulator.Generate(40, 1), rig.DiscoverAll+rig.Quickly+"cache: {ttl: 1h}").Serve()
	all := fmt.Sprint("count(quickbi_workspace_role_permission) == ", strings.Count(exporter.Get(t, "/metrics"), "\nquickbi_workspace_role_permission{"))

	// The proxy passes the bytes on as they are, and shows which were asked for.
	proxy, formats := httputil.NewSingleHostReverseProxy(&url.URL{Scheme: "http", Host: exporter.Address}), new(simtest.Log)
	proxy.ModifyResponse = func(r *http.Response) error {
		_, err := fmt.Fprintln(formats, r.Header.Get("Content-Encoding"), r.Header.Get("Content-Type"))
		return err
	}
	front := httptest.NewServer(proxy)
	t.Cleanup(front.Close)
	jobs := map[string][]string{"quickbi": {front.Listener.Addr().String()}}
	rig.StartPrometheus(t, rig.RulesFile, jobs, "").Await(all)
	if strings.Contains(rig.MustRun(t, exec.Command("prometheus", "--version")), "version 2.") {
		rig.StartPrometheus(t, rig.RulesFile, jobs, "", "--enable-feature=native-histograms").Await(all)
	} else {
		rig.StartPrometheus(t, rig.RulesFile, jobs, "  scrape_protocols: [PrometheusProto]").Await(all)
	}
	rig.Contains(t, formats.String(), "gzip text/plain", "gzip application/vnd.google.protobuf")
	victoria, _ := startVictoriaMetrics(t, exporter.Address)
	victoria.Await(all)
}
