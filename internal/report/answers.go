package report

import (
	"bufio"
	"io"
	"slices"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/locale"
	"github.com/quickbiexporter/quickbi_exporter/internal/review"
)

// beginAnswer begins an answer about roles and their holders.
func beginAnswer(w io.Writer, r *review.Review, notes ...string) *jsonWriter {
	if !r.At.IsZero() {
		notes = append(notes, review.PastNote)
	}
	return begin(w, r, r.Reservations, append(notes, review.WatchedNote))
}

// begin writes what every page's JSON starts with: its time, and how far it can be trusted.
func begin(w io.Writer, r *review.Review, reservations access.Reservations, notes []string) *jsonWriter {
	out, l := &jsonWriter{Writer: bufio.NewWriter(w)}, locale.English()
	out.value(`{"at": `, r.Time.UTC().Truncate(time.Second))
	out.value(",\n\"missing\": ", l.Missing(reservations, r.Time))
	out.value(",\n\"not_collected\": ", l.NotCollected(reservations))
	out.value(",\n\"notes\": ", append(notes, l.LeftOut(reservations)...))
	return out
}

// WriteRoles writes the JSON of /roles.
func WriteRoles(w io.Writer, r *review.Review, roles []review.Role) error {
	out := beginAnswer(w, r)
	if !slices.ContainsFunc(r.Views(), func(v access.View) bool { return v.Complete || len(v.Roles) > 0 }) {
		return out.unknown("roles")
	}
	out.roles(roles)
	return out.finish()
}

// WriteWorkspaces writes the JSON of /workspaces.
func WriteWorkspaces(w io.Writer, r *review.Review, workspaces []review.Workspace) error {
	out := beginAnswer(w, r, review.GroupsNote)
	if len(r.Workspaces) == 0 && !r.WatchesNothing() {
		return out.unknown("workspaces")
	}
	out.list("workspaces")
	for _, workspace := range workspaces {
		out.item(workspace)
	}
	return out.finish()
}

// WritePeople writes the JSON of /people. With a reason why they are not known, the list is null.
func WritePeople(w io.Writer, r *review.Review, people []*review.Person, withPermissions bool, whyUnknown string) error {
	if whyUnknown != "" {
		return beginAnswer(w, r, whyUnknown).unknown("people")
	}
	out := beginAnswer(w, r, review.GroupsNote)
	out.list("people")
	for _, p := range people {
		grants := make([]jsonGrant, len(p.Grants))
		for i, g := range p.Grants {
			grants[i] = grantInJSON(g, r.Tenure(p.ID, g))
			if withPermissions {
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

// WriteWorks writes the JSON of /public.
func WriteWorks(w io.Writer, r *review.Review, works []access.Work) error {
	return begin(w, r, r.WorksReservations(), []string{review.WorksNote}).works("works", works)
}
