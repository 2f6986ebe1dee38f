package history

import (
	"time"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/internal/access"
)

// Operation is one step that brings the store up to date. It shares nothing that changes later.
type Operation interface{ operation() }

// Place is a workspace of an organization, or with "" the organization itself.
type Place struct {
	Organization int64
	Key          access.WorkspaceKey
}

func (Place) operation() {}

// Where returns the place that an operation is about.
func (p Place) Where() Place { return p }

// FactID says what a stored fact is about.
type FactID struct {
	Place
	Kind    access.Kind
	Role    int64
	Subject access.Digest
}

// Set begins a fact, and ends the version before it.
type Set struct {
	FactID
	Value  string
	Moment Moment
}

// End ends a fact.
type End struct {
	FactID
	Moment Moment
}

// MarkMissing notes the last read with a holder whose end waits to be confirmed. The zero time undoes that.
type MarkMissing struct {
	FactID
	After time.Time
}

// SetWorkspace is Set for a workspace that comes under watch, or gets a new name.
type SetWorkspace struct {
	Place
	Workspace access.Named
	Moment    Moment
}

// BeginRoles begins roles that a workspace did not have.
type BeginRoles struct {
	Place
	Roles  []apiclient.Role
	Moment Moment
}

// SetRole is Set for a role that has gained something.
type SetRole struct {
	Place
	Role   apiclient.Role
	Moment Moment
}

// AmendRole applies a confirmed loss to every version of a role since it was first seen.
type AmendRole struct {
	Place
	Loss   Subject
	Moment Moment
}

// BeginHolders begins holders that a role did not have in a workspace.
type BeginHolders struct {
	Place
	Role    int64
	Holders map[access.Digest]Moment
}

// Forget drops all of a workspace that was deleted before the retention.
type Forget struct{ Place }

// NameUser stores someone's latest name.
type NameUser struct {
	Digest access.Digest
	User   access.User
}

// EraseNames drops every name, from every organization's history.
type EraseNames struct{}

// Trim drops what ended before a time.
type Trim struct{ Before time.Time }

func (NameUser) operation()   {}
func (EraseNames) operation() {}
func (Trim) operation()       {}
func (Rewind) operation()     {}

// journal collects operations.
type journal struct{ operations []Operation }

func (j *journal) add(operation Operation) { j.operations = append(j.operations, operation) }
