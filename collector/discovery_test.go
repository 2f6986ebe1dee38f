package collector_test

import (
	"strings"
	"testing"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/collector"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator/simtest"
)

func TestADeletedWorkspaceNeverShowsAsFailing(t *testing.T) {
	for _, code := range []string{"Invalid.Workspace", "Application.Object.NotExist"} {
		simulate(t, simulator.Generate(10, 0), func(_ *testing.T, r *rig) {
			r.configure(discoverOnly)
			r.scrape()
			r.sim.Update(func(s *simulator.State) { s.Workspaces = s.Workspaces[:4] })
			r.sim.Script(func(call simulator.Call) simulator.Reply {
				if call.WorkspaceID() >= id(4) {
					return simulator.Reply{Code: code}
				}
				return simulator.Reply{}
			})
			r.scrape().want("workspace_info", 4).wantNone("workspace_failure")
			lists := r.sim.Counts().ByOperation[listWorkspaces]
			r.scrape()
			r.wantCalls(listWorkspaces, lists)
		})
	}
}

func TestAListThatHasShrunkIsConfirmed(t *testing.T) {
	org := simulator.Generate(3, 0)
	simulate(t, org, func(t *testing.T, r *rig) {
		r.configure(discoverOnly)
		r.scrape()
		time.Sleep(10 * time.Minute)
		r.sim.Script(simtest.For(listWorkspaces, simtest.WorkspaceList()))
		r.scrape().want("workspace_up", 3)
		r.scrape().want("workspace_up", 3)
		r.sim.Script(simtest.For(listWorkspaces, simtest.WorkspaceList(org.Workspaces[1:]...)))
		time.Sleep(time.Minute)
		r.scrape().want("workspace_up", 3)
		time.Sleep(time.Minute)
		r.scrape().want("workspace_up", 2).want("source_up", 1)

		time.Sleep(10 * time.Minute)
		r.sim.Script(simtest.For(listWorkspaces, simtest.WorkspaceList()))
		r.scrape()
		time.Sleep(2 * time.Minute)
		r.scrape().wantNone("workspace_up").want("source_up", 0).want("source_failure code=NoWorkspaces", 1)
		r.scrape()
		if lines := strings.Count(r.log.String(), "\n"); lines != 1 || !strings.Contains(r.log.String(), "discovery.include") {
			t.Errorf("log:\n%s", &r.log)
		}
		r.sim.Script(nil)
		r.scrape().want("workspace_up", 3).wantNone("source_failure")
	})
}

func TestAnotherOrganizationIsToldByAnyRowOfItsList(t *testing.T) {
	simulate(t, simulator.Generate(3, 0), func(_ *testing.T, r *rig) {
		r.configure(discoverOnly)
		r.scrape().want("workspace_up", 3)
		time.Sleep(10 * time.Minute)
		rows := []simulator.Row{{"WorkspaceId": "a"}, {"WorkspaceId": "b", "OrganizationId": "another"}}
		r.sim.Script(simtest.For(listWorkspaces, simulator.Reply{Result: map[string]any{"Data": rows, "TotalNum": 2}}))
		r.scrape().wantNone("workspace_role_info")
	})
}

func TestSettingsAreServedWhileTheyAreKnown(t *testing.T) {
	org := simulator.Generate(2, 0)
	org.Workspaces[0].NoPublicLinks = true
	simulate(t, org, func(_ *testing.T, r *rig) {
		r.scrape().wantNone("workspace_public_links_allowed")
		r.configure(func(c *collector.Config) { c.Discovery = &collector.Discovery{} })
		r.scrape().want("workspace_public_links_allowed workspace_id="+id(0), 0).want("workspace_public_links_allowed", 1).want("workspace_sharing_allowed", 2)

		r.sim.Script(simtest.For(listWorkspaces, simulator.Reply{Body: `{"Result": {"TotalNum": 2, "Data": [
			{"WorkspaceId": "` + id(0) + `", "AllowPublishOperation": "true"}, {"WorkspaceId": "` + id(1) + `", "AllowPublishOperation": {}}]}}`}))
		r.scrape().want("workspace_public_links_allowed", 1).wantNone("workspace_public_links_allowed workspace_id=" + id(1)).wantNone("workspace_sharing_allowed")

		r.sim.Script(simtest.For(listWorkspaces, simulator.Reply{Code: "Access.Forbidden"}))
		time.Sleep(15 * time.Minute)
		r.scrape().wantNone("workspace_public_links_allowed")
	})
}
