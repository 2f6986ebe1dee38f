package pages_test

import (
	"encoding/json"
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

// disturb turns sources off, has one fail, leaves a workspace unwatched, and restarts: each at times.
func disturb(r *servertest.Rig, random simtest.Dice) {
	r.Reconfigure(func(c *collector.Config) {
		c.OrganizationRoles, c.Members = random.IntN(5) > 0, random.IntN(8) > 0
		c.Users = c.Members && random.IntN(4) > 0
		c.PublicWorks = c.Users
		c.Discovery = &collector.Discovery{}
		if random.IntN(4) == 0 {
			c.Discovery.Exclude = regexp.MustCompile("^c$")
		}
	})
	r.Sim.Script(nil)
	if sources := append(simulator.Operations(), "a", "b"); random.IntN(3) == 0 {
		r.Forbid(sources[random.IntN(len(sources))])
	}
	if random.IntN(4) == 0 {
		r.Restart()
	}
}

func TestEachFormatHasTheSameAnswerWhichIsTrueOrSaysWhatItLacks(t *testing.T) {
	complete, partial := map[string]int{}, map[string]int{}
	count := func(path string, isComplete bool) {
		if isComplete {
			complete[path]++
		} else {
			partial[path]++
		}
	}
	newStore := t.TempDir
	simtest.Check(t, 10, func(t *rapid.T) {
		rapid.SyncTest(t, func(t *rapid.T) {
			random := simtest.Dice{T: t}
			r := servertest.Start(t, smallOrganization())
			r.Options.StoragePath = newStore()
			r.Restart()
			collectWorksToo(r)
			var truths []simulator.Organization
			var times []time.Time
			for step := range 6 {
				truths = append(truths, randomOrganization(random))
				r.Sim.Update(func(s *simulator.State) { s.Organization = truths[step] })
				disturb(r, random)
				r.ScrapeFor([]int{4, 18}[random.IntN(2)])
				times = append(times, time.Now().Add(-90*time.Second))
				for range 8 {
					when := random.IntN(step + 1)
					question := randomQuestion(random)
					last := min(when+[]int{0, 1, 1, 3}[random.IntN(4)], step)
					count("changes", checkChanges(t, r, question, times[when], times[last], truths[when:last+1]))
					date := atTime(times[when])
					if random.IntN(2) == 0 {
						when, date = step, ""
					}
					count("people", checkFormats(t, r, question, date, truths[when]))
					for _, l := range otherLists(question, truths[when]) {
						count(l.path, l.checkFormats(t, r, date))
					}
				}
			}
		})
	})
	for _, path := range []string{"people", "roles", "workspaces", "public", "changes"} {
		if complete[path] < 10 || partial[path] < 10 {
			t.Errorf("%s: %d complete and %d partial answers came up", path, complete[path], partial[path])
		}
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
	var grants, certain []string
	watched := 0
	for _, p := range answer.People {
		watched += len(p.Grants)
		for _, g := range slices.Concat(p.Grants, p.Unwatched) {
			grant := p.ID + " " + g.Role + " " + g.Workspace
			grants = append(grants, grant)
			if !g.Uncertain {
				certain = append(certain, grant)
			}
		}
	}
	lacks := answer.lacks()
	wantLines(t, query+": the page", body, lacks)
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
		if len(rows["Holders"])-1 != watched || len(rows["People"])-1 < len(answer.People) {
			t.Errorf("%s: the workbook has %q", query, rows["Holders"])
		}
		wantLines(t, query+": the workbook", fmt.Sprint(rows["Summary"]), lacks)
	}

	want := allGrantsOf(truth, question)
	saysNone := strings.Contains(body, sure+">Nobody matches") || strings.Contains(body, sure+">No role is listed")
	if answer.Complete && !isTruth(grants, certain, want) || !answer.Complete && saysNone {
		t.Errorf("%s: complete: %t\ngot  %q\nwant %q\n%q", query, answer.Complete, grants, want, lacks)
	}
	return answer.Complete
}

// allGrantsOf is grantsOf with the organization's roles.
func allGrantsOf(org simulator.Organization, question url.Values) []string {
	org.Workspaces = append(slices.Clone(org.Workspaces), simulator.Workspace{Roles: org.Roles})
	return grantsOf(org, question)
}

// isTruth reports whether an answer has each wanted row once, and any other only as uncertain.
func isTruth(rows, certain, want []string) bool {
	distinct := slices.Compact(slices.Sorted(slices.Values(rows)))
	return len(distinct) == len(rows) && without(want, rows) == nil && without(certain, want) == nil
}

func without(all, some []string) (rest []string) {
	for _, item := range all {
		if !slices.Contains(some, item) {
			rest = append(rest, item)
		}
	}
	return rest
}

// wantLines leaves out when a source was last read, which each format words for itself.
func wantLines(t *rapid.T, where, text string, lines []string) {
	for _, line := range lines {
		if line, _, _ = strings.Cut(line, ". Last read"); !strings.Contains(text, line) {
			t.Errorf("%s lacks %q", where, line)
		}
	}
}

// only returns some of a question's filters.
func only(question url.Values, names ...string) url.Values {
	part := url.Values{}
	for _, name := range names {
		if question.Has(name) {
			part[name] = question[name]
		}
	}
	return part
}

// listCase is a question to a page that lists something other than people.
type listCase struct {
	path, rowMark string
	question      url.Values
	sheets        []string // that have its rows if it has no filter
	want          []string // the IDs in the simulator
}

// otherLists asks each of those pages the part of a question that it takes.
func otherLists(question url.Values, truth simulator.Organization) []listCase {
	roles := listCase{path: "roles", rowMark: `data-row="role"`, question: only(question, "workspace", "permission"), sheets: []string{"Workspace roles", "Organization roles"}}
	workspaces := listCase{path: "workspaces", rowMark: `<th scope="row">`}
	works := listCase{path: "public", rowMark: `data-row="work"`, question: only(question, "workspace"), sheets: []string{"Public works"}}
	for _, w := range truth.Workspaces {
		workspaces.want = append(workspaces.want, w.ID)
	}
	for _, w := range truth.Works {
		if !question.Has("workspace") || slices.Contains(question["workspace"], w.WorkspaceID) {
			works.want = append(works.want, w.ID)
		}
	}
	for _, grant := range allGrantsOf(truth, roles.question) { // Every role has a holder.
		roles.want = append(roles.want, strings.Fields(grant)[1])
	}
	return []listCase{roles, workspaces, works}
}

// checkFormats reports whether the answer was complete.
func (l listCase) checkFormats(t *rapid.T, r *servertest.Rig, date string) bool {
	target := "GET /" + l.path + "?" + l.question.Encode() + "&" + date
	page, response := r.Do(target), r.Do(target+"&format=json")
	if page.Code != http.StatusOK {
		if response.Code == http.StatusOK {
			t.Errorf("%s: only the page is refused", target)
		}
		return false
	}
	var answer struct {
		coverageReply
		Roles, Workspaces, Works []struct {
			ID        string
			RoleID    string `json:"role_id"`
			WorkID    string `json:"work_id"`
			Uncertain bool
		}
	}
	if err := json.Unmarshal(response.Body.Bytes(), &answer); err != nil {
		t.Fatalf("%s: %d %s", target, response.Code, response.Body)
	}
	var ids, certain []string
	for _, row := range slices.Concat(answer.Roles, answer.Workspaces, answer.Works) {
		id := row.ID + row.RoleID + row.WorkID
		ids = append(ids, id)
		if !row.Uncertain {
			certain = append(certain, id)
		}
	}

	body := html.UnescapeString(page.Body.String())
	wantLines(t, target+": the page", body, answer.lacks())
	if shown := strings.Count(body, l.rowMark); shown != len(ids) {
		t.Errorf("%s: the page has %d rows, and the JSON %q", target, shown, ids)
	}
	if len(l.question) == 0 && l.sheets != nil {
		rows, written := sheets(t, r, date), 0
		for _, name := range l.sheets {
			written += max(len(rows[name])-1, 0)
		}
		if written != len(ids) {
			t.Errorf("%s: the workbook has %d rows, and the JSON %q", target, written, ids)
		}
		wantLines(t, target+": the workbook", fmt.Sprint(rows["Summary"]), slices.Concat(answer.Missing, answer.NotCollected))
	}

	if answer.Complete && !isTruth(ids, certain, l.want) || !answer.Complete && strings.Contains(body, sure) {
		t.Errorf("%s: complete: %t\ngot  %q\nwant %q\n%s", target, answer.Complete, ids, l.want, response.Body)
	}
	return answer.Complete
}
