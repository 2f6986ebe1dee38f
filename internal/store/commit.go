package store

import (
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/history"
)

// closePatience fits, with the server's drain, into the 30 seconds of Kubernetes.
const closePatience = 5 * time.Second

// Write is one transaction.
type Write struct {
	// State, if not nil, has its progress saved where that differs from the file's.
	State      *history.State
	Operations []history.Operation
	Changes    []*access.Change // those that are new or altered
	// Times also saves the times of reads that found nothing, and All every workspace of every organization.
	Times, All bool
	// Attempted, if not nil, runs on another goroutine once this has been written, or that has failed.
	Attempted func()
}

// Commit queues a transaction, unless there is nothing to write.
func (s *Store) Commit(w Write) {
	b := &batch{writes: s.carried, attempted: w.Attempted}
	s.carried = nil
	if operations := w.Operations; len(operations) > 0 {
		b.writes = append(b.writes, func(c *conn) { c.performAll(operations) })
	}
	if w.State != nil {
		b.writes = append(b.writes, s.marks.writesFor(w)...)
	}
	for _, c := range w.Changes {
		b.changes = append(b.changes, *c)
	}
	if len(b.writes)+len(b.changes) > 0 {
		s.enqueue(b)
	}
}

// TakeHeartbeat reports, once in a while, that it is time to write with Times.
func (s *Store) TakeHeartbeat(now time.Time) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	// While the disk is full, heartbeats would pile up.
	if now.Sub(s.heartbeatAt).Abs() < history.Heartbeat || len(s.queue) > 0 {
		return false
	}
	s.heartbeatAt = now
	return true
}

// TakeLost reports once that the file is gone, so that the next Commit must have the
// whole state. The queue then keeps only its changes.
func (s *Store) TakeLost() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.lost {
		return false
	}
	s.lost = false
	for _, b := range s.queue {
		b.writes = nil
	}
	return true
}

// OnDisk reports whether the store was given a directory.
func (s *Store) OnDisk() bool { return s.onDisk }

// Close writes the times of the last reads, and releases the directory.
func (s *Store) Close(state *history.State) error {
	s.Commit(Write{State: state, Times: !state.Current().Since.IsZero()})
	return s.close(closePatience)
}

// WrittenBefore returns the time of the earliest change that waits to be written, or a given time if that is earlier.
func (s *Store) WrittenBefore(latest time.Time) time.Time {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, b := range s.queue {
		for i := range b.changes {
			if b.changes[i].Time.Before(latest) {
				latest = b.changes[i].Time
			}
		}
	}
	return latest
}
