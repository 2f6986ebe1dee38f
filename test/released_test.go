package test

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator/simtest"
)

// The commits of the releases.
const release010, release020, release030 = "277a29e", "b15851a", "622a6e1"

// releasedSource unpacks a release, once. It needs the repository's history.
func releasedSource(t testing.TB, commit string) string {
	slow(t)
	dir := filepath.Join(filepath.Dir(os.Getenv(binaryVariable)), commit)
	if _, err := os.Stat(dir); err != nil {
		if exec.Command("git", "cat-file", "-e", commit+"^{commit}").Run() != nil {
			optionalTool(t, "git, in a full clone,")
		}
		mustRun(t, exec.Command("sh", "-c", `mkdir "$1" && git -C .. archive "$0" | tar -x -C "$1"`, commit, dir))
	}
	return dir
}

func releasedBinary(t testing.TB, commit string) string {
	dir := releasedSource(t, commit)
	mustRun(t, exec.Command("go", "build", "-C", dir, "-buildvcs=false", "-o", "released"))
	return dir + "/released"
}

// with returns the site with another program in place of the one under test.
func (s *site) with(program string) *site {
	other := *s
	other.program = program
	return &other
}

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
	check(t, json.Unmarshal([]byte(text), &value))
	return value
}

// withoutEmptyLabels gives series as Prometheus takes them.
func withoutEmptyLabels(metrics string) string {
	return regexp.MustCompile(`,\w+=""`).ReplaceAllString(metrics, "")
}

func changeSeries(metrics string) []string {
	return slices.Sorted(slices.Values(regexp.MustCompile(`(?m)^quickbi_change_.*$`).FindAllString(withoutEmptyLabels(metrics), -1)))
}

func TestAStoreThat020WroteMigrates(t *testing.T) {
	const named = "collect: {members: true, organization_roles: true, user_names: true}\n"
	s := newSite(t, simulator.Demo(), discoverAll+quickly+named+"changes: {confirm_after: 0s}")
	old := s.with(releasedBinary(t, release020))
	exporter := old.serve("--storage.path=store")
	exporter.get(t, "/metrics")
	s.addRole(9007199254740993, "审计", 2)
	s.Update(func(s *simulator.State) {
		s.RemoveRole(40203)
		s.Workspaces[1].Role(25).Users[0], s.Workspaces[2].Role(40152).Name = simulator.UserID(900), "Renamed"
	})
	exporter.get(t, "/metrics")
	firing, record := changeSeries(exporter.get(t, "/metrics")), decoded(t, exporter.get(t, "/changes?format=json"))
	_, stderr := s.run(1, "--storage.path=store", anyPort)
	contains(t, stderr, "in use by another process")

	exporter = s.restart(exporter, "--storage.path=store")
	includes(t, "/changes", decoded(t, exporter.get(t, "/changes?format=json")), record)
	if got := changeSeries(exporter.get(t, "/metrics")); len(firing) != 10 || !slices.Equal(got, firing) {
		t.Errorf("firing:\n%s\nwant:\n%s", strings.Join(got, "\n"), strings.Join(firing, "\n"))
	}

	// 0.2.0 can be started again, also once the names are gone from its file.
	s.configure(discoverAll + quickly + collectAll)
	exporter = s.restart(exporter, "--storage.path=store")
	contains(t, exporter.get(t, "/metrics"), "\nquickbi_storage_up 1")
	exporter.stop()
	if all := read(t, s.dir+"/store/changes.db") + read(t, s.dir+"/store/history.db"); strings.Contains(all, "user-0") {
		t.Error("someone is still named")
	}
	exporter = old.serve("--storage.path=store")
	if got := changeSeries(exporter.get(t, "/metrics")); !slices.Equal(got, firing) {
		t.Errorf("0.2.0 now has:\n%s", strings.Join(got, "\n"))
	}
}

func TestTheJSONOfReleasedCommandsStays(t *testing.T) {
	s := releasedSite(t, awkwardOrganization(), discoverAll+collectUsers)
	s.Update(func(s *simulator.State) {
		s.Workspaces[0].Roles[1].Grants = []simulator.Grant{simulator.Allow("cube", "use")}
	})
	write(t, s.dir, "baseline.yml", approvedSmall)
	outputs := func(s *site) map[string]any {
		s.run(0, "report", "--output=review.json")
		report := decoded(t, read(t, s.dir+"/review.json"))
		delete(report["summary"].(map[string]any), "time")
		diff, _ := s.run(1, "diff", "baseline.yml", "--format=json")
		return map[string]any{"report": report, "diff": decoded(t, diff)}
	}
	for _, release := range []string{release020, release030} {
		includes(t, release, outputs(s), outputs(s.with(releasedBinary(t, release))))
	}
}

// releasedSite serves the user list to a release too. Those up to 0.3.0 ask for it with POST, which Quick BI refuses.
func releasedSite(t *testing.T, org simulator.Organization, config string) *site {
	s := newSite(t, org, config)
	s.Update(func(s *simulator.State) { s.AnyMethod = true })
	return s
}

// answers returns what an exporter says of the present and of a date, without the time of asking.
func answers(t *testing.T, exporter *process, date string) map[string]any {
	all := map[string]any{"series": strings.Join(changeSeries(exporter.get(t, "/metrics")), "\n")}
	for _, page := range []string{"roles?", "workspaces?", "people?", "people?user=" + simulator.UserID(900), "roles?at=" + date, "workspaces?at=" + date, "people?at=" + date, "changes?"} {
		answer := decoded(t, exporter.get(t, "/"+page+"&format=json"))
		for _, varies := range []string{"at", "notes"} {
			if answer[varies] != nil {
				answer[varies] = "present"
			}
		}
		all[page] = answer
	}
	for _, query := range []string{"since=2020-01-01", "lang=zh&at=" + date} {
		workbook := readWorkbook(t, write(t, t.TempDir(), "review.xlsx", exporter.get(t, "/review.xlsx?"+query)))
		for position, sheet := range regexp.MustCompile(`(?m)^(.*) frozen=.*\n(.*)\]$`).FindAllStringSubmatch(workbook, -1) {
			for column, heading := range strings.Split(sheet[2], ", ") {
				all[fmt.Sprint(query, position, sheet[1], column)] = heading
			}
		}
	}
	return all
}

func TestThisVersionAnd030OpenEachOthersStoreAndAnswerAlike(t *testing.T) {
	for _, oldWrites := range []bool{true, false} {
		s := releasedSite(t, simulator.Demo(), discoverAll+quickly+collectNames+"changes: {confirm_after: 0s}\nbaseline_file: baseline.yml")
		s.run(0, "baseline", "--output=baseline.yml")
		old := s.with(releasedBinary(t, release030))
		writer := map[bool]*site{true: old, false: s}[oldWrites].serve("--storage.path=store")
		writer.get(t, "/metrics")
		s.addRole(9007199254740993, "审计", 2)
		s.Update(func(s *simulator.State) {
			s.RemoveRole(40203)
			s.Workspaces[1].Role(25).Users[0] = simulator.UserID(900)
		})
		writer.get(t, "/metrics")
		date := time.Now().UTC().Format(time.RFC3339Nano)
		writer.get(t, "/metrics")
		writer.stop()

		released := old.serve("--storage.path=store")
		want := answers(t, released, date)
		contains(t, released.get(t, "/metrics"), "\nquickbi_storage_up 1", `change="member_added",change_id`)
		released.stop()
		includes(t, "", answers(t, s.serve("--storage.path=store"), date), want)
		if len(want) < 100 {
			t.Errorf("only %d answers and columns", len(want))
		}
	}
}

func TestPrometheusNotifiesOnceAcrossTheUpgrade(t *testing.T) {
	var hook webhook
	alertmanager := startAlertmanager(t, &hook)
	s := newSite(t, simulator.Organization{}, "workspaces: [{id: w, name: Finance}]")
	reply := sampleReply
	addRole := func(id int) {
		reply = strings.Replace(reply, `"Result": [`, fmt.Sprintf(`"Result": [{"RoleId": %d, "RoleName": "Custom", "IsSystemRole": false},`, id), 1)
		s.Script(simtest.Always(simulator.Reply{Body: reply}))
	}
	s.Script(simtest.Always(simulator.Reply{Body: reply}))
	exporter := s.with(releasedBinary(t, release020)).serve("--storage.path=store")
	prometheus := startPrometheus(t, rulesFile, map[string][]string{"quickbi": {exporter.address}},
		"alerting: {alertmanagers: [{static_configs: [{targets: ['"+alertmanager+"']}]}]}")
	prometheus.await(`count_over_time(quickbi_role_info[1m]) > 3`)
	told := func(id int) int {
		return strings.Count(fmt.Sprint(hook.received()), fmt.Sprintf(`firing QuickBINewCustomRole: New custom Quick BI role "Custom" (ID %d)`, id))
	}
	addRole(77)
	eventually(t, "the first role", func() bool { return told(77) > 0 })
	exporter.stop()
	addRole(78)
	s.restart(exporter, "--storage.path=store")
	eventually(t, "the second role", func() bool { return told(78) > 0 })
	prometheus.await(`count_over_time(quickbi_changes_waiting[1m]) > 8`)
	if told(77) != 1 || told(78) != 1 || strings.Contains(fmt.Sprint(hook.received()), "resolved QuickBINewCustomRole") {
		t.Errorf("notifications: %q", hook.received())
	}
}

// Each flag and command that a release lists, hidden ones too, must give the exit code that it gave.
func TestEveryReleasedFlagAndCommandWorks(t *testing.T) {
	values := map[string]string{
		"config.file": "config.yml", "config.auto-reload-interval": "1s", "storage.path": "store", "web.listen-address": "127.0.0.1:0", "web.config.file": "",
		"web.telemetry-path": "/m", "log.level": "debug", "log.format": "json", "format": "json", "output": "out.json", "lang": "zh", "since": today(), "at": today(),
	}
	hidden := []string{"--help-long", "--help-man", "--completion-script-bash", "--completion-script-zsh", "-h", "help", "help diff"}
	for _, commit := range []string{release010, release020, release030} {
		s := newSite(t, simulator.Generate(1, 1), discoverAll+"baseline_file: baseline.yml")
		s.run(0, "baseline", "--output=baseline.yml")
		s.serve("--storage.path=store").get(t, "/changes")
		old := s.with(releasedBinary(t, commit))
		help, _ := old.run(0, "--help")
		lines, command := slices.Clone(hidden), "--config.check"
		for _, match := range regexp.MustCompile(`(?m)^([a-z]+)( .*)?$|^ +(?:-\w, )?--(?:\[no-\])?([\w.-]+)(=)?`).FindAllStringSubmatch(help, -1) {
			value, known := values[match[3]]
			switch {
			case match[1] == "serve" || match[1] == "help":
			case match[1] != "":
				command = match[1]
				if command == "report" || command == "backup" {
					command += " --output=out.json --storage.path=store"
				}
				lines = append(lines, command)
				for _, flag := range regexp.MustCompile(`(?m)^ +--(?:\[no-\])?(format|output|lang|since|at|allow-partial|share)\b(=)?`).FindAllStringSubmatch(first(old.run(0, match[1], "--help")), -1) {
					if !strings.Contains(command, flag[1]+"=") {
						lines = append(lines, command+" --"+flag[1]+flag[2]+values[flag[1]])
					}
				}
			case match[4] != "" && !known:
				t.Errorf("%s: no value for --%s", commit, match[3])
			default:
				lines = append(lines, strings.TrimSuffix(command+" --"+match[3]+match[4]+value, " --config.check"))
			}
		}
		if len(lines) < 22 {
			t.Errorf("%s: only %q", commit, lines)
		}
		for _, line := range append(lines, "serve --config.check") {
			if stdout, stderr := s.run(0, strings.Fields(line)...); slices.Contains(hidden, line) && (!strings.Contains(stdout, "quickbi_exporter") || stderr != "") {
				t.Errorf("%s: %.200s%s", line, stdout, stderr)
			}
		}
	}
	s := newSite(t, simulator.Organization{}, "")
	contains(t, first(s.run(0, "--completion-bash")), "verify\n", "report\n")
	contains(t, first(s.run(0, "--completion-bash", "diff", "--")), "--format")
}

func first(stdout, _ string) string { return stdout }
