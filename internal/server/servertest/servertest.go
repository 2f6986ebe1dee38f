// Package servertest runs a server on a simulated organization, for the tests of single routes and pages.
package servertest

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/collector"
	"github.com/quickbiexporter/quickbi_exporter/internal/config"
	"github.com/quickbiexporter/quickbi_exporter/internal/server"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator/simtest"
)

// Rig is a Server that discovers a simulated organization.
type Rig struct {
	*server.Server
	Sim     *simulator.Simulator
	Options server.Options
	Log     simtest.Log
	// The next reload gets these.
	Settings server.Settings
	LoadErr  error

	t simtest.T
}

// Simulate runs test in a synctest bubble, which also fails on a goroutine that is left behind.
func Simulate(t *testing.T, org simulator.Organization, test func(*testing.T, *Rig)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) { test(t, Start(t, org)) })
}

// Start returns a Rig that ends with the test. Call it in a bubble.
func Start(t simtest.T, org simulator.Organization) *Rig {
	r := &Rig{t: t, Sim: simulator.New(org)}
	r.Settings = server.Settings{
		Collector: collector.Config{
			API:          simtest.Serve(t, r.Sim),
			Discovery:    &collector.Discovery{RefreshInterval: 10 * time.Minute},
			MaxStaleness: 15 * time.Minute,
		},
		Changes:      config.DefaultChanges(),
		DormantAfter: time.Hour,
	}
	r.Options = server.Options{
		Load:            func() (server.Settings, error) { return r.Settings, r.LoadErr },
		TelemetryPath:   "/metrics",
		EnableLifecycle: true,
		Logger:          r.Log.Logger(),
	}
	r.open()
	t.Cleanup(func() { r.Close() })
	return r
}

func (r *Rig) open() {
	var err error
	if r.Server, err = server.New(r.Options); err != nil {
		r.t.Fatal(err)
	}
}

// Restart replaces the server with a new one, which has the Rig's Options and Settings.
func (r *Rig) Restart() {
	r.Close()
	r.open()
}

// Do sends a request such as "GET /metrics", with header names and values.
func (r *Rig) Do(line string, header ...string) *httptest.ResponseRecorder {
	method, target, _ := strings.Cut(line, " ")
	request, response := httptest.NewRequest(method, target, nil), httptest.NewRecorder()
	for i := 0; i < len(header); i += 2 {
		request.Header.Set(header[i], header[i+1])
	}
	r.ServeHTTP(response, request)
	return response
}

// Want sends a request, and checks the reply's status and that it has some parts.
func (r *Rig) Want(line string, status int, parts ...string) {
	r.t.Helper()
	Want(r.t, r.Do(line), status, parts...)
}

// Want checks a reply's status, and that it has some parts.
func Want(t simtest.T, response *httptest.ResponseRecorder, status int, parts ...string) {
	t.Helper()
	if response.Code != status {
		t.Errorf("status %d, want %d: %.300s", response.Code, status, response.Body)
	}
	for _, part := range parts {
		if !strings.Contains(response.Body.String(), part) {
			t.Errorf("the reply lacks %q", part)
		}
	}
}

// Reconfigure changes the collector's settings, and reloads.
func (r *Rig) Reconfigure(change func(*collector.Config)) {
	r.t.Helper()
	change(&r.Settings.Collector)
	r.Want("POST /-/reload", http.StatusOK)
}

// CollectEverything turns on names and every list about people, and has removals count at once.
func (r *Rig) CollectEverything() {
	r.Settings.Changes.UserNames = true
	r.Settings.Changes.ConfirmAfter = 0
	r.Reconfigure(func(c *collector.Config) {
		c.Members = true
		c.OrganizationRoles = true
		c.Users = true
	})
}

// Forbid has Quick BI refuse one operation, or all calls about one workspace.
func (r *Rig) Forbid(operationOrWorkspace string) {
	r.Sim.Script(simtest.For(operationOrWorkspace, simulator.Reply{Code: "Access.Forbidden"}))
}

// ScrapeFor scrapes once a minute.
func (r *Rig) ScrapeFor(minutes int) {
	for range minutes {
		r.Do("GET /metrics", "Accept", "text/plain;version=0.0.4")
		time.Sleep(time.Minute)
	}
}
