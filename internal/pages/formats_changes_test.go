package pages_test

import (
	"encoding/json"
	"fmt"
	"html"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"pgregory.net/rapid"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/server/servertest"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
)

// checkChanges asks what has changed from the first of some states to the last, and reports whether the answer was complete.
func checkChanges(t *rapid.T, r *servertest.Rig, question url.Values, since, until time.Time, truths []simulator.Organization) bool {
	const perPage = 100
	question = only(question, "user", "workspace", "role")
	from := "since=" + since.UTC().Format(time.RFC3339) + "&"
	target := "GET /changes?" + from + "until=" + until.UTC().Format(time.RFC3339) + "&" + question.Encode()
	page, response := r.Do(target), r.Do(target+"&format=json")
	if page.Code != http.StatusOK {
		servertest.Want(t, response, page.Code)
		return false
	}
	var answer struct {
		coverageReply
		Changes []access.Change
	}
	if err := json.Unmarshal(response.Body.Bytes(), &answer); err != nil {
		t.Fatalf("%s: %d %s", target, response.Code, response.Body)
	}

	body, lacks := html.UnescapeString(page.Body.String()), answer.lacks()
	wantLines(t, target+": the page", body, lacks)
	if shown := strings.Count(body, `data-row="change"`); shown != min(len(answer.Changes), perPage) {
		t.Errorf("%s: the page has %d rows, and the JSON %d", target, shown, len(answer.Changes))
	}
	if len(question) == 0 {
		rows := sheets(t, r, from+atTime(until))
		if written := len(rows["Changes"]) - 1; written != len(answer.Changes) {
			t.Errorf("%s: the workbook has %d rows, and the JSON %d", target, written, len(answer.Changes))
		}
		for _, line := range lacks {
			parts := []string{line}
			if start, names, found := strings.Cut(line, "not covered: "); found { // The workbook's list also has the present's.
				parts = append(strings.Split(strings.TrimSuffix(names, "."), ", "), start)
			}
			wantLines(t, target+": the workbook", fmt.Sprint(rows["Summary"]), parts)
		}
	}

	got, want := grantsGained(answer.Changes, question), []string(nil)
	for i := range truths[1:] {
		want = append(want, without(allGrantsOf(truths[i+1], question), allGrantsOf(truths[i], question))...)
	}
	slices.Sort(got)
	slices.Sort(want)
	if answer.Complete && !slices.Equal(got, want) || !answer.Complete && strings.Contains(body, sure) {
		t.Errorf("%s: complete: %t\ngot  %q\nwant %q\n%q", target, answer.Complete, got, want, lacks)
	}
	return answer.Complete
}

// grantsGained has those in the question's workspaces, in the form of grantsOf.
func grantsGained(changes []access.Change, question url.Values) (grants []string) {
	for _, c := range changes {
		if c.Kind != access.MemberAdded {
			continue
		}
		if c.Scope == access.OrganizationScope {
			c.Workspaces = []access.Named{{}}
		}
		for _, w := range c.Workspaces {
			if !question.Has("workspace") || slices.Contains(question["workspace"], w.ID) {
				grants = append(grants, c.User.ID+" "+c.RoleID+" "+w.ID)
			}
		}
	}
	return grants
}
