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
	"github.com/quickbiexporter/quickbi_exporter/internal/review"
	"github.com/quickbiexporter/quickbi_exporter/internal/table"
)

// WriteWorkbook writes the report as .xlsx.
func (r *Report) WriteWorkbook(w io.Writer) (err error) {
	scratch := table.NewScratch(r.ScratchDir) // Without one the sheets wait in memory.
	b := newWorkbook(r.Locale, scratch)
	defer func() { err = errors.Join(err, b.file.Close(), os.RemoveAll(scratch)) }()
	b.widths = r.nameWidths()
	s := r.summary()
	r.summarySheet(b, s)
	r.findingsSheet(b, s.Findings)
	r.matrixSheet(b, "Workspace roles", access.WorkspaceScope)
	if r.review.OrganizationRoles != nil && r.people.HasPlace("") {
		r.matrixSheet(b, "Organization roles", access.OrganizationScope)
	}
	if r.namesHolders() {
		r.holdersSheet(b)
		r.peopleSheet(b)
	}
	if r.changes != nil {
		r.changesSheet(b)
	}
	if r.roles.Differences != nil {
		r.driftSheet(b)
	}
	if r.works.Unknown == "" {
		r.worksSheet(b, r.works.Rows)
	}
	if r.verdicts != nil {
		r.policySheet(b)
	}
	b.endSheet()
	if b.err != nil {
		return b.err
	}
	return b.file.Write(w)
}

func (r *Report) summarySheet(b *workbook, s summary) {
	var rows [][]any
	add := func(name string, values ...string) {
		for _, value := range values {
			rows = append(rows, []any{name, value})
		}
	}
	add(b.T("Missing"), s.Missing...)
	rows = append(rows, [][]any{
		{b.timeColumn("Time").heading, s.Time}, {b.T("Source"), s.Source}, {b.T("Workspaces"), s.Workspaces}, {b.T("Roles"), s.Roles},
		{b.T("Custom roles"), s.CustomRoles}, {b.T("Findings"), s.Findings}, {b.T("Dormant after"), s.DormantAfter},
	}...)
	add(b.T("Organization"), cmp.Or(s.OrganizationID, b.T("Not known without discovery")))
	if s.Since.IsZero() {
		add(b.T("Period"), b.T("As of %s", b.When(s.Time)))
	} else {
		add(b.T("Period"), b.T("From %s to %s", b.When(s.Since), b.When(s.Time)))
	}
	add(b.T("Team"), s.Teams...)
	add(b.T("Not collected"), s.NotCollected...)
	if !r.review.Collects(access.PublicWorks) {
		add(b.T("Not collected"), b.T(access.PublicWorks.Spec().Without))
	}
	add(b.T("Note"), s.Notes...)
	if drift := r.review.Drift; drift != nil {
		for _, gap := range drift.Gaps {
			add(b.T("Note"), b.T("Baseline comparison incomplete: %s", b.BaselineGap(gap)))
		}
	}
	b.sheet("Summary", len(rows), column{"Quick BI access review", 26}, column{"Value", 110})
	for _, row := range rows {
		b.row(row...)
	}
}

func (r *Report) findingsSheet(b *workbook, rows int) {
	b.sheet("Findings", rows, column{"Role", b.widths.role}, column{"Role ID", 14}, column{"Scope", 14}, column{"Finding", 14},
		column{"Same as", 18}, column{"What to do", 110})
	for _, role := range r.roles.Rows {
		for _, f := range role.Findings {
			name, twins := string(f), ""
			if b.Lang != "en" {
				name = b.Words(f)
			}
			if f == review.Duplicate {
				twins = strings.Join(twinsAsText(role), ", ")
			}
			b.row(role.Name, role.ID, b.T(string(role.Scope)), name, twins, r.review.Advice(role, b.Locale))
		}
	}
}

func (r *Report) holdersSheet(b *workbook) {
	columns := []column{
		{"Name", b.widths.person}, {"Account", 28}, {"User ID", 24}, {"Role", b.widths.role}, {"Role ID", 14}, {"Type", 10}, {"Scope", 14}, {"Workspace", b.widths.workspace}, {"Workspace ID", 40},
		b.timeColumn("Last login"), {"State", 11}, {"Privileged", 13}, b.timeColumn("Held since"), {decisionHeading, 14}, {"Note", 30},
	}
	if r.review.Past() {
		columns = append(columns, column{"Uncertain", 13})
	}
	b.sheet("Holders", r.countHolders(), append(columns, b.signatureColumns()...)...)
	r.eachHolder(func(p *review.Person, g *review.Grant, t access.Tenure) {
		b.row([]any{
			p.Name, p.Account, p.ID, g.Name, g.ID, b.T(g.Type()), b.T(string(g.Scope)), g.Workspace.Name, g.Workspace.ID,
			p.LastLogin, b.T(string(p.State)), g.Privileged, t.Since, "", "", t.Uncertain,
		}[:len(columns)]...)
	})
}

func (r *Report) peopleSheet(b *workbook) {
	people, err := r.review.People(r.question)
	b.check(err)
	columns := []column{
		{"Name", b.widths.person}, {"Account", 28}, {"User ID", 24}, b.timeColumn("Last login"), {"State", 11},
		{"Grants", 11}, {"Privileged grants", 19}, {"Workspaces", 15}, {"Roles", 80},
	}
	if r.review.Past() {
		columns = append(columns, column{"Uncertain", 13})
	} else if len(people.All.Unwatched) > 0 {
		columns = append(columns, column{"In workspaces that are not watched", 60})
	}
	b.sheet("People", len(people.Rows), columns...)
	for _, p := range people.Rows {
		privileged, workspaces := 0, map[string]bool{}
		var roles, unwatched []string
		for _, g := range p.Grants {
			if g.Privileged {
				privileged++
			}
			if g.Scope == access.WorkspaceScope {
				workspaces[g.Workspace.ID] = true
			}
			if !slices.Contains(roles, g.Title()) {
				roles = append(roles, g.Title())
			}
		}
		for _, g := range p.Unwatched {
			unwatched = append(unwatched, b.T("%s: %s", g.Workspace.Name, g.Title()))
		}
		var last any = listed(b, unwatched)
		if r.review.Past() {
			last = slices.ContainsFunc(p.Grants, func(g *review.Grant) bool { return r.review.Tenure(p.ID, g).Uncertain })
		}
		b.row([]any{p.Name, p.Account, p.ID, p.LastLogin, b.T(string(p.State)), len(p.Grants), privileged, len(workspaces), b.List(roles), last}[:len(columns)]...)
	}
}

// listed keeps a list of workspaces within what a cell holds.
func listed(b *workbook, names []string) string {
	const most = 200
	if len(names) > most {
		return b.T("workspaces %s and %d more", b.List(names[:most]), len(names)-most)
	}
	return b.List(names)
}

func (r *Report) changesSheet(b *workbook) {
	_, rows, err := r.changes.Page(0, 0)
	b.check(err)
	b.sheet("Changes", rows, b.timeColumn("Seen"), b.timeColumn("Happened after"), column{"Change", 20}, column{"What happened", 90}, column{"Role", b.widths.role},
		column{"Role ID", 14}, column{"Privileged", 13}, column{"Workspaces", 30}, column{"Name", b.widths.person}, column{"User ID", 24}, column{"Change ID", 20})
	for c, err := range r.eachChange() {
		b.check(err)
		if b.err != nil {
			return
		}
		var workspaces []string
		for _, w := range c.Workspaces {
			workspaces = append(workspaces, w.Name)
		}
		user := cmp.Or(c.User, &access.Named{})
		b.row(c.Time, c.After, b.Words(c.Kind), b.Sentence(c), c.RoleName, c.RoleID, c.Privileged, listed(b, workspaces), user.Name, user.ID, c.ID)
	}
}

func (r *Report) worksSheet(b *workbook, works []access.Work) {
	columns := []column{
		{"Work", b.widths.work}, {"Work ID", 40}, {"Type", 20}, {"Workspace", b.widths.workspace}, {"Workspace ID", 40}, {"Owner", 28}, {"User ID", 24},
		b.timeColumn("Public since"), b.timeColumn("Expires"), {decisionHeading, 14}, {"Note", 30},
	}
	if r.review.Past() {
		columns = append(columns, column{"Uncertain", 13})
	}
	b.sheet("Public works", len(works), append(columns, b.signatureColumns()...)...)
	for _, w := range works {
		owner := cmp.Or(w.Owner, &access.Named{})
		b.row([]any{w.Name, w.ID, b.WorkType(w.Type), w.WorkspaceName, w.WorkspaceID, owner.Name, owner.ID, w.Since, w.Expires, "", "", w.Uncertain}[:len(columns)]...)
	}
}

func (r *Report) driftSheet(b *workbook) {
	b.sheet("Baseline drift", len(r.roles.Differences), column{"Role", b.widths.role}, column{"Role ID", 14}, column{"Scope", 14}, column{"Change", 20},
		column{"Permission", 30}, column{"Workspaces", 60})
	for _, d := range r.roles.Differences {
		var workspaces []string
		for _, w := range d.Workspaces {
			workspaces = append(workspaces, w.Name)
		}
		b.row(d.RoleName, d.RoleID, b.T(string(d.Scope)), b.Words(d.Change), b.Permission(d.Permission), listed(b, workspaces))
	}
}

func (r *Report) matrixSheet(b *workbook, name string, scope access.Scope) {
	roles := slices.DeleteFunc(slices.Clone(r.roles.Rows), func(role review.Role) bool { return role.Scope != scope })
	var held []apiclient.Permission
	for _, role := range roles {
		held = access.Union(held, role.Permissions)
	}
	keys := review.Columns(scope, held)
	columns := []column{{"Role", b.widths.role}, {"Role ID", 14}, {"Type", 10}, {"Privileged", 13}, {"Workspaces", 15}, {"Holders", 11}}
	for _, key := range keys {
		columns = append(columns, column{key.Name, float64(max(len(key.Name)+4, 14))})
	}
	if r.review.Past() {
		columns = append(columns, column{"Uncertain", 13})
	}
	b.sheet(name, len(roles), columns...)
	for _, role := range roles {
		cells := []any{role.Name, role.ID, b.T(role.Type()), role.Privileged(), len(role.Copies), b.T("unknown")}
		if scope == access.OrganizationScope {
			cells[4] = b.T("all")
		}
		if holders := r.review.HoldersOf(role); holders != nil {
			cells[5] = *holders
		}
		actions := map[string][]string{}
		for _, p := range role.Permissions {
			action := b.T(cmp.Or(p.Action, "yes"))
			if held := role.HeldIn(p); held < len(role.Copies) {
				action += fmt.Sprintf(" (%d/%d)", held, len(role.Copies))
			}
			actions[p.Key] = append(actions[p.Key], action)
		}
		for _, key := range keys {
			cells = append(cells, b.List(actions[key.Key]))
		}
		b.row(append(cells, role.Uncertain())[:len(columns)]...)
	}
}
