package server

import (
	"context"
	"slices"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/collector"
	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/query"
)

// poll notes that someone asked, and returns when the polls or ctx end.
func (s *Server) poll(ctx context.Context) {
	s.lastPoll.Store(new(time.Now()))
	// Polls that outlived the last request have results that new ones would replace.
	if s.pollsOutlived.Swap(false) {
		s.mu.Lock()
		s.observe()
		s.mu.Unlock()
	}
	s.collector.Poll(ctx)
	if ctx.Err() != nil {
		s.pollsOutlived.Store(true)
	}
}

// observe takes a snapshot, and records its changes. The caller holds mu.
func (s *Server) observe() *collector.Snapshot {
	snapshot := s.collector.Snapshot()
	s.tracker.Observe(snapshot, time.Now())
	doubts := s.tracker.History.Doubts(snapshot)
	for _, doubt := range doubts {
		if !slices.Contains(s.doubts, doubt) {
			s.options.Logger.Warn("The replies cannot be true", "problem", doubt.Explanation(), "remedy", access.DoubtAdvice)
		}
	}
	s.doubts = doubts
	return snapshot
}

// present is what scrapes, pages and rules are answered from. They share its index. The caller holds mu.
func (s *Server) present(ctx context.Context, live *access.Inventory) query.Data {
	settings := s.settings
	s.tracker.History.AddHistory(live)
	return query.Data{
		Live: live, History: s.tracker.Reader(ctx), Baseline: settings.Baseline, Teams: settings.Changes.Teams, DormantAfter: settings.DormantAfter,
		UserNames: settings.Changes.UserNames, OwnerNames: settings.Changes.UserNames, Cache: &s.index,
	}
}
