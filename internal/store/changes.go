package store

import (
	"errors"
	"iter"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
)

// Filter picks changes. A list that is nil picks all, and any other those with one of its values.
type Filter struct {
	IDs, Users   []access.Digest
	Roles        []int64
	Workspaces   []access.WorkspaceKey
	Kinds        []access.ChangeKind
	Since, Until time.Time
	Before       int64 // a change's number; 0: none
}

// where returns the filter as SQL. An index serves a short answer, and a scan a whole one.
func (r *Reader) where(c *conn, f Filter, scan bool) (sql string, args []any) {
	sql, args = "WHERE organization = ?", []any{r.Number}
	add := func(wanted bool, condition string, values ...any) {
		if wanted {
			sql, args = sql+" AND "+condition, append(args, values...)
		}
	}
	var kinds, names, workspaces []int64
	for _, key := range f.Workspaces {
		workspaces = append(workspaces, c.findText(string(key)))
	}
	for _, kind := range f.Kinds {
		kinds = append(kinds, c.findText(string(kind)))
	}
	if f.Workspaces != nil {
		asked := setOf(f.Workspaces)
		for name := range c.rows("SELECT id, workspace_id FROM workspace_names") {
			if asked[access.KeyOf(name.ColumnText(1))] {
				names = append(names, name.ColumnInt64(0))
			}
		}
	}
	add(f.Roles != nil, "role IN "+numbers(f.Roles))
	add(f.IDs != nil, "id IN "+numbers(f.IDs))
	add(f.Users != nil, "person IN "+numbers(f.Users))
	add(f.Kinds != nil, "kind IN "+numbers(kinds))
	add(!f.Since.IsZero() && f.Workspaces == nil, "time >= ?", f.Since)
	add(!f.Since.IsZero() && f.Workspaces != nil, "(time >= ? OR "+reachedSince(workspaces)+")", f.Since, f.Since)
	add(f.Before != 0, "number < ?", f.Before)
	add(!f.Until.IsZero(), "time <= ?", f.Until)
	scan = scan || f.IDs != nil || f.Users != nil
	add(f.Workspaces != nil && !scan, "number IN (SELECT change FROM change_workspaces WHERE workspace_name IN "+numbers(names)+")")
	add(f.Workspaces != nil && scan, "EXISTS (SELECT 1 FROM change_workspaces WHERE change = number AND +workspace_name IN "+numbers(names)+")")
	return sql, args
}

// reachedSince is the condition that a change of a role, which was first seen elsewhere, reached one of some workspaces
// from a time on. The change has only its first time, but the role's next version in that workspace has its own.
func reachedSince(workspaces []int64) string {
	return `person IS NULL AND role IS NOT NULL AND EXISTS (SELECT 1 FROM facts
		WHERE facts.organization = changes.organization AND facts.kind = 'role' AND facts.role = changes.role AND workspace IN ` + numbers(workspaces) + `
			AND lower((SELECT text FROM texts WHERE texts.id = workspace)) IN (SELECT lower(workspace_id) FROM change_workspaces
				JOIN workspace_names ON workspace_names.id = workspace_name WHERE change = number)
		GROUP BY workspace HAVING min(iif(began > after, began, iif(ended > after, ended, NULL))) >= ?)`
}

// numbers writes a list for IN. It can be longer than one of parameters could.
func numbers[T ~int64](values []T) string {
	texts := make([]string, len(values))
	for i, value := range values {
		texts[i] = strconv.FormatInt(int64(value), 10)
	}
	return "(" + strings.Join(texts, ",") + ")"
}

func setOf(keys []access.WorkspaceKey) map[access.WorkspaceKey]bool {
	set := make(map[access.WorkspaceKey]bool, len(keys))
	for _, key := range keys {
		set[key] = true
	}
	return set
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
	if unwritten := slices.Sorted(maps.Keys(waiting)); len(unwritten) > 0 {
		for chunk := range slices.Chunk(unwritten, changesAtOnce) {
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

// eachPart runs work on each part, newest first, and gives it the part's highest number.
func (r *Reader) eachPart(work func(c *conn, last int64)) error {
	parts, err := r.parts()
	for _, p := range parts {
		err = errors.Join(err, p.read(func(c *conn) { work(c, p.last) }))
	}
	return err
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
	err = r.eachPart(func(c *conn, last int64) {
		where, args := r.where(c, f, false)
		where, args = where+" AND number <= ?", append(args, last)
		if limit > len(changes) {
			changes = append(changes, r.readChanges(c, where+" ORDER BY number DESC LIMIT ? OFFSET ?", append(args, limit-len(changes), max(skip-total, 0))...)...)
		}
		total += int(c.integer("SELECT count(*) FROM changes "+where, args...))
	})
	return changes, total, err
}

// Latest returns up to limit of the changes that are wanted, newest first. It does not count
// the rest. wanted sees a change without its ID, times, workspaces and user.
func (r *Reader) Latest(limit int, wanted func(*access.Change) bool) (changes []access.Change, err error) {
	err = r.eachPart(func(c *conn, last int64) {
		verdicts := map[int64]bool{} // by the details, which many changes share
		for row := range c.rows("SELECT number, details FROM changes WHERE organization = ? AND number <= ? ORDER BY number DESC", r.Number, last) {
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
	})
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
