package report

import (
	"bufio"
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/printable"
	"github.com/quickbiexporter/quickbi_exporter/internal/review"
)

type jsonRole struct {
	Scope access.Scope `json:"scope"`
	ID    int64        `json:"role_id,string"`
	Name  string       `json:"role_name"`
	Type  string       `json:"role_type"`
}

func roleInJSON(r review.Role) jsonRole { return jsonRole{r.Scope, r.ID, r.Name, r.Type()} }

type jsonPermission struct {
	Key    string `json:"auth_key"`
	Action string `json:"action"`
}

type jsonWorkspace struct {
	ID        string           `json:"id"`
	Name      string           `json:"name"`
	Missing   []jsonPermission `json:"missing,omitempty"`
	Uncertain bool             `json:"uncertain,omitempty"`
}

// WriteJSON writes one row to a line, so that a large report needs little memory.
// Its times are in UTC.
func (r Report) WriteJSON(w io.Writer) error {
	summary, err := r.summary()
	if err != nil {
		return err
	}
	out := jsonWriter{Writer: bufio.NewWriter(w)}
	out.value(`{"summary": `, summary)

	out.list("findings")
	for _, role := range r.Roles {
		for _, f := range role.Findings {
			row := struct {
				jsonRole
				Finding    review.Finding `json:"finding"`
				Advice     string         `json:"advice"`
				Twins      []string       `json:"same_as,omitempty"`
				Substitute int64          `json:"use_instead,omitempty,string"`
			}{jsonRole: roleInJSON(role), Finding: f, Advice: r.Advice(role, r.Locale)}
			if f == review.Duplicate {
				row.Twins = twinsAsText(role)
			}
			if twin := r.Substitute(role); twin != nil && f == review.Duplicate {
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
	if r.Collects(access.PublicWorks) {
		return out.works("public_works", r.SelectWorks(review.Filter{}, r.Owners))
	}
	return out.finish()
}

// works ends with a list of public works.
func (w *jsonWriter) works(name string, works []access.Work) error {
	if works == nil {
		return w.unknown(name)
	}
	w.list(name)
	for _, work := range works {
		w.item(work)
	}
	return w.finish()
}

type jsonPerson struct {
	ID        string       `json:"user_id"`
	Name      string       `json:"user_name"`
	Account   string       `json:"account,omitempty"`
	State     review.State `json:"state"`
	LastLogin time.Time    `json:"last_login,omitzero"`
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

func grantInJSON(g *review.Grant, t access.Tenure) jsonGrant {
	return jsonGrant{jsonRole{g.Scope, g.ID, g.Name, g.Type()}, g.Privileged, g.Workspace.ID, g.Workspace.Name, t.Since, t.Uncertain, nil}
}

func (w *jsonWriter) roles(roles []review.Role) {
	w.list("roles")
	for _, role := range roles {
		workspaces := []jsonWorkspace{}
		for _, c := range role.Copies {
			if role.Scope == access.WorkspaceScope {
				workspaces = append(workspaces, jsonWorkspace{c.Workspace.ID, c.Workspace.Name, inJSON(access.Subtract(role.Permissions, c.Permissions)), c.Uncertain})
			}
		}
		w.item(struct {
			jsonRole
			Privileged  bool             `json:"privileged"`
			Uncertain   bool             `json:"uncertain,omitempty"`
			Permissions []jsonPermission `json:"permissions"`
			Workspaces  []jsonWorkspace  `json:"workspaces"`
		}{roleInJSON(role), role.Privileged(), role.Uncertain(), inJSON(role.Permissions), workspaces})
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

func (w *jsonWriter) endList() {
	if w.inList {
		fmt.Fprint(w, "\n]")
	}
}

func (w *jsonWriter) list(name string) {
	w.endList()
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
	w.endList()
	fmt.Fprintf(w, ",\n%q: null}\n", name)
	return cmp.Or(w.err, w.Flush())
}
