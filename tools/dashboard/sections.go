package main

import (
	"strconv"
	"strings"

	"github.com/grafana/grafana-foundation-sdk/go/cog"
	"github.com/grafana/grafana-foundation-sdk/go/cog/variants"
	"github.com/grafana/grafana-foundation-sdk/go/common"
	"github.com/grafana/grafana-foundation-sdk/go/dashboard"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
)

type section struct {
	title  string
	panels []panel
}

func sections() []section {
	return []section{
		{"Is the data fresh?", freshness()},
		{"What changed, and what to clean up", attentionPanels()},
		{"Custom roles", customRolePanels()},
		{"Workspaces", workspacePanels()},
		{"Permissions", permissionPanels()},
		{"Organization", organizationPanels()},
		{"Baseline", baselinePanels()},
		{"API health", apiPanels()},
		{"Open to the internet", publicPanels()},
		{"Teams", teamPanels()},
		{"Policy", policyPanels()},
	}
}

func freshness() []panel {
	const (
		targets     = `up{` + org + `}`
		replicas    = `label_join(count_values("up", sum(` + targets + `)) * on () group_left (all) count_values("all", count(` + targets + `)), "text", " of ", "up", "all") * on () group_left () avg(` + targets + `)`
		lastSuccess = `max by (workspace_id) (quickbi_workspace_last_success_timestamp_seconds{` + selected + `})`
		down        = `(max by (workspace_id) (quickbi_workspace_up{` + selected + `}) == 0)`
		code        = `topk by (workspace_id) (1, group by (workspace_id, code) (quickbi_workspace_failure{` + selected + `}))`
	)
	redFromOne := colours("green", from(1, "red"))
	return []panel{
		// The name is the text, and the value, which is the share that is up, the colour.
		number("Exporters up", "Replicas that Prometheus can scrape, of those that it knows.", "", nil).
			Targets([]cog.Builder[variants.Dataquery]{target(explained(replicas, "text")).Instant().LegendFormat("{{text}}")}).
			TextMode(common.BigValueTextModeName).Thresholds(colours("red", from(0.01, "orange"), from(1, "green"))),
		number("Workspaces failing", "Workspaces that no replica has current data of. The panels below may lack their roles.",
			`sum(1 - max by (workspace_id) (quickbi_workspace_up{`+selected+`}))`, nil).Thresholds(redFromOne),
		number("Other sources failing", "Of discovery, members, users, organization roles and public works, those that are on and that no replica can poll.",
			`sum(1 - max by (source) (quickbi_source_up{`+org+`})) or 0 * group(`+exporterUp+`)`, nil).Thresholds(redFromOne),
		number("Oldest data", "Time since the last successful poll, for the workspace that has waited longest.",
			missing+` * group(`+incomplete+`) or clamp_min(time() - min(`+lastSuccess+`), 0)`, words{missing: says("Some is missing", "red")}).
			Unit("s").Thresholds(colours("green", from(300, "orange"), from(900, "red"))),
		listing("Workspaces that fail, and why", `The exporter's /roles page and "quickbi_exporter verify" give the remedy for each code.`,
			explained(`(`+code+` and on (workspace_id) `+down+` or on (workspace_id) label_replace(`+down+`, "code", "Not polled yet", "", ""))`+
				` * on (workspace_id) group_left (workspace_name) `+workspaceNames(selected), "workspace_name", none(watched)),
			workspaceName, "code=Error", workspaceID).Span(12).Height(6),
		listing("Firing alerts", "Of the whole organization, one row for each. A page opens at the address in the variable Exporter.",
			explained(firingAlerts(), "alertname",
				none(`role:quickbi_last_seen:timestamp{`+org+`}`), note{"Needs rules.yml", `quickbi_role_info{` + org + `}`}),
			"alertname=Alert", "severity=Severity", roleName, workspaceName, "change=Drift", "auth_key=Permission", "action=Action", "source=Source",
			"problem=Problem", "instance=Instance", "page=Page", teamName, "rule=Rule").Span(12).Height(6).
			OverrideByName("Alert", pageLink()).OverrideByName("Page", pageLink()),
	}
}

func attentionPanels() []panel {
	holders := func(state string) string {
		return `label_replace(max by (scope, role_id) (quickbi_role_` + state + `_members{` + org + `, ` + typed + `}) > 0, "state", "` + state + `", "", "")`
	}
	return []panel{
		ranking("Recent changes", "Of the last week. A change in several workspaces is listed under the first of each team. The exporter's /changes page has the whole history.",
			explained(`1000 * max without (change_id) (`+changes(`last_over_time(quickbi_change_timestamp_seconds{`+changesShown+`}[7d])`)+`)`, "change", none(withData)),
			"Seen", "change=Change", roleName, workspaceName, "more_workspaces=More workspaces", "auth_key=Permission", "action=Action", "setting=Setting", "role_id=Role ID", "work_name=Work", teamName).
			Span(24).OverrideByName("Seen", set("unit", "dateTimeAsIso")),
		listing("Findings", "Reasons to clean up a custom role. Unused roles need collect.members, and "+groupCaveat+".",
			explained(warned(inSelection(`group by (scope, role_id, finding) (quickbi_role_finding{`+org+`})`)+withAnyRoleName, "role_name"), "role_name", none(complete)),
			roleName, "finding=Finding", roleID, "scope=Scope").Span(14).OverrideByName("Finding", set("custom.minWidth", 380)),
		ranking("Dormant and inactive holders", `Distinct people, in the whole organization. "quickbi_exporter report" names them.`,
			explained(`(`+warned(inSelection(`(`+holders("dormant")+` or `+holders("inactive")+`)`)+withAnyRoleName, "role_name")+`) and on () `+sourceUp("users"),
				"role_name", needs("collect.users", "users"), none(`min(max by (source) (quickbi_source_up{`+org+`})) == 1`)),
			"People", roleName, "state=State", roleID, "scope=Scope").Span(10),
	}
}

func customRolePanels() []panel {
	const (
		// A count over some of the workspaces would read as a fall.
		customRoles = `(count(group by (role_id) (quickbi_workspace_role_info{` + selected + `, ` + custom + `})) or 0 * group(` + withData + `)) unless on () ` + incomplete
		firstSeen   = `min by (scope, role_id) (quickbi_role_first_seen_timestamp_seconds{` + org + `, ` + typed + `}` +
			` > ignoring (scope, role_id, role_type) group_left () quickbi_changes_since_timestamp_seconds{` + org + `}) > time() - 7 * 86400`
	)
	return []panel{
		number("Custom roles now", "Distinct custom role IDs in the selected workspaces, if all of them have data.",
			customRoles+` or `+missing+` * group(`+incomplete+`)`, words{missing: says("Incomplete", "orange")}).Span(4).Height(8).Thresholds(colours("blue")),
		graph("Custom roles over time", "Distinct custom role IDs in the selected workspaces. A gap is missing data.", customRoles, "Custom roles", "none").
			Span(10).Decimals(0).LineInterpolation(common.LineInterpolationStepAfter),
		ranking("Roles first seen lately", "New in the last week, in the whole organization, as far back as the history goes.",
			explained(`1000 * (`+firstSeen+`)`+withAnyRoleName, "role_name", none(`quickbi_role_info{`+org+`}`)), "First seen", roleName, roleID, "scope=Scope").
			Span(10).OverrideByName("First seen", set("unit", "dateTimeFromNow")),
	}
}

func workspacePanels() []panel {
	const (
		exact  = `count by (workspace_id) (group by (workspace_id, role_id, auth_key) (quickbi_workspace_role_permission{` + selected + `, workspace_id!="", ` + typed + `, action="edit"}))`
		summed = `sum by (workspace_id) (group by (workspace_id, role_id) (quickbi_workspace_role_info{` + selected + `, ` + typed + `}) * on (role_id) group_left ()` +
			` count by (role_id) (group by (role_id, auth_key) (quickbi_workspace_role_permission{` + org + `, workspace_id="", action="edit"})))`
	)
	return []panel{
		ranking("Workspaces by custom roles", "How many custom roles each workspace has.",
			explained(everyWorkspace(`max by (workspace_id) (quickbi_workspace_roles{`+selected+`, `+custom+`})`), "workspace_name"),
			"Custom roles", workspaceName, workspaceID),
		ranking("Workspaces by edit rights", "Pairs of a role and something that it may edit. With aggregate_permissions, a role counts with all that it may edit in any workspace.",
			explained(everyWorkspace(exact+` or `+summed+` or 0 * `+withData), "workspace_name"), "Edit rights", workspaceName, workspaceID),
		ranking("Administrators by workspace", "Holders of the preset administrator role.",
			explained(everyWorkspace(`max by (workspace_id) (quickbi_workspace_role_members{`+selected+`, role_id="25"})`)+` and on () `+sourceUp("members"),
				"workspace_name", needs("collect.members", "members")),
			"Administrators", workspaceName, workspaceID),
	}
}

func permissionPanels() []panel {
	const unused = `label_replace(group by (role_id) (quickbi_role_finding{` + org + `, scope="workspace", finding="unused"}), "note", "But ` + groupCaveat + `", "", "")`
	return []panel{
		matrix(),
		ranking("Widest custom roles", "How many permissions each custom role holds, in the workspace where it holds most.",
			explained(warned(`max by (role_id) (quickbi_workspace_role_grants{`+selected+`, `+custom+`})`+withRoleName, "role_name"), "role_name", none(complete)),
			"Permissions", roleName, roleID).Span(12),
		listing("Custom roles that nobody holds", "Roles of the selected workspaces that nobody is listed as holding in any workspace; "+groupCaveat+".",
			explained(`(`+warned(unused+withRoleName, "role_name")+`) and on () `+sourceUp("members"),
				"role_name", needs("collect.members", "members"), none(sourceUp("members")+` == 1`)),
			roleName, roleID, "note=Note").Span(12).OverrideByName("Note", set("custom.minWidth", 340)),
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
		terms = append(terms, strconv.Itoa(1<<bit)+` * group by (role_id, auth_key`+a.by+`) (quickbi_workspace_role_permission{`+selectedOrAll+`, `+typed+`, `+a.matcher+`})`)
	}
	named := words{"0": says("no permissions", "text"), noNumber: says("–", "text")}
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
		named[strconv.Itoa(sum)] = says(strings.Join(held, ", "), colour)
	}
	columns := []string{`role\auth_key=Role`}
	for _, key := range access.WorkspaceKeys() {
		columns = append(columns, key.Key+"="+key.Name)
	}

	// A row without a permission needs some column to stand in.
	inFirstColumn := func(rows string) string {
		return `label_replace(` + rows + `, "auth_key", "` + access.WorkspaceKeys()[0].Key + `", "auth_key", "")`
	}
	blanks := `0 * group by (role_id, auth_key) (` + inFirstColumn(`quickbi_workspace_role_info{`+selected+`, `+typed+`}`) + `)`
	cells := `(sum by (role_id, auth_key) (` + strings.Join(terms, " or ") + `) or on (role_id) ` + blanks + `)`
	rows := explained(warned(`label_join(`+cells+withRoleName+`, "role", " #", "role_name", "role_id")`, "role"), "role", none(complete))
	t := plainTable("Role by permission", "What each role may do in the selected workspaces; with aggregate_permissions, in any workspace that has it.",
		inFirstColumn(rows)).Span(24).Height(16).
		WithTransformation(dashboard.DataTransformerConfig{Id: "groupingToMatrix", Options: map[string]string{
			"rowField": "role", "columnField": "auth_key", "valueField": "Value",
		}})
	return withColumns(t, columns).WithTransformation(sortBy("Role", false)).
		OverrideByName("Role", set("custom.minWidth", 340)).OverrideByFieldType("number", set("mappings", mappings(named, says("–", "text"))))
}

func organizationPanels() []panel {
	const (
		roles          = `topk by (role_id) (1, group by (role_id, role_name, role_type) (quickbi_organization_role_info{` + org + `, ` + typed + `}))`
		administrators = `topk by (role_id) (1, group by (role_id, role_name) (quickbi_organization_role_info{` + org + `, role_id=~"111111111|111111112"}))`
		permissions    = `count by (role_id) (group by (role_id, auth_key) (quickbi_organization_role_permission{` + org + `}))`
		holders        = `max by (role_id) (quickbi_organization_role_members{` + org + `})`
	)
	off, read := needs("collect.organization_roles", "organization_roles"), none(sourceUp("organization_roles")+` == 1`)
	return []panel{
		ranking("Organization roles", "How many permissions each organization role holds.",
			explained(roles+` * on (role_id) group_left () `+permissions+` or 0 * `+roles, "role_name", off, read),
			"Permissions", roleName, roleID, "role_type=Type").Span(12),
		ranking("Organization administrators", "Holders of the two preset administrator roles.",
			explained(`(`+administrators+` * on (role_id) group_left () `+holders+` or `+missing+` * `+administrators+`) and on () `+sourceUp("members"),
				"role_name", off, needs("collect.members", "members"), read),
			"Holders", roleName, roleID).Span(12),
	}
}

func baselinePanels() []panel {
	const inSync = `quickbi_baseline_in_sync{` + org + `}`
	return []panel{
		number("In sync", "Whether some replica has all data and finds no difference.", `max(`+inSync+`) or `+missing+` * group(`+exporterUp+`)`,
			words{missing: says("Needs baseline_file", "text"), "0": says("Drift or missing data", "orange"), "1": says("In sync", "green")}).
			Height(8).Thresholds(colours("text")),
		listing("Drift", `Differences from the baseline in the whole organization. "quickbi_exporter diff" names the workspaces.`,
			explained(`group by (role_name, role_id, scope, change, auth_key, action) (quickbi_baseline_drift{`+org+`})`, "role_name",
				none(inSync+` == 1`), note{"None so far, but data is missing", inSync}, note{"Needs baseline_file", exporterUp}),
			roleName, roleID, "scope=Scope", "change=Change", "auth_key=Permission", "action=Action").Span(18),
	}
}

func policyPanels() []panel {
	const (
		passed     = `max by (rule) (quickbi_policy_passed{` + org + `})`
		complete   = `max by (rule) (quickbi_policy_complete{` + org + `})`
		violations = `sum by (rule) (max by (rule, workspace_id) (quickbi_policy_violations{` + org + `}))`
	)
	return []panel{
		ranking("Violations by rule", "Grants that the policy forbids, in the whole organization. 0 means that the rule passes. The exporter's /policy page says who holds them.",
			explained(violations+` or 0 * (`+passed+` == 1) or `+missing+` * group by (rule) (`+passed+`)`, "rule", note{"Needs policy_file", exporterUp}),
			"Violations", "rule=Rule").Span(16),
		listing("Rules that cannot be judged", "Data is missing, a list cannot be read, or the rule names something that was never seen. The exporter's /policy page says which.",
			explained(noNumber+` * group by (rule) (`+complete+` == 0)`, "rule", none(complete), note{"Needs policy_file", exporterUp}), "rule=Rule").Span(8),
	}
}

func publicPanels() []panel {
	const (
		count = `quickbi_public_works{` + org + `}`
		works = `topk by (work_id) (1, group by (work_id, work_name, work_type, workspace_name) (quickbi_public_work_info{` + org + `}))`
	)
	off := needs("collect.public_works", "public_works")
	return []panel{
		number("Public works", "At least so many can be opened with no login, in the whole organization. Preview links are not listed, and data screens may not be.",
			`max(`+count+`) or `+missing+` * group(`+off.when+`)`, words{missing: says(off.text, "text")}).
			Height(8).Thresholds(colours("text", from(1, "orange"))),
		listing("Works that anyone can open", "At least these, in the whole organization. The exporter's /public page has their owners and expiry.",
			explained(works, "work_name", off, none(count+` == 0`)), "work_name=Work", "work_type=Type", workspaceName, "work_id=Work ID").Span(18),
	}
}

func apiPanels() []panel {
	rate := func(by, metric string) string {
		return `sum by (` + by + `) (rate(` + metric + `{` + org + `}[$__rate_interval]))`
	}
	requests := rate("instance", "quickbi_api_requests_total")
	// With "or on", VictoriaMetrics would fill the codes that did not occur with the other side's values.
	failures := `(` + rate("instance, code", "quickbi_api_errors_total") + ` > 0)`
	// A rate outlasts its exporter, of which "None" cannot be said.
	none := `label_replace(0 * ` + requests + ` and on (instance) ` + exporterUp + `, "code", "None", "", "")`
	return []panel{
		graph("Requests", "For each replica. All of them draw on the account's one quota.", requests, "{{instance}}", "reqps"),
		graph("Errors", "Failed attempts, also those that a retry made good.",
			failures+` or (`+none+` unless on (instance) `+failures+`)`, "{{code}} on {{instance}}", "reqps"),
		graph("Latency, 95th percentile", "Of single attempts, without the wait for the rate limit.",
			`histogram_quantile(0.95, `+rate("le, operation", "quickbi_api_request_duration_seconds_bucket")+`) >= 0`, "{{operation}}", "s"),
	}
}
