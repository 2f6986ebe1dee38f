package pages

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"html"
	"log/slog"
	"maps"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/collector"
	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/answer"
	"github.com/quickbiexporter/quickbi_exporter/internal/baseline"
	"github.com/quickbiexporter/quickbi_exporter/internal/changes"
	"github.com/quickbiexporter/quickbi_exporter/internal/config"
	"github.com/quickbiexporter/quickbi_exporter/internal/locale"
	"github.com/quickbiexporter/quickbi_exporter/internal/query"
	"github.com/quickbiexporter/quickbi_exporter/internal/store"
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

// render serves a page such as "roles?q=x", with header names and values.
func render(t testing.TB, target string, data Data, header ...string) *httptest.ResponseRecorder {
	t.Helper()
	request, response := httptest.NewRequest(http.MethodGet, "/"+target, nil), httptest.NewRecorder()
	for i := 0; i < len(header); i += 2 {
		request.Header.Set(header[i], header[i+1])
	}
	p := New(Options{MetricsPath: "/metrics"})
	if err := p.Serve(response, request, request.URL.Path[1:], func(context.Context) Data { return data }); err != nil {
		t.Fatal(err)
	}
	return response
}

// observe has a tracker see the snapshots, an hour apart.
func observe(snapshots ...*collector.Snapshot) *changes.Tracker {
	tracker, _ := changes.Open("", collector.Config{}, config.Changes{Retention: 24 * time.Hour}, slog.New(slog.DiscardHandler))
	for i, s := range snapshots {
		then, read := time.Date(2026, 1, 2, 3+i, 4, 0, 0, time.UTC), *s
		read.Workspaces = slices.Clone(s.Workspaces)
		for n := range read.Workspaces {
			if w := &read.Workspaces[n]; w.Known {
				w.LastSuccess = then
			}
		}
		tracker.Observe(&read, then)
	}
	tracker.Store.Sync(context.Background(), time.Hour)
	return tracker
}

// after is the data once the snapshots have been seen.
func after(approved *baseline.Baseline, snapshots ...*collector.Snapshot) Data {
	tracker := observe(snapshots...)
	live := tracker.History.Inventory(snapshots[len(snapshots)-1])
	return Data{Data: query.Data{Live: live, History: tracker.Reader(context.Background()), Baseline: approved, DormantAfter: time.Hour}}
}

func snapshot(workspaces ...collector.Workspace) *collector.Snapshot {
	return &collector.Snapshot{Workspaces: workspaces}
}

// wantText checks the page as it reads without tags, and so without colour.
func wantText(t *testing.T, response *httptest.ResponseRecorder, parts ...string) {
	t.Helper()
	text := regexp.MustCompile(`(?s)<head>.*</head>|<form.*</form>|<[^>]*>`).ReplaceAllString(response.Body.String(), " ")
	text = html.UnescapeString(strings.Join(strings.Fields(text), " "))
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
	wantText(t, render(t, "roles", after(approved, s)), "4 differences", "Dataset Data source brand_new",
		"Kept 1 custom ≠ changed inconsistent 2 unknown", "+edit 1/2 −use 1/2", "Gone 2 − removed", "Fresh 3 custom + not in baseline", "· train")
	wantText(t, render(t, "roles?workspace=A", after(approved, s)), "Kept 1 custom inconsistent 1 unknown", "not: Fresh", "not: Gone")

	response := render(t, "roles?workspace=c", after(approved, s))
	wantText(t, response, "not: Kept")
	if response.Code != http.StatusNotFound || !strings.Contains(response.Body.String(), "workspace=c: not the ID") {
		t.Errorf("status %d", response.Code)
	}
}

func TestFailuresShowAgeAndRemedyAndNeverNoRoles(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := &collector.Snapshot{Workspaces: []collector.Workspace{workspace("old", role(1, "Kept")), {ID: "lost", Name: "lost"}, workspace("empty")}}
		s.Workspaces[0].Err = &apiclient.Error{Code: "Invalid.Workspace", RequestID: "R1"}
		s.Workspaces[1].Err = s.Workspaces[0].Err
		time.Sleep(90 * time.Second)
		wantText(t, render(t, "roles", after(nil, s)), "1 of 3 workspaces up", "2 failing with Invalid.Workspace. The workspace is not in this organization",
			"old : last success 1m30s ago. Request ID R1", "lost : last success never")
		wantText(t, render(t, "roles?workspace=lost", after(nil, s)), "the answer is not complete. It does not cover: Workspace “lost”: failing")
		wantText(t, render(t, "roles?workspace=empty", after(nil, s)), "No role matches")
	})
}

func TestNamesStayText(t *testing.T) {
	const evil = `"><script>alert(1)</script>` + "\u202e"
	s := &collector.Snapshot{Workspaces: []collector.Workspace{workspace(evil, role(1, evil, evil, evil))}}
	s.Workspaces[0].Err = &apiclient.Error{Code: evil, Message: evil, RequestID: evil}
	s.Members, s.WorkspaceHolders = &s.Workspaces[0].Status, map[int64]collector.HolderList{1: {ByWorkspace: map[string][]apiclient.Holder{evil: {{UserID: evil, Name: evil}}}}}
	for _, query := range []string{"roles?q=%22%3E%3Cscript%3E", "roles?workspace=%3Cscript%3E", "roles?role=1", "roles?lang=%22%3E%3Cscript%3E", "changes?role=1",
		"people", "people?user=" + url.QueryEscape(evil), "workspaces", "workspaces?workspace=" + url.QueryEscape(evil), "?", "people?at=" + url.QueryEscape(evil)} {
		data := after(nil, snapshot(workspace(evil)), s)
		data.UserNames = true
		if body := render(t, query, data).Body.String(); strings.Contains(body, "<script") || !strings.Contains(body, `&lt;/script&gt;\u202e`) && query != "?" {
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
	wantText(t, render(t, "roles", after(nil, s)), "Role-199.", "not: Role-200.", "Page 1 of 30 Next")
	wantText(t, render(t, "roles?page=99", after(nil, s)), "Role-5999.", "Page 30 of 30 Previous", "not: Next")
}

func TestSearchAndFilters(t *testing.T) {
	data := after(nil, snapshot(workspace("a",
		role(1, "Reader", "offline_download", "list"), role(2, "Exporter", "offline_download", "edit"),
		role(3, "Vague", "offline_download", "unspecified"), role(4, "Blank"))))
	for query, want := range map[string]string{
		"q=READ": "Reader", "q=2": "Exporter", "permission=offline_download": "Reader Exporter Vague",
		"permission=offline_download:edit": "Exporter Vague", "finding=empty": "Blank", "q=r&permission=cube": "",
	} {
		var got []string
		for _, match := range regexp.MustCompile(`role=\d+"><bdi>(\w+)`).FindAllStringSubmatch(render(t, "roles?"+query, data).Body.String(), -1) {
			got = append(got, match[1])
		}
		if strings.Join(got, " ") != want {
			t.Errorf("%s: %v, want %s", query, got, want)
		}
	}
	wantText(t, render(t, "roles?q=nothing&workspace=a", data), "No role matches")
	wantText(t, render(t, "roles?q=nothing", data), "It does not cover: Not collected: Organization roles", "not: No role matches")
}

func TestARoleHasItsOwnView(t *testing.T) {
	wide := role(1, "Wide", "cube", "edit", "datasource", "edit")
	before := snapshot(workspace("a", wide), workspace("b", role(2, "Twin", "cube", "edit", "datasource", "edit")))
	s := snapshot(before.Workspaces[0], workspace("b", role(1, "Wide", "cube", "edit"), before.Workspaces[1].Roles[0]))
	s.Members = &collector.Status{LastSuccess: time.Now()}
	s.WorkspaceHolders = map[int64]collector.HolderList{
		1: {ByWorkspace: map[string][]apiclient.Holder{"a": {{UserID: "u1", Name: "Nickname"}}, "b": {{UserID: "u1", Name: "Nickname"}}}, Status: *s.Members},
		2: {Status: *s.Members},
	}
	s.Users = &collector.UserList{
		Status: *s.Members, ByID: map[string]apiclient.User{"u1": {LastLogin: time.Date(2020, 5, 6, 7, 8, 0, 0, time.UTC), Roles: []int64{66}}},
	}
	s.Organization = &collector.RoleList{Status: *s.Members, Known: true}
	data := after(nil, before, s)
	wantText(t, render(t, "roles?role=1", data), "Wide", "custom privileged", "Data source edit (in 1 of 2 workspaces)",
		"not: same permissions", "b b 1 −Data source: edit a a 1", "People who hold it: 1. Dormant: 1. Inactive: 0.",
		"is now also in workspace “b”", "not: Nickname", "not: u1")
	wantText(t, render(t, "roles?role=2", data), "unused Nobody is listed as holding it. A grant through a user group")
	wantText(t, render(t, "roles", data), "unused · 1 Nobody is listed as holding it. A grant through a user group", "the role list lacks (66)")
	data.UserNames = true
	wantText(t, render(t, "roles?role=1", data), "Nickname u1 a · 2020-05-06 07:08 UTC dormant")
	for _, id := range []string{"3", "Wide"} {
		if response := render(t, "roles?role="+id, data); response.Code != http.StatusNotFound {
			t.Errorf("role %s: status %d", id, response.Code)
		}
	}
}

func TestWithoutAUserListNoPageSaysThatNobodyIsDormant(t *testing.T) {
	read, failed := collector.Status{LastSuccess: time.Now()}, collector.Status{Err: &apiclient.Error{Code: "Access.Forbidden"}}
	for name, users := range map[string]collector.UserList{
		"empty, which cannot be true": {Status: read, ByID: map[string]apiclient.User{}},
		"never read":                  {Status: failed},
		"not yet read at a past date": {Status: failed, ByID: map[string]apiclient.User{"u1": {Name: "Nickname"}}},
	} {
		t.Run(name, func(t *testing.T) {
			s := snapshot(workspace("a", role(1, "Wide", "cube", "edit")))
			s.Members, s.Users = &read, &users
			s.WorkspaceHolders = map[int64]collector.HolderList{1: {ByWorkspace: map[string][]apiclient.Holder{"a": {{UserID: "u1", Name: "Nickname"}}}}}
			data := after(nil, s)
			data.UserNames = true
			wantText(t, render(t, "roles?role=1", data), "People who hold it: 1.", "not: Dormant:")
			wantText(t, render(t, "people?state=inactive", data), "This does not mean that nobody is dormant or inactive.", "not: People: 0.")
			wantText(t, render(t, "people?state=unknown", data), "People: at least 1.", "Nickname")
			if body := render(t, "people?state=dormant&format=json", data).Body.String(); !regexp.MustCompile(`"people": ?null`).MatchString(body) {
				t.Errorf("an answer although none is known: %s", body)
			}
		})
	}
}

func TestChangesReadAsSentencesAndAsJSON(t *testing.T) {
	wantText(t, render(t, "changes", after(nil, snapshot(collector.Workspace{ID: "a"}))), "Nothing has been read yet", "not: No such change")

	var many []apiclient.Role
	for id := range int64(150) {
		many = append(many, role(id+10, "Bulk"))
	}
	data := after(nil,
		snapshot(workspace("a", role(9007199254740993, "Old")), workspace("b")),
		snapshot(workspace("a", role(9007199254740993, "Old", "cube", "edit")), workspace("b", many...)))
	wantText(t, render(t, "changes", data), "Known since 2026-01-02 03:04 UTC", "In memory only", "Page 1 of 2 Next",
		"2026-01-02 04:04 UTC The custom role “Old” gained “Dataset: edit” in workspace “a”.", "The custom role “Bulk” was added in workspace “b”.")
	wantText(t, render(t, "changes?workspace=A", data), "Old", "not: Bulk", "not: Page")
	wantText(t, render(t, "changes?role=bulk&page=2", data), "Role 10", "not: “Old”", "Page 2 of 2")
	wantText(t, render(t, "changes?change=role_left", data), "It does not cover: Everything: not polled", "not: No such change")
	wantText(t, render(t, "changes?role=old&lang=zh", data), "自定义角色“Old”在工作空间“a”中获得了“数据集：新建(编辑)”权限。")

	for query, want := range map[string]int{"": 151, "&page=2": 51, "&page=3": 0, "&role=9007199254740993": 1} {
		var reply struct {
			Since   time.Time
			Changes []map[string]any
		}
		if err := json.Unmarshal(render(t, "changes?format=json"+query, data).Body.Bytes(), &reply); err != nil || len(reply.Changes) != want || reply.Since.Hour() != 3 {
			t.Fatalf("%s: %d changes since %s, %v", query, len(reply.Changes), reply.Since, err)
		}
		if want != 1 {
			continue
		}
		delete(reply.Changes[0], "after")
		reply.Changes[0]["change_id"] = len(reply.Changes[0]["change_id"].(string))
		const change = "map[action:edit auth_key:cube change:permission_added change_id:16 role_id:9007199254740993 role_name:Old role_type:custom " +
			"scope:workspace time:2026-01-02T04:04:00Z workspaces:[map[id:a name:a]]]"
		if got := fmt.Sprint(reply.Changes[0]); got != change {
			t.Errorf("got %s", got)
		}
	}
}

func TestChineseWhenPreferredOrAskedFor(t *testing.T) {
	data := after(nil, snapshot(workspace("a", role(1, "R", "offline_download", "edit"))))
	for _, tt := range []struct{ query, header, want string }{
		{"", "zh-CN,zh;q=0.9,en;q=0.8", "自助取数"}, {"", "de,en;q=0.5,zh-TW;q=0.8", "自助取数"}, {"lang=zh", "en", "自助取数"},
		{"lang=en", "zh", "Self-service"}, {"", "en-GB,zh;q=0.5", "Self-service"}, {"lang=fr", ";;;", "Self-service"},
	} {
		wantText(t, render(t, "roles?"+tt.query, data, "Accept-Language", tt.header), tt.want)
	}
	if body := render(t, "roles?lang=zh", data).Body.String(); !strings.Contains(body, `href="roles?lang=zh&amp;role=1"`) {
		t.Error("a link drops the language")
	}
}

func TestOneWorkbookAndTwoPagesAreBuiltAtATime(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := New(Options{})
		p.writing <- struct{}{}
		p.building <- struct{}{}
		p.building <- struct{}{}
		for path, want := range map[string]string{workbookPath: "Another review is being written", "roles": "Other pages are being built"} {
			reply := httptest.NewRecorder()
			err := p.Serve(reply, httptest.NewRequest(http.MethodGet, "/"+path, nil), path, nil)
			if err != nil || reply.Code != http.StatusServiceUnavailable || !strings.Contains(reply.Body.String(), want) {
				t.Errorf("%s: %v, %d: %s", path, err, reply.Code, reply.Body)
			}
		}
	})
}

func TestEveryPhraseIsTranslated(t *testing.T) {
	phrases := []string{
		"Roles", "Quick BI Exporter", baseline.NotCollected, baseline.WorkspacesDown, "Full-screen dashboard", "Work", "Work ID", "Owner", "Everything",
		access.DoubtAdvice, baseline.NoPermissions, locale.ErrDate.Error(), locale.ErrFuture.Error(), locale.ErrOrder.Error(), "workspace", "organization", "Decision",
		"pass", "fail", "gone", "not found", "keep", "revoke", "undecided", "possible", "excepted", "not yet", "missing", "approves nothing",
		"user ID", "account", "e-mail address", "name",
	}
	for _, doubt := range access.AllDoubts() {
		phrases = append(phrases, doubt.Explanation())
	}
	sources, _ := filepath.Glob("templates/*")
	for _, dir := range []string{"answer", "locale", "pages", "policy", "query", "report"} {
		code, _ := filepath.Glob("../" + dir + "/*.go")
		sources = append(sources, slices.DeleteFunc(code, func(path string) bool { return strings.HasSuffix(path, "_test.go") })...)
	}
	sources = slices.DeleteFunc(append(sources, "../lists/tickets.go"), func(path string) bool { return path == "../policy/read.go" })
	for _, path := range sources {
		text, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		for _, match := range regexp.MustCompile(`(?:\.T[ (]|refuse\([^,]+, (?:[^"]+, |"true", )?|Say\(|Remark\(|Note\(|Unmatch\(|Unknown = |Note += |notARole = |title: |\t\{|\]\{|writeSheet\(b, |timeColumn\(b, |matrixSheet\(b, |\b(?:add|say)\((?:[^"\n]*, )?|answer\.(?:Missing|Unknown), |unclear\(.*\), |(?:Heading|Label|Sheet) += |headline\{Class: \S+ Text: |label := |Label: )"(.*?)"`).FindAllSubmatch(text, -1) {
			phrases = append(phrases, string(match[1]))
		}
	}
	for spec := range access.Kinds() {
		phrases = append(phrases, spec.Gain.Sentence, spec.Gain.Initially, spec.Loss.Sentence)
	}
	for _, spec := range access.Sources() {
		phrases = append(phrases, spec.Name, spec.Without)
	}
	phrases = slices.DeleteFunc(phrases, func(phrase string) bool { return phrase == "" })
	phrases = slices.AppendSeq(phrases, maps.Values(fieldLabels()))
	english := locale.English()
	for _, f := range answer.Findings() {
		phrases = append(phrases, english.Words(f), f.Meaning())
	}
	for _, kind := range access.ChangeKinds() {
		phrases = append(phrases, english.Words(kind))
	}
	for _, entry := range append(access.WorkspaceKeys(), access.OrganizationKeys()...) {
		phrases = append(phrases, entry.Name)
	}
	codes, err := os.ReadFile("../../apiclient/codes.go")
	if err != nil {
		t.Fatal(err)
	}
	for _, match := range regexp.MustCompile(`, "([A-Z].* .*\.)"`).FindAllSubmatch(codes, -1) {
		phrases = append(phrases, strings.ReplaceAll(string(match[1]), "{operation}", "%s"))
	}
	chinese := locale.Chinese()
	verbs := regexp.MustCompile(`%(\[\d\])?[sd]|\{\w+\}`)
	for _, phrase := range phrases {
		if got := chinese.T(phrase); got == phrase || len(verbs.FindAllString(got, -1)) != len(verbs.FindAllString(phrase, -1)) {
			t.Errorf("%q is translated as %q", phrase, got)
		}
	}
}

func BenchmarkPagesAt1000Workspaces(b *testing.B) {
	s := distinctRoles(1000)
	for i := range s.Workspaces {
		s.Workspaces[i].Roles = append([]apiclient.Role{role(-1, "Everywhere", "cube", "use")}, s.Workspaces[i].Roles...)
	}
	data := after(baseline.FromSnapshot(s), distinctRoles(1000), s)
	for _, target := range []string{"roles", "roles?role=-1", "changes"} {
		b.Run(target, func(b *testing.B) {
			for b.Loop() {
				render(b, target, data)
			}
		})
	}
}

func TestAQuestionEndsWithItsAsker(t *testing.T) {
	tracker := observe(snapshot(workspace("a")))
	ctx, leave := context.WithCancel(t.Context())
	leave()
	if _, err := tracker.Reader(ctx).At(time.Now(), store.Focus{}); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}
