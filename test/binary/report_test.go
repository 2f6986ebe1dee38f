package binary

import (
	"encoding/json"
	"fmt"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator/simtest"
	"github.com/quickbiexporter/quickbi_exporter/test/rig"
)

func TestTheWorkbookInAnotherReader(t *testing.T) {
	s := rig.NewSite(t, rig.AwkwardOrganization(), rig.DiscoverAll+rig.CollectUsers)
	s.Run(0, "report", "--output=review.xlsx")
	got := rig.ReadWorkbook(t, s.Dir+"/review.xlsx")
	rig.Contains(t, got, fmt.Sprint("By quickbi_exporter in ", time.Now().UTC().Year()),
		"Summary frozen=B2 filter=A1:B", "'Time (UTC)', datetime.datetime(", "'Findings', 2", "the role list lacks (66)",
		"['Not collected', 'Public works (collect.public_works)']",
		"Findings frozen=B2 filter=A1:F3", "'@unused', '2', 'workspace', 'unused', '', 'Nobody is listed as holding it. A grant through a user group",
		"Workspace roles frozen=B2 filter=A1:Q3", "'Data source', 'novel']", "['=1+1', '900719925474099312', 'custom', 'yes', 1, 2, ", "'edit', 'use']",
		"Holders frozen=B2 filter=A1:Q3", `N2:N3 is one of "keep,revoke"`,
		"['nickname of 123456789012345678', '123456789012345678@example.com', '123456789012345678', '=1+1', '900719925474099312', 'custom', 'workspace', "+
			`'1-2 <b>&\\u001b', '007', datetime.datetime(2020, 5, 6, 7, 8), 'dormant', 'yes', None, '', '', None, None]`, "'007', None, 'unknown', 'yes'",
		"'Last login (UTC)', 'State', 'Privileged', 'Held since (UTC)', 'Decision', 'Note', 'Reviewer', 'Decided on']", "People frozen=B2 filter=A1:I3", "'dormant', 1, 1, 1, '=1+1']")
	if strings.Contains(got, "FORMULA") || strings.Count(got, "Not collected") != 1 {
		t.Error(got)
	}
}

func TestTheReviewOfAPeriodAndOfADate(t *testing.T) {
	s := rig.NewSite(t, rig.AwkwardOrganization(), rig.DiscoverAll+rig.Quickly+rig.CollectNames+"changes: {confirm_after: 0s}\nreview: {time_zone: Asia/Shanghai}\nbaseline_file: baseline.yml")
	s.Run(0, "baseline", "--output=baseline.yml")
	exporter := s.Serve("--storage.path=store")
	exporter.Get(t, "/metrics")
	before := time.Now().Format(time.RFC3339Nano)
	exporter.Get(t, "/metrics")
	s.Update(func(s *simulator.State) { s.Workspaces[0].Roles[0].Users[1] = "=cmd()" })
	s.AddRole(77, "+SUM(1)", 1)
	exporter.Get(t, "/metrics")
	exporter.Get(t, "/changes") // It waits for the store.

	s.Run(0, "report", "--storage.path=store", "--since=2020/1/1", "--lang=zh", "--output=period.xlsx")
	served := rig.WriteFile(t, s.Dir, "served.xlsx", exporter.Get(t, "/review.xlsx?since=2020/1/1&lang=zh"))
	for _, path := range []string{s.Dir + "/period.xlsx", served} {
		got := rig.ReadWorkbook(t, path)
		if rig.Contains(t, got, "概要 frozen", "['缺失的数据', '只有 ", "['组织', '"+simulator.DefaultOrganizationID, "['审查期间', '2020-01-01 00:00 UTC+08:00 至 ",
			"'最近登录（Asia/Shanghai）'", "datetime.datetime(2020, 5, 6, 15, 8), '长期未登录'", "'=cmd()', '=1+1'", "'是', datetime.datetime(",
			"filter=A1:K4", "与基线的差异 frozen=B2 filter=A1:F2", "['+SUM(1)', '77', '工作空间'"); strings.Contains(got, "FORMULA") {
			t.Error(got)
		}
	}

	calls, alone := s.Counts().Calls, t.TempDir()
	rig.MustRun(t, rig.Isolated(alone, rig.Binary(), "report", "--storage.path="+s.Dir+"/store", "--at="+before, "--output=then.json"))
	if then := rig.ReadFile(t, alone+"/then.json"); !strings.Contains(then, `"user_id":"new"`) || strings.Contains(then, "cmd") || strings.Contains(then, "last_login") || s.Counts().Calls != calls {
		t.Errorf("then:\n%s", then)
	}
	for args, want := range map[string]string{
		"--at=2020-01-01 --storage.path=store": "complete only from", "--at=03/04/2026 --storage.path=store": "2026/6/30", "--since=2020-01-01": "--storage.path",
		"--since=2021-01-01 --at=2020-01-01": "swap", "--at=2020-01-01 --storage.path=nowhere": "there is no store",
	} {
		_, stderr := s.Run(1, strings.Fields("report --output=r.json "+args)...)
		rig.Contains(t, stderr, want)
	}

	s.Configure(rig.DiscoverAll + rig.Quickly + rig.CollectUsers)
	rig.HangUp(t, exporter, "Configuration reloaded")
	if got := rig.ReadWorkbook(t, rig.WriteFile(t, s.Dir, "served.xlsx", exporter.Get(t, "/review.xlsx?since=2020/1/1"))); strings.Contains(got, "nickname") || strings.Contains(got, "cmd") {
		t.Errorf("without user_names:\n%s", got)
	}
}

func TestAPartialReviewSaysWhatIsMissingFirst(t *testing.T) {
	s := rig.NewSite(t, simulator.Demo(), rig.DiscoverAll+rig.Quickly+rig.CollectUsers)
	s.Script(simtest.For(simulator.Demo().Workspaces[0].ID, simulator.Reply{Code: "Access.Forbidden"}))
	_, stderr := s.Run(1, "report", "--output=review.xlsx")
	rig.Contains(t, stderr, "--allow-partial")
	piped, _ := s.Run(0, "report", "--allow-partial", "--output=-")
	rig.Contains(t, rig.ReadWorkbook(t, rig.WriteFile(t, s.Dir, "review.xlsx", piped)), "'Value']\n['Missing', 'Workspace “Finance”: failing with Access.Forbidden. There is no data.']")
}

func TestReportAsJSON(t *testing.T) {
	s := rig.NewSite(t, rig.AwkwardOrganization(), rig.DiscoverAll+rig.CollectUsers)
	var report struct {
		Summary struct {
			NotCollected []string `json:"not_collected"`
		}
		Findings, Roles, Holders []map[string]any
	}
	path := rig.WriteFile(t, s.Dir, "review.json", "an older one")
	rig.Check(t, os.Chmod(path, 0o644))
	s.Run(0, "report", "--output=review.json")
	rig.Check(t, json.Unmarshal([]byte(rig.ReadFile(t, path)), &report))
	rig.Contains(t, fmt.Sprint(report), "finding:unused role_id:2", "permissions:[map[action:edit auth_key:datasource]",
		"last_login:2020-05-06T07:08:00Z privileged:true role_id:900719925474099312 role_name:=1+1 role_type:custom scope:workspace state:dormant user_id:123456789012345678")
	if info, err := os.Stat(path); err != nil || info.Mode().Perm() != 0o600 || len(report.Holders) != 2 || len(report.Summary.NotCollected) != 0 {
		t.Errorf("%v, %v: %+v", info.Mode(), err, report)
	}

	s.Configure(rig.DiscoverAll)
	s.Run(0, "report", "--output=review.json")
	report.Holders = nil
	if rig.Check(t, json.Unmarshal([]byte(rig.ReadFile(t, path)), &report)); report.Holders != nil || len(report.Findings) != 1 || len(report.Summary.NotCollected) != 3 {
		t.Errorf("with the defaults: %+v", report)
	}
	s.Run(0, "report", "--demo", "--output=demo.XLSX")
}

func TestOutputFilesAreWrittenWholeOrNotAtAll(t *testing.T) {
	s := rig.NewSite(t, simulator.Generate(2, 1), rig.DiscoverAll+rig.CollectUsers)
	approved, _ := s.Run(0, "baseline")
	rig.Check(t, os.Symlink(rig.WriteFile(t, s.Dir, "real.yml", "old"), s.Dir+"/b.yml"))
	if stdout, _ := s.Run(0, "baseline", "--output=b.yml"); stdout != "" || rig.ReadFile(t, s.Dir+"/real.yml") != approved {
		t.Error("the file behind the link is not the baseline")
	}
	for _, what := range []string{"QueryUserList", "ListWorkspaceRoleUsers", "ListOrganizationRoles", simulator.WorkspaceID(1)} {
		s.Script(simtest.For(what, simulator.Reply{Code: "Ram.AuthCheck.Error"}))
		_, stderr := s.Run(1, "report", "--output=review.xlsx")
		rig.Contains(t, stderr, "no report was written", "RAM action")
	}
	s.Run(1, "baseline", "--output=b.yml")
	if files, err := os.ReadDir(s.Dir); err != nil || len(files) != 3 || rig.ReadFile(t, s.Dir+"/b.yml") != approved {
		t.Errorf("left behind: %v", files)
	}

	calls := s.Counts().Calls
	for args, want := range map[string]string{
		"report --output=r.csv": ".xlsx or .json", "report --output=missing/r.json": "a directory that exists", "baseline --output=.": "not a plain file",
	} {
		_, stderr := s.Run(1, strings.Fields(args)...)
		rig.Contains(t, stderr, want)
	}
	if s.Run(2, "report"); s.Counts().Calls != calls {
		t.Error("a bad --output was found only after polling")
	}
}

func TestVerifyDoubtsTheAPI(t *testing.T) {
	stdout, _ := rig.NewSite(t, rig.AwkwardOrganization(), rig.DiscoverAll+rig.CollectUsers).Run(0, "verify")
	rig.Contains(t, stdout, "Credentials come from the environment.", "ok    users: 2 users", "the role list lacks (66)")
	without, _ := rig.NewSite(t, simulator.Generate(1, 0), rig.DiscoverAll).Run(0, "verify")
	if rig.Contains(t, without, "No custom role was found. Check that against the Quick BI console"); strings.Contains(stdout, "No custom role") {
		t.Error(stdout)
	}
}
