package pages_test

import (
	"net/http"
	"strings"
	"testing"

	"github.com/quickbiexporter/quickbi_exporter/internal/server/servertest"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
)

func TestAFailedListOfWorksIsNotAnEmptyOne(t *testing.T) {
	servertest.Simulate(t, simulator.Generate(1, 0), func(t *testing.T, r *servertest.Rig) {
		const unknown, none = "No data. This does not mean that nothing is public.", "Works with a public link: 0."
		says := func(want, not string) {
			t.Helper()
			for _, line := range []string{"GET /public", "GET /workspaces?workspace=" + simulator.WorkspaceID(0)} {
				r.Want(line, http.StatusOK, want)
				if strings.Contains(r.Do(line).Body.String(), not) {
					t.Errorf("%s says %q", line, not)
				}
			}
		}
		collectWorksToo(r)
		r.Sim.Update(func(s *simulator.State) { s.Works = []simulator.Work{{ID: "private", Public: new(false)}} })
		r.Forbid("QueryWorksByOrganization")
		r.ScrapeFor(1)
		says(unknown, none)

		r.Sim.Script(nil)
		r.ScrapeFor(1)
		says(none, unknown)
	})
}
