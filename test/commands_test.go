package test

import (
	"encoding/json"
	"strings"
	"testing"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator/simtest"
)

func TestFlags(t *testing.T) {
	s := newSite(t, simulator.Demo(), discoverAll)
	stdout, _ := s.run(0, "--version")
	contains(t, stdout, "quickbi_exporter, version "+strings.TrimSpace(read(t, "../VERSION")))
	stdout, _ = s.run(0, "--config.check")
	contains(t, stdout, "valid")
	_, stderr := s.run(2, "--no-such-flag")
	contains(t, stderr, "--help")
	_, stderr = s.run(1, "--config.file=missing.yml")
	contains(t, stderr, "missing.yml", "--demo")
	_, stderr = s.run(1, "--config.check", "--web.config.file=missing.yml")
	contains(t, stderr, "--web.config.file")

	s.configure(discoverAll + "baseline_file: missing.yml")
	_, stderr = s.run(1, "--config.check")
	contains(t, stderr, "reading the baseline")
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
		s := newSite(t, simulator.Generate(2, 1), discoverAll+collectAll)
		s.Update(change)
		stdout, _ := s.run(1, "verify")
		if !strings.Contains(stdout, "FAIL") || strings.Count(stdout, remedy) != 1 {
			t.Errorf("want %q once in:\n%s", remedy, stdout)
		}
	}

	s := newSite(t, simulator.Generate(1, 1), discoverAll)
	stdout, stderr := s.run(0, "verify")
	contains(t, stdout+stderr, "ok    Workspace 0 ("+simulator.WorkspaceID(0)+"): 5 roles (4 system, 1 custom)\n")
	s.Script(simtest.For("ListWorkspaceRoles", simulator.Reply{Code: "Access.Forbidden"}))
	for level, logged := range map[string]bool{"info": false, "debug": true} {
		if _, stderr = s.run(1, "verify", "--log.level="+level); strings.Contains(stderr, "Access.Forbidden") != logged {
			t.Errorf("at the %s level, the log is:\n%s", level, stderr)
		}
	}
	s.configure("discovery: {enabled: true, include: nothing}")
	for _, command := range []string{"verify", "baseline"} {
		_, stderr = s.run(1, command, "--log.level=error")
		contains(t, stderr, "no workspace is watched", "discovery.include")
	}
}

func TestDriftLastsUntilItIsApproved(t *testing.T) {
	s := newSite(t, simulator.Generate(2, 1), discoverAll+"baseline_file: baseline.yml")
	approve := func() {
		stdout, _ := s.run(0, "baseline")
		write(t, s.dir, "baseline.yml", stdout)
	}
	approve()
	exporter := s.serve()
	contains(t, exporter.get(t, "/metrics"), "\nquickbi_baseline_in_sync 1")
	s.run(0, "diff")

	s.addRole(77, "Sneaky", 2)
	wantDrift := func(want string) {
		t.Helper()
		if got := stable(exporter.get(t, "/metrics"), "quickbi_baseline"); got != want {
			t.Errorf("got\n%swant\n%s", got, want)
		}
	}
	const drift = `quickbi_baseline_drift{action="",auth_key="",change="role_added",role_id="77",role_name="Sneaky",scope="workspace"} 1
quickbi_baseline_in_sync 0
`
	wantDrift(drift)
	exporter = s.restart(exporter)
	wantDrift(drift)
	stdout, _ := s.run(1, "diff")
	contains(t, stdout, `+ workspace role 77 "Sneaky" was added`, "in Workspace 1 (")

	approve()
	wantDrift(drift)
	hangUp(t, exporter, "Configuration reloaded")
	wantDrift("quickbi_baseline_in_sync 1\n")
}

func TestBaselineAndDiffUnderFailure(t *testing.T) {
	org := simulator.Generate(2, 1)
	org.Workspaces[0].Roles[4].Grants = nil
	s := newSite(t, org, discoverAll)
	first, stderr := s.run(0, "baseline")
	contains(t, stderr, "differs between workspaces", "role_id=1001")
	if again, _ := s.run(0, "baseline"); again != first {
		t.Error("the same roles gave other bytes")
	}
	write(t, s.dir, "b.yml", first)
	s.run(0, "diff", "b.yml")
	s.run(2, "diff")
	s.run(2, "diff", "config.yml")

	s.Script(simtest.For(simulator.WorkspaceID(1), simulator.Reply{Code: "Access.Forbidden"}))
	for command, exitCode := range map[string]int{"baseline": 1, "diff b.yml": 2} {
		stdout, stderr := s.run(exitCode, strings.Fields(command)...)
		contains(t, stderr, "1 of 2 workspaces", "organization administrator")
		if stdout != "" {
			t.Errorf("%s wrote %s", command, stdout)
		}
	}
}

func TestDemoCommands(t *testing.T) {
	s := newSite(t, simulator.Organization{}, "")
	stdout, _ := s.run(1, "diff", "--demo")
	contains(t, stdout, "3 differences")
	contains(t, read(t, "../docs/baseline.md"), stdout)
	stdout, _ = s.run(1, "diff", "--demo", "--format=json")
	golden(t, "testdata/diff.golden.json", stdout)

	stdout, _ = s.run(0, "baseline", "--demo")
	contains(t, stdout, "organization_roles:")
	s.run(0, "diff", "--demo", write(t, s.dir, "b.yml", stdout))
	s.run(0, "verify", "--demo")
}

func TestControlCharactersStayInert(t *testing.T) {
	const evil = "a\x1b[2J\r\u009b\u202e\x7f\nok"
	org := simulator.Generate(1, 0)
	org.Workspaces[0].Name = evil
	s := newSite(t, org, discoverAll)
	s.addRole(77, evil, 1)
	approved, _ := s.run(0, "baseline")
	write(t, s.dir, "b.yml", approved)
	s.Update(func(s *simulator.State) { s.Workspaces[0].Roles[4].Grants[0] = simulator.Allow(evil, evil) })

	for command, exitCode := range map[string]int{"verify": 0, "baseline": 0, "diff b.yml": 1, "diff b.yml --format=json": 1} {
		stdout, stderr := s.run(exitCode, strings.Fields(command)...)
		if out := stdout + stderr; !strings.Contains(out, "[2J") || strings.ContainsAny(out, "\x1b\r\u009b\u202e\x7f") || strings.Contains(out, "\nok\"") {
			t.Errorf("%s: %q", command, out)
		}
		if strings.HasSuffix(command, "json") {
			var report struct {
				Differences []struct {
					RoleName string `json:"role_name"`
				}
			}
			if check(t, json.Unmarshal([]byte(stdout), &report)); report.Differences[0].RoleName != evil {
				t.Errorf("JSON changed the name: %q", report.Differences[0].RoleName)
			}
		}
	}
}
