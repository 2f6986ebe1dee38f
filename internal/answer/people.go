package answer

import (
	"cmp"
	"strconv"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/locale"
	"github.com/quickbiexporter/quickbi_exporter/internal/usertext"
)

// State says whether a holder still uses Quick BI.
type State string

// The states.
const (
	Active       State = "active"
	Dormant      State = "dormant"
	Inactive     State = "inactive" // deactivated in Quick BI
	UnknownState State = "unknown"
)

// States lists them, those that most need a look first.
func States() []State { return []State{Inactive, Dormant, UnknownState, Active} }

// Person is a user. Where names are not shown, it has only a state.
type Person struct {
	ID, Name, Account string
	State             State
	LastLogin         time.Time // zero if there is none, or it is not known
}

// Who names someone so that namesakes differ.
func (p Person) Who(l locale.Locale) string {
	handle := cmp.Or(p.Account, p.ID, l.T("someone"))
	if p.Name == "" || p.Name == handle {
		return usertext.Printable(handle)
	}
	return l.T("%s (%s)", p.Name, handle)
}

// Grant is someone's role in one workspace, or in the organization.
type Grant struct {
	apiclient.Role
	access.Tenure
	Scope      access.Scope
	Workspace  access.Named // zero in the organization
	Team       string
	Privileged bool
	// Unwatched says that only the member list shows it. It then has the role's permissions of the watched workspaces.
	Unwatched bool
	// Asked has its actions on the keys that the question names.
	Asked []apiclient.Permission
}

// Title is the role's name, or its ID without one.
func (g Grant) Title() string { return cmp.Or(g.Name, strconv.FormatInt(g.ID, 10)) }

// FormerGrant is one that the history has, and the lists do not.
type FormerGrant struct {
	Grant
	Until time.Time // when it was first seen to be gone; zero while that is not confirmed
}

// Holder is someone, and what a question picks of all that they have.
type Holder struct {
	Person
	Grants    []Grant // in the watched workspaces and the organization; privileged ones first
	Unwatched []Grant
	Works     []access.Work
	Former    []FormerGrant // only if the question finds them alone
}

// People is whom a question finds, by name.
type People struct {
	Coverage
	Rows   List[Holder]
	Grants int // of all of them, in the watched workspaces and the organization
	// AsksForUsers and AsksForPermissions say whether all the grants' permissions are of interest, or some.
	AsksForUsers, AsksForPermissions bool
}

// Holding is someone's grant, or a public work and its owner.
type Holding struct {
	Person Person
	Grant  *Grant
	Work   *access.Work
}

// Workspace is zero in the organization.
func (h Holding) Workspace() access.Named {
	if h.Work != nil {
		return access.Named{ID: h.Work.WorkspaceID, Name: h.Work.WorkspaceName}
	}
	return h.Grant.Workspace
}

// RoleHolders is who holds a role.
type RoleHolders struct {
	Coverage
	People, Dormant, Inactive int
	Unwatched                 int           // grants in such workspaces
	Rows                      List[Holding] // only with names; by state and name
}

// Works is some public works.
type Works struct {
	Of[access.Work]
	ReadAt time.Time // of the list, which is read less often than the roles
}
