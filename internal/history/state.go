package history

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/collector"
	"github.com/quickbiexporter/quickbi_exporter/internal/access"
)

// Moment is when something began or ended: between two reads.
type Moment struct {
	After time.Time // the start of the last read without it; zero in a starting state
	Seen  time.Time // the end of the first read with it
}

// Summary describes an organization's history.
type Summary struct {
	// ID is the OrganizationId, which only discovery tells.
	ID string
	// Since is when the first good read was seen, and zero before that.
	Since time.Time
	// The changes are complete from ChangesFrom, and the state from StateFrom.
	ChangesFrom, StateFrom time.Time
	// ReadAt is when the latest good read was seen, and DueWithin when the next is late.
	ReadAt    time.Time
	DueWithin time.Duration
	// Ambiguous says that an earlier history in the store may be of the same organization.
	Ambiguous bool
}

// Organization is the last known state of one organization.
type Organization struct {
	FormerNames access.FormerNames

	Number int64
	Summary
	// Recency is highest for the organization that was watched last.
	Recency int64
	// Caller stands for the access key that last proved to be this organization's.
	Caller string
	// TrimAfter holds trimming back after the clock has jumped ahead.
	TrimAfter time.Time

	Selection Selection
	// ListedAt is the last list of all workspaces, and Unwatched has the others on
	// any list. That is nil after a migration, until the next list.
	ListedAt  time.Time
	Unwatched map[access.WorkspaceKey]bool

	Scopes map[access.Scope]*Scope
	// Sources has all but the role lists, whose progress is their workspace's, and
	// sources of a later format that have never been collected.
	Sources map[access.Source]*Progress
	// RoleChangedAt is the latest read that showed a role's change.
	RoleChangedAt time.Time

	byKey     map[access.WorkspaceKey]*Workspace
	sorted    []*Workspace    // by key, so the organization itself is first
	strangers map[string]bool // access keys to which its workspaces were denied
}

// Selection describes the last time that it was known which workspaces to watch.
type Selection struct {
	Digest      string
	Discovering bool
	At          time.Time
}

// Scope is what the workspaces of one scope share.
type Scope struct {
	// FirstSeen has every role that has not been removed. Zero means from the start.
	FirstSeen map[int64]time.Time
	// MembersSince is when a member list was first seen, and ListReadAt when each was last trusted.
	MembersSince time.Time
	ListReadAt   map[int64]time.Time

	// Departed has the roles that no workspace is known to have, while one that has not answered may.
	Departed map[int64]Departure

	// unlisted has the roles that only a member list still shows, as they were last listed.
	// followed has the roles whose member lists have been read, so that the end of one says something.
	// Neither is stored, as nothing reads the lists of unlisted roles after a restart.
	unlisted map[int64]apiclient.Role
	followed map[int64]bool

	// The merged roles serve again while the lists that they were made of stay the same.
	lists  []roleList
	merged []access.Role
}

func (s *Scope) has(roleID int64) bool {
	_, found := s.FirstSeen[roleID]
	return found
}

// isListed reports whether some workspace is known to have a role.
func (s *Scope) isListed(roleID int64) bool {
	_, departed := s.Departed[roleID]
	return s.has(roleID) && !departed
}

// Departure is how a role left the last workspaces that were known to have it.
type Departure struct {
	Role       apiclient.Role
	Workspaces []access.Named
	Moment     Moment
}

// Progress is how the reads of one source have gone.
type Progress struct {
	ReadAt time.Time // the start of the last good one, like every such time in the state
	Gap    string    // the cause of a gap that has not ended
}

// NewOrganization returns one of which nothing is known.
func NewOrganization(number int64) *Organization {
	org := &Organization{
		Number: number, Scopes: map[access.Scope]*Scope{}, Sources: map[access.Source]*Progress{},
		byKey: map[access.WorkspaceKey]*Workspace{}, strangers: map[string]bool{},
	}
	for _, scope := range access.Scopes() {
		org.Scopes[scope] = &Scope{
			FirstSeen: map[int64]time.Time{}, ListReadAt: map[int64]time.Time{}, Departed: map[int64]Departure{},
			unlisted: map[int64]apiclient.Role{}, followed: map[int64]bool{},
		}
	}
	for _, spec := range access.Sources() {
		if spec.Source != access.OrganizationRoles && !spec.Unrecorded {
			org.Sources[spec.Source] = &Progress{}
		}
	}
	org.Workspace("").Watched = true
	return org
}

// Workspace returns the workspace with an ID, which it adds if need be. "" is the organization itself.
func (org *Organization) Workspace(id string) *Workspace {
	if w := org.find(id); w != nil {
		return w
	}
	w := &Workspace{
		Named: access.Named{ID: id, Name: id}, Place: Place{org.Number, access.KeyOf(id)},
		Holders: map[int64]map[access.Digest]Moment{}, HoldersReadAt: map[int64]time.Time{}, Facts: map[Subject]*Known{}, Pending: map[Subject]Moment{},
		compared: map[int64][]apiclient.Holder{},
	}
	i, _ := slices.BinarySearchFunc(org.sorted, w.Key, func(w *Workspace, key access.WorkspaceKey) int { return cmp.Compare(w.Key, key) })
	org.byKey[w.Key] = w
	org.sorted = slices.Insert(org.sorted, i, w)
	return w
}

// find returns a workspace that the history has, or nil.
func (org *Organization) find(id string) *Workspace { return org.byKey[access.KeyOf(id)] }

// Workspaces returns the organization itself, and then its workspaces, watched or not.
func (org *Organization) Workspaces() []*Workspace { return org.sorted }

func (org *Organization) itself() *Workspace { return org.sorted[0] }

// in returns the workspaces of a scope, watched or not, sorted by ID.
func (org *Organization) in(scope access.Scope) []*Workspace {
	if scope == access.OrganizationScope {
		return org.sorted[:1]
	}
	return org.sorted[1:]
}

// Holders yields a person once for each role and workspace.
func (org *Organization) Holders(yield func(access.Digest) bool) {
	for _, w := range org.sorted {
		for _, holders := range w.Holders {
			for person := range holders {
				if !yield(person) {
					return
				}
			}
		}
	}
}

// Workspace is the last known state of a workspace, or of the organization itself.
type Workspace struct {
	access.Named
	Place
	Watch

	// Roles and Holders include what is pending. They are shared, and so replaced and never changed in place.
	Roles    []apiclient.Role
	Progress Progress // of the role list
	// PermissionsReadAt is the last role list that could be true, while later ones cannot.
	PermissionsReadAt time.Time
	// RolesChanged is when the latest version of any of its roles began.
	RolesChanged Moment

	Holders map[int64]map[access.Digest]Moment
	// HoldersReadAt has the roles whose holders are known, and as of when.
	HoldersReadAt map[int64]time.Time

	Facts map[Subject]*Known // of the plain kinds
	// Pending has the losses that reads have shown, and that are not recorded yet.
	Pending map[Subject]Moment

	// compared has member lists that are known to match Holders, so that an unchanged one costs nothing.
	compared map[int64][]apiclient.Holder
	live     *collector.Workspace // in the latest snapshot, or nil
}

// Watch says whether a workspace is watched.
type Watch struct {
	Watched bool
	// WatchedSince is the last observation before it came under watch, and LeftAt when it last went.
	WatchedSince, LeftAt time.Time
	Deleted              bool
	// CreatedAfter is set for a workspace that was created in Quick BI while we watched.
	// Its first reads are no starting state.
	CreatedAfter time.Time
}

// Known is a fact of a plain kind.
type Known struct {
	Value  string
	Began  Moment    // of its first version
	ReadAt time.Time // the last read with it; zero: the source's last
}

func (w *Workspace) isOrganization() bool { return w.Key == "" }

func (w *Workspace) scope() access.Scope {
	if w.isOrganization() {
		return access.OrganizationScope
	}
	return access.WorkspaceScope
}

func (w *Workspace) fact(s Subject) FactID { return FactID{w.Place, s.Kind, s.RoleID, s.Digest} }

// wasRead reports whether a workspace, which may be nil, has ever given its role list.
func (w *Workspace) wasRead() bool { return w != nil && !w.Progress.ReadAt.IsZero() }

func (w *Workspace) isPending(s Subject) bool {
	_, pending := w.Pending[s]
	return pending
}

func (w *Workspace) setHolders(roleID int64, holders map[access.Digest]Moment) {
	delete(w.compared, roleID)
	if len(holders)+len(w.Holders[roleID]) == 0 {
		return
	}
	w.Holders = maps.Clone(w.Holders) // Inventories share it.
	if len(holders) == 0 {
		delete(w.Holders, roleID)
		return
	}
	w.Holders[roleID] = holders
}

// Latest returns the later of two times.
func Latest(a, b time.Time) time.Time {
	if b.After(a) {
		return b
	}
	return a
}
