package stories

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"

	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
	"github.com/quickbiexporter/quickbi_exporter/test/rig"
)

// work is in workspace x, and belongs to someone who holds no role.
func work(n int, public bool) simulator.Work {
	return simulator.Work{ID: fmt.Sprint("work-", n), Name: fmt.Sprint("Work ", n), WorkspaceID: simulator.WorkspaceID(x), Owner: simulator.UserID(700 + n), Public: &public}
}

// watchWorks begins with work 0, which is public, and work 1, which is not.
func (s *story) watchWorks() *story {
	s.exporter.config = rig.DiscoverAll + rig.OnlyWorks
	s.change(func(s *simulator.State) { s.Works = []simulator.Work{work(0, true), work(1, false)} })
	return s
}

func (s *story) editWork(n int, edit func(*simulator.Work)) {
	s.change(func(s *simulator.State) { edit(&s.Works[n]) })
}

func (s *story) publish(n int, public bool) {
	s.editWork(n, func(w *simulator.Work) { w.Public = &public })
}

func omitFlag(w *simulator.Work) { w.Public = nil }

type worksAnswer struct {
	reservations
	Works []struct {
		ID             string `json:"work_id"`
		Name           string `json:"work_name"`
		Owner          *rig.Named
		Since, Expires time.Time
		Uncertain      bool
	}
}

// String gives the IDs, with "?" after an uncertain one.
func (a worksAnswer) String() string {
	if a.Works == nil {
		return "not known"
	}
	var ids []string
	for _, w := range a.Works {
		ids = append(ids, w.ID+map[bool]string{true: "?"}[w.Uncertain])
	}
	return strings.Join(ids, " ")
}

// isPublic checks the answer of /public to a query.
func (s *story) isPublic(query, want string) (answer worksAnswer) {
	s.t.Helper()
	s.askJSON("/public?"+query, &answer)
	if answer.String() != want {
		s.t.Errorf("at minute %d, /public?%s has %q, want %q", s.minute, query, answer, want)
	}
	return answer
}

// countsWorks checks the value of quickbi_public_works; "" if it is absent.
func (s *story) countsWorks(want string) {
	s.t.Helper()
	_, rest, _ := strings.Cut(s.ask("/metrics", http.StatusOK), "\nquickbi_public_works ")
	if got, _, _ := strings.Cut(rest, "\n"); got != want {
		s.t.Errorf("at minute %d, quickbi_public_works is %q, want %q", s.minute, got, want)
	}
}

func TestPrometheusTellsOfEachWorkMadePublic(t *testing.T) {
	const second = `WorkMadePublic work_id="work-1", work_name="Work 1", work_type="PAGE", workspace_name="W0"`
	tellAll(t, map[string]alertCase{
		"once, across a restart, and not of those that were public at first": {func(s *story) {
			s.watchWorks().until(3).publish(1, true)
			s.until(6).kill()
			s.until(80).records("work_made_public")
			s.countsWorks("2")
			if works := s.isPublic("", "work-0 work-1").Works; !works[0].Since.IsZero() || works[1].Since.Sub(s.all()[0].Time).Abs() > time.Second {
				s.t.Errorf("%+v", works)
			}
			s.isPublic("at="+s.date(1), "work-0")
			s.isPublic("at="+s.date(2), "work-0 work-1?")
			s.isPublic("q=WORK%201&workspace=W0", "work-1")
			s.isPublic("workspace=W1", "")
		}, []alert{{second, 1, at(4, 30), at(2, 79)}}},

		"turned on later, it begins with a starting state": {func(s *story) {
			s.watchWorks().exporter.config = rig.DiscoverAll
			s.until(3).configure(rig.DiscoverAll + rig.OnlyWorks)
			s.until(6).records()
			rig.Contains(s.t, fmt.Sprint(s.isPublic("at="+s.date(1), "not known").NotCollected), "collect.public_works")
			s.isPublic("at="+s.date(4), "work-0")
		}, nil},

		"while the exporter is down": {func(s *story) {
			s.watchWorks().until(2).publish(1, true)
			s.exporter.downUntil(5)
			s.until(10).records("work_made_public")
		}, []alert{{second, 1, at(6), at(4)}}},

		"while it is turned off": {func(s *story) {
			s.watchWorks().until(2).configure(rig.DiscoverAll)
			s.publish(1, true)
			s.until(8).configure(rig.DiscoverAll + rig.OnlyWorks)
			s.until(12).records("work_made_public")
		}, []alert{{second, 1, at(9), at(7)}}},

		"while the list fails, which is never none": {func(s *story) {
			s.watchWorks().publish(0, false)
			s.until(2).countsWorks("0")
			s.isPublic("", "")
			s.fail(rig.ListWorks, "Access.Forbidden")
			s.publish(1, true)
			s.until(4).countsWorks("")
			rig.Contains(s.t, fmt.Sprint(s.isPublic("", "not known").Missing), "List of works")
			rig.Contains(s.t, s.ask("/public", http.StatusOK), "does not mean that nothing is public")
			s.until(6).mend()
			s.until(10).records("work_made_public")
		}, []alert{{selector: second}}},

		"while every role list fails, and in a workspace that is not watched": {func(s *story) {
			s.watchWorks().exporter.config = rig.OnlyWorks + listed(y)
			s.until(2).fail("ListWorkspaceRoles", "Access.Forbidden")
			s.until(3).publish(1, true)
			s.until(5).mend()
			s.until(8).records("work_made_public")
			s.isPublic("workspace=W0", "work-0 work-1")
		}, []alert{{second, 1, at(4), nil}}},

		"again after it was withdrawn, however briefly": {func(s *story) {
			s.watchWorks().until(2).publish(0, false)
			s.until(3).publish(0, true)
			s.until(6).records("work_no_longer_public", "work_made_public")
			s.isPublic("at="+s.date(2), "work-0?")
		}, []alert{{`WorkMadePublic work_id="work-0"`, 1, at(4), at(2)}}},

		"not after a list that left it out, or was empty": {func(s *story) {
			s.watchWorks().until(2).change(func(s *simulator.State) { s.Works = s.Works[1:] })
			s.until(3).change(func(s *simulator.State) { s.Works = nil })
			s.until(10).countsWorks("")
			rig.Contains(s.t, fmt.Sprint(s.isPublic("", "not known").Missing), "The list of works is empty")
			s.watchWorks().until(14).records()
		}, nil},

		"a link expires with its flag set, and is renewed at once": {func(s *story) {
			expireAt := func(minute int) {
				s.editWork(0, func(w *simulator.Work) { w.Expires = s.began.Add(time.Duration(minute) * time.Minute) })
			}
			s.watchWorks()
			expireAt(4)
			rig.Contains(s.t, s.until(2).ask("/metrics", http.StatusOK), `quickbi_public_work_expiry_timestamp_seconds{work_id="work-0"}`)
			s.until(6).countsWorks("0")
			expireAt(100)
			s.until(10).records("work_no_longer_public", "work_made_public")
			s.isPublic("at="+s.date(2), "work-0")
			s.isPublic("at="+s.date(4), "")
		}, []alert{{selector: `WorkMadePublic work_id="work-0"`}}},

		"a new name or end is stored, and is no change": {func(s *story) {
			s.watchWorks().until(2).publish(1, true)
			s.until(4).editWork(1, func(w *simulator.Work) {
				w.Name = "Zebra"
				w.Expires = s.began.Add(time.Hour)
			})
			s.until(12).kill()
			s.until(14).records("work_made_public")
			for query, name := range map[string]string{"at=" + s.date(2): "Work 1", "at=" + s.date(5): "Zebra", "": "Zebra"} {
				if w := s.isPublic(query, "work-0 work-1").Works[1]; w.Name != name || w.Since.Sub(s.all()[0].Time).Abs() > time.Second {
					s.t.Errorf("%s: %+v", query, w)
				}
			}
		}, []alert{{selector: second}}},

		"one row without the flag leaves the others counted": {func(s *story) {
			s.watchWorks().editWork(1, omitFlag)
			s.until(14).countsWorks("1")
			for _, query := range []string{"", "at=" + s.date(5)} {
				rig.Contains(s.t, fmt.Sprint(s.isPublic(query, "work-0").Missing), "some works do not say whether they are public")
			}
		}, nil},

		"lists that have lost every flag withdraw nothing": {func(s *story) {
			s.watchWorks().until(2)
			for _, minute := range []int{3, 12} {
				s.editWork(0, omitFlag)
				s.editWork(1, omitFlag)
				s.until(minute).kill()
				s.until(minute+1).publish(0, true)
				s.publish(1, false)
				s.until(minute + 3)
			}
			s.records()
			s.isPublic("at="+s.date(8), "work-0")
		}, nil},

		"where private works have no flag, the first link and its return": {func(s *story) {
			s.watchWorks().editWork(0, omitFlag)
			s.editWork(1, omitFlag)
			s.until(12).countsWorks("")
			rig.Contains(s.t, fmt.Sprint(s.isPublic("", "not known").Missing), "does not say which are public")
			s.publish(1, true)
			s.until(14).editWork(1, omitFlag)
			s.until(16).publish(1, true)
			s.until(20).records("work_made_public", "work_no_longer_public", "work_made_public")
		}, []alert{{selector: second, times: 2}, {selector: `ImplausibleReplies problem="no_public_flags"`}}},
	})
}

func TestPrometheusNotifiesOnceOfAWorkMadePublic(t *testing.T) {
	var hook rig.Webhook
	alertmanager := rig.StartAlertmanager(t, &hook)
	org := rig.SmallOrganization()
	org.Works = []simulator.Work{work(0, true), work(1, false)}
	s := rig.NewSite(t, org, rig.DiscoverAll+rig.Quickly+rig.OnlyWorks)
	exporter := s.Serve("--storage.path=store")
	prometheus := rig.StartPrometheus(t, rig.RulesFile, map[string][]string{"quickbi": {exporter.Address}},
		"alerting: {alertmanagers: [{static_configs: [{targets: ['"+alertmanager+"']}]}]}")
	prometheus.Await(`count_over_time(quickbi_public_works[1m]) > 2`)
	s.Update(func(s *simulator.State) { s.Works[1].Public = new(true) })
	rig.Eventually(t, "the notification", func() bool { return strings.Contains(fmt.Sprint(hook.Received()), "Work 1") })
	s.Restart(exporter, "--storage.path=store")
	prometheus.Await(`count_over_time(ALERTS{alertname="QuickBIWorkMadePublic"}[1m]) > 8`)
	told := slices.DeleteFunc(hook.Received(), func(line string) bool { return strings.Contains(line, "QuickBIExporterDown") })
	if want := `firing QuickBIWorkMadePublic: Quick BI work "Work 1" in workspace "W0" was made public`; !slices.Equal(told, []string{want}) {
		t.Errorf("notifications: %q", told)
	}
}

func TestOwnersStayUnnamedUnlessAsked(t *testing.T) {
	t.Parallel()
	follow(t, rig.SmallOrganization(), func(s *story) {
		everywhere := func() string {
			all := s.files() + s.exporter.logText() + s.workbook("")
			for _, page := range []string{"/", "/metrics", "/changes", "/public", "/public?format=json", "/public?at=" + s.date(s.minute-2), "/workspaces?workspace=W0"} {
				all += s.ask(page, http.StatusOK)
			}
			return all
		}
		s.watchWorks().set("collect.members", true)
		s.set("changes.retention", "2h")
		s.run(2).publish(1, true)
		s.run(3)
		if strings.Contains(everywhere(), "user-0007") {
			s.t.Error("an owner is named")
		}
		s.isPublic("q=user-0007", "")

		s.set("collect.user_names", true)
		s.run(130).kill() // The store is trimmed, and must keep their names.
		for _, query := range []string{"", "at=" + s.date(s.minute-2)} {
			if owner := s.isPublic(query, "work-0 work-1").Works[1].Owner; owner == nil || *owner != (rig.Named{ID: "user-000701", Name: "user-000701@example.com"}) {
				s.t.Errorf("%s: the owner is %v", query, owner)
			}
		}
		rig.Contains(s.t, s.ask("/people?user=user-000701", http.StatusOK), "Work 1")
		s.records()

		s.set("collect.user_names", false)
		if strings.Contains(everywhere(), "user-0007") {
			s.t.Error("an owner is still named")
		}
	})
}

// workbook returns the cells of /review.xlsx, none of which may be a formula.
func (s *story) workbook(query string) (text string) {
	workbook, err := excelize.OpenReader(strings.NewReader(s.ask("/review.xlsx?"+query, http.StatusOK)))
	rig.Check(s.t, err)
	for _, sheet := range workbook.GetSheetList() {
		rows, err := workbook.GetRows(sheet)
		rig.Check(s.t, err)
		text += "# " + sheet + "\n"
		for r, row := range rows {
			for c := range row {
				cell, _ := excelize.CoordinatesToCellName(c+1, r+1)
				if formula, _ := workbook.GetCellFormula(sheet, cell); formula != "" {
					s.t.Errorf("%s has the formula %s", sheet, formula)
				}
			}
			text += strings.Join(row, "|") + "\n"
		}
	}
	return text
}

func TestTheNameOfAWorkStaysText(t *testing.T) {
	t.Parallel()
	const name = `=HYPERLINK("<script>x</script>")`
	follow(t, rig.SmallOrganization(), func(s *story) {
		s.watchWorks().run(2).editWork(1, func(w *simulator.Work) {
			w.Name = name
			w.Type = name
			w.Public = new(true)
		})
		s.run(3)
		for _, page := range []string{"/", "/changes", "/public", "/public?lang=zh&at=" + s.date(3), "/workspaces?workspace=W0"} {
			if body := s.ask(page, http.StatusOK); strings.Contains(body, "<script") || !strings.Contains(body, "&lt;script&gt;x") {
				s.t.Errorf("%s:\n%s", page, body)
			}
		}
		cells := s.workbook("since=" + s.date(0))
		_, lastSheet, _ := strings.Cut(cells, "# Public works\n")
		rig.Contains(s.t, lastSheet, name+"|")
		if strings.Contains(lastSheet, "# ") {
			s.t.Errorf("the new sheet is not the last:\n%s", cells)
		}
	})
}

func TestWorksAreNotReadUnlessAsked(t *testing.T) {
	s := rig.NewSite(t, simulator.Demo(), rig.DiscoverAll+rig.Quickly+rig.CollectNames)
	s.Run(0, "verify")
	s.Run(0, "report", "--output=review.xlsx")
	exporter := s.Serve()
	rig.Contains(t, exporter.Get(t, "/public"), "set collect.public_works to true")
	if strings.Contains(exporter.Get(t, "/metrics"), "public_work") || s.Counts().ByOperation[rig.ListWorks] != 0 {
		t.Errorf("there are series or calls: %v", s.Counts().ByOperation)
	}
}

func TestVerifyCoversWorks(t *testing.T) {
	s := rig.NewSite(t, simulator.Demo(), rig.DiscoverAll+rig.Quickly+rig.OnlyWorks)
	rig.Contains(t, rig.First(s.Run(0, "verify")), "at least 3")
	shared := rig.First(s.Run(0, "verify", "--share"))
	rig.Contains(t, shared, rig.ListWorks, "6 works, at least 3 public")
	if strings.Contains(shared, "Campaign") || strings.Contains(shared, "user-0") {
		t.Errorf("it shares too much:\n%s", shared)
	}
	s.Update(func(s *simulator.State) { s.Works = []simulator.Work{{ID: "w"}} })
	rig.Contains(t, rig.First(s.Run(0, "verify")), "WARN  The list of works does not say which are public")
	rig.Contains(t, rig.First(s.Run(0, "verify", "--share")), "PublicFlag is missing")
}
