package locale

import (
	"cmp"
	"unicode"
	"unicode/utf8"

	"github.com/quickbiexporter/quickbi_exporter/internal/history"
	"github.com/quickbiexporter/quickbi_exporter/internal/inventory"
)

const workspacesNamed = 3 // in a sentence; the JSON has them all

// Sentence says what happened.
func (l Locale) Sentence(c history.Change) string {
	role := l.T("the preset role “%s”", cmp.Or(c.RoleName, c.RoleID))
	if c.RoleType == "custom" {
		role = l.T("the custom role “%s”", cmp.Or(c.RoleName, c.RoleID))
	}
	user := l.T("someone")
	if c.User != nil {
		user = l.T("user “%s” (%s)", c.User.Name, c.User.ID)
	}
	where := l.where(c)

	var sentence string
	switch c.Kind {
	case inventory.RoleAdded:
		sentence = l.T("%s was added in %s.", role, where)
	case inventory.RoleRemoved:
		sentence = l.T("%s was removed. It had been in %s.", role, where)
	case inventory.RoleRenamed:
		sentence = l.T("%s was renamed from “%s” in %s.", role, c.PreviousName, where)
	case inventory.RoleJoined:
		sentence = l.T("%s is now also in %s.", role, where)
	case inventory.RoleLeft:
		sentence = l.T("%s is no longer in %s.", role, where)
	case inventory.PermissionAdded:
		sentence = l.T("%s gained “%s” in %s.", role, l.Permission(c.Permission()), where)
	case inventory.PermissionRemoved:
		sentence = l.T("%s lost “%s” in %s.", role, l.Permission(c.Permission()), where)
	case inventory.MemberAdded:
		sentence = l.T("%s was given %s in %s.", user, role, where)
	case inventory.MemberRemoved:
		sentence = l.T("%s no longer holds %s in %s.", user, role, where)
	case inventory.WorkspaceAdded:
		sentence = l.T("%s is new, or newly watched.", where)
	case inventory.WorkspaceRemoved:
		sentence = l.T("%s is gone, or no longer watched.", where)
	case inventory.SettingChanged:
		setting := l.T("sharing by grant")
		if c.Setting == string(history.PublicLinks) {
			setting = l.T("sharing by public link")
		}
		if sentence = l.T("%s was turned off in %s.", setting, where); *c.Enabled {
			sentence = l.T("%s was turned on in %s.", setting, where)
		}
		if c.Initial {
			sentence = l.T("%s is on in the new %s.", setting, where)
		}
	case inventory.UserDeactivated:
		sentence = l.T("%s was deactivated.", user)
	case inventory.UserReactivated:
		sentence = l.T("%s was activated again.", user)
	}
	first, size := utf8.DecodeRuneInString(sentence)
	return string(unicode.ToUpper(first)) + sentence[size:]
}

func (l Locale) where(c history.Change) string {
	var names []string
	for _, w := range c.Workspaces[:min(len(c.Workspaces), workspacesNamed)] {
		names = append(names, "“"+w.Name+"”")
	}
	switch more := len(c.Workspaces) - len(names); {
	case c.Scope == inventory.OrganizationScope:
		return l.T("the organization")
	case len(names) == 1:
		return l.T("workspace %s", names[0])
	case more == 0:
		return l.T("workspaces %s", l.List(names))
	default:
		return l.T("workspaces %s and %d more", l.List(names), more)
	}
}
