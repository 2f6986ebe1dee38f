package bench

import (
	"bufio"
	"bytes"
	"fmt"
	"io"
	"log/slog"
	"maps"
	"net/http"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/collector"
	"github.com/quickbiexporter/quickbi_exporter/internal/changes"
	"github.com/quickbiexporter/quickbi_exporter/internal/config"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
	"github.com/quickbiexporter/quickbi_exporter/test/rig"
)

const (
	changesAtOnce = 10_000
	pastLength    = 300 * 24 * time.Hour
)

// fillStore gives the site's organization a past in which holders come and go, and returns the file's size.
func fillStore(b *testing.B, s *rig.Site, dir string, count int) float64 {
	c, err := config.Load(s.Dir + "/config.yml")
	rig.Check(b, err)
	polling := c.Collector
	polling.API.Credentials = apiclient.Credentials{AccessKeyID: simulator.KeyID, AccessKeySecret: simulator.KeySecret}
	polling.Members, c.Changes.ConfirmAfter, c.Collector.TTL = true, 0, pastLength
	poller, err := collector.New(polling, nil)
	rig.Check(b, err)
	defer poller.Close()
	poller.Poll(b.Context())
	tracker, err := changes.Open(s.Dir+"/"+dir, c.Collector, c.Changes, slog.New(slog.DiscardHandler))
	rig.Check(b, err)

	steps := count / changesAtOnce
	for step := 0; step <= steps; step++ {
		snapshot, at := poller.Snapshot(), time.Now().Add(-25*time.Hour-pastLength/100*time.Duration(steps-step))
		snapshot.Discovery.LastSuccess, snapshot.Members.LastSuccess, snapshot.Organization, snapshot.Users = at, at, nil, nil
		for roleID, list := range snapshot.WorkspaceHolders {
			list.LastSuccess, list.ByWorkspace = at, maps.Clone(list.ByWorkspace)
			for n := range snapshot.Workspaces {
				w := &snapshot.Workspaces[n]
				// In every other step, each role has one more holder in each workspace.
				if w.LastSuccess = at; step%2 == 1 {
					id := simulator.UserID(5000 + (n*7+step*13+int(roleID))%5000)
					list.ByWorkspace[w.ID] = append(slices.Clip(list.ByWorkspace[w.ID]), apiclient.Holder{UserID: id, Name: "nickname of " + id})
				}
			}
			snapshot.WorkspaceHolders[roleID] = list
		}
		tracker.Backdate(snapshot, at)
		tracker.Store.Sync(b.Context(), time.Hour)
	}
	rig.Check(b, tracker.Close())
	info, err := os.Stat(s.Dir + "/" + dir + "/history.db")
	rig.Check(b, err)
	return float64(info.Size())
}

func (m meter) countChanges() (count int) {
	response, err := http.Get("http://" + m.Address + "/changes?format=json")
	rig.Check(m.b, err)
	defer response.Body.Close()
	lines := bufio.NewScanner(response.Body)
	for lines.Scan() {
		count += bytes.Count(lines.Bytes(), []byte(`"change_id"`))
	}
	rig.Check(m.b, lines.Err())
	return count
}

// BenchmarkLongHistory compares a store of a million changes with one of none.
func BenchmarkLongHistory(b *testing.B) {
	const million = 1_000_000
	s := rig.NewSite(b, rig.Populated(1000, 1), rig.DiscoverAll+rig.Unlimited+rig.CollectNames+"cache: {ttl: 1h}")
	emptyBytes, fullBytes := fillStore(b, s, "empty", 0), fillStore(b, s, "full", million)
	for b.Loop() {
		out := newResults(b)
		measure := func(dir string, want int) (first, cpu, peakMB float64) {
			const starts = 3
			var m meter
			for range starts {
				if m.Process != nil {
					m.Stop()
				}
				begin := time.Now()
				m = newMeter(b, s.Serve("--storage.path="+dir))
				m.scrape("")
				first += time.Since(begin).Seconds() / starts
			}
			defer m.Stop()
			cpu = m.cpu("", 500, nil)
			begin := time.Now()
			if got := m.countChanges(); got != want {
				b.Fatalf("%d changes in %s", got, dir)
			}
			fmt.Fprintf(out, "%s store\tfirst scrape %.2f s\t%.4f s\t%.0f MB\tall changes in %.1f s\n", dir, first, cpu, m.peakMB(), time.Since(begin).Seconds())
			return first, cpu, m.peakMB()
		}
		emptyFirst, emptyCPU, emptyMB := measure("empty", 0)
		first, cpu, peakMB := measure("full", million)
		out.target("peak memory / empty store's", peakMB/emptyMB, 2)
		out.target("time to the first scrape / empty store's", first/emptyFirst, 2)
		out.target("CPU of an unchanged scrape / empty store's", cpu/emptyCPU, 1.5)
		out.target("bytes of file for a change", (fullBytes-emptyBytes)/million, 400)
	}
}

// serveInPod gives Go the memory limit that the exporter would take from a container's.
func serveInPod(b *testing.B, s *rig.Site, limit int, args ...string) meter {
	cmd := s.Command(append(args, "--storage.path=store", rig.AnyPort)...)
	cmd.Env = append(cmd.Env, fmt.Sprint("GOMEMLIMIT=", limit/100*85))
	return newMeter(b, rig.Listen(b, cmd))
}

// BenchmarkWaitingPages has 3,000 workspaces with role IDs of their own, 210,000 grants, and 20 pages at once,
// of which two are the JSON of a past date to slow readers.
func BenchmarkWaitingPages(b *testing.B) {
	org := rig.Populated(3000, 7)
	for n, w := range org.Workspaces {
		for i := range w.Roles[4:] {
			w.Roles[4+i].ID += int64(n * rig.CustomRoles)
		}
	}
	s := rig.NewSite(b, org, rig.DiscoverAll+rig.Unlimited+rig.CollectNames+"cache: {ttl: 1h}")
	for b.Loop() {
		m := serveInPod(b, s, podLimit)
		m.scrape("")
		m.AwaitMetric(b, `quickbi_source_up{source="members"} 1`)
		var readers sync.WaitGroup
		m.Get(b, "/changes") // It waits for the store.
		time.Sleep(3 * time.Second)
		for range 2 {
			readers.Go(func() {
				response, err := http.Get("http://" + m.Address + "/people?format=json&at=" + time.Now().Add(-2*time.Second).UTC().Format(time.RFC3339))
				if err != nil || response.StatusCode != http.StatusOK {
					b.Errorf("%v, %v", response, err)
					return
				}
				time.Sleep(10 * time.Second)
				_ = response.Body.Close()
			})
		}
		for range 18 {
			readers.Go(func() { m.Get(b, "/people") })
		}
		readers.Wait()
		newResults(b).target("peak MB with 20 pages at once", m.peakMB(), podLimit/1e6)
		m.Stop()
	}
}

// BenchmarkNarrowPages compares 20,000 holders with 200,000. The person and the role have the same grants in both.
func BenchmarkNarrowPages(b *testing.B) {
	const requests = 300
	paths := []string{"/people?user=someone", "/roles?role=7"}
	measure := func(holdersOfEachRole int) (seconds []float64) {
		org := rig.Populated(1000, holdersOfEachRole)
		org.Workspaces[0].Roles = append(org.Workspaces[0].Roles, simulator.Role{ID: 7, Users: []string{"someone"}})
		m := serveInPod(b, rig.NewSite(b, org, rig.DiscoverAll+rig.Unlimited+rig.CollectNames+"cache: {ttl: 1h}"), podLimit)
		defer m.Stop()
		m.AwaitMetric(b, `quickbi_source_up{source="members"} 1`)
		m.Get(b, "/changes") // It waits for the store.
		for _, path := range paths {
			m.Get(b, path)
			before := m.cpuSeconds()
			for range requests {
				m.Get(b, path)
			}
			seconds = append(seconds, (m.cpuSeconds()-before)/requests)
		}
		return seconds
	}
	for b.Loop() {
		out, small, large := newResults(b), measure(2), measure(20)
		for i, path := range paths {
			fmt.Fprintf(out, "%s: CPU seconds\t%.4f\t%.4f\n", path, small[i], large[i])
			out.target(path+": CPU at ten times the holders / that", large[i]/small[i], 2)
		}
	}
}

// BenchmarkQuestions has 1,000 workspaces, 200,000 holders and a million changes.
func BenchmarkQuestions(b *testing.B) {
	const podLimit = 256 << 20
	s := rig.NewSite(b, rig.Populated(1000, 20), rig.DiscoverAll+rig.Unlimited+rig.CollectNames+"cache: {ttl: 1h}")
	fillStore(b, s, "store", 1_000_000)
	for b.Loop() {
		out, m := newResults(b), serveInPod(b, s, podLimit)
		m.scrape("")
		m.Get(b, "/changes") // It waits for the store.
		fetch := func(path string) float64 {
			begin := time.Now()
			response, err := http.Get("http://" + m.Address + "/" + path)
			rig.Check(b, err)
			defer response.Body.Close()
			if _, err := io.Copy(io.Discard, response.Body); err != nil || response.StatusCode != http.StatusOK {
				b.Errorf("%s: %d, %v", path, response.StatusCode, err)
			}
			return time.Since(begin).Seconds()
		}
		median := func(path string) float64 {
			times := make([]float64, 9) // Of only three, two can meet the same garbage collection.
			for i := range times {
				times[i] = fetch(path)
			}
			slices.Sort(times)
			return times[len(times)/2]
		}
		date, workspace := time.Now().AddDate(0, 0, -100).Format(time.DateOnly), simulator.WorkspaceID(500)
		narrow := []string{"people?user=" + simulator.UserID(2500), "roles?role=1001", "workspaces?workspace=" + workspace}
		wide := []string{"people?", "people?q=2500", "people?permission=cube:edit", "people?format=json", "roles?", "workspaces?"}
		for _, at := range []string{"", "&at=" + date} {
			for _, path := range narrow {
				out.target(path+at+": seconds", median(path+at), 0.2)
			}
			for _, path := range wide {
				out.target(path+at+": seconds", median(path+at), 2)
			}
		}
		out.target("the landing page, the first time: seconds", fetch(""), 0.2)
		rig.Eventually(b, "the chart", func() bool { return strings.Contains(m.Get(b, "/"), "<svg") })
		out.target("the landing page: seconds", median(""), 0.2)
		for _, query := range []string{"", "page=9000", "role=custom", "workspace=" + workspace, "change=member_added&since=" + date, "until=" + date} {
			out.target("changes?"+query+": seconds", median("changes?"+query), 2)
		}

		var busy sync.WaitGroup
		var workbook, slowestScrape float64
		busy.Go(func() { workbook = fetch("review.xlsx?since=" + time.Now().AddDate(0, 0, -30).Format(time.DateOnly)) })
		for _, path := range wide {
			busy.Go(func() { fetch(path + "&at=" + date) })
		}
		done := make(chan struct{})
		go func() { busy.Wait(); close(done) }()
		for running := true; running; {
			select {
			case <-done:
				running = false
			case <-time.After(500 * time.Millisecond):
				slowestScrape = max(slowestScrape, fetch("metrics"))
			}
		}
		fmt.Fprintf(out, "review.xlsx with a month's changes, beside six pages: seconds\t%.3f\n", workbook)
		out.target("the slowest scrape meanwhile: seconds", slowestScrape, 10)
		out.target("peak MB", m.peakMB(), podLimit/1e6)
		m.Stop()
	}
}

// BenchmarkPublicWorks has 100,000 works in 1,000 workspaces, of which 1,000 are public. Each scrape reads them all.
func BenchmarkPublicWorks(b *testing.B) {
	const (
		works      = 100_000
		publicEach = 100
	)
	all := simulator.Generate(1000, rig.CustomRoles)
	onlyPublic := all
	for n := range works {
		w := simulator.Work{
			ID: simulator.WorkspaceID(works + n), Name: fmt.Sprint("Sales report ", n), WorkspaceID: simulator.WorkspaceID(n % 1000),
			Owner: simulator.UserID(n % 5000), Public: new(n%publicEach == 0),
		}
		all.Works = append(all.Works, w)
		if *w.Public {
			onlyPublic.Works = append(onlyPublic.Works, w)
		}
	}
	measure := func(org simulator.Organization, collected bool) (peakMB, storeBytes float64) {
		s := rig.NewSite(b, org, fmt.Sprintf("%scache: {ttl: 0s}\nreview: {refresh_interval: 0s}\ncollect: {public_works: %t}", rig.DiscoverAll+rig.Unlimited, collected))
		m := newMeter(b, s.Serve("--storage.path=store"))
		m.cpu("", 5, nil)
		peakMB = m.peakMB()
		if served := strings.Contains(m.Get(b, "/metrics"), "\nquickbi_public_works 1000\n"); served != collected {
			b.Fatalf("the works are served: %t", served)
		}
		m.Stop()
		info, err := os.Stat(s.Dir + "/store/history.db")
		rig.Check(b, err)
		return peakMB, float64(info.Size())
	}
	for b.Loop() {
		out := newResults(b)
		withoutMB, withoutBytes := measure(all, false)
		_, onlyPublicBytes := measure(onlyPublic, true)
		peakMB, storeBytes := measure(all, true)
		fmt.Fprintf(out, "bytes of file for a public work\t%.0f\n", (storeBytes-withoutBytes)/(works/publicEach))
		out.target("peak MB that the works add", peakMB-withoutMB, 20)
		// The order of the writes can cost a few pages.
		out.target("bytes of file / those with the public works alone", storeBytes/onlyPublicBytes, 1.02)
	}
}
