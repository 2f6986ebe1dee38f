package monitoring

import (
	"strings"
	"testing"

	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator/simtest"
	"github.com/quickbiexporter/quickbi_exporter/test/rig"
)

func TestPrometheusAlertsUnderASitesOwnLabelsAndLimits(t *testing.T) {
	rig.Slow(t)
	t.Parallel()
	s := rig.NewSite(t, simulator.Generate(3, 0), rig.DiscoverAll+rig.Quickly)
	dir, address := t.TempDir(), rig.FreeAddress(t)
	shipped, _, _ := strings.Cut(rig.ReadFile(t, "../deploy/prometheus/prometheus.yml"), "\nalerting:")
	rig.WriteFile(t, dir, "prometheus.yml", strings.NewReplacer(
		"interval: 1m", "interval: 1s", "timeout: 30s", "timeout: 1s\n    label_value_length_limit: 200",
		`["localhost:19520"]`, "['"+s.Serve().Address+"']\n        labels: {scope: site, source: consul}",
	).Replace(shipped))
	rig.WriteFile(t, dir, "rules.yml", rig.ScaledRules(t, rig.RulesFile))
	rig.Start(t, rig.Isolated(dir, "prometheus", "--config.file=prometheus.yml", "--storage.tsdb.path=data", "--web.listen-address="+address))
	rig.AwaitReady(t, address+"/-/ready")
	prometheus := rig.QueryAt(t, address)
	prometheus.Await(`count(quickbi_workspace_role_info) == 12`)

	long := strings.Repeat("很长", 100)
	s.Update(func(s *simulator.State) {
		grants := simulator.Presets()[1].Grants
		grants = append(grants, simulator.Allow(long+"1", "edit"), simulator.Allow(long+"2", "edit"))
		s.Workspaces[0].Roles = append(s.Workspaces[0].Roles, simulator.Role{ID: 77, Name: long, Grants: grants})
		s.Script = simtest.For(simulator.WorkspaceID(1), simulator.Reply{Code: "Access.Forbidden"})
	})
	prometheus.Await(`ALERTS{alertname="QuickBINewCustomRole", role_name=~"很长.*", permissions=~"datasource:edit.*…"}`)
	prometheus.Await(`count(quickbi_workspace_role_permission{auth_key=~"很长.*"}) == 2`)
	prometheus.Await(`ALERTS{alertname="QuickBIWorkspaceFailing"} unless on () ALERTS{alertname="QuickBISourceFailing"}`)
}
