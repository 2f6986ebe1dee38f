// Package lists reads the files that rules go by: lists of people, tickets and finished reviews. It finds whom
// their rows name, and judges nothing. They are data, which other people replace while the exporter runs.
package lists

import (
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/quickbiexporter/quickbi_exporter/internal/table"
)

// maxRowsInAll bounds the memory of all files together.
const maxRowsInAll = 500_000

// List is the files that some paths or patterns name.
type List struct {
	Format
	Patterns []string
}

// Contents is what a List has.
type Contents struct {
	// Files has, of one that cannot be read, what it last had.
	Files    []*File
	Problems []error
	// LacksAny says that some file has never been read.
	LacksAny bool
}

// State is what all the lists of a shelf have at one moment. It never changes.
type State struct{ Of map[*List]Contents }

// Shelf keeps the files of some lists, each once. After Load it is safe for concurrent use.
type Shelf struct {
	Reader
	Lists []*List

	state atomic.Pointer[State]
	mu    sync.Mutex
	slots map[string]*slot // by path
}

type slot struct {
	// loaded is the digest of what was read, and seen that of the latest look. That of a missing file is "".
	loaded, seen string
	restless     int // how many looks in a row have seen it change
	files        map[Format]*File
	problems     map[Format]error
}

// State returns the present one.
func (s *Shelf) State() *State { return s.state.Load() }

// Load reads the files at once. Those that an earlier shelf has are not parsed again, and stand in for ones that cannot be read.
func (s *Shelf) Load(earlier *Shelf) {
	s.slots = map[string]*slot{}
	if earlier != nil && earlier.Dir == s.Dir && earlier.Zone.String() == s.Zone.String() {
		earlier.mu.Lock()
		defer earlier.mu.Unlock() // Reading a file on both at once would take twice the memory.
		for path, one := range earlier.slots {
			s.slots[path] = new(*one)
		}
	}
	s.look(false)
}

// Refresh reads the files that have changed, and have since stayed the same for two looks: half of a list can be valid.
// It reports whether the state is another.
func (s *Shelf) Refresh() bool {
	if !s.mu.TryLock() { // The next shelf is being loaded.
		return false
	}
	defer s.mu.Unlock()
	return s.look(true)
}

func (s *Shelf) look(waits bool) (hasChanged bool) {
	wanted, rows := s.wanted(), 0
	maps.DeleteFunc(s.slots, func(path string, _ *slot) bool { return wanted[path] == nil })
	for _, path := range slices.Sorted(maps.Keys(wanted)) {
		one := cmp.Or(s.slots[path], &slot{})
		s.slots[path] = one
		wasRestless, digest := one.isRestless(), DigestOf(path)
		switch {
		case waits && digest == one.loaded:
			one.restless = 0
		case waits && digest != one.seen:
			one.restless++
		default:
			s.fill(one, path, digest, wanted[path], maxRowsInAll-rows)
			hasChanged = true
		}
		one.seen = digest
		hasChanged = hasChanged || one.isRestless() != wasRestless
		for _, file := range one.files {
			rows += file.rowCount
		}
	}
	if hasChanged || !waits {
		s.publish()
	}
	return hasChanged
}

func (one *slot) isRestless() bool { return one.restless > 1 }

// isThere reports whether the file was there when it was last read.
func (one *slot) isThere() bool {
	for _, problem := range one.problems {
		return !errors.Is(problem, fs.ErrNotExist)
	}
	return len(one.files) > 0
}

// wanted returns how each path is to be read: those that are there, and those that were.
func (s *Shelf) wanted() map[string][]Format {
	wanted := map[string][]Format{}
	for _, list := range s.Lists {
		for _, pattern := range list.Patterns {
			for _, path := range slices.Concat(glob(pattern), s.slotsOf(pattern)) {
				if !slices.Contains(wanted[path], list.Format) {
					wanted[path] = append(wanted[path], list.Format)
				}
			}
		}
	}
	return wanted
}

// glob leaves out editors' locks and hidden files. A path is returned even if it is missing, as reading it says why.
func glob(pattern string) []string {
	if _, err := os.Stat(pattern); err == nil {
		return []string{pattern}
	}
	paths, _ := filepath.Glob(pattern) // A bad pattern matches nothing.
	if paths == nil && !strings.ContainsAny(pattern, "*?") {
		return []string{pattern}
	}
	return slices.DeleteFunc(paths, func(path string) bool {
		name := filepath.Base(path)
		return strings.HasPrefix(name, "~$") || strings.HasPrefix(name, ".")
	})
}

// slotsOf returns the paths of a pattern's files. Those that were removed count only if all were.
func (s *Shelf) slotsOf(pattern string) []string {
	var there, removed []string
	for path, one := range s.slots {
		switch matches, _ := filepath.Match(pattern, path); {
		case !matches && path != pattern:
		case one.isThere() || one.isRestless():
			there = append(there, path)
		case one.problems != nil:
			removed = append(removed, path)
		}
	}
	if there == nil {
		return removed
	}
	return there
}

// fill reads a file once, however many rules name it. It keeps the last good content of each format.
func (s *Shelf) fill(one *slot, path, digest string, formats []Format, mostRows int) {
	files, problems := map[Format]*File{}, map[Format]error{}
	read := sync.OnceValues(func() ([]byte, error) { return s.ReadFile(path, table.MaxBytes) })
	for _, format := range formats {
		if last := one.files[format]; last != nil {
			files[format] = last
			if digest != "" && digest == one.loaded && one.problems[format] == nil {
				continue
			}
		}
		file, err := s.parse(path, format, read)
		if err == nil && file.rowCount > mostRows {
			err = fmt.Errorf("%s: together, the files are over the limit of %d rows; remove the reviews that are done with", path, maxRowsInAll)
		}
		if err != nil {
			problems[format] = err
		} else {
			files[format] = file
		}
	}
	*one = slot{loaded: digest, files: files, problems: problems}
}

func (s *Shelf) publish() {
	state := &State{Of: map[*List]Contents{}}
	for _, list := range s.Lists {
		var c Contents
		var paths []string
		for _, pattern := range list.Patterns {
			found := s.slotsOf(pattern)
			if found == nil {
				c.Problems = append(c.Problems, fmt.Errorf("no file matches %s; put the files there, or correct the pattern", pattern))
				c.LacksAny = true
			}
			paths = append(paths, found...)
		}
		slices.Sort(paths)
		for _, path := range slices.Compact(paths) {
			one := s.slots[path]
			if file := one.files[list.Format]; file != nil {
				c.Files = append(c.Files, file)
			} else {
				c.LacksAny = true
			}
			if one.isRestless() {
				c.Problems = append(c.Problems, fmt.Errorf("%s keeps changing; write it under another name, and then rename it", path))
			} else if problem := one.problems[list.Format]; problem != nil {
				c.Problems = append(c.Problems, problem)
			}
		}
		state.Of[list] = c
	}
	s.state.Store(state)
}

// DigestOf returns "" for a file that cannot be read, or that is a pipe and so can be read only once.
func DigestOf(path string) string {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return ""
	}
	file, err := os.Open(path)
	if err != nil {
		return ""
	}
	defer file.Close()
	hash := sha256.New()
	if _, err := io.Copy(hash, io.LimitReader(file, table.MaxBytes+1)); err != nil {
		return ""
	}
	return string(hash.Sum(nil))
}
