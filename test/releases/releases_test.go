package releases

import (
	"encoding/json"
	"fmt"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator/simtest"
	"github.com/quickbiexporter/quickbi_exporter/test/rig"
)

// includes reports where got lacks or alters something of want. It may have more.
func includes(t *testing.T, path string, got, want any) {
	t.Helper()
	switch want := want.(type) {
	case map[string]any:
		object, _ := got.(map[string]any)
		for key, value := range want {
			includes(t, path+"."+key, object[key], value)
		}
	case []any:
		list, _ := got.([]any)
		if len(list) != len(want) {
			t.Errorf("%s has %d entries, want %d", path, len(list), len(want))
			return
		}
		for i := range want {
			includes(t, fmt.Sprint(path, "[", i, "]"), list[i], want[i])
		}
	default:
		if !reflect.DeepEqual(got, want) {
			t.Errorf("%s is %v, want %v", path, got, want)
		}
	}
}

func decoded(t *testing.T, text string) (value map[string]any) {
	rig.Check(t, json.Unmarshal([]byte(text), &value))
	return value
}

func changeSeries(metrics string) []string {
	metrics = rig.WithoutLongPermissions(rig.WithoutEmptyLabels(metrics))
	return slices.Sorted(slices.Values(regexp.MustCompile(`(?m)^quickbi_change_.*$`).FindAllString(metrics, -1)))
}

func TestAStoreThat020WroteMigrates(t *testing.T) {
	const named = "collect: {members: true, organization_roles: true, user_names: true}\n"
	s := rig.NewSite(t, simulator.Demo(), rig.DiscoverAll+rig.Quickly+named+"changes: {confirm_after: 0s}")
	old := s.With(rig.ReleasedBinary(t, rig.Release020))
	exporter := old.Serve("--storage.path=store")
	exporter.Get(t, "/metrics")
	s.AddRole(9007199254740993, "审计", 2)
	s.Update(func(s *simulator.State) {
		s.RemoveRole(40203)
		s.Workspaces[1].Role(25).Users[0], s.Workspaces[2].Role(40152).Name = simulator.UserID(900), "Renamed"
	})
	exporter.Get(t, "/metrics")
	firing, record := changeSeries(exporter.Get(t, "/metrics")), decoded(t, exporter.Get(t, "/changes?format=json"))
	_, stderr := s.Run(1, "--storage.path=store", rig.AnyPort)
	rig.Contains(t, stderr, "in use by another process")

	exporter = s.Restart(exporter, "--storage.path=store")
	includes(t, "/changes", decoded(t, exporter.Get(t, "/changes?format=json")), record)
	if got := changeSeries(exporter.Get(t, "/metrics")); len(firing) != 10 || !slices.Equal(got, firing) {
		t.Errorf("firing:\n%s\nwant:\n%s", strings.Join(got, "\n"), strings.Join(firing, "\n"))
	}

	// 0.2.0 can be started again, also once the names are gone from its file.
	s.Configure(rig.DiscoverAll + rig.Quickly + rig.CollectAll)
	exporter = s.Restart(exporter, "--storage.path=store")
	rig.Contains(t, exporter.Get(t, "/metrics"), "\nquickbi_storage_up 1")
	exporter.Stop()
	if all := rig.ReadFile(t, s.Dir+"/store/changes.db") + rig.ReadFile(t, s.Dir+"/store/history.db"); strings.Contains(all, "user-0") {
		t.Error("someone is still named")
	}
	exporter = old.Serve("--storage.path=store")
	if got := changeSeries(exporter.Get(t, "/metrics")); !slices.Equal(got, firing) {
		t.Errorf("0.2.0 now has:\n%s", strings.Join(got, "\n"))
	}
}

func TestTheJSONOfReleasedCommandsStays(t *testing.T) {
	s := releasedSite(t, rig.AwkwardOrganization(), rig.DiscoverAll+rig.CollectUsers)
	s.Update(func(s *simulator.State) {
		s.Workspaces[0].Roles[1].Grants = []simulator.Grant{simulator.Allow("cube", "use")}
	})
	rig.WriteFile(t, s.Dir, "baseline.yml", rig.ApprovedSmall)
	outputs := func(s *rig.Site) map[string]any {
		s.Run(0, "report", "--output=review.json")
		report := decoded(t, rig.ReadFile(t, s.Dir+"/review.json"))
		delete(report["summary"].(map[string]any), "time")
		diff, _ := s.Run(1, "diff", "baseline.yml", "--format=json")
		return map[string]any{"report": report, "diff": decoded(t, diff)}
	}
	for _, release := range rig.ReleasesFrom(rig.Release020) {
		includes(t, string(release), outputs(s), outputs(s.With(rig.ReleasedBinary(t, release))))
	}
}

// releasedSite serves the user list to a release too. Those up to 0.3.0 ask for it with POST, which Quick BI refuses.
func releasedSite(t *testing.T, org simulator.Organization, config string) *rig.Site {
	s := rig.NewSite(t, org, config)
	s.Update(func(s *simulator.State) { s.AnyMethod = true })
	return s
}

// answers returns what an exporter says of the present and of a date, without the time of asking.
func answers(t *testing.T, exporter *rig.Process, date string, morePages []string) map[string]any {
	series := strings.Join(changeSeries(exporter.Get(t, "/metrics")), "\n")
	all := map[string]any{"series": series}
	pages := []string{"roles?", "workspaces?", "people?", "people?user=" + simulator.UserID(900), "roles?at=" + date, "workspaces?at=" + date, "people?at=" + date, "changes?"}
	for _, page := range append(pages, morePages...) {
		answer := decoded(t, exporter.Get(t, "/"+page+"&format=json"))
		for _, varies := range []string{"at", "notes"} {
			if answer[varies] != nil {
				answer[varies] = "present"
			}
		}
		all[page] = answer
	}
	for _, query := range []string{"since=2020-01-01", "lang=zh&at=" + date} {
		workbook := rig.ReadWorkbook(t, rig.WriteFile(t, t.TempDir(), "review.xlsx", exporter.Get(t, "/review.xlsx?"+query)))
		for position, sheet := range regexp.MustCompile(`(?m)^(.*) frozen=.*\n(.*)\]$`).FindAllStringSubmatch(workbook, -1) {
			for column, heading := range strings.Split(sheet[2], ", ") {
				all[fmt.Sprint(query, position, sheet[1], column)] = heading
			}
		}
	}
	return all
}

func TestThisVersionAndAReleaseOpenEachOthersStoreAndAnswerAlike(t *testing.T) {
	t.Run("0.3.0", func(t *testing.T) { checkSharedStore(t, rig.Release030, rig.CollectNames) })
	t.Run("0.4.0", func(t *testing.T) {
		checkSharedStore(t, rig.Release040, strings.Replace(rig.CollectNames, "}", ", public_works: true}", 1), "public?")
	})
}

func checkSharedStore(t *testing.T, release rig.Release, collect string, morePages ...string) {
	for _, oldWrites := range []bool{true, false} {
		s := releasedSite(t, simulator.Demo(), rig.DiscoverAll+rig.Quickly+collect+"changes: {confirm_after: 0s}\nbaseline_file: baseline.yml")
		s.Run(0, "baseline", "--output=baseline.yml")
		old := s.With(rig.ReleasedBinary(t, release))
		writer := map[bool]*rig.Site{true: old, false: s}[oldWrites].Serve("--storage.path=store")
		writer.Get(t, "/metrics")
		s.AddRole(9007199254740993, "审计", 2)
		s.Update(func(s *simulator.State) {
			s.RemoveRole(40203)
			s.Workspaces[1].Role(25).Users[0] = simulator.UserID(900)
		})
		writer.Get(t, "/metrics")
		date := time.Now().UTC().Format(time.RFC3339Nano)
		writer.Get(t, "/metrics")
		writer.Stop()

		released := old.Serve("--storage.path=store")
		want := answers(t, released, date, morePages)
		rig.Contains(t, released.Get(t, "/metrics"), "\nquickbi_storage_up 1", `change="member_added",change_id`)
		released.Stop()
		includes(t, "", answers(t, s.Serve("--storage.path=store"), date, morePages), want)
		if len(want) < 100 {
			t.Errorf("only %d answers and columns", len(want))
		}
	}
}

func TestPrometheusNotifiesOnceAcrossTheUpgrade(t *testing.T) {
	var hook rig.Webhook
	alertmanager := rig.StartAlertmanager(t, &hook)
	s := rig.NewSite(t, simulator.Organization{}, "workspaces: [{id: w, name: Finance}]")
	reply := rig.SampleReply
	addRole := func(id int) {
		reply = strings.Replace(reply, `"Result": [`, fmt.Sprintf(`"Result": [{"RoleId": %d, "RoleName": "Custom", "IsSystemRole": false},`, id), 1)
		s.Script(simtest.Always(simulator.Reply{Body: reply}))
	}
	s.Script(simtest.Always(simulator.Reply{Body: reply}))
	exporter := s.With(rig.ReleasedBinary(t, rig.Release020)).Serve("--storage.path=store")
	prometheus := rig.StartPrometheus(t, rig.RulesFile, map[string][]string{"quickbi": {exporter.Address}},
		"alerting: {alertmanagers: [{static_configs: [{targets: ['"+alertmanager+"']}]}]}")
	prometheus.Await(`count_over_time(quickbi_role_info[1m]) > 3`)
	told := func(id int) int {
		return strings.Count(fmt.Sprint(hook.Received()), fmt.Sprintf(`firing QuickBINewCustomRole: New custom Quick BI role "Custom" (ID %d)`, id))
	}
	addRole(77)
	rig.Eventually(t, "the first role", func() bool { return told(77) > 0 })
	exporter.Stop()
	addRole(78)
	s.Restart(exporter, "--storage.path=store")
	rig.Eventually(t, "the second role", func() bool { return told(78) > 0 })
	prometheus.Await(`count_over_time(quickbi_changes_waiting[1m]) > 8`)
	if told(77) != 1 || told(78) != 1 || strings.Contains(fmt.Sprint(hook.Received()), "resolved QuickBINewCustomRole") {
		t.Errorf("notifications: %q", hook.Received())
	}
}

// Each flag and command that a release lists, hidden ones too, must give the exit code that it gave.
func TestEveryReleasedFlagAndCommandWorks(t *testing.T) {
	values := map[string]string{
		"config.file": "config.yml", "config.auto-reload-interval": "1s", "storage.path": "store", "web.listen-address": "127.0.0.1:0", "web.config.file": "",
		"web.telemetry-path": "/m", "log.level": "debug", "log.format": "json", "format": "json", "output": "out.json", "lang": "zh", "since": rig.Today(), "at": rig.Today(),
	}
	hidden := []string{"--help-long", "--help-man", "--completion-script-bash", "--completion-script-zsh", "-h", "help", "help diff"}
	for _, release := range rig.ReleasesFrom(rig.Release010) {
		s := rig.NewSite(t, simulator.Generate(1, 1), rig.DiscoverAll+"baseline_file: baseline.yml")
		s.Run(0, "baseline", "--output=baseline.yml")
		s.Serve("--storage.path=store").Get(t, "/changes")
		old := s.With(rig.ReleasedBinary(t, release))
		help, _ := old.Run(0, "--help")
		lines, command := slices.Clone(hidden), "--config.check"
		for _, match := range regexp.MustCompile(`(?m)^([a-z]+)( .*)?$|^ +(?:-\w, )?--(?:\[no-\])?([\w.-]+)(=)?`).FindAllStringSubmatch(help, -1) {
			value, known := values[match[3]]
			switch {
			case match[1] == "serve" || match[1] == "help":
			case match[1] == "restore":
				lines = append(lines, "restore --storage.path=restored store/history.db")
			case match[1] != "":
				command = match[1]
				if command == "report" || command == "backup" {
					command += " --output=out.json --storage.path=store"
				}
				lines = append(lines, command)
				for _, flag := range regexp.MustCompile(`(?m)^ +--(?:\[no-\])?(format|output|lang|since|at|allow-partial|share)\b(=)?`).FindAllStringSubmatch(rig.First(old.Run(0, match[1], "--help")), -1) {
					if !strings.Contains(command, flag[1]+"=") {
						lines = append(lines, command+" --"+flag[1]+flag[2]+values[flag[1]])
					}
				}
			case match[4] != "" && !known:
				t.Errorf("%s: no value for --%s", release, match[3])
			default:
				lines = append(lines, strings.TrimSuffix(command+" --"+match[3]+match[4]+value, " --config.check"))
			}
		}
		if len(lines) < 22 {
			t.Errorf("%s: only %q", release, lines)
		}
		for _, line := range append(lines, "serve --config.check") {
			if stdout, stderr := s.Run(0, strings.Fields(line)...); slices.Contains(hidden, line) && (!strings.Contains(stdout, "quickbi_exporter") || stderr != "") {
				t.Errorf("%s: %.200s%s", line, stdout, stderr)
			}
		}
	}
	s := rig.NewSite(t, simulator.Organization{}, "")
	rig.Contains(t, rig.First(s.Run(0, "--completion-bash")), "verify\n", "report\n")
	rig.Contains(t, rig.First(s.Run(0, "--completion-bash", "diff", "--")), "--format")
}

func TestTheWorkbooksOfReleasesCanBeChecked(t *testing.T) {
	s := rig.NewSite(t, simulator.Demo(), rig.DiscoverAll+rig.Quickly+rig.CollectAll)
	for _, release := range rig.ReleasesFrom(rig.Release030) {
		for _, language := range []string{"en", "zh"} {
			s.With(rig.ReleasedBinary(t, release)).Run(0, "report", "--output=review.xlsx", "--lang="+language)
			rig.Decide(t, s.Dir+"/review.xlsx", "40203")
			rig.Contains(t, rig.First(s.Run(1, "check", "--review=review.xlsx")), "FAIL review: 2 violations", `holds "External auditor"`, "keep: 498")
		}
	}
}
