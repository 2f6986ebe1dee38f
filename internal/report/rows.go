package report

import (
	"slices"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/answer"
	"github.com/quickbiexporter/quickbi_exporter/internal/locale"
)

// This file has the JSON of single rows.

type jsonRoleName struct {
	Scope access.Scope `json:"scope"`
	ID    int64        `json:"role_id,string"`
	Name  string       `json:"role_name"`
	Type  string       `json:"role_type"`
}

func nameInJSON(scope access.Scope, r apiclient.Role) jsonRoleName {
	return jsonRoleName{scope, r.ID, r.Name, r.Type()}
}

type jsonPermission struct {
	Key    string `json:"auth_key"`
	Action string `json:"action"`
}

func permissionsInJSON(permissions []apiclient.Permission) []jsonPermission {
	converted := make([]jsonPermission, len(permissions))
	for i, p := range permissions {
		converted[i] = jsonPermission(p)
	}
	return converted
}

type jsonRole struct {
	jsonRoleName
	Privileged  bool             `json:"privileged"`
	Uncertain   bool             `json:"uncertain,omitempty"`
	Findings    []answer.Finding `json:"findings,omitempty"`
	Permissions []jsonPermission `json:"permissions"`
	Workspaces  []jsonWorkspace  `json:"workspaces"`
}

type jsonWorkspace struct {
	ID        string           `json:"id"`
	Name      string           `json:"name"`
	Team      string           `json:"team,omitempty"`
	Missing   []jsonPermission `json:"missing,omitempty"`
	Uncertain bool             `json:"uncertain,omitempty"`
}

func roleInJSON(role answer.Role) jsonRole {
	workspaces := []jsonWorkspace{}
	for w := range role.Workspaces.All {
		if role.Scope == access.WorkspaceScope {
			missing := permissionsInJSON(access.Subtract(role.Permissions, w.Permissions))
			workspaces = append(workspaces, jsonWorkspace{w.Workspace.ID, w.Workspace.Name, w.Team, missing, w.Uncertain})
		}
	}
	return jsonRole{nameInJSON(role.Scope, role.Role.Role), role.Privileged(), role.Uncertain(), role.Findings, permissionsInJSON(role.Permissions), workspaces}
}

type jsonFinding struct {
	jsonRoleName
	Finding    answer.Finding `json:"finding"`
	Advice     string         `json:"advice"`
	Twins      []string       `json:"same_as,omitempty"`
	Substitute int64          `json:"use_instead,omitempty,string"`
}

func findingsInJSON(roles []answer.Role, l locale.Locale) stream {
	return streamOf(slices.Values(findingsOf(roles)), func(f finding) jsonFinding {
		row := jsonFinding{jsonRoleName: nameInJSON(f.role.Scope, f.role.Role.Role), Finding: f.Finding, Advice: l.Say(f.role.Advice), Twins: f.twins()}
		if f.Finding == answer.Duplicate {
			row.Substitute = f.role.Substitute
		}
		return row
	})
}

// driftInJSON returns nil without a baseline.
func driftInJSON(differences []access.Difference) stream {
	if differences == nil {
		return nil
	}
	return streamOf(slices.Values(differences), itself)
}

func worksInJSON(a answer.Works) stream {
	return ifKnown(a.Coverage, streamOf(slices.Values(a.Rows), itself))
}

type jsonPerson struct {
	ID        string       `json:"user_id"`
	Name      string       `json:"user_name"`
	Account   string       `json:"account,omitempty"`
	State     answer.State `json:"state"`
	LastLogin time.Time    `json:"last_login,omitzero"`
}

type jsonGrant struct {
	jsonRoleName
	Privileged    bool             `json:"privileged"`
	WorkspaceID   string           `json:"workspace_id,omitempty"`
	WorkspaceName string           `json:"workspace_name,omitempty"`
	Team          string           `json:"workspace_team,omitempty"`
	Since         time.Time        `json:"since,omitzero"`
	Uncertain     bool             `json:"uncertain,omitempty"`
	Permissions   []jsonPermission `json:"permissions,omitzero"`
}

func grantInJSON(g answer.Grant) jsonGrant {
	return jsonGrant{
		jsonRoleName: nameInJSON(g.Scope, g.Role), Privileged: g.Privileged,
		WorkspaceID: g.Workspace.ID, WorkspaceName: g.Workspace.Name, Team: g.Team, Since: g.Since, Uncertain: g.Uncertain,
	}
}

type jsonHolding struct {
	jsonPerson
	jsonGrant
}

func holdingInJSON(h answer.Holding) jsonHolding {
	return jsonHolding{jsonPerson(h.Person), grantInJSON(*h.Grant)}
}

type jsonHolder struct {
	jsonPerson
	Grants    []jsonGrant          `json:"grants"`
	Unwatched []jsonUnwatchedGrant `json:"unwatched_grants,omitempty"`
	Works     []access.Work        `json:"public_works,omitempty"`
	Former    []jsonFormerGrant    `json:"former_grants,omitempty"`
}

type jsonUnwatchedGrant struct {
	RoleID        int64  `json:"role_id,string"`
	WorkspaceID   string `json:"workspace_id"`
	WorkspaceName string `json:"workspace_name"`
	Team          string `json:"workspace_team,omitempty"`
}

type jsonFormerGrant struct {
	jsonGrant
	Until time.Time `json:"until,omitzero"`
}

func peopleInJSON(a answer.People) stream {
	return ifKnown(a.Coverage, streamOf(a.Rows.All, func(h answer.Holder) jsonHolder {
		row := jsonHolder{jsonPerson: jsonPerson(h.Person), Grants: make([]jsonGrant, len(h.Grants)), Works: h.Works}
		for i, g := range h.Grants {
			row.Grants[i] = grantInJSON(g)
			if a.AsksForUsers {
				row.Grants[i].Permissions = permissionsInJSON(g.Permissions)
			} else if a.AsksForPermissions {
				row.Grants[i].Permissions = permissionsInJSON(g.Asked)
			}
		}
		for _, g := range h.Unwatched {
			row.Unwatched = append(row.Unwatched, jsonUnwatchedGrant{g.ID, g.Workspace.ID, g.Workspace.Name, g.Team})
		}
		for _, g := range h.Former {
			row.Former = append(row.Former, jsonFormerGrant{grantInJSON(g.Grant), g.Until})
		}
		return row
	}))
}
