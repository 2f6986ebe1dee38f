package pages_test

import (
	"fmt"
	"html"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/quickbiexporter/quickbi_exporter/collector"
	"github.com/quickbiexporter/quickbi_exporter/internal/server/servertest"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator/simtest"
)

// randomOrganization has the workspaces a, b and c. Each has an administrator, and some custom roles.
func randomOrganization(random simtest.Dice) simulator.Organization {
	org := smallOrganization()
	org.Workspaces, org.Users = nil, map[string]simulator.User{}
	for n := range 5 {
		org.Users[simulator.UserID(n)] = simulator.User{LastLogin: time.Now()}
	}
	org.Roles[0] = org.Roles[0].HeldBy(random.IntN(5), 1)
	for _, id := range []string{"a", "b", "c"} {
		w := simulator.Workspace{ID: id, Name: "Space " + id}
		for _, roleID := range []int64{25, 7, 8} {
			grants := []simulator.Grant{simulator.Allow([]string{"cube", "datasource"}[random.IntN(2)], "edit")}
			if roleID == 25 || random.IntN(3) > 0 {
				w.Roles = append(w.Roles, simulator.Role{ID: roleID, System: roleID == 25, Grants: grants}.HeldBy(random.IntN(4), 1+random.IntN(2)))
			}
		}
		org.Workspaces = append(org.Workspaces, w)
	}
	return org
}

// disturb turns sources off, has one fail, and leaves a workspace unwatched: each at times.
func disturb(r *servertest.Rig, random simtest.Dice) {
	r.Reconfigure(func(c *collector.Config) {
		c.OrganizationRoles, c.Members = random.IntN(5) > 0, random.IntN(8) > 0
		c.Users = c.Members && random.IntN(4) > 0
		c.Discovery = &collector.Discovery{}
		if random.IntN(4) == 0 {
			c.Discovery.Exclude = regexp.MustCompile("^c$")
		}
	})
	r.Sim.Script(nil)
	if sources := append(simulator.Operations(), "a", "b"); random.IntN(3) == 0 {
		refuse(r, sources[random.IntN(len(sources))])
	}
}

func TestEachFormatHasTheSameAnswerWhichIsTrueOrSaysWhatItLacks(t *testing.T) {
	var complete, partial int
	simtest.Check(t, 10, func(t *rapid.T) {
		rapid.SyncTest(t, func(t *rapid.T) {
			random := simtest.Dice{T: t}
			r := servertest.Start(t, smallOrganization())
			collectWorksToo(r)
			var truths []simulator.Organization
			var dates []string
			for step := range 6 {
				truths = append(truths, randomOrganization(random))
				r.Sim.Update(func(s *simulator.State) { s.Organization = truths[step] })
				disturb(r, random)
				r.ScrapeFor([]int{4, 18}[random.IntN(2)])
				dates = append(dates, atTime(time.Now().Add(-90*time.Second)))
				for range 8 {
					when := random.IntN(step + 1)
					date := dates[when]
					if random.IntN(2) == 0 {
						when, date = step, ""
					}
					if checkFormats(t, r, randomQuestion(random), date, truths[when]) {
						complete++
					} else {
						partial++
					}
				}
			}
		})
	})
	if complete < 10 || partial < 10 {
		t.Errorf("%d complete and %d partial answers came up", complete, partial)
	}
}

func randomQuestion(random simtest.Dice) url.Values {
	question := url.Values{}
	for _, filter := range [][]string{
		{"user", simulator.UserID(0), simulator.UserID(2), simulator.UserID(4)}, {"workspace", "a", "b", "c"}, {"role", "25", "7"}, {"permission", "cube", "datasource"}, {"privileged", "true"},
	} {
		for range []int{0, 0, 0, 0, 1, 2}[random.IntN(6)] {
			question.Add(filter[0], filter[1+random.IntN(len(filter)-1)])
		}
	}
	return question
}

// checkFormats reports whether the answer was complete.
func checkFormats(t *rapid.T, r *servertest.Rig, question url.Values, date string, truth simulator.Organization) bool {
	query := question.Encode() + "&" + date
	page := r.Do("GET /people?" + query)
	if page.Code != http.StatusOK { // It names what no list has shown.
		r.Want("GET /people?format=json&"+query, page.Code)
		return false
	}
	answer, body := people(t, r, query), html.UnescapeString(page.Body.String())
	var grants []string
	watched := 0
	for _, p := range answer.People {
		watched += len(p.Grants)
		for _, g := range slices.Concat(p.Grants, p.Unwatched) {
			grants = append(grants, p.ID+" "+g.Role+" "+g.Workspace)
		}
	}
	lacks := slices.Concat(answer.Missing, answer.NotCollected, answer.Notes)
	for _, line := range lacks {
		if line, _, _ = strings.Cut(line, ". Last read"); !strings.Contains(body, line) {
			t.Errorf("%s: the page lacks %q", query, line)
		}
	}
	shown := strings.Count(body, `data-row="grant"`) + strings.Count(body, `data-row="unwatched"`)
	for _, more := range regexp.MustCompile(`data-more="(\d+)"`).FindAllStringSubmatch(body, -1) {
		count, _ := strconv.Atoi(more[1])
		shown += count
	}
	if shown != len(grants) || strings.Count(body, `data-row="person"`) != len(answer.People) {
		t.Errorf("%s: the page has %d grants, and the JSON %q", query, shown, grants)
	}
	if len(question) == 0 && answer.People != nil {
		rows := sheets(t, r, date)
		if len(rows["Holders"])-1 != watched || len(rows["People"])-1 != len(answer.People) {
			t.Errorf("%s: the workbook has %q", query, rows["Holders"])
		}
		for _, line := range lacks {
			if line, _, _ = strings.Cut(line, ". Last read"); !strings.Contains(fmt.Sprint(rows["Summary"]), line) {
				t.Errorf("%s: the workbook lacks %q", query, line)
			}
		}
	}

	truth.Workspaces = append(slices.Clone(truth.Workspaces), simulator.Workspace{Roles: truth.Roles})
	want := grantsOf(truth, question)
	slices.Sort(want)
	slices.Sort(grants)
	saysNone := strings.Contains(body, sure+">Nobody matches") || strings.Contains(body, sure+">No role is listed")
	if answer.Complete && !slices.Equal(grants, want) || !answer.Complete && saysNone {
		t.Errorf("%s: complete: %t\ngot  %q\nwant %q\n%q", query, answer.Complete, grants, want, lacks)
	}
	return answer.Complete
}
