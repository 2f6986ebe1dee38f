package monitoring

import (
	"encoding/json"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/prometheus/common/model"

	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
	"github.com/quickbiexporter/quickbi_exporter/test/rig"
)

// boardQueries returns every query of the dashboard, by its panel or variable.
func boardQueries(t *testing.T) map[string]string {
	var file struct {
		Panels     []boardPanel
		Templating struct {
			List []struct{ Name, Type, Query string }
		}
		Annotations struct{ List []struct{ Name, Expr string } }
	}
	rig.Check(t, json.Unmarshal([]byte(rig.ReadFile(t, rig.DashboardFile)), &file))
	queries := map[string]string{}
	for _, p := range file.Panels {
		for _, target := range p.Targets {
			queries[p.Title] = target.Expr
		}
	}
	for _, v := range file.Templating.List {
		if v.Type == "query" {
			query := regexp.MustCompile(`^label_values\((.*), (\w+)\)$`).ReplaceAllString(v.Query, "group by ($2) ($1)")
			queries["$"+v.Name] = strings.TrimPrefix(query, "query_result")
		}
	}
	for _, a := range file.Annotations.List {
		queries["@"+a.Name] = a.Expr
	}
	return queries
}

// rowsOf has a line for each series. Ages, rates and latencies depend on how an engine interpolates, so only their signs are kept.
func rowsOf(title string, result model.Vector) (rows []string) {
	varies := slices.Contains([]string{"Oldest data", "Requests", "Errors", "Latency, 95th percentile"}, title)
	for _, sample := range result {
		value := sample.Value.String()
		if varies {
			value = fmt.Sprint(sample.Value >= 0)
		}
		delete(sample.Metric, model.MetricNameLabel)
		rows = append(rows, fmt.Sprint(sample.Metric, " ", value))
	}
	slices.Sort(rows)
	return rows
}

func TestPrometheusAndVictoriaMetricsShowTheSameDashboard(t *testing.T) {
	t.Parallel()
	dir, database := t.TempDir(), rig.FreeAddress(t)
	rig.Start(t, rig.Isolated(dir, rig.OptionalTool(t, "victoria-metrics"), "-storageDataPath=data", "-httpListenAddr="+database, "-search.latencyOffset=1s", "-search.disableCache"))
	rig.AwaitReady(t, database+"/health")

	const everything = rig.DiscoverAll + "api: {rate_limit: 5000}\n" + rig.CollectWorks + "baseline_file: baseline.yml\npolicy_file: policy.yml\n"
	s, jobs := rig.NewSite(t, simulator.Demo(), ""), map[string][]string{}
	rig.WriteFile(t, s.Dir, "baseline.yml", rig.ReadFile(t, "../internal/demo/baseline.yml"))
	rig.WriteFile(t, s.Dir, "policy.yml", "{version: 1, rules: [{name: auditors, role: 40203}, {name: migration, role: 40391}]}")
	for job, config := range map[string]string{
		"plain": rig.DiscoverAll + rig.Quickly, "whole": everything,
		"teams": everything + "teams: [{name: finance, workspaces: Finance}, {name: data, workspaces: [Data platform, 供应链]}]",
	} {
		s.Configure(config)
		jobs[job] = []string{s.Serve().Address}
	}
	// Both engines get the same samples, so any difference is in how they read the query.
	prometheus := rig.StartPrometheus(t, rig.RulesFile, jobs, "remote_write: [{url: 'http://"+database+"/api/v1/write', queue_config: {batch_send_deadline: 200ms}}]")
	prometheus.Await(`count(count_over_time(quickbi_changes_since_timestamp_seconds[1m]) > 2) == 3`)
	s.AddRole(77, "Sneaky", 3)
	prometheus.Freeze(`count(min_over_time(up[12s]) == 1) == 3 and count(count by (job) (count_over_time(ALERTS{alertname="QuickBINewCustomRole"}[1m]) > 12)) == 3`)
	victoria := rig.QueryAt(t, database)
	victoria.Await(fmt.Sprintf(`count(timestamp(up) > %d) == 3`, prometheus.At.Unix()+3))
	victoria.At = prometheus.At

	queries := boardQueries(t)
	if len(queries) < 30 {
		t.Fatalf("only %d queries", len(queries))
	}
	finance := simulator.Demo().Workspaces[0].ID
	for _, v := range []struct{ job, team, workspace string }{
		{"plain", ".*", ".*"}, {"whole", ".*", ".*"}, {"whole", ".*", finance}, {"absent", ".*", ".*"},
		{"teams", ".*", ".*"}, {"teams", "data", ".*"}, {"teams", "(data|finance)", finance},
	} {
		fill := strings.NewReplacer("$job", v.job, "$cluster", ".*", "$namespace", ".*", "$team", v.team, "$workspace", v.workspace, "$role_type", ".*", "$__rate_interval", "10s")
		for title, query := range queries {
			want, got := rowsOf(title, prometheus.Instant(fill.Replace(query))), rowsOf(title, victoria.Instant(fill.Replace(query)))
			if diff := cmp.Diff(want, got); diff != "" {
				t.Errorf("%v, %s (-Prometheus +VictoriaMetrics):\n%.1500s", v, title, diff)
			}
		}
	}
}
