package server

import (
	"context"
	"errors"
	"net/http"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/pages"
	"github.com/quickbiexporter/quickbi_exporter/internal/reads"
)

const (
	// A page asks for a poll only when nothing else has for this long, so that
	// people who look at it use none of Prometheus' quota.
	pagePollAfter = time.Minute
	pagePatience  = 3 * time.Second
)

func (s *Server) servePage(render func(http.ResponseWriter, *http.Request, pages.Data) error) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		if last := s.lastPoll.Load(); last == nil || time.Since(*last) >= pagePollAfter {
			ctx, cancel := context.WithTimeout(r.Context(), pagePatience)
			defer cancel()
			s.poll(ctx)
		}
		s.notePageError(render(w, r, s.pageData(r.Context())))
	}
}

func (s *Server) pageData(ctx context.Context) pages.Data {
	s.mu.Lock()
	defer s.mu.Unlock()
	history, settings := s.tracker.History, s.settings
	var live *access.Inventory
	if s.lastPoll.Load() == nil { // There is nothing to record.
		live = reads.Inventory(s.collector.Snapshot())
	} else {
		live = history.Inventory(s.observe())
	}
	history.AddStartTimes(live)
	return pages.Data{
		Live: live, History: s.tracker.Reader(ctx), Baseline: settings.Baseline, DormantAfter: settings.DormantAfter,
		TimeZone: settings.TimeZone, UserNames: settings.Changes.UserNames, Source: settings.Source, ReloadFailed: s.reloadFailed.Load(),
	}
}

// serveHome starts no poll.
func (s *Server) serveHome(w http.ResponseWriter, r *http.Request) {
	s.notePageError(s.pages.Home(w, r, s.pageData(r.Context())))
}

func (s *Server) notePageError(err error) {
	if err != nil && !errors.Is(err, context.Canceled) {
		s.options.Logger.Warn("Sending a page failed", "err", err)
	}
}
