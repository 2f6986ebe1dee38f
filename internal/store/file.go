package store

import (
	"cmp"
	_ "embed"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/ncruces/go-sqlite3"
)

// FileName is the name of the store in its directory.
const FileName = "history.db"

const (
	lockName = "history.lock"
	// A store has the oldest version that can hold all that it has been given.
	oldestVersion, newestVersion = 2, 3
	applicationID                = 0x51424948
	// Checksums guard each page that is read. A file up to this size is also checked
	// whole at the start, and a larger one a little later.
	quickCheckBytes = 16 << 20
)

//go:embed schema.sql
var schema string

var (
	errNewer = errors.New("it was written by a newer version")
	errInUse = errors.New("in use")
)

// damage says why a file is not the history that was written.
type damage string

func (d damage) Error() string { return string(d) }

func isDamage(err error) bool {
	_, ours := errors.AsType[damage](err)
	return ours || isAny(err, sqlite3.CORRUPT, sqlite3.NOTADB, sqlite3.IOERR_DATA)
}

func isFull(err error) bool {
	return isAny(err, sqlite3.FULL, syscall.ENOSPC, syscall.EDQUOT, syscall.EFBIG)
}

func isAny(err error, targets ...error) bool {
	return slices.ContainsFunc(targets, func(target error) bool { return errors.Is(err, target) })
}

// stamp identifies a file and its contents.
type stamp struct{ identity, revision int64 }

// readStamp checks that the file is a store that this program reads, and returns its stamp.
func (c *conn) readStamp() (s stamp) {
	ours, version := c.integer("PRAGMA application_id") == applicationID, c.integer("PRAGMA user_version")
	switch {
	case ours && version > newestVersion:
		c.check(fmt.Errorf("%w (format %d; this program reads %d)", errNewer, version, newestVersion))
	case !ours || version < oldestVersion:
		c.check(damage("it is empty, or not a store"))
	case c.checksummed && c.integer("PRAGMA checksum_verification") != 1:
		c.check(damage("it has no checksums"))
	}
	for r := range c.rows("SELECT identity, revision FROM store") {
		s = stamp{r.ColumnInt64(0), r.ColumnInt64(1)}
	}
	return s
}

// expect checks that the file is this store, with at least the given writes.
func (c *conn) expect(want stamp) (revision int64) {
	got := c.readStamp()
	isAnother := got.identity != want.identity || got.revision < want.revision
	if errors.Is(c.err, errNewer) || c.err == nil && isAnother {
		c.err = damage("it was replaced by another file")
	}
	return got.revision
}

func (c *conn) checkAllPages() {
	for r := range c.rows("PRAGMA quick_check(1)") {
		if r.ColumnText(0) != "ok" {
			c.check(damage("its pages do not add up"))
		}
	}
}

func (c *conn) createSchema(identity int64) {
	c.script(schema)
	c.exec("INSERT INTO store VALUES (?, 0)", identity)
}

// createFile fills a file under another name first, so that a kill never leaves half of one.
func createFile(path string, fill func(*conn)) error {
	draft := path + ".new"
	if err := cmp.Or(removeCompanions(path), writeDraft(draft, strings.NewReader(""))); err != nil {
		return err
	}
	err := fileDatabase(draft).connect(func(c *conn) {
		c.script("PRAGMA journal_mode = OFF")
		c.check(c.db.EnableChecksums("main"))
		c.script("BEGIN")
		fill(c)
		c.script("COMMIT")
	})
	if err == nil {
		err = os.Rename(draft, path)
	}
	if err != nil {
		return errors.Join(err, os.Remove(draft))
	}
	syncDirectory(filepath.Dir(path))
	return nil
}

// syncDirectory ignores errors: not every system can do it, and the next write's journal does it too.
func syncDirectory(path string) {
	if dir, err := os.Open(path); err == nil {
		_ = errors.Join(dir.Sync(), dir.Close())
	}
}

func nameAside(path, why string) string {
	return path + "." + why + "-" + time.Now().UTC().Format("20060102T150405.000Z")
}

// setAside renames a file that cannot be trusted, and says what happened and what to do.
func setAside(path string, cause error) (notice, err error) {
	const remedy = "a new history was begun; to go back to a backup, stop the exporter and run quickbi_exporter restore; otherwise restart to clear this"
	aside := nameAside(path, "damaged")
	switch err := os.Rename(path, aside); {
	case errors.Is(err, fs.ErrNotExist):
		return fmt.Errorf("%s was deleted, so "+remedy, path), nil
	case err != nil:
		return nil, err
	}
	_ = moveCompanions(path, aside) // There seldom are any.
	return fmt.Errorf("the store is damaged (%w), so it was set aside as %s and "+remedy, cause, aside), nil
}

// lockDirectory keeps other exporters out until the connection is closed. SQLite's
// lock on an empty file works on every system that its other locks do.
func lockDirectory(dir string) (*sqlite3.Conn, error) {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, fmt.Errorf("%w; name a directory that this user can write to", err)
	}
	probe, err := os.CreateTemp(dir, ".probe")
	if err != nil {
		return nil, fmt.Errorf("%s cannot be written (%w); name a directory that this user can write to", dir, errors.Unwrap(err))
	}
	lockable := canLock(probe)
	_ = errors.Join(probe.Close(), os.Remove(probe.Name())) // It has told what it was to tell.
	if !lockable {
		return nil, fmt.Errorf("the volume of %s has no file locks, which the store needs; use a local disk, or mount NFS with locking or with local_lock=all", dir)
	}

	path := filepath.Join(dir, lockName)
	if err := checkWritable(path, os.O_CREATE); err != nil {
		return nil, err
	}
	lock, err := sqlite3.Open(fileDatabase(path).uri)
	if err != nil {
		return nil, err
	}
	// A process that is just ending gets a second to go.
	if err = lock.Exec("PRAGMA busy_timeout = 1000; PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE"); errors.Is(err, sqlite3.BUSY) {
		err = inUse(dir)
	} else if err != nil {
		err = fmt.Errorf("%s: %w; delete it", path, err)
	}
	if err != nil {
		return nil, errors.Join(err, lock.Close())
	}
	return lock, nil
}

func inUse(dir string) error {
	return fmt.Errorf("%s is %w by another process; stop that one, or give each exporter a directory of its own", dir, errInUse)
}

func checkWritable(path string, flags int) error {
	file, err := os.OpenFile(path, os.O_RDWR|flags, 0o600)
	if err != nil {
		return explainOpening(err)
	}
	return file.Close()
}

func checkReadable(path string) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	return file.Close()
}

func explainOpening(err error) error {
	if errors.Is(err, fs.ErrPermission) {
		return fmt.Errorf("%w; give this file to the user that runs the exporter (ID %d), with chown", err, os.Getuid())
	}
	return err
}
