package server

import (
	"context"
	"fmt"
	"net/http"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/policy"
	"github.com/quickbiexporter/quickbi_exporter/internal/usertext"
)

// Reload loads the settings anew. On an error, the old ones stay.
func (s *Server) Reload() error {
	s.reloading.Lock()
	defer s.reloading.Unlock()
	settings, err := s.options.Load()
	if err == nil {
		s.takeInLists(settings.Policy)
		err = s.apply(settings)
	}
	s.reloadFailed.Store(err != nil)
	if err != nil {
		s.reloadSuccess.Set(0)
		s.options.Logger.Error("Reloading failed; the old configuration stays in use", "err", err)
		return err
	}
	s.followLists(settings.Policy)
	s.options.Logger.Info("Configuration reloaded")
	return nil
}

// followLists picks up a list that has changed, in place of following those of earlier rules.
func (s *Server) followLists(rules *policy.Policy) {
	const interval = 10 * time.Second // Two looks must agree, so it takes up to twice that.
	s.mu.Lock()
	defer s.mu.Unlock()
	s.stopFollowing()
	if !rules.HasLists() {
		return
	}
	ctx, stop := context.WithCancel(context.Background())
	s.stopFollowing = stop
	go func() {
		for {
			select {
			case <-ctx.Done():
				return
			case <-time.After(interval):
			}
			if rules.Refresh() && ctx.Err() == nil {
				s.options.Logger.Info("A list of the policy has changed")
				s.takeInLists(rules)
			}
		}
	}()
}

// takeInLists holds up no scrape while it reads the store.
func (s *Server) takeInLists(rules *policy.Policy) {
	if rules == nil {
		return
	}
	if err := rules.Problems(); err != nil {
		s.options.Logger.Warn("A list cannot be read, so its rule cannot pass", "err", err)
	}
	s.mu.Lock()
	history := s.tracker.Reader(context.Background())
	s.mu.Unlock()
	if err := rules.Recall(history); err != nil {
		s.options.Logger.Warn("The store cannot be read, so the rules do not know who and what was deleted from Quick BI", "err", err)
	}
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
