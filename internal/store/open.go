package store

import (
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/history"
)

// idMemory is how far back a start recalls the IDs of changes.
const idMemory = 24 * time.Hour

// Contents is what a start needs of the history so far.
type Contents struct {
	State      *history.State
	Open       []access.Change // oldest first
	IDs        map[string]bool // those of the last day
	LastChange int64           // the highest number so far
}

func newStore(dir, path string, logger *slog.Logger) *Store {
	return &Store{dir: dir, path: path, database: fileDatabase(path), onDisk: dir != "", logger: logger, durations: newDurations()}
}

// Open loads the last known state from a directory, or with "" begins a history in
// memory. It fails if the directory cannot be written or is in use. What else is
// wrong leaves a Store that says so in Err. Call Commit after it.
func Open(dir string, migration Migration, logger *slog.Logger) (s *Store, contents Contents, err error) {
	s = newStore(dir, filepath.Join(dir, FileName), logger)
	if dir == "" {
		s.useMemory()
	} else if contents, err = s.openDirectory(migration); err != nil {
		return nil, contents, errors.Join(err, s.lock.Close())
	}
	if contents.State == nil {
		contents.State = history.New(nil, nil)
	}
	s.logProblem()
	return s, contents, nil
}

func (s *Store) openDirectory(migration Migration) (none Contents, err error) {
	if s.lock, err = lockDirectory(s.dir); err != nil && !isFull(err) {
		return none, err
	}
	switch err := checkWritable(s.path, 0); {
	case errors.Is(err, fs.ErrNotExist):
		return s.migrate(migration)
	case err != nil:
		return none, err
	}
	// A restored backup, or Kubernetes' fsGroup, may have opened the file to others.
	// Only its owner can undo that, so a failure is no reason to stop.
	_ = os.Chmod(s.path, 0o600)

	contents, err := s.load()
	switch {
	case errors.Is(err, errNewer):
		s.notice = fmt.Errorf("%s: %w, so it is left untouched and the history is kept in memory only; upgrade quickbi_exporter, or name another directory", s.path, err)
		s.useMemory()
		return none, nil
	case isDamage(err) && isForeignCopy(s.path):
		s.notice = fmt.Errorf("%w. Until then it is left untouched, and the history is kept in memory only", explainReading(s.path, errForeign))
		s.useMemory()
		return none, nil
	case isDamage(err):
		s.notice, err = setAside(s.path, err)
		return none, err
	}
	if err == nil {
		s.upgrade(contents.State)
	}
	return contents, explainReading(s.path, err)
}

// Inspect loads the last known state of a backup, or of a directory that an exporter
// may be using. The Store is for Reader, and needs no Close.
func Inspect(path string) (*Store, *history.State, error) {
	if info, err := os.Stat(path); err != nil || info.IsDir() {
		path = filepath.Join(path, FileName)
	}
	if err := checkReadable(path); err != nil {
		return nil, nil, explainReading(path, err)
	}
	s := newStore(filepath.Dir(path), path, slog.New(slog.DiscardHandler))
	s.inspected = true
	s.database = readable(path)
	contents, err := s.load()
	if isDamage(err) && isForeignCopy(path) {
		s.database = s.database.withoutChecksums()
		contents, err = s.load()
	}
	if err != nil {
		return nil, nil, explainReading(path, err)
	}
	return s, contents.State, nil
}
