package server

import (
	"context"
	"net/http"
	"time"
)

const (
	// The page asks for a poll only when nothing else has for this long, so
	// that people who look at it use none of Prometheus' quota.
	pagePollAfter = time.Minute
	pagePatience  = 3 * time.Second
)

func (s *Server) serveRoles(w http.ResponseWriter, r *http.Request) {
	if last := s.lastPoll.Load(); last == nil || time.Since(*last) >= pagePollAfter {
		ctx, cancel := context.WithTimeout(r.Context(), pagePatience)
		defer cancel()
		s.poll(ctx)
	}
	if err := s.page.Serve(w, r, s.collector.Snapshot(), s.baseline.Load()); err != nil {
		s.options.Logger.Warn("Sending the roles page failed", "err", err)
	}
}
