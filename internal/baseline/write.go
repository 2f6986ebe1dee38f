package baseline

import (
	"bytes"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
)

// Marshal returns the baseline as YAML. It does not use a YAML library, so
// that no upgrade of one can change the bytes that are under review.
func (b *Baseline) Marshal() []byte {
	w := writer{plain: regexp.MustCompile(`^[a-z][a-z0-9_]{2,}$`)}
	fmt.Fprintf(&w, "# Approved Quick BI roles. Compare with: quickbi_exporter diff FILE\nversion: %d\n", formatVersion)
	w.WriteString("workspace_roles:\n")
	for _, role := range b.WorkspaceRoles {
		w.heading(role)
		w.actionsByKey("      ", role.Permissions)
		if len(role.MissingIn) > 0 {
			w.WriteString("    missing_in:\n")
		}
		for _, id := range slices.Sorted(maps.Keys(role.MissingIn)) {
			fmt.Fprintf(&w, "      %q:\n", id)
			w.actionsByKey("        ", role.MissingIn[id])
		}
	}
	if len(b.OrganizationRoles) > 0 {
		w.WriteString("organization_roles:\n")
	}
	for _, role := range b.OrganizationRoles {
		w.heading(role)
		for _, p := range role.Permissions {
			fmt.Fprintf(&w, "      - %s\n", w.word(p.Key))
		}
	}
	return w.Bytes()
}

// writer relies on Go's string escapes being valid in YAML's double quotes.
type writer struct {
	bytes.Buffer
	plain *regexp.Regexp
}

func (w *writer) heading(role Role) {
	fmt.Fprintf(w, "  - id: %d\n    name: %q\n    type: %s\n    permissions:\n", role.ID, role.Name, role.Type())
}

func (w *writer) actionsByKey(indent string, permissions []apiclient.Permission) {
	var actions []string
	for i, p := range permissions {
		actions = append(actions, w.word(p.Action))
		if i+1 == len(permissions) || permissions[i+1].Key != p.Key {
			fmt.Fprintf(w, "%s%s: [%s]\n", indent, w.word(p.Key), strings.Join(actions, ", "))
			actions = nil
		}
	}
}

func (w *writer) word(s string) string {
	if w.plain.MatchString(s) && !slices.Contains([]string{"null", "true", "false", "yes", "off"}, s) {
		return s
	}
	return strconv.Quote(s)
}
