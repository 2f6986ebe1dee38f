package server

import (
	"context"
	"errors"
	"net/http"
	"slices"
	"time"

	dto "github.com/prometheus/client_model/go"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/changes"
	"github.com/quickbiexporter/quickbi_exporter/internal/exposition"
	"github.com/quickbiexporter/quickbi_exporter/internal/gauge"
	"github.com/quickbiexporter/quickbi_exporter/internal/query"
)

const storePatience = time.Second

func (s *Server) serveMetrics(w http.ResponseWriter, r *http.Request) {
	start, timeout := time.Now(), s.fetchers.timeoutOf(r)
	// The server's own write timeout could be shorter than the scrape's.
	// Without deadline support, there is also none to extend.
	_ = http.NewResponseController(w).SetWriteDeadline(start.Add(timeout + 30*time.Second))
	// The last fifth is for the store, for encoding what has changed, and for the network.
	ctx, cancel := context.WithTimeout(r.Context(), timeout*4/5)
	defer cancel()
	s.poll(ctx)
	if waited := time.Since(start); hasLeft(r) && s.fetchers.noteLeaving(r, waited) {
		s.options.Logger.Warn("A scraper gave up before the polls had finished, so from now on it is answered sooner, with the data at hand",
			"after", waited.Round(time.Millisecond), "user_agent", r.UserAgent(),
			"remedy", "Set its timeout to 10s or more, or have it send the header "+timeoutHeader+" with its timeout.")
	}

	metrics, selection, err := s.gather(r.Context(), start)
	// A healthy disk has a change before any scraper does. A slow one is not waited for.
	store := s.tracker.Store
	store.Sync(r.Context(), min(storePatience, timeout/10))
	if store.OnDisk() {
		metrics.Families = append(metrics.Families, store.MetricFamilies()...)
	}
	var reply *exposition.Reply
	if err == nil {
		reply, err = s.encoder.Encode(r, metrics)
	}
	if err != nil {
		s.options.Logger.Error("Gathering the metrics failed", "err", err)
		http.Error(w, "Gathering the metrics failed; see the log.", http.StatusInternalServerError)
		return
	}
	// A write to a client that has left can still succeed.
	left := hasLeft(r)
	if err := reply.Send(w); err != nil {
		s.options.Logger.Debug("Sending the metrics failed", "err", err)
		return
	}
	if minAge, takes := s.fetchers.takesChanges(r); takes && !left {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.tracker.Hold(selection.OlderThan(minAge))
	}
}

// gather takes the role metrics past the registry, which would copy, check and
// sort every series on every scrape.
func (s *Server) gather(ctx context.Context, start time.Time) (exposition.Metrics, changes.Selection, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	snapshot, now := s.observe(), time.Now()
	live := s.tracker.History.Inventory(snapshot)
	selection := s.tracker.Select(s.settings.Changes.Hold, now)
	partitioned, ofPolls, collectorErr := s.collector.MetricParts(snapshot)
	roles, began := changes.RoleMetrics(s.tracker.History, live, s.seed)
	teams := s.settings.Changes.Teams
	roles = append(roles, changes.TeamMetric(live, teams, s.seed))
	own, registryErr := s.registry.Gather()
	data := s.present(ctx, live)
	present := data.Present()
	lastKnown := func() *query.View {
		data.Live, data.Cache = s.tracker.History.WithLastHolders(live), nil
		return data.Present()
	}
	partitioned = slices.Concat(partitioned, roles, present.Metrics(s.seed), s.verdicts.Metrics(s.settings.Policy, present, lastKnown, s.seed))
	families := slices.Concat(ofPolls, began, s.readiness(live), own, selection.MetricFamilies(), s.health.MetricFamilies(live, teams, now))
	if s.settings.Baseline != nil {
		families = append(families, s.settings.Baseline.Compare(live).MetricFamilies()...)
	}

	var set gauge.Set
	set.Add(gauge.Def{Name: "quickbi_exporter_cache_ttl_seconds", Help: "The age up to which data is not polled again."},
		s.settings.Collector.TTL.Seconds())
	set.Add(gauge.Def{Name: "quickbi_exporter_scrape_duration_seconds", Help: "Time that this scrape spent polling and gathering, before encoding."},
		time.Since(start).Seconds())
	families = append(append(families, set.Families()...), s.tracker.Totals())
	return exposition.Metrics{Partitioned: partitioned, Families: families}, selection, errors.Join(collectorErr, registryErr)
}

// readiness tells the rules when a series that is absent has really ended.
func (s *Server) readiness(live *access.Inventory) []*dto.MetricFamily {
	var set gauge.Set
	ready := gauge.Def{
		Name: "quickbi_inventory_ready", Labels: []string{"scope"},
		Help: "Whether some of the scope's roles are known, and each of its sources has been read or tried.",
	}
	for _, scope := range access.Scopes() {
		set.Add(ready, gauge.Bool(s.tracker.History.Ready(live, scope)), string(scope))
	}
	if s.settings.Policy != nil {
		set.Add(ready, gauge.Bool(s.verdicts.Ready()), "policy")
	}
	return set.Families()
}
