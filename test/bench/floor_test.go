package bench

import (
	"fmt"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
	"github.com/quickbiexporter/quickbi_exporter/test/rig"
)

// manyHolders has 300 workspaces and 50,100 holders, of whom 15,000 are viewers.
func manyHolders() simulator.Organization {
	org := rig.Populated(300, 13)
	for n, w := range org.Workspaces {
		w.Roles[3] = w.Roles[3].HeldBy(n*11, 50)
	}
	return org
}

// callsOf returns those of one scrape, as the floor takes them.
func callsOf(s *rig.Site, exporter meter) string {
	var calls strings.Builder
	s.Update(func(state *simulator.State) {
		state.Watch = func(call simulator.Call, _ simulator.Reply) {
			fmt.Fprintf(&calls, "%s %s/?%s\n", call.Operation, s.URL, call.Parameters.Encode())
		}
	})
	exporter.scrape("")
	s.Update(func(state *simulator.State) { state.Watch = nil })
	return calls.String()
}

// BenchmarkPolling holds the CPU of a scrape that polls everything against that of the calls alone.
func BenchmarkPolling(b *testing.B) {
	program := filepath.Join(b.TempDir(), "floor")
	rig.MustRun(b, exec.Command("go", "build", "-o", program, "./cmd/floor"))
	for b.Loop() {
		out := newResults(b)
		compare := func(name string, most float64, org simulator.Organization, config string, change func(*simulator.State)) {
			const turns, scrapes = 8, 5
			s := rig.NewSite(b, org, rig.DiscoverAll+rig.Unlimited+config)
			exporter := newMeter(b, s.Serve("--storage.path=store"))
			defer exporter.Stop()
			exporter.Get(b, "/changes")
			cmd := exec.Command(program)
			cmd.Stdin = strings.NewReader(callsOf(s, exporter))
			floor := newMeter(b, rig.Listen(b, cmd))
			defer floor.Stop()

			var used, least float64
			for range turns {
				used += exporter.cpu("", scrapes, func(int) { s.Update(change) }) / turns
				least += floor.cpu("", scrapes, nil) / turns
			}
			out.target(fmt.Sprintf("CPU / floor, %s (%.0f and %.0f ms)", name, 1000*used, 1000*least), used/least, most)
		}
		const members = "collect: {members: true}"
		unchanged := func(*simulator.State) {}
		compare("roles of 1,000 workspaces", 1.5, simulator.Generate(1000, rig.CustomRoles), "", unchanged)
		compare("50,000 holders, unchanged", 2.5, manyHolders(), members, unchanged)
		compare("50,000 holders, and one new", 4, manyHolders(), members, func(s *simulator.State) {
			viewers := &s.Workspaces[0].Roles[3]
			viewers.Users = append([]string{fmt.Sprint("new-", len(viewers.Users))}, viewers.Users...)
		})
	}
}
