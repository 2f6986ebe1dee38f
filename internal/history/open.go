package history

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
)

// idMemory is how far back a start recalls the IDs of changes.
const idMemory = 24 * time.Hour

// Recent is what a start needs of the changes so far.
type Recent struct {
	Open []Change        // oldest first
	IDs  map[string]bool // those of the last day
}

func newHistory(dir, path string, logger *slog.Logger) *History {
	return &History{logger: logger, onDisk: dir != "", people: map[Person]identity{}, store: &store{dir: dir, path: path, database: fileDatabase(path), logger: logger}}
}

// Open loads the last known state from a directory, or with "" begins a history
// in memory. It fails if the directory cannot be written or is in use. What else
// is wrong leaves a History that says so in Err. Call Commit after it.
func Open(dir string, options Options, logger *slog.Logger) (*History, Recent, error) {
	h, recent := newHistory(dir, filepath.Join(dir, FileName), logger), Recent{}
	h.options = options
	if dir == "" {
		h.store.useMemory()
	} else if err := h.openDirectory(&recent); err != nil {
		return nil, recent, errors.Join(err, h.store.lock.Close())
	}
	h.watchLast()
	h.named = true // Also the old file may have some.
	h.Configure(options)
	h.store.logProblem()
	return h, recent, nil
}

func (h *History) openDirectory(recent *Recent) (err error) {
	s := h.store
	if s.lock, err = lockDirectory(s.dir); err != nil && !isFull(err) {
		return err
	}
	switch err := checkWritable(s.path, 0); {
	case errors.Is(err, fs.ErrNotExist):
		return h.migrate(recent)
	case err != nil:
		return err
	}
	// A restored backup, or Kubernetes' fsGroup, may have opened the file to others.
	// Only its owner can undo that, so a failure is no reason to stop.
	_ = os.Chmod(s.path, 0o600)

	switch err := h.load(recent); {
	case errors.Is(err, errNewer):
		s.notice = fmt.Errorf("%s: %w, so it is left untouched and the history is kept in memory only; upgrade quickbi_exporter, or name another directory", s.path, err)
		s.useMemory()
	case isDamage(err):
		h.organizations, *recent, s.stamp, s.revision, s.saved = nil, Recent{}, stamp{}, 0, 0
		clear(h.people)
		if isForeignCopy(s.path) {
			s.notice = fmt.Errorf("%w. Until then it is left untouched, and the history is kept in memory only", explainReading(s.path, errForeign))
			s.useMemory()
			return nil
		}
		s.notice, err = setAside(s.path, err)
		return err
	case err != nil:
		return explainReading(s.path, err)
	}
	return nil
}

// watchLast begins with the organization that was watched last.
func (h *History) watchLast() {
	if len(h.organizations) == 0 {
		h.organizations = []*organization{newOrganization(1)}
	}
	h.current = slices.MaxFunc(h.organizations, func(a, b *organization) int { return cmp.Compare(a.Turn, b.Turn) })
}

func (h *History) load(recent *Recent) (err error) {
	s := h.store
	if s.written, err = os.Stat(s.path); err != nil {
		return err
	}
	return s.database.connect(func(c *conn) {
		c.script("BEGIN")
		s.stamp, s.checkDue = c.readStamp(), time.Now().Add(heartbeat)
		if s.written.Size() <= quickCheckBytes {
			c.checkAllPages()
		}
		for r := range c.rows("SELECT number, progress FROM organizations ORDER BY number") {
			o := newOrganization(r.ColumnInt64(0))
			c.decode(r.ColumnText(1), o)
			h.organizations = append(h.organizations, o)
		}
		for _, o := range h.organizations {
			c.loadState(o)
			c.loadPeople(o, h.people)
		}
		h.lastChange = c.integer("SELECT max(number) FROM changes")
		s.revision, s.saved, *recent = s.stamp.revision, h.lastChange, c.loadRecent()
	})
}

func (c *conn) loadState(o *organization) {
	for r := range c.rows("SELECT id, progress FROM workspaces WHERE organization = ? ORDER BY id", o.number) {
		c.decode(r.ColumnText(1), o.workspace(r.ColumnText(0)))
	}
	const current = `SELECT role, workspace, person, value, began_after, began FROM facts INDEXED BY current_facts
		WHERE ended IS NULL AND organization = ? AND kind = ? ORDER BY role`
	byText := map[int64]*workspace{}
	workspaceOf := func(r row) *workspace {
		id := r.ColumnInt64(1)
		if byText[id] == nil {
			byText[id] = o.workspace(c.text(id))
		}
		return byText[id]
	}
	roles := roleDecoder{}
	for r := range c.rows(current, o.number, Role) {
		w := workspaceOf(r)
		w.roles = append(w.roles, roles.decode(c, r.ColumnInt64(0), r.ColumnInt64(3)))
	}
	for r := range c.rows(current, o.number, Holder) {
		w, roleID := workspaceOf(r), r.ColumnInt64(0)
		holders := w.holders[roleID]
		if holders == nil {
			holders = map[Person]Moment{}
		}
		if holders[Person(r.ColumnInt64(2))] = (Moment{r.time(4), r.time(5)}); len(holders) == 1 {
			w.setHolders(roleID, holders)
		}
	}
	for r := range c.rows(current, o.number, Inactive) {
		o.inactive[Person(r.ColumnInt64(2))] = Moment{r.time(4), r.time(5)}
	}
}

// roleDecoder decodes each value once, so that equal roles share their permissions.
type roleDecoder map[int64]apiclient.Role

func (d roleDecoder) decode(c *conn, roleID, value int64) apiclient.Role {
	role, found := d[value]
	if !found {
		var v roleValue
		c.decode(c.text(value), &v)
		role = apiclient.Role{Name: v.Name, System: v.System}
		for _, p := range v.Permissions {
			role.Permissions = append(role.Permissions, apiclient.Permission{Key: p[0], Action: p[1]})
		}
		d[value] = role
	}
	role.ID = roleID
	return role
}

func (c *conn) loadPeople(o *organization, people map[Person]identity) {
	for person := range o.allHolders {
		if _, asked := people[person]; !asked {
			people[person] = c.identity(person)
		}
	}
	for person, who := range people {
		if who.ID == "" {
			delete(people, person)
		}
	}
}

// identity is zero for a person whose name was never stored, or has been erased.
func (c *conn) identity(person Person) (who identity) {
	for r := range c.rows("SELECT user_id, name, account FROM people WHERE person = ?", person) {
		who = identity{Named{r.ColumnText(0), r.ColumnText(1)}, r.ColumnText(2)}
	}
	return who
}

func (c *conn) loadRecent() Recent {
	recent := Recent{c.readChanges("WHERE number IN (SELECT change FROM open_changes) ORDER BY number"), map[string]bool{}}
	for i := range recent.Open {
		change := &recent.Open[i]
		for r := range c.rows("SELECT seen_in, last_seen, held_until FROM open_changes WHERE change = ?", change.Number) {
			change.Open, change.SeenIn, change.LastSeen, change.HeldUntil = true, r.ColumnInt(0), r.time(1), r.time(2)
		}
	}
	for r := range c.rows("SELECT id, time FROM changes ORDER BY number DESC") {
		if time.Since(r.time(1)) > idMemory {
			break
		}
		recent.IDs[formatDigest(r.ColumnInt64(0))] = true
	}
	return recent
}

// Inspect loads the last known state of a backup, or of a directory that an exporter may
// be using. The History is for Select, Tenures and Reader, and needs no Close.
func Inspect(path string) (*History, error) {
	if info, err := os.Stat(path); err != nil || info.IsDir() {
		path = filepath.Join(path, FileName)
	}
	load := func(d database) (*History, error) {
		h := newHistory(filepath.Dir(path), path, slog.New(slog.DiscardHandler))
		h.store.database = d
		return h, h.load(&Recent{})
	}
	if err := checkReadable(path); err != nil {
		return nil, explainReading(path, err)
	}
	h, err := load(readable(path))
	if isDamage(err) && isForeignCopy(path) {
		h, err = load(readable(path).withoutChecksums())
	}
	if err != nil {
		return nil, explainReading(path, err)
	}
	h.watchLast()
	h.named, h.store.inspected = true, true
	return h, nil
}

func explainReading(path string, err error) error {
	switch {
	case err == nil:
		return nil
	case errors.Is(err, fs.ErrNotExist):
		return fmt.Errorf("there is no store at %s; name the directory that the exporter has been running with", path)
	case errors.Is(err, fs.ErrPermission):
		return fmt.Errorf("%w; run this as the exporter's user, or as root", err)
	case errors.Is(err, errNewer):
		return fmt.Errorf("%s: %w; upgrade quickbi_exporter", path, err)
	case errors.Is(err, errForeign):
		return fmt.Errorf("%s: %w; stop the exporter, and give this file to quickbi_exporter restore", path, err)
	case isDamage(err):
		return fmt.Errorf("%s is damaged (%w); use a backup", path, err)
	case stackOf(err) != "":
		return fmt.Errorf("reading %s failed through %w\n%s", path, err, stackOf(err))
	}
	return fmt.Errorf("reading %s: %w; try again, and check the disk", path, err)
}
