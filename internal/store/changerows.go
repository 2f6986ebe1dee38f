package store

import (
	"cmp"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
)

// saveChange adds a change, or brings it up to date.
func (c *conn) saveChange(change *access.Change) {
	var role, person, nickname any
	if id, found := change.Role(); found {
		role = id
	}
	if change.Subject != 0 {
		person = change.Subject
	}
	if user := change.User; user != nil {
		c.exec("INSERT OR IGNORE INTO people VALUES (?, ?, ?, '')", change.Subject, user.ID, user.Name)
		id := c.integer("SELECT id FROM nicknames WHERE name = ?", user.Name)
		if id == 0 {
			id = c.integer("INSERT INTO nicknames (name) VALUES (?) RETURNING id", user.Name)
		}
		nickname = id
	}
	details := *change
	details.ID = ""
	details.Time, details.After = time.Time{}, time.Time{}
	details.Workspaces, details.User = nil, nil
	c.exec(`INSERT INTO changes VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?) ON CONFLICT DO UPDATE SET details = excluded.details`,
		change.Number, change.Organization, access.ParseDigest(change.ID), change.Time, change.After, c.textID(string(change.Kind)),
		role, c.textID(change.RoleName), person, nickname, c.textID(encode(details)))

	saved := int(c.integer("SELECT max(position) + 1 FROM change_workspaces WHERE change = ?", change.Number))
	for position := saved; position < len(change.Workspaces); position++ {
		w := change.Workspaces[position]
		name := c.integer("SELECT id FROM workspace_names WHERE workspace_id = ? AND name = ?", w.ID, w.Name)
		if name == 0 {
			name = c.integer("INSERT INTO workspace_names (workspace_id, name) VALUES (?, ?) RETURNING id", w.ID, w.Name)
		}
		c.exec("INSERT INTO change_workspaces VALUES (?, ?, ?)", change.Number, position, name)
	}
	if change.Open {
		c.exec("INSERT OR REPLACE INTO open_changes VALUES (?, ?, ?, ?)", change.Number, change.SeenIn, change.LastSeen, change.HeldUntil)
	} else {
		c.exec("DELETE FROM open_changes WHERE change = ?", change.Number)
	}
}

// readChanges returns the changes that the end of a SELECT picks.
func (c *conn) readChanges(clauses string, args ...any) (changes []access.Change) {
	details := map[int64]access.Change{}
	for r := range c.rows("SELECT number, organization, id, time, after, person, nickname, details FROM changes "+clauses, args...) {
		change, decoded := details[r.ColumnInt64(7)]
		if !decoded {
			c.decode(c.text(r.ColumnInt64(7)), &change)
			details[r.ColumnInt64(7)] = change
		}
		change.Number = r.ColumnInt64(0)
		change.Organization = r.ColumnInt64(1)
		change.ID = r.digest(2).Hex()
		change.Time = cmp.Or(r.time(3), time.Unix(0, 0).UTC())
		change.After = r.time(4)
		change.Subject = r.digest(5)
		if !r.isNull(6) {
			for user := range c.rows("SELECT user_id, nicknames.name FROM people, nicknames WHERE person = ? AND id = ?", change.Subject, r.ColumnInt64(6)) {
				change.User = &access.Named{ID: user.ColumnText(0), Name: user.ColumnText(1)}
			}
		}
		for w := range c.rows(`SELECT workspace_id, name FROM change_workspaces JOIN workspace_names ON id = workspace_name
				WHERE change = ? ORDER BY position`, change.Number) {
			change.Workspaces = append(change.Workspaces, access.Named{ID: w.ColumnText(0), Name: w.ColumnText(1)})
		}
		changes = append(changes, change)
	}
	return changes
}
