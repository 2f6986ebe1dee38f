package changes_test

import (
	"bytes"
	"compress/gzip"
	"encoding/json"
	"errors"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/history"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
)

func (r *rig) path(name string) string { return filepath.Join(r.dir, name) }

// files returns all that the store's directory holds.
func (r *rig) files() (all string) {
	synctest.Wait()
	entries, err := os.ReadDir(r.dir)
	check(r.t, err)
	for _, entry := range entries {
		data, err := os.ReadFile(r.path(entry.Name()))
		check(r.t, err)
		all += string(data)
	}
	return all
}

func (r *rig) json() string {
	data, err := json.MarshalIndent(r.all(), "", " ")
	check(r.t, err)
	return string(data) + "\n"
}

func namesSomeone(text string) bool {
	return strings.Contains(text, "user-0") || strings.Contains(text, "nickname of")
}

func TestScrapesAloneSeldomWrite(t *testing.T) {
	simulate(t, small(), func(t *testing.T, r *rig) {
		writes, before := 0, r.run(1).files()
		for range 35 {
			if after := r.run(1).files(); after != before {
				writes, before = writes+1, after
			}
		}
		if writes != 3 {
			t.Errorf("%d writes in 35 minutes", writes)
		}
	})
}

func TestTrimmingKeepsTheStateAtTheOldestDate(t *testing.T) {
	simulate(t, small(), func(t *testing.T, r *rig) {
		r.options.Retention, r.options.UserNames = 48*time.Hour, true
		r.reload()
		r.run(1).change(func(s *simulator.State) { s.Workspaces = s.Workspaces[:2] })
		r.run(10)
		for id := range int64(4) {
			r.run(1).change(add(custom(id), 0))
			r.run(1)
			time.Sleep(20 * time.Hour)
		}
		r.run(1).restart()
		r.want("role_added 2 0", "role_added 3 0")
		reader := r.History.Reader(r.t.Context())
		if age := time.Since(reader.ChangesFrom).Round(time.Hour); age != 48*time.Hour || reader.StateFrom != reader.ChangesFrom {
			t.Errorf("it claims to know the last %s", age)
		}
		oldest, role := r.factsAt(reader.StateFrom), simulator.WorkspaceID(0)+"/"
		if !oldest[role+"0/cube"] || !oldest[role+"1"] || oldest[role+"3"] || !oldest[role+"25/user-000000"] {
			t.Errorf("at the oldest date: %v", oldest)
		}
		if _, err := reader.At(reader.StateFrom.Add(-time.Second), history.Focus{}); !errors.As(err, &history.TooEarly{}) {
			t.Errorf("before it: %v", err)
		}
		if strings.Contains(r.files(), "user-000002") {
			t.Error("the deleted workspace's holder is still named")
		}
	})
}

func TestUsersStayUnnamedUnlessAsked(t *testing.T) {
	simulate(t, small(), func(t *testing.T, r *rig) {
		swap := func(n int) {
			r.change(func(s *simulator.State) { s.Workspaces[0].Role(25).Users = []string{simulator.UserID(n)} })
			r.run(7).want("member_added 25 0", "member_removed 25 0")
		}
		r.run(1)
		if swap(10); namesSomeone(r.files() + r.json() + r.log.String()) {
			t.Error("a user is named")
		}

		r.options.UserNames = true
		r.reload()
		r.run(1)
		swap(11)
		for _, text := range []string{r.files(), r.json(), r.log.String()} {
			if !strings.Contains(text, "nickname of user-000010") || !strings.Contains(text, "nickname of user-000011") {
				t.Errorf("not named in %.300q", text)
			}
		}
		for _, series := range r.scrape() {
			if namesSomeone(series.String()) {
				t.Errorf("named in %s", series)
			}
		}

		// The names go from an organization that is not watched, too.
		var ours simulator.Organization
		r.change(func(s *simulator.State) { ours, s.Organization = s.Organization, another() })
		r.run(1).options.UserNames = false
		r.reload()
		r.change(func(s *simulator.State) { s.Organization = ours })
		if r.run(70); namesSomeone(r.files()+r.json()) || len(r.all()) != 4 {
			t.Error("turning names off must drop them, and nothing else")
		}
	})
}

func TestAFileThatGoesBadUnderTheProcessLosesNoGrant(t *testing.T) {
	for name, spoil := range map[string]func(path string, older []byte) error{
		"deleted":           func(path string, _ []byte) error { return os.Remove(path) },
		"directory deleted": func(path string, _ []byte) error { return os.RemoveAll(filepath.Dir(path)) },
		"emptied":           func(path string, _ []byte) error { return os.Truncate(path, 0) },
		"cut short":         func(path string, older []byte) error { return os.Truncate(path, int64(len(older)/2)) },
		"overwritten": func(path string, older []byte) error {
			return os.WriteFile(path, bytes.Repeat([]byte("x"), len(older)), 0o600)
		},
		"rolled back": func(path string, older []byte) error { return os.WriteFile(path, older, 0o600) },
		"replaced": func(path string, _ []byte) error {
			return errors.Join(os.WriteFile(path+".other", fixture(t, "version2.db.gz"), 0o600), os.Rename(path+".other", path))
		},
	} {
		t.Run(name, func(t *testing.T) {
			simulate(t, small(), func(t *testing.T, r *rig) {
				older, err := os.ReadFile(r.run(1).path("history.db"))
				check(t, err)
				r.change(add(custom(7), 0))
				check(t, spoil(r.run(1).path("history.db"), older))
				r.change(add(custom(8), 0))
				if r.run(1); r.History.Err() == nil {
					t.Fatal("not noticed")
				}
				for _, file := range regexp.MustCompile(`/\S+history\.db[^\s;]*`).FindAllString(r.run(1).History.Err().Error(), -1) {
					if _, err := os.Stat(file); err != nil {
						t.Errorf("%v, in: %v", err, r.History.Err())
					}
				}
				r.change(add(custom(9), 0))
				r.restart()
				if held := len(r.scrape()); held != 3 || r.History.Err() != nil || time.Since(r.History.Reader(r.t.Context()).ChangesFrom) > 2*time.Minute {
					t.Errorf("%d held since %s, %v", held, r.History.Reader(r.t.Context()).ChangesFrom, r.History.Err())
				}
				r.want("role_added 7 0", "role_added 8 0", "role_added 9 0")
			})
		})
	}
}

// The fixtures must never change: users have files like them.
func fixture(t *testing.T, name string) []byte {
	packed, err := os.Open("../history/testdata/" + name)
	check(t, err)
	defer packed.Close()
	unpacked, err := gzip.NewReader(packed)
	check(t, err)
	data, err := io.ReadAll(unpacked)
	check(t, err)
	return data
}

func recorded(t *testing.T, name string) string {
	data, err := os.ReadFile("../history/testdata/" + name)
	check(t, err)
	return string(data)
}

// startOn starts in a new directory that has one file.
func (r *rig) startOn(name string, data []byte) {
	r.stop()
	r.dir = r.t.TempDir()
	check(r.t, os.WriteFile(r.path(name), data, 0o600))
	r.start()
}

// inFixtures is the organization as both fixtures last saw it.
func inFixtures() simulator.Organization {
	org := small()
	org.Workspaces[0].Roles = append(org.Workspaces[0].Roles, custom(7).HeldBy(9, 1))
	org.Workspaces[0].Role(1001).Grants = []simulator.Grant{simulator.Allow("cube", "edit", "use")}
	org.Workspaces[1].NoPublicLinks = true
	org.Workspaces[1].RemoveRole(1001)
	org.Workspaces[2].Role(25).Users = nil
	org.Roles[0].Name = "审计 \"x\""
	org.Workspaces = append(org.Workspaces, workspace(3, custom(1001)))
	return org
}

func withoutIDs(json string) string {
	return regexp.MustCompile(` *"change_id".*\n`).ReplaceAllString(json, "")
}

func TestVersion1OpensWhole(t *testing.T) {
	simulate(t, inFixtures(), func(t *testing.T, r *rig) {
		time.Sleep(10 * time.Minute)
		r.options.UserNames = true
		old := fixture(t, "version1.db.gz")
		r.startOn("changes.db", old)
		if h := r.History.Reader(r.t.Context()); withoutIDs(r.json()) != recorded(t, "version1.json") || h.Err() != nil || time.Since(h.ChangesFrom) < 9*time.Minute || time.Since(h.StateFrom) != 0 {
			t.Fatalf("%+v, with %s", h, r.json())
		}
		// It also has three removals that wait to be confirmed.
		r.restart()
		r.checked = len(r.all())
		r.change(add(custom(8), 3))
		if held := len(r.scrape()); held != r.checked+4 {
			t.Errorf("%d changes are held", held)
		}
		r.run(10).want("setting_changed public_links_allowed 1", "role_added 8 3", "role_left 1001 1", "member_removed 25 2")
		if kept, err := os.ReadFile(r.path("changes.db")); err != nil || !bytes.Equal(kept, old) {
			t.Errorf("the old file was changed: %v", err)
		}

		r.options.UserNames = false
		if r.reload(); namesSomeone(r.files()) {
			t.Error("someone is still named")
		}
		erased, err := os.ReadFile(r.path("changes.db"))
		check(t, err)
		if r.startOn("changes.db", erased); len(r.all()) != 5 || r.History.Err() != nil {
			t.Errorf("the erased file has %d changes, %v", len(r.all()), r.History.Err())
		}
	})
}

func TestVersion2OpensWhole(t *testing.T) {
	simulate(t, inFixtures(), func(t *testing.T, r *rig) {
		start := time.Now()
		time.Sleep(20 * time.Minute)
		r.options.UserNames = true
		r.startOn("history.db", fixture(t, "version2.db.gz"))
		if r.json() != recorded(t, "version2.json") || r.History.Err() != nil {
			t.Fatalf("%v, with %s", r.History.Err(), r.json())
		}
		for after, uncertain := range map[time.Duration]bool{30 * time.Second: true, 5 * time.Minute: false} {
			then, err := r.History.Reader(r.t.Context()).At(start.Add(after), history.Focus{})
			check(t, err)
			if got := then.Tenure(simulator.WorkspaceID(0), 7, simulator.UserID(9)); got.Uncertain != uncertain || got.Since.Sub(start).Round(time.Minute) != time.Minute {
				t.Errorf("after %s: %+v", after, got)
			}
		}
		r.checked = len(r.all())
		r.change(add(custom(8), 3))
		r.run(10).want("setting_changed public_links_allowed 1", "role_added 8 3", "role_left 1001 1", "member_removed 25 2")
	})
}

func TestAFlippedBitNeverGivesAnotherHistory(t *testing.T) {
	for file, name := range map[string]string{"changes.db": "version1.db.gz", "history.db": "version2.db.gz"} {
		simulate(t, inFixtures(), func(t *testing.T, r *rig) {
			time.Sleep(20 * time.Minute)
			r.options.UserNames = true
			good, random, noticed := fixture(t, name), rand.New(rand.NewPCG(1, 1)), 0
			state := func() string {
				data, err := json.Marshal(r.factsAt(time.Now()))
				check(t, err)
				return r.json() + string(data)
			}
			r.startOn(file, good)
			want := state()
			for i := range 120 {
				// Half hit the start of a page, which says how to read the rest.
				at, bad := random.IntN(len(good)), bytes.Clone(good)
				if i%2 == 0 {
					at = at&^4095 + random.IntN(100)
				}
				bad[at] ^= 1 << random.IntN(8)
				if r.startOn(file, bad); r.History.Err() != nil {
					noticed++
				} else if state() != want {
					t.Errorf("%s: a flip in byte %d gave another history", file, at)
				}
			}
			if noticed < 10 {
				t.Errorf("%s: only %d were noticed", file, noticed)
			}
		})
	}
}

func TestABackupIsWholeAndRestores(t *testing.T) {
	simulate(t, small(), func(t *testing.T, r *rig) {
		r.run(1).change(add(custom(7), 0))
		var backup bytes.Buffer
		check(t, history.Backup(r.run(1).dir, &backup, r.log.Logger()))
		r.change(add(custom(8), 1))
		r.run(1).startOn("history.db", backup.Bytes())
		r.want("role_added 7 0")
		r.run(1).want("role_added 8 1")
	})
}

// A fake clock cannot go back, so the wrong one runs in a bubble of its own.
func TestAClockThatWasAheadIsSetRight(t *testing.T) {
	dir, org := t.TempDir(), small()
	simulate(t, org, func(_ *testing.T, r *rig) {
		r.stop()
		r.dir = dir
		r.start()
		r.run(1).change(add(custom(6), 0))
		r.run(70)
		time.Sleep(3 * 365 * 24 * time.Hour)
		r.change(add(custom(7), 0))
		r.change(func(s *simulator.State) { s.Workspaces[1].RemoveRole(1001); org = s.Organization })
		r.run(2).want("role_added 6 0", "role_added 7 0")
	})
	simulate(t, org, func(t *testing.T, r *rig) {
		r.stop()
		time.Sleep(2 * time.Hour)
		r.dir = dir
		r.start()
		r.run(8).want("role_added 6 0", "role_added 7 0", "role_left 1001 1")
		if held := r.run(62).scrape(); held != nil || r.all()[1].Time.After(time.Now()) || r.History.FirstSeen("workspace", 7).After(time.Now()) {
			t.Errorf("held %v, of %s", held, r.json())
		}
	})
}
