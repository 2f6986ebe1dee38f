package pages_test

import (
	"html"
	"net/http"
	"regexp"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/collector"
	"github.com/quickbiexporter/quickbi_exporter/internal/baseline"
	"github.com/quickbiexporter/quickbi_exporter/internal/server/servertest"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
)

// part returns the text of the landing page's element with an ID, or "" without one.
func part(r *servertest.Rig, id string) string {
	page := r.Do("GET /").Body.String()
	start := regexp.MustCompile(`<(\w+)[^>]* id="` + id + `"`).FindStringSubmatchIndex(page)
	if start == nil {
		return ""
	}
	element, _, _ := strings.Cut(page[start[0]:], "</"+page[start[2]:start[3]]+">")
	return html.UnescapeString(strings.Join(strings.Fields(regexp.MustCompile(`<[^>]*>`).ReplaceAllString(element, " ")), " "))
}

// wantParts checks how each element begins. "" means that it is not there.
func wantParts(t *testing.T, r *servertest.Rig, parts map[string]string) {
	t.Helper()
	for id, want := range parts {
		if got := part(r, id); !strings.HasPrefix(got, want) || want == "" && got != "" {
			t.Errorf("#%s is %q, want %q", id, got, want)
		}
	}
}

func collectWorksToo(r *servertest.Rig) {
	r.Settings.DormantAfter = 90 * 24 * time.Hour
	r.Settings.Collector.PublicWorks = true
	r.CollectEverything()
}

func TestTheLandingPageSaysHowFarToTrustIt(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := servertest.Start(t, simulator.Demo()) // Its logins are by the bubble's clock.
		collectWorksToo(r)
		wantParts(t, r, map[string]string{"verdict": "Nothing has been read", "gains": "", "public": "", "findings": "", "sprawl": ""})
		if calls := r.Sim.Counts().Calls; calls != 0 {
			t.Errorf("the page made %d calls", calls)
		}

		r.ScrapeFor(1)
		calls := r.Sim.Counts().Calls
		wantParts(t, r, map[string]string{"verdict": "The data is whole and fresh. ✓ 6 of 6 workspaces up Oldest data: 1m"})
		time.Sleep(time.Hour)
		wantParts(t, r, map[string]string{"verdict": "The data is old."})
		if more := r.Sim.Counts().Calls - calls; more != 0 {
			t.Errorf("the page made %d calls", more)
		}

		r.Forbid(simulator.Demo().Workspaces[0].ID)
		r.ScrapeFor(1)
		wantParts(t, r, map[string]string{"verdict": "The data is not whole. ✗ 5 of 6", "public": "at least 3 Public", "dormant": "1 from incomplete data"})
		r.Want("GET /", http.StatusOK, "1 failing with Access.Forbidden", "Finance", "It does not cover:")

		r.Sim.Update(func(s *simulator.State) { s.Script = nil })
		r.ScrapeFor(1)
		r.LoadErr = http.ErrNotSupported
		r.Do("POST /-/reload")
		wantParts(t, r, map[string]string{"verdict": "The data is whole and fresh, but"})
	})
}

func TestTheLandingPageNeverShowsAFailureAsZero(t *testing.T) {
	for operation, figure := range map[string]string{"QueryWorksByOrganization": "public", "QueryUserList": "dormant", "ListWorkspaceRoleUsers": "dormant", "ListWorkspaceRoles": "drift"} {
		t.Run(operation, func(t *testing.T) {
			servertest.Simulate(t, simulator.Generate(2, 0), func(t *testing.T, r *servertest.Rig) {
				r.Settings.Baseline = &baseline.Baseline{}
				collectWorksToo(r)
				r.Forbid(operation)
				r.ScrapeFor(1)
				wantParts(t, r, map[string]string{"verdict": "The data is not whole.", figure: "? unknown"})
			})
		})
	}
}

func TestTheLandingPageCountsWhatItsListsHave(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := servertest.Start(t, simulator.Demo()) // Its logins are by the bubble's clock.
		collectWorksToo(r)
		r.ScrapeFor(1)
		wantParts(t, r, map[string]string{
			"public": "at least 3 Public works Read 1m", "dormant": "1 Dormant privileged users Read 1m", "findings": "3 Roles to clean up", "drift": "",
			"off": "Turned off: Policy ( policy_file ) · Differences from the baseline ( baseline_file )", "gains": "Latest changes that gave more access No such change",
		})
		r.Want("GET /public", http.StatusOK, "Works with a public link: 3. Read ")
		page := r.Do("GET /").Body.String()
		for id, item := range map[string]string{"public": `"work_id"`, "dormant": `"user_id"`, "findings": `"findings":["`} {
			link := html.UnescapeString(regexp.MustCompile(`id="` + id + `" href="(.*?)"`).FindStringSubmatch(page)[1])
			path, query, _ := strings.Cut(link, "?")
			list := strings.Join(strings.Fields(r.Do("GET /"+path+"?format=json&"+query).Body.String()), "")
			if got, want := strings.Count(list, item), map[string]int{"public": 3, "dormant": 1, "findings": 3}[id]; got != want {
				t.Errorf("%s lists %d, want %d", link, got, want)
			}
		}

		// A dormant account becomes an administrator, a role comes with a holder, and much is taken away.
		r.Sim.Update(func(s *simulator.State) {
			administrators := s.Workspaces[0].Role(25)
			administrators.Users = append(administrators.Users, simulator.UserID(421))
			s.Workspaces[1].Roles = append(s.Workspaces[1].Roles, simulator.Role{ID: 7, Name: "<i>New</i>"}.HeldBy(0, 1))
		})
		r.ScrapeFor(1)
		r.Sim.Update(func(s *simulator.State) { s.Workspaces[1].Role(40288).Users = nil })
		r.ScrapeFor(2)
		gains := part(r, "gains")
		if strings.Count(gains, "2000-01-01") != 2 || !strings.Contains(gains, "“Audit associate 02” (user-000421) was given") || !strings.Contains(gains, "<i>New</i>") {
			t.Errorf("the gains: %s", gains)
		}
		wantParts(t, r, map[string]string{"dormant": "2 Dormant"})
	})
}

func TestThePlainLandingPageIsShort(t *testing.T) {
	servertest.Simulate(t, simulator.Generate(1, 0), func(t *testing.T, r *servertest.Rig) {
		r.ScrapeFor(1)
		wantParts(t, r, map[string]string{
			"verdict": "The data is whole and fresh.", "findings": "0 Roles", "public": "", "dormant": "", "drift": "", "sprawl": "", "person": "",
			"off": "Turned off: Policy ( policy_file ) · Public works ( collect.public_works ) · Dormant privileged users ( collect.members, collect.users ) · " +
				"Differences from the baseline ( baseline_file ) · Organization roles ( collect.organization_roles )",
		})
	})
}

func TestSprawlHasTheHistorysNumbersAndGaps(t *testing.T) {
	const day = 24 * time.Hour
	servertest.Simulate(t, simulator.Generate(2, 0), func(t *testing.T, r *servertest.Rig) {
		r.Sim.Update(func(s *simulator.State) {
			s.Workspaces[0].Role(25).Users = []string{"a"}
			s.Workspaces[1].Role(25).Users = []string{"a"}
		})
		// passDay polls on either side of midnight.
		passDay := func() {
			time.Sleep(time.Until(time.Now().Truncate(day).Add(day - 90*time.Second)))
			r.ScrapeFor(3)
		}
		passDay()
		r.Reconfigure(func(c *collector.Config) { c.Members = true })
		passDay()
		passDay()
		time.Sleep(2 * day)
		r.Sim.Update(func(s *simulator.State) {
			s.Workspaces[0].Roles = append(s.Workspaces[0].Roles, simulator.Role{ID: 7, Grants: []simulator.Grant{simulator.Allow("datasource", "edit")}}.HeldBy(0, 2))
		})
		r.ScrapeFor(1)
		_, rows, _ := strings.Cut(part(r, "sprawl"), "Privileged grants ")
		if want := "2000-01-06 1 4 2000-01-04 to 2000-01-05 no data no data 2000-01-02 to 2000-01-03 0 2 2000-01-01 0 no data"; rows != want {
			t.Errorf("got  %s\nwant %s", rows, want)
		}
		r.Want("GET /", http.StatusOK, `d="M0 88h1V88h1V88h1M5 12h1"`, `class="gap" d="M3 0h1v100h-1zM4 0h1v100h-1z"`)
	})
}
