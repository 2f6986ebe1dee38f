package server

import (
	"context"
	"errors"
	"fmt"
	"log"
	"log/slog"
	"net"
	"net/http"
	"strings"
	"time"

	"github.com/prometheus/exporter-toolkit/web"
)

const (
	// On shutdown, scrapes get pollGrace more for their polls, and drainTimeout
	// in all: less than the 30 seconds that Kubernetes allows.
	pollGrace    = 5 * time.Second
	drainTimeout = 20 * time.Second
)

// Serve listens until ctx ends, and then answers the requests under way.
func (s *Server) Serve(ctx context.Context, flags *web.FlagConfig) error {
	requests, stopWaiting := context.WithCancelCause(context.WithoutCancel(ctx))
	defer stopWaiting(nil)
	server := &http.Server{
		Handler:           s,
		BaseContext:       func(net.Listener) context.Context { return requests },
		ErrorLog:          log.New(connectionLog{s.options.Logger}, "", 0),
		ReadHeaderTimeout: 10 * time.Second,
		ReadTimeout:       30 * time.Second,
		WriteTimeout:      time.Minute,
		IdleTimeout:       5 * time.Minute,
	}
	failed := make(chan error, 1)
	go func() { failed <- web.ListenAndServe(server, flags, s.options.Logger) }()
	select {
	case err := <-failed:
		return fmt.Errorf("serving HTTP: %w; check --web.listen-address and --web.config.file", err)
	case <-ctx.Done():
	}

	s.options.Logger.Info("Shutting down")
	defer time.AfterFunc(pollGrace, func() { stopWaiting(errors.New("shutting down")) }).Stop()
	drain, cancel := context.WithTimeout(context.WithoutCancel(ctx), drainTimeout)
	defer cancel()
	if err := server.Shutdown(drain); err != nil {
		s.options.Logger.Warn("Some requests were cut off", "err", err)
		return server.Close()
	}
	return nil
}

// connectionLog takes net/http's complaints.
type connectionLog struct{ logger *slog.Logger }

func (l connectionLog) Write(line []byte) (int, error) {
	text, level := strings.TrimSpace(string(line)), slog.LevelWarn
	// A TCP probe or a load balancer connects, and leaves without a word.
	if strings.Contains(text, "TLS handshake error") && (strings.HasSuffix(text, ": EOF") || strings.HasSuffix(text, "connection reset by peer")) {
		level = slog.LevelDebug
	}
	l.logger.Log(context.Background(), level, text)
	return len(line), nil
}
