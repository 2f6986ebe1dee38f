package stories

import (
	"encoding/json"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/quickbiexporter/quickbi_exporter/test/rig"
)

// This file has what a story asks of its first exporter.

func (s *story) ask(path string, status int) string {
	s.t.Helper()
	s.questions++
	response := s.exporter.get(path, "curl/8")
	if response.Code != status {
		s.t.Errorf("%s: status %d, want %d\n%.1000s", path, response.Code, status, response.Body)
	}
	return response.Body.String()
}

func (s *story) askJSON(path string, reply any) {
	s.t.Helper()
	rig.Check(s.t, json.Unmarshal([]byte(s.ask(path+"&format=json", http.StatusOK)), reply))
}

// all returns the record, oldest first. Like any page, it polls if nothing has for a minute.
func (s *story) all() []rig.RecordedChange {
	s.t.Helper()
	all := rig.ParseChanges(s.t, s.ask("/changes?format=json", http.StatusOK))
	slices.Reverse(all)
	return all
}

func (s *story) sameInAnyOrder(got, want []string) {
	s.t.Helper()
	if diff := cmp.Diff(want, got, cmpopts.SortSlices(strings.Compare), cmpopts.EquateEmpty()); diff != "" {
		s.t.Errorf("the record at minute %d (-want +got):\n%s", s.minute, diff)
	}
}

// records checks all changes, as "kind role".
func (s *story) records(want ...string) {
	s.t.Helper()
	var got []string
	for _, c := range s.all() {
		got = append(got, strings.TrimSpace(c.Change+" "+c.RoleID+c.Setting))
	}
	s.sameInAnyOrder(got, want)
}

// want checks the changes since it was last called, as they describe themselves.
func (s *story) want(want ...string) {
	s.t.Helper()
	var got []string
	for _, c := range s.all()[s.checked:] {
		got = append(got, c.String())
	}
	s.checked += len(got)
	s.sameInAnyOrder(got, want)
}

// held returns the series of changes in the latest scrape.
func (s *story) held() []string {
	return regexp.MustCompile(`(?m)^quickbi_change_timestamp_seconds.*$`).FindAllString(s.exporter.served, -1)
}

// date is the middle of one of the story's minutes.
func (s *story) date(minute int) string {
	return s.began.Add(time.Duration(minute)*time.Minute + 45*time.Second).UTC().Format(time.RFC3339)
}

// files returns all that the store's directory holds.
func (s *story) files() (all string) {
	s.awaitWrites()
	s.questions++
	entries, err := os.ReadDir(s.exporter.storage)
	rig.Check(s.t, err)
	for _, entry := range entries {
		all += rig.ReadFile(s.t, filepath.Join(s.exporter.storage, entry.Name()))
	}
	return all
}

// reservations is how far an answer says that it can be trusted.
type reservations struct {
	Missing, Notes []string
	NotCollected   []string `json:"not_collected"`
}

type peopleAnswer struct {
	reservations
	People []struct {
		ID     string `json:"user_id"`
		Grants []struct {
			Role      string `json:"role_id"`
			Workspace string `json:"workspace_id"`
			Since     time.Time
			Uncertain bool
		}
	}
}

type permissionAnswer struct {
	Key string `json:"auth_key"`
}

type rolesAnswer struct {
	reservations
	Roles []struct {
		ID          string `json:"role_id"`
		Scope       string
		Uncertain   bool
		Permissions []permissionAnswer
		Workspaces  []roleCopyAnswer
	}
}

type roleCopyAnswer struct {
	ID        string
	Missing   []permissionAnswer
	Uncertain bool
}

// pastAnswer is the roles, permissions and holders at a date.
type pastAnswer struct {
	reservations
	listed, uncertain facts
}

func (s *story) accessAt(date time.Time) pastAnswer {
	var roles rolesAnswer
	var people peopleAnswer
	s.askJSON("/roles?at="+rfc3339(date), &roles)
	s.askJSON("/people?at="+rfc3339(date), &people)
	a := pastAnswer{roles.reservations, facts{}, facts{}}
	add := func(uncertain bool, parts ...string) {
		path := strings.Join(parts, "/")
		a.listed[path] = true
		a.uncertain[path] = uncertain
	}
	for _, role := range roles.Roles {
		if role.Scope == "organization" {
			role.Workspaces = []roleCopyAnswer{{ID: "org", Uncertain: role.Uncertain}}
		}
		for _, w := range role.Workspaces {
			add(w.Uncertain, w.ID, role.ID)
			for _, p := range role.Permissions {
				if !slices.Contains(w.Missing, p) {
					add(w.Uncertain, w.ID, role.ID, p.Key)
				}
			}
		}
	}
	for _, person := range people.People {
		for _, g := range person.Grants {
			if g.Workspace == "" {
				g.Workspace = "org"
			}
			add(g.Uncertain, g.Workspace, g.Role, person.ID)
		}
	}
	return a
}
