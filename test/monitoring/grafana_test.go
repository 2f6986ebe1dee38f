package monitoring

import (
	"bytes"
	"encoding/json"
	"fmt"
	"maps"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator/simtest"
	"github.com/quickbiexporter/quickbi_exporter/test/rig"
)

const renderDir = "../tools/dashboard/render"

// screen is the lines of each panel as a person sees them, by its title. A colour
// is in brackets, and "↗" marks a column of links.
type screen map[string][]string

// view is the chosen values of the dashboard's variables. The rest are All.
type view map[string][]string

func render(t *testing.T, prometheus rig.Prometheus, views map[string]view) map[string]screen {
	names := slices.Sorted(maps.Keys(views))
	var ordered []view
	for _, name := range names {
		ordered = append(ordered, views[name])
	}
	input, err := json.Marshal(map[string]any{
		"dashboard": rig.DashboardFile, "prometheus": prometheus.URL, "time": float64(prometheus.At.UnixMilli()) / 1000, "views": ordered,
	})
	rig.Check(t, err)
	var log strings.Builder
	node := exec.Command("node", renderDir+"/render.js")
	node.Stdin, node.Stderr = bytes.NewReader(input), &log
	out, err := node.Output()
	if err != nil {
		t.Fatalf("%v\n%s", err, &log)
	}
	// Times, ports and rates vary.
	text := regexp.MustCompile(`\d{4}-\d\d-\d\d \d\d:\d\d:\d\d|(a few seconds|a minute|\d minutes) ago|127\.0\.0\.1:\d+|[\d.]+ (req/s|[mµn]?s)\b`).ReplaceAllString(string(out), "~")
	var screens []screen
	rig.Check(t, json.Unmarshal([]byte(text), &screens))
	byName := map[string]screen{}
	for i, name := range names {
		byName[name] = screens[i]
	}
	return byName
}

// awkwardNames has what Grafana would like to turn into numbers, or cut short.
func awkwardNames() simulator.Organization {
	role := func(id int64, name string, grants ...simulator.Grant) simulator.Role {
		return simulator.Role{ID: id, Name: name, Grants: grants}
	}
	org := simulator.Organization{Workspaces: []simulator.Workspace{
		{ID: "a", Name: "007", Roles: []simulator.Role{role(9007199254740993, "1e3", simulator.Allow("cube", "list")), role(2, "Blank")}},
		{ID: "b", Name: `The "Core" team`, Roles: []simulator.Role{role(9007199254740993, "1e3", simulator.Allow("cube", "edit"))}},
		{ID: "c", Name: "Twin"}, {ID: "d", Name: "Twin"},
	}}
	for n := range int64(100) {
		org.Workspaces[3].Roles = append(org.Workspaces[3].Roles, role(500-n, fmt.Sprintf("Role %03d", n), simulator.Allow("analysis", "list")))
	}
	return org
}

func TestPrometheusAndGrafanaShowTheTruth(t *testing.T) {
	rig.OptionalTool(t, "node")
	rig.MustRun(t, exec.Command("make", "-C", "..", "tools/dashboard/render/node_modules"))
	const everything = rig.DiscoverAll + "api: {rate_limit: 5000}\nbaseline_file: baseline.yml\ncache: {max_staleness: 0s}\n" +
		"teams: [{name: finance, workspaces: Finance}, {name: data, workspaces: [Data platform, 供应链]}]\n"
	const policy = "{version: 1, rules: [{name: auditors, role: 40203}, {name: migration, role: 40391}, {name: absent, role: 1}]}"
	s, failing := rig.NewSite(t, simulator.Demo(), ""), rig.NewSite(t, simulator.Demo(), "")
	serve := func(s *rig.Site, config string) *rig.Process {
		rig.WriteFile(t, s.Dir, "baseline.yml", rig.ReadFile(t, "../internal/demo/baseline.yml"))
		if strings.Contains(config, "members") {
			config += "policy_file: " + rig.WriteFile(t, s.Dir, "policy.yml", policy) + "\n"
		}
		s.Configure(config)
		return s.Serve()
	}
	healthy, second := serve(s, everything+rig.CollectWorks), serve(s, everything+rig.CollectWorks)
	plain, awkward := serve(rig.NewSite(t, simulator.Generate(2, 0), ""), rig.DiscoverAll+rig.Quickly), serve(rig.NewSite(t, awkwardNames(), ""), rig.DiscoverAll+rig.Quickly)
	stopped := serve(rig.NewSite(t, simulator.Generate(1, 0), ""), rig.DiscoverAll+rig.Quickly)
	prometheus := rig.StartPrometheus(t, rig.RulesFile, map[string][]string{
		"healthy": {healthy.Address}, "replicas": {second.Address, serve(s, everything+rig.CollectWorks).Address},
		"aggregated": {serve(s, everything+strings.Replace(rig.CollectWorks, "}", ", aggregate_permissions: true}", 1)).Address},
		"failing":    {serve(failing, everything+rig.CollectWorks).Address},
		"small/one":  {plain.Address, rig.FreeAddress(t)}, "small/two": {awkward.Address}, "down": {stopped.Address},
	}, "")
	// The exporter that stops leaves enough samples for a rate.
	prometheus.Await(`count(quickbi_source_up == 1) == 28 and on () rate(quickbi_api_requests_total{job="down"}[10s])`)
	stopped.Stop()
	workspaces := simulator.Demo().Workspaces
	failing.Script(simtest.For(workspaces[2].ID, simulator.Reply{Code: "Access.Forbidden"}))
	s.Update(func(s *simulator.State) {
		s.Workspaces[0].Roles = append(s.Workspaces[0].Roles, simulator.Role{ID: 77, Name: "Sneaky", Grants: []simulator.Grant{simulator.Allow("cube", "use")}})
		s.Workspaces[4].Role(25).Users = []string{simulator.UserID(1), simulator.UserID(2), simulator.UserID(0)}
	})
	prometheus.Freeze(`count(min_over_time(up[4s]) == 1) == 7 and count(quickbi_workspace_up == 0) == 1 and count(quickbi_source_up == 1) == 27` +
		` and count(ALERTS{alertstate="firing", alertname=~"QuickBI(WorkspaceFailing|ExporterDown)"}) == 2` +
		` and count(ALERTS{alertstate="firing", role_id="77"}) == 6 and count(ALERTS{alertstate="firing", alertname="QuickBIMoreAdministrators"}) == 6`)

	finance := []string{workspaces[0].ID}
	screens := render(t, prometheus, map[string]view{
		"healthy": {"job": {"healthy"}}, "replicas": {"job": {"replicas"}}, "aggregated": {"job": {"aggregated"}},
		"finance":  {"job": {"healthy"}, "workspace": finance, "role_type": {"custom"}},
		"team":     {"job": {"healthy"}, "team": {"data"}},
		"failing":  {"job": {"failing"}},
		"the rest": {"job": {"failing"}, "workspace": {workspaces[0].ID, workspaces[1].ID}},
		"down":     {"job": {"down"}},
		"defaults": {"job": {"small"}, "namespace": {"one"}},
		"awkward":  {"job": {"small"}, "namespace": {"two"}},
		"only a":   {"job": {"small"}, "namespace": {"two"}, "workspace": {"a"}},
	})
	for name, panels := range wantedScreens() {
		for title, want := range panels {
			got := regexp.MustCompile(`([[:xdigit:]]{4})[[:xdigit:]]{4}-[[:xdigit:]-]{27}`).ReplaceAllString(strings.Join(screens[name][title], "; "), "$1")
			if !regexp.MustCompile("^"+strings.ReplaceAll(regexp.QuoteMeta(want), "…", ".*")+"$").MatchString(got) || screens[name][title] == nil {
				t.Errorf("%s, %s:\ngot  %.900s\nwant %s", name, title, got, want)
			}
		}
	}
	mayBeEmpty := []string{"$cluster", "$team", "@Changes", "Custom roles by team, over time"}
	for title, lines := range screens["healthy"] {
		if _, wanted := wantedScreens()["healthy"][title]; !wanted {
			t.Errorf("nothing is said of %s", title)
		}
		for _, name := range []string{"replicas", "aggregated"} {
			if _, differs := wantedScreens()[name][title]; !differs && !slices.Equal(screens[name][title], lines) {
				t.Errorf("%s, %s:\ngot  %q\nwant %q", name, title, screens[name][title], lines)
			}
		}
		if down := fmt.Sprint(screens["down"][title]); strings.Contains(down, "green") || strings.Contains(down, "None") || strings.Contains(down, "Needs") {
			t.Errorf("down, %s: %s", title, down)
		}
		if defaults := screens["defaults"][title]; strings.Contains(fmt.Sprint(defaults), "No data") || len(defaults) == 0 && !slices.Contains(mayBeEmpty, title) {
			t.Errorf("defaults, %s: %s", title, defaults)
		}
	}
	if matrix := screens["awkward"]["Role by permission"][1:]; len(matrix) != 102 || !slices.IsSorted(matrix) {
		t.Errorf("the matrix of 102 roles: %q", matrix)
	}
}

// wantedScreens has "…" for any text, "~" for a time or rate, and a UUID's first
// four characters for it.
func wantedScreens() map[string]map[string]string {
	const incomplete = "…⚠ Some workspaces have no data…"
	return map[string]map[string]string{
		"healthy": {
			"$job": "aggregated; failing; healthy; replicas; small", "$cluster": "", "$namespace": "",
			"$team":      "data; finance",
			"$workspace": "Data platform · 58a2 = 58a2; Finance · 1c6f = 1c6f; …",
			"@Changes":   "member_added: 空间管理员 Marketing; member_added: 空间管理员 Marketing; role_added: Sneaky Finance",

			"Exporters up": "1 of 1 [green]", "Workspaces failing": "0 [green]", "Other sources failing": "0 [green]", "Oldest data": "~ [green]",
			"Workspaces that fail, and why": "Workspace↗; None",
			"Firing alerts": "Alert↗ | Severity | Role | Workspace | Drift | Permission | Action | Page↗ | Team | Rule; …role added |  |  | roles?role=77 |  | ; …" +
				"QuickBIMoreAdministrators | warning [orange] | 空间管理员 | Marketing |  |  |  | changes?id=…; " +
				"QuickBIMoreAdministrators | warning [orange] | 空间管理员 | Marketing |  |  |  | changes?id=…; QuickBINewCustomRole | warning [orange] | Sneaky | Finance | …QuickBIPolicyViolated | … | policy | finance | auditors",
			"Recent changes": "Change | Seen | Role | Workspace | Role ID | Team; …role added | ~ | Sneaky | Finance | 77 | finance…",
			"Findings": "Role | Finding | ID | Scope; …All that the administrator has [orange] | 40391…" +
				"Sneaky | Unused (a grant through a user group may not be listed) | 77 | workspace; 新建角色 | No permissions | 40412 | workspace; 门店店长 | Differs…",
			"Dormant and inactive holders": "Role | People | State | ID | Scope; External auditor | 1 | dormant | 40203 | workspace; 数据工程师 | 1 | inactive | …",
			"Custom roles now":             "7 [blue]", "Custom roles over time": "Custom roles: 7",
			"Roles first seen lately":     "Role | First seen | ID | Scope; Sneaky | ~ | 77 | workspace",
			"Workspaces by custom roles":  "Workspace↗ | Custom roles | ID; Data platform | 3 | 58a2; Finance | 3 | 1c6f; 供应链 | 2 | 7b04; …; 人力资源 | 1 | d2f5",
			"Workspaces by edit rights":   "Workspace↗ | Edit rights | ID; Data platform | 42 | 58a2; Finance | 30 | 1c6f; …供应链 | 29 | 7b04; 人力资源 | 26 | d2f5",
			"Administrators by workspace": "Workspace↗ | Administrators | ID; Data platform | 6 | 58a2; Marketing | 3 | a4d8; 销售分析 | 3 | 3e91; Finance | 2 | 1c6f; …",
			"Role by permission": "Role | Data portal | Dashboard | …; External auditor #40203 |  | list | list |  |  | edit, list [orange] |  |  |  | ; …" +
				"Sneaky #77 |  |  |  |  |  |  |  |  | use | ; …新建角色 #40412 | no permissions |…",
			"Widest custom roles": "Role | Permissions | ID; Migration (temporary) | 22 | 40391; Report publisher | 8 | 40117; …; 新建角色 | 0 | 40412",
			"Custom roles that nobody holds": "Role | ID | Note; Migration (temporary) | 40391 | But a grant through a user group may not be listed; " +
				"Sneaky | 77 | But a grant through a user group may not be listed",
			"Organization roles":          "Role | Permissions | ID | Type; 组织管理员 | 13 | 111111111 | system; …; Embedding developer | 2 | 50012 | custom; …",
			"Organization administrators": "Role | Holders | ID; 组织管理员 | 3 | 111111111; 权限管理员 | 2 | 111111112",
			"In sync":                     "Drift or missing data [orange]",
			"Drift": "Role | ID | Scope | Change | Permission | Action; External auditor | 40203 | workspace | permission added | Self-service retrieval | edit; " +
				"…Sneaky | 77 | workspace | role added |  | ; Summer intern | 40305 | workspace | role removed |  | ",
			"Public works": "3 [orange]", "Works that anyone can open": "Work | Type | Workspace | Work ID; …Customer contact list | REPORT | Marketing | 6e2d…",
			"Custom roles by team": "Team | Custom roles; data | 4; finance | 3", "Custom roles by team, over time": "data: 4; finance: 3",
			"Administrators by team": "Team | Administrators; data | 8; finance | 2",
			"Violations by rule":     "Rule | Violations; auditors | 2; migration | 0; absent | no data [orange]", "Rules that cannot be judged": "Rule; absent",
			"Requests": "~: ~", "Errors": "None on ~: ~", "Latency, 95th percentile": "…ListWorkspaceRoles: ~…",
		},
		"replicas": {
			"Recent changes": "…Sneaky…", "Exporters up": "2 of 2 [green]", "Requests": "~: ~; ~: ~", "Errors": "None on ~: ~; None on ~: ~", "Latency, 95th percentile": "…ListWorkspaceRoles: ~…",
		},
		// A role counts with what it may edit anywhere.
		"aggregated": {"Recent changes": "…Sneaky…", "Workspaces by edit rights": "…供应链 | 30 | 7b04…", "Latency, 95th percentile": "…ListWorkspaceRoles: ~…"},
		"finance": {
			"Custom roles now": "3 [blue]", "Workspaces by edit rights": "Workspace↗ | Edit rights | ID; Finance | 4 | 1c6f",
			"Findings": "Role | Finding | ID | Scope; Sneaky | Unused…| 77 | workspace",
		},
		"team": {
			"$workspace": "Data platform · 58a2 = 58a2; 供应链 · 7b04 = 7b04", "Custom roles now": "4 [blue]", "Recent changes": "Change | Seen; None | –",
			"Workspaces by custom roles": "Workspace↗ | Custom roles | ID; Data platform | 3 | 58a2; 供应链 | 2 | 7b04", "Custom roles by team": "Team | Custom roles; data | 4",
		},
		"failing": {
			"Custom roles by team": "Team | Custom roles; finance | 2; data | no data [orange]",
			"Workspaces failing":   "1 [red]", "Oldest data": "Some is missing [red]", "Custom roles now": "Incomplete [orange]", "Custom roles over time": "",
			"Workspaces that fail, and why":  "Workspace↗ | Error | ID; Data platform | Access.Forbidden | 58a2",
			"Workspaces by custom roles":     "…; Data platform | no data [orange] | 58a2",
			"Workspaces by edit rights":      "…; Data platform | no data [orange] | 58a2",
			"Administrators by workspace":    "…; Data platform | no data [orange] | 58a2",
			"Custom roles that nobody holds": "Role; ⚠ Some workspaces have no data",
			"Findings":                       incomplete, "Role by permission": incomplete, "Widest custom roles": incomplete, "Dormant and inactive holders": incomplete,
			"Errors": "Access.Forbidden on ~: ~",
		},
		"the rest": {"Workspaces failing": "0 [green]", "Custom roles now": "3 [blue]", "Custom roles that nobody holds": "Role; None"},
		"down": {
			"Exporters up": "0 of 1 [red]", "Workspaces failing": "No data [red]", "Other sources failing": "No data [red]", "Oldest data": "No data [red]",
			"Custom roles now": "No data [red]", "In sync": "No data [red]", "Findings": "Role; No data",
			"Firing alerts": "Alert↗ | Severity | Page↗; QuickBIExporterDown | critical [red] | roles",
		},
		"defaults": {
			"$namespace": "one; two", "Exporters up": "1 of 2 [orange]", "Custom roles now": "0 [blue]", "In sync": "Needs baseline_file",
			"Drift": "Role; Needs baseline_file", "Findings": "Role; None", "Widest custom roles": "Role | Permissions; None | –",
			"Custom roles that nobody holds": "Role; Needs collect.members", "Administrators by workspace": "…; Needs collect.members | –",
			"Dormant and inactive holders": "…; Needs collect.users | –", "Organization roles": "…; Needs collect.organization_roles | –",
			"Custom roles by team": "…; Needs teams | –", "Violations by rule": "…; Needs policy_file | –", "Rules that cannot be judged": "…; Needs policy_file",
			"Public works": "Needs collect.public_works", "Works that anyone can open": "Work; Needs collect.public_works",
		},
		"awkward": {
			"$workspace":                `007 · a = a; The "Core" team · b = b; Twin · c = c; Twin · d = d`,
			"Workspaces by edit rights": `Workspace↗ | Edit rights | ID; The "Core" team | 1 | b; 007 | 0 | a; Twin | 0 | c; Twin | 0 | d`,
			"Widest custom roles":       "Role | Permissions | ID; 1e3 | 1 | 9007199254740993; …",
		},
		"only a": {
			"Role by permission":        "Role | Data portal | Dataset; 1e3 #9007199254740993 |  | list; Blank #2 | no permissions | ",
			"Workspaces by edit rights": "Workspace↗ | Edit rights | ID; 007 | 0 | a",
		},
	}
}
