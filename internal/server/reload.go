package server

import (
	"context"
	"fmt"
	"net/http"

	"github.com/quickbiexporter/quickbi_exporter/internal/policy"
	"github.com/quickbiexporter/quickbi_exporter/internal/usertext"
)

// Reload loads the settings anew. On an error, the old ones stay.
func (s *Server) Reload() error {
	s.reloading.Lock()
	defer s.reloading.Unlock()
	settings, err := s.options.Load()
	if err == nil {
		s.recall(settings.Policy)
		err = s.apply(settings)
	}
	s.reloadFailed.Store(err != nil)
	if err != nil {
		s.reloadSuccess.Set(0)
		s.options.Logger.Error("Reloading failed; the old configuration stays in use", "err", err)
		return err
	}
	s.options.Logger.Info("Configuration reloaded")
	return nil
}

// recall holds up no scrape while it reads the store.
func (s *Server) recall(rules *policy.Policy) {
	if rules == nil {
		return
	}
	s.mu.Lock()
	history := s.tracker.Reader(context.Background())
	s.mu.Unlock()
	rules.Recall(history, s.options.Logger)
}

func (s *Server) apply(settings Settings) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.observe() // The reload may drop reads that nothing has looked at yet.
	if err := s.collector.Reload(settings.Collector); err != nil {
		return err
	}
	s.tracker.Configure(settings.Collector, settings.Changes)
	s.loaded(settings)
	return nil
}

func (s *Server) loaded(settings Settings) {
	s.settings = settings
	s.reloadSuccess.Set(1)
	s.reloadTime.SetToCurrentTime()
}

func (s *Server) serveReload(w http.ResponseWriter, _ *http.Request) {
	if !s.options.EnableLifecycle {
		http.Error(w, "Reloading over HTTP is off; start with --web.enable-lifecycle, or send SIGHUP.", http.StatusForbidden)
		return
	}
	if err := s.Reload(); err != nil {
		http.Error(w, "Reloading failed; the old configuration stays in use.\n"+usertext.PrintableLines(err.Error()), http.StatusInternalServerError)
		return
	}
	fmt.Fprintln(w, "Reloaded")
}
