package changes_test

import (
	"context"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	dto "github.com/prometheus/client_model/go"

	"github.com/quickbiexporter/quickbi_exporter/collector"
	"github.com/quickbiexporter/quickbi_exporter/internal/alerts"
	"github.com/quickbiexporter/quickbi_exporter/internal/changes"
	"github.com/quickbiexporter/quickbi_exporter/internal/history"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator/simtest"
)

type (
	Change = changes.Change
	Named  = history.Named
)

// rig is an exporter without its HTTP side, on a simulated organization.
type rig struct {
	*changes.Tracker
	t         *testing.T
	sim       *simulator.Simulator
	collector *collector.Collector
	config    collector.Config
	options   changes.Options
	dir       string
	log       simtest.Log
	checked   int // changes that want has seen
}

func simulate(t *testing.T, org simulator.Organization, test func(*testing.T, *rig)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		r := &rig{t: t, sim: simulator.New(org), options: changes.DefaultOptions(), dir: t.TempDir()}
		r.config = collector.Config{
			API: simtest.Serve(t, r.sim), Discovery: &collector.Discovery{}, MaxStaleness: 15 * time.Minute, Members: true, OrganizationRoles: true,
		}
		r.start()
		defer func() { r.stop() }()
		test(t, r)
	})
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func (r *rig) start() {
	var err error
	r.collector, err = collector.New(r.config, nil)
	check(r.t, err)
	r.Tracker, err = changes.Open(r.dir, r.config, r.options, r.log.Logger())
	check(r.t, err)
}

func (r *rig) reload() {
	check(r.t, r.collector.Reload(r.config))
	r.Configure(r.config, r.options)
}

func (r *rig) stop() {
	if r.Tracker != nil {
		r.collector.Close()
		check(r.t, r.History.Close())
		r.Tracker = nil
	}
}

// kill leaves the store as it is before the tracker has a chance to close it.
func (r *rig) kill() {
	if r.Tracker == nil {
		return
	}
	synctest.Wait()
	copied := r.t.TempDir()
	check(r.t, os.CopyFS(copied, os.DirFS(r.dir)))
	r.stop()
	r.dir = copied
}

func (r *rig) restart() {
	r.kill()
	r.start()
}

func (r *rig) change(change func(*simulator.State)) { r.sim.Update(change) }

func (r *rig) look() *collector.Snapshot {
	ctx, cancel := context.WithTimeout(r.t.Context(), 8*time.Second)
	defer cancel()
	r.collector.Poll(ctx)
	s := r.collector.Snapshot()
	r.Observe(s, time.Now())
	return s
}

// scrape returns the series of changes.
func (r *rig) scrape() []*dto.Metric {
	r.look()
	selection := alerts.Select(r.OpenChanges(), r.options.Hold, time.Now())
	r.History.Sync(r.t.Context(), time.Second)
	defer r.Hold(selection.Due, selection.Until)
	for _, family := range selection.MetricFamilies() {
		if family.GetName() == "quickbi_change_timestamp_seconds" {
			return family.Metric
		}
	}
	return nil
}

// run scrapes once a minute.
func (r *rig) run(minutes int) *rig {
	for range minutes {
		next := time.After(time.Minute)
		r.scrape()
		<-next
	}
	return r
}

// all returns the record, oldest first.
func (r *rig) all() (all []Change) {
	for c, err := range r.History.Reader(r.t.Context()).AllChanges(history.Filter{}) {
		check(r.t, err)
		all = append(all, c)
	}
	slices.Reverse(all)
	return all
}

// describe gives a change as "kind role permission workspaces", with each
// workspace as its number, or as a count if there are many.
func describe(c Change) string {
	var places []string
	for _, w := range c.Workspaces {
		places = append(places, strings.TrimPrefix(w.Name, "Workspace "))
	}
	if len(places) > 5 {
		places = []string{fmt.Sprint(len(places), "x")}
	}
	words := []string{string(c.Kind), c.RoleID, strings.Trim(c.AuthKey+":"+c.Action, ":"), c.Setting, strings.Join(places, ",")}
	if c.Initial {
		words = append(words, "initial")
	}
	return strings.Join(strings.Fields(strings.Join(words, " ")), " ")
}

// want checks the changes since it was last called, in any order.
func (r *rig) want(want ...string) {
	r.t.Helper()
	var got []string
	for _, c := range r.all()[r.checked:] {
		got = append(got, describe(c))
	}
	slices.Sort(got)
	slices.Sort(want)
	if r.checked += len(got); !slices.Equal(got, want) {
		r.t.Errorf("changes %q, want %q", got, want)
	}
}

func label(m *dto.Metric, name string) string {
	for _, pair := range m.Label {
		if pair.GetName() == name {
			return pair.GetValue()
		}
	}
	return ""
}

// small has three workspaces with the roles 25 and 1001, and organization role 50.
func small() simulator.Organization {
	org := simulator.Organization{Roles: []simulator.Role{custom(50)}}
	for n := range 3 {
		org.Workspaces = append(org.Workspaces, workspace(n, simulator.Role{ID: 25, Name: "Role 25", System: true}.HeldBy(n, 1), custom(1001)))
	}
	return org
}

func workspace(n int, roles ...simulator.Role) simulator.Workspace {
	return simulator.Workspace{ID: simulator.WorkspaceID(n), Name: fmt.Sprint("Workspace ", n), Roles: roles}
}

func custom(id int64) simulator.Role {
	return simulator.Role{ID: id, Name: fmt.Sprint("Role ", id), Grants: []simulator.Grant{simulator.Allow("cube", "use")}}
}

func add(role simulator.Role, workspaces ...int) func(*simulator.State) {
	return func(s *simulator.State) {
		for _, n := range workspaces {
			s.Workspaces[n].Roles = append(s.Workspaces[n].Roles, role)
		}
	}
}

func allow(roleID int64, actions []string, workspaces ...int) func(*simulator.State) {
	return func(s *simulator.State) {
		for _, n := range workspaces {
			s.Workspaces[n].Role(roleID).Grants = []simulator.Grant{simulator.Allow("cube", actions...)}
		}
	}
}

func failing(what string) func(*simulator.State) {
	return func(s *simulator.State) { s.Script = simtest.For(what, simulator.Reply{Code: "Access.Forbidden"}) }
}

func working(s *simulator.State) { s.Script = nil }
