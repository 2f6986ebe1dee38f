package server

import (
	"context"
	"net/http"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/pages"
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
		s.mu.Lock()
		data := s.examine()
		s.mu.Unlock()
		s.notePageError(render(w, r, data))
	}
}

func (s *Server) serveHome(w http.ResponseWriter, r *http.Request) {
	s.notePageError(s.pages.Home(w, r))
}

func (s *Server) notePageError(err error) {
	if err != nil {
		s.options.Logger.Warn("Sending a page failed", "err", err)
	}
}
