package test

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
	"time"

	"github.com/prometheus/client_golang/api"
	v1 "github.com/prometheus/client_golang/api/prometheus/v1"
	"github.com/prometheus/common/model"

	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator/simtest"
)

// quickly lets all polls fit into a scrape of one second.
const quickly = "api: {rate_limit: 500}\n"

// scaledRules returns rules with every minute turned into a second.
func scaledRules(t testing.TB, path string) string {
	durations := regexp.MustCompile(`(\[|:|offset |for: |interval: )(\d+[smhdw])\b`)
	rules := durations.ReplaceAllStringFunc(read(t, path), func(match string) string {
		parts := durations.FindStringSubmatch(match)
		d, err := model.ParseDuration(parts[2])
		check(t, err)
		return parts[1] + (d / 60).String()
	})
	return regexp.MustCompile(`(\d) \* 60\b`).ReplaceAllString(rules, "$1")
}

type prometheusServer struct {
	t testing.TB
	v1.API
	url string
	at  time.Time // when queries are evaluated; zero: now
}

func awaitReady(t testing.TB, address string) {
	eventually(t, "a server at "+address, func() bool {
		response, err := http.Get("http://" + address)
		return err == nil && response.Body.Close() == nil && response.StatusCode == http.StatusOK
	})
}

// startPrometheus scrapes the jobs every second, under the scaled rules. A job
// may be "name/namespace".
func startPrometheus(t testing.TB, rules string, jobs map[string][]string, moreConfig string, flags ...string) prometheusServer {
	slow(t)
	dir, address := t.TempDir(), freeAddress(t)
	var config strings.Builder
	config.WriteString("global:\n  scrape_interval: 1s\n" + moreConfig + "\nrule_files: [rules.yml]\nscrape_configs:\n")
	for job, targets := range jobs {
		name, namespace, _ := strings.Cut(job, "/")
		fmt.Fprintf(&config, "  - {job_name: %s, static_configs: [{targets: ['%s'], labels: {job: %s, namespace: '%s'}}]}\n",
			job, strings.Join(targets, "', '"), name, namespace)
	}
	write(t, dir, "prometheus.yml", config.String())
	write(t, dir, "rules.yml", scaledRules(t, rules))
	start(t, isolated(dir, "prometheus", append(flags, "--config.file=prometheus.yml", "--storage.tsdb.path=data",
		"--web.listen-address="+address, "--query.lookback-delta=5s", "--rules.alert.resend-delay=2s")...))
	awaitReady(t, address+"/-/ready")
	return queryAt(t, address)
}

func queryAt(t testing.TB, address string) prometheusServer {
	client, err := api.NewClient(api.Config{Address: "http://" + address})
	check(t, err)
	return prometheusServer{t: t, API: v1.NewAPI(client), url: "http://" + address}
}

func (p prometheusServer) query(expr string) model.Vector {
	p.t.Helper()
	value, _, _, err := p.Query(p.t.Context(), expr, p.at)
	if err != nil {
		p.t.Fatalf("%s: %v", expr, err)
	}
	return value.(model.Vector)
}

// await waits until the expression has a result.
func (p prometheusServer) await(expr string) {
	p.t.Helper()
	eventually(p.t, expr, func() bool { return len(p.query(expr)) > 0 })
}

// freeze pins all later queries to a past moment at which the expression held,
// so that a scrape which fails on a busy machine cannot change their answers.
func (p *prometheusServer) freeze(expr string) {
	p.t.Helper()
	eventually(p.t, expr, func() bool {
		p.at = time.Now().Add(-3 * time.Second)
		return len(p.query(expr)) > 0
	})
}

func TestPrometheusSeesRolesComeAndGo(t *testing.T) {
	t.Parallel()
	s := newSite(t, simulator.Generate(3, 0), discoverAll+quickly)
	prometheus := startPrometheus(t, rulesFile, map[string][]string{"quickbi": {s.serve().address}}, "")
	prometheus.await(`count(quickbi_workspace_role_info) == 12`)
	s.addRole(77, "审计\n\"x\"", 2)
	prometheus.await(`count(quickbi_workspace_role_info{role_id="77", role_type="custom", role_name="审计\n\"x\""}) == 2`)
	s.Update(func(s *simulator.State) { s.RemoveRole(77) })
	prometheus.await(`absent({__name__=~"quickbi_workspace_.*", role_id="77"}) and on () count(quickbi_workspace_role_info) == 12`)

	for _, example := range regexp.MustCompile("(?s)```promql\n(.*?)```").FindAllStringSubmatch(read(t, "../docs/metrics.md"), -1) {
		for expr := range strings.SplitSeq(example[1], "\n\n") {
			prometheus.query(expr) // Fails on a documented query that is not valid.
		}
	}
}

func TestPrometheusAlertsWithTheReleasedRules(t *testing.T) {
	t.Parallel()
	s := newSite(t, simulator.Generate(3, 0), discoverAll+quickly)
	s.addRole(1, "Existing", 3)
	prometheus := startPrometheus(t, releasedRulesFile, map[string][]string{"quickbi": {s.serve().address}}, "")
	prometheus.await(`max(job:quickbi_settled:timestamp) < time() - 2`)
	s.addRole(77, "Sneaky", 2)
	prometheus.await(`ALERTS{alertname="QuickBINewCustomRole", alertstate="firing", role_id="77"}`)
	if others := prometheus.query(`ALERTS{role_id!~"77|"}`); len(others) > 0 {
		t.Error(others)
	}
}

func TestPrometheusAndVmagentReadTheKeptOutput(t *testing.T) {
	t.Parallel()
	exporter := newSite(t, simulator.Generate(40, 1), discoverAll+quickly+"cache: {ttl: 1h}").serve()
	all := fmt.Sprint("count(quickbi_workspace_role_permission) == ", strings.Count(exporter.get(t, "/metrics"), "\nquickbi_workspace_role_permission{"))

	// The proxy passes the bytes on as they are, and shows which were asked for.
	proxy, formats := httputil.NewSingleHostReverseProxy(&url.URL{Scheme: "http", Host: exporter.address}), new(simtest.Log)
	proxy.ModifyResponse = func(r *http.Response) error {
		_, err := fmt.Fprintln(formats, r.Header.Get("Content-Encoding"), r.Header.Get("Content-Type"))
		return err
	}
	front := httptest.NewServer(proxy)
	t.Cleanup(front.Close)
	jobs := map[string][]string{"quickbi": {front.Listener.Addr().String()}}
	startPrometheus(t, rulesFile, jobs, "").await(all)
	if strings.Contains(mustRun(t, exec.Command("prometheus", "--version")), "version 2.") {
		startPrometheus(t, rulesFile, jobs, "", "--enable-feature=native-histograms").await(all)
	} else {
		startPrometheus(t, rulesFile, jobs, "  scrape_protocols: [PrometheusProto]").await(all)
	}
	contains(t, formats.String(), "gzip text/plain", "gzip application/vnd.google.protobuf")
	victoria, _ := startVictoriaMetrics(t, exporter.address)
	victoria.await(all)
}
