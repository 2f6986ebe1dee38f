package binary

import (
	"encoding/json"
	"strings"
	"testing"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator/simtest"
	"github.com/quickbiexporter/quickbi_exporter/test/rig"
)

func TestFlags(t *testing.T) {
	s := rig.NewSite(t, simulator.Demo(), rig.DiscoverAll)
	stdout, _ := s.Run(0, "--version")
	rig.Contains(t, stdout, "quickbi_exporter, version "+strings.TrimSpace(rig.ReadFile(t, "../VERSION")))
	stdout, _ = s.Run(0, "--config.check")
	rig.Contains(t, stdout, "valid")
	_, stderr := s.Run(2, "--no-such-flag")
	rig.Contains(t, stderr, "--help")
	_, stderr = s.Run(1, "--config.file=missing.yml")
	rig.Contains(t, stderr, "missing.yml", "--demo")
	_, stderr = s.Run(1, "--config.check", "--web.config.file=missing.yml")
	rig.Contains(t, stderr, "--web.config.file")

	s.Configure(rig.DiscoverAll + "baseline_file: missing.yml")
	_, stderr = s.Run(1, "--config.check")
	rig.Contains(t, stderr, "reading the baseline")
	if calls := s.Counts().Calls; calls != 0 {
		t.Errorf("%d calls", calls)
	}
}

func TestVerifyNamesTheRemedy(t *testing.T) {
	refuse := func(what, code string) func(*simulator.State) {
		return func(s *simulator.State) { s.Script = simtest.For(what, simulator.Reply{Code: code}) }
	}
	for remedy, change := range map[string]func(*simulator.State){
		"Check the region": refuse("QueryOrganizationWorkspaceList", "Instance.Not.Exist"),
		"RAM action quickbi-public:ListWorkspaceRoleUse": refuse("ListWorkspaceRoleUsers", "Ram.AuthCheck.Error"),
		"RAM action quickbi-public:ListOrganizationRole": refuse("ListOrganizationRoles", "Ram.AuthCheck.Error"),
		"organization administrator":                     refuse("ListWorkspaceRoles", "Invalid.User.Admin"),
		"clock":                                          func(s *simulator.State) { s.ClockSkew = time.Hour },
	} {
		s := rig.NewSite(t, simulator.Generate(2, 1), rig.DiscoverAll+rig.CollectAll)
		s.Update(change)
		stdout, _ := s.Run(1, "verify")
		if !strings.Contains(stdout, "FAIL") || strings.Count(stdout, remedy) != 1 {
			t.Errorf("want %q once in:\n%s", remedy, stdout)
		}
	}

	s := rig.NewSite(t, simulator.Generate(1, 1), rig.DiscoverAll)
	stdout, stderr := s.Run(0, "verify")
	rig.Contains(t, stdout+stderr, "ok    Workspace 0 ("+simulator.WorkspaceID(0)+"): 5 roles (4 system, 1 custom)\n")
	s.Script(simtest.For("ListWorkspaceRoles", simulator.Reply{Code: "Access.Forbidden"}))
	for level, logged := range map[string]bool{"info": false, "debug": true} {
		if _, stderr = s.Run(1, "verify", "--log.level="+level); strings.Contains(stderr, "Access.Forbidden") != logged {
			t.Errorf("at the %s level, the log is:\n%s", level, stderr)
		}
	}
	s.Configure("discovery: {enabled: true, include: nothing}")
	for _, command := range []string{"verify", "baseline"} {
		_, stderr = s.Run(1, command, "--log.level=error")
		rig.Contains(t, stderr, "no workspace is watched", "discovery.include")
	}
}

func TestDriftLastsUntilItIsApproved(t *testing.T) {
	s := rig.NewSite(t, simulator.Generate(2, 1), rig.DiscoverAll+"baseline_file: baseline.yml")
	approve := func() {
		stdout, _ := s.Run(0, "baseline")
		rig.WriteFile(t, s.Dir, "baseline.yml", stdout)
	}
	approve()
	exporter := s.Serve()
	rig.Contains(t, exporter.Get(t, "/metrics"), "\nquickbi_baseline_in_sync 1")
	s.Run(0, "diff")

	s.AddRole(77, "Sneaky", 2)
	wantDrift := func(want string) {
		t.Helper()
		if got := stable(exporter.Get(t, "/metrics"), "quickbi_baseline"); got != want {
			t.Errorf("got\n%swant\n%s", got, want)
		}
	}
	const drift = `quickbi_baseline_drift{action="",auth_key="",change="role_added",role_id="77",role_name="Sneaky",scope="workspace"} 1
quickbi_baseline_in_sync 0
`
	wantDrift(drift)
	exporter = s.Restart(exporter)
	wantDrift(drift)
	stdout, _ := s.Run(1, "diff")
	rig.Contains(t, stdout, `+ workspace role 77 "Sneaky" was added`, "in Workspace 1 (")

	approve()
	wantDrift(drift)
	rig.HangUp(t, exporter, "Configuration reloaded")
	wantDrift("quickbi_baseline_in_sync 1\n")
}

func TestBaselineAndDiffUnderFailure(t *testing.T) {
	org := simulator.Generate(2, 1)
	org.Workspaces[0].Roles[4].Grants = nil
	s := rig.NewSite(t, org, rig.DiscoverAll)
	first, stderr := s.Run(0, "baseline")
	rig.Contains(t, stderr, "differs between workspaces", "role_id=1001")
	if again, _ := s.Run(0, "baseline"); again != first {
		t.Error("the same roles gave other bytes")
	}
	rig.WriteFile(t, s.Dir, "b.yml", first)
	s.Run(0, "diff", "b.yml")
	s.Run(2, "diff")
	s.Run(2, "diff", "config.yml")

	s.Script(simtest.For(simulator.WorkspaceID(1), simulator.Reply{Code: "Access.Forbidden"}))
	for command, exitCode := range map[string]int{"baseline": 1, "diff b.yml": 2} {
		stdout, stderr := s.Run(exitCode, strings.Fields(command)...)
		rig.Contains(t, stderr, "1 of 2 workspaces", "organization administrator")
		if stdout != "" {
			t.Errorf("%s wrote %s", command, stdout)
		}
	}
}

func TestDemoCommands(t *testing.T) {
	s := rig.NewSite(t, simulator.Organization{}, "")
	stdout, _ := s.Run(1, "diff", "--demo")
	rig.Contains(t, stdout, "3 differences")
	rig.Contains(t, rig.ReadFile(t, "../docs/baseline.md"), stdout)
	stdout, _ = s.Run(1, "diff", "--demo", "--format=json")
	rig.Golden(t, "testdata/diff.golden.json", stdout)

	stdout, _ = s.Run(0, "baseline", "--demo")
	rig.Contains(t, stdout, "organization_roles:")
	s.Run(0, "diff", "--demo", rig.WriteFile(t, s.Dir, "b.yml", stdout))
	s.Run(0, "verify", "--demo")
}

func TestControlCharactersStayInert(t *testing.T) {
	const evil = "a\x1b[2J\r\u009b\u202e\x7f\nok"
	org := simulator.Generate(1, 0)
	org.Workspaces[0].Name = evil
	s := rig.NewSite(t, org, rig.DiscoverAll)
	s.AddRole(77, evil, 1)
	approved, _ := s.Run(0, "baseline")
	rig.WriteFile(t, s.Dir, "b.yml", approved)
	s.Update(func(s *simulator.State) { s.Workspaces[0].Roles[4].Grants[0] = simulator.Allow(evil, evil) })

	for command, exitCode := range map[string]int{"verify": 0, "baseline": 0, "diff b.yml": 1, "diff b.yml --format=json": 1} {
		stdout, stderr := s.Run(exitCode, strings.Fields(command)...)
		if out := stdout + stderr; !strings.Contains(out, "[2J") || strings.ContainsAny(out, "\x1b\r\u009b\u202e\x7f") || strings.Contains(out, "\nok\"") {
			t.Errorf("%s: %q", command, out)
		}
		if strings.HasSuffix(command, "json") {
			var report struct {
				Differences []struct {
					RoleName string `json:"role_name"`
				}
			}
			if rig.Check(t, json.Unmarshal([]byte(stdout), &report)); report.Differences[0].RoleName != evil {
				t.Errorf("JSON changed the name: %q", report.Differences[0].RoleName)
			}
		}
	}
}
