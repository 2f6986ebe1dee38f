package stories

import (
	"encoding/json"
	"maps"
	"math/rand/v2"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/xuri/excelize/v2"

	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
	"github.com/quickbiexporter/quickbi_exporter/test/rig"
)

// calmStory has no fault of 0.3.0 in it: every source works, and each act is confirmed before the next.
func calmStory(seed uint64, s *story) (dates []string) {
	random := rand.New(rand.NewPCG(seed, 1))
	created := 2
	s.change(func(s *simulator.State) { s.AnyMethod = true })
	s.exporter.config = everyList + "changes: {confirm_after: 90s, hold: 20m}\n"
	s.set("collect.users", true)
	s.set("collect.user_names", true)
	s.until(1)
	for step := range 24 {
		s.change(func(s *simulator.State) {
			modelAct(&s.Organization, random, &created)
			s.Users = map[string]simulator.User{simulator.UserID(0): {Inactive: step%10 > 5}, simulator.UserID(1): {}, simulator.UserID(9): {}}
		})
		dates = append(dates, s.date(s.minute-1), s.date(s.minute+1))
		s.until(s.minute + 4)
		if random.IntN(6) == 0 {
			s.exporter.stop()
		}
	}
	return dates
}

// dropFields takes those that releases lack out of decoded JSON, down to some depth.
func dropFields(value any, depth int, names ...string) {
	inner, _ := value.([]any)
	if fields, isObject := value.(map[string]any); isObject {
		maps.DeleteFunc(fields, func(name string, _ any) bool { return slices.Contains(names, name) })
		inner = slices.Collect(maps.Values(fields))
	}
	for _, part := range inner {
		if depth > 0 {
			dropFields(part, depth-1, names...)
		}
	}
}

// allAnswers has the series, the JSON and the workbook's cells, with times cut to the story's minutes.
func (s *story) allAnswers(dates []string) map[string]string {
	series := regexp.MustCompile(`(?m)^quickbi_(change_|role_|workspace_role|organization_|inventory).*\n`).FindAllString(rig.WithoutEmptyLabels(s.ask("/metrics", http.StatusOK)), -1)
	slices.Sort(series)
	all := map[string]string{"series": regexp.MustCompile(`(?m)(_seconds\{.*\}) \S+$`).ReplaceAllString(strings.Join(series, ""), "$1")}
	seconds := regexp.MustCompile(`(T\d\d:\d\d):[\d.]+Z`)
	ask := func(page string) {
		var answer any
		s.askJSON(page, &answer)
		added := []string{"at", "missing", "not_collected", "notes", "complete", "resume"}
		dropFields(answer, 0, added...)
		if strings.HasPrefix(page, "/roles") || strings.HasPrefix(page, "/workspaces") {
			dropFields(answer, 5, "uncertain", "findings")
		}
		text, err := json.MarshalIndent(answer, "", "")
		rig.Check(s.t, err)
		all[page] = seconds.ReplaceAllString(string(text), "$1")
	}
	ask("/changes?")
	for _, date := range append(dates, "") {
		for _, page := range []string{"/roles?", "/people?", "/workspaces?"} {
			ask(page + "at=" + date)
		}
	}

	for _, query := range []string{"since=" + s.date(0), "at=" + dates[len(dates)/2]} {
		workbook, err := excelize.OpenReader(strings.NewReader(s.ask("/review.xlsx?"+query, http.StatusOK)))
		rig.Check(s.t, err)
		for _, sheet := range workbook.GetSheetList()[1:] { // The first has the reservations.
			rows, err := workbook.GetRows(sheet)
			rig.Check(s.t, err)
			addedColumn := slices.Index(rows[0], "Reviewer")
			if strings.HasSuffix(sheet, " roles") || sheet == "People" {
				addedColumn = slices.Index(rows[0], "Uncertain")
			}
			for _, row := range rows {
				if addedColumn > 0 {
					row = row[:min(addedColumn, len(row))]
				}
				all[query+" "+sheet] += strings.TrimRight(strings.Join(row, "|"), "|") + "\n"
			}
		}
	}
	return all
}

func TestCalmStoriesReadAsInTheReleases(t *testing.T) {
	for _, release := range rig.ReleasesFrom(rig.Release030) {
		t.Run(string(release), func(t *testing.T) { compareCalmStories(t, release) })
	}
}

func compareCalmStories(t *testing.T, release rig.Release) {
	programs := []string{buildWithClock(t, rig.ReleasedSource(t, release)), buildWithClock(t, "..")}
	t.Parallel()
	for seed := range uint64(4) {
		var answers [2]map[string]string
		for i, program := range programs {
			new(story).playThrough(t, program, modelOrganization(), func(s *story) {
				dates := calmStory(seed, s)
				answers[i] = s.allAnswers(dates)

				s.exporter.stop()
				s.clock.program = programs[1-i]
				if diff := cmp.Diff(answers[i], s.allAnswers(dates)); diff != "" || s.storeState().Problem != "" {
					t.Errorf("seed %d: from the store of program %d, the other answers (-writer +reader):\n%.3000s", seed, i, diff)
				}
			})
		}
		if diff := cmp.Diff(answers[0], answers[1]); diff != "" || strings.Count(answers[0]["/changes?"], "change_id") < 15 {
			t.Errorf("seed %d (-released +now):\n%.3000s", seed, diff)
		}
	}
}

func Test030RefusesAStoreWithWorksAndLeavesIt(t *testing.T) {
	s := rig.NewSite(t, simulator.Demo(), rig.DiscoverAll+rig.Quickly+rig.OnlyWorks)
	old := s.With(rig.ReleasedBinary(t, rig.Release030))
	exporter := s.Serve("--storage.path=store")
	exporter.Get(t, "/changes")
	exporter.Stop()
	before := rig.ReadFile(t, s.Dir+"/store/history.db")
	s.Configure(rig.DiscoverAll)
	exporter = old.Serve("--storage.path=store")
	rig.Contains(t, exporter.Get(t, "/metrics"), "\nquickbi_storage_up 0")
	rig.Contains(t, exporter.Get(t, "/changes"), "written by a newer version")
	exporter.Stop()
	if rig.ReadFile(t, s.Dir+"/store/history.db") != before {
		t.Error("the store was changed")
	}
}
