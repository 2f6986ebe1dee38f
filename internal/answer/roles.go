package answer

import (
	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/internal/access"
)

// Finding is a reason to look at a custom role.
type Finding string

// The findings.
const (
	Unused       Finding = "unused"
	Duplicate    Finding = "duplicate"
	Empty        Finding = "empty"
	FullAccess   Finding = "full_access"
	Inconsistent Finding = "inconsistent"
	// AnyFinding is only for a question.
	AnyFinding Finding = "any"
)

// Findings lists them all.
func Findings() []Finding { return []Finding{Unused, Duplicate, Empty, FullAccess, Inconsistent} }

// Meaning says what a finding is. What to do is the role's Advice.
func (f Finding) Meaning() string {
	return map[Finding]string{
		Unused:       "Nobody is listed as holding it. A grant through a user group may not be listed.",
		Duplicate:    "Another role has exactly its permissions.",
		Empty:        "It has no permissions.",
		FullAccess:   "It has every permission that the administrator has.",
		Inconsistent: "Its permissions differ between workspaces.",
	}[f]
}

// Role is a role as a question's workspaces have it, and what there is to say about it.
type Role struct {
	access.Role
	Scope     access.Scope
	LastKnown bool // some workspace has no current data
	// Holders counts them once for each of the question's workspaces, and AllHolders for each of all. They are nil if that is not known.
	Holders, AllHolders *int
	Workspaces          List[RoleWorkspace] // those with the rarest permissions first

	Findings []Finding
	Twins    List[apiclient.Role] // with the same permissions
	// Advice is about the role in all workspaces. Substitute is the twin that it names, or 0.
	Advice     access.Phrase
	Substitute int64
}

// RoleWorkspace is a role in one workspace.
type RoleWorkspace struct {
	access.Copy
	Team      string
	Holders   *int
	LastKnown bool
	// Lacks and Extra say how it differs from most of the role's workspaces.
	Lacks, Extra []apiclient.Permission
}

// Roles is roles, and how they differ from the baseline.
type Roles struct {
	Of[Role]
	// Differences is nil without a baseline. It also has the roles that only the baseline has.
	Differences  []access.Difference
	BaselineGaps []string
	InSync       bool // the whole organization is
	// Holders has, for a question about states, the people in those states. They are not named.
	Holders People
}

// HasBaseline reports whether the roles were compared with one.
func (r Roles) HasBaseline() bool { return r.Differences != nil }

// Workspace is a workspace in figures. What is not known is nil. Its JSON is served on /workspaces.
type Workspace struct {
	ID             string `json:"id"`
	Name           string `json:"name"`
	PublicLinks    *bool  `json:"public_links_allowed"`
	Sharing        *bool  `json:"sharing_allowed"`
	CustomRoles    *int   `json:"custom_roles"`
	Holders        *int   `json:"holders"` // distinct people
	Administrators *int   `json:"administrators"`
	Team           string `json:"team,omitempty"`
	// Uncertain says that it, a role of it or a grant in it came, went or changed between the reads on either side of a past date.
	Uncertain bool `json:"uncertain,omitempty"`
	LastKnown bool `json:"-"` // it has no current data
}
