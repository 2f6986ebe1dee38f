package server

import (
	"context"
	"net/http"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/pages"
	"github.com/quickbiexporter/quickbi_exporter/internal/review"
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
		s.notePageError(render(w, r, s.pageData()))
	}
}

func (s *Server) pageData() pages.Data {
	s.mu.Lock()
	defer s.mu.Unlock()
	history := s.tracker.History
	live := history.Inventory(s.observe())
	data := pages.Data{Review: review.New(live, s.settings.DormantAfter, time.Now()), History: history.Reader(), UserNames: s.settings.Changes.UserNames}
	if s.settings.Baseline != nil {
		data.Drift = s.settings.Baseline.Compare(live)
	}
	return data
}

func (s *Server) serveHome(w http.ResponseWriter, r *http.Request) {
	s.notePageError(s.pages.Home(w, r))
}

func (s *Server) notePageError(err error) {
	if err != nil {
		s.options.Logger.Warn("Sending a page failed", "err", err)
	}
}
