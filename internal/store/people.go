package store

import (
	"fmt"

	"github.com/ncruces/go-sqlite3"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/usertext"
)

// everHeld is the format of a condition on a digest: it has held a role in the organization ?1.
const everHeld = `(EXISTS (SELECT 1 FROM facts INDEXED BY facts_by_person WHERE kind = 'holder' AND facts.person = %[1]s AND organization = ?1)
	OR EXISTS (SELECT 1 FROM changes WHERE changes.person = %[1]s AND organization = ?1))`

// Person returns the user with an ID, if they have ever held a role. Their digest tells that, with or without a name.
func (r *Reader) Person(id string) (map[string]apiclient.User, error) {
	return r.people(func(c *conn, found map[string]apiclient.User) {
		if digest := access.DigestOfUser(id); c.integer("SELECT "+fmt.Sprintf(everHeld, "?2"), r.Number, digest) == 1 {
			user := c.user(digest)
			found[id] = apiclient.User{Name: user.Name, Account: user.Account}
		}
	})
}

// People returns who has ever held a role, and has some text as their ID or in their name or account.
func (r *Reader) People(text string) (map[string]apiclient.User, error) {
	people, err := r.people(func(c *conn, found map[string]apiclient.User) {
		c.addFold()
		for user := range c.rows(`SELECT user_id, name, account FROM people
				WHERE (?2 = '' OR fold(user_id) = ?2 OR instr(fold(name), ?2) OR instr(fold(account), ?2)) AND `+fmt.Sprintf(everHeld, "people.person"), r.Number, usertext.Fold(text)) {
			found[user.ColumnText(0)] = apiclient.User{Name: user.ColumnText(1), Account: user.ColumnText(2)}
		}
	})
	if err != nil || len(people) > 0 || text == "" {
		return people, err
	}
	return r.Person(text)
}

func (r *Reader) people(find func(*conn, map[string]apiclient.User)) (map[string]apiclient.User, error) {
	found := map[string]apiclient.User{}
	file, _, _ := r.written()
	if file == (stamp{}) || !r.Named {
		return found, nil
	}
	return found, r.read(file, func(c *conn) { find(c, found) })
}

// addFold adds usertext.Fold, as SQLite's own lower knows only ASCII.
func (c *conn) addFold() {
	c.check(c.db.CreateFunction("fold", 1, sqlite3.DETERMINISTIC, func(ctx sqlite3.Context, arg ...sqlite3.Value) {
		ctx.ResultText(usertext.Fold(arg[0].Text()))
	}))
}
