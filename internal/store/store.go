// Package store keeps the history in an SQLite file: its format, writer, queries, backup, restore
// and migration. schema.sql is the data model. It does not know how states are compared.
package store

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/ncruces/go-sqlite3"
	"github.com/ncruces/go-sqlite3/vfs/memdb"
	"github.com/prometheus/client_golang/prometheus"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/store/version1"
)

const (
	// A write that takes longer than stallLimit counts as a failure.
	stallLimit = time.Minute
	checkEvery = 24 * time.Hour
)

// batch is what one observation writes: all of it, or nothing.
type batch struct {
	revision int64
	writes   []func(*conn)
	changes  []access.Change
	// attempted runs once, when the batch has been written or that has failed.
	attempted func()
}

// Store writes batches in the background, so that no disk holds up its callers. Batches wait
// in memory until they are written. Only Sync, Err and MetricFamilies are safe for concurrent use.
type Store struct {
	dir, path  string // "" in memory
	memoryName string // "" on disk
	database   database
	inspected  bool // another process writes it, if any
	onDisk     bool // a directory was given
	logger     *slog.Logger
	durations  prometheus.Histogram // of writes
	size       atomic.Int64         // of the file after our last look

	// Only the caller uses these.
	carried     []func(*conn) // from Open to the first Commit
	marks       marks
	heartbeatAt time.Time

	// Only the writing goroutine uses these.
	lock     *sqlite3.Conn
	written  fs.FileInfo // the file after our last write
	checkDue time.Time

	mu       sync.Mutex
	stamp    stamp // of the file; zero until there is one
	queue    []*batch
	revision int64 // of the last batch that was queued
	saved    int64 // the number of the last change that is not only in the queue
	// lost says that the file is gone, and that the next batch must hold the whole state.
	lost bool
	// copied says that the file of version 1 is to be removed after the next write, as this one then has all of it.
	copied    bool
	suspicion error // damage that has been met, and not yet dealt with
	notice    error // what happened to an earlier file
	failure   error // of the last attempt to write
	logged    string
	busySince time.Time     // zero while nothing is being written
	next      chan struct{} // closed after the next attempt
}

func (s *Store) useMemory() {
	s.memoryName = fmt.Sprint("history", rand.Int64())
	memdb.Create(s.memoryName, nil)
	s.dir, s.path = "", ""
	s.database = database{uri: "file:/" + s.memoryName + "?vfs=memdb"}
}

// enqueue adds a batch, and starts to write it.
func (s *Store) enqueue(b *batch) {
	s.mu.Lock()
	s.revision++
	b.revision = s.revision
	s.queue = append(s.queue, b)
	s.mu.Unlock()
	s.flush()
}

// flush asks for an attempt to write the queue, or to check the file if that is
// empty. It returns when the writer became busy, and a channel for the attempt's end.
func (s *Store) flush() (busySince time.Time, done <-chan struct{}) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.next == nil {
		s.next = make(chan struct{})
	}
	if s.busySince.IsZero() {
		s.busySince = time.Now()
		go s.run()
	}
	return s.busySince, s.next
}

// Sync checks the file and writes what waits. It returns when that is done, or the
// writer has been busy for so long.
func (s *Store) Sync(ctx context.Context, patience time.Duration) {
	busySince, done := s.flush()
	if left := patience - time.Since(busySince); left > 0 {
		select {
		case <-done:
		case <-time.After(left):
		case <-ctx.Done():
		}
	}
}

func (s *Store) run() {
	for {
		s.mu.Lock()
		done := s.next
		s.next = nil
		s.busySince = time.Now()
		if done == nil {
			s.busySince = time.Time{}
			s.mu.Unlock()
			return
		}
		s.mu.Unlock()
		s.attempt()
		close(done)
	}
}

func (s *Store) attempt() {
	s.mu.Lock()
	batches, before := slices.Clone(s.queue), s.stamp
	lost, err := s.lost, s.suspicion
	s.mu.Unlock()
	after := before
	if err == nil && !lost {
		began := time.Now()
		after, err = s.write(before, batches)
		s.noteWrite(len(batches) > 0, time.Since(began))
	}
	var notice error
	if isDamage(err) && s.path != "" {
		notice, err = setAside(s.path, err)
	} else if errors.Is(err, version1.ErrDamaged) { // It changed under the migration.
		notice, err = version1Damaged(s.dir, err), nil
	}

	s.mu.Lock()
	s.failure = s.explain(err)
	switch {
	case notice != nil:
		s.loseFile(notice)
	case err == nil && !lost:
		s.stamp, s.queue = after, slices.Delete(s.queue, 0, len(batches))
		for _, b := range batches {
			for _, c := range b.changes {
				s.saved = max(s.saved, c.Number)
			}
		}
	}
	remove := s.copied && s.failure == nil && s.stamp != stamp{}
	s.copied = s.copied && !remove
	s.mu.Unlock()
	if remove {
		s.removeVersion1()
	}
	s.reportAttempted(batches)
	s.logProblem()
}

// loseFile forgets a file that has been set aside. The caller holds mu.
func (s *Store) loseFile(notice error) {
	s.notice = notice
	s.suspicion = nil
	s.stamp = stamp{}
	s.saved = 0
	s.lost = true
	s.copied = false
}

func (s *Store) reportAttempted(batches []*batch) {
	for _, b := range batches {
		s.mu.Lock()
		attempted := b.attempted
		b.attempted = nil
		s.mu.Unlock()
		if attempted != nil {
			attempted()
		}
	}
}

func (s *Store) write(before stamp, batches []*batch) (after stamp, err error) {
	after = before
	apply := func(c *conn, written int64) {
		for _, b := range batches {
			// A commit can fail after it has taken effect.
			after.revision = b.revision
			if b.revision > written {
				c.apply(b)
			}
		}
		c.exec("UPDATE store SET revision = ?", after.revision)
	}
	if before == (stamp{}) {
		if len(batches) == 0 {
			return before, nil
		}
		after.identity = 1 + rand.Int64N(1<<62)
		err = s.create(func(c *conn) {
			c.createSchema(after.identity)
			apply(c, 0)
		})
		return after, err
	}

	check, err := s.needsCheck()
	if err != nil || len(batches) == 0 && !check {
		return before, err
	}
	err = s.database.connect(func(c *conn) {
		c.leaveWAL()
		c.script("BEGIN IMMEDIATE")
		written := c.expect(before)
		if written > before.revision+int64(len(batches)) {
			c.check(damage("it was replaced by another file"))
		}
		if check {
			c.checkAllPages()
		}
		if len(batches) > 0 {
			c.createJournal()
			apply(c, written)
		}
		c.script("COMMIT")
	})
	if err == nil && s.path != "" {
		s.written, _ = os.Stat(s.path) // Without it, the next attempt checks.
		if check {
			s.checkDue = time.Now().Add(checkEvery)
		}
	}
	return after, err
}

func (s *Store) create(fill func(*conn)) (err error) {
	if s.path == "" {
		return s.database.connect(func(c *conn) {
			c.script("BEGIN")
			fill(c)
			c.script("COMMIT")
		})
	}
	// The disk was full at the start, or the directory has been deleted.
	if _, missing := os.Stat(filepath.Join(s.dir, lockName)); s.lock == nil || missing != nil {
		_ = s.lock.Close() // It guards nothing any more.
		if s.lock, err = lockDirectory(s.dir); err != nil {
			return err
		}
	}
	if err := createFile(s.path, fill); err != nil {
		return err
	}
	s.written, _ = os.Stat(s.path)
	s.checkDue = time.Now().Add(checkEvery)
	return nil
}

// needsCheck reports whether something else has touched the file, or it is time anyway.
func (s *Store) needsCheck() (bool, error) {
	if s.path == "" {
		return false, nil
	}
	info, err := os.Stat(s.path)
	if errors.Is(err, fs.ErrNotExist) {
		return false, damage("it was deleted")
	}
	if err != nil || s.written == nil {
		return true, err
	}
	untouched := os.SameFile(info, s.written) && info.Size() == s.written.Size() && info.ModTime().Equal(s.written.ModTime())
	return !untouched || time.Now().After(s.checkDue), nil
}

// close waits a little for the queue. If the disk hangs, it leaves the file to the system.
func (s *Store) close(patience time.Duration) error {
	_, done := s.flush()
	select {
	case <-done:
	case <-time.After(patience):
		s.mu.Lock()
		batches := slices.Clone(s.queue)
		s.mu.Unlock()
		s.reportAttempted(batches)
		return fmt.Errorf("a write to %s is still under way; the next start finds again what it does not finish", s.path)
	}
	if s.memoryName != "" {
		memdb.Delete(s.memoryName)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	return errors.Join(s.failure, s.lock.Close())
}
