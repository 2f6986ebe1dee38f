package changes

import (
	"cmp"
	"slices"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/collector"
	"github.com/quickbiexporter/quickbi_exporter/internal/inventory"
)

// memory is what is remembered of one organization. The JSON of the types in
// this file is part of the store's format.
type memory struct {
	Since time.Time `json:"since,omitzero"` // of the first good read
	// Selection, Discovering and ListedAt describe the last time that it was
	// known which workspaces to watch.
	Selection   string    `json:"selection"`
	Discovering bool      `json:"discovering"`
	ListedAt    time.Time `json:"listed_at,omitzero"`

	Workspaces   scope `json:"workspaces"`
	Organization scope `json:"organization"`

	// Spread is the latest sighting of an act that other places may yet show.
	Spread time.Time `json:"spread,omitzero"`
	// Trimmed is the time before which changes have been dropped.
	Trimmed time.Time `json:"trimmed,omitzero"`
	Named   bool      `json:"named"` // user names may be in it
}

func newMemory() *memory {
	return &memory{
		Workspaces:   scope{name: inventory.WorkspaceScope, FirstSeen: map[int64]time.Time{}},
		Organization: scope{name: inventory.OrganizationScope, FirstSeen: map[int64]time.Time{}},
	}
}

func (m *memory) scopes() []*scope { return []*scope{&m.Workspaces, &m.Organization} }

type scope struct {
	name   inventory.Scope
	Places []*place `json:"places"` // sorted by ID
	// FirstSeen has every role that has not been removed, also those whose
	// workspaces are no longer watched. Zero means from the start.
	FirstSeen map[int64]time.Time `json:"first_seen"`

	// The last view's roles serve again while its places stay the same.
	viewed []inventory.Place
	roles  []inventory.Role
}

// stage says what a place's next good read means.
type stage string

const (
	starting stage = "starting" // the starting point
	arriving stage = "arriving" // a new workspace, whose usual roles are no news
	compared stage = "compared"
)

// place is a workspace, or the organization.
type place struct {
	Named
	Stage stage `json:"stage"`
	// ReadAt is the last good read; before the first, when it was not yet watched.
	ReadAt time.Time `json:"read_at,omitzero"`
	// Arrived is the first good read of a new workspace.
	Arrived time.Time `json:"arrived,omitzero"`
	// Roles is sorted by ID, includes what is only in Absent so far, and is
	// shared, so never changed in place. In the store, List stands for it.
	Roles  []apiclient.Role `json:"-"`
	List   int              `json:"list"`
	Absent []absentGrant    `json:"absent,omitempty"`

	Holders  map[int64]*holding  `json:"holders,omitempty"` // by role ID
	Settings map[string]*setting `json:"settings,omitempty"`
	Unlisted *absence            `json:"unlisted,omitempty"`

	// live is the place in the latest snapshot, or nil.
	live *collector.Workspace
}

// grant is a role, or one permission of it.
type grant struct {
	Role int64 `json:"role"`
	apiclient.Permission
}

func (g grant) compare(other grant) int {
	return cmp.Or(cmp.Compare(g.Role, other.Role), g.Compare(other.Permission))
}

// absence is a run of good reads that lack something.
type absence struct {
	After time.Time `json:"after"` // the read before it
	Since time.Time `json:"since"` // its first read
}

func (a *absence) confirmed(readAt time.Time, confirmAfter time.Duration) bool {
	return readAt.Sub(a.Since) >= confirmAfter
}

type absentGrant struct {
	grant
	absence
}

// holding is who holds one role in one place.
type holding struct {
	ReadAt time.Time          `json:"read_at"`
	Users  map[string]*holder `json:"users,omitempty"` // by digest
}

type holder struct {
	User   *Named   `json:"user,omitempty"`
	Absent *absence `json:"absent,omitempty"`
}

type setting struct {
	On     bool      `json:"on"`
	ReadAt time.Time `json:"read_at"`
	Absent *absence  `json:"absent,omitempty"` // it has been seen off
}

func (p *place) workspace() apiclient.Workspace { return apiclient.Workspace(p.Named) }

func findRole(roles []apiclient.Role, id int64) (int, bool) {
	return slices.BinarySearchFunc(roles, id, func(r apiclient.Role, id int64) int { return cmp.Compare(r.ID, id) })
}

func (p *place) has(g grant) bool {
	i, found := findRole(p.Roles, g.Role)
	return found && (g.Key == "" || inventory.Has(p.Roles[i].Permissions, g.Permission))
}

func (p *place) absence(g grant) *absence {
	for i := range p.Absent {
		if p.Absent[i].grant == g {
			return &p.Absent[i].absence
		}
	}
	return nil
}

func (p *place) forget(g grant) {
	p.Absent = slices.DeleteFunc(p.Absent, func(a absentGrant) bool { return a.grant == g })
	i, _ := findRole(p.Roles, g.Role)
	p.Roles = slices.Clone(p.Roles)
	if g.Key != "" {
		p.Roles[i].Permissions = inventory.Subtract(p.Roles[i].Permissions, []apiclient.Permission{g.Permission})
		return
	}
	p.Roles = slices.Delete(p.Roles, i, i+1)
	delete(p.Holders, g.Role)
}

// silent reports whether it is no use waiting for the place's next read.
func (p *place) silent() bool { return p.live == nil || p.live.Err != nil && !p.live.Known }

// with gives each place the roles that it is said to have.
func (s *scope) with(rolesOf func(*place) []apiclient.Role) []inventory.Place {
	places := make([]inventory.Place, len(s.Places))
	for i, p := range s.Places {
		places[i] = inventory.Place{Workspace: p.workspace(), Roles: rolesOf(p)}
	}
	return places
}

func (s *scope) remembered() inventory.View {
	return inventory.View{Roles: inventory.Merge(s.with(func(p *place) []apiclient.Role { return p.Roles }))}
}

// view has the served roles, and the remembered ones where none are served.
func (s *scope) view(snapshot *collector.Snapshot) inventory.View {
	v := inventory.View{Scope: s.name, Complete: len(s.Places) > 0, Holders: inventory.Holders(snapshot, s.name)}
	places := s.with(func(p *place) []apiclient.Role {
		if p.live != nil && p.live.Known {
			return p.live.Roles
		}
		v.Complete = v.Complete && p.Stage == compared
		return p.Roles
	})
	if !slices.EqualFunc(places, s.viewed, func(a, b inventory.Place) bool { return a.Workspace == b.Workspace && sameRoles(a.Roles, b.Roles) }) {
		s.viewed, s.roles = places, inventory.Merge(places)
	}
	v.Roles = s.roles
	return v
}

// ready reports whether the view is as good as it gets: something has been
// read, and the rest has at least been tried.
func (s *scope) ready() bool {
	return slices.ContainsFunc(s.Places, func(p *place) bool { return p.Stage == compared }) &&
		!slices.ContainsFunc(s.Places, func(p *place) bool { return p.Stage != compared && !p.silent() })
}
