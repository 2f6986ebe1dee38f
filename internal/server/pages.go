package server

import (
	"context"
	"errors"
	"net/http"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/pages"
	"github.com/quickbiexporter/quickbi_exporter/internal/polled"
)

const (
	// A page asks for a poll only when nothing else has for this long, so that
	// people who look at it use none of Prometheus' quota.
	pagePollAfter = time.Minute
	pagePatience  = 3 * time.Second
)

// servePage takes a path with no first slash. The landing page starts no poll.
func (s *Server) servePage(path string) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		if last := s.lastPoll.Load(); path != "" && (last == nil || time.Since(*last) >= pagePollAfter) {
			ctx, cancel := context.WithTimeout(r.Context(), pagePatience)
			defer cancel()
			s.poll(ctx)
		}
		if err := s.pages.Serve(w, r, path, s.pageData); err != nil && !errors.Is(err, context.Canceled) {
			s.options.Logger.Warn("Sending a page failed", "err", err)
		}
	}
}

func (s *Server) pageData(ctx context.Context) pages.Data {
	s.mu.Lock()
	defer s.mu.Unlock()
	var live *access.Inventory
	if s.lastPoll.Load() == nil { // There is nothing to record.
		live = polled.Inventory(s.collector.Snapshot())
	} else {
		live = s.tracker.History.Inventory(s.observe())
	}
	settings := s.settings
	return pages.Data{
		Data: s.present(ctx, live), Policy: settings.Policy, Resume: s.tracker.SettledBefore(time.Now()),
		TimeZone: settings.TimeZone, Source: settings.Source, ReloadFailed: s.reloadFailed.Load(),
	}
}
