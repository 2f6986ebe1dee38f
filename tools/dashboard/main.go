// Command dashboard writes the permission-sprawl dashboard to standard output.
package main

import (
	"encoding/json"
	"log"
	"os"

	"github.com/grafana/grafana-foundation-sdk/go/cog"
	"github.com/grafana/grafana-foundation-sdk/go/dashboard"
)

const uid = "quickbi-permission-sprawl"

func main() {
	//nolint:staticcheck // Its successor writes a schema that older Grafanas cannot import.
	board := dashboard.NewDashboardBuilder("Quick BI permission sprawl").
		Uid(uid).
		Description("Roles and permissions of one Quick BI organization, from quickbi_exporter.").
		Tags([]string{"quickbi"}).Refresh("5m").Editable().
		// Over a longer range the step grows, and a new install's graphs start empty.
		Time("now-6h", "now").
		Variables(variables()).Annotation(changeAnnotations())
	for _, s := range sections() {
		board.WithRow(dashboard.NewRowBuilder(s.title))
		for _, panel := range s.panels {
			board.WithPanel(panel)
		}
	}
	built, err := board.Build()
	if err != nil {
		log.Fatal(err)
	}
	for i, p := range built.Panels {
		if p.Panel != nil {
			p.Panel.Id = new(uint32(i + 1))
		} else {
			p.RowPanel.Id = uint32(i + 1)
		}
	}
	encoder := json.NewEncoder(os.Stdout)
	encoder.SetIndent("", "  ")
	if err := encoder.Encode(built); err != nil {
		log.Fatal(err)
	}
}

func variables() []cog.Builder[dashboard.VariableModel] {
	all := dashboard.VariableOption{
		Text:  dashboard.StringOrArrayOfString{String: new("All")},
		Value: dashboard.StringOrArrayOfString{String: new("$__all")},
	}
	query := func(name, label, query string) *dashboard.QueryVariableBuilder {
		return dashboard.NewQueryVariableBuilder(name).Label(label).Datasource(datasource()).
			Query(dashboard.StringOrMap{String: &query}).
			Refresh(dashboard.VariableRefreshOnTimeRangeChanged).Sort(dashboard.VariableSortAlphabeticalAsc)
	}
	return []cog.Builder[dashboard.VariableModel]{
		dashboard.NewDatasourceVariableBuilder("datasource").Label("Data source").Type("prometheus"),
		query("job", "Job", "label_values(quickbi_exporter_build_info, job)"),
		// All matches series without the label too.
		query("cluster", "Cluster", `label_values(quickbi_exporter_build_info{job="$job"}, cluster)`).IncludeAll(true).AllValue(".*").Current(all),
		query("namespace", "Namespace", `label_values(quickbi_exporter_build_info{job="$job", cluster=~"$cluster"}, namespace)`).
			IncludeAll(true).AllValue(".*").Current(all),
		query("team", "Team", `label_values(quickbi_workspace_team_info{`+org+`}, workspace_team)`).Multi(true).IncludeAll(true).AllValue(".*").Current(all),
		// Grafana does not escape label values here, so there is one label, and the ID ends it.
		query("workspace", "Workspace", `query_result(group by (choice) (label_join((`+workspaceNames(org)+` unless on (workspace_id) `+ofOtherTeams+`), "choice", " · ", "workspace_name", "workspace_id")))`).
			Regex(`/^\{choice="(?<text>[\s\S]* · (?<value>\S+))"\} /`).
			Multi(true).IncludeAll(true).AllValue(".*").Current(all),
		dashboard.NewCustomVariableBuilder("role_type").Label("Role type").Values(dashboard.StringOrMap{String: new("custom,system")}).
			Multi(true).IncludeAll(true).AllValue(".*").Current(all),
		dashboard.NewTextBoxVariableBuilder("exporter").Label("Exporter").Description("Where people open the exporter's pages, with no slash at the end.").
			DefaultValue(dashboard.StringOrMap{String: new("http://localhost:19520")}),
	}
}

func changeAnnotations() *dashboard.AnnotationQueryBuilder {
	return dashboard.NewAnnotationQueryBuilder().Name("Changes").Datasource(datasource()).Enable(true).IconColor("orange").
		Expr(`1000 * ` + changes(`quickbi_change_timestamp_seconds{`+changesShown+`}`)).
		TitleFormat("{{change}}").TextFormat("{{role_name}} {{auth_key}} {{action}} {{setting}} {{workspace_name}}").UseValueForTime(true)
}
