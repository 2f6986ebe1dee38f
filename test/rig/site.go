package rig

import (
	"bytes"
	"net/http/httptest"
	"os/exec"
	"testing"

	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator/simtest"
)

// Site is a simulated organization and a folder with a config.yml for it.
type Site struct {
	*simulator.Simulator
	T   testing.TB
	Dir string
	URL string
}

// NewSite starts the simulator. config is all but the endpoint.
func NewSite(t testing.TB, org simulator.Organization, config string) *Site {
	s := &Site{Simulator: simulator.New(org), T: t, Dir: t.TempDir()}
	server := httptest.NewServer(s)
	t.Cleanup(server.Close)
	s.URL = server.URL
	s.Configure(config)
	return s
}

// Configure rewrites config.yml.
func (s *Site) Configure(config string) {
	WriteFile(s.T, s.Dir, "config.yml", "endpoint: "+s.URL+"\n"+config)
}

// Command returns the program, with the simulator's key.
func (s *Site) Command(args ...string) *exec.Cmd {
	cmd := Isolated(s.Dir, Binary(), args...)
	cmd.Env = append(cmd.Env, "ALIBABA_CLOUD_ACCESS_KEY_ID="+simulator.KeyID, "ALIBABA_CLOUD_ACCESS_KEY_SECRET="+simulator.KeySecret)
	return cmd
}

// Serve starts an exporter.
func (s *Site) Serve(args ...string) *Process {
	s.T.Helper()
	return Listen(s.T, s.Command(append(args, AnyPort)...))
}

// Restart replaces an exporter with a new one at the same address.
func (s *Site) Restart(p *Process, args ...string) *Process {
	s.T.Helper()
	p.Stop()
	return Listen(s.T, s.Command(append(args, "--web.listen-address="+p.Address)...))
}

// Run runs a command to its end, and checks its exit code.
func (s *Site) Run(exitCode int, args ...string) (stdout, stderr string) {
	s.T.Helper()
	var out, log bytes.Buffer
	cmd := s.Command(args...)
	cmd.Stdout, cmd.Stderr = &out, &log
	if err := cmd.Run(); cmd.ProcessState.ExitCode() != exitCode {
		s.T.Errorf("%v: %v, want exit code %d\n%s%s", args, err, exitCode, &out, &log)
	}
	return out.String(), log.String()
}

// AddRole adds a custom role to the first workspaces.
func (s *Site) AddRole(id int64, name string, workspaces int) {
	s.Update(func(state *simulator.State) {
		for i := range workspaces {
			w := &state.Workspaces[i]
			w.Roles = append(w.Roles, simulator.Role{ID: id, Name: name, Grants: []simulator.Grant{simulator.Allow("cube", "use", "list")}})
		}
	})
}

// ServeDemo starts a program with --demo.
func ServeDemo(t testing.TB, program string) *Process {
	t.Helper()
	return Listen(t, Isolated(t.TempDir(), program, "--demo", AnyPort))
}

// EveryMetric returns a scrape in which each metric has a series.
func EveryMetric(t *testing.T) string {
	org := simulator.Demo()
	org.Workspaces = org.Workspaces[:1]
	org.Workspaces[0].Name = "\"Quoted\"\n\\"
	s := NewSite(t, org, DiscoverAll+CollectWorks+"workspaces: [gone]\nbaseline_file: baseline.yml\nreview: {refresh_interval: 0s}\nteams: [{name: all, workspaces: .*}]\npolicy_file: policy.yml")
	WriteFile(t, s.Dir, "policy.yml", "{version: 1, rules: [{name: leavers, people_file: leavers.csv}]}")
	WriteFile(t, s.Dir, "leavers.csv", "user_id\n"+simulator.UserID(420))
	WriteFile(t, s.Dir, "baseline.yml", ReadFile(t, "../internal/demo/baseline.yml"))
	exporter := s.Serve("--storage.path=store")
	exporter.Get(t, "/metrics")
	s.AddRole(77, "Sneaky", 1)
	s.Update(func(s *simulator.State) { s.Works[4].Public = nil })
	s.Script(simtest.For("QueryUserList", simulator.Reply{Code: "Ram.AuthCheck.Error"}))
	return exporter.Get(t, "/metrics")
}

// AnyPort has the exporter listen on a free loopback port.
const AnyPort = "--web.listen-address=127.0.0.1:0"

// Lines of a configuration.
const (
	DiscoverAll  = "discovery: {enabled: true}\n"
	CollectAll   = "collect: {members: true, organization_roles: true}\n"
	CollectUsers = "collect: {members: true, organization_roles: true, users: true}\n"
	CollectNames = "collect: {members: true, organization_roles: true, users: true, user_names: true}\n"
	CollectWorks = "collect: {members: true, organization_roles: true, users: true, public_works: true}\n"
	OnlyWorks    = "collect: {public_works: true}\nreview: {refresh_interval: 0s}\n"
	// Quickly lets all polls fit into a scrape of one second.
	Quickly   = "api: {rate_limit: 500}\n"
	Unlimited = "api: {rate_limit: 1000000}\n"
)

// First picks the standard output from what Run returns.
func First(stdout, _ string) string { return stdout }
