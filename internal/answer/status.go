package answer

import (
	"slices"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/internal/access"
)

// Status is how the exporter stands, which every page shows. For a team, it has only that team's workspaces.
type Status struct {
	At time.Time // zero for the present
	// NamesPeople says that pages can say who holds a role, and KnowsStates that there is a user list.
	NamesPeople, KnowsStates bool
	HasTeams                 bool
	// Collected has the sources of the time that is asked about, and CollectedNow today's.
	Collected, CollectedNow []access.Source
	// Watches reports whether a workspace was watched at that time, and so has a page.
	Watches func(workspaceID string) bool
	// ChangesThatDay counts, if a day was asked about, its changes that bear on the question.
	ChangesThatDay int

	Health  Health
	History History
}

// Collects reports whether a source was collected at the time that is asked about.
func (s Status) Collects(source access.Source) bool { return slices.Contains(s.Collected, source) }

// Health is how far the present can be trusted.
type Health struct {
	Workspaces, Up int
	Waiting        int       // sources whose first poll has not finished
	Oldest         time.Time // of the workspace data that is shown
	UsersReadAt    time.Time
	Failures       []Failure
	Doubts         []access.Doubt
	// Partial is what is lacking although nothing fails.
	Partial                               access.Reservations
	HasGaps, ReadAnything, WatchesNothing bool
}

// Failure is a source or a workspace that fails.
type Failure struct {
	access.Status
	Source    access.Source
	Workspace access.Named
}

// History is how the history stands.
type History struct {
	OrganizationID              string
	ChangesFrom                 time.Time
	DueWithin                   time.Duration
	Doubtful, Ambiguous, OnDisk bool
	Err                         error
}

// Choices is what a form can offer.
type Choices struct {
	Workspaces  []WorkspaceChoice
	Roles       []apiclient.Role
	Permissions []apiclient.Permission
	Teams       []string
}

// WorkspaceChoice is a workspace that a question can name.
type WorkspaceChoice struct {
	access.Named
	Watched, Deleted, Failing bool
}

// Review is the access review: the answers to one question about roles, people, works and changes.
type Review struct {
	Coverage // of all of them
	Status
	Teams        []string
	Since        time.Time
	DormantAfter time.Duration
	Workspaces   []string // the names of the watched ones

	Roles Roles
	// Holdings has each grant in a watched workspace or the organization, by role and workspace.
	Holdings List[Holding]
	People   People
	Works    Works
	Changes  *Changes // nil without a period
	Policy   []Verdict
}
