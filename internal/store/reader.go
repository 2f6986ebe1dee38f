package store

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/history"
)

const (
	// readPatience is how long a question waits for the latest writes.
	readPatience = 3 * time.Second
	// changesAtOnce bounds the memory of a long answer, and how long it holds up a write.
	changesAtOnce = 2000
)

// errUnwritten is for a question that must wait for the store.
var errUnwritten = errors.New("the latest part of the history is not written yet; try again in a moment")

// Reader answers questions about one organization's past. It is safe for concurrent use.
type Reader struct {
	history.Overview
	OnDisk bool

	asker    context.Context // its end interrupts a question
	store    *Store
	revision int64 // of the last batch before the Reader was made
}

// Reader returns one for the organization of a state that has been committed.
func (s *Store) Reader(ctx context.Context, state *history.State) *Reader {
	return &Reader{state.Overview(), s.onDisk, ctx, s, s.revision}
}

// Err says what is wrong with the store, and what to do.
func (r *Reader) Err() error { return r.store.Err() }

// read runs work in one transaction on the file.
func (r *Reader) read(want stamp, work func(*conn)) error {
	s := r.store
	err := s.database.connect(func(c *conn) {
		c.db.SetInterrupt(r.asker)
		c.script("BEGIN")
		c.expect(want)
		work(c)
	})
	if r.asker.Err() != nil {
		return r.asker.Err()
	}
	if s.inspected {
		return explainReading(s.path, err)
	}
	if isDamage(err) {
		s.mu.Lock()
		if s.stamp.identity == want.identity {
			s.suspicion = err
		}
		s.mu.Unlock()
	}
	if stackOf(err) != "" {
		s.logError("Reading the store failed", err)
	}
	if err != nil {
		s.Sync(r.asker, readPatience) // It finds a file that is gone.
		return errors.Join(err, s.Err())
	}
	return nil
}

// written waits a little for the queue, and returns what is in the file and what is not.
func (r *Reader) written() (file stamp, saved int64, waiting []*batch) {
	s := r.store
	if !s.inspected {
		s.Sync(r.asker, readPatience)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.stamp, s.saved, slices.Clone(s.queue)
}
