package server

import (
	"context"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/collector"
	"github.com/quickbiexporter/quickbi_exporter/internal/pages"
	"github.com/quickbiexporter/quickbi_exporter/internal/review"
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
	if s.collector.Poll(ctx); ctx.Err() != nil {
		s.pollsOutlived.Store(true)
	}
}

// observe takes a snapshot, and records its changes. The caller holds mu.
func (s *Server) observe() *collector.Snapshot {
	snapshot := s.collector.Snapshot()
	s.tracker.Observe(snapshot, time.Now())
	return snapshot
}

// examine is observe, and all that follows from the snapshot. The caller holds mu.
func (s *Server) examine() pages.Data {
	live := s.tracker.Inventory(s.observe())
	data := pages.Data{
		Review:    review.New(live, s.settings.DormantAfter, time.Now()),
		History:   s.tracker.History,
		UserNames: s.settings.Changes.UserNames,
	}
	if s.settings.Baseline != nil {
		data.Drift = s.settings.Baseline.Compare(live)
	}
	return data
}
