package simulator

import (
	"cmp"
	"maps"
	"slices"
	"strconv"
	"time"
)

// Row is an entry of a paged list.
type Row map[string]any

func (o *Organization) listWorkspaceRoles(call Call) Reply {
	i := o.indexOfWorkspace(call.WorkspaceID())
	if i < 0 {
		return Reply{Code: "Invalid.Workspace", Message: "The workspace is not in this organization."}
	}
	return Reply{Result: append([]Role{}, o.Workspaces[i].Roles...)}
}

// indexOfWorkspace is quick for the sorted workspaces of Generate. A gateway that is slower for a
// larger organization costs its caller more CPU in waking up, which a benchmark would blame on the caller.
func (o *Organization) indexOfWorkspace(id string) int {
	i, found := slices.BinarySearchFunc(o.Workspaces, id, func(w Workspace, id string) int { return cmp.Compare(w.ID, id) })
	if found {
		return i
	}
	return slices.IndexFunc(o.Workspaces, func(w Workspace) bool { return w.ID == id })
}

func (o *Organization) listOrganizationRoles(Call) Reply {
	return Reply{Result: append([]Role{}, o.Roles...)}
}

func (o *Organization) listWorkspaces(call Call) Reply {
	var rows []Row
	for _, w := range o.Workspaces {
		rows = append(rows, Row{
			"WorkspaceId": w.ID, "WorkspaceName": w.Name, "Owner": UserID(0), "OrganizationId": cmp.Or(o.ID, DefaultOrganizationID),
			"AllowPublishOperation": !w.NoPublicLinks, "AllowShareOperation": !w.NoSharing,
		})
	}
	return o.page(call, rows)
}

func (o *Organization) listUsers(call Call) Reply { return o.page(call, o.users()) }

func (o *Organization) listWorkspaceRoleUsers(call Call) Reply { return o.members(call, o.Workspaces) }

func (o *Organization) listOrganizationRoleUsers(call Call) Reply {
	return o.members(call, []Workspace{{Roles: o.Roles}})
}

// members lists a role's users. A workspace without an ID is the organization.
func (o *Organization) members(call Call, workspaces []Workspace) Reply {
	id := call.RoleID()
	var rows []Row
	exists := false
	for _, w := range workspaces {
		i := slices.IndexFunc(w.Roles, func(r Role) bool { return r.ID == id })
		if i < 0 || cmp.Or(call.WorkspaceID(), w.ID) != w.ID {
			continue
		}
		exists = true
		for _, user := range w.Roles[i].Users {
			row := Row{"UserId": user, "NickName": o.nickname(user)}
			if w.ID != "" {
				row["WorkspaceId"], row["WorkspaceName"] = w.ID, w.Name
			}
			rows = append(rows, row)
		}
	}
	if !exists {
		return Reply{Code: "User.Role.NotExist", Message: "No such role."}
	}
	return o.page(call, rows)
}

func (o *Organization) nickname(userID string) string {
	if o.Nickname != nil {
		return o.Nickname(userID)
	}
	return "nickname of " + userID
}

func account(userID string) string { return userID + "@example.com" }

func (o *Organization) listWorks(call Call) Reply {
	names := map[string]string{}
	for _, w := range o.Workspaces {
		names[w.ID] = w.Name
	}
	return pageOf(o, call, o.Works, func(w Work) Row {
		row := Row{
			"WorksId": w.ID, "WorkName": w.Name, "WorkType": cmp.Or(w.Type, "PAGE"), "WorkspaceId": w.WorkspaceID, "WorkspaceName": names[w.WorkspaceID],
			"OwnerId": w.Owner, "OwnerName": account(w.Owner), "ModifyName": account(w.Owner), "Status": 1, "Auth3rdFlag": 0, "SecurityLevel": "1",
		}
		if w.Public != nil {
			row["PublicFlag"] = *w.Public
		}
		if !w.Expires.IsZero() {
			row["PublicInvalidTime"] = w.Expires.UnixMilli()
		}
		return row
	})
}

// users lists everyone who holds a role or has details.
func (o *Organization) users() []Row {
	roles := map[string][]int64{}
	for id := range o.Users {
		roles[id] = nil
	}
	for _, w := range o.Workspaces {
		for _, role := range w.Roles {
			for _, id := range role.Users {
				roles[id] = nil
			}
		}
	}
	for _, role := range o.Roles {
		for _, id := range role.Users {
			roles[id] = append(roles[id], role.ID)
		}
	}
	var rows []Row
	for _, id := range slices.Sorted(maps.Keys(roles)) {
		user, detailed := o.Users[id]
		if !detailed {
			user = User{Joined: time.Now().AddDate(-2, 0, 0).Truncate(24 * time.Hour), LastLogin: time.Now().Truncate(time.Hour)}
		}
		if user.HiddenRole != 0 {
			roles[id] = append(roles[id], user.HiddenRole)
		}
		row := Row{"UserId": id, "NickName": o.nickname(id), "AccountName": account(id), "IsDeleted": user.Inactive, "RoleIdList": roles[id]}
		for name, t := range map[string]time.Time{"JoinedDate": user.Joined, "LastLoginTime": user.LastLogin} {
			if !t.IsZero() {
				row[name] = t.UnixMilli()
			}
		}
		rows = append(rows, row)
	}
	return rows
}

func (o *Organization) page(call Call, rows []Row) Reply {
	return pageOf(o, call, rows, func(row Row) Row { return row })
}

func pageOf[T any](o *Organization, call Call, rows []T, format func(T) Row) Reply {
	number, numberErr := strconv.Atoi(cmp.Or(call.Parameters.Get("PageNum"), "1"))
	size, sizeErr := strconv.Atoi(cmp.Or(call.Parameters.Get("PageSize"), "10"))
	inRange := number >= 1 && size >= 1 && size <= 1000
	if numberErr != nil || sizeErr != nil || !inRange {
		return Reply{Code: "Invalid.Parameter", Message: "PageNum starts at 1, and PageSize is from 1 to 1000."}
	}
	size = max(size/max(o.PageDivisor, 1), 1)
	pages := (len(rows) + size - 1) / size
	data := []Row{}
	if number <= pages {
		for _, row := range rows[(number-1)*size : min(number*size, len(rows))] {
			data = append(data, format(row))
		}
	}
	return Reply{hasNextPage: number < pages, Result: map[string]any{
		"Data": data, "PageNum": number, "PageSize": size, "TotalNum": len(rows), "TotalPages": pages,
	}}
}
