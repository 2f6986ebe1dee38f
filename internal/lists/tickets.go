package lists

import (
	"cmp"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/history"
)

// Ticket is a row that approves a grant.
type Ticket struct {
	Number string
	// Role and Workspace have an ID or a whole name for each of their columns. No workspace is the organization.
	Role, Workspace []string
	From, Until     time.Time // zero if they are not given
	// Problem, if it has a format, says why the row approves nothing.
	Problem access.Phrase
}

const ticketColumns = "the columns Ticket, Role and Workspace (单号, 角色, 工作空间), and one of User ID, Account, Email and Name"

func (t *Table) isOfTickets() bool {
	has := func(wanted topic) bool { return t.has(func(other topic) bool { return other == wanted }) }
	return has(ticket) && has(role) && has(workspace) && t.has(topic.makesSure)
}

func (f *File) checkTickets() error {
	if slices.ContainsFunc(f.Tables, (*Table).isOfTickets) {
		return nil
	}
	t := f.Tables[max(slices.IndexFunc(f.Tables, func(t *Table) bool { return t.headingRow > 0 }), 0)]
	return errAt(t.sheet, max(t.headingRow, 1), errors.New("tickets need "+ticketColumns+"; add those that are missing, or name a finished review"))
}

// Ticket reads a row as one. It reports false for a row of another table.
func (d *Directory) Ticket(m *Mention) (t Ticket, isTicket bool) {
	if m.IsAside || !m.table.isOfTickets() {
		return t, false
	}
	about := func(wanted ...topic) []string {
		return m.cellsAbout(func(t topic) bool { return slices.Contains(wanted, t) })
	}
	t = Ticket{Number: cmp.Or(about(ticket)...), Role: about(role), Workspace: about(workspace)}
	hasDates := true
	for _, text := range about(from) {
		start, _, isDate := m.table.dates.read(text)
		t.From = history.Latest(t.From, start)
		hasDates = hasDates && isDate
	}
	for _, text := range about(until, leavingDate) {
		_, end, isDate := m.table.dates.read(text)
		if t.Until.IsZero() || end.Before(t.Until) {
			t.Until = end
		}
		hasDates = hasDates && isDate
	}
	switch {
	case !m.table.fits(m.row.cells()):
		t.Problem = access.Say("Its cells are not under their headings.")
	case !isValue(t.Number):
		t.Problem = access.Say("It has no ticket.")
	case t.Role == nil:
		t.Problem = access.Say("It has no role.")
	case !hasDates:
		t.Problem = access.Say("One of its dates cannot be read; write it as 2026-06-30.")
	case m.table.lacksResults:
		t.Problem = access.Say("A formula of its workbook has no saved result; open the workbook, and save it again.")
	case d.words.refused.MatchString(bare(visible(strings.Join(about(status), "")))):
		t.Problem = access.Say("Its status says that it was not approved.")
	}
	return t, true
}

// Namesakes returns those whose nickname is a row's name, with or without something appended, if only that name says who is meant.
func (d *Directory) Namesakes(m *Mention) (users []access.User) {
	const most = 20
	if len(m.sure) == 0 || m.sure[0].by != name {
		return nil
	}
	among := d.find(keyOf(plain(m.row.cells()[m.sure[0].column])), lead)
	for _, k := range d.keys[among.first:min(among.end, among.first+most)] {
		users = append(users, d.people[k.person].User)
	}
	return users
}
