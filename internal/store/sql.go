package store

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"iter"
	"math"
	"net/url"
	"path/filepath"
	"runtime/debug"
	"time"

	"github.com/ncruces/go-sqlite3"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/history"
)

// lockPatience is how long a read waits for a write, or a write for a backup.
const lockPatience = 20 * time.Second

// conn is a connection that keeps its first error, and does nothing after it.
type conn struct {
	db          *sqlite3.Conn
	checksummed bool
	err         error
	statements  map[string]*sqlite3.Stmt
	textIDs     map[string]int64
	texts       map[int64]string
}

// database says how to reach one.
type database struct {
	uri         string
	readOnly    bool
	checksummed bool
}

func fileDatabase(path string) database {
	return database{uri: "file:" + (&url.URL{Path: filepath.ToSlash(path)}).EscapedPath(), checksummed: true}
}

// withoutChecksums is for a file whose pages have been checked in another way.
func (d database) withoutChecksums() database {
	d.uri += "?_pragma=checksum_verification(OFF)"
	d.checksummed = false
	return d
}

// crash is a panic in this package or in SQLite. It must not end the scrapes.
type crash struct {
	cause any
	stack []byte
}

func (c crash) Error() string {
	return fmt.Sprintf("a fault of the exporter, not of the disk (%v); report it with the stack from the log", c.cause)
}

// stackOf returns the stack of a crash, and "" for any other error.
func stackOf(err error) string {
	c, _ := errors.AsType[crash](err)
	return string(c.stack)
}

// connect runs work on a connection of its own. Opening one is cheap, and no
// cache then outlives a file that is replaced.
func (d database) connect(work func(*conn)) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = crash{cause, debug.Stack()}
		}
	}()
	mode := sqlite3.OPEN_READWRITE
	if d.readOnly {
		mode = sqlite3.OPEN_READONLY
	}
	db, err := sqlite3.OpenFlags(d.uri, mode|sqlite3.OPEN_URI)
	if err != nil {
		return err
	}
	c := &conn{db: db, checksummed: d.checksummed, statements: map[string]*sqlite3.Stmt{}, textIDs: map[string]int64{}, texts: map[int64]string{}}
	defer func() {
		for _, s := range c.statements {
			_ = s.Close() // It repeats the statement's last error.
		}
		err = cmp.Or(err, db.Close())
	}()
	c.check(db.BusyTimeout(lockPatience))
	// Zeroing what is deleted keeps names out of free pages. A pod has no /tmp. And
	// references only describe the schema, as erasing names leaves some dangling.
	c.script("PRAGMA secure_delete = ON; PRAGMA foreign_keys = OFF; PRAGMA temp_store = MEMORY")
	work(c)
	return c.err
}

func (c *conn) check(err error) { c.err = cmp.Or(c.err, err) }

func (c *conn) script(sql string) {
	if c.err == nil {
		c.err = c.db.Exec(sql)
	}
}

// rows runs a statement. The loop's body must not run the same one.
func (c *conn) rows(sql string, args ...any) iter.Seq[row] {
	return func(yield func(row) bool) {
		s := c.statements[sql]
		if s == nil && c.err == nil {
			s, _, c.err = c.db.Prepare(sql)
			c.statements[sql] = s
		}
		for i := 0; i < len(args) && c.err == nil; i++ {
			c.err = bind(s, i+1, args[i])
		}
		if c.err != nil {
			return
		}
		for s.Step() && yield(row{s}) && c.err == nil { //nolint:revive // The condition does the work.
		}
		c.check(cmp.Or(s.Err(), s.Reset()))
	}
}

func (c *conn) exec(sql string, args ...any) { c.integer(sql, args...) }

// integer returns the first column of the first row, or 0.
func (c *conn) integer(sql string, args ...any) int64 {
	for r := range c.rows(sql, args...) {
		return r.ColumnInt64(0)
	}
	return 0
}

func bind(s *sqlite3.Stmt, i int, arg any) error {
	switch v := arg.(type) {
	case int:
		return s.BindInt(i, v)
	case int64:
		return s.BindInt64(i, v)
	case access.Digest:
		return s.BindInt64(i, int64(v))
	case string:
		return s.BindText(i, v)
	case access.WorkspaceKey:
		return s.BindText(i, string(v))
	case access.Kind:
		return s.BindText(i, string(v))
	case time.Time:
		if !v.IsZero() { // Sub saturates where UnixNano would wrap.
			return s.BindInt64(i, max(int64(v.Sub(time.Unix(0, 0))), math.MinInt64+1))
		}
	case nil:
	default:
		return fmt.Errorf("cannot bind a %T", arg)
	}
	return s.BindNull(i)
}

type row struct{ *sqlite3.Stmt }

func (r row) isNull(column int) bool { return r.ColumnType(column) == sqlite3.NULL }

func (r row) digest(column int) access.Digest { return access.Digest(r.ColumnInt64(column)) }

// moment reads two columns.
func (r row) moment(first int) history.Moment {
	return history.Moment{After: r.time(first), Seen: r.time(first + 1)}
}

func (r row) time(column int) time.Time {
	if nanoseconds := r.ColumnInt64(column); nanoseconds != 0 {
		return time.Unix(0, nanoseconds).UTC()
	}
	return time.Time{}
}

// findText returns the ID of a text, or 0.
func (c *conn) findText(text string) int64 {
	return c.integer("SELECT id FROM texts WHERE hash = ? AND text = ?", hashOf(text), text)
}

func hashOf(text string) int64 { return int64(int32(crc32.ChecksumIEEE([]byte(text)))) }

// textID returns the ID of a text, which it stores if need be.
func (c *conn) textID(text string) int64 {
	id := c.textIDs[text]
	if id == 0 {
		if id = c.findText(text); id == 0 {
			id = c.integer("INSERT INTO texts (hash, text) VALUES (?, ?) RETURNING id", hashOf(text), text)
		}
		c.textIDs[text] = id
	}
	return id
}

func (c *conn) text(id int64) string {
	text, found := c.texts[id]
	if !found {
		for r := range c.rows("SELECT text FROM texts WHERE id = ?", id) {
			text = r.ColumnText(0)
		}
		c.texts[id] = text
	}
	return text
}

// key is text for a column that refers to a workspace.
func (c *conn) key(id int64) access.WorkspaceKey { return access.WorkspaceKey(c.text(id)) }

func (c *conn) decode(text string, into any) {
	if err := json.Unmarshal([]byte(text), into); err != nil {
		c.check(damage(err.Error()))
	}
}

// encode is for this package's own types, which JSON can always hold.
func encode(value any) string {
	data, err := json.Marshal(value)
	if err != nil {
		panic(err)
	}
	return string(data)
}
