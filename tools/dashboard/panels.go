package main

import (
	"slices"
	"strings"

	"github.com/grafana/grafana-foundation-sdk/go/cog"
	"github.com/grafana/grafana-foundation-sdk/go/common"
	"github.com/grafana/grafana-foundation-sdk/go/dashboard"
	"github.com/grafana/grafana-foundation-sdk/go/prometheus"
	"github.com/grafana/grafana-foundation-sdk/go/stat"
	"github.com/grafana/grafana-foundation-sdk/go/table"
	"github.com/grafana/grafana-foundation-sdk/go/timeseries"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
)

type panel = cog.Builder[dashboard.Panel]

func datasource() common.DataSourceRef {
	return common.DataSourceRef{Type: new("prometheus"), Uid: new("${datasource}")}
}

func target(expr string) *prometheus.DataqueryBuilder {
	return prometheus.NewDataqueryBuilder().RefId("A").Datasource(datasource()).Expr(withinTeam(expr))
}

// colours is a base colour, and others from their values up.
func colours(base string, steps ...dashboard.Threshold) *dashboard.ThresholdsConfigBuilder {
	return dashboard.NewThresholdsConfigBuilder().Mode(dashboard.ThresholdsModeAbsolute).
		Steps(append([]dashboard.Threshold{{Color: base}}, steps...))
}

func from(value float64, colour string) dashboard.Threshold {
	return dashboard.Threshold{Value: &value, Color: colour}
}

func says(text, colour string) dashboard.ValueMappingResult {
	return dashboard.ValueMappingResult{Text: &text, Color: &colour}
}

type words = map[string]dashboard.ValueMappingResult

// mappings names some values, and says what to show where there is none.
func mappings(named words, none dashboard.ValueMappingResult) []dashboard.ValueMapping {
	all := []dashboard.ValueMapping{{SpecialValueMap: &dashboard.SpecialValueMap{
		Type:    dashboard.MappingTypeSpecialValue,
		Options: dashboard.DashboardSpecialValueMapOptions{Match: dashboard.SpecialValueMatchNullAndNan, Result: none},
	}}}
	if named != nil {
		all = append(all, dashboard.ValueMapping{ValueMap: &dashboard.ValueMap{Type: dashboard.MappingTypeValueToText, Options: named}})
	}
	return all
}

// number is a stat. Without the mapping, no data would take the base colour.
func number(title, description, expr string, named words) *stat.PanelBuilder {
	return stat.NewPanelBuilder().Title(title).Description(description).Datasource(datasource()).Span(6).Height(4).
		WithTarget(target(expr).Instant()).Unit("none").GraphMode(common.BigValueGraphModeNone).Orientation(common.VizOrientationAuto).
		ReduceOptions(common.NewReduceDataOptionsBuilder().Calcs([]string{"lastNotNull"})).Mappings(mappings(named, says("No data", "red")))
}

func graph(title, description, expr, legend, unit string) *timeseries.PanelBuilder {
	return timeseries.NewPanelBuilder().Title(title).Description(description).Datasource(datasource()).Span(8).Height(8).
		WithTarget(target(expr).Range().LegendFormat(legend)).Unit(unit).Min(0).
		Tooltip(common.NewVizTooltipOptionsBuilder().Mode(common.TooltipDisplayModeMulti).Sort(common.SortOrderDescending)).
		Legend(common.NewVizLegendOptionsBuilder().ShowLegend(true).DisplayMode(common.LegendDisplayModeList).Placement(common.LegendPlacementBottom))
}

// plainTable has no unit, as any would turn names such as 007 into numbers.
func plainTable(title, description, expr string) *table.PanelBuilder {
	return table.NewPanelBuilder().Title(title).Description(description).Datasource(datasource()).Span(8).Height(8).
		WithTarget(target(expr).Instant().Format(prometheus.PromQueryFormatTable)).ShowHeader(true).Filterable(true).MinWidth(90).
		Thresholds(colours("text")).CellOptions(common.TableCellOptions{TableColorTextCellOptions: common.NewTableColorTextCellOptions()}).
		Footer(common.NewTableFooterOptionsBuilder().Show(false).Reducer([]string{"sum"}))
}

// listing is a table sorted by its columns, from the left. Columns are "field=Heading".
func listing(title, description, expr string, columns ...string) *table.PanelBuilder {
	return sorted(withColumns(plainTable(title, description, expr), columns), columns)
}

// ranking is a table with its greatest value first, in the second column.
func ranking(title, description, expr, valueHeading string, columns ...string) *table.PanelBuilder {
	all := slices.Insert(slices.Clone(columns), 1, "Value="+valueHeading)
	return sorted(withColumns(plainTable(title, description, expr), all), columns).WithTransformation(sortBy(valueHeading, true)).
		OverrideByName(valueHeading, set("mappings", mappings(words{missing: says("no data", "orange"), noNumber: says("–", "text")}, says("–", "text"))))
}

// sorted keeps rows from changing order at each refresh. Grafana sorts by one
// column at a time, and leaves ties as they are.
func sorted(t *table.PanelBuilder, columns []string) *table.PanelBuilder {
	for _, column := range slices.Backward(columns) {
		_, heading, _ := strings.Cut(column, "=")
		t.WithTransformation(sortBy(heading, false))
	}
	return t
}

// withColumns orders and renames the columns, and gives each what its field needs.
func withColumns(t *table.PanelBuilder, columns []string) *table.PanelBuilder {
	index, rename, exclude := map[string]int{}, map[string]string{}, map[string]bool{"Time": true, "Value": true}
	for i, column := range columns {
		field, heading, _ := strings.Cut(column, "=")
		index[field] = i
		rename[field] = heading
		delete(exclude, field)
		if field == "role_name" || field == "workspace_name" || field == "alertname" {
			t.OverrideByName(heading, set("custom.minWidth", 220))
		}
		if names := readable()[field]; names != nil {
			t.OverrideByName(heading, set("mappings", mappings(names, says("–", "text"))))
		}
	}
	if slices.Contains(columns, workspaceID) {
		t.OverrideByName("Workspace", set("links", []map[string]string{{
			"title": "Show only this workspace",
			"url": "/d/" + uid + "?var-workspace=${__data.fields.ID:percentencode}&${datasource:queryparam}&${job:queryparam}" +
				"&${cluster:queryparam}&${namespace:queryparam}&${__url_time_range}",
		}}))
	}
	return t.WithTransformation(dashboard.DataTransformerConfig{Id: "organize", Options: map[string]any{
		"indexByName": index, "renameByName": rename, "excludeByName": exclude,
	}})
}

// readable has the words for the values of some labels.
func readable() map[string]words {
	all := map[string]words{"auth_key": {}, "change": {}, "finding": {
		"unused":       says("Unused ("+groupCaveat+")", "text"),
		"duplicate":    says("Same permissions as another role", "text"),
		"empty":        says("No permissions", "text"),
		"full_access":  says("All that the administrator has", "orange"),
		"inconsistent": says("Differs between workspaces", "text"),
	}, "severity": {"critical": says("critical", "red"), "warning": says("warning", "orange")}}
	for _, key := range append(access.WorkspaceKeys(), access.OrganizationKeys()...) {
		all["auth_key"][key.Key] = says(key.Name, "text")
	}
	for _, change := range access.ChangeKinds() {
		all["change"][string(change)] = says(strings.ReplaceAll(string(change), "_", " "), "text")
	}
	return all
}

func set(option string, value any) []dashboard.DynamicConfigValue {
	return []dashboard.DynamicConfigValue{{Id: option, Value: value}}
}

func sortBy(heading string, descending bool) dashboard.DataTransformerConfig {
	return dashboard.DataTransformerConfig{Id: "sortBy", Options: map[string]any{"sort": []map[string]any{{"field": heading, "desc": descending}}}}
}

func pageLink() []dashboard.DynamicConfigValue {
	return set("links", []map[string]any{{"title": "Open the exporter's page", "url": "${exporter:raw}/${__data.fields.Page:raw}", "targetBlank": true}})
}
