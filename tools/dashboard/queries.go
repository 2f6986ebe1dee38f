package main

import (
	"regexp"
	"strings"
)

// Every query first reduces replicas with max or group.
const (
	org      = `job="$job", cluster=~"$cluster", namespace=~"$namespace"`
	selected = org + `, workspace_id=~"$workspace"`
	// selectedOrAll also matches series that belong to no single workspace.
	selectedOrAll = org + `, workspace_id=~"$workspace|"`
	custom        = `role_type="custom"`
	typed         = `role_type=~"$role_type"`
	changesShown  = selectedOrAll + `, role_type=~"$role_type|", workspace_team=~"$team"`

	// missing stands for a number that is not known. A mapping gives it words.
	missing = "-1"
	// noNumber is the value of a row of words. NaN would suit, but VictoriaMetrics drops such rows.
	noNumber = "-2"

	exporterUp  = `quickbi_exporter_build_info{` + org + `}`
	chosenTeams = `quickbi_workspace_team_info{` + org + `, workspace_team=~"$team"}`
	// quickbi_workspace_info has no team, which only All matches: no workspace is then another's.
	// A matcher with !~ would be shorter, but VictoriaMetrics lets !~".*" match a series without the label.
	ofOtherTeams = `(quickbi_workspace_info{` + org + `} unless on (workspace_id) (quickbi_workspace_info{` + org + `, workspace_team=~"$team"} or ` + chosenTeams + `))`
	watched      = `group by (workspace_id) (quickbi_workspace_info{` + selected + `})`
	withData     = `group by (workspace_id) (quickbi_workspace_roles{` + selected + `})`
	// incomplete has a series if a selected workspace has no data, or it is not
	// known which there are.
	incomplete = `(` + watched + ` unless ` + withData + ` or max(quickbi_source_last_success_timestamp_seconds{` + org + `, source="discovery"}) == 0)`
	complete   = withData + ` unless on () ` + incomplete

	// topk picks one name while replicas disagree about a rename.
	withRoleName = ` * on (role_id) group_left (role_name) topk by (role_id) (1, group by (role_id, role_name) (quickbi_workspace_role_info{` + selected + `}))`
	// This one has both scopes, and the roles of failing workspaces too.
	withAnyRoleName = ` * on (scope, role_id) group_left (role_name) topk by (scope, role_id) (1, group by (scope, role_id, role_name) (quickbi_role_info{` + org + `}))`

	workspaceName, workspaceID = "workspace_name=Workspace", "workspace_id=ID"
	roleName, roleID           = "role_name=Role", "role_id=ID"

	teamName = "workspace_team=Team"

	groupCaveat = "a grant through a user group may not be listed"
)

// withinTeam narrows each selector that follows the variable Workspace to the chosen teams.
func withinTeam(expr string) string {
	return regexp.MustCompile(`\w+\{[^{}]*\$workspace[^{}]*\}`).ReplaceAllStringFunc(expr, func(selector string) string {
		if strings.Contains(selector, "$team") {
			return selector
		}
		return `(` + selector + ` unless on (workspace_id) ` + ofOtherTeams + `)`
	})
}

func workspaceNames(matchers string) string {
	return `topk by (workspace_id) (1, group by (workspace_id, workspace_name) (quickbi_workspace_info{` + matchers + `}))`
}

// everyWorkspace gives each selected workspace a named row, with data or not.
func everyWorkspace(expr string) string {
	return `(` + expr + ` or ` + missing + ` * ` + watched + `) * on (workspace_id) group_left (workspace_name) ` + workspaceNames(selected)
}

// inSelection keeps the organization's roles, and those of the selected workspaces.
func inSelection(expr string) string {
	return `(` + expr + ` and on (scope, role_id) (label_replace(quickbi_workspace_role_info{` + selected + `}, "scope", "workspace", "", "")` +
		` or quickbi_role_info{` + org + `, scope="organization"}))`
}

// changes has each change once for each team, in the words of one replica.
func changes(series string) string {
	return `topk by (change_id, workspace_team) (1, max by (change_id, workspace_team, change, role_id, role_name, workspace_name, more_workspaces, auth_key, action, setting, work_name) (` + series + `))`
}

// note is a row of words, for when a query has a series.
type note struct{ text, when string }

func (n note) row(label string) string {
	return `label_replace(` + noNumber + ` * group(` + n.when + `), "` + label + `", "` + n.text + `", "", "")`
}

// explained gives an empty table the first note that applies, so that "none" is
// never mistaken for "not known".
func explained(expr, label string, notes ...note) string {
	expr = `(` + expr + `)`
	for _, n := range append(notes, note{"No data", "vector(1)"}) {
		expr += ` or on () ` + n.row(label)
	}
	return expr
}

// warned adds a row to a table that may lack others.
func warned(expr, label string) string {
	return expr + ` or ` + note{"⚠ Some workspaces have no data", incomplete}.row(label)
}

func none(when string) note { return note{"None", when} }

func sourceUp(source string) string {
	return `quickbi_source_up{` + org + `, source="` + source + `"}`
}

// needs applies while the exporter runs without a source.
func needs(setting, source string) note {
	return note{"Needs " + setting, exporterUp + ` unless on () ` + sourceUp(source)}
}

// firingAlerts has a row for each alert, with the path of the page that explains it.
func firingAlerts() string {
	expr := `ALERTS{` + org + `, alertname=~"QuickBI.*", alertstate="firing"}`
	// A later rule that matches wins. The labels that it matches tell the rows apart.
	for _, rule := range [][3]string{
		{"roles", "alertname", ".*"}, {"changes", "alertname", "QuickBI(ChangesOmitted|StorageFailing)"}, {"workspaces?workspace=$1", "workspace_id", "(.+)"},
		{"roles?role=$1", "role_id", "(.+)"}, {"roles", "change", "role_removed"}, {"changes?id=$1", "change_id", "(.+)"}, {"policy", "rule", ".+"},
	} {
		expr = `label_replace(` + expr + `, "page", "` + rule[0] + `", "` + rule[1] + `", "` + rule[2] + `")`
	}
	return `count by (alertname, severity, role_name, workspace_name, change, auth_key, action, source, problem, instance, page, workspace_team, rule) (` + expr + `)`
}
