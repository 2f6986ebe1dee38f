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
	// Unrecorded says that the history has no record of it until it is first collected.
	Unrecorded bool
	// Doubts are those that keep its reads from being trusted.
	Doubts []Doubt
	// MayBeginEmpty says that a doubted first read is a starting state all the same. Otherwise the first gain would be one.
	MayBeginEmpty bool
}

// Sources is the table of sources, besides the workspaces' role lists.
func Sources() []SourceSpec {
	return []SourceSpec{
		{Source: Discovery, Name: "Workspace discovery", Without: "Workspace settings (discovery.enabled)", NotAboutRoles: true},
		{Source: OrganizationRoles, Name: "Organization roles", Without: "Organization roles (collect.organization_roles)", Doubts: []Doubt{NoOrganizationPermissions, NoOrganizationRoles}},
		{Source: Members, Name: "Member lists", Without: "Holders, and so unused roles (collect.members)", Doubts: []Doubt{NoWorkspaceAdministrator, NoOrganizationAdministrator}},
		{Source: Users, Name: "User list", Without: "Last logins, and so dormant and inactive holders (collect.users)", Doubts: []Doubt{NoUsers}},
		{Source: PublicWorks, Name: "List of works", Without: "Public works (collect.public_works)", NotAboutRoles: true, Unrecorded: true, Doubts: []Doubt{NoPublicFlags, NoWorks}, MayBeginEmpty: true},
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
	// With these two, the data is current and true, but may not be all.
	Unsettled    = "Unsettled"    // the list kept changing while it was read
	FlagsMissing = "FlagsMissing" // some works do not say whether they are public
)

// IsPartial reports whether a gap's cause leaves the source's data usable.
func IsPartial(cause string) bool { return cause == Unsettled || cause == FlagsMissing }

// Status is how current a source's data is.
type Status struct {
	Gap     string           // why it is not current, or ""
	Failure *apiclient.Error // of the latest poll; nil at a past date
	ReadAt  time.Time        // of the last good read; zero without one
}

// Up reports whether the data is current.
func (s Status) Up() bool { return s.Gap == "" }

// Answers reports whether the data is current, if perhaps partial.
func (s Status) Answers() bool { return s.Up() || IsPartial(s.Gap) }

// Read is a statement by one source about facts of the plain kinds.
type Read struct {
	Facts iter.Seq[Fact]
	// Lacks, if not nil, says what it means that Facts lacks a known fact of the source.
	Lacks func(Fact) Absence
	// Users has the latest names, if the source tells any.
	Users map[string]apiclient.User
}

// IsGone reports whether a poll of a workspace says that the caller has no such workspace.
func IsGone(failure *apiclient.Error) bool {
	return failure != nil && (failure.Code == "Invalid.Workspace" || failure.Code == "Application.Object.NotExist")
}

// Absence is what a read that lacks a fact says of it.
type Absence int

// The absences.
const (
	Unlisted Absence = iota // it is left out, which may be a bad reply
	Denied                  // the read says that it is not so
	Unstated                // the read has its subject, but does not say. It may have ended
)
