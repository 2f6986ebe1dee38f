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
	"github.com/quickbiexporter/quickbi_exporter/internal/locale"
	"github.com/quickbiexporter/quickbi_exporter/internal/review"
	"github.com/quickbiexporter/quickbi_exporter/internal/usertext"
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
	Team      string           `json:"team,omitempty"`
	Missing   []jsonPermission `json:"missing,omitempty"`
	Uncertain bool             `json:"uncertain,omitempty"`
}

// WriteJSON writes one row to a line, so that a large report needs little memory.
// Its times are in UTC.
func (r *Report) WriteJSON(w io.Writer) error {
	out := &jsonWriter{Writer: bufio.NewWriter(w)}
	out.value(`{"summary": `, r.summary())
	out.findings(r.review, r.roles.Rows, r.Locale)
	out.list("roles")
	out.roles(r.review, r.roles.Rows)
	// An empty list would say that nobody holds anything.
	if r.namesHolders() {
		out.list("holders")
		r.eachHolder(func(p *review.Person, g *review.Grant, t access.Tenure) {
			out.item(struct {
				jsonPerson
				jsonGrant
			}{personInJSON(p), grantInJSON(g, t)})
		})
	}
	out.drift(r.roles.Differences)
	if r.changes != nil {
		out.list("changes")
		for c, err := range r.eachChange() {
			out.err = cmp.Or(out.err, err)
			out.item(c)
		}
	}
	if r.review.Collects(access.PublicWorks) {
		writeRows(out, "public_works", r.works)
	}
	if r.verdicts != nil {
		out.verdicts("policy", r.review, r.verdicts)
	}
	return out.finish()
}

func (w *jsonWriter) findings(r *review.Review, roles []review.Role, l locale.Locale) {
	w.list("findings")
	for _, role := range roles {
		for _, f := range role.Findings {
			row := struct {
				jsonRole
				Finding    review.Finding `json:"finding"`
				Advice     string         `json:"advice"`
				Twins      []string       `json:"same_as,omitempty"`
				Substitute int64          `json:"use_instead,omitempty,string"`
			}{jsonRole: roleInJSON(role), Finding: f, Advice: r.Advice(role, l)}
			if f == review.Duplicate {
				row.Twins = twinsAsText(role)
			}
			if twin := r.Substitute(role); twin != nil && f == review.Duplicate {
				row.Substitute = twin.ID
			}
			w.item(row)
		}
	}
}

// drift writes nothing without a baseline.
func (w *jsonWriter) drift(differences []access.Difference) {
	if differences != nil {
		w.list("drift")
	}
	for _, d := range differences {
		w.item(d)
	}
}

type jsonPerson struct {
	ID        string       `json:"user_id"`
	Name      string       `json:"user_name"`
	Account   string       `json:"account,omitempty"`
	State     review.State `json:"state"`
	LastLogin time.Time    `json:"last_login,omitzero"`
}

func personInJSON(p *review.Person) jsonPerson {
	return jsonPerson{p.ID, p.Name, p.Account, p.State, p.LastLogin}
}

type jsonGrant struct {
	jsonRole
	Privileged    bool             `json:"privileged"`
	WorkspaceID   string           `json:"workspace_id,omitempty"`
	WorkspaceName string           `json:"workspace_name,omitempty"`
	Team          string           `json:"workspace_team,omitempty"`
	Since         time.Time        `json:"since,omitzero"`
	Uncertain     bool             `json:"uncertain,omitempty"`
	Permissions   []jsonPermission `json:"permissions,omitzero"`
}

func grantInJSON(g *review.Grant, t access.Tenure) jsonGrant {
	return jsonGrant{jsonRole{g.Scope, g.ID, g.Name, g.Type()}, g.Privileged, g.Workspace.ID, g.Workspace.Name, g.Team, t.Since, t.Uncertain, nil}
}

func (w *jsonWriter) roles(r *review.Review, roles []review.Role) {
	for _, role := range roles {
		workspaces := []jsonWorkspace{}
		for _, c := range role.Copies {
			if role.Scope == access.WorkspaceScope {
				workspaces = append(workspaces, jsonWorkspace{
					c.Workspace.ID, c.Workspace.Name, r.TeamOf(c.Workspace.ID), inJSON(access.Subtract(role.Permissions, c.Permissions)), c.Uncertain,
				})
			}
		}
		w.item(struct {
			jsonRole
			Privileged  bool             `json:"privileged"`
			Uncertain   bool             `json:"uncertain,omitempty"`
			Findings    []review.Finding `json:"findings,omitempty"`
			Permissions []jsonPermission `json:"permissions"`
			Workspaces  []jsonWorkspace  `json:"workspaces"`
		}{roleInJSON(role), role.Privileged(), role.Uncertain(), role.Findings, inJSON(role.Permissions), workspaces})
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
	_, err = fmt.Fprint(w, prefix, usertext.Printable(string(data)))
	w.err = cmp.Or(w.err, err)
}

func (w *jsonWriter) endList() {
	if w.inList {
		fmt.Fprint(w, "\n]")
	}
	w.inList = false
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

// beginRows begins a list, or writes null for one that is not known: an empty one would say that there are none.
func (w *jsonWriter) beginRows(name string, c review.Coverage) (known bool) {
	if c.Unknown == "" {
		w.list(name)
		return true
	}
	w.endList()
	fmt.Fprintf(w, ",\n%q: null", name)
	return false
}

func (w *jsonWriter) finish() error {
	w.endList()
	fmt.Fprint(w, "}\n")
	return cmp.Or(w.err, w.Flush())
}
