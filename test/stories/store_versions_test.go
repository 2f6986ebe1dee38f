package stories

import (
	"compress/gzip"
	"encoding/json"
	"io"
	"maps"
	"net/http"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator/simtest"
	"github.com/quickbiexporter/quickbi_exporter/test/rig"
)

// startOn has the exporter start next in a new directory that has one file.
func (s *story) startOn(name string, data []byte) {
	s.exporter.stop()
	s.exporter.storage = s.tempDir()
	rig.WriteFile(s.t, s.exporter.storage, name, string(data))
}

// inFixtures is the organization as both fixtures last saw it.
func inFixtures() simulator.Organization {
	org := plainOrganization()
	org.Workspaces[0].Roles = append(org.Workspaces[0].Roles, custom(7).HeldBy(9, 1))
	org.Workspaces[0].Role(1001).Grants = []simulator.Grant{simulator.Allow("cube", "edit", "use")}
	org.Workspaces[1].NoPublicLinks = true
	org.Workspaces[1].RemoveRole(1001)
	org.Workspaces[2].Role(25).Users = nil
	org.Roles[0].Name = "审计 \"x\""
	org.Workspaces = append(org.Workspaces, workspace(3, custom(1001)))
	return org
}

// hasTheFixturesRecord asks while Quick BI fails, so that nothing is added.
func (s *story) hasTheFixturesRecord(name string, ignore ...string) {
	s.t.Helper()
	s.fail("", "Access.Forbidden")
	defer s.mend()
	var want []map[string]any
	rig.Check(s.t, json.Unmarshal([]byte(rig.ReadFile(s.t, fixtures+name)), &want))
	got := s.recordAsJSON()
	for _, change := range got {
		maps.DeleteFunc(change, func(field string, _ any) bool { return slices.Contains(ignore, field) })
	}
	if diff := cmp.Diff(want, got); diff != "" || s.storeState().Problem != "" {
		s.t.Fatalf("%+v (-want +got):\n%s", s.storeState(), diff)
	}
	s.checked = len(got)
}

func TestVersion1OpensWhole(t *testing.T) {
	t.Parallel()
	follow(t, inFixtures(), func(s *story) {
		s.skip(10 * time.Minute)
		s.set("collect.user_names", true)
		old, migrated := storeFixture(s.t, "version1.db.gz"), time.Now()
		s.startOn("changes.db", old)
		s.hasTheFixturesRecord("version1.json", "change_id")
		if since := s.storeState().Since; migrated.Sub(since) < 9*time.Minute {
			s.t.Errorf("changes are known since %s", since)
		}
		rig.Contains(s.t, s.ask("/roles?at="+rfc3339(migrated.Add(-time.Second)), http.StatusBadRequest), "complete only from "+rfc3339(migrated))

		// It also has three removals that wait to be confirmed.
		s.kill()
		s.change(add(custom(8), 3))
		if held := len(s.run(1).held()); held != s.checked+4 {
			s.t.Errorf("%d changes are held", held)
		}
		s.run(10).want("setting_changed public_links_allowed 1", "role_added 8 3", "role_left 1001 1", "member_removed 25 2")
		if _, err := os.Stat(s.path("changes.db")); err == nil {
			s.t.Error("the old file is still there")
		}

		// Earlier releases left it beside its copy.
		s.exporter.stop()
		rig.WriteFile(s.t, s.exporter.storage, "changes.db", string(old))
		s.set("collect.user_names", false)
		if namesSomeone(s.run(1).files()) {
			s.t.Error("someone is still named")
		}
	})
}

func TestAVersion1ThatWasNotCopiedIsKept(t *testing.T) {
	t.Parallel()
	follow(t, inFixtures(), func(s *story) {
		s.skip(10 * time.Minute)
		s.run(1).exporter.stop()
		old := string(storeFixture(s.t, "version1.db.gz"))
		rig.WriteFile(s.t, s.exporter.storage, "changes.db", old)
		if !strings.Contains(s.run(2).files(), old) {
			s.t.Error("it was removed")
		}
		rig.Contains(s.t, s.exporter.log.String(), "An old store is not in use")
	})
}

func TestVersion2OpensWhole(t *testing.T) {
	t.Parallel()
	follow(t, inFixtures(), func(s *story) {
		start := time.Now()
		s.skip(20 * time.Minute)
		s.set("collect.user_names", true)
		s.startOn("history.db", storeFixture(s.t, "version2.db.gz"))
		s.hasTheFixturesRecord("version2.json")
		for after, uncertain := range map[time.Duration]bool{30 * time.Second: true, 5 * time.Minute: false} {
			var reply peopleAnswer
			s.askJSON("/people?role=7&at="+rfc3339(start.Add(after)), &reply)
			if got := reply.People[0].Grants[0]; got.Uncertain != uncertain || got.Since.Sub(start).Round(time.Minute) != time.Minute {
				s.t.Errorf("after %s: %+v", after, got)
			}
		}
		s.change(add(custom(8), 3))
		s.run(10).want("setting_changed public_links_allowed 1", "role_added 8 3", "role_left 1001 1", "member_removed 25 2")
	})
}

func TestVersion3OpensWhole(t *testing.T) {
	t.Parallel()
	follow(t, rig.SmallOrganization(), func(s *story) {
		s.watchWorks().set("collect.members", true)
		s.set("collect.user_names", true)
		s.publish(0, false)
		s.publish(1, true)
		s.skip(20 * time.Minute)
		s.startOn("history.db", storeFixture(s.t, "version3.db.gz"))
		s.hasTheFixturesRecord("version3.json")
		s.isPublic("at="+s.date(0), "work-0")
		if w := s.isPublic("at="+s.date(12), "work-1").Works[0]; w.Name != "销售 \"x\"" || w.Owner.ID != "user-000701" || w.Expires.Year() != 2030 {
			s.t.Errorf("%+v", w)
		}
		s.publish(0, true)
		s.run(10).want("work_made_public work-0 W0")
	})
}

// The fixtures must never change: users have files like them.
const fixtures = "../internal/store/testdata/"

func storeFixture(t simtest.T, name string) []byte {
	unpacked, err := gzip.NewReader(strings.NewReader(rig.ReadFile(t, fixtures+name)))
	rig.Check(t, err)
	data, err := io.ReadAll(unpacked)
	rig.Check(t, err)
	return data
}
