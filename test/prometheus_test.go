package test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/prometheus/client_golang/api"
	v1 "github.com/prometheus/client_golang/api/prometheus/v1"
	"github.com/prometheus/common/model"

	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
)

const (
	rulesFile = "../deploy/prometheus/rules.yml"
	// quickly lets all polls fit into a scrape of one second.
	quickly = "api: {rate_limit: 500}\n"
)

// scaledRules returns the shipped rules with every minute turned into a second.
func scaledRules(t *testing.T) string {
	durations := regexp.MustCompile(`(\[|offset |for: |interval: )(\d+[smhdw])\b`)
	rules := durations.ReplaceAllStringFunc(read(t, rulesFile), func(match string) string {
		parts := durations.FindStringSubmatch(match)
		d, err := model.ParseDuration(parts[2])
		check(t, err)
		return parts[1] + (d / 60).String()
	})
	return regexp.MustCompile(`(\d) \* 60\b`).ReplaceAllString(rules, "$1")
}

type prometheusServer struct {
	t *testing.T
	v1.API
	at time.Time // when queries are evaluated; zero: now
}

func awaitReady(t *testing.T, address string) {
	eventually(t, "a server at "+address, func() bool {
		response, err := http.Get("http://" + address + "/-/ready")
		return err == nil && response.Body.Close() == nil && response.StatusCode == http.StatusOK
	})
}

// startPrometheus scrapes the jobs every second, under the scaled rules.
func startPrometheus(t *testing.T, jobs map[string][]string, moreConfig string) prometheusServer {
	dir, address := t.TempDir(), freeAddress(t)
	var config strings.Builder
	config.WriteString(moreConfig + "\nglobal: {scrape_interval: 1s}\nrule_files: [rules.yml]\nscrape_configs:\n")
	for job, targets := range jobs {
		fmt.Fprintf(&config, "  - {job_name: %s, static_configs: [{targets: ['%s']}]}\n", job, strings.Join(targets, "', '"))
	}
	write(t, dir, "prometheus.yml", config.String())
	write(t, dir, "rules.yml", scaledRules(t))
	start(t, isolated(dir, "prometheus", "--config.file=prometheus.yml", "--storage.tsdb.path=data",
		"--web.listen-address="+address, "--query.lookback-delta=5s", "--rules.alert.resend-delay=2s"))
	awaitReady(t, address)
	client, err := api.NewClient(api.Config{Address: "http://" + address})
	check(t, err)
	return prometheusServer{t: t, API: v1.NewAPI(client)}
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

// awaitSettled waits out the time in which new roles count as existing.
func (p prometheusServer) awaitSettled() {
	p.t.Helper()
	p.await(`max(job:quickbi_settled:timestamp) < time() - 2`)
}

func TestPrometheusPassesTheRuleTests(t *testing.T) {
	t.Log(mustRun(t, exec.Command("promtool", "--version")))
	mustRun(t, exec.Command("promtool", "check", "config", "../deploy/prometheus/prometheus.yml"))
	files, err := filepath.Glob("../deploy/prometheus/*_test.yml")
	check(t, err)
	mustRun(t, exec.Command("promtool", append([]string{"test", "rules"}, files...)...))

	var tests strings.Builder
	for _, file := range files {
		tests.WriteString(read(t, file))
	}
	for _, alert := range regexp.MustCompile(`alert: (\w+)`).FindAllStringSubmatch(read(t, rulesFile), -1) {
		contains(t, tests.String(), `alertname="`+alert[1]+`"`)
		contains(t, read(t, "../docs/alerts.md"), "\n### "+alert[1]+"\n")
	}
}

func TestPrometheusSeesRolesComeAndGo(t *testing.T) {
	t.Parallel()
	s := newSite(t, simulator.Generate(3, 0), discoverAll+quickly)
	prometheus := startPrometheus(t, map[string][]string{"quickbi": {s.serve().address}}, "")
	prometheus.await(`count(quickbi_workspace_role_info) == 12`)
	s.addRole(77, "审计\n\"x\"", 2)
	prometheus.await(`count(quickbi_workspace_role_info{role_id="77", role_type="custom", role_name="审计\n\"x\""}) == 2`)
	s.Update(func(s *simulator.State) { s.RemoveRole(77) })
	prometheus.await(`absent({role_id="77", workspace_id!=""}) and on () count(quickbi_workspace_role_info) == 12`)

	for _, example := range regexp.MustCompile("(?s)```promql\n(.*?)```").FindAllStringSubmatch(read(t, "../docs/metrics.md"), -1) {
		for expr := range strings.SplitSeq(example[1], "\n\n") {
			prometheus.query(expr) // Fails on a documented query that is not valid.
		}
	}
}

// webhook keeps one line for each alert in each notification.
type webhook struct {
	mu    sync.Mutex
	lines []string
}

func (h *webhook) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	var notification struct {
		Alerts []struct {
			Status              string
			Labels, Annotations map[string]string
		}
	}
	if err := json.NewDecoder(r.Body).Decode(&notification); err != nil {
		http.Error(w, err.Error(), http.StatusBadRequest)
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	for _, alert := range notification.Alerts {
		h.lines = append(h.lines, alert.Status+" "+alert.Labels["alertname"]+": "+alert.Annotations["summary"])
	}
}

func (h *webhook) received() []string {
	h.mu.Lock()
	defer h.mu.Unlock()
	return slices.Clone(h.lines)
}

func TestPrometheusAndAlertmanagerNotifyOnce(t *testing.T) {
	// Not in parallel: on a busy machine, a restart could last long enough to
	// be an outage.
	program := optionalTool(t, "prometheus-alertmanager", "alertmanager")
	var hook webhook
	receiver := httptest.NewServer(&hook)
	defer receiver.Close()
	dir, alertmanager := t.TempDir(), freeAddress(t)
	write(t, dir, "alertmanager.yml", `
route: {receiver: hook, group_by: ["..."], group_wait: 0s, group_interval: 1s, repeat_interval: 1h}
receivers: [{name: hook, webhook_configs: [{url: "`+receiver.URL+`", send_resolved: true}]}]`)
	start(t, isolated(dir, program, "--config.file=alertmanager.yml", "--storage.path=data", "--cluster.listen-address=", "--web.listen-address="+alertmanager))
	awaitReady(t, alertmanager)

	org := simulator.Generate(3, 0)
	s := newSite(t, org, discoverAll+quickly)
	s.addRole(1, "Existing", 3)
	exporter := s.serve()
	prometheus := startPrometheus(t, map[string][]string{"quickbi": {exporter.address}},
		"alerting: {alertmanagers: [{static_configs: [{targets: ['"+alertmanager+"']}]}]}")
	restart := func() {
		exporter = s.restart(exporter, func() { prometheus.await(`up == 0`) })
		prometheus.await(`min_over_time(up[7s]) == 1`)
	}
	prometheus.awaitSettled()
	restart()
	if got := hook.received(); len(got) > 0 {
		t.Fatalf("a start and a restart sent %q", got)
	}

	s.addRole(77, "Sneaky", 2)
	eventually(t, "a notification", func() bool { return len(hook.received()) > 0 })
	restart()
	got := hook.received()
	// A poll can fall between the two workspaces, so the count may be either.
	if len(got) != 1 || !strings.HasPrefix(got[0], `firing QuickBINewCustomRole: New custom Quick BI role "Sneaky" (ID 77) in `) {
		t.Errorf("notifications: %q", got)
	}
}
