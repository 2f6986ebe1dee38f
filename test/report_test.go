package test

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator/simtest"
)

const collectUsers = "collect: {members: true, organization_roles: true, users: true}\n"

// awkwardOrganization has what a spreadsheet would like to turn into something else.
func awkwardOrganization() simulator.Organization {
	const longID = "123456789012345678"
	return simulator.Organization{
		Workspaces: []simulator.Workspace{{ID: "007", Name: "1-2 <b>&\x1b", Roles: []simulator.Role{
			{ID: 900719925474099312, Name: "=1+1", Grants: []simulator.Grant{simulator.Allow("datasource", "edit"), simulator.Allow("novel", "use")}, Users: []string{longID, "new"}},
			{ID: 2, Name: "@unused"},
		}}},
		Users: map[string]simulator.User{longID: {LastLogin: time.Date(2020, 5, 6, 7, 8, 0, 0, time.UTC), HiddenRole: 66}, "new": {}},
	}
}

func readWorkbook(t *testing.T, path string) string {
	python := "/usr/bin/python3" // Debian's, which has its packages.
	if exec.Command(python, "-c", "import openpyxl").Run() != nil {
		python = optionalTool(t, "python3 with openpyxl")
	}
	return mustRun(t, exec.Command(python, "testdata/read_workbook.py", path))
}

func TestTheWorkbookInAnotherReader(t *testing.T) {
	s := newSite(t, awkwardOrganization(), discoverAll+collectUsers)
	s.run(0, "report", "--output=review.xlsx")
	got := readWorkbook(t, s.dir+"/review.xlsx")
	contains(t, got, fmt.Sprint("By quickbi_exporter in ", time.Now().UTC().Year()),
		"Summary frozen=B2 filter=A1:B", "'Time (UTC)', datetime.datetime(", "'Findings', 2", "the role list lacks (66)",
		"Findings frozen=B2 filter=A1:F3", "'@unused', '2', 'workspace', 'unused', '', 'Nobody is listed as holding it. A grant through a user group",
		"Workspace roles frozen=B2 filter=A1:Q3", "'Data source', 'novel']", "['=1+1', '900719925474099312', 'custom', 'yes', 1, 2, ", "'edit', 'use']",
		"Holders frozen=B2 filter=A1:O3",
		"['nickname of 123456789012345678', '123456789012345678@example.com', '123456789012345678', '=1+1', '900719925474099312', 'custom', 'workspace', "+
			`'1-2 <b>&\\u001b', '007', datetime.datetime(2020, 5, 6, 7, 8), 'dormant', 'yes', None, '', '']`, "'007', None, 'unknown', 'yes'",
		"'Last login (UTC)', 'State', 'Privileged', 'Held since (UTC)', 'Decision', 'Note']", "People frozen=B2 filter=A1:I3", "'dormant', 1, 1, 1, '=1+1']")
	if strings.Contains(got, "FORMULA") || strings.Contains(got, "Not collected") {
		t.Error(got)
	}
}

func TestTheReviewOfAPeriodAndOfADate(t *testing.T) {
	s := newSite(t, awkwardOrganization(), discoverAll+quickly+collectNames+"changes: {confirm_after: 0s}\nreview: {time_zone: Asia/Shanghai}\nbaseline_file: baseline.yml")
	s.run(0, "baseline", "--output=baseline.yml")
	exporter := s.serve("--storage.path=store")
	exporter.get(t, "/metrics")
	before := time.Now().Format(time.RFC3339Nano)
	exporter.get(t, "/metrics")
	s.Update(func(s *simulator.State) { s.Workspaces[0].Roles[0].Users[1] = "=cmd()" })
	s.addRole(77, "+SUM(1)", 1)
	exporter.get(t, "/metrics")
	exporter.get(t, "/changes") // It waits for the store.

	s.run(0, "report", "--storage.path=store", "--since=2020/1/1", "--lang=zh", "--output=period.xlsx")
	served := write(t, s.dir, "served.xlsx", exporter.get(t, "/review.xlsx?since=2020/1/1&lang=zh"))
	for _, path := range []string{s.dir + "/period.xlsx", served} {
		got := readWorkbook(t, path)
		if contains(t, got, "概要 frozen", "['缺失的数据', '只有 ", "['组织', '"+simulator.DefaultOrganizationID, "['审查期间', '2020-01-01 00:00 UTC+08:00 至 ",
			"'最近登录（Asia/Shanghai）'", "datetime.datetime(2020, 5, 6, 15, 8), '长期未登录'", "'=cmd()', '=1+1'", "'是', datetime.datetime(",
			"filter=A1:K4", "与基线的差异 frozen=B2 filter=A1:F2", "['+SUM(1)', '77', '工作空间'"); strings.Contains(got, "FORMULA") {
			t.Error(got)
		}
	}

	calls, alone := s.Counts().Calls, t.TempDir()
	mustRun(t, isolated(alone, s.program, "report", "--storage.path="+s.dir+"/store", "--at="+before, "--output=then.json"))
	if then := read(t, alone+"/then.json"); !strings.Contains(then, `"user_id":"new"`) || strings.Contains(then, "cmd") || strings.Contains(then, "last_login") || s.Counts().Calls != calls {
		t.Errorf("then:\n%s", then)
	}
	for args, want := range map[string]string{
		"--at=2020-01-01 --storage.path=store": "complete only from", "--at=03/04/2026 --storage.path=store": "2026/6/30", "--since=2020-01-01": "--storage.path",
		"--since=2021-01-01 --at=2020-01-01": "swap", "--at=2020-01-01 --storage.path=nowhere": "there is no store",
	} {
		_, stderr := s.run(1, strings.Fields("report --output=r.json "+args)...)
		contains(t, stderr, want)
	}

	s.configure(discoverAll + quickly + collectUsers)
	hangUp(t, exporter, "Configuration reloaded")
	if got := readWorkbook(t, write(t, s.dir, "served.xlsx", exporter.get(t, "/review.xlsx?since=2020/1/1"))); strings.Contains(got, "nickname") || strings.Contains(got, "cmd") {
		t.Errorf("without user_names:\n%s", got)
	}
}

func TestAPartialReviewSaysWhatIsMissingFirst(t *testing.T) {
	s := newSite(t, simulator.Demo(), discoverAll+quickly+collectUsers)
	s.Script(simtest.For(simulator.Demo().Workspaces[0].ID, simulator.Reply{Code: "Access.Forbidden"}))
	_, stderr := s.run(1, "report", "--output=review.xlsx")
	contains(t, stderr, "--allow-partial")
	piped, _ := s.run(0, "report", "--allow-partial", "--output=-")
	contains(t, readWorkbook(t, write(t, s.dir, "review.xlsx", piped)), "'Value']\n['Missing', 'Workspace “Finance”: failing with Access.Forbidden. There is no data.']")
}

func TestReportAsJSON(t *testing.T) {
	s := newSite(t, awkwardOrganization(), discoverAll+collectUsers)
	var report struct {
		Summary struct {
			NotCollected []string `json:"not_collected"`
		}
		Findings, Roles, Holders []map[string]any
	}
	path := write(t, s.dir, "review.json", "an older one")
	check(t, os.Chmod(path, 0o644))
	s.run(0, "report", "--output=review.json")
	check(t, json.Unmarshal([]byte(read(t, path)), &report))
	contains(t, fmt.Sprint(report), "finding:unused role_id:2", "permissions:[map[action:edit auth_key:datasource]",
		"last_login:2020-05-06T07:08:00Z privileged:true role_id:900719925474099312 role_name:=1+1 role_type:custom scope:workspace state:dormant user_id:123456789012345678")
	if info, err := os.Stat(path); err != nil || info.Mode().Perm() != 0o600 || len(report.Holders) != 2 || len(report.Summary.NotCollected) != 0 {
		t.Errorf("%v, %v: %+v", info.Mode(), err, report)
	}

	s.configure(discoverAll)
	s.run(0, "report", "--output=review.json")
	report.Holders = nil
	if check(t, json.Unmarshal([]byte(read(t, path)), &report)); report.Holders != nil || len(report.Findings) != 1 || len(report.Summary.NotCollected) != 3 {
		t.Errorf("with the defaults: %+v", report)
	}
	s.run(0, "report", "--demo", "--output=demo.XLSX")
}

func TestOutputFilesAreWrittenWholeOrNotAtAll(t *testing.T) {
	s := newSite(t, simulator.Generate(2, 1), discoverAll+collectUsers)
	approved, _ := s.run(0, "baseline")
	check(t, os.Symlink(write(t, s.dir, "real.yml", "old"), s.dir+"/b.yml"))
	if stdout, _ := s.run(0, "baseline", "--output=b.yml"); stdout != "" || read(t, s.dir+"/real.yml") != approved {
		t.Error("the file behind the link is not the baseline")
	}
	for _, what := range []string{"QueryUserList", "ListWorkspaceRoleUsers", "ListOrganizationRoles", simulator.WorkspaceID(1)} {
		s.Script(simtest.For(what, simulator.Reply{Code: "Ram.AuthCheck.Error"}))
		_, stderr := s.run(1, "report", "--output=review.xlsx")
		contains(t, stderr, "no report was written", "RAM action")
	}
	s.run(1, "baseline", "--output=b.yml")
	if files, err := os.ReadDir(s.dir); err != nil || len(files) != 3 || read(t, s.dir+"/b.yml") != approved {
		t.Errorf("left behind: %v", files)
	}

	calls := s.Counts().Calls
	for args, want := range map[string]string{
		"report --output=r.csv": ".xlsx or .json", "report --output=missing/r.json": "a directory that exists", "baseline --output=.": "not a plain file",
	} {
		_, stderr := s.run(1, strings.Fields(args)...)
		contains(t, stderr, want)
	}
	if s.run(2, "report"); s.Counts().Calls != calls {
		t.Error("a bad --output was found only after polling")
	}
}

func TestVerifyDoubtsTheAPI(t *testing.T) {
	stdout, _ := newSite(t, awkwardOrganization(), discoverAll+collectUsers).run(0, "verify")
	contains(t, stdout, "Credentials come from the environment.", "ok    users: 2 users", "the role list lacks (66)")
	without, _ := newSite(t, simulator.Generate(1, 0), discoverAll).run(0, "verify")
	if contains(t, without, "No custom role was found. Check that against the Quick BI console"); strings.Contains(stdout, "No custom role") {
		t.Error(stdout)
	}
}
