package changes

import (
	"bytes"
	"compress/gzip"
	"encoding/json"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
	"github.com/quickbiexporter/quickbi_exporter/internal/store"
)

func (r *rig) file() string {
	data, err := os.ReadFile(filepath.Join(r.dir, "changes.db"))
	check(r.t, err)
	return string(data)
}

func (r *rig) json() string {
	data, err := json.MarshalIndent(r.all(), "", " ")
	check(r.t, err)
	return string(data) + "\n"
}

func TestScrapesAloneWriteNothing(t *testing.T) {
	simulate(t, small(), func(t *testing.T, r *rig) {
		before := r.run(1).file()
		if r.run(30).file() != before {
			t.Error("written without a change")
		}
		r.change(add(custom(7), 0))
		after := r.run(2).file()
		if after == before || r.run(90).file() != after {
			t.Error("want a write for the change, and none later")
		}
	})
}

func TestEqualRolesAreStoredOnceWhileARemovalWaits(t *testing.T) {
	simulate(t, small(), func(t *testing.T, r *rig) {
		r.run(1).change(func(s *simulator.State) { s.RemoveRole(1001) })
		stored, err := r.run(1).store.Load(r.name)
		if copies := bytes.Count(stored.State, []byte("Role 1001")); err != nil || copies != 1 {
			t.Errorf("%d copies, %v", copies, err)
		}
	})
}

func TestOldChangesAreTrimmed(t *testing.T) {
	simulate(t, small(), func(t *testing.T, r *rig) {
		r.options.Retention = 48 * time.Hour
		r.reload()
		for id := range int64(4) {
			r.run(1).change(add(custom(id), 0))
			r.run(1)
			time.Sleep(20 * time.Hour)
		}
		r.run(1).restart()
		r.want("role_added 2 0", "role_added 3 0")
		if age := time.Since(r.History(Filter{}, 0, 0).Since).Round(time.Hour); age != 48*time.Hour {
			t.Errorf("it claims to know the last %s", age)
		}
	})
}

func TestUsersStayUnnamedUnlessAsked(t *testing.T) {
	simulate(t, small(), func(t *testing.T, r *rig) {
		swap := func(n int) {
			r.change(func(s *simulator.State) { s.Workspaces[0].Role(25).Users = []string{simulator.UserID(n)} })
			r.run(7).want("member_added 25 0", "member_removed 25 0")
		}
		names := func(text string) bool { return strings.Contains(text, "user-0") || strings.Contains(text, "nickname") }
		r.run(1)
		if swap(10); names(r.file() + r.json() + r.log.String()) {
			t.Error("a user is named")
		}

		r.options.UserNames = true
		r.reload()
		r.run(1)
		swap(11)
		for _, text := range []string{r.file(), r.json(), r.log.String()} {
			if !strings.Contains(text, "nickname of user-000010") || !strings.Contains(text, "nickname of user-000011") {
				t.Errorf("not named in %.300q", text)
			}
		}
		for _, series := range r.scrape() {
			if names(series.String()) {
				t.Errorf("named in %s", series)
			}
		}

		r.options.UserNames = false
		if r.restart(); names(r.file()+r.json()) || len(r.all()) != 4 {
			t.Error("turning names off must drop them, and nothing else")
		}
	})
}

func TestAStoreThatMakesNoSenseIsSetAside(t *testing.T) {
	simulate(t, small(), func(t *testing.T, r *rig) {
		check(t, r.store.Save(r.name, store.Contents{State: []byte(`{"next": 9}`), Records: map[uint64][]byte{1: []byte("{}")}}, 1))
		r.restart()
		r.run(1).change(add(custom(7), 0))
		r.run(1).want("role_added 7 0")
		aside, _ := filepath.Glob(r.dir + "/changes.db.damaged-*")
		if err := r.History(Filter{}, 0, 0).Err; err == nil || len(aside) != 1 || strings.Count(r.log.String(), "set aside") != 1 {
			t.Errorf("%v, set aside %v, log:\n%s", err, aside, &r.log)
		}
	})
}

// inVersion1 is the organization as testdata/version1.db.gz last saw it.
func inVersion1() simulator.Organization {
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

// The fixture must never change: users have files like it.
func TestVersion1OpensWhole(t *testing.T) {
	packed, err := os.Open("testdata/version1.db.gz")
	check(t, err)
	defer packed.Close()
	unpacked, err := gzip.NewReader(packed)
	check(t, err)
	fixture, err := io.ReadAll(unpacked)
	check(t, err)
	recorded, err := os.ReadFile("testdata/version1.json")
	check(t, err)

	simulate(t, inVersion1(), func(t *testing.T, r *rig) {
		r.kill()
		check(t, os.WriteFile(filepath.Join(r.dir, "changes.db"), fixture, 0o600))
		time.Sleep(10 * time.Minute)
		r.options.UserNames = true
		r.start()
		if h := r.History(Filter{}, 0, 0); r.json() != string(recorded) || h.Err != nil || h.Since.Year() != 2000 {
			t.Fatalf("%+v, with %s", h, r.json())
		}
		// It also has three removals that wait to be confirmed.
		r.checked = len(r.all())
		r.change(add(custom(8), 3))
		if held := len(r.scrape()); held != r.checked+4 {
			t.Errorf("%d changes are held", held)
		}
		r.run(10).want("setting_changed public_links_allowed 1", "role_added 8 3", "role_left 1001 1", "member_removed 25 2")
	})
}
