package cli

import (
	"bytes"
	"errors"
	"log/slog"
	"strings"
	"testing"

	"github.com/lmittmann/tint"

	"testing/synctest"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/collector"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator/simtest"
)

func TestColouredLogsKeepValuesInert(t *testing.T) {
	var out bytes.Buffer
	logger := slog.New(tint.NewTextHandler(&out, &tint.Options{ReplaceAttr: makeInert}))
	logger.Info("message", "real", "a \x1b[2J", "spelled", `a \x1b[2J`, "err", errors.New("a \x1b[2J\u009b"))
	if got := out.String(); strings.Contains(got, "\x1b[2J") || strings.Contains(got, "\u009b") || strings.Count(got, "u001b[2J") != 3 {
		t.Errorf("%q", got)
	}
}

// gate is a reader that takes nothing until it is opened.
type gate struct {
	open chan struct{}
	simtest.Log
}

func (g *gate) Write(p []byte) (int, error) {
	<-g.open
	return g.Log.Write(p)
}

func TestAStalledReaderCostsLinesAndNoTime(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		reader := &gate{open: make(chan struct{})}
		queue := &logQueue{out: reader}
		queue.logger = slog.New(slog.NewTextHandler(queue, nil))
		line := []byte(strings.Repeat("x", 1<<20) + "\n")
		for range 40 {
			_, _ = queue.Write(line)
			synctest.Wait()
		}
		queue.Close() // It gives up.
		close(reader.open)
		queue.Close()
		if got := reader.String(); strings.Count(got, "x\n") != 33 || !strings.HasSuffix(got, " lines=7\n") {
			t.Errorf("%d lines, ending in %q", strings.Count(got, "\n"), got[len(got)-50:])
		}
	})
}

func TestProgressShowsOnlyWhenPollingTakesLong(t *testing.T) {
	for workspaces, wantProgress := range map[int]bool{5: false, 50: true} {
		synctest.Test(t, func(t *testing.T) {
			api := simtest.Serve(t, simulator.New(simulator.Generate(workspaces, 0)))
			c, err := collector.New(collector.Config{API: api, Discovery: &collector.Discovery{RefreshInterval: time.Hour}}, nil)
			if err != nil {
				t.Fatal(err)
			}
			defer c.Close()
			var terminal bytes.Buffer
			done := make(chan struct{})
			go func() { c.Poll(t.Context()); close(done) }()
			showProgress(&terminal, c, done)
			if strings.Contains(terminal.String(), "workspaces (") != wantProgress || !strings.HasSuffix(terminal.String(), "\x1b[K") {
				t.Errorf("%d workspaces: %q", workspaces, &terminal)
			}
		})
	}
}
