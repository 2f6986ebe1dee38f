package store

import (
	"cmp"
	"fmt"
	"iter"
	"maps"
	"slices"
	"time"

	"github.com/ncruces/go-sqlite3"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/history"
)

func (c *conn) apply(b *batch) {
	// Changes go first, so that an erasure in the same batch covers them.
	for i := range b.changes {
		c.saveChange(&b.changes[i])
	}
	for _, write := range b.writes {
		write(c)
	}
}

func (c *conn) performAll(operations []history.Operation) {
	for _, operation := range operations {
		c.perform(operation)
	}
}

func (c *conn) perform(operation history.Operation) {
	switch op := operation.(type) {
	case history.Set:
		c.set(op.FactID, op.Value, op.Moment)
	case history.End:
		c.end(op.FactID, op.Moment)
	case history.MarkMissing:
		c.execOn(op.FactID, "UPDATE facts SET ended_after = ?6 WHERE ended IS NULL AND "+sameFact, op.After)
	case history.SetWorkspace:
		c.set(history.FactID{Place: op.Place, Kind: access.KindWorkspace}, encode(op.Workspace), op.Moment)
	case history.BeginRoles:
		for _, role := range op.Roles {
			c.begin(roleFact(op.Place, role.ID), encodeRole(role), op.Moment)
		}
	case history.SetRole:
		c.set(roleFact(op.Place, op.Role.ID), encodeRole(op.Role), op.Moment)
	case history.AmendRole:
		c.amendRole(op)
	case history.BeginHolders:
		for _, person := range slices.Sorted(maps.Keys(op.Holders)) {
			c.begin(history.FactID{Place: op.Place, Kind: access.KindHolder, Role: op.Role, Subject: person}, "", op.Holders[person])
		}
	case history.NameUser:
		c.exec(`INSERT INTO people VALUES (?1, ?2, ?3, ?4) ON CONFLICT DO UPDATE
			SET name = coalesce(nullif(?3, ''), name), account = coalesce(nullif(?4, ''), account)`, op.Digest, op.User.ID, op.User.Name, op.User.Account)
	case history.EraseNames:
		c.script("DELETE FROM people; DELETE FROM nicknames")
	case history.Forget:
		c.exec("DELETE FROM facts WHERE organization = ? AND workspace = ?", op.Organization, c.textID(string(op.Key)))
		c.exec("DELETE FROM workspaces WHERE organization = ? AND id = ?", op.Organization, op.Key)
	case history.Trim:
		c.trim(op.Before)
	case history.Rewind:
		c.rewind(op)
	default:
		c.check(fmt.Errorf("cannot store a %T", operation))
	}
}

const sameFact = "organization = ?1 AND kind = ?2 AND role = ?3 AND workspace = ?4 AND person = ?5"

// about returns the arguments of a statement whose first five are those of sameFact.
func (c *conn) about(f history.FactID, more ...any) []any {
	return append([]any{f.Organization, f.Kind, f.Role, c.textID(string(f.Key)), f.Subject}, more...)
}

func (c *conn) execOn(f history.FactID, sql string, args ...any) { c.exec(sql, c.about(f, args...)...) }

func (c *conn) rowsOn(f history.FactID, sql string, args ...any) iter.Seq[row] {
	return c.rows(sql, c.about(f, args...)...)
}

func (c *conn) begin(f history.FactID, value string, m history.Moment) {
	serial := c.integer("SELECT max(serial) + 1 FROM facts WHERE "+sameFact, c.about(f)...)
	c.execOn(f, "INSERT INTO facts VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, NULL, NULL)", serial, c.textID(value), m.After, m.Seen)
}

func (c *conn) end(f history.FactID, m history.Moment) {
	c.execOn(f, "UPDATE facts SET ended_after = ?6, ended = max(began, ?7) WHERE ended IS NULL AND "+sameFact, cmp.Or(m.After, m.Seen), m.Seen)
}

// firstBegan returns when the unbroken run of a fact's versions began that has the given one.
func (c *conn) firstBegan(f history.FactID, version history.Moment) history.Moment {
	for r := range c.rowsOn(f, "SELECT began_after, began, ended FROM facts WHERE began < ?6 AND "+sameFact+" ORDER BY serial DESC", version.Seen) {
		if !r.time(2).Equal(version.Seen) {
			break
		}
		version = r.moment(0)
	}
	return version
}

// set begins a new version, but not before the one that it follows.
func (c *conn) set(f history.FactID, value string, m history.Moment) {
	for r := range c.rowsOn(f, "SELECT began_after, began FROM facts WHERE ended IS NULL AND began > ?6 AND "+sameFact, m.Seen) {
		m = history.Moment{After: cmp.Or(r.time(0), m.After), Seen: r.time(1)}
	}
	c.end(f, m)
	c.begin(f, value, m)
}

// trim drops what ended before a time, and then what nothing refers to.
func (c *conn) trim(before time.Time) {
	c.exec("DELETE FROM facts WHERE ended <= ?", before)
	const old = "SELECT number FROM changes WHERE time < ? AND number NOT IN (SELECT change FROM open_changes)"
	c.exec("DELETE FROM change_workspaces WHERE change IN ("+old+")", before)
	c.exec("DELETE FROM changes WHERE number IN ("+old+")", before)
	c.script(`
		DELETE FROM workspace_names WHERE NOT EXISTS (SELECT 1 FROM change_workspaces WHERE workspace_name = id);
		DELETE FROM nicknames WHERE id NOT IN (SELECT nickname FROM changes WHERE nickname IS NOT NULL);
		DELETE FROM texts WHERE id NOT IN (SELECT workspace FROM facts UNION SELECT value FROM facts
			UNION SELECT kind FROM changes UNION SELECT role_name FROM changes UNION SELECT details FROM changes);
		DELETE FROM people WHERE NOT EXISTS (SELECT 1 FROM changes WHERE changes.person = people.person)
			AND NOT EXISTS (SELECT 1 FROM facts INDEXED BY facts_by_person WHERE kind = 'holder' AND facts.person = people.person)
			AND person NOT IN (SELECT text ->> 'person' FROM texts WHERE iif(json_valid(text), json_type(text, '$.person'), '') = 'integer')`)
	clear(c.textIDs)
}

// rewind moves back the times that a wrong clock has put in the future.
func (c *conn) rewind(r history.Rewind) {
	c.check(c.db.CreateFunction("rewound", 1, sqlite3.DETERMINISTIC, func(result sqlite3.Context, args ...sqlite3.Value) {
		t := time.Unix(0, args[0].Int64())
		r.Apply(&t)
		result.ResultInt64(t.UnixNano())
	}))
	for table, columns := range map[string][]string{"facts": {"began_after", "began", "ended_after", "ended"}, "changes": {"time", "after"}} {
		for _, column := range columns {
			c.exec("UPDATE "+table+" SET "+column+" = rewound("+column+") WHERE "+column+" > ?", r.From())
		}
	}
}
