package store

import (
	"fmt"

	"github.com/ncruces/go-sqlite3"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/usertext"
)

// everHeld is the format of a condition on a digest: it has held a role in the organization ?1.
const everHeld = `(EXISTS (SELECT 1 FROM facts INDEXED BY facts_by_person WHERE kind = 'holder' AND facts.person = %[1]s AND organization = ?1)
	OR EXISTS (SELECT 1 FROM changes WHERE changes.person = %[1]s AND organization = ?1))`

// PeopleByID returns those of some users who have ever held a role. Their digest tells that, with or without a name.
func (r *Reader) PeopleByID(ids []string) (found []access.User, err error) {
	if len(ids) == 0 {
		return nil, nil
	}
	err = r.readIfAny(func(c *conn) {
		for _, id := range ids {
			if digest := access.DigestOfUser(id); c.integer("SELECT "+fmt.Sprintf(everHeld, "?2"), r.Number, digest) == 1 {
				user := c.user(digest)
				user.ID = id
				found = append(found, user)
			}
		}
	})
	return found, err
}

// People returns who has ever held a role, and has or had some text as their ID or in their name or account.
// Someone is there once more for each former name that fits.
func (r *Reader) People(text string) (found []access.User, err error) {
	// Reading the changes takes long, so that is done only for a name that nobody has now.
	const formerNames = "SELECT id FROM nicknames WHERE instr(fold(name), ?2) AND name NOT IN (SELECT name FROM people)"
	if !r.Named {
		return nil, nil
	}
	err = r.readIfAny(func(c *conn) {
		c.addFold()
		add := func(query string) {
			for user := range c.rows(query, r.Number, usertext.Fold(text)) {
				found = append(found, access.User{Named: access.Named{ID: user.ColumnText(0), Name: user.ColumnText(1)}, Account: user.ColumnText(2)})
			}
		}
		add(`SELECT user_id, name, account FROM people
			WHERE (?2 = '' OR fold(user_id) = ?2 OR instr(fold(name), ?2) OR instr(fold(account), ?2)) AND ` + fmt.Sprintf(everHeld, "people.person"))
		if c.integer("SELECT EXISTS ("+formerNames+")", r.Number, usertext.Fold(text)) == 1 {
			add(`SELECT user_id, nicknames.name, account FROM (SELECT DISTINCT person, nickname FROM changes NOT INDEXED WHERE organization = ?1 AND nickname IN (` +
				formerNames + `)) JOIN people USING (person) JOIN nicknames ON nicknames.id = nickname`)
		}
	})
	return found, err
}

// addFold adds usertext.Fold, as SQLite's own lower knows only ASCII.
func (c *conn) addFold() {
	c.check(c.db.CreateFunction("fold", 1, sqlite3.DETERMINISTIC, func(ctx sqlite3.Context, arg ...sqlite3.Value) {
		ctx.ResultText(usertext.Fold(arg[0].Text()))
	}))
}
