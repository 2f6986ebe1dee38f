package test

import (
	"bufio"
	"bytes"
	"fmt"
	"log/slog"
	"maps"
	"net/http"
	"os"
	"slices"
	"testing"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/collector"
	"github.com/quickbiexporter/quickbi_exporter/internal/changes"
	"github.com/quickbiexporter/quickbi_exporter/internal/config"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
)

const (
	collectNames  = "collect: {members: true, organization_roles: true, users: true, user_names: true}\n"
	changesAtOnce = 10_000
	pastLength    = 300 * 24 * time.Hour
)

// fillStore gives the site's organization a past in which holders come and go, and returns the file's size.
func fillStore(b *testing.B, s *site, dir string, count int) float64 {
	c, err := config.Load(s.dir + "/config.yml")
	check(b, err)
	polling := c.Collector
	polling.API.Credentials = apiclient.Credentials{AccessKeyID: simulator.KeyID, AccessKeySecret: simulator.KeySecret}
	polling.Members, c.Changes.ConfirmAfter, c.Collector.TTL = true, 0, pastLength
	poller, err := collector.New(polling, nil)
	check(b, err)
	defer poller.Close()
	poller.Poll(b.Context())
	tracker, err := changes.Open(s.dir+"/"+dir, c.Collector, c.Changes, slog.New(slog.DiscardHandler))
	check(b, err)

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
		tracker.History.Sync(b.Context(), time.Hour)
	}
	check(b, tracker.History.Close())
	info, err := os.Stat(s.dir + "/" + dir + "/history.db")
	check(b, err)
	return float64(info.Size())
}

func (m meter) countChanges() (count int) {
	response, err := http.Get("http://" + m.address + "/changes?format=json")
	check(m.b, err)
	defer response.Body.Close()
	lines := bufio.NewScanner(response.Body)
	for lines.Scan() {
		count += bytes.Count(lines.Bytes(), []byte(`"change_id"`))
	}
	check(m.b, lines.Err())
	return count
}

// BenchmarkLongHistory compares a store of a million changes with one of none.
func BenchmarkLongHistory(b *testing.B) {
	const million = 1_000_000
	s := newSite(b, populated(1000, 1), discoverAll+unlimited+collectNames+"cache: {ttl: 1h}")
	emptyBytes, fullBytes := fillStore(b, s, "empty", 0), fillStore(b, s, "full", million)
	for b.Loop() {
		out := newResults(b)
		measure := func(dir string, want int) (first, cpu, peakMB float64) {
			const starts = 3
			var m meter
			for range starts {
				if m.process != nil {
					m.stop()
				}
				begin := time.Now()
				m = newMeter(b, s.serve("--storage.path="+dir))
				m.scrape("")
				first += time.Since(begin).Seconds() / starts
			}
			defer m.stop()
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
