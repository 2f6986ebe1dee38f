package cli

import (
	"bytes"
	"io"
	"log/slog"
	"os"
	"os/signal"
	"sync"
	"syscall"
	"time"
)

const (
	// maxQueuedBytes holds the lines of about 100,000 changes.
	maxQueuedBytes = 32 << 20
	flushPatience  = 2 * time.Second
)

// logQueue stands between the log and its reader, so that one that stalls or
// leaves stops nothing else. Lines that do not fit are dropped, and counted.
type logQueue struct {
	out    io.Writer
	logger *slog.Logger // hears of dropped lines; set it before the first Write

	mu      sync.Mutex
	queued  []byte
	dropped int
	drained chan struct{} // nil while nothing is being written
}

func newLogQueue(out io.Writer) *logQueue {
	// Otherwise a write to a closed standard error ends the process.
	signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE)
	return &logQueue{out: out}
}

func (q *logQueue) Write(line []byte) (int, error) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if len(q.queued) > maxQueuedBytes {
		q.dropped++
		return len(line), nil
	}
	q.queued = append(q.queued, line...)
	if q.drained == nil {
		q.drained = make(chan struct{})
		go q.drain(q.drained)
	}
	return len(line), nil
}

func (q *logQueue) drain(done chan<- struct{}) {
	defer close(done)
	for {
		q.mu.Lock()
		queued, dropped := q.queued, q.dropped
		q.queued, q.dropped = nil, 0
		if queued == nil {
			q.drained = nil
			q.mu.Unlock()
			return
		}
		q.mu.Unlock()
		for line := range bytes.Lines(queued) {
			_, _ = q.out.Write(line) // There is nowhere to report it.
		}
		if dropped > 0 && q.logger != nil {
			q.logger.Error("Log lines were dropped, as nothing read them in time", "lines", dropped)
		}
	}
}

// Close waits a little for what is queued.
func (q *logQueue) Close() {
	q.mu.Lock()
	drained := q.drained
	q.mu.Unlock()
	if drained != nil {
		select {
		case <-drained:
		case <-time.After(flushPatience):
		}
	}
}
