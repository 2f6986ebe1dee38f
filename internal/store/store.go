// Package store keeps the remembered roles and the changes on disk, in one
// bbolt file. It knows them as bytes only.
package store

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
	"time"

	bolt "go.etcd.io/bbolt"
	bolterrors "go.etcd.io/bbolt/errors"
)

const (
	fileName = "changes.db"
	// lockPatience lets a process that is just ending go first.
	lockPatience = time.Second
)

// Contents is what is kept for one endpoint.
type Contents struct {
	State   []byte            // nil: nothing yet
	Records map[uint64][]byte // by sequence number
}

// Store is an open folder. It is not safe for concurrent use.
type Store struct {
	path string
	db   *bolt.DB // nil while there is no file, or none that may be written

	refusal  error // why nothing may be written
	damage   error // why an earlier file was set aside
	writeErr error
}

// Open fails if the folder cannot be written or is in use. What else is wrong
// leaves a Store that says so in Err.
func Open(dir string) (*Store, error) {
	s := &Store{path: filepath.Join(dir, fileName)}
	err := s.open()
	switch {
	case err == nil:
	case errors.Is(err, syscall.ENOSPC), errors.Is(err, syscall.EDQUOT), errors.Is(err, syscall.EFBIG):
		_ = s.noteWrite(err) // Save tries again.
	case errors.Is(err, bolterrors.ErrTimeout):
		return nil, fmt.Errorf("%s is in use by another process; stop that one, or give each exporter a folder of its own", dir)
	default:
		return nil, fmt.Errorf("%w; name a folder that this user can write to", err)
	}
	return s, nil
}

func (s *Store) open() error {
	if err := os.MkdirAll(filepath.Dir(s.path), 0o700); err != nil {
		return err
	}
	err := inspect(s.path)
	switch {
	case errors.Is(err, errNewer):
		s.refusal = fmt.Errorf("%s: %w, so it is left untouched and changes are kept in memory only; upgrade quickbi_exporter, or name another folder", s.path, err)
		return nil
	case errors.Is(err, errDamaged):
		return s.setAside(err)
	case errors.Is(err, fs.ErrNotExist):
		return s.create()
	case err != nil:
		return err
	}
	return s.attach()
}

func (s *Store) attach() (err error) {
	if s.db, err = bolt.Open(s.path, 0o600, &bolt.Options{Timeout: lockPatience}); err != nil {
		return err
	}
	// A restored backup, or Kubernetes' fsGroup, may have opened the file to
	// others. Only its owner can undo that, so a failure is no reason to stop.
	_ = os.Chmod(s.path, 0o600)
	return nil
}

// replace fills a file under another name first, so that a kill never
// leaves half of one. Its lock keeps a second process from doing the same.
func (s *Store) replace(fill func(*bolt.DB) error) error {
	draft := s.path + ".new"
	if err := inspect(draft); errors.Is(err, bolterrors.ErrTimeout) {
		return err
	}
	if err := os.Remove(draft); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	db, err := bolt.Open(draft, 0o600, &bolt.Options{Timeout: lockPatience})
	if err != nil {
		return err
	}
	if err = fill(db); err == nil {
		err = os.Rename(draft, s.path)
	}
	if err != nil {
		return errors.Join(err, db.Close(), os.Remove(draft))
	}
	old := s.db
	s.db = db
	if old != nil {
		err = old.Close()
	}
	return errors.Join(err, syncFolder(filepath.Dir(s.path)))
}

func (s *Store) create() error {
	return s.replace(func(db *bolt.DB) error {
		if _, err := os.Stat(s.path); err == nil {
			return bolterrors.ErrTimeout // Another process was quicker.
		}
		return db.Update(writeVersion)
	})
}

func syncFolder(path string) error {
	dir, err := os.Open(path)
	if err != nil {
		return err
	}
	return errors.Join(dir.Sync(), dir.Close())
}

func (s *Store) setAside(cause error) error {
	aside := s.path + ".damaged-" + time.Now().UTC().Format("20060102T150405.000Z")
	if err := os.Rename(s.path, aside); err != nil {
		return err
	}
	s.damage = fmt.Errorf("%w, so it was set aside as %s and a new one begun; restore a backup if there is one, and restart to clear this", cause, aside)
	return s.create()
}

// SetAside gives up a file whose contents make no sense, and begins another.
func (s *Store) SetAside(cause error) {
	_ = s.Close() // It is only renamed from here on.
	if err := s.setAside(fmt.Errorf("%w (%w)", errDamaged, cause)); err != nil {
		s.refusal = fmt.Errorf("%w, and replacing it failed: %w; move it away and restart", errDamaged, err)
	}
}

// Load returns what is kept under a name.
func (s *Store) Load(name string) (c Contents, err error) {
	if s.db == nil {
		return c, nil
	}
	err = guarded(func() error {
		return s.db.View(func(tx *bolt.Tx) (err error) { c, err = read(tx, name); return err })
	})
	return c, err
}

// Writable reports whether it is any use to call Save.
func (s *Store) Writable() bool { return s.refusal == nil }

// Save writes the state and the given records, and drops the records before
// first: all of that, or nothing.
func (s *Store) Save(name string, c Contents, first uint64) error {
	if !s.Writable() {
		return s.refusal
	}
	return s.noteWrite(guarded(func() error {
		if s.db == nil {
			if err := s.create(); err != nil {
				return err
			}
		}
		return s.db.Update(func(tx *bolt.Tx) error { return write(tx, name, c, first) })
	}))
}

// Compact rewrites the file, so that nothing that was deleted lingers in it.
func (s *Store) Compact() error {
	if s.db == nil {
		return nil
	}
	return s.noteWrite(s.replace(func(db *bolt.DB) error { return bolt.Compact(db, s.db, 0) }))
}

func (s *Store) noteWrite(err error) error {
	s.writeErr = nil
	if err != nil {
		s.writeErr = fmt.Errorf("writing the store failed: %w; changes wait in memory, so free some space or mend the disk before restarting", err)
	}
	return s.writeErr
}

// Err says what is wrong with the store, and what to do.
func (s *Store) Err() error { return errors.Join(s.refusal, s.damage, s.writeErr) }

// Close releases the folder.
func (s *Store) Close() error {
	db := s.db
	if s.db = nil; db == nil {
		return nil
	}
	return db.Close()
}
