package answer

// The words of a review's workbook that are read back from it, in English. Workbooks of every release have them.
const (
	HoldersSheet           = "Holders"
	WorksSheet             = "Public works"
	OrganizationRolesSheet = "Organization roles"

	DecisionHeading    = "Decision"
	UserIDHeading      = "User ID"
	RoleIDHeading      = "Role ID"
	WorkspaceIDHeading = "Workspace ID"
	WorkIDHeading      = "Work ID"
	NameHeading        = "Name"
	RoleHeading        = "Role"
	WorkspaceHeading   = "Workspace"
	WorkHeading        = "Work"

	TimeLabel         = "Time"
	OrganizationLabel = "Organization"
	TeamLabel         = "Team"
	MissingLabel      = "Missing"
	RowsLabel         = "Rows to decide" // from 0.6.0 on

	KeepWord   = "keep"
	RevokeWord = "revoke"
)
