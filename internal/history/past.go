package history

import (
	"cmp"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/collector"
	"github.com/quickbiexporter/quickbi_exporter/internal/inventory"
)

// unnamedPrefix begins the stand-in for the ID of a user whose name is not stored.
const unnamedPrefix = "digest:"

// personNamed takes a user's ID, or the stand-in for one.
func personNamed(userID string) Person {
	if digest, unnamed := strings.CutPrefix(userID, unnamedPrefix); unnamed {
		return Person(parseDigest(digest))
	}
	return PersonOf(userID)
}

// Focus narrows the holders of a past inventory, which makes it quick. Its roles are always whole.
type Focus struct {
	Role      *int64
	Workspace string // an ID or name
	User      string // an ID
}

// TooEarly is the error for a date before the history is complete.
type TooEarly struct {
	Earliest time.Time // zero if nothing has been read yet
}

func (e TooEarly) Error() string {
	if e.Earliest.IsZero() {
		return "nothing has been recorded yet, so there is no date to answer for"
	}
	return "the history is complete only from " + e.Earliest.Format(time.RFC3339) + "; ask for that time or a later one"
}

type roleIn struct {
	workspace string // in lower case
	role      int64
}

func keyOf(workspaceID string, roleID int64) roleIn {
	return roleIn{strings.ToLower(workspaceID), roleID}
}

// past rebuilds the snapshot that the exporter would have had at a date.
type past struct {
	*Reader
	c          *conn
	at         time.Time
	snapshot   collector.Snapshot
	workspaces map[string]*collector.Workspace // by ID in lower case
	gaps       []inventory.Gap
	unsure     map[roleIn]bool // roles that changed around the date; with role 0, workspaces
	tenures    map[roleIn][]tenure
}

type tenure struct {
	person    Person
	since     int64 // 0 in a starting state
	uncertain bool
}

// At returns the inventory as of a date. It has all that may have been there: what
// began or ended between the reads on either side is included, and uncertain.
func (r *Reader) At(at time.Time, focus Focus) (*inventory.Inventory, error) {
	if r.StateFrom.IsZero() || at.Before(r.StateFrom) {
		return nil, TooEarly{r.StateFrom.Add(time.Second - 1).Truncate(time.Second)}
	}
	file, _, waiting := r.written()
	// What waits may have ended or begun before the date.
	if file == (stamp{}) || slices.ContainsFunc(waiting, func(b *batch) bool { return b.revision <= r.revision }) {
		return nil, errors.Join(errUnwritten, r.Err())
	}
	p := &past{Reader: r, at: at.UTC(), workspaces: map[string]*collector.Workspace{}, unsure: map[roleIn]bool{}, tenures: map[roleIn][]tenure{}}
	err := r.read(file, func(c *conn) {
		p.c = c
		p.readWorkspaces()
		p.readGaps()
		p.readRoles()
		for key, w := range p.workspaces {
			if key != "" {
				p.snapshot.Workspaces = append(p.snapshot.Workspaces, *w)
			}
		}
		slices.SortFunc(p.snapshot.Workspaces, func(a, b collector.Workspace) int { return strings.Compare(a.ID, b.ID) })
		if p.snapshot.Members != nil {
			p.readHolders(focus)
		}
	})
	if err != nil {
		return nil, err
	}
	i := inventory.New(&p.snapshot)
	i.At, i.Gaps = p.at, p.gaps
	// The gaps say which lists were doubted then. These are narrowed, and prove nothing.
	i.Doubts = slices.DeleteFunc(i.Doubts, func(d inventory.Doubt) bool { return !d.IsOfPermissions() })
	tenures, unsure := p.tenures, p.unsure
	i.Tenure = func(workspaceID string, roleID int64, userID string) inventory.Tenure {
		key := keyOf(workspaceID, roleID)
		n, found := slices.BinarySearchFunc(tenures[key], personNamed(userID), func(t tenure, p Person) int { return cmp.Compare(t.person, p) })
		if !found {
			return inventory.Tenure{}
		}
		t := inventory.Tenure{Uncertain: tenures[key][n].uncertain || unsure[key] || unsure[roleIn{key.workspace, 0}]}
		if since := tenures[key][n].since; since != 0 {
			t.Since = time.Unix(0, since).UTC()
		}
		return t
	}
	return i, nil
}

// The columns of a fact, and the facts that may have been true at ?2.
const (
	factColumns = "SELECT role, workspace, person, value, began_after, began, began > ?2 OR ended_after < ?2 FROM facts "
	possible    = " WHERE organization = ?1 AND (began <= ?2 OR began_after < ?2) AND (ended IS NULL OR ended > ?2) "
)

func (p *past) facts(kind Kind) func(func(row) bool) {
	return p.c.rows(factColumns+possible+"AND kind = ?3 ORDER BY role, workspace, person, serial", p.organization, p.at, kind)
}

func (p *past) readWorkspaces() {
	good := collector.RoleList{Status: collector.Status{LastSuccess: p.at}, Known: true}
	p.workspaces[""] = &collector.Workspace{RoleList: good}
	for r := range p.facts(Workspace) {
		var named Named
		key := p.c.text(r.ColumnInt64(1))
		p.c.decode(p.c.text(r.ColumnInt64(3)), &named)
		p.workspaces[key], p.unsure[roleIn{key, 0}] = &collector.Workspace{ID: named.ID, Name: named.Name, RoleList: good}, r.ColumnBool(6)
	}
	for _, kind := range []Kind{PublicLinks, Sharing} {
		for r := range p.facts(kind) {
			w := p.workspaces[p.c.text(r.ColumnInt64(1))]
			if w == nil {
				continue
			}
			on := map[Kind]**bool{PublicLinks: &w.Settings.PublicLinks, Sharing: &w.Settings.Sharing}[kind]
			*on = new(*on != nil && **on || p.c.text(r.ColumnInt64(3)) == "true")
		}
	}
}

func (p *past) readGaps() {
	if p.at.Sub(p.ReadAt) > p.DueWithin {
		p.gaps = append(p.gaps, inventory.Gap{Source: inventory.AllSources, Cause: inventory.NotPolled, LastRead: p.ReadAt})
	}
	s, good := &p.snapshot, collector.Status{LastSuccess: p.at}
	s.Discovery, s.Members, s.Organization = new(good), new(good), &p.workspaces[""].RoleList
	s.Users = &collector.UserList{Status: good, ByID: map[string]apiclient.User{}}
	for _, source := range []inventory.Source{inventory.Discovery, inventory.OrganizationRoles, inventory.Members, inventory.Users, inventory.WorkspaceRoles} {
		for r := range p.c.rows("SELECT workspace, value, began_after FROM facts WHERE organization = ? AND kind = ? AND began <= ?3 AND (ended IS NULL OR ended > ?3)",
			p.organization, gapKind(source), p.at) {
			if w := p.workspaces[p.c.text(r.ColumnInt64(0))]; w != nil {
				p.takeGap(inventory.Gap{Source: source, Workspace: apiclient.Workspace{ID: w.ID, Name: w.Name}, Cause: p.c.text(r.ColumnInt64(1)), LastRead: r.time(2)}, w)
			}
		}
	}
}

// takeGap notes a gap. What was not collected is left out, as it is from the present.
func (p *past) takeGap(gap inventory.Gap, w *collector.Workspace) {
	s, off := &p.snapshot, gap.Cause == inventory.NotCollected
	status := collector.Status{Err: &apiclient.Error{Code: gap.Cause}, LastSuccess: gap.LastRead}
	if !off {
		p.gaps = append(p.gaps, gap)
	}
	switch {
	case gap.Source == inventory.Discovery:
		if *s.Discovery = status; off {
			s.Discovery = nil
			for _, each := range p.workspaces {
				each.Settings = apiclient.WorkspaceSettings{}
			}
		}
	case gap.Source == inventory.Members:
		if *s.Members = status; off {
			s.Members = nil
		}
	case gap.Source == inventory.Users:
		if s.Users.Status = status; off {
			s.Users = nil
		}
	case off:
		s.Organization = nil
	default:
		w.Status, w.Known = status, !gap.LastRead.IsZero()
	}
}

func (p *past) readRoles() {
	decoder := roleDecoder{}
	for r := range p.facts(Role) {
		key := roleIn{p.c.text(r.ColumnInt64(1)), r.ColumnInt64(0)}
		w, role := p.workspaces[key.workspace], decoder.decode(p.c, key.role, r.ColumnInt64(3))
		if w == nil {
			continue
		}
		if last := len(w.Roles) - 1; last >= 0 && w.Roles[last].ID == role.ID {
			// It changed around the date, and either version may have applied.
			p.unsure[key] = p.unsure[key] || !slices.Equal(w.Roles[last].Permissions, role.Permissions)
			w.Roles[last].Permissions = inventory.Union(w.Roles[last].Permissions, role.Permissions)
		} else {
			w.Roles, w.Known = append(w.Roles, role), true
		}
	}
}

func (p *past) readHolders(focus Focus) {
	s := &p.snapshot
	s.WorkspaceHolders, s.OrganizationHolders = map[int64]collector.HolderList{}, map[int64]collector.HolderList{}
	listFor := func(key roleIn) collector.HolderList {
		lists := s.WorkspaceHolders
		if key.workspace == "" {
			lists = s.OrganizationHolders
		}
		if _, found := lists[key.role]; !found {
			lists[key.role] = collector.HolderList{Status: *s.Members, ByWorkspace: map[string][]apiclient.Holder{}}
		}
		return lists[key.role]
	}
	if s.Organization == nil {
		delete(p.workspaces, "")
	}
	// Before the lists were all read, a role without holders may just lack its list.
	for key, w := range p.workspaces {
		for _, role := range w.Roles {
			if !s.Members.LastSuccess.IsZero() && s.Members.Err == nil && (focus.Role == nil || *focus.Role == role.ID) {
				listFor(roleIn{key, role.ID})
			}
		}
	}

	people := map[Person]identity{}
	for r := range p.holderFacts(focus) {
		key, person := roleIn{p.c.text(r.ColumnInt64(1)), r.ColumnInt64(0)}, Person(r.ColumnInt64(2))
		if p.workspaces[key.workspace] == nil {
			continue
		}
		t, tenures := tenure{person: person, uncertain: r.ColumnBool(6)}, p.tenures[key]
		if len(tenures) > 0 && tenures[len(tenures)-1].person == person { // It ended and began again around the date.
			continue
		}
		if !r.isNull(4) {
			t.since = r.ColumnInt64(5)
		}
		who, found := people[person]
		if !found {
			if who = p.c.identity(person); who.ID == "" || !p.named {
				who = identity{Named: Named{ID: unnamedPrefix + formatDigest(int64(person))}}
			}
			people[person] = who
		}
		list := listFor(key)
		list.ByWorkspace[key.workspace] = append(list.ByWorkspace[key.workspace], apiclient.Holder{UserID: who.ID, Name: who.Name})
		p.tenures[key] = append(tenures, t)
	}
	p.readUsers(people)
}

func (p *past) holderFacts(focus Focus) func(func(row) bool) {
	const holders, order = possible + "AND kind = 'holder' ", " ORDER BY role, workspace, person, serial"
	switch named := inventory.FindWorkspaces(p.snapshot.Workspaces, focus.Workspace); {
	case focus.User != "":
		return p.c.rows(factColumns+"INDEXED BY facts_by_person"+holders+"AND person = ?3"+order, p.organization, p.at, personNamed(focus.User))
	case len(named) == 1 && focus.Workspace != "":
		// The roles that have holders, one step in the primary key at a time.
		const roles = `WITH RECURSIVE roles (id) AS (SELECT min(role) FROM facts WHERE organization = ?1 AND kind = 'holder'
			UNION ALL SELECT (SELECT min(role) FROM facts WHERE organization = ?1 AND kind = 'holder' AND role > id) FROM roles WHERE id IS NOT NULL) `
		return p.c.rows(roles+factColumns+holders+"AND role IN roles AND workspace = ?3"+order, p.organization, p.at, p.c.findText(strings.ToLower(named[0].ID)))
	case focus.Role != nil:
		return p.c.rows(factColumns+holders+"AND role = ?3"+order, p.organization, p.at, *focus.Role)
	}
	return p.facts(Holder)
}

// readUsers gives each holder an account and says who was deactivated. Logins are not recorded.
func (p *past) readUsers(people map[Person]identity) {
	if p.snapshot.Users == nil {
		return
	}
	inactive := map[Person]bool{}
	for r := range p.facts(Inactive) {
		inactive[Person(r.ColumnInt64(2))] = !r.ColumnBool(6)
	}
	for person, who := range people {
		p.snapshot.Users.ByID[who.ID] = apiclient.User{Name: who.Name, Account: who.Account, Inactive: inactive[person]}
	}
}
