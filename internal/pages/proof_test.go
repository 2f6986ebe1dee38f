package pages_test

import (
	"fmt"
	"html"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"

	"github.com/quickbiexporter/quickbi_exporter/collector"
	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/server/servertest"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
)

// This file has the cases in which a page must not say "nobody" or "delete it", or raise a false alarm.

func TestEveryWayOfNamingSomeoneFindsThem(t *testing.T) {
	simulateSmall(t, asItIs, func(t *testing.T, r *servertest.Rig) {
		change(r, func(s *simulator.State) {
			s.Workspaces[0].Role(7).Users = []string{"li+bi"}
			s.Nickname = func(id string) string { return "First name of " + id }
		})
		change(r, func(s *simulator.State) {
			s.Workspaces[1].Role(7).Users = []string{"li+bi", "other"}
			s.Users = map[string]simulator.User{"leaver": {Inactive: true}}
			s.Nickname = func(id string) string { return "Second name of " + id }
		})
		for _, question := range []string{"account=leaver@example.com", "state=inactive", "q=leaver", "user=LEAVER"} {
			says(t, r, "people?format=json&"+question, `"user_id":"leaver"`, `"public_works":[{"work_id":"w"`)
		}
		for _, question := range []string{"account=li%2Bbi@example.com", "q=First+name+of+li"} {
			says(t, r, "people?format=json&"+question, `"user_id":"li+bi"`)
		}
		says(t, r, "people?q=levaer", unsure, "Nobody is known by the name, account or ID “levaer”")
	})
}

func TestALeaverShowsWhatEndedWithItsRoleOrWorkspace(t *testing.T) {
	simulateSmall(t, asItIs, func(t *testing.T, r *servertest.Rig) {
		change(r, func(s *simulator.State) { s.Workspaces = s.Workspaces[:1] })
		r.Settings.Changes.ConfirmAfter = time.Hour
		r.ScrapeFor(15)
		r.Reconfigure(asItIs)
		change(r, func(s *simulator.State) { s.Workspaces[0].RemoveRole(7) })
		says(t, r, "people?user=leaver", "Former roles", "Space b", "until 2000-01-01", "its end is not confirmed", "not: No such change")
		says(t, r, "changes?user=leaver", "in workspace “Space b” until 2000-01-01", "not: No such change")
		says(t, r, "people?workspace=b", "“Space b” has been deleted", "not: not watched")
	})
}

func TestANewSearchStartsAfresh(t *testing.T) {
	simulateSmall(t, asItIs, func(t *testing.T, r *servertest.Rig) {
		change(r, func(s *simulator.State) { s.Workspaces[0].Role(7).Users = nil })
		for target, parameter := range map[string]string{
			"people?user=boss": "user", "roles?role=7": "role", "workspaces?workspace=a": "workspace", linkIn(r, "changes", "><time"): "id",
		} {
			search := regexp.MustCompile(`(?s)<form.*?</form>`).FindString(r.Do("GET /" + target).Body.String())
			if !strings.Contains(search, `name="q"`) || strings.Contains(search, `name="`+parameter+`"`) {
				t.Errorf("%s: %s", target, search)
			}
		}
	})
}

func TestAnswersSayWhatTheyLack(t *testing.T) {
	simulateSmall(t, asItIs, func(t *testing.T, r *servertest.Rig) {
		change(r, func(s *simulator.State) { s.Works[0].Public = new(false) })
		says(t, r, "public", sure, "Read 0s ago")
		change(r, func(s *simulator.State) { s.Workspaces[0].Role(7).Users = []string{"new"} })
		says(t, r, "people?at=2000-01-01", "Access changed earlier today")

		change(r, func(s *simulator.State) { s.Users = map[string]simulator.User{"leaver": {HiddenRole: 66}} })
		says(t, r, "people?user=leaver&format=json", `"complete":false`)
		says(t, r, "people?user=boss&format=json", `"complete":true`)
		r.Reconfigure(func(c *collector.Config) { c.PublicWorks = false })
		says(t, r, "people?user=boss&format=json", `"complete":false`)
	})
}

func TestAMistakeIsNoOutage(t *testing.T) {
	simulateSmall(t, asItIs, func(t *testing.T, r *servertest.Rig) {
		says(t, r, "changes?q=nobody", "Nobody is known by", "not: Not all data")
		says(t, r, "changes?role=nothing", "No role is known to have had", "not: Not all data")
		says(t, r, "changes?until=2000-01-02", "not: Not all data")
		change(r, func(s *simulator.State) { s.Workspaces[0].RemoveRole(7) })
		r.Forbid("b")
		r.Reconfigure(func(c *collector.Config) { c.MaxStaleness = 0 })
		r.ScrapeFor(20)
		says(t, r, "people", "not: no longer exist")
	})
}

func TestAdviceStandsBesideAllHolders(t *testing.T) {
	simulateSmall(t, asItIs, func(t *testing.T, r *servertest.Rig) {
		change(r, func(s *simulator.State) {
			s.Workspaces[0].Role(7).Users = nil
			s.Workspaces[0].Role(7).Grants, s.Workspaces[1].Role(7).Grants = nil, nil
		})
		says(t, r, "roles?role=7&workspace=a", "if you delete it", "in all workspaces of all teams: 1.")
		change(r, func(s *simulator.State) { s.Workspaces[1].Role(7).Users = nil })
		says(t, r, "roles?role=7", "before you delete it")
		then := atTime(time.Now().Add(-time.Minute))
		r.Forbid("ListWorkspaceRoleUsers")
		r.ScrapeFor(1)
		for _, date := range []string{"", then} {
			says(t, r, "roles?role=7&"+date, "Keep it for now", "not: delete it", "not: >unused<")
		}
	})
}

func TestChangesArePagedByACursor(t *testing.T) {
	simulateSmall(t, asItIs, func(t *testing.T, r *servertest.Rig) {
		gain := func(users int) {
			change(r, func(s *simulator.State) {
				s.Workspaces[0].Role(7).Users = slices.Concat(simulator.Role{}.HeldBy(0, users).Users, []string{"leaver"})
			})
		}
		gain(150)
		second := linkIn(r, "changes", ` rel="next"`)
		gain(160)
		if rows := strings.Count(r.Do("GET /"+second).Body.String(), `data-row="change"`); rows != 50 {
			t.Errorf("the second page has %d rows", rows)
		}
		says(t, r, second+"&format=json", `"complete":false`)
		previous := linkIn(r, second, ` rel="prev"`)
		says(t, r, previous, "Newer changes are on the pages before")
		if first := linkIn(r, previous, ` rel="prev"`); first != "changes" {
			t.Errorf("the first page is %s", first)
		}
	})
}

func TestALeadStaysWithinTheirTeam(t *testing.T) {
	simulateSmall(t, asItIs, func(t *testing.T, r *servertest.Rig) {
		r.Settings.Changes.Teams = access.NewTeams([]access.Team{{Name: "ours", Workspaces: []*regexp.Regexp{regexp.MustCompile("^Space a$")}}}, nil)
		r.Reconfigure(asItIs)
		change(r, func(s *simulator.State) {
			for i := range s.Workspaces {
				s.Workspaces[i].Roles = append(s.Workspaces[i].Roles, simulator.Role{ID: 8, Name: "New", Users: []string{"boss"}})
			}
			s.Workspaces[0].Name = "Renamed"
		})
		r.Forbid("b")
		r.ScrapeFor(12)
		says(t, r, "workspaces", "“Renamed” is of the team ours only by its former name, “Space a”")
		leaves := regexp.MustCompile(`All teams|in all teams|of all teams|Metrics`)
		seen, next := map[string]bool{}, []string{"./?team=ours"}
		for ; len(next) > 0; next = next[1:] {
			body := r.Do("GET /" + strings.TrimPrefix(next[0], "./")).Body.String()
			if strings.Contains(body, "Space b") {
				t.Errorf("%s has another team's workspace", next[0])
			}
			for _, form := range regexp.MustCompile(`(?s)<form.*?</form>`).FindAllString(body, -1) {
				if !strings.Contains(form, `name="team"`) {
					t.Errorf("%s has a form without the team: %s", next[0], form)
				}
			}
			for _, link := range regexp.MustCompile(`<a [^>]*?href="([^"#]*)[^>]*>([^<]*)`).FindAllStringSubmatch(body, -1) {
				target := html.UnescapeString(link[1])
				if !strings.Contains(target, "team=ours") && !leaves.MatchString(link[2]) {
					t.Errorf("%s leaves the team by %s", next[0], link[0])
				} else if strings.Contains(target, "team=ours") && !seen[target] && !strings.Contains(target, "lang=") {
					seen[target], next = true, append(next, target)
				}
			}
		}
		if !seen["review.xlsx?team=ours"] {
			t.Errorf("no link leads to the workbook: %v", seen)
		}
	})
}

func TestNamesArePutInPeoplesWords(t *testing.T) {
	simulateSmall(t, asItIs, func(t *testing.T, r *servertest.Rig) {
		change(r, func(s *simulator.State) {
			s.Workspaces[1].Role(7).Name = "Interim"
			s.Workspaces[0].Roles = append(s.Workspaces[0].Roles, simulator.Role{ID: 8, Grants: []simulator.Grant{simulator.Allow("offline_download", "edit")}})
		})
		says(t, r, "people", "(download)</option>")
		says(t, r, "roles?q=interim", `data-row="role"`)
		says(t, r, linkIn(r, "changes?change=role_added", "><time"), "Permissions: Self-service", "not: offline_download")
	})
}

func TestTodaysSprawlIsThatOfItsLists(t *testing.T) {
	simulateSmall(t, asItIs, func(t *testing.T, r *servertest.Rig) {
		r.Settings.Changes.ConfirmAfter = time.Hour
		r.Reconfigure(asItIs)
		time.Sleep(24 * time.Hour)
		r.ScrapeFor(1)
		says(t, r, "", `data-rows="role">1</a></b>`)
		r.Sim.Update(func(s *simulator.State) { s.RemoveRole(7) })
		r.Do("GET /metrics")
		says(t, r, "", `data-rows="role">0</a></b>`)
	})
}

func TestARoleThatReachesAWorkspaceLaterIsInItsPeriod(t *testing.T) {
	simulateSmall(t, asItIs, func(t *testing.T, r *servertest.Rig) {
		add := func(n int) {
			change(r, func(s *simulator.State) {
				s.Workspaces[n].Roles = append(s.Workspaces[n].Roles, simulator.Role{ID: 8, Name: "Late"})
			})
		}
		add(0)
		since := time.Now().Add(-time.Second).UTC().Format(time.RFC3339)
		add(1)
		says(t, r, "changes?format=json&workspace=b&since="+since, `"role_name":"Late"`)
	})
}

func TestTheWorkbookHasThoseOfUnwatchedWorkspaces(t *testing.T) {
	simulateSmall(t, watchOnlyA, func(t *testing.T, r *servertest.Rig) {
		change(r, func(s *simulator.State) {
			s.Workspaces[1].Role(7).Users = []string{"outsider"}
			s.Nickname = func(id string) string { return id + strings.Repeat("长", 45) }
		})
		file, err := excelize.OpenReader(r.Do("GET /review.xlsx").Body)
		if err != nil {
			t.Fatal(err)
		}
		rows, _ := file.GetRows("People")
		if width, _ := file.GetColWidth("People", "A"); width > 40 || !strings.Contains(fmt.Sprint(rows), "Space b: Temp") || !strings.Contains(fmt.Sprint(rows), "outsider") {
			t.Errorf("the first column is %v wide, and the rows are %v", width, rows)
		}
	})
}

func TestAWorkspaceIsNotDeletedForWantOfDiscovery(t *testing.T) {
	simulateSmall(t, asItIs, func(t *testing.T, r *servertest.Rig) {
		r.Options.StoragePath = t.TempDir()
		r.Restart()
		r.ScrapeFor(2)
		r.Forbid("QueryOrganizationWorkspaceList")
		r.Restart()
		r.ScrapeFor(2)
		for _, page := range []string{"roles", "people", "workspaces"} {
			says(t, r, page+"?format=json&workspace=b", `"complete":false`, "not: has been deleted")
		}
	})
}
