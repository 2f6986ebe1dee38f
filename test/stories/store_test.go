package stories

import (
	"bytes"
	"errors"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"pgregory.net/rapid"

	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator/simtest"
	"github.com/quickbiexporter/quickbi_exporter/internal/store"
	"github.com/quickbiexporter/quickbi_exporter/test/rig"
)

func namesSomeone(text string) bool {
	return strings.Contains(text, "user-0") || strings.Contains(text, "nickname of")
}

func (s *story) path(name string) string { return filepath.Join(s.exporter.storage, name) }

// recordAsJSON has the form of the fixtures' JSON: a list, oldest first.
func (s *story) recordAsJSON() (record []map[string]any) {
	var reply struct{ Changes []map[string]any }
	s.askJSON("/changes?", &reply)
	slices.Reverse(reply.Changes)
	return reply.Changes
}

// storeState is the head of /changes.
type storeState struct {
	Since   time.Time
	Problem string `json:"storage_error"`
}

func (s *story) storeState() (state storeState) {
	s.askJSON("/changes?", &state)
	return state
}

func rfc3339(t time.Time) string { return t.UTC().Format(time.RFC3339Nano) }

func TestScrapesAloneSeldomWrite(t *testing.T) {
	t.Parallel()
	follow(t, plainOrganization(), func(s *story) {
		writes, before := 0, s.run(1).files()
		for range 35 {
			if after := s.run(1).files(); after != before {
				writes, before = writes+1, after
			}
		}
		if writes != 3 {
			s.t.Errorf("%d writes in 35 minutes", writes)
		}
	})
}

func TestTrimmingKeepsTheStateAtTheOldestDate(t *testing.T) {
	t.Parallel()
	followBothWays(t, plainOrganization, func(s *story) {
		s.set("changes.retention", "48h")
		s.set("collect.user_names", true)
		s.run(1).change(func(s *simulator.State) { s.Workspaces = s.Workspaces[:2] })
		s.run(10)
		for id := range int64(4) {
			s.run(1).change(add(custom(id), 0))
			s.run(1).skip(20 * time.Hour)
		}
		s.run(1).kill()
		s.want("role_added 2 0", "role_added 3 0")
		oldest := s.storeState().Since
		if age := s.began.Add(time.Duration(s.minute) * time.Minute).Sub(oldest).Round(time.Hour); age != 48*time.Hour {
			s.t.Errorf("it claims to know the last %s", age)
		}
		then := s.accessAt(oldest).listed
		role := simulator.WorkspaceID(0) + "/"
		for path, want := range map[string]bool{"0/cube": true, "1": true, "3": false, "25/user-000000": true} {
			if then[role+path] != want {
				s.t.Errorf("at the oldest date, %s is %t", path, !want)
			}
		}
		rig.Contains(s.t, s.ask("/roles?at="+rfc3339(oldest.Add(-time.Second)), http.StatusBadRequest), "the history is complete only from")
		if strings.Contains(s.files(), "user-000002") {
			s.t.Error("the deleted workspace's holder is still named")
		}
	})
}

func TestUsersStayUnnamedUnlessAsked(t *testing.T) {
	t.Parallel()
	followBothWays(t, plainOrganization, func(s *story) {
		swap := func(n int) {
			s.hold(0, 25, simulator.UserID(n))
			s.run(7).want("member_added 25 0", "member_removed 25 0")
		}
		places := func() []string {
			return []string{s.files(), s.ask("/changes?format=json", http.StatusOK), s.exporter.logText()}
		}
		s.run(1)
		swap(10)
		if slices.ContainsFunc(places(), namesSomeone) {
			s.t.Error("a user is named")
		}
		s.set("collect.user_names", true)
		s.run(1)
		swap(11)
		for _, text := range places() {
			rig.Contains(s.t, text, "nickname of user-000010", "nickname of user-000011")
		}
		if namesSomeone(s.exporter.served) || s.held() == nil {
			s.t.Errorf("served:\n%s", s.exporter.served)
		}

		// The names go from an organization that is not watched, too.
		ours := s.useKeyOf(another())
		if !namesSomeone(s.run(1).files()) {
			s.t.Error("the names went too soon")
		}
		s.set("collect.user_names", false)
		if namesSomeone(s.files()) {
			s.t.Error("a name is still in the file")
		}
		s.useKeyOf(ours)
		s.run(70)
		if slices.ContainsFunc(places()[:2], namesSomeone) || len(s.all()) != 4 {
			s.t.Error("turning names off must drop them, and nothing else")
		}
	})
}

func TestPrometheusHearsOfASpoiledStore(t *testing.T) {
	other := storeFixture(t, "version2.db.gz")
	cases := map[string]alertCase{}
	for name, spoil := range map[string]func(path string, older []byte) error{
		"deleted":           func(path string, _ []byte) error { return os.Remove(path) },
		"directory deleted": func(path string, _ []byte) error { return os.RemoveAll(filepath.Dir(path)) },
		"emptied":           func(path string, _ []byte) error { return os.Truncate(path, 0) },
		"cut short":         func(path string, older []byte) error { return os.Truncate(path, int64(len(older)/2)) },
		"rolled back":       func(path string, older []byte) error { return os.WriteFile(path, older, 0o600) },
		"overwritten": func(path string, older []byte) error {
			return os.WriteFile(path, bytes.Repeat([]byte("x"), len(older)), 0o600)
		},
		"replaced": func(path string, _ []byte) error {
			return errors.Join(os.WriteFile(path+".other", other, 0o600), os.Rename(path+".other", path))
		},
		"a flipped bit": func(path string, _ []byte) error {
			content, err := os.ReadFile(path)
			if err != nil {
				return err
			}
			content[bytes.Index(content, []byte("Reader"))] ^= 1
			return os.WriteFile(path, content, 0o600)
		},
	} {
		cases[name] = alertCase{func(s *story) {
			s.until(2).awaitWrites()
			older := rig.ReadFile(s.t, s.path("history.db"))
			s.addRole(7, x)
			s.until(4).records("role_added 7")
			rig.Check(s.t, spoil(s.path("history.db"), []byte(older)))
			s.addRole(8, x)
			state := s.until(6).storeState()
			if state.Problem == "" {
				s.t.Fatal("not noticed")
			}
			for _, file := range regexp.MustCompile(`/\S+history\.db[^\s;]*`).FindAllString(state.Problem, -1) {
				if _, err := os.Stat(file); err != nil {
					s.t.Errorf("%v, in: %s", err, state.Problem)
				}
			}
			s.until(20).kill()
			s.addRole(9, x)
			s.until(25).records("role_added 7", "role_added 8", "role_added 9")
			if state := s.storeState(); len(s.held()) != 3 || state.Problem != "" || state.Since.Before(s.began.Add(4*time.Minute)) {
				s.t.Errorf("%d are held, and the store is %+v", len(s.held()), state)
			}
		}, []alert{{selector: `NewCustomRole`, times: 3}, {`StorageFailing`, 1, at(19), at(3, 22)}}}
	}
	cases["a flipped bit in version 1"] = alertCase{func(s *story) {
		s.startOn("changes.db", bytes.ReplaceAll(storeFixture(s.t, "version1.db.gz"), []byte("role_added"), []byte("role_addee")))
		s.until(2).addRole(7, x)
		s.until(15).records("role_added 7")
		rig.Contains(s.t, s.ask("/changes", http.StatusOK), "The store is failing", "changes.db")
	}, []alert{{selector: `NewCustomRole role_id="7"`}, {selector: `StorageFailing`}}}
	tellAllBothWays(t, cases)
}

func TestAFlippedBitNeverGivesAnotherHistory(t *testing.T) {
	for file, name := range map[string]string{"changes.db": "version1.db.gz", "history.db": "version2.db.gz"} {
		good, noticed := storeFixture(t, name), 0
		answers := func(t simtest.T, content []byte) (state string) {
			followInBubble(t, inFixtures(), func(s *story) {
				s.skip(20 * time.Minute)
				s.set("collect.user_names", true)
				s.fail("", "Access.Forbidden")
				s.startOn(file, content)
				s.exporter.start()
				date := time.Now()
				time.Sleep(2 * time.Second)
				if s.storeState().Problem == "" {
					state = fmt.Sprint(s.recordAsJSON(), s.accessAt(date).listed)
				}
			})
			return state
		}
		var want string
		synctest.Test(t, func(t *testing.T) { want = answers(t, good) })
		simtest.Check(t, 200, func(t *rapid.T) {
			random, bad := simtest.Dice{T: t}, bytes.Clone(good)
			at := random.IntN(len(good))
			if random.IntN(2) == 0 { // The start of a page says how to read the rest.
				at = at&^4095 + random.IntN(100)
			}
			bad[at] ^= 1 << random.IntN(8)
			rapid.SyncTest(t, func(t *rapid.T) {
				if got := answers(t, bad); got == "" {
					noticed++
				} else if got != want {
					t.Errorf("%s: a flip in byte %d gave another history", file, at)
				}
			})
		})
		if want == "" || noticed < 2 || noticed < 10 && !testing.Short() {
			t.Errorf("%s: only %d were noticed", file, noticed)
		}
	}
}

func TestABackupIsWholeAndRestores(t *testing.T) {
	t.Parallel()
	follow(t, plainOrganization(), func(s *story) {
		s.run(1).change(add(custom(7), 0))
		var backup bytes.Buffer
		rig.Check(s.t, store.Backup(s.run(1).exporter.storage, &backup, s.exporter.log.Logger()))
		s.change(add(custom(8), 1))
		s.run(1).startOn("history.db", backup.Bytes())
		s.fail("", "Access.Forbidden")
		s.want("role_added 7 0")
		s.mend()
		s.run(1).want("role_added 8 1")
	})
}

const namedHolders = rig.DiscoverAll + "collect: {members: true, user_names: true}\n"

func listed(workspaces ...int) string {
	var ids []string
	for _, n := range workspaces {
		ids = append(ids, simulator.WorkspaceID(n))
	}
	return "workspaces: [" + strings.Join(ids, ", ") + "]\n"
}
