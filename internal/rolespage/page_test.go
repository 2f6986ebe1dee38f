package rolespage

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"regexp"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/collector"
	"github.com/quickbiexporter/quickbi_exporter/internal/baseline"
)

func role(id int64, name string, keysAndActions ...string) apiclient.Role {
	r := apiclient.Role{ID: id, Name: name}
	for i := 0; i < len(keysAndActions); i += 2 {
		r.Permissions = append(r.Permissions, apiclient.Permission{Key: keysAndActions[i], Action: keysAndActions[i+1]})
	}
	return r
}

func workspace(id string, roles ...apiclient.Role) collector.Workspace {
	return collector.Workspace{ID: id, Name: id, RoleList: collector.RoleList{Status: collector.Status{LastSuccess: time.Now()}, Known: true, Roles: roles}}
}

func render(t testing.TB, query string, s *collector.Snapshot, approved *baseline.Baseline) *httptest.ResponseRecorder {
	t.Helper()
	response := httptest.NewRecorder()
	if err := New(false).Serve(response, httptest.NewRequest(http.MethodGet, "/roles?"+query, nil), s, approved); err != nil {
		t.Fatal(err)
	}
	return response
}

// wantText checks the page as it reads without tags, and so without colour.
func wantText(t *testing.T, response *httptest.ResponseRecorder, parts ...string) {
	t.Helper()
	text := strings.Join(strings.Fields(regexp.MustCompile(`(?s)<style>.*</style>|<[^>]*>`).ReplaceAllString(response.Body.String(), " ")), " ")
	for _, part := range parts {
		if absent, negated := strings.CutPrefix(part, "not: "); strings.Contains(text, absent) == negated {
			t.Errorf("want %q in\n%.2000s", part, text)
		}
	}
}

func TestDriftIsMarkedInWords(t *testing.T) {
	kept := role(1, "Kept", "cube", "use")
	approved := baseline.FromSnapshot(&collector.Snapshot{Workspaces: []collector.Workspace{workspace("a", kept, role(2, "Gone"))}})
	s := &collector.Snapshot{Members: &collector.Status{}, Workspaces: []collector.Workspace{
		workspace("a", kept),
		workspace("b", role(1, "Kept", "cube", "edit"), role(3, "Fresh", "brand_new", "train")),
	}}
	wantText(t, render(t, "", s, approved), "4 differences", "Dataset Data source brand_new",
		"Kept 1 custom ≠ changed 2 unknown", "+edit 1/2 −use 1/2", "Gone 2 − removed", "Fresh 3 custom + not in baseline", "· train")
	wantText(t, render(t, "workspace=A", s, approved), "Kept 1 custom 1 unknown", "not: Fresh", "not: Gone")

	response := render(t, "workspace=c", s, approved)
	wantText(t, response, "No watched workspace has the ID c", "not: Kept")
	if response.Code != http.StatusNotFound {
		t.Errorf("status %d", response.Code)
	}
}

func TestFailuresShowAgeAndRemedyAndNeverNoRoles(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := &collector.Snapshot{Workspaces: []collector.Workspace{workspace("old", role(1, "Kept")), {ID: "lost", Name: "lost"}, workspace("empty")}}
		s.Workspaces[0].Err = &apiclient.Error{Code: "Invalid.Workspace", RequestID: "R1"}
		s.Workspaces[1].Err = s.Workspaces[0].Err
		time.Sleep(90 * time.Second)
		wantText(t, render(t, "", s, nil), "1 of 3 workspaces up", "2 failing with Invalid.Workspace. The workspace is not in this organization",
			"old : last success 1m30s ago. Request ID R1", "lost : last success never; its roles are not shown")
		wantText(t, render(t, "workspace=lost", s, nil), "This does not mean that there are no roles")
		wantText(t, render(t, "workspace=empty", s, nil), "Quick BI reports no roles")
	})
}

func TestNamesStayText(t *testing.T) {
	const evil = `"><script>alert(1)</script>` + "\u202e"
	s := &collector.Snapshot{Workspaces: []collector.Workspace{workspace(evil, role(1, evil, evil, evil))}}
	s.Workspaces[0].Err = &apiclient.Error{Code: evil, Message: evil, RequestID: evil}
	for _, query := range []string{"", "workspace=%3Cscript%3E"} {
		if body := render(t, query, s, nil).Body.String(); strings.Contains(body, "<script") || !strings.Contains(body, `&lt;/script&gt;\u202e`) {
			t.Error(body)
		}
	}
}

// distinctRoles is the worst case: no two workspaces share a custom role.
func distinctRoles(workspaces int) *collector.Snapshot {
	s := &collector.Snapshot{}
	for n := range workspaces {
		var roles []apiclient.Role
		for id := 6 * n; id < 6*n+6; id++ {
			roles = append(roles, role(int64(id), fmt.Sprintf("Role-%d.", id), "cube", "edit", "cube", "use", "datasource", "list"))
		}
		s.Workspaces = append(s.Workspaces, workspace(fmt.Sprint(n), roles...))
	}
	return s
}

func TestManyRolesArePaged(t *testing.T) {
	s := distinctRoles(1000)
	wantText(t, render(t, "", s, nil), "Role-199.", "not: Role-200.", "Page 1 of 30 Next")
	wantText(t, render(t, "page=99", s, nil), "Role-5999.", "Page 30 of 30 Previous", "not: Next")
}

func BenchmarkPageAt1000Workspaces(b *testing.B) {
	s := distinctRoles(1000)
	approved := baseline.FromSnapshot(s)
	for b.Loop() {
		render(b, "", s, approved)
	}
}
