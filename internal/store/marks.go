package store

import (
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/history"
)

// marks is what the rows of progress said when they were last queued, but for the times that move
// with every read. A row is saved when its mark differs, so that the history need not say which.
type marks struct {
	organizations map[int64]organizationMark
	workspaces    map[history.Place]savedWorkspace
}

type organizationMark struct {
	summary       history.Summary
	recency       int64
	trimAfter     time.Time
	selection     history.Selection
	listed        bool
	unwatched     int
	roleChangedAt time.Time
	scopesAndGaps string
}

func markOfOrganization(org *history.Organization) organizationMark {
	mark := organizationMark{org.Summary, org.Recency, org.TrimAfter, org.Selection, org.Unwatched != nil, len(org.Unwatched), org.RoleChangedAt, ""}
	mark.summary.ReadAt = time.Time{}
	mark.selection.At = time.Time{}
	for _, name := range access.Scopes() {
		mark.scopesAndGaps += fmt.Sprintln(len(org.Scopes[name].FirstSeen), org.Scopes[name].MembersSince.UnixNano())
	}
	for _, source := range slices.Sorted(maps.Keys(org.Sources)) {
		mark.scopesAndGaps += fmt.Sprintln(source, org.Sources[source].Gap, org.Sources[source].ReadAt.IsZero())
	}
	return mark
}

type workspaceMark struct {
	named             access.Named
	watch             history.Watch
	gap               string
	wasRead           bool
	permissionsReadAt time.Time
	rolesChanged      history.Moment
	memberLists       int
	pending           int
	// pendingAsOf is the latest read that bears on a pending loss. It tells whether that is confirmed.
	pendingAsOf time.Time
}

type savedWorkspace struct {
	mark   workspaceMark
	readAt time.Time
}

func markOfWorkspace(w *history.Workspace) workspaceMark {
	mark := workspaceMark{
		named: w.Named, watch: w.Watch, gap: w.Progress.Gap, wasRead: !w.Progress.ReadAt.IsZero(), permissionsReadAt: w.PermissionsReadAt,
		rolesChanged: w.RolesChanged, memberLists: len(w.HoldersReadAt), pending: len(w.Pending),
	}
	for subject, absence := range w.Pending {
		asOf := absence.Seen
		if subject.OfRole() {
			asOf = w.RoleListReadAt(subject)
		} else if subject.Kind == access.KindHolder {
			asOf = w.HoldersReadAt[subject.RoleID]
		}
		if asOf.After(mark.pendingAsOf) {
			mark.pendingAsOf = asOf
		}
	}
	return mark
}

// writesFor returns the writes of the rows that need saving, and takes them for saved.
func (m *marks) writesFor(write Write) (writes []func(*conn)) {
	if write.All || m.workspaces == nil {
		*m = marks{map[int64]organizationMark{}, map[history.Place]savedWorkspace{}}
	}
	operatedOn := map[history.Place]bool{}
	for _, operation := range write.Operations {
		if placed, hasPlace := operation.(interface{ Where() history.Place }); hasPlace {
			operatedOn[placed.Where()] = true
		}
	}
	for _, org := range write.State.Organizations {
		before, withTimes := len(writes), write.Times && org == write.State.Current()
		for _, w := range org.Workspaces() {
			now, saved := savedWorkspace{markOfWorkspace(w), w.Progress.ReadAt}, m.workspaces[w.Place]
			// That a workspace was read after a change must outlive a kill. Otherwise the
			// same change there, much later, would pass for a part of the first.
			readSinceChange := saved.readAt.Before(org.RoleChangedAt) && !now.readAt.Before(org.RoleChangedAt)
			asked := operatedOn[w.Place] || withTimes && w.Watched
			if now.mark != saved.mark || readSinceChange || asked {
				m.workspaces[w.Place] = now
				writes = append(writes, saveWorkspace(w))
			}
		}
		if mark := markOfOrganization(org); mark != m.organizations[org.Number] || len(writes) > before {
			m.organizations[org.Number] = mark
			writes = append(writes, saveOrganization(org))
		}
	}
	return writes
}

// marksOf returns the marks of a state that has just been loaded.
func marksOf(organizations []*history.Organization) marks {
	m := marks{map[int64]organizationMark{}, map[history.Place]savedWorkspace{}}
	for _, org := range organizations {
		m.organizations[org.Number] = markOfOrganization(org)
		for _, w := range org.Workspaces() {
			m.workspaces[w.Place] = savedWorkspace{markOfWorkspace(w), w.Progress.ReadAt}
		}
	}
	return m
}
