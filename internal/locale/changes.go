package locale

import (
	"cmp"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/usertext"
)

const workspacesNamed = 3 // in a sentence; the JSON has them all

// Sentence says what happened.
func (l Locale) Sentence(c access.Change) string {
	role := l.T("the preset role “%s”", cmp.Or(c.RoleName, c.RoleID))
	if c.Custom() {
		role = l.T("the custom role “%s”", cmp.Or(c.RoleName, c.RoleID))
	}
	user := l.T("someone")
	if c.User != nil {
		user = l.T("user “%s” (%s)", c.User.Name, c.User.ID)
	}
	where := l.T("the organization")
	if c.Scope == access.WorkspaceScope {
		where = l.workspaces(c.Workspaces)
	}
	words := c.Spec()
	if c.Initial {
		words.Sentence = cmp.Or(words.Initially, words.Sentence)
	}
	sentence := strings.NewReplacer(
		"{role}", role, "{user}", user, "{where}", where, "{permission}", l.Permission(c.Permission()), "{previous}", usertext.Printable(c.PreviousName),
		"{work}", l.T("the work “%s”", cmp.Or(c.WorkName, c.WorkID)),
	).Replace(l.T(words.Sentence))
	return capitalized(sentence)
}

func capitalized(text string) string {
	first, size := utf8.DecodeRuneInString(text)
	return string(unicode.ToUpper(first)) + text[size:]
}

func (l Locale) workspaces(workspaces []access.Named) string {
	var names []string
	for _, w := range workspaces[:min(len(workspaces), workspacesNamed)] {
		names = append(names, "“"+w.Name+"”")
	}
	switch more := len(workspaces) - len(names); {
	case len(names) == 1:
		return l.T("workspace %s", names[0])
	case more == 0:
		return l.T("workspaces %s", l.List(names))
	default:
		return l.T("workspaces %s and %d more", l.List(names), more)
	}
}

// WorkType names a type of work as the console does, or else as the API does.
func (l Locale) WorkType(name string) string {
	return l.T(cmp.Or(map[string]string{
		"PAGE": "Dashboard", "FULLPAGE": "Full-screen dashboard", "REPORT": "Spreadsheet", "DATAPRODUCT": "Data portal",
		"DASHBOARDOFFLINEQUERY": "Self-service retrieval", "ANALYSIS": "Ad-hoc analysis", "DATAFORM": "Data entry",
	}[strings.ToUpper(name)], name))
}
