package history

import (
	"cmp"
	"encoding/json"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/collector"
	"github.com/quickbiexporter/quickbi_exporter/internal/inventory"
)

// This file has the last known state, which is kept in memory. The JSON of its
// types is the column "progress", and so part of the store's format. What is not
// in the JSON is loaded from the facts that have not ended.

// Moment is when something began or ended: between two reads.
type Moment struct {
	After time.Time `json:"after,omitzero"` // the last read without it; zero in a starting state
	Seen  time.Time `json:"seen"`           // the first read with it
}

// Kind is a kind of fact.
type Kind string

// The kinds. Permission, Name and Custom are parts of a role's fact.
const (
	Workspace   Kind = "workspace"
	PublicLinks Kind = "public_links_allowed"
	Sharing     Kind = "sharing_allowed"
	Role        Kind = "role"
	Permission  Kind = "permission"
	Name        Kind = "name"
	Custom      Kind = "custom"
	Holder      Kind = "holder"
	Inactive    Kind = "inactive"
)

// Subject is what begins or ends, within a workspace or the organization.
type Subject struct {
	Kind       Kind                 `json:"kind"`
	RoleID     int64                `json:"role,omitempty"`
	Permission apiclient.Permission `json:"permission,omitzero"`
	Name       string               `json:"name,omitempty"` // a role's new one
	Person     Person               `json:"person,omitempty"`
}

func (s Subject) compare(other Subject) int {
	return cmp.Or(cmp.Compare(s.RoleID, other.RoleID), cmp.Compare(other.Kind, s.Kind), s.Permission.Compare(other.Permission),
		cmp.Compare(s.Name, other.Name), cmp.Compare(s.Person, other.Person))
}

// unconfirmed has what good reads have shown, but not yet for long enough to
// count: less access, and new names.
type unconfirmed map[Subject]Moment

type unconfirmedEntry struct {
	Subject
	Moment
}

func (u unconfirmed) sorted() []Subject { return slices.SortedFunc(maps.Keys(u), Subject.compare) }

func (u unconfirmed) MarshalJSON() ([]byte, error) {
	entries := []unconfirmedEntry{}
	for _, subject := range u.sorted() {
		entries = append(entries, unconfirmedEntry{subject, u[subject]})
	}
	return json.Marshal(entries)
}

func (u *unconfirmed) UnmarshalJSON(data []byte) error {
	var entries []unconfirmedEntry
	err := json.Unmarshal(data, &entries)
	for _, e := range entries {
		u.note(e.Subject, e.Moment)
	}
	return err
}

// note adds a subject, unless it is there, and reports whether it did.
func (u *unconfirmed) note(s Subject, m Moment) bool {
	if u.has(s) {
		return false
	}
	if *u == nil {
		*u = unconfirmed{}
	}
	(*u)[s] = m
	return true
}

func (u unconfirmed) has(s Subject) bool {
	_, found := u[s]
	return found
}

// Summary describes an organization's history.
type Summary struct {
	// ID is the OrganizationId, which only discovery tells.
	ID string `json:"id,omitempty"`
	// Since is when the first good read was seen, and zero before that.
	Since time.Time `json:"since,omitzero"`
	// The changes are complete from ChangesFrom, and the state from StateFrom.
	ChangesFrom time.Time `json:"changes_from,omitzero"`
	StateFrom   time.Time `json:"state_from,omitzero"`
	// ReadAt is when the latest good read was seen, and DueWithin when the next is late.
	ReadAt    time.Time     `json:"read_at,omitzero"`
	DueWithin time.Duration `json:"due_within"`
	// Ambiguous says that an earlier history in the store may be of the same organization.
	Ambiguous bool `json:"ambiguous,omitempty"`
}

type organization struct {
	number int64
	Summary
	// Turn is highest for the organization that was watched last.
	Turn int64 `json:"turn"`
	// Caller stands for the access key that was last known to be this organization's.
	Caller string `json:"caller,omitempty"`
	// TrimAfter holds trimming back after the clock has jumped ahead.
	TrimAfter time.Time `json:"trim_after,omitzero"`

	// These describe the last time that it was known which workspaces to watch.
	Selection   string    `json:"selection,omitempty"`
	Discovering bool      `json:"discovering,omitempty"`
	SelectedAt  time.Time `json:"selected_at,omitzero"`
	// ListedAt is the last list of all workspaces, and Unwatched has the others on
	// any list. That is nil after a migration, until the next list.
	ListedAt  time.Time       `json:"listed_at,omitzero"`
	Unwatched map[string]bool `json:"unwatched"`

	Scopes  map[inventory.Scope]*scope   `json:"scopes"`
	Sources map[inventory.Source]*source `json:"sources"`
	// RoleChangedAt is the latest read that showed a role's change.
	RoleChangedAt time.Time   `json:"role_changed_at,omitzero"`
	Deactivated   unconfirmed `json:"deactivated,omitempty"`

	workspaces map[string]*workspace // by ID in lower case; "" is the organization itself
	sorted     []*workspace
	inactive   map[Person]Moment
	unsaved    bool
}

func newOrganization(number int64) *organization {
	o := &organization{
		number: number, workspaces: map[string]*workspace{}, inactive: map[Person]Moment{},
		Scopes:  map[inventory.Scope]*scope{},
		Sources: map[inventory.Source]*source{inventory.Discovery: {}, inventory.Members: {}, inventory.Users: {}},
	}
	for _, name := range []inventory.Scope{inventory.WorkspaceScope, inventory.OrganizationScope} {
		o.Scopes[name] = &scope{FirstSeen: map[int64]time.Time{}, ListReadAt: map[int64]time.Time{}}
	}
	o.workspace("").Watched = true
	return o
}

// workspace returns the workspace with an ID, which it adds if need be.
func (o *organization) workspace(id string) *workspace {
	key := strings.ToLower(id)
	w := o.workspaces[key]
	if w == nil {
		w = &workspace{Named: Named{id, id}, key: key, organization: o.number, Switches: map[Kind]*setting{}, HoldersReadAt: map[int64]time.Time{}}
		i, _ := slices.BinarySearchFunc(o.sorted, key, func(w *workspace, key string) int { return strings.Compare(w.key, key) })
		o.workspaces[key], o.sorted = w, slices.Insert(o.sorted, i, w)
	}
	return w
}

// in returns the workspaces of a scope, watched or not, sorted by ID.
func (o *organization) in(scope inventory.Scope) []*workspace {
	if scope == inventory.OrganizationScope {
		return o.sorted[:1]
	}
	return o.sorted[1:]
}

// allHolders yields a person once for each role and workspace.
func (o *organization) allHolders(yield func(Person) bool) {
	for _, w := range o.sorted {
		for _, holders := range w.holders {
			for person := range holders {
				if !yield(person) {
					return
				}
			}
		}
	}
}

type scope struct {
	// FirstSeen has every role that has not been removed. Zero means from the start.
	FirstSeen map[int64]time.Time `json:"first_seen"`
	// MembersSince is when a member list was first seen, and ListReadAt when each was last read.
	MembersSince time.Time           `json:"members_since,omitzero"`
	ListReadAt   map[int64]time.Time `json:"list_read_at"`

	// The merged roles serve again while the lists that they were made of stay the same.
	lists  []inventory.RoleList
	merged []inventory.Role
}

// source is how the reads of one source have gone.
type source struct {
	ReadAt time.Time `json:"read_at,omitzero"` // the last good one
	Gap    string    `json:"gap,omitempty"`    // the cause of a gap that has not ended
}

// workspace is a workspace, or the organization itself.
type workspace struct {
	Named
	source // of its roles
	// WatchedSince is the last observation before it came under watch, and LeftAt when it last went.
	Watched      bool      `json:"watched"`
	WatchedSince time.Time `json:"watched_since,omitzero"`
	LeftAt       time.Time `json:"left_at,omitzero"`
	Deleted      bool      `json:"deleted,omitempty"`
	// CreatedAfter is set for a workspace that was created in Quick BI while we watched.
	// Its first reads are no starting state.
	CreatedAfter time.Time `json:"created_after,omitzero"`
	// RolesChanged is when the latest version of any of its roles began.
	RolesChanged Moment            `json:"roles_changed,omitzero"`
	Switches     map[Kind]*setting `json:"switches,omitempty"`
	// HoldersReadAt has the roles whose holders are known, by ID.
	HoldersReadAt map[int64]time.Time `json:"holders_read_at,omitempty"`
	Unconfirmed   unconfirmed         `json:"unconfirmed,omitempty"`

	key          string
	organization int64
	// The roles and each role's holders include unconfirmed removals. They are shared,
	// and so replaced and never changed in place.
	roles   []apiclient.Role
	holders map[int64]map[Person]Moment
	live    *collector.Workspace // in the latest snapshot, or nil
	unsaved bool
}

type setting struct {
	On     bool      `json:"on"`
	ReadAt time.Time `json:"read_at"`
}

// identity names a person.
type identity struct {
	Named
	Account string
}

func (w *workspace) scope() inventory.Scope {
	if w.key == "" {
		return inventory.OrganizationScope
	}
	return inventory.WorkspaceScope
}

func (w *workspace) fact(kind Kind, roleID int64, person Person) fact {
	return fact{w.organization, kind, roleID, w.key, person}
}

func (w *workspace) read() bool { return w != nil && !w.ReadAt.IsZero() }

func (w *workspace) setHolders(roleID int64, holders map[Person]Moment) {
	if w.holders == nil {
		w.holders = map[int64]map[Person]Moment{}
	}
	if w.holders[roleID] = holders; len(holders) == 0 {
		delete(w.holders, roleID)
	}
}

// silent reports whether it is no use waiting for the workspace's next read.
func (w *workspace) silent() bool { return w.live == nil || w.live.Err != nil && !w.live.Known }

func findRole(roles []apiclient.Role, id int64) (int, bool) {
	return slices.BinarySearchFunc(roles, id, func(r apiclient.Role, id int64) int { return cmp.Compare(r.ID, id) })
}

func sameRole(a, b apiclient.Role) bool {
	return a.ID == b.ID && a.Name == b.Name && a.System == b.System && slices.Equal(a.Permissions, b.Permissions)
}

func sameRoles(a, b []apiclient.Role) bool {
	return len(a) > 0 && len(a) == len(b) && &a[0] == &b[0] || slices.EqualFunc(a, b, sameRole)
}
