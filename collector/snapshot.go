package collector

import (
	"cmp"
	"iter"
	"maps"
	"slices"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/internal/access"
)

// Snapshot is what a Collector knew at one moment. It shares its roles with
// other snapshots, so it must not be changed.
type Snapshot struct {
	Workspaces []Workspace // sorted by ID

	// These are nil when they are not collected.
	Discovery    *Status
	Organization *RoleList
	Members      *Status // of all member lists together
	Users        *UserList
	PublicWorks  *WorkList

	// Listed is the latest list of the organization's workspaces, watched or not,
	// sorted by ID. It is nil without discovery, and before the first list.
	Listed []apiclient.ListedWorkspace

	// These have the member lists that are known, by role ID.
	WorkspaceHolders, OrganizationHolders map[int64]HolderList

	// WorkspaceNames has, by role ID, what each list of WorkspaceHolders calls its workspaces.
	WorkspaceNames map[int64]map[string]string

	// CredentialSource says in words where the key came from, or "" without one.
	CredentialSource string

	aggregate bool
}

// Sources yields what is collected besides the workspaces, by its source label.
func (s *Snapshot) Sources() iter.Seq2[string, Status] {
	statuses := map[string]*Status{sourceDiscovery: s.Discovery, sourceMembers: s.Members}
	if s.Organization != nil {
		statuses[sourceOrganizationRoles] = &s.Organization.Status
	}
	if s.Users != nil {
		statuses[sourceUsers] = &s.Users.Status
	}
	if s.PublicWorks != nil {
		statuses[sourcePublicWorks] = &s.PublicWorks.Status
	}
	return func(yield func(string, Status) bool) {
		for _, name := range slices.Sorted(maps.Keys(statuses)) {
			if statuses[name] != nil && !yield(name, *statuses[name]) {
				return
			}
		}
	}
}

// Status is how the polls of a source have gone.
type Status struct {
	Err         *apiclient.Error // of the latest finished poll
	LastSuccess time.Time        // zero before the first
	// Span is how long before LastSuccess its data may date from, as a poll takes time.
	Span time.Duration
	// Unsettled says that a list kept changing while it was read. What it has is true, but it may lack a row.
	Unsettled bool
	// Caller is the same for successes with the same access key. Another key may
	// be another organization's.
	Caller string

	waiting bool // for a part that has never been read
}

// Up reports whether a poll has finished and the latest one succeeded.
func (s Status) Up() bool { return s.Err == nil && !s.LastSuccess.IsZero() && !s.waiting }

func (s Status) asOf() time.Time { return s.LastSuccess.Add(-s.Span) }

// RoleList is the roles of a workspace or of the organization.
type RoleList struct {
	Status
	// Known is false before the first success, and once a failing source's
	// data is too old. Roles is then empty, which does not mean "no roles".
	Known bool
	Roles []apiclient.Role
}

// HolderList is who holds one role, in workspaces that are not watched too.
type HolderList struct {
	Status
	// ByWorkspace is by workspace ID in lower case; "" is the organization.
	ByWorkspace map[string][]apiclient.Holder
}

// UserList is the organization's users.
type UserList struct {
	Status
	ByID map[string]apiclient.User // nil when they are not known
}

// WorkList is the organization's public works, in workspaces that are not watched too.
type WorkList struct {
	Status
	Works *apiclient.PublicWorks // nil when they are not known
	// Listed has all works, public or not, for the exporter's own history.
	Listed *apiclient.RowSet
}

// Workspace is a watched workspace.
type Workspace struct {
	ID   string
	Name string // the configured name, else the discovered one, else the ID
	RoleList
	Settings apiclient.WorkspaceSettings // from discovery
	// Found is when it came under watch. An earlier member list may be from before it existed.
	Found time.Time
}

func (s *Snapshot) membersIn(w *Workspace, roleID int64) (count int, known bool) {
	read, listed := s.WorkspaceHolders[roleID]
	list, key := access.HolderList{ReadAt: read.asOf(), ByWorkspace: read.ByWorkspace}, access.KeyOf(w.ID)
	return len(list.In(key)), listed && list.Covers(key, w.Found)
}

// organizationMembers returns how many users hold an organization role.
func (s *Snapshot) organizationMembers(roleID int64) (count int, known bool) {
	list, known := s.OrganizationHolders[roleID]
	return len(list.ByWorkspace[""]), known
}

// Snapshot returns the results so far. It does not poll.
func (c *Collector) Snapshot() *Snapshot {
	c.mu.Lock()
	defer c.mu.Unlock()
	snapshot := &Snapshot{Workspaces: make([]Workspace, len(c.watched)), aggregate: c.config.AggregatePermissions}
	snapshot.CredentialSource = c.client.CredentialSource()
	memberLists, finder := map[sourceKey]bool{}, listFinder{config: &c.config}
	roleList := func(s *source) RoleList {
		for _, list := range finder.unseen(s) {
			memberLists[list] = true
		}
		if !s.served(&c.config) {
			return RoleList{Status: s.Status}
		}
		return RoleList{s.Status, true, s.result.roles}
	}
	settingsKnown := false
	if c.config.Discovery != nil {
		s := c.source(sourceKey{kind: discovery})
		snapshot.Discovery, settingsKnown = new(s.Status), s.served(&c.config)
		snapshot.Listed = c.listing.workspaces
	}
	for i, w := range c.watched {
		if !settingsKnown {
			w.Settings = apiclient.WorkspaceSettings{}
		}
		s := c.source(sourceKey{kind: workspaceRoles, workspace: w.ID})
		snapshot.Workspaces[i] = Workspace{w.ID, cmp.Or(w.Name, w.ID), roleList(s), w.Settings, s.added}
	}
	if c.config.OrganizationRoles {
		snapshot.Organization = new(roleList(c.source(sourceKey{kind: organizationRoles})))
	}
	if c.config.Users {
		s := c.source(sourceKey{kind: users})
		snapshot.Users = &UserList{Status: s.Status}
		if s.served(&c.config) {
			snapshot.Users.ByID = s.result.users
		}
	}
	if c.config.PublicWorks {
		s := c.source(sourceKey{kind: publicWorks})
		snapshot.PublicWorks = &WorkList{Status: s.Status}
		if s.served(&c.config) {
			snapshot.PublicWorks.Works = s.result.works
			snapshot.PublicWorks.Listed = s.result.read.Rows
		}
	}
	if c.config.Members {
		c.addMembers(snapshot, memberLists)
	}
	return snapshot
}

// addMembers adds the known member lists, and one status for the given ones and the others that are still read.
func (c *Collector) addMembers(snapshot *Snapshot, lists map[sourceKey]bool) {
	snapshot.WorkspaceHolders, snapshot.OrganizationHolders = map[int64]HolderList{}, map[int64]HolderList{}
	snapshot.WorkspaceNames = map[int64]map[string]string{}
	for key, s := range c.sources {
		if key.kind == workspaceMembers {
			snapshot.WorkspaceNames[key.role] = s.result.read.WorkspaceNames
		}
		switch {
		case key.kind != workspaceMembers, lists[key]:
		case c.hasHoldersWhereRolesFail(s):
			lists[key] = true
		case s.Up() && s.result.holders != nil:
			snapshot.WorkspaceHolders[key.role] = HolderList{s.Status, s.result.holders}
		}
	}
	oldest := time.Now()
	asOf, unsettled := oldest.UTC(), false
	var failing *source
	for key := range lists {
		s := c.source(key)
		holders := snapshot.WorkspaceHolders
		if key.kind == organizationMembers {
			holders = snapshot.OrganizationHolders
		}
		if s.served(&c.config) && s.result.holders != nil {
			holders[key.role] = HolderList{s.Status, s.result.holders}
		}
		if s.LastSuccess.Before(oldest) {
			oldest = s.LastSuccess
		}
		if s.asOf().Before(asOf) {
			asOf = s.asOf()
		}
		unsettled = unsettled || s.Unsettled
		if s.Err != nil && (failing == nil || key.role < failing.key.role) {
			failing = s
		}
	}
	switch {
	case failing != nil:
		snapshot.Members = &Status{Err: failing.Err, LastSuccess: c.membersRead}
	case len(lists) == 0 && !snapshot.anyKnown(), oldest.IsZero():
		// Some list has not been read yet, or it is not known which to read.
		snapshot.Members = &Status{LastSuccess: c.membersRead, waiting: true}
	default:
		c.membersRead = oldest
		snapshot.Members = &Status{LastSuccess: oldest, Span: oldest.UTC().Sub(asOf), Unsettled: unsettled}
	}
}

func (s *Snapshot) anyKnown() bool {
	return slices.ContainsFunc(s.Workspaces, func(w Workspace) bool { return w.Known })
}
