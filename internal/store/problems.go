package store

import (
	"errors"
	"fmt"
	"io/fs"
	"time"

	"github.com/ncruces/go-sqlite3"
)

func (s *Store) explain(err error) error {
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

// Err says what is wrong with the store, and what to do.
func (s *Store) Err() error {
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

func (s *Store) logProblem() {
	text := ""
	err := s.Err()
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

func (s *Store) logError(message string, err error) {
	attrs := []any{"err", err.Error()}
	if stack := stackOf(err); stack != "" {
		attrs = append(attrs, "stack", stack)
	}
	s.logger.Error(message, attrs...)
}

func explainReading(path string, err error) error {
	switch {
	case err == nil:
		return nil
	case errors.Is(err, fs.ErrNotExist):
		return fmt.Errorf("there is no store at %s; name the directory that the exporter has been running with", path)
	case errors.Is(err, fs.ErrPermission):
		return fmt.Errorf("%w; run this as the exporter's user, or as root", err)
	case errors.Is(err, errNewer):
		return fmt.Errorf("%s: %w; upgrade quickbi_exporter", path, err)
	case errors.Is(err, errForeign):
		return fmt.Errorf("%s: %w; stop the exporter, and give this file to quickbi_exporter restore", path, err)
	case isDamage(err):
		return fmt.Errorf("%s is damaged (%w); use a backup", path, err)
	case stackOf(err) != "":
		return fmt.Errorf("reading %s failed through %w\n%s", path, err, stackOf(err))
	}
	return fmt.Errorf("reading %s: %w; try again, and check the disk", path, err)
}
