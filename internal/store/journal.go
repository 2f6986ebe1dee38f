package store

import (
	"errors"
	"io/fs"
	"os"

	"github.com/ncruces/go-sqlite3"
)

// This file keeps the store in SQLite's rollback mode, in which the one file is the whole database.

var errWAL = errors.New("another program has it open in WAL mode, so its file may lack the latest changes; close that program, and try again")

// companions are the endings of the files that SQLite would play into a database of their name.
func companions() []string { return []string{"-journal", "-wal", "-shm"} }

func removeCompanions(path string) error {
	for _, ending := range companions() {
		if err := os.Remove(path + ending); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	return nil
}

func moveCompanions(from, to string) error {
	for _, ending := range companions() {
		if err := os.Rename(from+ending, to+ending); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	return nil
}

func (c *conn) usesWAL() bool {
	for r := range c.rows("PRAGMA journal_mode") {
		return r.ColumnText(0) == "wal"
	}
	return false
}

// leaveWAL undoes what another program may have set, unless one still has the file open.
func (c *conn) leaveWAL() {
	if !c.usesWAL() {
		return
	}
	if err := c.db.Exec("PRAGMA journal_mode = DELETE"); !isAny(err, sqlite3.BUSY, sqlite3.READONLY) {
		c.check(err)
	}
}

// createJournal makes the journal private before SQLite uses it, as it holds names too.
// SQLite's own way, modeof, calls fchown, for which the systemd unit of 0.3.0 kills.
func (c *conn) createJournal() {
	if c.err == nil && c.checksummed {
		c.check(checkWritable(c.db.Filename("main").Journal(), os.O_CREATE))
	}
}
