package access

import (
	"strconv"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
)

// ChangeKind is the name of a change, as the label "change" has it.
type ChangeKind string

// The kinds of change.
const (
	RoleAdded          ChangeKind = "role_added"
	RoleRemoved        ChangeKind = "role_removed"
	RoleRenamed        ChangeKind = "role_renamed"
	RoleJoined         ChangeKind = "role_joined"
	RoleLeft           ChangeKind = "role_left"
	PermissionAdded    ChangeKind = "permission_added"
	PermissionRemoved  ChangeKind = "permission_removed"
	MemberAdded        ChangeKind = "member_added"
	MemberRemoved      ChangeKind = "member_removed"
	WorkspaceAdded     ChangeKind = "workspace_added"
	WorkspaceRemoved   ChangeKind = "workspace_removed"
	SettingChanged     ChangeKind = "setting_changed"
	UserDeactivated    ChangeKind = "user_deactivated"
	UserReactivated    ChangeKind = "user_reactivated"
	WorkMadePublic     ChangeKind = "work_made_public"
	WorkNoLongerPublic ChangeKind = "work_no_longer_public"
)

// Change is what people would call one event. Its JSON is stored, and
// served on /changes. Fields that do not apply are left out.
type Change struct {
	ID    string     `json:"change_id,omitempty"`
	Time  time.Time  `json:"time"`  // when it was seen
	After time.Time  `json:"after"` // the last good read without it
	Scope Scope      `json:"scope"`
	Kind  ChangeKind `json:"change"`

	RoleID       string `json:"role_id,omitempty"`
	RoleName     string `json:"role_name,omitempty"`
	RoleType     string `json:"role_type,omitempty"`
	PreviousName string `json:"previous_name,omitempty"`
	AuthKey      string `json:"auth_key,omitempty"`
	Action       string `json:"action,omitempty"`
	// Permissions is all that the role had when it came, went or changed hands.
	Permissions string `json:"permissions,omitempty"`
	Privileged  bool   `json:"privileged,omitempty"`
	// Initial marks what came with a new role or workspace, and is no news of its own.
	Initial bool `json:"initial,omitempty"`

	Workspaces []Named `json:"workspaces,omitempty"`
	User       *Named  `json:"user,omitempty"` // only with collect.user_names
	Setting    string  `json:"setting,omitempty"`
	Enabled    *bool   `json:"enabled,omitempty"`

	WorkID   string `json:"work_id,omitempty"`
	WorkName string `json:"work_name,omitempty"`
	WorkType string `json:"work_type,omitempty"`

	Number       int64  `json:"-"` // its position in the store
	Organization int64  `json:"-"`
	Subject      Digest `json:"-"` // a person or a work, if it is about one

	// A change is open, and can still reach more workspaces, until its hold has ended.
	Open      bool      `json:"-"`
	SeenIn    int       `json:"-"` // how many workspaces showed it at first
	LastSeen  time.Time `json:"-"` // when it last reached another one
	HeldUntil time.Time `json:"-"` // zero until its hold starts
	// Shares has, while it is open, a part for each team that it has reached. They are not stored.
	Shares []Share `json:"-"`
}

// Share is what one team is told of a change, which stays as it was when the change reached that team.
type Share struct {
	Team       string // "" for the workspaces that have none
	First      Named  // zero in the organization
	Workspaces int
	Time       time.Time
}

// Permission returns the permission that was gained or lost.
func (c *Change) Permission() apiclient.Permission {
	return apiclient.Permission{Key: c.AuthKey, Action: c.Action}
}

// Role returns the role's ID, if the change is about one.
func (c *Change) Role() (id int64, found bool) {
	id, err := strconv.ParseInt(c.RoleID, 10, 64)
	return id, err == nil
}

// Custom reports whether the change is about a custom role.
func (c *Change) Custom() bool { return c.RoleType == "custom" }
