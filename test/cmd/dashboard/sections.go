package main

import (
	"strconv"
	"strings"

	"github.com/grafana/grafana-foundation-sdk/go/common"
	"github.com/grafana/grafana-foundation-sdk/go/dashboard"

	"github.com/quickbiexporter/quickbi_exporter/internal/catalog"
)

// Every query first reduces replicas with max or group. None reads workspace_id
// from the permission metric, which aggregate_permissions takes away.
const (
	job      = `job="$job"`
	selected = job + `, workspace_id=~"$workspace"`
	custom   = `role_type="custom"`
	typed    = `role_type=~"$role_type"`

	// topk picks one name while replicas disagree about a rename.
	withWorkspaceName = ` * on (workspace_id) group_left (workspace_name) topk by (workspace_id) (1, group by (workspace_id, workspace_name) (quickbi_workspace_info{` + selected + `}))`
	withRoleName      = ` * on (role_id) group_left (role_name) topk by (role_id) (1, group by (role_id, role_name) (quickbi_workspace_role_info{` + selected + `}))`

	// Zero only where there is data: a failure must not read as "no roles".
	customRoles = `count(group by (role_id) (quickbi_workspace_role_info{` + selected + `, ` + custom + `})) or 0 * group(quickbi_workspace_roles{` + selected + `})`

	workspaceName, workspaceID = "workspace_name=Workspace", "workspace_id=ID"
	roleName, roleID           = "role_name=Role", "role_id=ID"
)

type section struct {
	title  string
	panels []panel
}

func sections() []section {
	return []section{
		{"Is the data fresh?", freshness()},
		{"Custom roles", customRolePanels()},
		{"Workspaces", workspacePanels()},
		{"Permissions", permissionPanels()},
		{"Baseline", baselinePanels()},
		{"API health", apiPanels()},
	}
}

func freshness() []panel {
	redFromOne := colours("green", from(1, "red"))
	return []panel{
		number("Exporters up", "Replicas that Prometheus can scrape.",
			`count(quickbi_exporter_build_info{`+job+`}) or vector(0)`).Thresholds(colours("red", from(1, "green"))),
		number("Workspaces failing", "Workspaces that no replica can poll. The panels below may lack their roles.",
			`sum(1 - max by (workspace_id) (quickbi_workspace_up{`+selected+`}))`).Thresholds(redFromOne),
		number("Other sources failing", "Of discovery, members and organization roles, those that are on and that no replica can poll.",
			`sum(1 - max by (source) (quickbi_source_up{`+job+`})) or 0 * group(quickbi_exporter_build_info{`+job+`})`).Thresholds(redFromOne),
		number("Oldest data", "Time since the last successful poll, for the workspace that has waited longest. Those that never answered count as failing.",
			`time() - min(max by (workspace_id) (quickbi_workspace_last_success_timestamp_seconds{`+selected+`}) > 0)`).
			Unit("s").Thresholds(colours("green", from(300, "orange"), from(900, "red"))),
	}
}

func customRolePanels() []panel {
	return []panel{
		number("Custom roles now", "Distinct custom role IDs in the selected workspaces.", customRoles).Span(4).Height(8).Thresholds(colours("blue")),
		graph("Custom roles over time", "Distinct custom role IDs in the selected workspaces. A gap is missing data.", customRoles, "Custom roles", "none").
			Span(10).Decimals(0).LineInterpolation(common.LineInterpolationStepAfter),
		ranking("Roles first seen lately", "New in the last week, in the whole organization, even if deleted since. Needs the recording rules of rules.yml.",
			`1000 * min by (scope, role_id) (role:quickbi_appeared:timestamp{`+job+`, `+typed+`})`+
				` * on (scope, role_id) group_left (role_name) topk by (scope, role_id) (1, group by (scope, role_id, role_name) (role:quickbi_last_seen:timestamp{`+job+`}))`,
			"First seen", roleName, roleID, "scope=Scope").
			Span(10).OverrideByName("First seen", []dashboard.DynamicConfigValue{{Id: "unit", Value: "dateTimeFromNow"}}),
	}
}

func workspacePanels() []panel {
	roles := `group by (workspace_id, role_id) (quickbi_workspace_role_info{` + selected + `, ` + typed + `})`
	return []panel{
		ranking("Workspaces by custom roles", "How many custom roles each workspace has.",
			`max by (workspace_id) (quickbi_workspace_roles{`+selected+`, `+custom+`})`+withWorkspaceName, "Custom roles", workspaceName, workspaceID),
		ranking("Workspaces by edit rights", "Pairs of a role and something that it may edit. A role that differs between workspaces counts with all that it may edit in any.",
			`sum by (workspace_id) (`+roles+` * on (role_id) group_left () count by (role_id) (group by (role_id, auth_key) (quickbi_workspace_role_permission{`+job+`, action="edit"})))`+withWorkspaceName,
			"Edit rights", workspaceName, workspaceID),
		ranking("Administrators by workspace", "Holders of the preset administrator role. Needs collect.members.",
			`max by (workspace_id) (quickbi_workspace_role_members{`+selected+`, role_id="25"})`+withWorkspaceName, "Administrators", workspaceName, workspaceID),
	}
}

func permissionPanels() []panel {
	return []panel{
		matrix(),
		ranking("Widest custom roles", "How many permissions each custom role holds, in the workspace where it holds most.",
			`max by (role_id) (quickbi_workspace_role_grants{`+selected+`, `+custom+`})`+withRoleName, "Permissions", roleName, roleID).Span(12),
		plainTable("Custom roles that nobody holds", "Roles without a member in any selected workspace that has data. Needs collect.members.",
			`(max by (role_id) (quickbi_workspace_role_members{`+selected+`, `+custom+`}) == 0)`+withRoleName).
			Span(12).WithTransformation(organize(roleName, roleID)),
	}
}

// matrix adds up one bit for each action, and maps the sums back to words.
func matrix() panel {
	actions := []struct{ name, matcher, by string }{
		{"edit", `action="edit"`, ", action"},
		{"use", `action="use"`, ", action"},
		{"list", `action="list"`, ", action"},
		{"other", `action!~"edit|use|list"`, ""},
	}
	var terms []string
	for bit, a := range actions {
		terms = append(terms, strconv.Itoa(1<<bit)+` * group by (role_id, auth_key`+a.by+`) (quickbi_workspace_role_permission{`+job+`, `+typed+`, `+a.matcher+`})`)
	}
	words := map[string]dashboard.ValueMappingResult{}
	for sum := 1; sum < 1<<len(actions); sum++ {
		var held []string
		for bit, a := range actions {
			if sum&(1<<bit) != 0 {
				held = append(held, a.name)
			}
		}
		colour := "text"
		if held[0] == "edit" {
			colour = "orange"
		}
		words[strconv.Itoa(sum)] = dashboard.ValueMappingResult{Text: new(strings.Join(held, ", ")), Color: &colour}
	}
	columns := []string{`role\auth_key=Role`}
	for _, key := range catalog.WorkspaceKeys() {
		columns = append(columns, key.Key+"="+key.Name)
	}
	return plainTable("Role by permission", "What the roles of the selected workspaces may do, in any workspace that has them.",
		`label_join(sum by (role_id, auth_key) (`+strings.Join(terms, " or ")+`)`+withRoleName+`, "role", " #", "role_name", "role_id")`).
		Span(24).Height(12).MinWidth(100).Mappings(valueNames(words)).Thresholds(colours("text")).
		CellOptions(common.TableCellOptions{TableColorTextCellOptions: common.NewTableColorTextCellOptions()}).
		WithTransformation(dashboard.DataTransformerConfig{Id: "groupingToMatrix", Options: map[string]string{
			"rowField": "role", "columnField": "auth_key", "valueField": "Value",
		}}).
		WithTransformation(organize(columns...))
}

func baselinePanels() []panel {
	return []panel{
		number("In sync", "Whether some replica has all data and finds no difference. Needs baseline_file.", `max(quickbi_baseline_in_sync{`+job+`})`).
			Height(8).Thresholds(colours("orange", from(1, "green"))).
			Mappings(valueNames(map[string]dashboard.ValueMappingResult{"0": {Text: new("Drift or missing data")}, "1": {Text: new("In sync")}})),
		plainTable("Drift", `Differences from the baseline in the whole organization. "quickbi_exporter diff" names the workspaces.`,
			`group by (role_name, role_id, scope, change, auth_key, action) (quickbi_baseline_drift{`+job+`})`).
			Span(18).WithTransformation(organize(roleName, roleID, "scope=Scope", "change=Change", "auth_key=Permission", "action=Action")),
	}
}

func apiPanels() []panel {
	rate := func(by, metric string) string {
		return `sum by (` + by + `) (rate(` + metric + `{` + job + `}[$__rate_interval]))`
	}
	return []panel{
		graph("Requests", "For each replica. All of them draw on the account's one quota.", rate("instance", "quickbi_api_requests_total"), "{{instance}}", "reqps"),
		graph("Errors", "Failed attempts, also those that a retry made good.", rate("instance, code", "quickbi_api_errors_total"), "{{code}} on {{instance}}", "reqps"),
		graph("Latency, 95th percentile", "Of single attempts, without the wait for the rate limit.",
			`histogram_quantile(0.95, `+rate("le, operation", "quickbi_api_request_duration_seconds_bucket")+`)`, "{{operation}}", "s"),
	}
}
