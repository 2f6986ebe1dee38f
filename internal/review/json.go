package review

import (
	"bufio"
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/internal/inventory"
	"github.com/quickbiexporter/quickbi_exporter/internal/locale"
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
// Its times are in UTC.
func (r Report) WriteJSON(w io.Writer) error {
	out := jsonWriter{Writer: bufio.NewWriter(w)}
	out.value(`{"summary": `, r.summary())

	out.list("findings")
	for _, role := range r.Roles {
		for _, f := range role.Findings {
			row := struct {
				jsonRole
				Finding    Finding  `json:"finding"`
				Advice     string   `json:"advice"`
				Twins      []string `json:"same_as,omitempty"`
				Substitute int64    `json:"use_instead,omitempty,string"`
			}{jsonRole: role.inJSON(), Finding: f, Advice: r.Advice(role, r.Locale)}
			if f == Duplicate {
				row.Twins = role.twinsAsText()
			}
			if twin := r.Substitute(role); twin != nil && f == Duplicate {
				row.Substitute = twin.ID
			}
			out.item(row)
		}
	}
	out.roles(r.Roles)
	// An empty list would say that nobody holds anything.
	if r.namesHolders() {
		out.list("holders")
		rows, _ := r.countHolders()
		r.eachHolder(rows, func(h holderRow) {
			out.item(struct {
				jsonPerson
				jsonGrant
			}{jsonPerson{h.id, h.user.Name, h.user.Account, h.state, h.user.LastLogin}, grantInJSON(h.Grant, h.Tenure)})
		})
	}
	if r.Drift != nil {
		out.list("drift")
		for _, d := range r.Drift.Differences {
			out.item(d)
		}
	}
	if !r.Since.IsZero() {
		out.list("changes")
		for c, err := range r.changes() {
			out.err = cmp.Or(out.err, err)
			out.item(c)
		}
	}
	return out.finish()
}

type jsonPerson struct {
	ID        string    `json:"user_id"`
	Name      string    `json:"user_name"`
	Account   string    `json:"account,omitempty"`
	State     State     `json:"state"`
	LastLogin time.Time `json:"last_login,omitzero"`
}

type jsonGrant struct {
	jsonRole
	Privileged    bool             `json:"privileged"`
	WorkspaceID   string           `json:"workspace_id,omitempty"`
	WorkspaceName string           `json:"workspace_name,omitempty"`
	Since         time.Time        `json:"since,omitzero"`
	Uncertain     bool             `json:"uncertain,omitempty"`
	Permissions   []jsonPermission `json:"permissions,omitzero"`
}

func grantInJSON(g *Grant, t inventory.Tenure) jsonGrant {
	return jsonGrant{jsonRole{g.Scope, g.ID, g.Name, g.Type()}, g.Privileged, g.Workspace.ID, g.Workspace.Name, t.Since, t.Uncertain, nil}
}

// beginAnswer writes what every page's JSON starts with: its time, and how far it can be trusted.
func (r *Review) beginAnswer(w io.Writer, notes ...string) *jsonWriter {
	out, l := &jsonWriter{Writer: bufio.NewWriter(w)}, locale.English()
	if !r.At.IsZero() {
		notes = append(notes, PastNote)
	}
	out.value(`{"at": `, r.Time.UTC().Truncate(time.Second))
	out.value(",\n\"missing\": ", append([]string{}, r.Missing(l)...))
	out.value(",\n\"not_collected\": ", r.NotCollected(l))
	out.value(",\n\"notes\": ", append([]string{}, notes...))
	return out
}

// WriteRoles writes the JSON of /roles.
func (r *Review) WriteRoles(w io.Writer, roles []Role) error {
	out := r.beginAnswer(w)
	if !slices.ContainsFunc(r.Views(), func(v inventory.View) bool { return v.Complete || len(v.Roles) > 0 }) {
		return out.unknown("roles")
	}
	out.roles(roles)
	return out.finish()
}

// WriteWorkspaces writes the JSON of /workspaces.
func (r *Review) WriteWorkspaces(w io.Writer, workspaces []Workspace) error {
	out := r.beginAnswer(w, GroupsNote)
	if len(r.Snapshot.Workspaces) == 0 && !inventory.WatchesNothing(r.Snapshot) {
		return out.unknown("workspaces")
	}
	out.list("workspaces")
	for _, workspace := range workspaces {
		out.item(workspace)
	}
	return out.finish()
}

// WritePeople writes the JSON of /people. With a reason why they are not known, the list is null.
func (r *Review) WritePeople(w io.Writer, people []*Person, withPermissions bool, whyUnknown string) error {
	if whyUnknown != "" {
		return r.beginAnswer(w, whyUnknown).unknown("people")
	}
	out := r.beginAnswer(w, GroupsNote)
	out.list("people")
	for _, p := range people {
		grants := make([]jsonGrant, len(p.Grants))
		for i, g := range p.Grants {
			if grants[i] = grantInJSON(g, r.Tenure(p.ID, g)); withPermissions {
				grants[i].Permissions = inJSON(g.Permissions)
			}
		}
		out.item(struct {
			jsonPerson
			Grants []jsonGrant `json:"grants"`
		}{jsonPerson{p.ID, p.Name, p.Account, p.State, p.LastLogin}, grants})
	}
	return out.finish()
}

func (w *jsonWriter) roles(roles []Role) {
	w.list("roles")
	for _, role := range roles {
		workspaces := []jsonWorkspace{}
		for _, c := range role.Copies {
			if role.Scope == inventory.WorkspaceScope {
				workspaces = append(workspaces, jsonWorkspace{c.Workspace.ID, c.Workspace.Name, inJSON(inventory.Subtract(role.Permissions, c.Permissions))})
			}
		}
		w.item(struct {
			jsonRole
			Privileged  bool             `json:"privileged"`
			Permissions []jsonPermission `json:"permissions"`
			Workspaces  []jsonWorkspace  `json:"workspaces"`
		}{role.inJSON(), inventory.Privileges(role.Role.Role) != nil, inJSON(role.Permissions), workspaces})
	}
}

func inJSON(permissions []apiclient.Permission) []jsonPermission {
	converted := make([]jsonPermission, len(permissions))
	for i, p := range permissions {
		converted[i] = jsonPermission(p)
	}
	return converted
}

// jsonWriter keeps its first error.
type jsonWriter struct {
	*bufio.Writer
	inList    bool
	separator string
	err       error
}

func (w *jsonWriter) value(prefix string, v any) {
	data, err := json.Marshal(v)
	w.err = cmp.Or(w.err, err)
	_, err = fmt.Fprint(w, prefix, printable.Line(string(data)))
	w.err = cmp.Or(w.err, err)
}

func (w *jsonWriter) list(name string) {
	if w.inList {
		fmt.Fprint(w, "\n]")
	}
	fmt.Fprintf(w, ",\n%q: [", name)
	w.inList, w.separator = true, "\n"
}

func (w *jsonWriter) item(v any) {
	if w.err != nil { // The reader may have left.
		return
	}
	w.value(w.separator, v)
	w.separator = ",\n"
}

func (w *jsonWriter) finish() error {
	fmt.Fprint(w, "\n]}\n")
	return cmp.Or(w.err, w.Flush())
}

// unknown ends with a list that is null, as an empty one would say that there are none.
func (w *jsonWriter) unknown(name string) error {
	fmt.Fprintf(w, ",\n%q: null}\n", name)
	return cmp.Or(w.err, w.Flush())
}
