package history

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
	"time"

	"github.com/ncruces/go-sqlite3"
	"github.com/ncruces/go-sqlite3/vfs/memdb"

	"github.com/quickbiexporter/quickbi_exporter/internal/history/version1"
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
	changes  []Change
	// attempted runs once, when the batch has been written or that has failed.
	attempted func()
}

// store writes batches in the background, so that no disk holds up its callers.
// Batches wait in memory until they are written.
type store struct {
	dir, path  string // "" in memory
	memoryName string // "" on disk
	database   database
	inspected  bool // another process writes it, if any
	logger     *slog.Logger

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
	lost      bool
	unnamed   bool  // names are to be erased from the file of version 1
	suspicion error // damage that has been met, and not yet dealt with
	notice    error // what happened to an earlier file
	failure   error // of the last attempt to write
	logged    string
	busySince time.Time     // zero while nothing is being written
	next      chan struct{} // closed after the next attempt
}

func (s *store) useMemory() {
	s.memoryName = fmt.Sprint("history", rand.Int64())
	memdb.Create(s.memoryName, nil)
	s.dir, s.path = "", ""
	s.database = database{uri: "file:/" + s.memoryName + "?vfs=memdb"}
}

// enqueue adds a batch, and starts to write it.
func (s *store) enqueue(b *batch) {
	s.mu.Lock()
	s.revision++
	b.revision, s.queue = s.revision, append(s.queue, b)
	s.mu.Unlock()
	s.flush()
}

// flush asks for an attempt to write the queue, or to check the file if that is
// empty. It returns when the writer became busy, and a channel for the attempt's end.
func (s *store) flush() (busySince time.Time, done <-chan struct{}) {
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

// sync is flush, and waits until the writer has been busy for so long.
func (s *store) sync(ctx context.Context, patience time.Duration) {
	busySince, done := s.flush()
	if left := patience - time.Since(busySince); left > 0 {
		select {
		case <-done:
		case <-time.After(left):
		case <-ctx.Done():
		}
	}
}

func (s *store) run() {
	for {
		s.mu.Lock()
		done := s.next
		if s.next, s.busySince = nil, time.Now(); done == nil {
			s.busySince = time.Time{}
			s.mu.Unlock()
			return
		}
		s.mu.Unlock()
		s.attempt()
		close(done)
	}
}

func (s *store) attempt() {
	s.mu.Lock()
	batches, before, lost, err := slices.Clone(s.queue), s.stamp, s.lost, s.suspicion
	s.mu.Unlock()
	after := before
	if err == nil && !lost {
		after, err = s.write(before, batches)
	}
	var notice error
	if isDamage(err) && s.path != "" {
		notice, err = setAside(s.path, err)
	} else if errors.Is(err, version1.ErrDamaged) { // It changed under the migration.
		notice, err = version1Damaged(s.dir, err), nil
	}

	s.mu.Lock()
	switch s.failure = s.explain(err); {
	case notice != nil:
		s.notice, s.suspicion, s.stamp, s.saved, s.lost = notice, nil, stamp{}, 0, true
	case err == nil && !lost:
		s.stamp, s.queue = after, slices.Delete(s.queue, 0, len(batches))
		for _, b := range batches {
			for _, c := range b.changes {
				s.saved = max(s.saved, c.Number)
			}
		}
	}
	erase := s.unnamed && s.failure == nil && s.stamp != stamp{}
	s.unnamed = s.unnamed && !erase
	s.mu.Unlock()
	if erase {
		s.eraseVersion1()
	}
	s.reportAttempted(batches)
	s.logProblem()
}

func (s *store) eraseVersion1() {
	path := filepath.Join(s.dir, version1.FileName)
	switch err := version1.EraseNames(path); {
	case errors.Is(err, version1.ErrDamaged):
		s.logger.Warn("The old store cannot be read, so any names stay in it; delete it", "file", path, "err", err)
	case err != nil && !errors.Is(err, fs.ErrNotExist):
		s.mu.Lock()
		defer s.mu.Unlock()
		s.unnamed, s.failure = true, fmt.Errorf("erasing the names in %s failed: %w; free some space, or delete that file", path, err)
	}
}

func (s *store) reportAttempted(batches []*batch) {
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

func (s *store) write(before stamp, batches []*batch) (after stamp, err error) {
	after = before
	apply := func(c *conn, written int64) {
		for _, b := range batches {
			// A commit can fail after it has taken effect.
			if after.revision = b.revision; b.revision > written {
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
		err = s.create(func(c *conn) { c.createSchema(after.identity); apply(c, 0) })
		return after, err
	}

	check, err := s.needsCheck()
	if err != nil || len(batches) == 0 && !check {
		return before, err
	}
	err = s.database.connect(func(c *conn) {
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
		if s.written, _ = os.Stat(s.path); check { // Without it, the next attempt checks.
			s.checkDue = time.Now().Add(checkEvery)
		}
	}
	return after, err
}

func (s *store) create(fill func(*conn)) (err error) {
	if s.path == "" {
		return s.database.connect(func(c *conn) { c.script("BEGIN"); fill(c); c.script("COMMIT") })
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
func (s *store) needsCheck() (bool, error) {
	if s.path == "" {
		return false, nil
	}
	info, err := os.Stat(s.path)
	if errors.Is(err, fs.ErrNotExist) {
		return false, damage("it was deleted")
	}
	return err != nil || s.written == nil || !os.SameFile(info, s.written) || info.Size() != s.written.Size() ||
		!info.ModTime().Equal(s.written.ModTime()) || time.Now().After(s.checkDue), err
}

func (s *store) explain(err error) error {
	remedy := "free some space, or check the disk and that this user can write to the directory and its files"
	switch {
	case err == nil:
		return nil
	case stackOf(err) != "":
		return fmt.Errorf("writing the store failed through %w. Changes wait in memory", err)
	case isFull(err):
		remedy = "free some space"
	case errors.Is(err, sqlite3.BUSY):
		remedy = "let the program that is reading " + FileName + " finish"
	}
	return fmt.Errorf("writing the store in %s failed: %w; %s. Changes wait in memory until then, so do not restart", s.dir, err, remedy)
}

// problem says what is wrong with the store, and what to do.
func (s *store) problem() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	var stalled, suspicion error
	if !s.busySince.IsZero() && time.Since(s.busySince) > stallLimit {
		stalled = fmt.Errorf("a write to the store in %s has taken over a minute; check the disk. Changes wait in memory until then", s.dir)
	}
	if s.suspicion != nil {
		suspicion = fmt.Errorf("%s is damaged (%w), and is about to be set aside", s.path, s.suspicion)
	}
	return errors.Join(s.notice, suspicion, s.failure, stalled)
}

func (s *store) logProblem() {
	text := ""
	err := s.problem()
	if err != nil {
		text = err.Error()
	}
	switch text {
	case s.logged:
	case "":
		s.logger.Info("The store works again")
	default:
		s.logError("The store is failing", err)
	}
	s.logged = text
}

func (s *store) logError(message string, err error) {
	attrs := []any{"err", err.Error()}
	if stack := stackOf(err); stack != "" {
		attrs = append(attrs, "stack", stack)
	}
	s.logger.Error(message, attrs...)
}

// takeLost reports once that the file is gone. The queue then keeps only its changes.
func (s *store) takeLost() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	lost := s.lost
	if s.lost = false; lost {
		for _, b := range s.queue {
			b.writes = nil
		}
	}
	return lost
}

func (s *store) idle() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return len(s.queue) == 0
}

// close waits a little for the queue. If the disk hangs, it leaves the file to the system.
func (s *store) close(patience time.Duration) error {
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
