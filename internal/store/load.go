package store

import (
	"maps"
	"os"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/history"
)

// load reads the file. The Store takes it for its own only if that succeeds.
func (s *Store) load() (contents Contents, err error) {
	info, err := os.Stat(s.path)
	if err != nil {
		return contents, err
	}
	var file stamp
	var organizations []*history.Organization
	people := map[access.Digest]access.User{}
	err = s.database.connect(func(c *conn) {
		c.script("BEGIN")
		file = c.readStamp()
		if info.Size() <= quickCheckBytes {
			c.checkAllPages()
		}
		for r := range c.rows("SELECT number, progress FROM organizations ORDER BY number") {
			var stored storedOrganization
			c.decode(r.ColumnText(1), &stored)
			organizations = append(organizations, stored.load(r.ColumnInt64(0)))
		}
		for _, org := range organizations {
			c.loadWorkspaces(org)
			c.loadDeparted(org)
			c.loadPeople(org, people)
		}
		contents = c.loadChanges()
	})
	if err != nil {
		return Contents{}, err
	}
	s.written = info
	s.checkDue = time.Now().Add(history.Heartbeat)
	s.stamp = file
	s.revision = file.revision
	s.saved = contents.LastChange
	s.marks = marksOf(organizations)
	contents.State = history.New(organizations, people)
	return contents, nil
}

func (c *conn) loadWorkspaces(org *history.Organization) {
	for r := range c.rows("SELECT id, progress FROM workspaces WHERE organization = ? ORDER BY id", org.Number) {
		var stored storedWorkspace
		c.decode(r.ColumnText(1), &stored)
		stored.load(org.Workspace(r.ColumnText(0)))
	}
	for r := range c.rows("SELECT value FROM facts WHERE organization = ? AND kind = ? ORDER BY workspace, serial", org.Number, access.KindWorkspace) {
		var named access.Named
		c.decode(c.text(r.ColumnInt64(0)), &named)
		if named.Name != org.Workspace(named.ID).Name {
			org.AddFormerName(named)
		}
	}
	const current = `SELECT role, workspace, person, value, began_after, began FROM facts INDEXED BY current_facts
		WHERE ended IS NULL AND organization = ? AND kind = ? ORDER BY role`
	byText := map[int64]*history.Workspace{}
	workspaceOf := func(r row) *history.Workspace {
		id := r.ColumnInt64(1)
		if byText[id] == nil {
			byText[id] = org.Workspace(c.text(id))
		}
		return byText[id]
	}
	roles := roleDecoder{}
	for r := range c.rows(current, org.Number, access.KindRole) {
		w := workspaceOf(r)
		w.Roles = append(w.Roles, roles.decode(c, r.ColumnInt64(0), r.ColumnInt64(3)))
	}
	for r := range c.rows(current, org.Number, access.KindHolder) {
		w, roleID := workspaceOf(r), r.ColumnInt64(0)
		if w.Holders[roleID] == nil {
			w.Holders[roleID] = map[access.Digest]history.Moment{}
		}
		w.Holders[roleID][r.digest(2)] = r.moment(4)
	}
	for spec := range access.Kinds() {
		if !spec.Plain() {
			continue
		}
		for r := range c.rows(current, org.Number, spec.Kind) {
			w, subject := workspaceOf(r), history.Subject{Kind: spec.Kind, Digest: r.digest(2)}
			if w.Facts[subject] == nil { // The progress has the switches.
				began := c.firstBegan(history.FactID{Place: w.Place, Kind: spec.Kind, Subject: subject.Digest}, r.moment(4))
				w.Facts[subject] = &history.Known{Value: c.text(r.ColumnInt64(3)), Began: began}
			}
		}
	}
}

// loadDeparted finds the roles that have not been removed, and that no workspace has. Their last facts tell how they left.
func (c *conn) loadDeparted(org *history.Organization) {
	scope := org.Scopes[access.WorkspaceScope]
	departed := maps.Clone(scope.FirstSeen)
	for _, w := range org.Workspaces()[1:] {
		for _, role := range w.Roles {
			if w.Watched || !w.LeftAt.Before(scope.FirstSeen[role.ID]) {
				delete(departed, role.ID)
			}
		}
	}
	for roleID := range departed {
		for r := range c.rows("SELECT workspace, value, ended_after, ended FROM facts WHERE organization = ? AND kind = ? AND role = ? AND ended IS NOT NULL ORDER BY ended DESC LIMIT 1",
			org.Number, access.KindRole, roleID) {
			if key := c.text(r.ColumnInt64(0)); key != "" {
				role := roleDecoder{}.decode(c, roleID, r.ColumnInt64(1))
				scope.Departed[roleID] = history.Departure{Role: role, Workspaces: []access.Named{org.Workspace(key).Named}, Moment: r.moment(2)}
			}
		}
	}
}

func (c *conn) loadPeople(org *history.Organization, people map[access.Digest]access.User) {
	for person := range org.Holders {
		if _, asked := people[person]; !asked {
			people[person] = c.user(person)
		}
	}
	maps.DeleteFunc(people, func(_ access.Digest, user access.User) bool { return user.ID == "" })
}

// user is zero for a person whose name was never stored, or has been erased.
func (c *conn) user(person access.Digest) (user access.User) {
	for r := range c.rows("SELECT user_id, name, account FROM people WHERE person = ?", person) {
		user = access.User{Named: access.Named{ID: r.ColumnText(0), Name: r.ColumnText(1)}, Account: r.ColumnText(2)}
	}
	return user
}

func (c *conn) loadChanges() Contents {
	contents := Contents{
		Open:       c.readChanges("WHERE number IN (SELECT change FROM open_changes) ORDER BY number"),
		IDs:        map[string]bool{},
		LastChange: c.integer("SELECT max(number) FROM changes"),
	}
	for i := range contents.Open {
		change := &contents.Open[i]
		for r := range c.rows("SELECT seen_in, last_seen, held_until FROM open_changes WHERE change = ?", change.Number) {
			change.Open = true
			change.SeenIn = r.ColumnInt(0)
			change.LastSeen = r.time(1)
			change.HeldUntil = r.time(2)
		}
	}
	for r := range c.rows("SELECT id, time FROM changes ORDER BY number DESC") {
		if time.Since(r.time(1)) > idMemory {
			break
		}
		contents.IDs[r.digest(0).Hex()] = true
	}
	return contents
}
