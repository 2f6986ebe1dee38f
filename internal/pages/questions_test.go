package pages_test

import (
	"encoding/json"
	"fmt"
	"html"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/quickbiexporter/quickbi_exporter/collector"
	"github.com/quickbiexporter/quickbi_exporter/internal/server/servertest"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator/simtest"
)

// coverageReply is what the JSON of every answer says about itself.
type coverageReply struct {
	Complete       bool
	Missing, Notes []string
	NotCollected   []string `json:"not_collected"`
}

func (c coverageReply) lacks() []string { return slices.Concat(c.Missing, c.NotCollected, c.Notes) }

type peopleReply struct {
	At time.Time
	coverageReply
	People []struct {
		ID        string `json:"user_id"`
		State     string
		LastLogin *time.Time `json:"last_login"`
		Grants    []grantReply
		Unwatched []grantReply `json:"unwatched_grants"`
	}
}

type grantReply struct {
	Role        string `json:"role_id"`
	Workspace   string `json:"workspace_id"`
	Since       time.Time
	Uncertain   bool
	Permissions []map[string]string
}

func people(t simtest.T, r *servertest.Rig, query string) (reply peopleReply) {
	t.Helper()
	response := r.Do("GET /people?format=json&" + query)
	if err := json.Unmarshal(response.Body.Bytes(), &reply); err != nil {
		t.Fatalf("%s: %d %s", query, response.Code, response.Body)
	}
	return reply
}

func atTime(t time.Time) string { return "at=" + t.UTC().Format(time.RFC3339) }

// grantsOf is the simulator's own answer, as "user role workspace".
func grantsOf(org simulator.Organization, question url.Values) (grants []string) {
	asked := func(name, value string) bool { return !question.Has(name) || slices.Contains(question[name], value) }
	for _, w := range org.Workspaces {
		for _, role := range w.Roles {
			has := func(key string) bool {
				return slices.ContainsFunc(role.Grants, func(g simulator.Grant) bool { return g.Key == key })
			}
			for _, user := range role.Users {
				if asked("user", user) && asked("workspace", w.ID) && asked("role", fmt.Sprint(role.ID)) &&
					(!question.Has("permission") || slices.ContainsFunc(question["permission"], has)) && (!question.Has("privileged") || role.System || has("datasource")) {
					grants = append(grants, fmt.Sprint(user, " ", role.ID, " ", w.ID))
				}
			}
		}
	}
	return grants
}

func TestRandomQuestionsAboutRandomDates(t *testing.T) {
	var certain, uncertain int
	simtest.Check(t, 5, func(t *rapid.T) { askAboutRandomDates(t, &certain, &uncertain) })
	if certain < 100 || uncertain < 100 {
		t.Errorf("%d certain and %d uncertain grants came up", certain, uncertain)
	}
}

// askAboutRandomDates counts the grants in the answers.
func askAboutRandomDates(t *rapid.T, certain, uncertain *int) {
	random := simtest.Dice{T: t}
	keys, roleIDs := []string{"cube", "datasource", "analysis"}, []int64{25, 7, 8}
	// Each step changes about a third of the roles.
	next := func(before simulator.Organization) (org simulator.Organization) {
		for n := range 3 {
			w := simulator.Workspace{ID: simulator.WorkspaceID(n), Name: fmt.Sprint("W", n)}
			for i, id := range roleIDs {
				role := simulator.Role{ID: id, System: id == 25, Grants: []simulator.Grant{simulator.Allow(keys[random.IntN(3)], "edit")}}.HeldBy(random.IntN(4), 1+random.IntN(3))
				if before.Workspaces != nil && random.IntN(3) > 0 {
					role = before.Workspaces[n].Roles[i]
				}
				w.Roles = append(w.Roles, role)
			}
			org.Workspaces = append(org.Workspaces, w)
		}
		return org
	}
	past := []simulator.Organization{next(simulator.Organization{})}
	rapid.SyncTest(t, func(t *rapid.T) {
		r := servertest.Start(t, past[0])
		r.CollectEverything()
		var polled []time.Time
		for step := range 25 {
			r.Do("GET /metrics")
			polled, past = append(polled, time.Now()), append(past, next(past[step]))
			time.Sleep(10 * time.Minute)
			r.Sim.Update(func(s *simulator.State) { s.Organization = past[step+1] })
		}
		for range 150 {
			question, step := url.Values{}, random.IntN(len(polled)-1)
			for _, filter := range [][2]string{
				{"user", simulator.UserID(random.IntN(4))}, {"workspace", simulator.WorkspaceID(random.IntN(3))}, {"role", fmt.Sprint(roleIDs[random.IntN(3)])},
				{"permission", keys[random.IntN(3)]}, {"privileged", "true"},
			} {
				if random.IntN(3) == 0 {
					question.Set(filter[0], filter[1])
				}
			}
			query := question.Encode() + "&" + atTime(polled[step].Add(time.Duration(1+random.IntN(590))*time.Second))
			before, after, got := grantsOf(past[step], question), grantsOf(past[step+1], question), []string{}
			either := slices.Concat(grantsOf(past[step], nil), grantsOf(past[step+1], nil))
			for _, p := range people(t, r, query).People {
				for _, g := range p.Grants {
					grant := p.ID + " " + g.Role + " " + g.Workspace
					unchanged := slices.Contains(before, grant) && slices.Contains(after, grant)
					if got = append(got, grant); g.Uncertain {
						*uncertain++
					} else {
						*certain++
					}
					n, i := int(g.Workspace[len(g.Workspace)-1]-'0'), slices.IndexFunc(roleIDs, func(id int64) bool { return fmt.Sprint(id) == g.Role })
					samePermissions := past[step].Workspaces[n].Roles[i].Grants[0].Key == past[step+1].Workspaces[n].Roles[i].Grants[0].Key
					if g.Uncertain == (unchanged && samePermissions) || !slices.Contains(either, grant) || p.LastLogin != nil {
						t.Errorf("%s: %s is %+v; before %q, after %q", query, grant, g, before, after)
					}
				}
			}
			for _, grant := range slices.Concat(before, after) {
				if !slices.Contains(got, grant) {
					t.Errorf("%s: %s is missing", query, grant)
				}
			}
		}
	})
}

func TestAPastDateClaimsOnlyWhatIsKnown(t *testing.T) {
	servertest.Simulate(t, simulator.Demo(), func(t *testing.T, r *servertest.Rig) {
		finance, leaver := simulator.Demo().Workspaces[0].ID, simulator.UserID(1)
		r.ScrapeFor(3)
		withoutMembers := time.Now().Add(-90 * time.Second)
		r.CollectEverything()
		r.ScrapeFor(3)
		r.Forbid(finance)
		r.ScrapeFor(5)
		failing := time.Now().Add(-time.Minute)
		r.Sim.Script(nil)
		r.ScrapeFor(1)
		time.Sleep(48 * time.Hour)
		r.Sim.Update(func(s *simulator.State) {
			demo := simulator.Demo()
			administrator := demo.Roles[0].HeldBy(0, 1)
			s.Organization = simulator.Organization{Workspaces: demo.Workspaces[4:], Roles: []simulator.Role{administrator}}
		})
		r.ScrapeFor(5)

		if got := people(t, r, atTime(withoutMembers)); got.People != nil || !strings.Contains(fmt.Sprint(got.Notes, got.NotCollected), "Holders were not collected") {
			t.Errorf("without members: %+v", got)
		}
		got := people(t, r, "user="+leaver+"&"+atTime(failing))
		if want := "Workspace “Finance”: failing with Access.Forbidden. Last read at 2000-01-01 00:05 UTC, 5m"; len(got.Missing) != 1 || !strings.HasPrefix(got.Missing[0], want) ||
			len(got.People[0].Grants) != 5 || got.People[0].State != "unknown" || got.People[0].Grants[0].Permissions == nil || !strings.Contains(got.Notes[0], "user group") {
			t.Errorf("while Finance failed: %+v", got)
		}
		r.Want("GET /workspaces?at=2000/1/2", http.StatusOK, "As of 2000-01-02 23:59 UTC", "Workspace “Finance”: not polled", "Member lists: not polled")
		r.Want("GET /people?q="+leaver, http.StatusOK, "<h1><bdi>"+simulator.Demo().Nickname(leaver), "Not collected: Public works", "Former roles")
		r.Want("GET /roles?at=1999-12-31", http.StatusBadRequest, "the history is complete only from 2000-01-01T00:00:01Z")
		r.Want("GET /roles?at=2000-01-01T00:00:01Z", http.StatusOK, "Report publisher")
	})
}

func TestABadQuestionIsRefusedWithWhatIsAccepted(t *testing.T) {
	servertest.Simulate(t, simulator.Demo(), func(t *testing.T, r *servertest.Rig) {
		r.CollectEverything()
		r.ScrapeFor(2)
		const dates, workspaces = "2026/6/30", "the page Workspaces lists them"
		for target, accepted := range map[string]string{
			"people?at=03/04/2026": dates, "roles?at=2000-02-30": dates, "workspaces?at=soon": dates, "changes?since=1": dates, "changes?until=x": dates,
			"review.xlsx?since=x": dates, "people?at=2001-01-01": "future", "changes?since=2000-01-02&until=2000-01-01": "swap", "changes?until=1999-01-01": "complete only from",
			"people?state=gone": "inactive, dormant, unknown, active", "people?privileged=false": "true", "roles?privileged=1": "true",
			"people?permission=download": "offline_download:edit", "roles?permission=cube:own": "cube:use", "roles?finding=old": "full_access",
			"changes?change=added": "role_added", "people?role=9": "the page Roles", "people?role=admin": "the page Roles", "people?workspace=nowhere": workspaces,
			"workspaces?workspace=nowhere": workspaces, "changes?workspace=nowhere": workspaces, "people?user=nobody": "use q", "changes?user=nobody": "use q",
			"changes?id=1": "change_id", "changes?id=0123456789abcdef": "change_id", "people?finding=empty": "q, account, team, workspace", "changes?at=2000-01-01": "since, until",
			"people?at=2000-01-01&at=2000-01-02": "given twice", "people?account=a)|(b": "regular expression", "people?role_type=own": "custom, system", "people?team=a": "no teams",
			"people?role=25%": "percent-encode", "people?state=dormant&at=2000-01-01T00:01:00Z": "past date", "people?workspace=%27+OR+1%3D1+--&at=2000-01-01T00:01:00Z": workspaces,
		} {
			for _, format := range []string{"", "&format=json"} {
				if response := r.Do("GET /" + target + format); response.Code != http.StatusBadRequest || !strings.Contains(response.Body.String(), accepted) {
					t.Errorf("%s%s: %d, without %q", target, format, response.Code, accepted)
				}
			}
		}
		r.Want("GET /people?format=xml", http.StatusBadRequest, "html, json")
		for _, target := range []string{"changes?role=%27%3B+DROP+TABLE+changes%3B+--%25", "people?q=%27%29+OR+1%3D1+--", "roles?from=now-6h"} {
			r.Want("GET /"+target, http.StatusOK)
		}
		if got := people(t, r, "q=%25"); len(got.People) != 0 {
			t.Errorf("%% matches %d people", len(got.People))
		}
	})
}

func TestFiltersCombine(t *testing.T) {
	servertest.Simulate(t, simulator.Demo(), func(t *testing.T, r *servertest.Rig) {
		r.CollectEverything()
		r.ScrapeFor(1)
		finance := simulator.Demo().Workspaces[0].ID
		for query, count := range map[string]int{
			"workspace=finance&permission=offline_download:edit": 16, "workspace=" + finance + "&privileged=true": 2, "role=40152&state=inactive": 1,
			"q=USER-00042&role=40203": 2, "q=user-000446@example": 1, "permission=enterprise_safety": 5, "role=40391": 0,
		} {
			if got := people(t, r, query); len(got.People) != count || got.People == nil {
				t.Errorf("%s: %d people, want %d", query, len(got.People), count)
			}
		}
		r.Want("GET /roles?role=40117&workspace=Finance", http.StatusOK, "People who hold it: 4.")
		r.Want("GET /roles?format=json&privileged=true&workspace=Data+platform&q=migr", http.StatusOK,
			"\"roles\":[\n"+`{"scope":"workspace","role_id":"40391"`, `"workspaces":[{"id":"58a27c3d-e6f1-40b8-a2d9-0c4b63f8e503","name":"Data platform"}]}`+"\n]}")
		r.Want("GET /workspaces?format=json&q=fin", http.StatusOK,
			`"name":"Finance","public_links_allowed":false,"sharing_allowed":true,"custom_roles":2,"holders":51,"administrators":2}`+"\n]}")
	})
}

func TestWithoutUserNamesNoRouteNamesAPerson(t *testing.T) {
	servertest.Simulate(t, simulator.Demo(), func(t *testing.T, r *servertest.Rig) {
		r.CollectEverything()
		r.ScrapeFor(1)
		r.Sim.Update(func(s *simulator.State) { s.Workspaces[0].Role(25).Users[0] = simulator.UserID(900) })
		r.ScrapeFor(2)
		r.Settings.Changes.UserNames = false
		r.Reconfigure(func(*collector.Config) {})
		for _, route := range []string{"?", "metrics?", "people?", "people?q=user&", "workspaces?", "workspaces?workspace=Finance&", "roles?", "roles?role=25&", "changes?"} {
			for _, more := range []string{"", "format=json", atTime(time.Now().Add(-time.Minute))} {
				if body := r.Do("GET /" + route + more).Body.String(); strings.Contains(body, "user-0") || strings.Contains(body, "digest:") {
					t.Errorf("%s%s names someone", route, more)
				}
			}
		}
		r.Want("GET /people?user="+simulator.UserID(900), http.StatusOK, "set collect.members and collect.user_names")
		r.Want("GET /changes?user="+simulator.UserID(900), http.StatusBadRequest, "collect.user_names")
	})
}

func TestEverySearchIgnoresWidthAndCase(t *testing.T) {
	org := simulator.Generate(1, 1)
	org.Workspaces[0].Name = "销售（East）"
	org.Workspaces[0].Role(1001).Name = "审计（R&D）"
	servertest.Simulate(t, org, func(t *testing.T, r *servertest.Rig) {
		r.CollectEverything()
		r.ScrapeFor(1)
		r.Sim.Update(func(s *simulator.State) { s.Workspaces[0].Role(1001).Users = []string{"测试甲（外包）", "ab12"} })
		r.ScrapeFor(2)
		for target, found := range map[string]string{
			"people?q=测试甲(外包)": "测试甲（外包）", "people?user=ＡＢ１２": "ab12", "people?workspace=销售(east)": "ab12", "people?role=１００１": "ab12",
			"people?permission=ＣＵＢＥ：edit": "ab12", "people?state=Ａctive": "ab12", "people?q=测试甲(外包)&" + atTime(time.Now().Add(-time.Minute)): "测试甲（外包）",
			"roles?q=审计(r%26d)": `"1001"`, "workspaces?q=(EAST)": "销售", "changes?role=(r%26d)": "ab12", "changes?role=１００１": "ab12",
			"changes?workspace=销售(east)": "ab12", "changes?user=AB12": "ab12", "changes?change=ＭＥＭＢＥＲ_added": "ab12",
		} {
			if response := r.Do("GET /" + target + "&format=json"); response.Code != http.StatusOK || !strings.Contains(response.Body.String(), found) {
				t.Errorf("%s: %d %.300s", target, response.Code, response.Body)
			}
		}
	})
}

func TestEveryLinkIsRelative(t *testing.T) {
	servertest.Simulate(t, simulator.Demo(), func(t *testing.T, r *servertest.Rig) {
		base := &url.URL{Scheme: "https", Host: "proxy", Path: "/quickbi/"}
		r.CollectEverything()
		r.ScrapeFor(1)
		r.Sim.Update(func(s *simulator.State) { s.Workspaces[0].Role(40203).Users = []string{"new"} })
		r.ScrapeFor(2)
		for _, page := range []string{
			"", "public", "roles", "roles?role=40203", "changes", "people?role=40203", "people?user=new&" + atTime(time.Now().Add(-time.Minute)), "workspaces", "workspaces?workspace=人力资源",
		} {
			links := regexp.MustCompile(`(?:href|action|src)="([^"]*)"`).FindAllStringSubmatch(r.Do("GET /"+page).Body.String(), -1)
			if len(links) < 5 {
				t.Errorf("/%s has %d links", page, len(links))
			}
			for _, link := range links[1:] { // The first is the empty icon.
				target, err := base.Parse(html.UnescapeString(link[1]))
				path, inside := strings.CutPrefix(target.String(), "https://proxy/quickbi")
				if err != nil || !inside {
					t.Fatalf("/%s links to %s", page, link[1])
				}
				r.Want("GET "+path, http.StatusOK)
			}
		}
	})
}
