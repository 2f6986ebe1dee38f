package inventory

import (
	"time"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/collector"
)

// Source is something that is polled, as the label "source" names it.
type Source string

// The sources.
const (
	AllSources        Source = "all"
	WorkspaceRoles    Source = "workspace"
	OrganizationRoles Source = "organization_roles"
	Discovery         Source = "discovery"
	Members           Source = "members"
	Users             Source = "users"
)

// The causes of a gap that are not error codes.
const (
	NotPolled    = "NotPolled" // not yet, or the exporter was not running or not scraped
	NotCollected = "NotCollected"
	Implausible  = "ImplausibleReply"
)

// Gap is a source without current data.
type Gap struct {
	Source    Source
	Workspace apiclient.Workspace // of WorkspaceRoles
	Cause     string
	LastRead  time.Time // zero if there is no earlier data either
}

// gapCause returns why a source has no current data, or "" if it has.
func gapCause(status collector.Status) string {
	switch {
	case status.Err != nil:
		return status.Err.Class()
	case !status.Up():
		return NotPolled
	}
	return ""
}

func gaps(s *collector.Snapshot) (found []Gap) {
	for name, status := range s.Sources() {
		if cause := gapCause(status); cause != "" {
			found = append(found, Gap{Source: Source(name), Cause: cause, LastRead: status.LastSuccess})
		}
	}
	for _, w := range s.Workspaces {
		if cause := gapCause(w.Status); cause != "" {
			found = append(found, Gap{WorkspaceRoles, apiclient.Workspace{ID: w.ID, Name: w.Name}, cause, w.LastSuccess})
		}
	}
	return found
}
