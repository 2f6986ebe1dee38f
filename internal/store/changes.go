package store

import (
	"errors"
	"iter"
	"maps"
	"slices"
	"strconv"
	"time"

	"github.com/ncruces/go-sqlite3"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/search"
)

// Filter picks changes. What is left empty picks all.
type Filter struct {
	ID           string
	Role         string // an ID, or a part of the name
	Workspace    string // an ID, or a whole name
	User         string // an ID
	Kind         access.ChangeKind
	Since, Until time.Time
}

// where returns the filter as SQL. An index serves a short answer, and a scan a whole one.
func (r *Reader) where(c *conn, f Filter, scan bool) (sql string, args []any) {
	sql, args = "WHERE organization = ?", []any{r.Number}
	add := func(wanted bool, condition string, values ...any) {
		if wanted {
			sql, args = sql+" AND "+condition, append(args, values...)
		}
	}
	roleID, err := strconv.ParseInt(search.Fold(f.Role), 10, 64)
	add(err == nil, "role = ?", roleID)
	add(err != nil && f.Role != "", "role_name IN (SELECT id FROM texts WHERE instr(fold(text), fold(?)))", f.Role)
	add(f.ID != "", "id = ?", access.ParseDigest(search.Fold(f.ID)))
	add(f.User != "", "person = ?", access.DigestOfUser(f.User))
	add(f.Kind != "", "kind = ?", c.findText(string(f.Kind)))
	add(!f.Since.IsZero(), "time >= ?", f.Since)
	add(!f.Until.IsZero(), "time <= ?", f.Until)
	// A workspace's latest name also finds its changes from before it had that.
	const named = "(SELECT id FROM workspace_names WHERE fold(workspace_id) IN (SELECT value FROM json_each(?)) OR fold(name) = fold(?))"
	ids := encode(r.workspacesCalled(f.Workspace))
	scan = scan || f.ID+f.User != ""
	add(f.Workspace != "" && !scan, "number IN (SELECT change FROM change_workspaces WHERE workspace_name IN "+named+")", ids, f.Workspace)
	add(f.Workspace != "" && scan, "EXISTS (SELECT 1 FROM change_workspaces WHERE change = number AND +workspace_name IN "+named+")", ids, f.Workspace)

	c.addFold()
	return sql, args
}

// workspacesCalled returns the folded IDs that an ID, or a workspace's latest name, can mean.
func (r *Reader) workspacesCalled(idOrName string) (ids []string) {
	if idOrName == "" {
		return nil
	}
	for _, w := range r.Workspaces {
		if search.Equal(w.Name, idOrName) {
			ids = append(ids, search.Fold(w.ID))
		}
	}
	return append(ids, search.Fold(idOrName))
}

// addFold adds search.Fold, as SQLite's own lower knows only ASCII.
func (c *conn) addFold() {
	c.check(c.db.CreateFunction("fold", 1, sqlite3.DETERMINISTIC, func(ctx sqlite3.Context, arg ...sqlite3.Value) {
		ctx.ResultText(search.Fold(arg[0].Text()))
	}))
}

// part is some of the changes: those in the file, or those that wait for it.
type part struct {
	read func(work func(*conn)) error
	last int64 // the highest number in it
}

// parts returns the changes' parts, newest first. Those that wait go through a
// scratch database, so that one query serves both.
func (r *Reader) parts() (parts []part, err error) {
	file, saved, batches := r.written()
	waiting := map[int64]*access.Change{}
	for _, b := range batches {
		for i := range b.changes {
			if b.changes[i].Number > saved {
				waiting[b.changes[i].Number] = &b.changes[i]
			}
		}
	}
	if numbers := slices.Sorted(maps.Keys(waiting)); len(numbers) > 0 {
		for chunk := range slices.Chunk(numbers, changesAtOnce) {
			parts = slices.Insert(parts, 0, part{func(work func(*conn)) error {
				return scratchDatabase().connect(func(c *conn) {
					c.createSchema(0)
					for _, number := range chunk {
						c.saveChange(waiting[number])
					}
					work(c)
				})
			}, chunk[len(chunk)-1]})
		}
	}
	switch {
	case file != stamp{}:
		parts = append(parts, part{func(work func(*conn)) error { return r.read(file, work) }, saved})
	case saved > 0: // A migration is under way.
		return nil, errors.Join(errUnwritten, r.Err())
	}
	return parts, nil
}

func (r *Reader) readChanges(c *conn, clauses string, args ...any) []access.Change {
	changes := c.readChanges(clauses, args...)
	for i := range changes {
		if !r.Named { // Their erasure may still be waiting.
			changes[i].User = nil
		}
	}
	return changes
}

// Changes returns up to limit of the changes that f picks, newest first and after
// skipping some, and how many it picks in all.
func (r *Reader) Changes(f Filter, skip, limit int) (changes []access.Change, total int, err error) {
	parts, err := r.parts()
	for _, p := range parts {
		err = errors.Join(err, p.read(func(c *conn) {
			where, args := r.where(c, f, false)
			where, args = where+" AND number <= ?", append(args, p.last)
			if limit > len(changes) {
				changes = append(changes, r.readChanges(c, where+" ORDER BY number DESC LIMIT ? OFFSET ?", append(args, limit-len(changes), max(skip-total, 0))...)...)
			}
			total += int(c.integer("SELECT count(*) FROM changes "+where, args...))
		}))
	}
	return changes, total, err
}

// Latest returns up to limit of the changes that are wanted, newest first. It does not count
// the rest. wanted sees a change without its ID, times, workspaces and user.
func (r *Reader) Latest(limit int, wanted func(*access.Change) bool) (changes []access.Change, err error) {
	parts, err := r.parts()
	for _, p := range parts {
		err = errors.Join(err, p.read(func(c *conn) {
			verdicts := map[int64]bool{} // by the details, which many changes share
			for row := range c.rows("SELECT number, details FROM changes WHERE organization = ? AND number <= ? ORDER BY number DESC", r.Number, p.last) {
				if len(changes) == limit {
					return
				}
				details := row.ColumnInt64(1)
				if _, judged := verdicts[details]; !judged {
					var change access.Change
					c.decode(c.text(details), &change)
					verdicts[details] = wanted(&change)
				}
				if verdicts[details] {
					changes = append(changes, r.readChanges(c, "WHERE number = ?", row.ColumnInt64(0))...)
				}
			}
		}))
	}
	return changes, err
}

// AllChanges yields the changes that f picks, newest first, and ends after an error.
// It needs little memory, and holds no lock while it yields.
func (r *Reader) AllChanges(f Filter) iter.Seq2[access.Change, error] {
	return func(yield func(access.Change, error) bool) {
		parts, err := r.parts()
		for _, p := range parts {
			for last := p.last; last > 0 && err == nil; {
				var changes []access.Change
				err = p.read(func(c *conn) {
					where, args := r.where(c, f, true)
					changes = r.readChanges(c, where+" AND number <= ? ORDER BY number DESC LIMIT ?", append(args, last, changesAtOnce)...)
				})
				last = 0
				if len(changes) == changesAtOnce {
					last = changes[changesAtOnce-1].Number - 1
				}
				for _, change := range changes {
					if err == nil && !yield(change, nil) {
						return
					}
				}
			}
		}
		if err != nil {
			yield(access.Change{}, err)
		}
	}
}
