package rig

import (
	"encoding/json"
	"fmt"
	"strings"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator/simtest"
)

// ApprovedSmall is the baseline of SmallOrganization.
const ApprovedSmall = `version: 1
workspace_roles: [{id: 25, type: system}, {id: 1001, type: custom, permissions: {cube: [list]}}]
organization_roles: [{id: 111111111, type: system}, {id: 50, type: custom}]`

// CustomRoles is how many Populated has: with the presets, ten roles in each workspace.
const CustomRoles = 6

// Populated has ten roles in each workspace, each held by some users.
func Populated(workspaces, holders int) simulator.Organization {
	org := simulator.Generate(workspaces, CustomRoles)
	for n, w := range org.Workspaces {
		for i := range w.Roles {
			w.Roles[i] = w.Roles[i].HeldBy((n*37+i*holders)%5000, holders)
		}
	}
	return org
}

// UnderAnotherName sends the roles' permissions in a field that the exporter does not know.
func UnderAnotherName(s *simulator.State) {
	s.Script = func(call simulator.Call) simulator.Reply {
		for _, w := range s.Workspaces {
			if data, _ := json.Marshal(w.Roles); call.Operation == "ListWorkspaceRoles" && w.ID == call.WorkspaceID() {
				return simulator.Reply{Body: `{"Success":true,"Result":` + strings.ReplaceAll(string(data), "AuthConfigList", "PermissionList") + `}`}
			}
		}
		return simulator.Reply{}
	}
}

// EmptyList has an operation list nothing.
func EmptyList(operation string) func(*simulator.State) {
	return func(s *simulator.State) {
		s.Script = simtest.For(operation, simulator.Reply{Body: `{"Success":true,"Result":{"Data":[],"TotalNum":0}}`})
	}
}

// SampleReply is the one in Alibaba Cloud's API reference.
const SampleReply = `{"RequestId": "D787E1A3-A93C-424A-B626-C2B05DF8D885", "Success": true, "Result": [
  {"RoleId": 25, "RoleName": "Space administrator", "IsSystemRole": true,
   "AuthConfigList": [{"AuthKey": "portal_create", "ActionAuthKeys": ["edit"]}]}]}`

// AwkwardOrganization has what a spreadsheet would like to turn into something else.
func AwkwardOrganization() simulator.Organization {
	const longID = "123456789012345678"
	return simulator.Organization{
		Workspaces: []simulator.Workspace{{ID: "007", Name: "1-2 <b>&\x1b", Roles: []simulator.Role{
			{ID: 900719925474099312, Name: "=1+1", Grants: []simulator.Grant{simulator.Allow("datasource", "edit"), simulator.Allow("novel", "use")}, Users: []string{longID, "new"}},
			{ID: 2, Name: "@unused"},
		}}},
		Users: map[string]simulator.User{longID: {LastLogin: time.Date(2020, 5, 6, 7, 8, 0, 0, time.UTC), HiddenRole: 66}, "new": {}},
	}
}

// SmallOrganization has three of SmallWorkspace, an owner and a custom role of its own.
func SmallOrganization() simulator.Organization {
	org := simulator.Organization{Roles: []simulator.Role{
		simulator.Role{ID: 111111111, Name: "Owner", System: true}.HeldBy(0, 1), {ID: 50, Name: "Embedder"},
	}}
	for n := range 3 {
		org.Workspaces = append(org.Workspaces, SmallWorkspace(n))
	}
	return org
}

// SmallWorkspace has an administrator, and role 1001 that nobody holds.
func SmallWorkspace(n int) simulator.Workspace {
	return simulator.Workspace{ID: simulator.WorkspaceID(n), Name: fmt.Sprint("W", n), NoPublicLinks: true, Roles: []simulator.Role{
		simulator.Role{ID: 25, Name: "Administrator", System: true}.HeldBy(0, 1),
		{ID: 1001, Name: "Reader", Grants: []simulator.Grant{simulator.Allow("cube", "list")}},
	}}
}

// ListWorks is the operation that lists the works.
const ListWorks = "QueryWorksByOrganization"
