package history

import (
	"context"
	"errors"
	"iter"
	"maps"
	"slices"
	"strconv"
	"time"

	"github.com/ncruces/go-sqlite3"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/internal/inventory"
	"github.com/quickbiexporter/quickbi_exporter/internal/search"
)

const (
	// readPatience is how long a question waits for the latest writes.
	readPatience = 3 * time.Second
	// changesAtOnce bounds the memory of a long answer, and how long it holds up a write.
	changesAtOnce = 2000
)

// errUnwritten is for a question that must wait for the store.
var errUnwritten = errors.New("the latest part of the history is not written yet; try again in a moment")

// Reader answers questions about one organization's past. It is safe for concurrent use.
type Reader struct {
	Summary
	OnDisk bool
	// Doubtful says that the latest polls cannot be attributed to this organization.
	Doubtful bool

	asker        context.Context // its end interrupts a question
	store        *store
	organization int64
	named        bool
	revision     int64 // of the last batch before the Reader was made
}

// Reader returns one for the organization that is watched, or was last.
func (h *History) Reader(ctx context.Context) *Reader {
	return &Reader{h.current.Summary, h.onDisk, h.doubtful, ctx, h.store, h.current.number, h.named, h.store.revision}
}

// Err says what is wrong with the store, and what to do.
func (r *Reader) Err() error { return r.store.problem() }

// read runs work in one transaction on the file.
func (r *Reader) read(want stamp, work func(*conn)) error {
	s := r.store
	err := s.database.connect(func(c *conn) {
		c.db.SetInterrupt(r.asker)
		c.script("BEGIN")
		c.expect(want)
		work(c)
	})
	if r.asker.Err() != nil {
		return r.asker.Err()
	}
	if s.inspected {
		return explainReading(s.path, err)
	}
	if isDamage(err) {
		s.mu.Lock()
		if s.stamp.identity == want.identity {
			s.suspicion = err
		}
		s.mu.Unlock()
	}
	if stackOf(err) != "" {
		s.logError("Reading the store failed", err)
	}
	if err != nil {
		s.sync(r.asker, readPatience) // It finds a file that is gone.
		return errors.Join(err, s.problem())
	}
	return nil
}

// written waits a little for the queue, and returns what is in the file and what is not.
func (r *Reader) written() (file stamp, saved int64, waiting []*batch) {
	s := r.store
	if !s.inspected {
		s.sync(r.asker, readPatience)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.stamp, s.saved, slices.Clone(s.queue)
}

// Filter picks changes. What is left empty picks all.
type Filter struct {
	ID           string
	Role         string // an ID, or a part of the name
	Workspace    string // an ID, or a whole name
	User         string // an ID
	Kind         inventory.Change
	Since, Until time.Time
}

// where returns the filter as SQL. An index serves a short answer, and a scan a whole one.
func (f Filter) where(c *conn, organization int64, scan bool) (sql string, args []any) {
	sql, args = "WHERE organization = ?", []any{organization}
	add := func(wanted bool, condition string, values ...any) {
		if wanted {
			sql, args = sql+" AND "+condition, append(args, values...)
		}
	}
	roleID, err := strconv.ParseInt(search.Fold(f.Role), 10, 64)
	add(err == nil, "role = ?", roleID)
	add(err != nil && f.Role != "", "role_name IN (SELECT id FROM texts WHERE instr(fold(text), fold(?)))", f.Role)
	add(f.ID != "", "id = ?", parseDigest(search.Fold(f.ID)))
	add(f.User != "", "person = ?", personNamed(f.User))
	add(f.Kind != "", "kind = ?", c.findText(string(f.Kind)))
	add(!f.Since.IsZero(), "time >= ?", f.Since)
	add(!f.Until.IsZero(), "time <= ?", f.Until)
	const named = "(SELECT id FROM workspace_names WHERE fold(workspace_id) = fold(?) OR fold(name) = fold(?))"
	scan = scan || f.ID+f.User != ""
	add(f.Workspace != "" && !scan, "number IN (SELECT change FROM change_workspaces WHERE workspace_name IN "+named+")", f.Workspace, f.Workspace)
	add(f.Workspace != "" && scan, "EXISTS (SELECT 1 FROM change_workspaces WHERE change = number AND +workspace_name IN "+named+")", f.Workspace, f.Workspace)

	c.addFold()
	return sql, args
}

// addFold adds search.Fold, as SQLite's own lower knows only ASCII.
func (c *conn) addFold() {
	c.check(c.db.CreateFunction("fold", 1, sqlite3.DETERMINISTIC, func(ctx sqlite3.Context, arg ...sqlite3.Value) {
		ctx.ResultText(search.Fold(arg[0].Text()))
	}))
}

// People returns who has ever held a role and has an ID, or with byName a part of a name or account.
func (r *Reader) People(text string, byName bool) (people map[string]apiclient.User, err error) {
	file, _, _ := r.written()
	if people = map[string]apiclient.User{}; file == (stamp{}) || !r.named {
		return people, nil
	}
	return people, r.read(file, func(c *conn) {
		c.addFold()
		condition, args := "person = ?2", []any{r.organization, PersonOf(text)}
		if byName {
			condition = "(fold(user_id) = ?2 OR instr(fold(name), ?2) OR instr(fold(account), ?2))"
			args[1] = search.Fold(text)
		}
		for found := range c.rows("SELECT user_id, name, account FROM people WHERE "+condition+` AND (
				EXISTS (SELECT 1 FROM facts INDEXED BY facts_by_person WHERE kind = 'holder' AND facts.person = people.person AND organization = ?1)
				OR EXISTS (SELECT 1 FROM changes WHERE changes.person = people.person AND organization = ?1))`, args...) {
			people[found.ColumnText(0)] = apiclient.User{Name: found.ColumnText(1), Account: found.ColumnText(2)}
		}
	})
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
	waiting := map[int64]*Change{}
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

func (r *Reader) readChanges(c *conn, clauses string, args ...any) []Change {
	changes := c.readChanges(clauses, args...)
	for i := range changes {
		if !r.named { // Their erasure may still be waiting.
			changes[i].User = nil
		}
	}
	return changes
}

// Changes returns up to limit of the changes that f picks, newest first and after
// skipping some, and how many it picks in all.
func (r *Reader) Changes(f Filter, skip, limit int) (changes []Change, total int, err error) {
	parts, err := r.parts()
	for _, p := range parts {
		err = errors.Join(err, p.read(func(c *conn) {
			where, args := f.where(c, r.organization, false)
			where, args = where+" AND number <= ?", append(args, p.last)
			if limit > len(changes) {
				changes = append(changes, r.readChanges(c, where+" ORDER BY number DESC LIMIT ? OFFSET ?", append(args, limit-len(changes), max(skip-total, 0))...)...)
			}
			total += int(c.integer("SELECT count(*) FROM changes "+where, args...))
		}))
	}
	return changes, total, err
}

// AllChanges yields the changes that f picks, newest first, and ends after an error.
// It needs little memory, and holds no lock while it yields.
func (r *Reader) AllChanges(f Filter) iter.Seq2[Change, error] {
	return func(yield func(Change, error) bool) {
		parts, err := r.parts()
		for _, p := range parts {
			for last := p.last; last > 0 && err == nil; {
				var changes []Change
				err = p.read(func(c *conn) {
					where, args := f.where(c, r.organization, true)
					changes = r.readChanges(c, where+" AND number <= ? ORDER BY number DESC LIMIT ?", append(args, last, changesAtOnce)...)
				})
				if last = 0; len(changes) == changesAtOnce {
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
			yield(Change{}, err)
		}
	}
}
