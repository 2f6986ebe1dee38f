package diagnosis

import (
	"maps"
	"strings"
)

// shape is what the API's reference says of a value.
type shape struct {
	kind   string
	fields map[string]shape // of an object
	entry  *shape           // of a list
	rows   bool             // the list's entries are the operation's results
}

// object takes the names of its fields of each plain kind, and its other fields.
func object(texts, numbers, booleans string, others map[string]shape) shape {
	s := shape{kind: "object", fields: map[string]shape{}}
	for kind, names := range map[string]string{"string": texts, "number": numbers, "boolean": booleans} {
		for name := range strings.FieldsSeq(names) {
			s.fields[name] = shape{kind: kind}
		}
	}
	maps.Copy(s.fields, others)
	return s
}

func listOf(entry shape) shape { return shape{kind: "list", entry: &entry} }

func replyTo(operation string) shape {
	rows := func(row shape) shape { return shape{kind: "list", entry: &row, rows: true} }
	paged := func(row shape) shape {
		return object("", "PageNum PageSize TotalNum TotalPages", "", map[string]shape{"Data": rows(row)})
	}
	roles := func(permission shape) shape {
		return rows(object("RoleName", "RoleId", "IsSystemRole", map[string]shape{"AuthConfigList": listOf(permission)}))
	}
	result := map[string]shape{
		"ListWorkspaceRoles":             roles(object("AuthKey", "", "", map[string]shape{"ActionAuthKeys": listOf(shape{kind: "string"})})),
		"ListOrganizationRoles":          roles(object("AuthKey", "", "", nil)),
		"QueryOrganizationWorkspaceList": paged(object("WorkspaceId WorkspaceName OrganizationId Owner", "", "AllowPublishOperation AllowShareOperation", nil)),
		"ListWorkspaceRoleUsers":         paged(object("UserId NickName WorkspaceId WorkspaceName", "", "", nil)),
		"ListOrganizationRoleUsers":      paged(object("UserId NickName", "", "", nil)),
		"QueryUserList": paged(object("UserId AccountId AccountName NickName", "UserType JoinedDate LastLoginTime", "IsDeleted",
			map[string]shape{"RoleIdList": listOf(shape{kind: "number"})})),
		"QueryWorksByOrganization": paged(object("WorksId WorkName WorkType WorkspaceId WorkspaceName OwnerId OwnerName", "PublicInvalidTime", "PublicFlag", nil)),
	}[operation]
	return object("RequestId", "", "Success", map[string]shape{"Result": result})
}
