package polled

import (
	"cmp"
	"slices"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/collector"
	"github.com/quickbiexporter/quickbi_exporter/internal/access"
)

// Inventory returns the present as a snapshot has it.
func Inventory(s *collector.Snapshot) *access.Inventory {
	i := InventoryWithoutRoles(s)
	i.MergeRoles()
	return i
}

// InventoryWithoutRoles is Inventory without the views' roles, which the history knows better.
func InventoryWithoutRoles(s *collector.Snapshot) *access.Inventory {
	i := &access.Inventory{Workspaces: make([]access.Workspace, len(s.Workspaces)), Sources: map[access.Source]access.Status{}}
	for n := range s.Workspaces {
		w := &s.Workspaces[n]
		i.Workspaces[n] = access.Workspace{
			Workspace: apiclient.Workspace{ID: w.ID, Name: w.Name}, Settings: w.Settings, Status: statusOf(w.Status), Known: w.Known, Roles: w.Roles,
		}
	}
	if list := s.Organization; list != nil {
		i.OrganizationRoles = &access.Workspace{Status: statusOf(list.Status), Known: list.Known, Roles: list.Roles}
	}
	for _, spec := range access.Sources() {
		if status := Of(spec.Source).Status(s); status != nil {
			known := statusOf(*status)
			known.Gap = cmp.Or(known.Gap, PartialCause(s, spec.Source))
			i.Sources[spec.Source] = known
		}
	}
	if s.Users != nil {
		i.Users = s.Users.ByID
	}
	if list := worksIn(s); list != nil {
		i.Works = publicWorks(list, time.Now(), true)
	}
	i.Workspace = holdersView(s, access.WorkspaceScope)
	i.Organization = holdersView(s, access.OrganizationScope)
	i.OrganizationID = OrganizationID(s)
	i.Doubts = Doubts(s)
	i.Unwatched = unwatched(s)
	i.FindGaps()
	return i
}

func statusOf(s collector.Status) access.Status {
	status := access.Status{Failure: s.Err, ReadAt: s.LastSuccess}
	if s.Err != nil {
		status.Gap = s.Err.Class()
	} else if !s.Up() {
		status.Gap = access.NotPolled
	}
	return status
}

func holdersView(s *collector.Snapshot, scope access.Scope) access.View {
	view := access.View{Scope: scope, Holders: map[int64]access.HolderList{}, FoundAt: map[access.WorkspaceKey]time.Time{}}
	var oldest time.Time
	for roleID, list := range Holders(s, scope) {
		view.Holders[roleID] = access.HolderList{
			ReadAt: AsOf(list.Status), Current: list.Up() && !list.Unsettled, ByWorkspace: list.ByWorkspace, WorkspaceNames: s.WorkspaceNames[roleID],
		}
		if oldest.IsZero() || AsOf(list.Status).Before(oldest) {
			oldest = AsOf(list.Status)
		}
	}
	if scope == access.WorkspaceScope && len(view.Holders) > 0 {
		for n := range s.Workspaces {
			if w := &s.Workspaces[n]; w.Found.After(oldest) {
				view.FoundAt[access.KeyOf(w.ID)] = w.Found
			}
		}
	}
	return view
}

// unwatched returns the listed workspaces that are not watched.
func unwatched(s *collector.Snapshot) (others []access.Named) {
	sameID := func(listed apiclient.ListedWorkspace, w collector.Workspace) bool { return listed.ID == w.ID }
	if len(s.Listed) == 0 || slices.EqualFunc(s.Listed, s.Workspaces, sameID) {
		return nil
	}
	watched := make(map[access.WorkspaceKey]bool, len(s.Workspaces))
	for n := range s.Workspaces {
		watched[access.KeyOf(s.Workspaces[n].ID)] = true
	}
	for _, listed := range s.Listed {
		if !watched[access.KeyOf(listed.ID)] {
			others = append(others, access.Named(listed.Workspace))
		}
	}
	return others
}
