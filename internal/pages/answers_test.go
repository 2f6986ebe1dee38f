package pages_test

import (
	"cmp"
	"fmt"
	"html"
	"net/http"
	"net/http/httptest"
	"regexp"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/xuri/excelize/v2"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/collector"
	"github.com/quickbiexporter/quickbi_exporter/internal/server/servertest"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator/simtest"
)

// This file has the cases of the four rules for answers, which docs/architecture.md states.

// smallOrganization has the workspaces a and b, each with an administrator and the custom role 7.
func smallOrganization() simulator.Organization {
	org := simulator.Organization{
		Roles: []simulator.Role{{ID: 111111111, System: true, Users: []string{"boss"}, Grants: []simulator.Grant{simulator.Allow("subscription")}}},
		Works: []simulator.Work{{ID: "w", Name: "Sales", WorkspaceID: "a", Owner: "leaver", Public: new(true)}},
	}
	for _, id := range []string{"a", "b"} {
		org.Workspaces = append(org.Workspaces, simulator.Workspace{ID: id, Name: "Space " + id, Roles: []simulator.Role{
			{ID: 25, Name: "Admin", System: true, Users: []string{"boss"}, Grants: []simulator.Grant{simulator.Allow("cube", "edit"), simulator.Allow("analysis", "edit")}},
			{ID: 7, Name: "Temp", Users: []string{"leaver"}, Grants: []simulator.Grant{simulator.Allow("cube", "use")}},
		}})
	}
	return org
}

// says checks a page's source, unescaped. A part after "not: " must be absent.
func says(t *testing.T, r *servertest.Rig, target string, parts ...string) {
	t.Helper()
	body := html.UnescapeString(r.Do("GET /" + target).Body.String())
	for _, part := range parts {
		if absent, negated := strings.CutPrefix(part, "not: "); strings.Contains(body, absent) == negated {
			_, main, _ := strings.Cut(body, "</nav>")
			t.Errorf("%s: want %q in\n%.3000s", target, part, cmp.Or(regexp.MustCompile(`(?s)<form.*?</form>`).ReplaceAllString(main, ""), body))
		}
	}
}

// linkIn returns the first link of a page that a pattern follows.
func linkIn(r *servertest.Rig, target, pattern string) string {
	return html.UnescapeString(regexp.MustCompile(`href="([^"]*)"` + pattern).FindStringSubmatch(r.Do("GET /" + target).Body.String())[1])
}

func change(r *servertest.Rig, act func(*simulator.State)) {
	r.Sim.Update(act)
	r.ScrapeFor(2)
}

func simulateSmall(t *testing.T, configure func(*collector.Config), test func(*testing.T, *servertest.Rig)) {
	servertest.Simulate(t, smallOrganization(), func(t *testing.T, r *servertest.Rig) {
		collectWorksToo(r)
		r.Reconfigure(configure)
		r.ScrapeFor(2)
		test(t, r)
	})
}

func asItIs(*collector.Config) {}

func watchOnlyA(c *collector.Config) {
	c.Discovery, c.Workspaces = nil, []apiclient.Workspace{{ID: "a", Name: "Space a"}}
}

const sure, unsure = `data-none="true"`, `data-none="false"`

func TestALeaverIsClearOnlyIfAllWasSeen(t *testing.T) {
	leaves := func(workspaces int) func(*simulator.State) {
		return func(s *simulator.State) {
			for _, w := range s.Workspaces[:workspaces] {
				w.Role(7).Users = nil
			}
		}
	}
	simulateSmall(t, asItIs, func(t *testing.T, r *servertest.Rig) {
		change(r, leaves(2))
		says(t, r, "people?user=leaver", sure+">No role is listed", "Sales")
		says(t, r, "people?user=leaver&format=json", `"complete":true`, `"public_works":[{"work_id":"w"`, "not: unwatched_grants")

		r.Reconfigure(func(c *collector.Config) { c.OrganizationRoles = false })
		says(t, r, "people?user=leaver", unsure, "Not collected: Organization roles", "not: No role is listed")
		says(t, r, "people?user=leaver&lang=zh", "结果并不完整", "collect.organization_roles")
		says(t, r, "people?user=leaver&workspace=a", sure+">No role is listed")
	})
	simulateSmall(t, watchOnlyA, func(t *testing.T, r *servertest.Rig) {
		change(r, leaves(1))
		says(t, r, "people?user=leaver", `data-row="unwatched"`, "Space b", "not: No role is listed", "not: Roles (0)")
		says(t, r, "people?user=leaver&format=json", `"unwatched_grants":[{"role_id":"7","workspace_id":"b","workspace_name":"Space b"}]`)
	})
	simulateSmall(t, asItIs, func(t *testing.T, r *servertest.Rig) {
		r.Forbid("ListWorkspaceRoleUsers")
		r.ScrapeFor(17)
		says(t, r, "people?user=leaver", unsure, "Member lists: failing with Access.Forbidden", "not: No role is listed")
	})
}

// sheets returns a workbook's rows by sheet, with bars between the cells.
func sheets(t simtest.T, r *servertest.Rig, query string) map[string][]string {
	workbook, err := excelize.OpenReader(r.Do("GET /review.xlsx?" + query).Body)
	if err != nil {
		t.Fatal(query, err)
	}
	all := map[string][]string{}
	for _, name := range workbook.GetSheetList() {
		rows, _ := workbook.GetRows(name)
		for _, row := range rows {
			all[name] = append(all[name], strings.Join(row, "|"))
		}
	}
	return all
}

func TestThePastSaysWhatItDidNotSee(t *testing.T) {
	excludeB := func(c *collector.Config) { c.Discovery.Exclude = regexp.MustCompile("^b$") }
	simulateSmall(t, excludeB, func(t *testing.T, r *servertest.Rig) {
		between := atTime(time.Now().Add(-30 * time.Second))
		change(r, func(s *simulator.State) { s.Workspaces[0].Role(7).Users = []string{"other"} })
		const excluded = "not watched, and so are not covered: Space b"
		says(t, r, "people?"+between, excluded, `href="review.xlsx?at=`)
		says(t, r, "workspaces?"+between, `<span class="tag bad">uncertain`)
		says(t, r, "workspaces?format=json&"+between, `"uncertain":true`)
		book := sheets(t, r, between)
		if !strings.Contains(fmt.Sprint(book["Summary"]), excluded) || !strings.HasSuffix(book["People"][0], "|Uncertain") || !strings.HasSuffix(book["People"][2], "|yes") {
			t.Error(book["Summary"], book["People"])
		}
	})
}

func TestAPastMemberListCountsOnlyIfAnAnsweringWorkspaceHadItsRole(t *testing.T) {
	simulateSmall(t, asItIs, func(t *testing.T, r *servertest.Rig) {
		r.Options.StoragePath = t.TempDir()
		r.Sim.Update(func(s *simulator.State) {
			s.Workspaces[1].Roles = append(s.Workspaces[1].Roles, simulator.Role{ID: 8, Name: "Only in b", Grants: []simulator.Grant{simulator.Allow("cube", "use")}})
		})
		r.Restart()
		r.ScrapeFor(2)
		r.Forbid("b")
		r.Restart() // No role list names role 8 any more, so its member list is not read.
		change(r, func(s *simulator.State) { s.Workspaces[1].Role(8).Users = []string{"new"} })
		r.ScrapeFor(2)

		then := atTime(time.Now().Add(-90 * time.Second))
		says(t, r, "people?role=8&"+then, unsure, "Space b", "not: Nobody matches")
		says(t, r, "people?role=8&format=json&"+then, `"complete":false`)
		says(t, r, "roles?role=8&"+then, "not: "+sure+">Nobody", "not: hold it: 0")
		says(t, r, "people?role=7&format=json&"+then, `"complete":true`)
	})
}

func TestThePastKnowsOfAnExcludedWorkspaceWithoutTodaysList(t *testing.T) {
	servertest.Simulate(t, smallOrganization(), func(t *testing.T, r *servertest.Rig) {
		r.Options.StoragePath = t.TempDir()
		r.Settings.Collector.Discovery.Exclude = regexp.MustCompile("^b$")
		r.Restart()
		collectWorksToo(r)
		r.ScrapeFor(3)
		then := time.Now().UTC().Format(time.RFC3339)
		r.ScrapeFor(10) // Another list follows, so that its failure does not date back that far.
		wantReservations := func() {
			t.Helper()
			for _, target := range []string{"people?at=", "workspaces?at=", "changes?until="} {
				says(t, r, target+then+"&format=json", `"complete":false`, "not watched, and so are not covered: b.")
			}
			says(t, r, "people?workspace=a&format=json&at="+then, `"complete":true`)
		}

		r.Forbid("QueryOrganizationWorkspaceList")
		r.Restart()
		r.ScrapeFor(1)
		wantReservations()

		r.Sim.Script(nil)
		r.Sim.Update(func(s *simulator.State) { s.Workspaces = s.Workspaces[:1] })
		r.ScrapeFor(11)
		wantReservations()
		says(t, r, "people?format=json", `"complete":true`)
	})
}

func TestARestartWithoutAListOfWorkspacesIsAGapInEach(t *testing.T) {
	simulateSmall(t, asItIs, func(t *testing.T, r *servertest.Rig) {
		r.Options.StoragePath = t.TempDir()
		r.Restart()
		r.ScrapeFor(2)
		r.Forbid("QueryOrganizationWorkspaceList")
		r.Restart()
		change(r, func(s *simulator.State) { s.Workspaces[0].Role(7).Users = []string{"leaver", "boss"} })
		then := atTime(time.Now().Add(-30 * time.Second))
		r.Sim.Script(nil)
		change(r, func(s *simulator.State) { s.Workspaces[0].Role(7).Users = []string{"leaver"} })
		r.ScrapeFor(2)

		for _, target := range []string{"people?user=boss&role=7&workspace=a&" + then, "changes?user=boss&workspace=a"} {
			says(t, r, target, unsure, "“Space a”: not polled")
		}
		says(t, r, "people?workspace=a&format=json&"+atTime(time.Now().Add(-90*time.Second)), `"complete":true`)
	})
}

func TestAPlainLandingPageSaysThatHoldersAreNotWatched(t *testing.T) {
	servertest.Simulate(t, smallOrganization(), func(t *testing.T, r *servertest.Rig) {
		r.ScrapeFor(2)
		says(t, r, "", unsure, "Not collected: Holders", "not: No such change")
	})
}

func TestPublicWorksOutlastAFailingList(t *testing.T) {
	simulateSmall(t, asItIs, func(t *testing.T, r *servertest.Rig) {
		r.Reconfigure(func(c *collector.Config) { c.PublicWorks = false }) // The collector forgets them, as in a restart.
		r.Forbid("QueryWorksByOrganization")
		r.Reconfigure(func(c *collector.Config) { c.PublicWorks = true })
		r.ScrapeFor(3)
		says(t, r, "public", "Sales", "last success 4m", "Last read at 2000-01-01 00:01", "not: never")
	})
}

func TestFindingsAreTrueSomewhere(t *testing.T) {
	simulateSmall(t, asItIs, func(t *testing.T, r *servertest.Rig) {
		change(r, func(s *simulator.State) {
			for i, w := range s.Workspaces {
				w.Role(7).Grants = w.Role(25).Grants[i : i+1]
			}
		})
		says(t, r, "roles?format=json&role=7", `"findings":["inconsistent"]`, `"finding":"inconsistent","advice"`)
		says(t, r, "roles?workspace=a&q=admin", "not: inconsistent ·")
	})
	simulateSmall(t, watchOnlyA, func(t *testing.T, r *servertest.Rig) {
		change(r, func(s *simulator.State) { *s.Workspaces[0].Role(7) = simulator.Role{ID: 7} })
		says(t, r, "roles?role=7", "in workspaces that are not watched: 1", "not: hold it: 0", "not: delete it")
	})
}

func TestNothingThatWasAskedIsDropped(t *testing.T) {
	simulateSmall(t, asItIs, func(t *testing.T, r *servertest.Rig) {
		before := atTime(time.Now().Add(-90 * time.Second))
		change(r, func(s *simulator.State) { s.Workspaces[0].Role(7).Users = []string{"leaver", "new"} })
		change(r, func(s *simulator.State) {
			s.Workspaces[0].Role(7).Name, s.Workspaces[1].Role(7).Name, s.Workspaces[0].Name = "2026 Readers", "2026 Readers", "Renamed"
		})
		r.ScrapeFor(11)
		for target, parts := range map[string][]string{
			"people?user=boss&user=new&format=json":                 {`"user_id":"boss"`, `"user_id":"new"`, "not: leaver"},
			"people?q=boss&q=new":                                   {"People: 2.", `name="q" value="boss"`, `name="q" value="new"`},
			"people?workspace=a&workspace=b&role=7":                 {"Grants: 3."},
			"people?account=LEAV.*&role_type=custom":                {"People: 1. Grants: 2."},
			"people?workspace=Renamed&role=7&" + before:             {"People: 1. Grants: 1."},
			"people?permission=cube&role=7":                         {"Dataset: use"},
			"changes?change=member_added&change=role_renamed":       {"was given", "was renamed"},
			"changes?role=Readers":                                  {"was given", "was renamed"},
			"changes?role=2026":                                     {"was given"},
			"changes?workspace=Space+a&q=new":                       {"was given", "not: was renamed"},
			"changes?role=Raeders":                                  {"No role is known to have had the name or ID “Raeders”", "not: No such change"},
			"changes?role=Raeders&lang=zh":                          {"没有任何角色用过名称"},
			"changes?until=2000-01-01+00:02":                        {"was given"},
			"changes?since=2000-01-01+00:08&until=2000-01-01+00:09": {"No such change was seen between 2000-01-01 00:08 UTC and 2000-01-01 00:09 UTC"},
			"people?utm_source=mail&ticket=secret&user=boss":        {"were ignored: ticket, utm_source", "Admin", "not: secret"},
			"people?utm_source=mail&format=json":                    {"not a parameter of this page"},
			"review.xlsx?utm_source=mail":                           {"not a parameter of this page"},
			"people?at=soon&role=7": {
				`value="soon" size="15" placeholder="2026-06-30" aria-invalid="true"><span class="note bad" role="alert">at=soon`, `value="7" selected`,
			},
		} {
			says(t, r, target, parts...)
		}
	})
}

func TestThePagesOfChangesDoNotShift(t *testing.T) {
	simulateSmall(t, asItIs, func(t *testing.T, r *servertest.Rig) {
		hold := func(count int) func(*simulator.State) {
			return func(s *simulator.State) { *s.Workspaces[0].Role(7) = s.Workspaces[0].Role(7).HeldBy(0, count) }
		}
		change(r, hold(250))
		next := linkIn(r, "changes", ` rel="next"`)
		rows := func() string {
			return fmt.Sprint(regexp.MustCompile(`id=\w+`).FindAllString(r.Do("GET /"+next).Body.String(), -1))
		}
		before := rows()
		change(r, hold(257))
		if rows() != before || strings.Count(before, "id=") != 100 {
			t.Errorf("%s had %s, and has %s", next, before, rows())
		}
	})
}

func TestGettingOnFromAChange(t *testing.T) {
	servertest.Simulate(t, simulator.Generate(6, 1), func(t *testing.T, r *servertest.Rig) {
		r.Sim.Update(func(s *simulator.State) { s.Works = []simulator.Work{{ID: "w", Public: new(false)}} })
		collectWorksToo(r)
		r.ScrapeFor(1)
		change(r, func(s *simulator.State) {
			s.Works[0].Public = new(true)
			for _, w := range s.Workspaces {
				w.Role(1001).Grants = append(w.Role(1001).Grants, simulator.Allow("novel", "edit"))
			}
		})
		says(t, r, "changes", `href="public?q=w"`, "All workspaces (6)", `<input name="q"`)
		says(t, r, linkIn(r, "changes", ` data-rows="workspace"`), `id="narrowed"`, "<bdi>Workspace 5</bdi>")

		change(r, func(s *simulator.State) { s.Workspaces = s.Workspaces[1:] })
		time.Sleep(24 * time.Hour)
		says(t, r, "changes", "Workspace 0 (deleted)")
		says(t, r, "roles?at=2000-01-01", "Access also changed during that day")
		says(t, r, linkIn(r, "roles?at=2000-01-01&role=1001", ` data-rows="change"`), "gained")
		says(t, r, "roles?at=2000-01-01&role=26", "not: Access also changed")
	})
}

func TestDormantPeopleAreListedWithoutTheirNames(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := servertest.Start(t, simulator.Demo()) // Its logins are by the bubble's clock.
		collectWorksToo(r)
		r.Settings.Changes.UserNames = false
		r.Reconfigure(asItIs)
		r.ScrapeFor(1)
		says(t, r, linkIn(r, "", ` data-rows="person"`), "People: 1.", `someone <span class="tag bad">dormant`, "not: user-0")
	})
}

// stalledReader takes a reply's headers, and never its body.
type stalledReader struct {
	*httptest.ResponseRecorder
	leaves chan struct{}
}

func (s stalledReader) Write([]byte) (int, error) {
	<-s.leaves
	return 0, http.ErrAbortHandler
}

func TestASlowReaderHoldsNoTurn(t *testing.T) {
	simulateSmall(t, asItIs, func(_ *testing.T, r *servertest.Rig) {
		leaves := make(chan struct{})
		defer close(leaves)
		for _, target := range []string{"/people?format=json", "/people?format=json", "/changes?format=json", "/changes?format=json", "/review.xlsx"} {
			go r.ServeHTTP(stalledReader{httptest.NewRecorder(), leaves}, httptest.NewRequest(http.MethodGet, target, nil))
			time.Sleep(5 * time.Second)
		}
		r.Want("GET /roles", http.StatusOK)
		r.Want("GET /review.xlsx", http.StatusOK)
	})
}

func TestAWorkbookHasRoomForLongNames(t *testing.T) {
	simulateSmall(t, asItIs, func(t *testing.T, r *servertest.Rig) {
		change(r, func(s *simulator.State) { s.Workspaces[0].Role(7).Name = strings.Repeat("审", 30) })
		workbook, err := excelize.OpenReader(r.Do("GET /review.xlsx").Body)
		if err != nil {
			t.Fatal(err)
		}
		if width, err := workbook.GetColWidth("Holders", "D"); width < 60 {
			t.Error(width, err)
		}
	})
}
