package access

import (
	"iter"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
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
	PublicWorks       Source = "public_works"
)

// SourceSpec is a row of the table of sources.
type SourceSpec struct {
	Source Source
	Name   string
	// Without says what is lacking while it is not collected. If it is NotAboutRoles
	// or their holders, only answers about its own facts say that.
	Without       string
	NotAboutRoles bool
	// Format is the version of the store that can hold it, if that is later than 2.
	// Nothing is stored of such a source until it is first collected.
	Format int
	// Doubts are those that keep its reads from being trusted.
	Doubts []Doubt
}

// Sources is the table of sources, besides the workspaces' role lists.
func Sources() []SourceSpec {
	return []SourceSpec{
		{Source: Discovery, Name: "Workspace discovery", Without: "Switches (discovery.enabled)", NotAboutRoles: true},
		{Source: OrganizationRoles, Name: "Organization roles", Without: "Organization roles (collect.organization_roles)", Doubts: []Doubt{NoOrganizationPermissions}},
		{Source: Members, Name: "Member lists", Without: "Holders, and so unused roles (collect.members)", Doubts: []Doubt{NoWorkspaceAdministrator, NoOrganizationAdministrator}},
		{Source: Users, Name: "User list", Without: "Last logins, and so dormant and inactive holders (collect.users)", Doubts: []Doubt{NoUsers}},
		{Source: PublicWorks, Name: "List of works", Without: "Public works (collect.public_works)", NotAboutRoles: true, Format: 3, Doubts: []Doubt{NoPublicFlags}},
	}
}

// Spec returns the source's row.
func (s Source) Spec() SourceSpec {
	for _, spec := range Sources() {
		if spec.Source == s {
			return spec
		}
	}
	return SourceSpec{Source: s, Name: "Everything"}
}

// The causes of a gap, besides the API's error codes.
const (
	NotPolled    = "NotPolled" // not yet, or the exporter was not running or not scraped
	NotCollected = "NotCollected"
	Implausible  = "ImplausibleReply"
	Unattributed = "Unattributed" // the replies may be another organization's
	NoWorkspaces = "NoWorkspaces" // the list leaves nothing to watch
	TooNew       = "TooNew"       // a workspace is newer than the member lists
)

// Status is how current a source's data is.
type Status struct {
	Gap     string           // why it is not current, or ""
	Failure *apiclient.Error // of the latest poll; nil at a past date
	ReadAt  time.Time        // of the last good read; zero without one
}

// Up reports whether the data is current.
func (s Status) Up() bool { return s.Gap == "" }

// Read is a statement by one source about facts of the plain kinds.
type Read struct {
	Facts iter.Seq[Fact]
	// Covers, if not nil, reports whether a known fact of the source is absent unless Facts has it.
	Covers func(Fact) bool
	// Users has the latest names, if the source tells any.
	Users map[string]apiclient.User
}

// IsGone reports whether a poll of a workspace says that the caller has no such workspace.
func IsGone(failure *apiclient.Error) bool {
	return failure != nil && (failure.Code == "Invalid.Workspace" || failure.Code == "Application.Object.NotExist")
}
