package simulator

import (
	"cmp"
	"net/http"
	"slices"
	"strconv"
)

// Row is an entry of a paged list.
type Row map[string]string

func (o *Organization) perform(call Call) Reply {
	switch call.Operation {
	case "ListWorkspaceRoles":
		if call.WorkspaceID() == "" {
			return Reply{Code: "System.Param.Empty", Message: "WorkspaceId is required."}
		}
		i := slices.IndexFunc(o.Workspaces, func(w Workspace) bool { return w.ID == call.WorkspaceID() })
		if i < 0 {
			return Reply{Code: "Invalid.Workspace", Message: "The workspace is not in this organization."}
		}
		return Reply{Result: append([]Role{}, o.Workspaces[i].Roles...)}
	case "ListOrganizationRoles":
		return Reply{Result: append([]Role{}, o.Roles...)}
	case "QueryOrganizationWorkspaceList":
		var rows []Row
		for _, w := range o.Workspaces {
			rows = append(rows, Row{"WorkspaceId": w.ID, "WorkspaceName": w.Name, "Owner": "user-000000"})
		}
		return page(call, rows)
	case "ListWorkspaceRoleUsers":
		return members(call, o.Workspaces)
	case "ListOrganizationRoleUsers":
		return members(call, []Workspace{{Roles: o.Roles}})
	}
	return Reply{Status: http.StatusNotFound, Code: "InvalidAction.NotFound", Message: "No such operation."}
}

// members lists a role's users. A workspace without an ID is the organization.
func members(call Call, workspaces []Workspace) Reply {
	id, err := strconv.ParseInt(call.Parameters.Get("RoleId"), 10, 64)
	if err != nil {
		return Reply{Code: "Invalid.Parameter", Message: "RoleId must be a number."}
	}
	var rows []Row
	exists := false
	for _, w := range workspaces {
		i := slices.IndexFunc(w.Roles, func(r Role) bool { return r.ID == id })
		if i < 0 || cmp.Or(call.WorkspaceID(), w.ID) != w.ID {
			continue
		}
		exists = true
		for _, user := range w.Roles[i].Users {
			row := Row{"UserId": user, "NickName": "nickname of " + user}
			if w.ID != "" {
				row["WorkspaceId"], row["WorkspaceName"] = w.ID, w.Name
			}
			rows = append(rows, row)
		}
	}
	if !exists {
		return Reply{Code: "User.Role.NotExist", Message: "No such role."}
	}
	return page(call, rows)
}

func page(call Call, rows []Row) Reply {
	number, numberErr := strconv.Atoi(cmp.Or(call.Parameters.Get("PageNum"), "1"))
	size, sizeErr := strconv.Atoi(cmp.Or(call.Parameters.Get("PageSize"), "10"))
	if numberErr != nil || sizeErr != nil || number < 1 || size < 1 || size > 1000 {
		return Reply{Code: "Invalid.Parameter", Message: "PageNum starts at 1, and PageSize is from 1 to 1000."}
	}
	pages := (len(rows) + size - 1) / size
	data := []Row{}
	if number <= pages {
		data = rows[(number-1)*size : min(number*size, len(rows))]
	}
	return Reply{Result: map[string]any{
		"Data": data, "PageNum": number, "PageSize": size, "TotalNum": len(rows), "TotalPages": pages,
	}}
}
