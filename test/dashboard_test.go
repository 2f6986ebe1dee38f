package test

import (
	"cmp"
	"encoding/json"
	"fmt"
	"image"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/prometheus/common/model"

	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
)

const dashboardFile = "../deploy/grafana/permission-sprawl.json"

type board struct {
	Panels     []boardPanel
	Templating struct {
		List []struct{ Name, Type, Query, Regex string }
	}
}

type boardPanel struct {
	ID              int
	Type, Title     string
	Datasource      struct{ UID string }
	GridPos         struct{ X, Y, W, H int }
	FieldConfig     struct{ Defaults struct{ Unit string } }
	Targets         []struct{ Expr string }
	Transformations []struct {
		ID      string
		Options struct {
			RenameByName          map[string]string
			RowField, ColumnField string
		}
	}
}

func readBoard(t *testing.T) board {
	var b board
	check(t, json.Unmarshal([]byte(read(t, dashboardFile)), &b))
	return b
}

func TestDashboardIsGenerated(t *testing.T) {
	out, err := exec.Command("go", "run", "./cmd/dashboard").Output()
	check(t, err)
	golden(t, dashboardFile, string(out))
}

// The SDK's types leave these unchecked.
func TestDashboardLayout(t *testing.T) {
	// The SDK writes an option that was not set as "" or null. Only the base of
	// a list of thresholds is null by design.
	for _, unset := range regexp.MustCompile(`"\w+": (""|null)`).FindAllString(read(t, dashboardFile), -1) {
		if unset != `"value": null` {
			t.Errorf("not set: %s", unset)
		}
	}
	var taken []image.Rectangle
	ids := map[int]bool{0: true}
	for _, p := range readBoard(t).Panels {
		place := image.Rect(p.GridPos.X, p.GridPos.Y, p.GridPos.X+p.GridPos.W, p.GridPos.Y+p.GridPos.H)
		if place.Empty() || place.Max.X > 24 || slices.ContainsFunc(taken, place.Overlaps) || ids[p.ID] {
			t.Errorf("%s: ID %d at %v", p.Title, p.ID, place)
		}
		taken, ids[p.ID] = append(taken, place), true
		if p.Type == "row" {
			continue
		}
		if !slices.Contains([]string{"stat", "table", "timeseries"}, p.Type) || p.Datasource.UID != "${datasource}" ||
			!slices.Contains([]string{"none", "s", "reqps"}, p.FieldConfig.Defaults.Unit) {
			t.Errorf("%s: %+v", p.Title, p)
		}
	}
}

// panelView reads a query's result as a person would.
type panelView func(*model.Sample) string

func byLabel(names ...model.LabelName) panelView {
	return func(s *model.Sample) string {
		var words []string
		for _, name := range names {
			words = append(words, string(s.Metric[name]))
		}
		return strings.TrimSpace(strings.Join(words, " ") + " " + s.Value.String())
	}
}

func within(low, high model.SampleValue, label model.LabelName) panelView {
	return func(s *model.Sample) string {
		return strings.TrimSpace(fmt.Sprint(s.Metric[label], " ", s.Value >= low && s.Value <= high))
	}
}

// onlyRoles keeps the matrix's expected text short.
func onlyRoles(s *model.Sample) string {
	if id := s.Metric["role_id"]; id != "40152" && id != "77" && s.Metric["auth_key"] != "datasource" {
		return ""
	}
	return byLabel("role", "auth_key")(s)
}

type panelCase struct {
	view          panelView
	all, filtered string // filtered: custom roles of Finance; "": as all
}

func panelCases() map[string]panelCase {
	workspaces, roles := byLabel("workspace_name"), byLabel("role_name")
	return map[string]panelCase{
		"Exporters up":                {byLabel(), "2", ""},
		"Workspaces failing":          {byLabel(), "1", "0"},
		"Other sources failing":       {byLabel(), "0", ""},
		"Oldest data":                 {within(0, 60, ""), "true", ""},
		"Custom roles now":            {byLabel(), "6", "3"},
		"Custom roles over time":      {byLabel(), "6", "3"},
		"Roles first seen lately":     {within(1e12, 1e13, "role_name"), "Sneaky true", ""},
		"Workspaces by custom roles":  {workspaces, "Data platform 3; Finance 3; Marketing 1; 人力资源 0; 供应链 1; 销售分析 3", "Finance 3"},
		"Workspaces by edit rights":   {workspaces, "Data platform 42; Finance 30; Marketing 29; 人力资源 26; 供应链 29; 销售分析 30", "Finance 4"},
		"Administrators by workspace": {workspaces, "Data platform 6; Finance 2; Marketing 1; 人力资源 1; 供应链 2; 销售分析 3", "Finance 2"},
		"Role by permission": {onlyRoles, "Migration (temporary) #40391 datasource 7; Sneaky #77 cube 6; " +
			"数据工程师 #40152 cube 7; 数据工程师 #40152 datasource 7; 数据工程师 #40152 quick_etl 5; " +
			"空间分析师 #27 datasource 4; 空间开发者 #26 datasource 7; 空间查看者 #30 datasource 4; 空间管理员 #25 datasource 7", "Sneaky #77 cube 6"},
		"Widest custom roles": {roles, "External auditor 4; Migration (temporary) 22; Report publisher 8; Sneaky 2; 数据工程师 8; 门店店长 3",
			"External auditor 4; Report publisher 8; Sneaky 2"},
		"Custom roles that nobody holds": {roles, "Migration (temporary) 0; Sneaky 0", "Sneaky 0"},
		"In sync":                        {byLabel(), "0", ""},
		"Drift": {byLabel("role_name", "change"),
			"External auditor permission_added 1; Migration (temporary) role_added 1; Sneaky role_added 1", ""},
		// A replica makes 21 calls in a scrape, of which one fails. Counting
		// two replicas as one would exceed the upper bounds.
		"Requests": {within(1, 30, ""), "true; true", ""},
		"Errors":   {within(0.05, 1.5, "code"), "Invalid.Workspace true; Invalid.Workspace true", ""},
		"Latency, 95th percentile": {func(s *model.Sample) string {
			if s.Metric["operation"] != "ListWorkspaceRoles" {
				return ""
			}
			return within(0.001, 10, "operation")(s)
		}, "ListWorkspaceRoles true", ""},
	}
}

func show(result model.Vector, view panelView) string {
	var lines []string
	for _, sample := range result {
		if line := view(sample); line != "" {
			lines = append(lines, line)
		}
	}
	slices.Sort(lines)
	return strings.Join(lines, "; ")
}

// checkFields fails if a transformation names a field that the query lacks.
func checkFields(t *testing.T, p boardPanel, result model.Vector) {
	fields := map[string]bool{"Value": true}
	for _, sample := range result {
		for name := range sample.Metric {
			fields[string(name)] = true
		}
	}
	for _, transformation := range p.Transformations {
		o := transformation.Options
		if transformation.ID == "groupingToMatrix" {
			fields = map[string]bool{o.RowField + `\` + o.ColumnField: fields[o.RowField]}
			for _, sample := range result {
				fields[string(sample.Metric[model.LabelName(o.ColumnField)])] = true
			}
		}
		for name := range o.RenameByName {
			if !fields[name] {
				t.Errorf("%s: no field %s", p.Title, name)
			}
		}
	}
}

func TestPrometheusAnswersEveryPanel(t *testing.T) {
	t.Parallel()
	org := simulator.Demo()
	s := newSite(t, org, "")
	write(t, s.dir, "baseline.yml", read(t, "../internal/demo/baseline.yml"))
	jobs := map[string][]string{}
	for job, aggregate := range map[string]bool{"plain": false, "aggregated": true} {
		s.configure(fmt.Sprintf("%s%sworkspaces: [gone]\nbaseline_file: baseline.yml\n"+
			"collect: {members: true, organization_roles: true, aggregate_permissions: %t}", discoverAll, quickly, aggregate))
		jobs[job] = []string{s.serve().address, s.serve().address}
	}
	prometheus := startPrometheus(t, rulesFile, jobs, "")
	s.addRole(77, "Sneaky", 2)
	prometheus.freeze(`count(role:quickbi_appeared:timestamp) == 2 and count(quickbi_workspace_role_members{role_id="77"}) == 8` +
		` and count(rate(quickbi_api_errors_total[10s]) > 0) == 4`)

	b := readBoard(t)
	for job := range jobs {
		fill := func(expr, workspace, roleType string) string {
			return strings.NewReplacer("$job", job, "$workspace", workspace, "$role_type", roleType, "$__rate_interval", "10s").Replace(expr)
		}
		for _, p := range b.Panels {
			if p.Type == "row" {
				continue
			}
			tt, known := panelCases()[p.Title]
			if !known || len(p.Targets) != 1 {
				t.Fatalf("%s: no expected values, or not one query", p.Title)
			}
			result := prometheus.query(fill(p.Targets[0].Expr, ".*", ".*"))
			checkFields(t, p, result)
			if got := show(result, tt.view); got != tt.all {
				t.Errorf("%s, %s:\ngot  %s\nwant %s", job, p.Title, got, tt.all)
			}
			got := show(prometheus.query(fill(p.Targets[0].Expr, org.Workspaces[0].ID, "custom")), tt.view)
			if want := cmp.Or(tt.filtered, tt.all); got != want {
				t.Errorf("%s, %s, filtered:\ngot  %s\nwant %s", job, p.Title, got, want)
			}
			if strings.HasPrefix(p.Title, "Custom roles") && len(prometheus.query(fill(p.Targets[0].Expr, "gone", ".*"))) > 0 {
				t.Errorf("%s, %s: a failing workspace has a value", job, p.Title)
			}
		}

		for _, variable := range b.Templating.List {
			if variable.Type != "query" {
				continue
			}
			expr := regexp.MustCompile(`^label_values\((\w+), (\w+)\)$`).ReplaceAllString(variable.Query, "group by ($2) ($1)")
			result := prometheus.query(fill(strings.TrimPrefix(expr, "query_result"), "", ""))
			if want := map[string]int{"job": 2, "workspace": 7}[variable.Name]; len(result) != want {
				t.Errorf("variable %s has %d values, want %d", variable.Name, len(result), want)
			}
		}
	}
}
