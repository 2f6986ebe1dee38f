package cli

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/collector"
)

const eraseLine = "\x1b[K"

// pollOnce polls everything and waits for it. Failures are in the snapshot.
func (p *program) pollOnce(ctx context.Context, config collector.Config, logger *slog.Logger) (*collector.Snapshot, error) {
	c, err := collector.New(config, logger)
	if err != nil {
		return nil, err
	}
	defer c.Close()

	done := make(chan struct{})
	go func() { c.Poll(ctx); close(done) }()
	if isTerminal(p.stderr) {
		showProgress(p.stderr, c, done)
	}
	<-done
	if ctx.Err() != nil {
		return nil, errors.New("interrupted")
	}
	return c.Snapshot(), nil
}

// pollRoles is pollOnce for a baseline, in which only roles play a part.
func (p *program) pollRoles(ctx context.Context, config collector.Config) (*collector.Snapshot, error) {
	config.Members = false
	config.Users = false
	config.PublicWorks = false
	return p.pollOnce(ctx, config, p.logger)
}

// showProgress keeps one line up to date from the first second until done.
func showProgress(terminal io.Writer, c *collector.Collector, done <-chan struct{}) {
	start := time.Now()
	for wait := time.Second; ; wait = time.Second / 4 {
		select {
		case <-done:
			fmt.Fprint(terminal, eraseLine)
			return
		case <-time.After(wait):
		}
		s := c.Snapshot()
		finished, lists := 0, ""
		if read := len(s.WorkspaceHolders) + len(s.OrganizationHolders); read > 0 {
			lists = " and " + count(read, "member list")
		}
		for _, w := range s.Workspaces {
			if w.Up() || w.Err != nil {
				finished++
			}
		}
		// The cursor goes back to the start, so that a log line overwrites this one.
		fmt.Fprintf(terminal, "Polled %d of %d workspaces%s (%s)%s\r", finished, len(s.Workspaces), lists, time.Since(start).Truncate(time.Second), eraseLine)
	}
}
