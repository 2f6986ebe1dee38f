package access

import (
	"slices"
	"strings"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
)

// Has reports whether a sorted list has a permission.
func Has(permissions []apiclient.Permission, p apiclient.Permission) bool {
	_, found := slices.BinarySearchFunc(permissions, p, apiclient.Permission.Compare)
	return found
}

// MayAllow reports whether p is for an action, or names none and so may allow any.
func MayAllow(p apiclient.Permission, action string) bool {
	return p.Action == action || p.Action == "" || p.Action == "unspecified"
}

// Subtract returns the permissions of a that are not in b. Both are sorted.
func Subtract(a, b []apiclient.Permission) []apiclient.Permission {
	// Most workspaces share their lists, which spares comparing them.
	if len(a) == 0 || Shared(a, b) || slices.Equal(a, b) {
		return nil
	}
	var rest []apiclient.Permission
	for _, p := range a {
		if !Has(b, p) {
			rest = append(rest, p)
		}
	}
	return rest
}

// Shared reports whether two lists are one in memory, which is quicker than comparing them.
func Shared[T any](a, b []T) bool { return len(a) > 0 && len(a) == len(b) && &a[0] == &b[0] }

// Union returns the permissions of two sorted lists, and changes neither.
func Union(a, b []apiclient.Permission) []apiclient.Permission {
	if extra := Subtract(b, a); len(extra) > 0 {
		return Normalize(append(extra, a...))
	}
	return a
}

// Normalize sorts permissions in place, and drops repeated ones.
func Normalize(permissions []apiclient.Permission) []apiclient.Permission {
	slices.SortFunc(permissions, apiclient.Permission.Compare)
	return slices.Compact(permissions)
}

// Describe writes sorted permissions as in "cube:list+use, datasource:edit".
func Describe(permissions ...apiclient.Permission) string {
	var text strings.Builder
	for i, p := range permissions {
		if i > 0 && p.Key == permissions[i-1].Key {
			text.WriteString("+" + p.Action)
			continue
		}
		if i > 0 {
			text.WriteString(", ")
		}
		text.WriteString(p.Key)
		if p.Action != "" {
			text.WriteString(":" + p.Action)
		}
	}
	return text.String()
}

// ParseDescription is the inverse of Describe.
func ParseDescription(text string) (permissions []apiclient.Permission) {
	for part := range strings.SplitSeq(text, ", ") {
		key, actions, _ := strings.Cut(part, ":")
		for action := range strings.SplitSeq(actions, "+") {
			if key != "" {
				permissions = append(permissions, apiclient.Permission{Key: key, Action: action})
			}
		}
	}
	return permissions
}

// Privileges says what makes a role privileged: "administrator", or the keys
// of a custom role that reach beyond reports. It is empty for any other role.
func Privileges(role apiclient.Role) []string {
	if IsAdministrator(role.ID) {
		return []string{"administrator"}
	}
	if role.System {
		return nil
	}
	var keys []string
	for _, p := range role.Permissions {
		switch p.Key {
		case "datasource":
			if MayAllow(p, "edit") {
				keys = append(keys, p.Key)
			}
		case "enterprise_safety", "developer_openapi", "organization_ask":
			keys = append(keys, p.Key)
		}
	}
	return slices.Compact(keys)
}
