package main

import "github.com/grafana/grafana-foundation-sdk/go/common"

func teamPanels() []panel {
	const (
		teamOf = `topk by (workspace_id) (1, group by (workspace_id, workspace_team) (` + chosenTeams + `))`
		byTeam = ` * on (workspace_id) group_left (workspace_team) ` + teamOf
		teams  = `group by (workspace_team) (` + watched + byTeam + `)`
		roles  = `count by (workspace_team) (group by (workspace_team, role_id) (group by (workspace_id, role_id) (quickbi_workspace_role_info{` +
			selected + `, ` + custom + `})` + byTeam + `)) or 0 * ` + teams
		administrators = `max by (workspace_id) (quickbi_workspace_role_members{` + selected + `, role_id="25"})`
	)
	// A count over some of a team's workspaces would read as a fall.
	ifWhole := func(count, known string) string {
		return `(` + count + `) unless on (workspace_team) ((` + watched + ` unless on (workspace_id) ` + known + `)` + byTeam + `)`
	}
	off := note{"Needs teams", exporterUp + ` unless on () quickbi_workspace_team_info{` + org + `}`}
	return []panel{
		ranking("Custom roles by team", "Distinct custom role IDs in each team's workspaces.",
			explained(ifWhole(roles, withData)+` or `+missing+` * `+teams, "workspace_team", off), "Custom roles", teamName),
		graph("Custom roles by team, over time", "A gap is missing data. Needs teams.",
			ifWhole(roles, withData), "{{workspace_team}}", "none").Decimals(0).LineInterpolation(common.LineInterpolationStepAfter).NoValue("No data, or no teams"),
		ranking("Administrators by team", "Holders of the preset administrator role, once for each workspace.",
			explained(`(`+ifWhole(`sum by (workspace_team) (`+administrators+byTeam+`)`, administrators)+` or `+missing+` * `+teams+`) and on () `+sourceUp("members"),
				"workspace_team", off, needs("collect.members", "members")), "Administrators", teamName),
	}
}
