package cli

import (
	"context"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/prometheus/common/version"

	"github.com/quickbiexporter/quickbi_exporter/internal/server"
)

func (p *program) newServer(storagePath string) (*server.Server, error) {
	options := server.Options{
		Load:            p.loadSettings,
		StoragePath:     storagePath,
		TelemetryPath:   p.telemetryPath,
		ExternalURL:     p.externalURL,
		RoutePrefix:     p.routePrefix,
		EnableLifecycle: p.enableLifecycle,
		Logger:          p.logger,
	}
	if p.demo != nil {
		options.Demo = p.demo.Begin
	}
	return server.New(options)
}

func (p *program) serve(ctx context.Context) error {
	hangups := make(chan os.Signal, 1)
	signal.Notify(hangups, syscall.SIGHUP)
	defer signal.Stop(hangups)

	s, err := p.newServer(p.storagePath)
	if err != nil {
		return err
	}
	defer s.Close()
	p.logger.Info("Starting quickbi_exporter", "version", version.Version, "revision", version.GetRevision())

	stopped := make(chan error, 1)
	go func() { stopped <- s.Serve(ctx, p.web) }()
	looks := time.Tick(p.reloadInterval) // Nil for zero.
	for {
		select {
		case <-hangups:
			_ = s.Reload() // It logs its outcome.
		case <-looks:
			if p.loaded.settled() {
				_ = s.Reload()
			}
		case err := <-stopped:
			return err
		}
	}
}
