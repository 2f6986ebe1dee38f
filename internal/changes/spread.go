package changes

import (
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/history"
)

// This file says when an edit that shows in many workspaces is one change.

// window is how far apart workspaces may show something and it still be one change,
// and how long a new role is being set up.
const window = 5 * time.Minute

// topic is a role, or a name or permission of it.
type topic struct {
	organization            int64
	scope                   access.Scope
	role, name, key, action string
}

func topicOf(c *Change) topic {
	t := topic{organization: c.Organization, scope: c.Scope, role: c.RoleID, key: c.AuthKey, action: c.Action}
	if c.Kind == access.RoleRenamed {
		t.name = c.RoleName
	}
	return t
}

// spreads reports whether a change is one for all the workspaces that show it.
func spreads(c *Change) bool {
	return c.RoleID != "" && c.Kind != access.MemberAdded && c.Kind != access.MemberRemoved
}

// continues reports whether what would be a new change can be a part of its topic's open one.
func continues(open, c *Change) bool {
	switch {
	case c.Scope == access.OrganizationScope, c.Kind == access.RoleAdded:
		return false
	case open.Initial && !c.Initial, !open.Custom() && c.Custom():
		return false // What is news must not hide in a change that was none.
	}
	return open.Kind == c.Kind || open.Kind == access.RoleAdded && c.Kind == access.RoleJoined
}

// spread is how far an open change had got before an observation.
type spread struct {
	workspaces map[string]bool
	lastSeen   time.Time
}

func spreadOf(open *Change) spread {
	s := spread{make(map[string]bool, len(open.Workspaces)), open.LastSeen}
	for _, w := range open.Workspaces {
		s.workspaces[w.ID] = true
	}
	return s
}

func (s spread) isSoon(e history.Event) bool { return e.Seen.Before(s.lastSeen.Add(window)) }

// reaches reports whether an event in one more workspace belongs to the change.
func (s spread) reaches(e history.Event) bool {
	if s.workspaces[e.Workspace.ID] {
		return false // A second time in one workspace is a change of its own.
	}
	notReadSince := e.After.Before(s.lastSeen) // So it could not have shown it sooner.
	return s.isSoon(e) || notReadSince
}
