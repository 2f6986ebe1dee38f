package test

import (
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"text/tabwriter"
	"time"

	"github.com/prometheus/procfs"

	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
)

const customRoles = 6 // with the presets, ten roles in each workspace

// cost is what a server process spends on scrapes. It is read from /proc.
type cost struct {
	cpu    float64 // seconds for one scrape
	peakMB float64
	series int
}

func measure(b *testing.B, server *process, scrapes int) cost {
	defer server.stop()
	proc, err := procfs.NewProc(server.cmd.Process.Pid)
	check(b, err)
	cpu := func() float64 {
		stat, err := proc.Stat()
		check(b, err)
		return stat.CPUTime()
	}
	// Go's client asks for gzip, as Prometheus does.
	patient := &http.Client{Transport: withHeader{"X-Prometheus-Scrape-Timeout-Seconds", "60"}}
	scrape := func() int {
		_, body := send(b, patient, http.MethodGet, "http://"+server.address+"/metrics")
		return strings.Count(body, "\nquickbi_workspace_")
	}
	series := scrape()
	before := cpu()
	for range scrapes {
		if got := scrape(); got != series {
			b.Fatalf("%d series, then %d", series, got)
		}
	}
	status, err := proc.NewStatus()
	check(b, err)
	return cost{(cpu() - before) / float64(scrapes), float64(status.VmHWM) / 1e6, series}
}

type withHeader struct{ name, value string }

func (h withHeader) RoundTrip(r *http.Request) (*http.Response, error) {
	r = r.Clone(r.Context())
	r.Header.Set(h.name, h.value)
	return http.DefaultTransport.RoundTrip(r)
}

func measureExporter(b *testing.B, workspaces int, fresh, aggregate bool) cost {
	scrapes, ttl, wantPolls := 10_000/workspaces, "1h", workspaces
	if fresh {
		ttl, wantPolls = "0s", workspaces*(1+scrapes)
	}
	s := newSite(b, simulator.Generate(workspaces, customRoles),
		fmt.Sprintf("%sapi: {rate_limit: 1000000}\ncache: {ttl: %s}\ncollect: {aggregate_permissions: %t}", discoverAll, ttl, aggregate))
	c := measure(b, s.serve(), scrapes)
	if polls := s.Counts().ByOperation["ListWorkspaceRoles"]; polls != wantPolls {
		b.Fatalf("%d polls, want %d", polls, wantPolls)
	}
	return c
}

// coldPoll returns the seconds that a first scrape takes, and the calls refused.
func coldPoll(b *testing.B, workspaces int, latency time.Duration) (float64, int) {
	s := newSite(b, simulator.Generate(workspaces, customRoles), discoverAll)
	s.Update(func(s *simulator.State) { s.Latency, s.Quota = latency, 30 })
	exporter := s.serve()
	defer exporter.stop()
	begin := time.Now()
	metrics := exporter.get(b, "/metrics")
	took := time.Since(begin)
	if polled := strings.Count(metrics, "\nquickbi_workspace_roles{") / 2; polled != workspaces {
		b.Fatalf("%d of %d workspaces were polled", polled, workspaces)
	}
	return took.Seconds(), s.Counts().Throttled
}

// BenchmarkTargets takes all figures in one run, and fails on a missed target.
func BenchmarkTargets(b *testing.B) {
	program := filepath.Join(b.TempDir(), "textbook")
	mustRun(b, exec.Command("go", "build", "-o", program, "./cmd/textbook"))

	for b.Loop() {
		out := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
		fmt.Fprintln(out, "\nServer\tSeries\tCPU a scrape\tPeak memory")
		show := func(name string, c cost) cost {
			fmt.Fprintf(out, "%s\t%d\t%.3f s\t%.0f MB\n", name, c.series, c.cpu, c.peakMB)
			return c
		}
		textbook := show("textbook, 1000 workspaces", measure(b, listen(b, exec.Command(program, fmt.Sprint("-custom-roles=", customRoles))), 10))
		cached := show("exporter, 1000, cached", measureExporter(b, 1000, false, false))
		fresh := show("exporter, 1000, fresh polls", measureExporter(b, 1000, true, false))
		summed := show("exporter, 1000, aggregated, cached", measureExporter(b, 1000, false, true))
		summedFresh := show("exporter, 1000, aggregated, fresh polls", measureExporter(b, 1000, true, true))
		small := show("exporter, 100, cached", measureExporter(b, 100, false, false))
		smallFresh := show("exporter, 100, fresh polls", measureExporter(b, 100, true, false))
		if cached.series != textbook.series || fresh.series != textbook.series {
			b.Fatal("the exporter and the textbook collector serve different series")
		}
		cold, throttled := coldPoll(b, 100, 100*time.Millisecond)

		fmt.Fprintln(out, "\nMeasure\tResult\tAt most")
		target := func(name string, got, most float64) {
			fmt.Fprintf(out, "%s\t%.3f\t%g\n", name, got, most)
			if !(got <= most) {
				b.Errorf("missed: %s", name)
			}
		}
		target(fmt.Sprintf("cold poll (%.2f s) / (workspaces / rate + latency)", cold), cold/(100.0/20+0.1), 1.15)
		target("calls throttled in it", float64(throttled), 0)
		target("CPU / textbook, cached", cached.cpu/textbook.cpu, 0.4)
		target("CPU / textbook, fresh polls", fresh.cpu/textbook.cpu, 0.6)
		target("CPU / textbook, aggregated, cached", summed.cpu/textbook.cpu, 0.1)
		target("CPU / textbook, aggregated, fresh polls", summedFresh.cpu/textbook.cpu, 0.1)
		target("peak memory / textbook", max(cached.peakMB, fresh.peakMB)/textbook.peakMB, 1)
		target("CPU at 1000 / at 100, cached", cached.cpu/small.cpu, 12)
		target("CPU at 1000 / at 100, fresh polls", fresh.cpu/smallFresh.cpu, 12)
		target("peak memory at 1000 / at 100", max(cached.peakMB/small.peakMB, fresh.peakMB/smallFresh.peakMB), 12)
		check(b, out.Flush())
	}
}
