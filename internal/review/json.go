package review

import (
	"bufio"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/internal/inventory"
	"github.com/quickbiexporter/quickbi_exporter/internal/printable"
)

type jsonRole struct {
	Scope inventory.Scope `json:"scope"`
	ID    int64           `json:"role_id,string"`
	Name  string          `json:"role_name"`
	Type  string          `json:"role_type"`
}

func (r Role) inJSON() jsonRole { return jsonRole{r.Scope, r.ID, r.Name, r.Type()} }

type jsonPermission struct {
	Key    string `json:"auth_key"`
	Action string `json:"action"`
}

type jsonWorkspace struct {
	ID      string           `json:"id"`
	Name    string           `json:"name"`
	Missing []jsonPermission `json:"missing,omitempty"`
}

// WriteJSON writes one row to a line, so that a large report needs little memory.
func (r Report) WriteJSON(w io.Writer) error {
	out := jsonWriter{Writer: bufio.NewWriter(w)}
	out.value(`{"summary": `, r.summary())

	out.list("findings")
	for _, role := range r.Roles {
		for _, f := range role.Findings {
			row := struct {
				jsonRole
				Finding Finding  `json:"finding"`
				Advice  string   `json:"advice"`
				Twins   []string `json:"same_as,omitempty"`
			}{role.inJSON(), f, f.Advice(), nil}
			if f == Duplicate {
				row.Twins = role.twinsAsText()
			}
			out.item(row)
		}
	}
	out.list("roles")
	for _, role := range r.Roles {
		workspaces := []jsonWorkspace{}
		for _, c := range role.Copies {
			if role.Scope == inventory.WorkspaceScope {
				workspaces = append(workspaces, jsonWorkspace{c.Workspace.ID, c.Workspace.Name, inJSON(inventory.Subtract(role.Permissions, c.Permissions))})
			}
		}
		out.item(struct {
			jsonRole
			Privileged  bool             `json:"privileged"`
			Permissions []jsonPermission `json:"permissions"`
			Workspaces  []jsonWorkspace  `json:"workspaces"`
		}{role.inJSON(), inventory.Privileges(role.Role.Role) != nil, inJSON(role.Permissions), workspaces})
	}
	// An empty list would say that nobody holds anything.
	if r.Snapshot.Members != nil {
		out.list("holders")
	}
	for role, h := range r.allHoldings(r.holderRows(r.Roles...)) {
		out.item(struct {
			UserID  string `json:"user_id"`
			Name    string `json:"user_name"`
			Account string `json:"account,omitempty"`
			jsonRole
			WorkspaceID   string    `json:"workspace_id,omitempty"`
			WorkspaceName string    `json:"workspace_name,omitempty"`
			LastLogin     time.Time `json:"last_login,omitzero"`
			State         State     `json:"state"`
		}{h.UserID, h.Name, h.Account, role.inJSON(), h.Workspace.ID, h.Workspace.Name, h.LastLogin, h.State})
	}
	fmt.Fprint(&out, "\n]}\n")
	return errors.Join(out.err, out.Flush())
}

func inJSON(permissions []apiclient.Permission) []jsonPermission {
	converted := make([]jsonPermission, len(permissions))
	for i, p := range permissions {
		converted[i] = jsonPermission(p)
	}
	return converted
}

// jsonWriter leaves errors of writing to Flush.
type jsonWriter struct {
	*bufio.Writer
	inList    bool
	separator string
	err       error
}

func (w *jsonWriter) value(prefix string, v any) {
	data, err := json.Marshal(v)
	w.err = cmp.Or(w.err, err)
	fmt.Fprint(w, prefix, printable.Line(string(data)))
}

func (w *jsonWriter) list(name string) {
	if w.inList {
		fmt.Fprint(w, "\n]")
	}
	fmt.Fprintf(w, ",\n%q: [", name)
	w.inList, w.separator = true, "\n"
}

func (w *jsonWriter) item(v any) {
	w.value(w.separator, v)
	w.separator = ",\n"
}
