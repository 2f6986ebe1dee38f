package history

import (
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"strconv"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/internal/inventory"
)

// Change is the stored form of what package changes has grouped. Its JSON is
// served on /changes. Fields that do not apply are left out.
type Change struct {
	ID    string           `json:"change_id,omitempty"`
	Time  time.Time        `json:"time"`  // when it was seen
	After time.Time        `json:"after"` // the last good read without it
	Scope inventory.Scope  `json:"scope"`
	Kind  inventory.Change `json:"change"`

	RoleID       string `json:"role_id,omitempty"`
	RoleName     string `json:"role_name,omitempty"`
	RoleType     string `json:"role_type,omitempty"`
	PreviousName string `json:"previous_name,omitempty"`
	AuthKey      string `json:"auth_key,omitempty"`
	Action       string `json:"action,omitempty"`
	// Permissions is all that the role had when it came, went or changed hands.
	Permissions string `json:"permissions,omitempty"`
	Privileged  bool   `json:"privileged,omitempty"`
	// Initial marks what came with a new role or workspace, and is no news of its own.
	Initial bool `json:"initial,omitempty"`

	Workspaces []Named `json:"workspaces,omitempty"`
	User       *Named  `json:"user,omitempty"` // only with collect.user_names
	Setting    string  `json:"setting,omitempty"`
	Enabled    *bool   `json:"enabled,omitempty"`

	Number       int64  `json:"-"` // its position in the store
	Organization int64  `json:"-"`
	Person       Person `json:"-"`

	// A change is open, and can still reach more workspaces, until its hold has ended.
	Open      bool      `json:"-"`
	SeenIn    int       `json:"-"` // how many workspaces showed it at first
	LastSeen  time.Time `json:"-"` // when it last reached another one
	HeldUntil time.Time `json:"-"` // zero until its hold starts
}

// Named is a workspace or a user.
type Named struct {
	ID   string `json:"id"`
	Name string `json:"name"`
}

// Permission returns the permission that was gained or lost.
func (c *Change) Permission() apiclient.Permission {
	return apiclient.Permission{Key: c.AuthKey, Action: c.Action}
}

// Role returns the role's ID, if the change is about one.
func (c *Change) Role() (id int64, found bool) {
	id, err := strconv.ParseInt(c.RoleID, 10, 64)
	return id, err == nil
}

// Person stands for a user: it is a digest of the ID.
type Person int64

// PersonOf returns the digest of a user's ID.
func PersonOf(userID string) Person { return Person(sum(userID)) }

// Digest stands for its parts, and is the same on every replica and in every release.
func Digest(parts ...string) string { return formatDigest(sum(parts...)) }

func sum(parts ...string) int64 {
	text := make([]byte, 0, 128)
	for _, part := range parts {
		text = strconv.AppendQuote(text, part)
	}
	hash := sha256.Sum256(text)
	return int64(binary.BigEndian.Uint64(hash[:]))
}

func formatDigest(digest int64) string { return fmt.Sprintf("%016x", uint64(digest)) }

// parseDigest returns 0 for what is not one.
func parseDigest(text string) int64 {
	digest, _ := strconv.ParseUint(text, 16, 64)
	return int64(digest)
}

// saveChange adds a change, or brings it up to date.
func (c *conn) saveChange(change *Change) {
	var role, person, nickname any
	if id, found := change.Role(); found {
		role = id
	}
	if change.Person != 0 {
		person = change.Person
	}
	if user := change.User; user != nil {
		c.exec("INSERT OR IGNORE INTO people VALUES (?, ?, ?, '')", change.Person, user.ID, user.Name)
		id := c.integer("SELECT id FROM nicknames WHERE name = ?", user.Name)
		if id == 0 {
			id = c.integer("INSERT INTO nicknames (name) VALUES (?) RETURNING id", user.Name)
		}
		nickname = id
	}
	details := *change
	details.ID, details.Time, details.After, details.Workspaces, details.User = "", time.Time{}, time.Time{}, nil, nil
	c.exec(`INSERT INTO changes VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?) ON CONFLICT DO UPDATE SET details = excluded.details`,
		change.Number, change.Organization, parseDigest(change.ID), change.Time, change.After, c.textID(string(change.Kind)),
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
func (c *conn) readChanges(clauses string, args ...any) (changes []Change) {
	details := map[int64]Change{}
	for r := range c.rows("SELECT number, organization, id, time, after, person, nickname, details FROM changes "+clauses, args...) {
		change, decoded := details[r.ColumnInt64(7)]
		if !decoded {
			c.decode(c.text(r.ColumnInt64(7)), &change)
			details[r.ColumnInt64(7)] = change
		}
		change.Number, change.Organization, change.ID = r.ColumnInt64(0), r.ColumnInt64(1), formatDigest(r.ColumnInt64(2))
		change.Time, change.After, change.Person = cmp.Or(r.time(3), time.Unix(0, 0).UTC()), r.time(4), Person(r.ColumnInt64(5))
		if !r.isNull(6) {
			for user := range c.rows("SELECT user_id, nicknames.name FROM people, nicknames WHERE person = ? AND id = ?", change.Person, r.ColumnInt64(6)) {
				change.User = &Named{user.ColumnText(0), user.ColumnText(1)}
			}
		}
		for w := range c.rows(`SELECT workspace_id, name FROM change_workspaces JOIN workspace_names ON id = workspace_name
				WHERE change = ? ORDER BY position`, change.Number) {
			change.Workspaces = append(change.Workspaces, Named{w.ColumnText(0), w.ColumnText(1)})
		}
		changes = append(changes, change)
	}
	return changes
}
