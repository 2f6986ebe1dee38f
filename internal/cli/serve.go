package cli

import (
	"context"
	"os"
	"os/signal"
	"syscall"

	"github.com/prometheus/common/version"

	"github.com/quickbiexporter/quickbi_exporter/internal/server"
)

func (p *program) newServer() (*server.Server, error) {
	return server.New(server.Options{
		Load:            p.loadSettings,
		TelemetryPath:   p.telemetryPath,
		EnableLifecycle: p.enableLifecycle,
		Demo:            p.demo != nil,
		Logger:          p.logger,
	})
}

func (p *program) serve(ctx context.Context) error {
	hangups := make(chan os.Signal, 1)
	signal.Notify(hangups, syscall.SIGHUP)
	defer signal.Stop(hangups)

	s, err := p.newServer()
	if err != nil {
		return err
	}
	defer s.Close()
	p.logger.Info("Starting quickbi_exporter", "version", version.Version, "revision", version.GetRevision())

	stopped := make(chan error, 1)
	go func() { stopped <- s.Serve(ctx, p.web) }()
	for {
		select {
		case <-hangups:
			_ = s.Reload() // It logs its outcome.
		case err := <-stopped:
			return err
		}
	}
}
