package test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator/simtest"
)

// webhook keeps one line for each alert in each notification.
type webhook struct {
	mu           sync.Mutex
	lines, pages []string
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
		h.pages = append(h.pages, alert.Annotations["page"])
	}
}

func (h *webhook) received() []string {
	h.mu.Lock()
	defer h.mu.Unlock()
	return slices.Clone(h.lines)
}

// startAlertmanager returns the address of one that tells the hook of each alert.
func startAlertmanager(t *testing.T, hook *webhook) string {
	return startAlertmanagerWith(t, hook, func(url string) string {
		return `
route: {receiver: hook, group_by: ["..."], group_wait: 0s, group_interval: 1s, repeat_interval: 1h}
receivers: [{name: hook, webhook_configs: [{url: "` + url + `", send_resolved: true}]}]`
	})
}

func startAlertmanagerWith(t *testing.T, hook *webhook, config func(url string) string) string {
	program := optionalTool(t, "prometheus-alertmanager", "alertmanager")
	receiver := httptest.NewServer(hook)
	t.Cleanup(receiver.Close)
	dir, address := t.TempDir(), freeAddress(t)
	write(t, dir, "alertmanager.yml", config(receiver.URL))
	start(t, isolated(dir, program, "--config.file=alertmanager.yml", "--storage.path=data", "--cluster.listen-address=", "--web.listen-address="+address))
	awaitReady(t, address+"/-/ready")
	return address
}

// startVictoriaMetrics has vmagent scrape the target into a database.
func startVictoriaMetrics(t *testing.T, target string) (prometheusServer, string) {
	dir, database := t.TempDir(), freeAddress(t)
	start(t, isolated(dir, optionalTool(t, "victoria-metrics"), "-storageDataPath=data", "-httpListenAddr="+database,
		"-search.latencyOffset=2s", "-search.disableCache"))
	awaitReady(t, database+"/health")
	write(t, dir, "scrape.yml", "scrape_configs: [{job_name: quickbi, scrape_interval: 1s, static_configs: [{targets: ['"+target+"']}]}]")
	start(t, isolated(dir, optionalTool(t, "vmagent"), "-promscrape.config=scrape.yml", "-httpListenAddr="+freeAddress(t),
		"-remoteWrite.url=http://"+database+"/api/v1/write", "-remoteWrite.tmpDataPath=queue", "-remoteWrite.flushInterval=100ms"))
	return queryAt(t, database), database
}

func TestPrometheusAndVmalertNotifyOnce(t *testing.T) {
	t.Run("Prometheus", func(t *testing.T) {
		notifiesOnce(t, func(target, alertmanager string) prometheusServer {
			return startPrometheus(t, rulesFile, map[string][]string{"quickbi": {target}},
				"alerting: {alertmanagers: [{static_configs: [{targets: ['"+alertmanager+"']}]}]}")
		})
	})
	t.Run("vmalert", func(t *testing.T) {
		notifiesOnce(t, func(target, alertmanager string) prometheusServer {
			queries, database := startVictoriaMetrics(t, target)
			dir := t.TempDir()
			start(t, isolated(dir, optionalTool(t, "vmalert"), "-rule="+write(t, dir, "rules.yml", scaledRules(t, rulesFile)), "-httpListenAddr="+freeAddress(t),
				"-datasource.url=http://"+database, "-datasource.queryStep=5s", "-remoteWrite.url=http://"+database, "-notifier.url=http://"+alertmanager))
			return queries
		})
	})
}

func notifiesOnce(t *testing.T, startEngine func(target, alertmanager string) prometheusServer) {
	var hook webhook
	alertmanager := startAlertmanager(t, &hook)
	s := newSite(t, simulator.Organization{}, "workspaces: [{id: w, name: Finance}]")
	s.Script(simtest.Always(simulator.Reply{Body: sampleReply}))
	exporter := s.serve("--storage.path=store")
	engine := startEngine(exporter.address, alertmanager)
	engine.await(`count_over_time(quickbi_role_info[1m]) > 3`)

	// A minute is a second here, so a kill is a real outage, with an alert of its own.
	const down = "QuickBIExporterDown"
	var want []string
	await := func(part string) {
		t.Helper()
		eventually(t, part, func() bool { return strings.Contains(fmt.Sprint(hook.received()), part) })
		// Quotes are left out, as older versions of vmalert escape them.
		got := slices.DeleteFunc(hook.received(), func(line string) bool { return strings.Contains(line, down) })
		if text := strings.NewReplacer(`"`, "", `\`, "").Replace(strings.Join(got, "\n")); text != strings.Join(want, "\n") {
			t.Fatalf("notifications:\n%s\nwant:\n%s", text, strings.Join(want, "\n"))
		}
	}
	s.Script(simtest.Always(simulator.Reply{Body: strings.Replace(sampleReply, `"Result": [`,
		`"Result": [{"RoleId": 77, "RoleName": "Sneaky", "IsSystemRole": false, "AuthConfigList": []},`, 1)}))
	want = append(want, "firing QuickBINewCustomRole: New custom Quick BI role Sneaky (ID 77) in workspace Finance")
	await("Sneaky")

	check(t, exporter.cmd.Process.Kill())
	await("firing " + down)
	exporter = s.restart(exporter, "--storage.path=store")
	await("resolved " + down)
	// Nor does losing the store.
	exporter = s.restart(exporter)
	engine.await(`time() - max(quickbi_changes_since_timestamp_seconds) > 8 and on () absent(quickbi_storage_up)`)
	await("Sneaky")

	const approved, drift = "version: 1\nworkspace_roles:\n- {id: 25, type: system, permissions: {portal_create: [edit]}}\n",
		" QuickBIBaselineDrift: Quick BI workspace role Sneaky (ID 77) differs from the baseline: role_added"
	s.configure("workspaces: [{id: w, name: Finance}]\nbaseline_file: baseline.yml")
	for _, step := range [][2]string{{approved, "firing"}, {approved + "- {id: 77, type: custom}", "resolved"}} {
		write(t, s.dir, "baseline.yml", step[0])
		hangUp(t, exporter, "Configuration reloaded")
		want = append(want, step[1]+drift)
		await(step[1] + " QuickBIBaselineDrift")
	}
}

func TestPrometheusAndTheShippedRouteTellOfEachAdministratorOnce(t *testing.T) {
	var hook webhook
	alertmanager := startAlertmanagerWith(t, &hook, func(url string) string {
		return strings.NewReplacer("route:\n", "route:\n  group_wait: 500ms\n  group_interval: 1s\n",
			"  - name: security-events", "  - name: security-events\n    webhook_configs: [{url: '"+url+"', send_resolved: false}]",
		).Replace(read(t, "../deploy/alertmanager/alertmanager.yml"))
	})
	s := newSite(t, smallOrganization(), discoverAll+quickly+collectNames)
	exporter := s.serve()
	prometheus := startPrometheus(t, rulesFile, map[string][]string{"quickbi": {exporter.address}},
		"alerting: {alertmanagers: [{static_configs: [{targets: ['"+alertmanager+"']}]}]}")
	prometheus.await(`count_over_time(quickbi_workspace_role_members[1m]) > 1`)
	for n := 1; n <= 3; n++ { // Each comes once the one before has been told, and while that still fires.
		s.Update(func(s *simulator.State) { s.Workspaces[0].Roles[0] = s.Workspaces[0].Roles[0].HeldBy(0, 1+n) })
		eventually(t, "the next administrator", func() bool { return len(hook.received()) >= n })
	}
	prometheus.await(`min(count_over_time(ALERTS{alertname="QuickBIMoreAdministrators"}[1m])) > 5`)
	hook.mu.Lock()
	defer hook.mu.Unlock()
	if len(hook.pages) != 3 {
		t.Fatalf("notifications: %q", hook.pages)
	}
	for n, page := range hook.pages {
		if body := exporter.get(t, "/"+page); !strings.Contains(body, simulator.UserID(n+1)) || strings.Count(body, "was given") != 1 {
			t.Errorf("%s does not explain administrator %d", page, n+1)
		}
	}
}
