package review

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/xuri/excelize/v2"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/internal/catalog"
	"github.com/quickbiexporter/quickbi_exporter/internal/inventory"
)

// WriteWorkbook writes the report as .xlsx.
func (r Report) WriteWorkbook(w io.Writer) (err error) {
	rows := r.holderRows(r.Roles...)
	if rows >= excelize.TotalRows {
		return fmt.Errorf("%d holders do not fit a worksheet; write a .json file instead", rows)
	}
	b := newWorkbook()
	defer func() { err = errors.Join(err, b.file.Close()) }()
	s := r.summary()
	summarySheet(b, s)
	r.findingsSheet(b, s.Findings)
	r.matrixSheet(b, "Workspace roles", inventory.WorkspaceScope)
	if r.Snapshot.Organization != nil {
		r.matrixSheet(b, "Organization roles", inventory.OrganizationScope)
	}
	if r.Snapshot.Members != nil {
		b.sheet("Holders", rows, column{"Name", 26}, column{"Account", 28}, column{"User ID", 24}, column{"Role", 26}, column{"Role ID", 14},
			column{"Type", 10}, column{"Scope", 14}, column{"Workspace", 24}, column{"Workspace ID", 40}, column{"Last login (UTC)", 20}, column{"State", 11})
		for role, h := range r.allHoldings(rows) {
			b.row(h.Name, h.Account, h.UserID, role.Name, role.ID, role.Type(), string(role.Scope), h.Workspace.Name, h.Workspace.ID, h.LastLogin, string(h.State))
		}
	}
	if b.endSheet(); b.err != nil {
		return b.err
	}
	return b.file.Write(w)
}

func summarySheet(b *workbook, s summary) {
	rows := [][]any{
		{"Time (UTC)", s.Time}, {"Source", s.Source}, {"Workspaces", s.Workspaces}, {"Roles", s.Roles}, {"Custom roles", s.CustomRoles},
		{"Findings", s.Findings}, {"Dormant after", s.DormantAfter},
	}
	for _, what := range s.NotCollected {
		rows = append(rows, []any{"Not collected", what})
	}
	for _, note := range s.Notes {
		rows = append(rows, []any{"Note", note})
	}
	b.sheet("Summary", len(rows), column{"Quick BI access review", 26}, column{"Value", 90})
	for _, row := range rows {
		b.row(row...)
	}
}

func (r Report) findingsSheet(b *workbook, rows int) {
	b.sheet("Findings", rows, column{"Role", 26}, column{"Role ID", 14}, column{"Scope", 14}, column{"Finding", 14},
		column{"Same as", 18}, column{"What to do", 110})
	for _, role := range r.Roles {
		for _, f := range role.Findings {
			twins := ""
			if f == Duplicate {
				twins = strings.Join(role.twinsAsText(), ", ")
			}
			b.row(role.Name, role.ID, string(role.Scope), string(f), twins, f.Advice())
		}
	}
}

func (r Report) matrixSheet(b *workbook, name string, scope inventory.Scope) {
	roles := slices.DeleteFunc(slices.Clone(r.Roles), func(role Role) bool { return role.Scope != scope })
	var held []apiclient.Permission
	for _, role := range roles {
		held = inventory.Union(held, role.Permissions)
	}
	keys := Columns(scope, held)
	columns := []column{{"Role", 26}, {"Role ID", 14}, {"Type", 10}, {"Privileged", 13}, {"Workspaces", 15}, {"Holders", 11}}
	for _, key := range keys {
		columns = append(columns, column{key.Name, float64(max(len(key.Name)+4, 14))})
	}
	b.sheet(name, len(roles), columns...)
	for _, role := range roles {
		cells := []any{role.Name, role.ID, role.Type(), "no", len(role.Copies), "unknown"}
		if inventory.Privileges(role.Role.Role) != nil {
			cells[3] = "yes"
		}
		if scope == inventory.OrganizationScope {
			cells[4] = "all"
		}
		if r.knowsHolders(role) {
			cells[5] = r.holderRows(role)
		}
		actions := map[string][]string{}
		for _, p := range role.Permissions {
			action := cmp.Or(p.Action, "yes")
			if held := role.HeldIn(p); held < len(role.Copies) {
				action += fmt.Sprintf(" (%d/%d)", held, len(role.Copies))
			}
			actions[p.Key] = append(actions[p.Key], action)
		}
		for _, key := range keys {
			cells = append(cells, strings.Join(actions[key.Key], ", "))
		}
		b.row(cells...)
	}
}

// Columns returns the scope's documented permission keys, and then under their
// API names any others that are held.
func Columns(scope inventory.Scope, held []apiclient.Permission) []catalog.Entry {
	columns := catalog.WorkspaceKeys()
	if scope == inventory.OrganizationScope {
		columns = catalog.OrganizationKeys()
	}
	for _, p := range held {
		if !slices.ContainsFunc(columns, func(c catalog.Entry) bool { return c.Key == p.Key }) {
			columns = append(columns, catalog.Entry{Key: p.Key, Name: p.Key})
		}
	}
	return columns
}
