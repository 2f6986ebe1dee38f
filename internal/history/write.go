package history

import (
	"cmp"
	"time"

	"github.com/ncruces/go-sqlite3"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
)

// fact identifies what a row of the table facts is about.
type fact struct {
	organization int64
	kind         Kind
	role         int64
	workspace    string
	person       Person
}

const sameFact = "organization = ?1 AND kind = ?2 AND role = ?3 AND workspace = ?4 AND person = ?5"

func (c *conn) execOn(f fact, sql string, args ...any) {
	c.exec(sql, append([]any{f.organization, f.kind, f.role, c.textID(f.workspace), f.person}, args...)...)
}

func (c *conn) begin(f fact, value string, m Moment) {
	serial := c.integer("SELECT max(serial) + 1 FROM facts WHERE "+sameFact, f.organization, f.kind, f.role, c.textID(f.workspace), f.person)
	c.execOn(f, "INSERT INTO facts VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, NULL, NULL)", serial, c.textID(value), m.After, m.Seen)
}

func (c *conn) end(f fact, m Moment) {
	c.execOn(f, "UPDATE facts SET ended_after = ?6, ended = max(began, ?7) WHERE ended IS NULL AND "+sameFact, cmp.Or(m.After, m.Seen), m.Seen)
}

// replace begins a new version. A removal is dated back, but not to before the version that it follows.
func (c *conn) replace(f fact, value string, m Moment) {
	for r := range c.rows("SELECT began_after, began FROM facts WHERE ended IS NULL AND began > ?6 AND "+sameFact,
		f.organization, f.kind, f.role, c.textID(f.workspace), f.person, m.Seen) {
		m = Moment{cmp.Or(r.time(0), m.After), r.time(1)}
	}
	c.end(f, m)
	c.begin(f, value, m)
}

// markMissing notes the last read with a fact whose end waits to be confirmed. The zero time undoes that.
func (c *conn) markMissing(f fact, after time.Time) {
	c.execOn(f, "UPDATE facts SET ended_after = ?6 WHERE ended IS NULL AND "+sameFact, after)
}

// roleValue is the value of a role's fact.
type roleValue struct {
	Name        string      `json:"name"`
	System      bool        `json:"system"`
	Permissions [][2]string `json:"permissions"`
}

func encodeRole(role apiclient.Role) string {
	v := roleValue{Name: role.Name, System: role.System}
	for _, p := range role.Permissions {
		v.Permissions = append(v.Permissions, [2]string{p.Key, p.Action})
	}
	return encode(v)
}

func (c *conn) savePerson(person Person, who identity) {
	c.exec("INSERT OR REPLACE INTO people VALUES (?, ?, ?, ?)", person, who.ID, who.Name, who.Account)
}

func (c *conn) eraseNames() { c.script("DELETE FROM people; DELETE FROM nicknames") }

func (c *conn) apply(b *batch) {
	// Changes go first, so that an erasure in the same batch covers them.
	for i := range b.changes {
		c.saveChange(&b.changes[i])
	}
	for _, write := range b.writes {
		write(c)
	}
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
		DELETE FROM people WHERE NOT EXISTS (SELECT 1 FROM changes WHERE changes.person = people.person)
			AND NOT EXISTS (SELECT 1 FROM facts INDEXED BY facts_by_person WHERE kind = 'holder' AND facts.person = people.person);
		DELETE FROM texts WHERE id NOT IN (SELECT workspace FROM facts UNION SELECT value FROM facts
			UNION SELECT kind FROM changes UNION SELECT role_name FROM changes UNION SELECT details FROM changes)`)
	clear(c.textIDs)
}

// rewind moves back the times that a wrong clock has put in the future.
func (c *conn) rewind(r Rewind) {
	c.check(c.db.CreateFunction("rewound", 1, sqlite3.DETERMINISTIC, func(result sqlite3.Context, args ...sqlite3.Value) {
		t := time.Unix(0, args[0].Int64())
		r.Apply(&t)
		result.ResultInt64(t.UnixNano())
	}))
	for table, columns := range map[string][]string{"facts": {"began_after", "began", "ended_after", "ended"}, "changes": {"time", "after"}} {
		for _, column := range columns {
			c.exec("UPDATE "+table+" SET "+column+" = rewound("+column+") WHERE "+column+" > ?", r.from())
		}
	}
}
