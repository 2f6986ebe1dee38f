package report

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/answer"
	"github.com/quickbiexporter/quickbi_exporter/internal/table"
)

// WriteWorkbook writes the report as .xlsx.
func (r *Report) WriteWorkbook(w io.Writer) (err error) {
	scratch := table.NewScratch(r.ScratchDir) // Without one the sheets wait in memory.
	b := newWorkbook(r.Locale, scratch)
	defer func() { err = errors.Join(err, b.file.Close(), os.RemoveAll(scratch)) }()
	b.widths = r.nameWidths()
	r.summarySheet(b)
	r.findingsSheet(b)
	r.matrixSheet(b, "Workspace roles", access.WorkspaceScope)
	if r.Collects(access.OrganizationRoles) && len(r.Teams) == 0 {
		r.matrixSheet(b, answer.OrganizationRolesSheet, access.OrganizationScope)
	}
	if r.listsHolders() {
		r.holdersSheet(b)
		r.peopleSheet(b)
	}
	if r.Changes != nil {
		r.changesSheet(b)
	}
	if r.Roles.Differences != nil {
		r.driftSheet(b)
	}
	if r.Works.Unknown == "" {
		r.worksSheet(b)
	}
	if r.Policy != nil {
		r.policySheet(b)
	}
	b.endSheet()
	if b.err != nil {
		return b.err
	}
	return b.file.Write(w)
}

// listsHolders reports false if an empty sheet would say that nobody holds anything.
func (r *Report) listsHolders() bool { return r.NamesPeople && r.People.Unknown == "" }

type fact struct {
	label string
	value any
}

func (r *Report) summarySheet(b *workbook) {
	s := r.summary()
	var facts []fact
	add := func(label string, values ...string) {
		for _, value := range values {
			facts = append(facts, fact{label, value})
		}
	}
	add(answer.MissingLabel, s.Missing...)
	facts = append(facts, []fact{
		{b.withZone(answer.TimeLabel), s.Time}, {"Source", s.Source}, {"Workspaces", s.Workspaces}, {"Roles", s.Roles},
		{"Custom roles", s.CustomRoles}, {"Findings", s.Findings}, {"Dormant after", s.DormantAfter},
	}...)
	add(answer.OrganizationLabel, cmp.Or(s.OrganizationID, b.T("Not known without discovery")))
	if s.Since.IsZero() {
		add("Period", b.T("As of %s", b.When(s.Time)))
	} else {
		add("Period", b.T("From %s to %s", b.When(s.Since), b.When(s.Time)))
	}
	add(answer.TeamLabel, s.Teams...)
	if r.listsHolders() {
		facts = append(facts, fact{answer.RowsLabel, r.Holdings.Len + len(r.Works.Rows)})
	}
	add("Not collected", s.NotCollected...)
	if !r.Collects(access.PublicWorks) {
		add("Not collected", b.T(access.PublicWorks.Spec().Without))
	}
	add("Note", s.Notes...)
	for _, gap := range r.Roles.BaselineGaps {
		add("Note", b.T("Baseline comparison incomplete: %s", b.BaselineGap(gap)))
	}
	writeSheet(b, "Summary", len(facts), slices.Values(facts), []column[fact]{
		{"Quick BI access review", 26, func(f fact) any { return b.T(f.label) }},
		{"Value", 110, func(f fact) any { return f.value }},
	})
}

func (r *Report) findingsSheet(b *workbook) {
	findings := findingsOf(r.Roles.Rows)
	name := func(f finding) any {
		if b.Lang == "en" {
			return string(f.Finding)
		}
		return b.Words(f.Finding)
	}
	writeSheet(b, "Findings", len(findings), slices.Values(findings), []column[finding]{
		{"Role", b.widths.role, func(f finding) any { return f.role.Name }},
		{"Role ID", 14, func(f finding) any { return f.role.ID }},
		{"Scope", 14, func(f finding) any { return b.T(string(f.role.Scope)) }},
		{"Finding", 14, name},
		{"Same as", 18, func(f finding) any { return strings.Join(f.twins(), ", ") }},
		{"What to do", 110, func(f finding) any { return b.Say(f.role.Advice) }},
	})
}

// decisionColumns are for the reviewer. At a past date, Uncertain stands among them.
func decisionColumns[Row any](r *Report, isUncertain func(Row) any) []column[Row] {
	text := func(Row) any { return "" } // What is typed there stays text.
	columns := []column[Row]{{answer.DecisionHeading, 14, text}, {"Note", 30, text}}
	if r.isPast() {
		columns = append(columns, column[Row]{"Uncertain", 13, isUncertain})
	}
	return append(columns, column[Row]{"Reviewer", 20, nil}, column[Row]{"Decided on", 16, nil})
}

func (r *Report) holdersSheet(b *workbook) {
	type row = answer.Holding
	writeSheet(b, answer.HoldersSheet, r.Holdings.Len, r.holdings, append([]column[row]{
		{answer.NameHeading, b.widths.person, func(h row) any { return h.Person.Name }},
		{"Account", 28, func(h row) any { return h.Person.Account }},
		{answer.UserIDHeading, 24, func(h row) any { return h.Person.ID }},
		{answer.RoleHeading, b.widths.role, func(h row) any { return h.Grant.Name }},
		{answer.RoleIDHeading, 14, func(h row) any { return h.Grant.ID }},
		{"Type", 10, func(h row) any { return b.T(h.Grant.Type()) }},
		{"Scope", 14, func(h row) any { return b.T(string(h.Grant.Scope)) }},
		{answer.WorkspaceHeading, b.widths.workspace, func(h row) any { return h.Grant.Workspace.Name }},
		{answer.WorkspaceIDHeading, 40, func(h row) any { return h.Grant.Workspace.ID }},
		timeColumn(b, "Last login", func(h row) any { return h.Person.LastLogin }),
		{"State", 11, func(h row) any { return b.T(string(h.Person.State)) }},
		{"Privileged", 13, func(h row) any { return h.Grant.Privileged }},
		timeColumn(b, "Held since", func(h row) any { return h.Grant.Since }),
	}, decisionColumns(r, func(h row) any { return h.Grant.Uncertain })...))
}

func (r *Report) peopleSheet(b *workbook) {
	type row = answer.Holder
	columns := []column[row]{
		{"Name", b.widths.person, func(h row) any { return h.Name }},
		{"Account", 28, func(h row) any { return h.Account }},
		{"User ID", 24, func(h row) any { return h.ID }},
		timeColumn(b, "Last login", func(h row) any { return h.LastLogin }),
		{"State", 11, func(h row) any { return b.T(string(h.State)) }},
		{"Grants", 11, func(h row) any { return len(h.Grants) }},
		{"Privileged grants", 19, func(h row) any { return countPrivileged(h.Grants) }},
		{"Workspaces", 15, func(h row) any { return len(distinct(h.Grants, func(g answer.Grant) string { return g.Workspace.ID })) }},
		{"Roles", 80, func(h row) any { return b.List(distinct(h.Grants, answer.Grant.Title)) }},
	}
	if r.isPast() {
		columns = append(columns, column[row]{"Uncertain", 13, func(h row) any {
			return slices.ContainsFunc(h.Grants, func(g answer.Grant) bool { return g.Uncertain })
		}})
	} else if len(r.People.All.Unwatched) > 0 {
		columns = append(columns, column[row]{"In workspaces that are not watched", 60, func(h row) any {
			return listed(b, h.Unwatched, func(g answer.Grant) string { return b.T("%s: %s", g.Workspace.Name, g.Title()) })
		}})
	}
	writeSheet(b, "People", r.People.Rows.Len, r.People.Rows.All, columns)
}

func countPrivileged(grants []answer.Grant) (count int) {
	for _, g := range grants {
		if g.Privileged {
			count++
		}
	}
	return count
}

// distinct leaves out the empty text.
func distinct(grants []answer.Grant, textOf func(answer.Grant) string) (texts []string) {
	seen := map[string]bool{"": true}
	for _, g := range grants {
		if text := textOf(g); !seen[text] {
			seen[text] = true
			texts = append(texts, text)
		}
	}
	return texts
}

// listed keeps a list of workspaces within what a cell holds.
func listed[Item any](b *workbook, items []Item, nameOf func(Item) string) string {
	const most = 200
	names := b.List(answer.Finish(items, nameOf).Slice(0, most))
	if len(items) > most {
		return b.T("workspaces %s and %d more", names, len(items)-most)
	}
	return names
}

func (r *Report) changesSheet(b *workbook) {
	type row = access.Change
	_, count, err := r.Changes.Page(0, 0)
	b.check(err)
	rows := func(yield func(row) bool) {
		for c, err := range r.Changes.All {
			b.check(err)
			if err != nil || !yield(c) {
				return
			}
		}
	}
	userOf := func(c row) *access.Named { return cmp.Or(c.User, &access.Named{}) }
	writeSheet(b, "Changes", count, rows, []column[row]{
		timeColumn(b, "Seen", func(c row) any { return c.Time }),
		timeColumn(b, "Happened after", func(c row) any { return c.After }),
		{"Change", 20, func(c row) any { return b.Words(c.Kind) }},
		{"What happened", 90, func(c row) any { return b.Sentence(c) }},
		{"Role", b.widths.role, func(c row) any { return c.RoleName }},
		{"Role ID", 14, func(c row) any { return c.RoleID }},
		{"Privileged", 13, func(c row) any { return c.Privileged }},
		{"Workspaces", 30, func(c row) any { return listed(b, c.Workspaces, func(w access.Named) string { return w.Name }) }},
		{"Name", b.widths.person, func(c row) any { return userOf(c).Name }},
		{"User ID", 24, func(c row) any { return userOf(c).ID }},
		{"Change ID", 20, func(c row) any { return c.ID }},
	})
}

func (r *Report) worksSheet(b *workbook) {
	type row = access.Work
	ownerOf := func(w row) *access.Named { return cmp.Or(w.Owner, &access.Named{}) }
	writeSheet(b, answer.WorksSheet, len(r.Works.Rows), slices.Values(r.Works.Rows), append([]column[row]{
		{answer.WorkHeading, b.widths.work, func(w row) any { return w.Name }},
		{answer.WorkIDHeading, 40, func(w row) any { return w.ID }},
		{"Type", 20, func(w row) any { return b.WorkType(w.Type) }},
		{answer.WorkspaceHeading, b.widths.workspace, func(w row) any { return w.WorkspaceName }},
		{answer.WorkspaceIDHeading, 40, func(w row) any { return w.WorkspaceID }},
		{"Owner", 28, func(w row) any { return ownerOf(w).Name }},
		{answer.UserIDHeading, 24, func(w row) any { return ownerOf(w).ID }},
		timeColumn(b, "Public since", func(w row) any { return w.Since }),
		timeColumn(b, "Expires", func(w row) any { return w.Expires }),
	}, decisionColumns(r, func(w row) any { return w.Uncertain })...))
}

func (r *Report) driftSheet(b *workbook) {
	type row = access.Difference
	writeSheet(b, "Baseline drift", len(r.Roles.Differences), slices.Values(r.Roles.Differences), []column[row]{
		{"Role", b.widths.role, func(d row) any { return d.RoleName }},
		{"Role ID", 14, func(d row) any { return d.RoleID }},
		{"Scope", 14, func(d row) any { return b.T(string(d.Scope)) }},
		{"Change", 20, func(d row) any { return b.Words(d.Change) }},
		{"Permission", 30, func(d row) any { return b.Permission(d.Permission) }},
		{"Workspaces", 60, func(d row) any { return listed(b, d.Workspaces, func(w apiclient.Workspace) string { return w.Name }) }},
	})
}

func (r *Report) matrixSheet(b *workbook, name string, scope access.Scope) {
	type row = answer.Role
	roles := slices.DeleteFunc(slices.Clone(r.Roles.Rows), func(role row) bool { return role.Scope != scope })
	workspaces := func(role row) any {
		if scope == access.OrganizationScope {
			return b.T("all")
		}
		return len(role.Copies)
	}
	holders := func(role row) any {
		if role.Holders == nil {
			return b.T("unknown")
		}
		return *role.Holders
	}
	columns := []column[row]{
		{"Role", b.widths.role, func(role row) any { return role.Name }},
		{"Role ID", 14, func(role row) any { return role.ID }},
		{"Type", 10, func(role row) any { return b.T(role.Type()) }},
		{"Privileged", 13, func(role row) any { return role.Privileged() }},
		{"Workspaces", 15, workspaces},
		{"Holders", 11, holders},
	}
	var held []apiclient.Permission
	for _, role := range roles {
		held = access.Union(held, role.Permissions)
	}
	for _, key := range access.Columns(scope, held) {
		columns = append(columns, column[row]{key.Name, float64(max(len(key.Name)+4, 14)), func(role row) any { return actionsOn(b, role, key.Key) }})
	}
	if r.isPast() {
		columns = append(columns, column[row]{"Uncertain", 13, func(role row) any { return role.Uncertain() }})
	}
	writeSheet(b, name, len(roles), slices.Values(roles), columns)
}

func actionsOn(b *workbook, role answer.Role, key string) string {
	var actions []string
	for _, p := range role.Permissions {
		if p.Key != key {
			continue
		}
		action := b.T(cmp.Or(p.Action, "yes"))
		if held := role.HeldIn(p); held < len(role.Copies) {
			action += fmt.Sprintf(" (%d/%d)", held, len(role.Copies))
		}
		actions = append(actions, action)
	}
	return b.List(actions)
}
