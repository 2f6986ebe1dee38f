package bench

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"text/tabwriter"
	"time"

	"github.com/prometheus/procfs"

	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
	"github.com/quickbiexporter/quickbi_exporter/test/rig"
)

const protobuf = "application/vnd.google.protobuf;proto=io.prometheus.client.MetricFamily;encoding=delimited"

// results is a table of figures, in which a missed target fails the benchmark.
type results struct {
	*tabwriter.Writer
	b *testing.B
}

func newResults(b *testing.B) results {
	r := results{tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0), b}
	b.Cleanup(func() { rig.Check(b, r.Flush()) })
	fmt.Fprintln(r)
	return r
}

func (r results) target(name string, got, most float64) {
	fmt.Fprintf(r, "%s\t%.3f\tat most %g\n", name, got, most)
	if !(got <= most) {
		r.b.Errorf("missed: %s", name)
	}
}

// meter reads from /proc what a server process spends.
type meter struct {
	b *testing.B
	*rig.Process
	proc procfs.Proc
}

func newMeter(b *testing.B, p *rig.Process) meter {
	proc, err := procfs.NewProc(p.Cmd.Process.Pid)
	rig.Check(b, err)
	return meter{b, p, proc}
}

// scrape asks as Prometheus does, and returns the compressed reply.
func (m meter) scrape(accept string) []byte {
	request, err := http.NewRequest(http.MethodGet, "http://"+m.Address+"/metrics", nil)
	rig.Check(m.b, err)
	request.Header = http.Header{"Accept": {accept}, "Accept-Encoding": {"gzip"}, "X-Prometheus-Scrape-Timeout-Seconds": {"120"}}
	response, err := http.DefaultClient.Do(request)
	rig.Check(m.b, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	if err != nil || response.StatusCode != http.StatusOK {
		m.b.Fatalf("status %d: %v", response.StatusCode, err)
	}
	return body
}

func (m meter) permissionSeries() int {
	reader, err := gzip.NewReader(bytes.NewReader(m.scrape("")))
	rig.Check(m.b, err)
	text, err := io.ReadAll(reader)
	rig.Check(m.b, err)
	return bytes.Count(text, []byte("\nquickbi_workspace_role_permission{"))
}

func (m meter) cpuSeconds() float64 {
	stat, err := m.proc.Stat()
	rig.Check(m.b, err)
	return stat.CPUTime()
}

// cpu returns the seconds for one scrape, after one to warm up.
func (m meter) cpu(accept string, scrapes int, before func(i int)) float64 {
	m.scrape(accept)
	start := m.cpuSeconds()
	for i := range scrapes {
		if before != nil {
			before(i)
		}
		m.scrape(accept)
	}
	return (m.cpuSeconds() - start) / float64(scrapes)
}

// inTurns returns the seconds for one scrape of each. They take turns, as a
// machine's speed drifts by more than a close target allows.
func inTurns(cheap, costly meter, costlyScrapes int) (cheapCPU, costlyCPU float64) {
	const turns = 10
	for range turns {
		cheapCPU += cheap.cpu("", 10*costlyScrapes, nil) / turns
		costlyCPU += costly.cpu("", costlyScrapes, nil) / turns
	}
	return cheapCPU, costlyCPU
}

// peakMB is 0 once the process has ended.
func (m meter) peakMB() float64 {
	status, _ := m.proc.NewStatus()
	return float64(status.VmHWM) / 1e6
}

// cost is what one kind of scrape takes.
type cost struct{ cpu, peakMB float64 }

// allDifferent has 1,000 workspaces, each with custom roles of its own.
func allDifferent() simulator.Organization {
	org := simulator.Generate(1000, rig.CustomRoles)
	for n, w := range org.Workspaces {
		for i := range w.Roles[4:] {
			w.Roles[4+i].ID, w.Roles[4+i].Name = int64(1001+n*rig.CustomRoles+i), fmt.Sprintf("Custom %d of %d", i+1, n)
		}
	}
	return org
}

// fiftyTeams shares out the workspaces by the ends of their IDs.
func fiftyTeams() string {
	teams := "teams:\n"
	for n := range 50 {
		teams += fmt.Sprintf("- {name: team%d, workspaces: ['.*%02d', '.*%02d']}\n", n, n, n+50)
	}
	return teams
}

// BenchmarkScrapes takes all its figures in one run.
func BenchmarkScrapes(b *testing.B) {
	program := filepath.Join(b.TempDir(), "textbook")
	rig.MustRun(b, exec.Command("go", "build", "-o", program, "./cmd/textbook"))
	for b.Loop() {
		out := newResults(b)
		show := func(name string, m meter, cpu float64) cost {
			fmt.Fprintf(out, "%s\t%.4f s\t%.0f MB\n", name, cpu, m.peakMB())
			return cost{cpu, m.peakMB()}
		}
		m := newMeter(b, rig.Listen(b, exec.Command(program, fmt.Sprint("-custom-roles=", rig.CustomRoles))))
		series := m.permissionSeries()
		textbook := show("textbook", m, m.cpu("", 10, nil))
		textbookProtobuf := show("textbook, protobuf", m, m.cpu(protobuf, 5, nil))
		m.Stop()

		var s *rig.Site
		exporter := func(org simulator.Organization, config string) meter {
			m.Stop()
			s = rig.NewSite(b, org, rig.DiscoverAll+rig.Unlimited+fiftyTeams()+config)
			s.Run(0, "baseline", "--output=baseline.yml")
			m = newMeter(b, s.Serve("--storage.path=store"))
			if got := m.permissionSeries(); got != series*len(org.Workspaces)/1000 && !strings.Contains(config, "aggregate") {
				b.Fatalf("%d series, and the textbook collector has %d", got, series)
			}
			m.Get(b, "/changes") // It waits until the starting state is stored, which is no scrape's cost.
			return m
		}
		const cache = "cache: {ttl: 1h}\n"
		thousand, tenThousand := simulator.Generate(1000, rig.CustomRoles), simulator.Generate(10_000, rig.CustomRoles)

		cached := show("unchanged", exporter(thousand, cache), m.cpu("", 500, nil))
		cachedProtobuf := show("unchanged, protobuf", m, m.cpu(protobuf, 500, nil))
		var crowd sync.WaitGroup
		m.Stop()
		m = newMeter(b, s.Serve("--storage.path=store"))
		for i := range 40 { // From a cold start, and some without gzip.
			crowd.Go(func() {
				for range 5 {
					if m.scrape([]string{"", protobuf}[i%2]); i%10 == 0 {
						rig.Send(b, &http.Client{Transport: &http.Transport{DisableCompression: true}}, http.MethodGet, "http://"+m.Address+"/metrics")
					}
				}
			})
		}
		crowd.Wait()
		crowdedMB := m.peakMB()
		fmt.Fprintf(out, "40 scrapes at once\t\t%.0f MB\n", crowdedMB)

		fresh := show("fresh polls", exporter(thousand, ""), m.cpu("", 30, nil))
		if polls := s.Counts().ByOperation["ListWorkspaceRoles"]; polls != 33*1000 {
			b.Fatalf("%d polls", polls)
		}
		changed := show("fresh polls, one workspace changed", m, m.cpu("", 30, func(i int) {
			s.Update(func(s *simulator.State) {
				role := s.Workspaces[i*31].Role(1001)
				role.Grants = append(role.Grants, simulator.Allow(fmt.Sprint("key", i), "edit"))
			})
		}))
		rig.Contains(b, m.Get(b, "/metrics"), `quickbi_changes_total{change="permission_added"} 30`)
		again := newMeter(b, rig.Listen(b, exec.Command(program, fmt.Sprint("-custom-roles=", rig.CustomRoles))))
		differingCPU, againCPU := inTurns(exporter(allDifferent(), ""), again, 1)
		differing := show("fresh polls, all role lists differ", m, differingCPU)
		show("textbook in turns with that", again, againCPU)
		again.Stop()
		thousand = simulator.Generate(1000, rig.CustomRoles)
		full := show("unchanged, members, users and a baseline", exporter(rig.Populated(1000, 5), cache+rig.CollectUsers+"baseline_file: baseline.yml"), m.cpu("", 200, nil))
		show("unchanged, aggregated", exporter(thousand, cache+"collect: {aggregate_permissions: true}"), m.cpu("", 500, nil))
		tenfold := func(name, config string, scrapes int) (large cost, ratio float64) {
			small := newMeter(b, rig.NewSite(b, thousand, rig.DiscoverAll+rig.Unlimited+fiftyTeams()+config).Serve("--storage.path=store"))
			defer small.Stop()
			small.scrape("")
			smallCPU, largeCPU := inTurns(small, exporter(tenThousand, config), scrapes)
			large = show("10,000 workspaces, "+name, m, largeCPU)
			show("1,000 in turns with that", small, smallCPU)
			return large, largeCPU / smallCPU
		}
		large, unchangedRatio := tenfold("unchanged", cache, 10)
		largeFresh, freshRatio := tenfold("fresh polls", "", 1)
		m.Stop()

		fmt.Fprintln(out)
		out.target("CPU / textbook, unchanged", cached.cpu/textbook.cpu, 0.03)
		out.target("CPU / textbook, unchanged, protobuf", cachedProtobuf.cpu/textbookProtobuf.cpu, 0.03)
		out.target("CPU / textbook, fresh polls", fresh.cpu/textbook.cpu, 0.10)
		out.target("CPU / textbook, one workspace changed", changed.cpu/textbook.cpu, 0.15)
		out.target("CPU / textbook, all role lists differ", differing.cpu/againCPU, 0.06)
		out.target("peak memory / textbook, all role lists differ", differing.peakMB/textbook.peakMB, 0.25)
		out.target("CPU / textbook, members, users and a baseline", full.cpu/textbook.cpu, 0.05)
		out.target("peak memory / textbook", max(cachedProtobuf.peakMB, changed.peakMB)/textbook.peakMB, 0.25)
		out.target("peak memory / textbook, 40 scrapes at once", crowdedMB/textbook.peakMB, 0.5)
		out.target("CPU at 10,000 / at 1,000, unchanged", unchangedRatio, 11)
		out.target("CPU at 10,000 / at 1,000, fresh polls", freshRatio, 11)
		out.target("peak memory at 10,000 / at 1,000", max(large.peakMB/cached.peakMB, largeFresh.peakMB/fresh.peakMB), 11)
	}
}

// BenchmarkFirstPoll has 100 workspaces, the default settings and a latency of 100 ms.
func BenchmarkFirstPoll(b *testing.B) {
	poll := func(quota int) (seconds, refused float64) {
		s := rig.NewSite(b, simulator.Generate(100, rig.CustomRoles), rig.DiscoverAll)
		s.Update(func(s *simulator.State) { s.Latency, s.Quota, s.NoWaitHeaders = 100*time.Millisecond, quota, true })
		m := newMeter(b, s.Serve())
		defer m.Stop()
		begin := time.Now()
		m.scrape("")
		took, counts := time.Since(begin), s.Counts()
		if answered := counts.Calls - counts.Throttled; answered != 101 {
			b.Fatalf("%d calls were answered", answered)
		}
		return took.Seconds(), float64(counts.Throttled) / float64(counts.Calls)
	}
	for b.Loop() {
		out := newResults(b)
		seconds, refused := poll(30)
		out.target("quota 30: time / (workspaces / rate + latency)", seconds/(100.0/20+0.1), 1.15)
		out.target("quota 30: share of calls refused", refused, 0)
		for _, quota := range []int{3, 8, 15} {
			seconds, refused := poll(quota)
			out.target(fmt.Sprintf("quota %d: time / (workspaces / quota)", quota), seconds/(100/float64(quota)), 1.3)
			out.target(fmt.Sprintf("quota %d: share of calls refused", quota), refused, 0.249)
		}
	}
}

// BenchmarkReport has 200,000 holders. Its memory includes that of the polls.
func BenchmarkReport(b *testing.B) {
	s := rig.NewSite(b, rig.Populated(1000, 20), rig.DiscoverAll+rig.Unlimited+rig.CollectUsers)
	for b.Loop() {
		out := newResults(b)
		for _, file := range []string{"review.xlsx", "review.json"} {
			m := newMeter(b, rig.Start(b, s.Command("report", "--output="+file)))
			rig.Eventually(b, "the polls", func() bool { return strings.Contains(m.Log.String(), "Writing the report") })
			begin, peak := time.Now(), 0.0
			for now := m.peakMB(); now > 0; now = m.peakMB() {
				peak = now
				time.Sleep(5 * time.Millisecond)
			}
			if m.Stop() != 0 {
				b.Fatal(m.Log.String())
			}
			out.target(file+": seconds after the polls", time.Since(begin).Seconds(), 10)
			out.target(file+": peak MB", peak, 500)
		}
		if rows := strings.Count(rig.ReadFile(b, s.Dir+"/review.json"), `"user_id"`); rows != 200_000 {
			b.Fatalf("%d rows", rows)
		}
	}
}
