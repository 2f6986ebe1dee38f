package history

import (
	"cmp"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/collector"
	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/polled"
)

// roleList is what a scope's merged roles are made of.
type roleList struct {
	workspace access.Named
	roles     []apiclient.Role
}

// Inventory returns the present of the snapshot that was observed last. A workspace
// without data has its last known roles.
func (s *State) Inventory(snapshot *collector.Snapshot) *access.Inventory {
	if s.doubtful { // The history may not be this snapshot's.
		return polled.Inventory(snapshot)
	}
	i := polled.InventoryWithoutRoles(snapshot)
	s.doubtLostPresets(i)
	s.current.fillView(&i.Workspace, !i.Doubted(access.NoRoles))
	i.Workspace.Complete = i.Workspace.Complete && s.knowsWhatToWatch(i)
	if i.OrganizationRoles != nil {
		s.current.fillView(&i.Organization, true)
	}
	return i
}

func (s *State) knowsWhatToWatch(i *access.Inventory) bool {
	return i.Listed() || s.current.Selection.Discovering
}

func (org *Organization) fillView(view *access.View, trustsLive bool) {
	scope, lists := org.Scopes[view.Scope], make([]roleList, 0, len(org.in(view.Scope)))
	allRead := true
	for _, w := range org.in(view.Scope) {
		switch {
		case w.live != nil && w.live.Known && trustsLive && !w.lostPresets():
			lists = append(lists, roleList{w.Named, w.live.Roles})
		case w.Watched:
			lists = append(lists, roleList{w.Named, w.Roles})
			allRead = allRead && w.wasRead()
		}
	}
	if !slices.EqualFunc(lists, scope.lists, func(a, b roleList) bool { return a.workspace == b.workspace && sameRoles(a.roles, b.roles) }) {
		workspaces := make([]access.Workspace, len(lists))
		for i, list := range lists {
			workspaces[i] = access.Workspace{Workspace: apiclient.Workspace(list.workspace), Roles: list.roles}
		}
		scope.merged = access.Merge(workspaces)
	}
	scope.lists = lists
	view.Roles = scope.merged
	view.Complete = allRead && len(lists) > 0
}

// Ready reports whether a scope's view is as good as it gets: something has been
// read, and the rest has at least been tried.
func (s *State) Ready(i *access.Inventory, scope access.Scope) bool {
	switch {
	case scope == access.OrganizationScope && i.OrganizationRoles == nil:
		return true
	case s.doubtful, scope == access.WorkspaceScope && !s.knowsWhatToWatch(i):
		return false
	}
	workspaces := s.current.in(scope)
	anyRead := slices.ContainsFunc(workspaces, func(w *Workspace) bool { return w.Watched && w.wasRead() })
	anyUntried := slices.ContainsFunc(workspaces, func(w *Workspace) bool { return !w.wasRead() && !w.isSilent() })
	return anyRead && !anyUntried
}

// Began returns when the first of the store's histories began, or the zero time.
func (s *State) Began() (began time.Time) {
	for _, org := range s.Organizations {
		if began.IsZero() || !org.Since.IsZero() && org.Since.Before(began) {
			began = org.Since
		}
	}
	return began
}

// FirstSeen returns when a role was first seen. For one of a starting state that is
// Began, so that the rules never take it for new.
func (s *State) FirstSeen(scope access.Scope, roleID int64) time.Time {
	return Latest(s.current.Scopes[scope].FirstSeen[roleID], s.Began())
}

// AddHistory has an inventory of the present say since when things are so, and what failing sources last said. Later observations do not disturb that.
func (s *State) AddHistory(i *access.Inventory) {
	i.Tenure = s.tenures()
	began := map[access.Digest]time.Time{}
	for subject, known := range s.current.itself().Facts {
		began[subject.Digest] = known.Began.Since()
	}
	i.Began = began
	if !s.doubtful {
		s.addLastReads(i)
	}
}

// addLastReads is for the sources that have failed since a restart, or for too long to be served.
func (s *State) addLastReads(i *access.Inventory) {
	org := s.current
	for source, status := range i.Sources {
		if p := org.progressOf(source); p != nil && status.Failure != nil && status.ReadAt.IsZero() {
			status.ReadAt = p.ReadAt
			i.Sources[source] = status
		}
	}
	for n := range i.Workspaces {
		if w, known := &i.Workspaces[n], org.find(i.Workspaces[n].ID); known != nil && w.Failure != nil && w.ReadAt.IsZero() {
			w.ReadAt = known.Progress.ReadAt
		}
	}
	i.FindGaps()

	if i.Works != nil || !i.Collects(access.PublicWorks) || i.Sources[access.PublicWorks].Answers() {
		return
	}
	spec, name := access.KindPublicWork.Spec(), func(person access.Digest) access.User { return s.People[person] }
	for subject, known := range org.itself().Facts {
		fact := access.Fact{Kind: subject.Kind, Subject: subject.Digest, Value: known.Value}
		if subject.Kind == spec.Kind && !spec.Lapsed(fact, time.Now()) {
			spec.Restore(i, access.PastFact{Fact: fact, Name: name})
		}
	}
}

func (s *State) tenures() func(workspaceID string, roleID int64, userID string) access.Tenure {
	all := make(map[access.WorkspaceKey]map[int64]map[access.Digest]Moment, len(s.current.Workspaces()))
	for _, w := range s.current.Workspaces() {
		all[w.Key] = w.Holders
	}
	return func(workspaceID string, roleID int64, userID string) access.Tenure {
		began := all[access.KeyOf(workspaceID)][roleID][access.DigestOfUser(userID)]
		return access.Tenure{Since: began.Since(), After: began.After, Seen: began.Seen}
	}
}

// WithLastHolders returns an inventory of the present in which each role without a member list has its last known holders.
func (s *State) WithLastHolders(live *access.Inventory) *access.Inventory {
	i, identities := *live, sync.OnceValue(live.Identities)
	for _, scope := range access.Scopes() {
		lists := maps.Clone(live.View(scope).Holders)
		for _, w := range s.current.in(scope) {
			for roleID, holders := range w.Holders {
				if _, isRead := live.View(scope).Holders[roleID]; isRead || !w.Watched {
					continue
				}
				if _, found := lists[roleID]; !found {
					lists[roleID] = access.HolderList{ByWorkspace: map[string][]apiclient.Holder{}}
				}
				for person := range holders {
					user := cmp.Or(identities()[person], s.People[person])
					lists[roleID].ByWorkspace[string(w.Key)] = append(lists[roleID].In(w.Key), apiclient.Holder{UserID: cmp.Or(user.ID, person.StandIn()), Name: user.Name})
				}
			}
		}
		i.View(scope).Holders = lists
	}
	return &i
}

// Since is zero in a starting state, whose facts began at some time before.
func (m Moment) Since() time.Time {
	if m.After.IsZero() {
		return time.Time{}
	}
	return m.Seen
}

// Overview is what questions about the past need to know of the present. Later observations do not disturb it.
type Overview struct {
	Summary
	Number int64
	// Doubtful says that the latest polls cannot be attributed to this organization.
	Doubtful bool
	Named    bool // the store's names may be shown

	Workspaces []KnownWorkspace
	// NeverWatched has the others that any list has shown. Only their IDs are stored, which stand for their names too.
	NeverWatched  []access.Named
	FormerNames   access.FormerNames
	MembersReadAt time.Time
	Sources       map[access.Source]bool // those of which the store has a record
	// Pending has the last read with each fact that may be lost, in whole or in part. It leaves out the holders.
	Pending map[FactID]time.Time
}

// KnownWorkspace is a workspace that is watched, or was.
type KnownWorkspace struct {
	access.Named
	Watch
}

// Overview returns that of the organization that is watched, or was last.
func (s *State) Overview() Overview {
	org := s.current
	overview := Overview{
		Summary: org.Summary, Number: org.Number, Doubtful: s.doubtful, Named: s.named,
		FormerNames: org.FormerNames, Workspaces: make([]KnownWorkspace, 0, len(org.Workspaces())),
		MembersReadAt: org.Sources[access.Members].ReadAt, Sources: map[access.Source]bool{}, Pending: map[FactID]time.Time{},
	}
	for _, spec := range access.Sources() {
		overview.Sources[spec.Source] = org.progressOf(spec.Source) != nil
	}
	for _, key := range slices.Sorted(maps.Keys(org.Unwatched)) {
		if org.byKey[key] == nil {
			overview.NeverWatched = append(overview.NeverWatched, access.Named{ID: string(key), Name: string(key)})
		}
	}
	for _, w := range org.Workspaces() {
		if !w.isOrganization() {
			overview.Workspaces = append(overview.Workspaces, KnownWorkspace{w.Named, w.Watch})
		}
		for subject, absence := range w.Pending {
			switch subject.Kind {
			case access.KindHolder, access.KindName, access.KindCustom:
				continue
			case access.KindPermission:
				subject = role(subject.RoleID)
			}
			if after, found := overview.Pending[w.fact(subject)]; !found || absence.After.Before(after) {
				overview.Pending[w.fact(subject)] = absence.After
			}
		}
	}
	return overview
}
