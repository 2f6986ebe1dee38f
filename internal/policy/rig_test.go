package policy_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/xuri/excelize/v2"

	"github.com/quickbiexporter/quickbi_exporter/collector"
	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/answer"
	"github.com/quickbiexporter/quickbi_exporter/internal/lists"
	"github.com/quickbiexporter/quickbi_exporter/internal/policy"
	"github.com/quickbiexporter/quickbi_exporter/internal/server/servertest"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator/simtest"
)

type files = map[string]string

func check(t simtest.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func newLoader() *policy.Loader {
	finance := access.Team{Name: "finance", Workspaces: []*regexp.Regexp{regexp.MustCompile("^(Finance|W0)$")}}
	return &policy.Loader{Reader: lists.Reader{Zone: time.UTC}, Teams: access.NewTeams([]access.Team{finance}, nil)}
}

// load reads a policy that has some rules, from a new folder with some other files.
func load(t simtest.T, loader *policy.Loader, rules string, others files) (*policy.Policy, error) {
	dir, err := os.MkdirTemp("", "policy")
	check(t, err)
	t.Cleanup(func() { check(t, os.RemoveAll(dir)) })
	check(t, os.WriteFile(filepath.Join(dir, "policy.yml"), []byte("version: 1\nrules:\n"+rules), 0o600))
	for name, text := range others {
		check(t, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600))
	}
	return loader.Load(filepath.Join(dir, "policy.yml"), policy.Files{})
}

// workbook has sheets by name, whose cells are parted by "|".
func workbook(t simtest.T, sheets ...[]string) string {
	file := excelize.NewFile()
	for _, sheet := range sheets {
		_, err := file.NewSheet(sheet[0])
		check(t, err)
		for n, row := range sheet[1:] {
			check(t, file.SetSheetRow(sheet[0], fmt.Sprint("A", n+1), new(strings.Split(row, "|"))))
		}
	}
	data, err := file.WriteToBuffer()
	check(t, err)
	return data.String()
}

// site is an exporter that reads every list on every scrape.
type site struct {
	*servertest.Rig
	t      simtest.T
	loader *policy.Loader // of the policy that is in use
}

func newSite(t simtest.T, r *servertest.Rig) site {
	r.Settings.Changes.Teams = newLoader().Teams
	r.Settings.DormantAfter = 90 * 24 * time.Hour
	r.Settings.Collector.Discovery = &collector.Discovery{}
	r.Settings.Collector.PublicWorks = true
	r.CollectEverything()
	return site{r, t, newLoader()}
}

func onSite(t *testing.T, org simulator.Organization, test func(site)) {
	t.Helper()
	servertest.Simulate(t, org, func(t *testing.T, r *servertest.Rig) { test(newSite(t, r)) })
}

func (s site) use(rules string, others files) {
	s.t.Helper()
	var err error
	s.Settings.Policy, err = load(s.t, s.loader, rules, others)
	check(s.t, err)
	s.Want("POST /-/reload", http.StatusOK)
}

// financeOwns gives the team other expressions, from the next reload on.
func (s site) financeOwns(expressions ...string) {
	finance := access.Team{Name: "finance"}
	for _, expression := range expressions {
		finance.Workspaces = append(finance.Workspaces, regexp.MustCompile("^"+expression+"$"))
	}
	s.loader.Teams = access.NewTeams([]access.Team{finance}, nil)
	s.Settings.Changes.Teams = s.loader.Teams
}

// put writes a file beside the policy, as someone else would.
func (s site) put(name, text string) {
	check(s.t, os.WriteFile(filepath.Join(s.loader.Dir, name), []byte(text), 0o600))
}

type violation struct {
	ID        string `json:"violation_id"`
	Reason    string
	User      string `json:"user_id"`
	Role      string `json:"role_id"`
	Work      string `json:"work_id"`
	Workspace string `json:"workspace_name"`
}

func (v violation) String() string { return v.User + "/" + v.Role + v.Work + "/" + v.Workspace }

type entry struct {
	Row       int
	Result    string
	Users     []string `json:"user_ids"`
	By        string   `json:"matched_by"`
	Ended     time.Time
	Decision  string
	Overruled bool
}

func (e entry) String() string {
	words := append([]string{e.Result, e.By, e.Decision}, e.Users...)
	if e.Overruled {
		words = append(words, "overruled")
	}
	if !e.Ended.IsZero() {
		words = append(words, e.Ended.Format("at 15:04"))
	}
	return strings.Join(strings.Fields(strings.Join(words, " ")), " ")
}

type verdict struct {
	Name, Result         string
	Violations, Excepted []violation
	Entries              []entry
	Progress             []answer.Progress
}

// verdicts scrapes, and returns what /policy then says.
func (s site) verdicts(query string) []verdict {
	s.t.Helper()
	s.Do("GET /metrics")
	var answer struct{ Rules []verdict }
	check(s.t, json.Unmarshal(s.Do("GET /policy?format=json"+query).Body.Bytes(), &answer))
	return answer.Rules
}

// stands checks the first rule's result, violations and exceptions.
func (s site) stands(want string) {
	s.t.Helper()
	v := s.verdicts("")[0]
	if got := fmt.Sprint(v.Result, " ", v.Violations, " ", v.Excepted); got != want {
		s.t.Errorf("got  %s\nwant %s", got, want)
	}
}

// rows checks the first rule's result and entries.
func (s site) rows(want string) {
	s.t.Helper()
	v := s.verdicts("")[0]
	got := v.Result
	for _, e := range v.Entries {
		got += "; " + e.String()
	}
	if got != want {
		s.t.Errorf("got  %s\nwant %s", got, want)
	}
}

func (s site) setReaders(workspace int, users ...string) {
	s.Sim.Update(func(state *simulator.State) { state.Workspaces[workspace].Role(1001).Users = users })
}

// office has W0, of the team finance, and W1. The boss administers all; ann and bob read in W0, and cy in W1, where she has a public work.
func office() simulator.Organization {
	administrator := simulator.Role{ID: 25, Name: "Administrator", System: true, Grants: simulator.Presets()[0].Grants, Users: []string{"boss"}}
	reader := func(users ...string) simulator.Role {
		return simulator.Role{ID: 1001, Name: "Reader", Grants: []simulator.Grant{simulator.Allow("cube", "list")}, Users: users}
	}
	return simulator.Organization{
		Roles: []simulator.Role{{ID: 111111111, Name: "Owner", System: true, Grants: []simulator.Grant{simulator.Allow("subscription")}, Users: []string{"boss"}}},
		Workspaces: []simulator.Workspace{
			{ID: "w0", Name: "W0", Roles: []simulator.Role{administrator, reader("ann", "bob")}},
			{ID: "w1", Name: "W1", Roles: []simulator.Role{administrator, reader("cy")}},
		},
		Users: map[string]simulator.User{"007": {}},
		Works: []simulator.Work{{ID: "link", WorkspaceID: "w1", Owner: "cy", Public: new(true)}},
		Nickname: func(id string) string {
			return map[string]string{"ann": "张三", "bob": "张三丰", "cy": "张三", "boss": "Boss"}[id]
		},
	}
}
