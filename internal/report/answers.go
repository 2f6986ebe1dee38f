package report

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"iter"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/locale"
	"github.com/quickbiexporter/quickbi_exporter/internal/review"
	"github.com/quickbiexporter/quickbi_exporter/internal/usertext"
)

// This file has the JSON of the pages.

// begin writes what every answer starts with: its time, and how far it can be trusted.
func begin(w io.Writer, c review.Coverage) *jsonWriter {
	out, wording := &jsonWriter{Writer: bufio.NewWriter(w)}, c.In(locale.English())
	out.value(`{"at": `, c.Time.UTC().Truncate(time.Second))
	out.value(",\n\"missing\": ", wording.Missing)
	out.value(",\n\"not_collected\": ", wording.NotCollected)
	out.value(",\n\"notes\": ", wording.Notes)
	out.value(",\n\"complete\": ", c.Complete())
	return out
}

// writeRows writes an answer whose rows are their own JSON.
func writeRows[Row any](out *jsonWriter, name string, answer review.Answer[Row]) {
	if out.beginRows(name, answer.Coverage) {
		for _, row := range answer.Rows {
			out.item(row)
		}
	}
}

// WriteRoles writes the JSON of /roles.
func WriteRoles(w io.Writer, r *review.Review, answer review.RoleAnswer) error {
	out := begin(w, answer.Coverage)
	if answer.Unknown == "" {
		out.findings(r, answer.Rows, locale.English())
	}
	out.drift(answer.Differences)
	if answer.Holders != nil {
		out.people("holders", r, review.Question{}, review.Answer[*review.Person]{Rows: answer.Holders})
	}
	if out.beginRows("roles", answer.Coverage) {
		out.roles(r, answer.Rows)
	}
	return out.finish()
}

// WriteWorkspaces writes the JSON of /workspaces.
func WriteWorkspaces(w io.Writer, answer review.Answer[review.Workspace]) error {
	out := begin(w, answer.Coverage)
	writeRows(out, "workspaces", answer)
	return out.finish()
}

// WriteWorks writes the JSON of /public.
func WriteWorks(w io.Writer, answer review.Answer[access.Work]) error {
	out := begin(w, answer.Coverage)
	writeRows(out, "works", answer)
	return out.finish()
}

// WritePeople writes the JSON of /people.
func WritePeople(w io.Writer, r *review.Review, q review.Question, answer review.Answer[*review.Person]) error {
	out := begin(w, answer.Coverage)
	out.people("people", r, q, answer)
	return out.finish()
}

type jsonUnwatchedGrant struct {
	RoleID        int64  `json:"role_id,string"`
	WorkspaceID   string `json:"workspace_id"`
	WorkspaceName string `json:"workspace_name"`
	Team          string `json:"workspace_team,omitempty"`
}

func (w *jsonWriter) people(name string, r *review.Review, q review.Question, answer review.Answer[*review.Person]) {
	if !w.beginRows(name, answer.Coverage) {
		return
	}
	for _, p := range answer.Rows {
		row := struct {
			jsonPerson
			Grants    []jsonGrant          `json:"grants"`
			Unwatched []jsonUnwatchedGrant `json:"unwatched_grants,omitempty"`
			Works     []access.Work        `json:"public_works,omitempty"`
		}{jsonPerson: personInJSON(p), Grants: make([]jsonGrant, len(p.Grants)), Works: p.Works}
		for i, g := range p.Grants {
			row.Grants[i] = grantInJSON(g, r.Tenure(p.ID, g))
			if len(q.Users) > 0 {
				row.Grants[i].Permissions = inJSON(g.Permissions)
			} else if len(q.Permissions) > 0 {
				row.Grants[i].Permissions = inJSON(q.PermissionsAskedAbout(g.Role))
			}
		}
		for _, g := range p.Unwatched {
			row.Unwatched = append(row.Unwatched, jsonUnwatchedGrant{g.ID, g.Workspace.ID, g.Workspace.Name, g.Team})
		}
		w.item(row)
	}
}

// ChangesHead is what the JSON of /changes has before the changes.
type ChangesHead struct {
	Since        *time.Time `json:"since"`
	Resume       time.Time  `json:"resume"`
	Organization string     `json:"organization_id,omitempty"`
	Problem      string     `json:"storage_error,omitempty"`
	review.Wording
	Complete bool `json:"complete"`
}

// WriteChanges streams the JSON of /changes. It writes nothing if their first read fails.
func WriteChanges(w io.Writer, head ChangesHead, changes iter.Seq2[access.Change, error]) error {
	out := bufio.NewWriterSize(w, 64<<10)
	data, _ := json.MarshalIndent(head, "", "  ") // It holds nothing that could fail.
	before := usertext.PrintableLines(string(data[:len(data)-len("\n}")])) + ",\n  \"changes\": ["
	last := before
	for c, err := range changes {
		if err == nil {
			data, err = json.MarshalIndent(c, "    ", "  ")
		}
		if err == nil {
			_, err = fmt.Fprint(out, before, "\n    ", usertext.PrintableLines(string(data)))
		}
		if err != nil {
			return err
		}
		before, last = ",", "\n  "
	}
	fmt.Fprint(out, last, "]\n}\n")
	return out.Flush()
}
