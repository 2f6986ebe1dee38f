package monitoring

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator/simtest"
	"github.com/quickbiexporter/quickbi_exporter/test/rig"
)

// shippedWebhook is the address in alertmanager.yml.
const shippedWebhook = "http://localhost:5001/"

// startVictoriaMetrics has vmagent scrape the target into a database.
func startVictoriaMetrics(t *testing.T, target string) (rig.Prometheus, string) {
	dir, database := t.TempDir(), rig.FreeAddress(t)
	rig.Start(t, rig.Isolated(dir, rig.OptionalTool(t, "victoria-metrics"), "-storageDataPath=data", "-httpListenAddr="+database,
		"-search.latencyOffset=2s", "-search.disableCache"))
	rig.AwaitReady(t, database+"/health")
	rig.WriteFile(t, dir, "scrape.yml", "scrape_configs: [{job_name: quickbi, scrape_interval: 1s, static_configs: [{targets: ['"+target+"']}]}]")
	rig.Start(t, rig.Isolated(dir, rig.OptionalTool(t, "vmagent"), "-promscrape.config=scrape.yml", "-httpListenAddr="+rig.FreeAddress(t),
		"-remoteWrite.url=http://"+database+"/api/v1/write", "-remoteWrite.tmpDataPath=queue", "-remoteWrite.flushInterval=100ms"))
	return rig.QueryAt(t, database), database
}

func TestPrometheusAndVmalertNotifyOnce(t *testing.T) {
	t.Run("Prometheus", func(t *testing.T) {
		notifiesOnce(t, func(target, alertmanager string) rig.Prometheus {
			return rig.StartPrometheus(t, rig.RulesFile, map[string][]string{"quickbi": {target}},
				"alerting: {alertmanagers: [{static_configs: [{targets: ['"+alertmanager+"']}]}]}")
		})
	})
	t.Run("vmalert", func(t *testing.T) {
		notifiesOnce(t, func(target, alertmanager string) rig.Prometheus {
			queries, database := startVictoriaMetrics(t, target)
			dir := t.TempDir()
			rig.Start(t, rig.Isolated(dir, rig.OptionalTool(t, "vmalert"), "-rule="+rig.WriteFile(t, dir, "rules.yml", rig.ScaledRules(t, rig.RulesFile)), "-httpListenAddr="+rig.FreeAddress(t),
				"-datasource.url=http://"+database, "-datasource.queryStep=5s", "-remoteWrite.url=http://"+database, "-notifier.url=http://"+alertmanager))
			return queries
		})
	})
}

func notifiesOnce(t *testing.T, startEngine func(target, alertmanager string) rig.Prometheus) {
	var hook rig.Webhook
	alertmanager := rig.StartAlertmanager(t, &hook)
	s := rig.NewSite(t, simulator.Organization{}, "workspaces: [{id: w, name: Finance}]")
	s.Script(simtest.Always(simulator.Reply{Body: rig.SampleReply}))
	exporter := s.Serve("--storage.path=store")
	engine := startEngine(exporter.Address, alertmanager)
	engine.Await(`count_over_time(quickbi_role_info[1m]) > 3`)

	// A minute is a second here, so a kill is a real outage, with an alert of its own.
	const down = "QuickBIExporterDown"
	var want []string
	await := func(part string) {
		t.Helper()
		rig.Eventually(t, part, func() bool { return strings.Contains(fmt.Sprint(hook.Received()), part) })
		// Quotes are left out, as older versions of vmalert escape them.
		got := slices.DeleteFunc(hook.Received(), func(line string) bool { return strings.Contains(line, down) })
		if text := strings.NewReplacer(`"`, "", `\`, "").Replace(strings.Join(got, "\n")); text != strings.Join(want, "\n") {
			t.Fatalf("notifications:\n%s\nwant:\n%s", text, strings.Join(want, "\n"))
		}
	}
	s.Script(simtest.Always(simulator.Reply{Body: strings.Replace(rig.SampleReply, `"Result": [`,
		`"Result": [{"RoleId": 77, "RoleName": "Sneaky", "IsSystemRole": false, "AuthConfigList": []},`, 1)}))
	want = append(want, "firing QuickBINewCustomRole: New custom Quick BI role Sneaky (ID 77) in workspace Finance")
	await("Sneaky")

	rig.Check(t, exporter.Cmd.Process.Kill())
	await("firing " + down)
	exporter = s.Restart(exporter, "--storage.path=store")
	await("resolved " + down)
	// Nor does losing the store.
	exporter = s.Restart(exporter)
	engine.Await(`time() - max(quickbi_changes_since_timestamp_seconds) > 8 and on () absent(quickbi_storage_up)`)
	await("Sneaky")

	const approved, drift = "version: 1\nworkspace_roles:\n- {id: 25, type: system, permissions: {portal_create: [edit]}}\n",
		" QuickBIBaselineDrift: Quick BI workspace role Sneaky (ID 77) differs from the baseline: role_added"
	s.Configure("workspaces: [{id: w, name: Finance}]\nbaseline_file: baseline.yml")
	for _, step := range [][2]string{{approved, "firing"}, {approved + "- {id: 77, type: custom}", "resolved"}} {
		rig.WriteFile(t, s.Dir, "baseline.yml", step[0])
		rig.HangUp(t, exporter, "Configuration reloaded")
		want = append(want, step[1]+drift)
		await(step[1] + " QuickBIBaselineDrift")
	}
}

func TestPrometheusAndTheShippedRouteTellOfEachAdministratorOnce(t *testing.T) {
	var hook rig.Webhook
	alertmanager := rig.StartAlertmanagerWith(t, &hook, func(url string) string {
		return strings.NewReplacer("route:\n", "route:\n  group_wait: 500ms\n  group_interval: 1s\n", shippedWebhook, url).Replace(rig.ReadFile(t, "../deploy/alertmanager/alertmanager.yml"))
	})
	s := rig.NewSite(t, rig.SmallOrganization(), rig.DiscoverAll+rig.Quickly+rig.CollectNames)
	exporter := s.Serve()
	prometheus := rig.StartPrometheus(t, rig.RulesFile, map[string][]string{"quickbi": {exporter.Address}},
		"alerting: {alertmanagers: [{static_configs: [{targets: ['"+alertmanager+"']}]}]}")
	prometheus.Await(`count_over_time(quickbi_workspace_role_members[1m]) > 1`)
	for n := 1; n <= 3; n++ { // Each comes once the one before has been told, and while that still fires.
		s.Update(func(s *simulator.State) { s.Workspaces[0].Roles[0] = s.Workspaces[0].Roles[0].HeldBy(0, 1+n) })
		rig.Eventually(t, "the next administrator", func() bool { return len(hook.Received()) >= n })
	}
	prometheus.Await(`min(count_over_time(ALERTS{alertname="QuickBIMoreAdministrators"}[1m])) > 5`)
	hook.Mu.Lock()
	defer hook.Mu.Unlock()
	if len(hook.Pages) != 3 {
		t.Fatalf("notifications: %q", hook.Pages)
	}
	for n, page := range hook.Pages {
		if body := exporter.Get(t, "/"+page); !strings.Contains(body, simulator.UserID(n+1)) || strings.Count(body, "was given") != 1 {
			t.Errorf("%s does not explain administrator %d", page, n+1)
		}
	}
}

func TestPrometheusAndTheShippedRouteTellEachTeamOfItsOwn(t *testing.T) {
	var central, finance, sales rig.Webhook
	address := func(hook http.Handler) string {
		server := httptest.NewServer(hook)
		t.Cleanup(server.Close)
		return server.URL
	}
	alertmanager := rig.StartAlertmanagerWith(t, &central, func(url string) string {
		// The example is turned on, and copied for a second team.
		config := regexp.MustCompile(`(?m)(^ *#team .*\n)+`).ReplaceAllStringFunc(rig.ReadFile(t, "../deploy/alertmanager/alertmanager.yml"), func(example string) string {
			example = strings.ReplaceAll(example, "#team ", "")
			return example + strings.ReplaceAll(example, "finance", "sales")
		})
		return strings.NewReplacer("route:\n", "route:\n  group_wait: 2s\n  group_interval: 1s\n",
			shippedWebhook+"finance", address(&finance), shippedWebhook+"sales", address(&sales), shippedWebhook, url).Replace(config)
	})
	s := rig.NewSite(t, rig.SmallOrganization(), rig.DiscoverAll+rig.Quickly+"teams: [{name: finance, workspaces: W0}, {name: sales, workspaces: W.}]")
	exporter := s.Serve("--storage.path=store")
	prometheus := rig.StartPrometheus(t, rig.RulesFile, map[string][]string{"quickbi": {exporter.Address}},
		"alerting: {alertmanagers: [{static_configs: [{targets: ['"+alertmanager+"']}]}]}")
	prometheus.Await(`count_over_time(quickbi_workspace_team_info[1m]) > 1`)
	s.AddRole(77, "Sneaky", 3)
	rig.Eventually(t, "the notifications", func() bool {
		return len(central.Received()) > 1 && len(finance.Received()) > 0 && len(sales.Received()) > 0
	})
	s.Restart(exporter, "--storage.path=store")
	prometheus.Await(`min(count_over_time(ALERTS{alertname="QuickBINewCustomRole"}[1m])) > 12`)
	const told = `firing QuickBINewCustomRole: New custom Quick BI role "Sneaky" (ID 77) in workspace `
	if !slices.Equal(finance.Received(), []string{told + `"W0"`}) || len(sales.Received()) != 1 || len(central.Received()) != 2 || strings.Contains(sales.Received()[0], "W0") {
		t.Errorf("finance: %q\nsales: %q\ncentral: %q", finance.Received(), sales.Received(), central.Received())
	}
}
