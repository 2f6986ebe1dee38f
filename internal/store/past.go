package store

import (
	"errors"
	"iter"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/history"
)

// Focus narrows the holders of a past inventory, which makes it quick. Its roles are always whole.
type Focus struct {
	Role      *int64
	Workspace func(access.Named) bool // picks those that are wanted; nil: all
	User      string                  // an ID
	NoHolders bool
	// Identify, if not nil, may name someone who has only a digest in the store.
	Identify func(access.Digest) (access.User, bool)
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
	workspace access.WorkspaceKey
	role      int64
}

// past builds the inventory of a date.
type past struct {
	reader    *Reader
	c         *conn
	at        time.Time
	inventory *access.Inventory

	workspaces map[access.WorkspaceKey]*access.Workspace
	shifting   map[roleIn]bool     // roles whose permissions changed around the date
	tenures    map[roleIn][]tenure // sorted by person
}

// At returns the inventory as of a date. It has all that may have been there: what
// began or ended between the reads on either side is included, and uncertain.
func (r *Reader) At(at time.Time, focus Focus) (*access.Inventory, error) {
	if r.StateFrom.IsZero() || at.Before(r.StateFrom) {
		return nil, TooEarly{r.StateFrom.Add(time.Second - 1).Truncate(time.Second)}
	}
	at = at.UTC()
	p := &past{reader: r, at: at, workspaces: map[access.WorkspaceKey]*access.Workspace{}, shifting: map[roleIn]bool{}, tenures: map[roleIn][]tenure{}}
	p.inventory = &access.Inventory{At: at, Sources: map[access.Source]access.Status{}}
	for _, scope := range access.Scopes() {
		*p.inventory.View(scope) = access.View{Scope: scope, Holders: map[int64]access.HolderList{}, FoundAt: map[access.WorkspaceKey]time.Time{}}
	}
	err := r.readWhole(func(c *conn) {
		p.c = c
		p.readWorkspaces()
		p.readGaps()
		p.readSwitches()
		p.readRoles()
		p.listWorkspaces()
		p.restorePlainFacts()
		if p.inventory.Collects(access.Members) && !focus.NoHolders {
			p.readHolders(focus)
		}
		for n := range p.inventory.Workspaces {
			w := &p.inventory.Workspaces[n]
			w.UncertainParts = p.workspaces[access.KeyOf(w.ID)].UncertainParts
		}
		p.inventory.Unwatched = r.unwatched(c, at, at)
	})
	if err != nil {
		return nil, err
	}
	p.inventory.MergeRoles()
	p.inventory.Tenure = p.tenure
	p.findGaps()
	return p.inventory, nil
}

// readWhole is read, once the file has all that was committed before the Reader was made.
func (r *Reader) readWhole(work func(*conn)) error {
	file, _, waiting := r.written()
	if file == (stamp{}) || slices.ContainsFunc(waiting, func(b *batch) bool { return b.revision <= r.revision }) {
		return errors.Join(errUnwritten, r.Err())
	}
	return r.read(file, work)
}

// The columns of a fact, and the facts that may have been true at ?2.
const (
	factColumns = "SELECT role, workspace, person, value, began_after, began, began > ?2, ended_after < ?2 FROM facts "
	possible    = " WHERE organization = ?1 AND (began <= ?2 OR began_after < ?2) AND (ended IS NULL OR ended > ?2) "
	inOrder     = " ORDER BY role, workspace, person, serial"
)

// pastFact is a row of factColumns.
type pastFact struct {
	key                 roleIn
	subject             access.Digest
	value               int64
	began               history.Moment
	maybeNotYet, mayEnd bool
}

func (f pastFact) uncertain() bool { return f.maybeNotYet || f.mayEnd }

// facts yields the rows of a query for factColumns, in the workspaces of the date.
func (p *past) facts(kind access.Kind, rows iter.Seq[row]) iter.Seq[pastFact] {
	return func(yield func(pastFact) bool) {
		for r := range rows {
			f := pastFact{roleIn{p.c.key(r.ColumnInt64(1)), r.ColumnInt64(0)}, r.digest(2), r.ColumnInt64(3), r.moment(4), r.ColumnBool(6), r.ColumnBool(7)}
			if kind != access.KindWorkspace && p.workspaces[f.key.workspace] == nil {
				continue
			}
			f.mayEnd = f.mayEnd || p.isPending(kind, f)
			if !yield(f) {
				return
			}
		}
	}
}

// isPending reports whether a fact was last read before the date, and its loss waits to be confirmed.
func (p *past) isPending(kind access.Kind, f pastFact) bool {
	after, pending := p.reader.Pending[p.idOf(kind, f)]
	return pending && after.Before(p.at)
}

func (p *past) idOf(kind access.Kind, f pastFact) history.FactID {
	return history.FactID{Place: history.Place{Organization: p.reader.Number, Key: f.key.workspace}, Kind: kind, Role: f.key.role, Subject: f.subject}
}

func (p *past) all(kind access.Kind) iter.Seq[pastFact] {
	return p.facts(kind, p.c.rows(factColumns+possible+"AND kind = ?3"+inOrder, p.reader.Number, p.at, kind))
}

func (p *past) readWorkspaces() {
	current := access.Status{ReadAt: p.at}
	p.workspaces[""] = &access.Workspace{Status: current, Known: true}
	for f := range p.all(access.KindWorkspace) {
		var named access.Named
		p.c.decode(p.c.text(f.value), &named)
		p.workspaces[f.key.workspace] = &access.Workspace{Workspace: apiclient.Workspace(named), Status: current, Known: true, Uncertain: f.uncertain()}
		if created := f.began.Since(); created.After(p.reader.MembersReadAt) {
			p.inventory.Workspace.FoundAt[f.key.workspace] = created
		}
	}
}

func (p *past) readGaps() {
	// gaps yields the status of each workspace in which a source had a gap.
	gaps := func(source access.Source) iter.Seq2[access.WorkspaceKey, access.Status] {
		return func(yield func(access.WorkspaceKey, access.Status) bool) {
			for r := range p.c.rows("SELECT workspace, value, began_after FROM facts WHERE organization = ? AND kind = ? AND began <= ?3 AND (ended IS NULL OR ended > ?3)",
				p.reader.Number, history.GapKind(source), p.at) {
				if !yield(p.c.key(r.ColumnInt64(0)), access.Status{Gap: p.c.text(r.ColumnInt64(1)), ReadAt: r.time(2)}) {
					return
				}
			}
		}
	}
	for _, spec := range access.Sources() {
		status := access.Status{ReadAt: p.at}
		for _, gap := range gaps(spec.Source) {
			status = gap
		}
		if p.reader.Sources[spec.Source] && status.Gap != access.NotCollected {
			p.inventory.Sources[spec.Source] = status
		}
	}
	statuses := maps.Collect(gaps(access.WorkspaceRoles))
	statuses[""] = p.inventory.Sources[access.OrganizationRoles]
	for key, status := range statuses {
		if w := p.workspaces[key]; w != nil {
			w.Status = status
			w.Known = !status.ReadAt.IsZero()
		}
	}
}

// readSwitches takes a switch for on if it may have been.
func (p *past) readSwitches() {
	if !p.inventory.Collects(access.Discovery) {
		return
	}
	read := func(kind access.Kind, field func(*apiclient.WorkspaceSettings) **bool) {
		for f := range p.all(kind) {
			w := p.workspaces[f.key.workspace]
			w.UncertainParts = w.UncertainParts || f.uncertain()
			on := field(&w.Settings)
			*on = new(*on != nil && **on || p.c.text(f.value) == "true")
		}
	}
	read(access.KindPublicLinks, func(s *apiclient.WorkspaceSettings) **bool { return &s.PublicLinks })
	read(access.KindSharing, func(s *apiclient.WorkspaceSettings) **bool { return &s.Sharing })
}

func (p *past) readRoles() {
	decoder, before := roleDecoder{}, pastFact{}
	for f := range p.all(access.KindRole) {
		w, role := p.workspaces[f.key.workspace], decoder.decode(p.c, f.key.role, f.value)
		if len(w.Roles) > 0 && f.key == before.key {
			// It changed around the date, and either version may have applied.
			last := &w.Roles[len(w.Roles)-1]
			p.shifting[f.key] = p.shifting[f.key] || !slices.Equal(last.Permissions, role.Permissions)
			last.Permissions = access.Union(last.Permissions, role.Permissions)
			f.maybeNotYet = before.maybeNotYet
		} else {
			w.Roles = append(w.Roles, role)
			w.Known = true
		}
		if p.isPending(access.KindRole, f) {
			p.shifting[f.key] = true
		}
		delete(w.UncertainRoles, role.ID)
		if f.uncertain() || p.shifting[f.key] {
			if w.UncertainRoles == nil {
				w.UncertainRoles = map[int64]bool{}
			}
			w.UncertainRoles[role.ID] = true
		}
		before = f
	}
}

// restorePlainFacts gives the inventory the latest version of each fact that may have been so.
func (p *past) restorePlainFacts() {
	name := func(person access.Digest) (user access.User) {
		if p.reader.Named {
			user = p.c.user(person)
		}
		return user
	}
	for spec := range access.Kinds() {
		if spec.Restore == nil || !p.inventory.Collects(spec.Source) {
			continue
		}
		var facts []access.PastFact
		var before pastFact
		for f := range p.all(spec.Kind) {
			fact := access.Fact{Kind: spec.Kind, Workspace: string(f.key.workspace), Subject: f.subject, Value: p.c.text(f.value)}
			if spec.Lapsed != nil && spec.Lapsed(fact, p.at) {
				continue
			}
			if facts != nil && f.key == before.key && f.subject == before.subject {
				facts = facts[:len(facts)-1]
				f.maybeNotYet = before.maybeNotYet
			}
			facts = append(facts, access.PastFact{Fact: fact, Since: p.c.firstBegan(p.idOf(spec.Kind, f), f.began).Since(), Uncertain: f.uncertain(), Name: name})
			before = f
		}
		for _, fact := range facts {
			spec.Restore(p.inventory, fact)
		}
	}
}

func (p *past) listWorkspaces() {
	i := p.inventory
	if i.Collects(access.OrganizationRoles) {
		i.OrganizationRoles = p.workspaces[""]
	}
	for key, w := range p.workspaces {
		if key != "" {
			i.Workspaces = append(i.Workspaces, *w)
		}
	}
	slices.SortFunc(i.Workspaces, func(a, b access.Workspace) int { return strings.Compare(a.ID, b.ID) })
}

func (p *past) findGaps() {
	i, r := p.inventory, p.reader
	i.FindGaps()
	if p.at.Sub(r.ReadAt) > r.DueWithin {
		i.Gaps = slices.Insert(i.Gaps, 0, access.Gap{Source: access.AllSources, Cause: access.NotPolled, LastRead: r.ReadAt})
	}
	// The gaps say which member and user lists were doubted then.
	for _, scope := range access.Scopes() {
		if slices.ContainsFunc(i.In(scope), func(w access.Workspace) bool { return access.LacksPermissions(w.Roles) }) {
			i.Doubts = append(i.Doubts, access.PermissionsDoubt(scope))
		}
	}
}
