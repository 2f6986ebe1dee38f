package binary

import (
	"fmt"
	"strings"
	"testing"

	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
	"github.com/quickbiexporter/quickbi_exporter/test/rig"
)

func TestRepliesThatCannotBeTrueGiveNoAdvice(t *testing.T) {
	for problem, c := range map[string]struct {
		spoil            func(*simulator.State)
		words, noFinding string
	}{
		"no_workspace_permissions":      {rig.UnderAnotherName, "may send permissions under another name", `finding="empty"`},
		"no_workspace_administrator":    {rig.EmptyList("ListWorkspaceRoleUsers"), "No workspace has an administrator", `finding="unused",role_id="4`},
		"no_organization_administrator": {rig.EmptyList("ListOrganizationRoleUsers"), "The organization has no administrator", `finding="unused",role_id="5`},
		"no_users":                      {rig.EmptyList("QueryUserList"), "The user list is empty", "quickbi_role_dormant_members{"},
	} {
		t.Run(problem, func(t *testing.T) {
			s := rig.NewSite(t, simulator.Demo(), rig.DiscoverAll+rig.Quickly+rig.CollectUsers+"changes: {confirm_after: 0s}\nreview: {refresh_interval: 0s}\nbaseline_file: b.yml")
			s.Run(0, "baseline", "--output=b.yml")
			exporter := s.Serve()
			exporter.Get(t, "/metrics")
			s.Update(c.spoil)
			s.AddRole(77, "Sneaky", 1)
			exporter.Get(t, "/metrics")
			metrics := exporter.Get(t, "/metrics")
			rig.Contains(t, metrics, `quickbi_implausible_replies{problem="`+problem+`"} 1`)
			if added := addedRoles(t, exporter); len(added) != 1 || strings.Contains(metrics, c.noFinding) || strings.Contains(metrics, `drift{action="list"`) {
				t.Errorf("recorded %v, or found %s", added, c.noFinding)
			}
			s.Run(0, "report", "--output=r.json")
			for _, text := range []string{rig.First(s.Run(0, "verify")), exporter.Get(t, "/roles"), exporter.Get(t, "/changes"), exporter.Log.String(), rig.ReadFile(t, s.Dir+"/r.json")} {
				rig.Contains(t, text, c.words)
			}
		})
	}
}

func TestVerifyEndsWithItsFailures(t *testing.T) {
	s := rig.NewSite(t, simulator.Generate(40, 1), rig.DiscoverAll+rig.Quickly)
	s.Script(func(call simulator.Call) simulator.Reply {
		return map[string]simulator.Reply{
			simulator.WorkspaceID(1): {Code: "Access.Forbidden"}, simulator.WorkspaceID(2): {Code: "Instance.Expired"}, simulator.WorkspaceID(3): {Code: "Access.Forbidden"},
		}[call.WorkspaceID()]
	})
	_, summary, _ := strings.Cut(rig.First(s.Run(1, "verify")), "Summary: 3 of 41 checks failed.")
	rig.Contains(t, summary, fmt.Sprintf("5 minutes.\n    - Workspace 1 (%s)\n    - Workspace 3 (%s)\n  Instance.Expired: ", simulator.WorkspaceID(1), simulator.WorkspaceID(3)))
}

func TestASharedDiagnosisIdentifiesNobody(t *testing.T) {
	const marker = "Canary"
	role := simulator.Role{ID: 987654321, Name: marker, Grants: []simulator.Grant{simulator.Allow(marker, marker)}, Users: []string{marker}}
	org := simulator.Organization{ID: marker, Roles: []simulator.Role{role}, Users: map[string]simulator.User{marker: {HiddenRole: 987654322}}}
	for n := range 7 {
		org.Workspaces = append(org.Workspaces, simulator.Workspace{ID: fmt.Sprint(marker, n), Name: marker, Roles: []simulator.Role{role}})
	}
	s := rig.NewSite(t, org, rig.CollectUsers+rig.Quickly+"region: canary\nworkspaces: [{id: Canary9, name: Canary}]\ndiscovery: {enabled: true, include: 'Canary.*'}\n"+
		"credentials: {access_key_id_file: Canary-id, access_key_secret_file: Canary-secret}\nbaseline_file: Canary.yml")
	rig.WriteFile(t, s.Dir, "Canary-id", marker)
	rig.WriteFile(t, s.Dir, "Canary-secret", marker)
	s.Update(func(s *simulator.State) { s.Key = simulator.Key{ID: marker, Secret: marker} })
	s.Script(func(call simulator.Call) simulator.Reply {
		return map[string]simulator.Reply{
			marker + "0": {Code: "Novel.Error.Code", Message: marker},
			marker + "1": {Code: marker, Message: marker},
			marker + "2": {Status: 403, Body: "<html>" + marker},
			marker + "3": {Body: `{"RequestId":"Canary","Success":true,"Result":[{"RoleId":"987654321","RoleName":"Canary","Rights":{"Canary":["Canary"]},"Canary-1":1}]}`},
			marker + "4": {Body: `{"Success":true,"Result":{"Canary":[]}}`},
			marker + "5": {Body: `{"Success":true,"Result":[{"Canary":{}}]}`},
		}[call.WorkspaceID()]
	})
	stdout, stderr := s.Run(1, "verify", "--share", "--log.level=debug")
	rig.Contains(t, stdout, "quickbi_exporter "+strings.TrimSpace(rig.ReadFile(t, "../VERSION")), "endpoint: another", "members=true", "credential files=true", "FAIL  2 x workspace: InvalidReply",
		"ListWorkspaceRoles: 3 rows", "1 x Other (Novel.Error.Code), HTTP 400", "1 x Invalid.Workspace, HTTP 400", "HTTP 403, not JSON",
		"2 x Result[].AuthConfigList is missing", "Result[].Rights is unknown: object", "Result[].RoleId is string, not number", "Result is object, not list")
	s.Configure("workspaces: [Canary]\nCanary: Canary")
	_, refusal := s.Run(1, "verify", "--share")
	for _, secret := range []string{"canary", "98765432", "127.0.0.1", "nickname", "example.com"} {
		if all := strings.ToLower(stdout + stderr + refusal); strings.Contains(all, secret) {
			t.Errorf("%s is in:\n%s", secret, all)
		}
	}
	rig.Contains(t, rig.ReadFile(t, "../.github/ISSUE_TEMPLATE/bug_report.md"), "quickbi_exporter verify --share")
}

func TestVerifyAndReportKnowTeams(t *testing.T) {
	s := rig.NewSite(t, rig.SmallOrganization(), rig.DiscoverAll+rig.Quickly+rig.CollectAll+"teams: [{name: a, workspaces: [W0, W1]}, {name: b, workspaces: Gone}]")
	rig.Contains(t, rig.First(s.Run(0, "verify")), "note  Workspaces with no team: W2.", "note  Teams that match no workspace: b.")
	s.Run(0, "report", "--team=a", "--output=a.json")
	if report := rig.ReadFile(t, s.Dir+"/a.json"); !strings.Contains(report, "W1") || strings.Contains(report, "W2") {
		t.Error(report)
	}
	_, stderr := s.Run(1, "report", "--team=c", "--output=c.json")
	rig.Contains(t, stderr, "--team: not known; use one of: a, b")
}
