package report

import (
	"io"
	"slices"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/answer"
	"github.com/quickbiexporter/quickbi_exporter/internal/locale"
)

// This file has the JSON of the pages.

// head is what every answer starts with: its time, and how far it can be trusted.
type head struct {
	At time.Time `json:"at"`
	answer.Wording
	Complete bool `json:"complete"`
}

func headOf(c answer.Coverage) head {
	return head{c.Time.UTC().Truncate(time.Second), c.In(locale.English()), c.Complete()}
}

// WriteRoles writes the JSON of /roles.
func WriteRoles(w io.Writer, a answer.Roles) error {
	document := struct {
		head
		Findings stream `json:"findings,omitzero"`
		Drift    stream `json:"drift,omitzero"`
		Holders  stream `json:"holders,omitzero"`
		Roles    stream `json:"roles"`
	}{
		head: headOf(a.Coverage), Findings: ifKnown(a.Coverage, findingsInJSON(a.Rows, locale.English())), Drift: driftInJSON(a.Differences),
		Roles: ifKnown(a.Coverage, streamOf(slices.Values(a.Rows), roleInJSON)),
	}
	if a.Holders.Rows.Len > 0 {
		document.Holders = peopleInJSON(a.Holders)
	}
	return writeJSON(w, document)
}

// WriteWorkspaces writes the JSON of /workspaces.
func WriteWorkspaces(w io.Writer, a answer.Of[answer.Workspace]) error {
	return writeJSON(w, struct {
		head
		Workspaces stream `json:"workspaces"`
	}{headOf(a.Coverage), ifKnown(a.Coverage, streamOf(slices.Values(a.Rows), itself))})
}

// WriteWorks writes the JSON of /public.
func WriteWorks(w io.Writer, a answer.Works) error {
	return writeJSON(w, struct {
		head
		ReadAt time.Time `json:"read_at,omitzero"`
		Works  stream    `json:"works"`
	}{headOf(a.Coverage), a.ReadAt.UTC().Truncate(time.Second), worksInJSON(a)})
}

// WritePeople writes the JSON of /people.
func WritePeople(w io.Writer, a answer.People) error {
	return writeJSON(w, struct {
		head
		People stream `json:"people"`
	}{headOf(a.Coverage), peopleInJSON(a)})
}

// WriteChanges streams the JSON of /changes. No change before resume will be added or altered.
func WriteChanges(w io.Writer, a answer.Changes, history answer.History, resume time.Time) error {
	document := struct {
		Since        *time.Time `json:"since"`
		Resume       time.Time  `json:"resume"`
		Organization string     `json:"organization_id,omitempty"`
		Problem      string     `json:"storage_error,omitempty"`
		answer.Wording
		Complete bool   `json:"complete"`
		Changes  stream `json:"changes"`
	}{Resume: resume, Organization: history.OrganizationID, Wording: a.In(locale.English()), Complete: a.Complete(), Changes: streamOfChanges(a.All)}
	if !history.ChangesFrom.IsZero() {
		document.Since = &history.ChangesFrom
	}
	if history.Err != nil {
		document.Problem = history.Err.Error()
	}
	return writeJSON(w, document)
}

// WritePolicy writes the JSON of /policy and of the command check.
func WritePolicy(w io.Writer, a answer.Of[answer.Verdict]) error {
	return writeJSON(w, struct {
		head
		Rules stream `json:"rules"`
	}{headOf(a.Coverage), ifKnown(a.Coverage, streamOf(slices.Values(a.Rows), verdictInJSON))})
}

// WriteJSON writes the report. Its times are in UTC.
func (r *Report) WriteJSON(w io.Writer) error {
	document := struct {
		Summary  summary `json:"summary"`
		Findings stream  `json:"findings"`
		Roles    stream  `json:"roles"`
		Holders  *stream `json:"holders,omitempty"`
		Drift    stream  `json:"drift,omitzero"`
		Changes  stream  `json:"changes,omitzero"`
		Works    *stream `json:"public_works,omitempty"`
		Policy   stream  `json:"policy,omitzero"`
	}{
		Summary: r.summary(), Findings: findingsInJSON(r.Roles.Rows, r.Locale), Drift: driftInJSON(r.Roles.Differences),
		Roles: ifKnown(r.Roles.Coverage, streamOf(slices.Values(r.Roles.Rows), roleInJSON)),
	}
	if r.NamesPeople {
		document.Holders = new(ifKnown(r.People.Coverage, streamOf(r.holdings, holdingInJSON)))
	}
	if r.Changes != nil {
		document.Changes = streamOfChanges(r.Changes.All)
	}
	if r.Collects(access.PublicWorks) {
		document.Works = new(worksInJSON(r.Works))
	}
	if r.Policy != nil {
		document.Policy = streamOf(slices.Values(r.Policy), verdictInJSON)
	}
	return writeJSON(w, document)
}
