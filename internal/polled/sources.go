// Package polled puts a collector's snapshot into the terms of the model: what each
// source has said, and the inventory of the present.
package polled

import (
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/collector"
	"github.com/quickbiexporter/quickbi_exporter/internal/access"
)

// Source is how one source of access.Sources shows in snapshots.
type Source struct {
	// Status returns nil if it is not collected.
	Status func(*collector.Snapshot) *collector.Status
	// Interval returns how old its data may get before it is polled again.
	Interval func(collector.Config) time.Duration
	// Read is for a source of plain facts. It returns nil while there is no data.
	Read func(s *collector.Snapshot, withNames bool) *access.Read
}

// Of returns a source's row.
func Of(source access.Source) Source {
	ttl := func(c collector.Config) time.Duration { return c.TTL }
	switch source {
	case access.Discovery:
		return Source{discoveryStatus, discoveryInterval, readSwitches}
	case access.OrganizationRoles:
		return Source{Status: organizationStatus, Interval: ttl}
	case access.Members:
		return Source{Status: func(s *collector.Snapshot) *collector.Status { return s.Members }, Interval: ttl}
	case access.Users:
		return Source{usersStatus, reviewInterval, readUsers}
	case access.PublicWorks:
		return Source{worksStatus, reviewInterval, readWorks}
	}
	return Source{Interval: ttl}
}

func discoveryStatus(s *collector.Snapshot) *collector.Status { return s.Discovery }

func discoveryInterval(c collector.Config) time.Duration {
	if c.Discovery == nil {
		return 0
	}
	return c.Discovery.RefreshInterval
}

func readSwitches(s *collector.Snapshot, _ bool) *access.Read {
	return &access.Read{Facts: func(yield func(access.Fact) bool) {
		for i := range s.Workspaces {
			w := &s.Workspaces[i]
			if on := w.Settings.PublicLinks; on != nil && !yield(access.Switch(access.KindPublicLinks, w.ID, *on)) {
				return
			}
			if on := w.Settings.Sharing; on != nil && !yield(access.Switch(access.KindSharing, w.ID, *on)) {
				return
			}
		}
	}}
}

func organizationStatus(s *collector.Snapshot) *collector.Status {
	if s.Organization == nil {
		return nil
	}
	return &s.Organization.Status
}

func usersStatus(s *collector.Snapshot) *collector.Status {
	if s.Users == nil {
		return nil
	}
	return &s.Users.Status
}

func reviewInterval(c collector.Config) time.Duration { return c.UsersRefreshInterval }

// readUsers says who is deactivated. Of someone whom the list lacks it says nothing.
func readUsers(s *collector.Snapshot, _ bool) *access.Read {
	users := s.Users.ByID
	if users == nil {
		return nil
	}
	return &access.Read{Users: users, Facts: func(yield func(access.Fact) bool) {
		for _, id := range slices.Sorted(maps.Keys(users)) {
			fact := access.Fact{Kind: access.KindInactive, Subject: access.DigestOf(id), Absent: !users[id].Inactive}
			if !slices.Contains(users[id].Unreadable, "Inactive") && !yield(fact) {
				return
			}
		}
	}}
}

// Doubts returns what cannot be true in a snapshot.
func Doubts(s *collector.Snapshot) []access.Doubt {
	workspaceAdministrators, listed := s.WorkspaceHolders[access.WorkspaceAdministrator]
	administrators, listedInOrganization := s.OrganizationHolders[access.OrganizationAdministrator]
	applies := map[access.Doubt]bool{
		access.NoWorkspacePermissions:      slices.ContainsFunc(s.Workspaces, func(w collector.Workspace) bool { return access.LacksPermissions(w.Roles) }),
		access.NoOrganizationPermissions:   s.Organization != nil && access.LacksPermissions(s.Organization.Roles),
		access.NoWorkspaceAdministrator:    listed && len(workspaceAdministrators.ByWorkspace) == 0,
		access.NoOrganizationAdministrator: listedInOrganization && len(administrators.ByWorkspace[""]) == 0,
		access.NoRoles:                     hasNoRoles(s),
		access.NoUsers:                     s.Users != nil && s.Users.ByID != nil && len(s.Users.ByID) == 0,
	}
	applies[access.NoPresets] = !applies[access.NoRoles] && slices.ContainsFunc(s.Workspaces, answeredEmpty)
	if works := worksIn(s); works != nil {
		applies[access.NoWorks] = works.Total == 0
		applies[access.NoPublicFlags] = works.Total > 0 && len(works.Unknown) == works.Total
	}
	return slices.DeleteFunc(access.AllDoubts(), func(d access.Doubt) bool { return !applies[d] })
}

// answeredEmpty reports whether the collector has refused a workspace's role list for being empty.
func answeredEmpty(w collector.Workspace) bool {
	return w.Err != nil && w.Err.Code == access.Implausible
}

// hasNoRoles does not go by one workspace that is empty while those with roles fail.
func hasNoRoles(s *collector.Snapshot) bool {
	answering, anyRole := 0, false
	for i := range s.Workspaces {
		w := &s.Workspaces[i]
		if w.Up() && len(w.Roles) > 0 {
			return false
		}
		if w.Up() || answeredEmpty(*w) {
			answering++
		}
		anyRole = anyRole || len(w.Roles) > 0 && !answeredEmpty(*w)
	}
	return answering > 1 || answering == 1 && !anyRole
}

// AsOf returns the earliest time that the last good read may describe. LastSuccess is the latest.
func AsOf(status collector.Status) time.Time { return status.LastSuccess.UTC().Add(-status.Span) }

// PartialCause returns why the last good read of a source that is collected may lack something, or "".
func PartialCause(s *collector.Snapshot, source access.Source) string {
	works := worksIn(s)
	lacksSomeFlags := works != nil && len(works.Unknown) > 0 && len(works.Unknown) < works.Total
	switch {
	case Of(source).Status(s).Unsettled:
		return access.Unsettled
	case source == access.PublicWorks && lacksSomeFlags:
		return access.FlagsMissing
	}
	return ""
}

// Holders returns the known member lists of a scope, by role ID.
func Holders(s *collector.Snapshot, scope access.Scope) map[int64]collector.HolderList {
	if scope == access.OrganizationScope {
		return s.OrganizationHolders
	}
	return s.WorkspaceHolders
}

// OrganizationID returns the ID in the list of workspaces, or "" without one.
func OrganizationID(s *collector.Snapshot) string {
	for _, w := range s.Listed {
		if w.OrganizationID != "" {
			return strings.ToLower(w.OrganizationID)
		}
	}
	return ""
}
