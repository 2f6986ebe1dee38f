package rolespage

import (
	"cmp"
	"maps"
	"slices"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/collector"
	"github.com/quickbiexporter/quickbi_exporter/internal/catalog"
	"github.com/quickbiexporter/quickbi_exporter/internal/inventory"
)

// matrix is the roles of one scope against its permission keys.
type matrix struct {
	Organization bool
	Known        bool // there is data, even if it has no roles
	Members      bool
	Columns      []catalog.Entry
	Rows         []row
}

type row struct {
	apiclient.Role
	Added, Removed, Changed bool
	Workspaces              int
	Members                 int
	MembersKnown            bool
	Cells                   map[string][]mark // by permission key

	marks map[apiclient.Permission]mark
}

// mark is a permission in a cell.
type mark struct {
	Action  string
	Held    int  // in this many of the role's workspaces
	Added   bool // held somewhere without approval
	Removed bool // approved somewhere, and not held there
}

func newMatrix(scope inventory.Scope, s *collector.Snapshot, workspaces []collector.Workspace, differences []inventory.Difference) matrix {
	m := matrix{
		Organization: scope == inventory.OrganizationScope,
		Known:        slices.ContainsFunc(workspaces, func(w collector.Workspace) bool { return w.Known }),
		Members:      s.Members != nil,
		Columns:      catalog.WorkspaceKeys(),
	}
	members := s.WorkspaceMembers
	if m.Organization {
		m.Columns = catalog.OrganizationKeys()
		members = func(_ string, roleID int64) (int, bool) { return s.OrganizationMembers(roleID) }
	}

	rows := map[int64]*row{}
	for _, live := range inventory.New(&collector.Snapshot{Workspaces: workspaces}).Workspace.Roles {
		r := &row{Role: live.Role, Workspaces: len(live.Copies), marks: map[apiclient.Permission]mark{}}
		for _, c := range live.Copies {
			count, known := members(c.Workspace.ID, live.ID)
			r.Members, r.MembersKnown = r.Members+count, known
			for _, p := range c.Permissions {
				r.marks[p] = mark{Action: p.Action, Held: r.marks[p].Held + 1}
			}
		}
		rows[live.ID] = r
	}
	for _, d := range differences {
		if d.Scope != scope {
			continue
		}
		if d.Change == inventory.RoleRemoved {
			rows[d.RoleID] = &row{Role: apiclient.Role{ID: d.RoleID, Name: d.RoleName}}
		}
		rows[d.RoleID].note(d)
	}
	m.layOut(slices.Collect(maps.Values(rows)))
	return m
}

func (r *row) note(d inventory.Difference) {
	switch d.Change {
	case inventory.RoleAdded:
		r.Added = true
	case inventory.RoleRemoved:
		r.Removed = true
	default:
		r.Changed = true
		m := r.marks[d.Permission]
		m.Action = d.Permission.Action
		m.Added = m.Added || d.Change == inventory.PermissionAdded
		m.Removed = m.Removed || d.Change == inventory.PermissionRemoved
		r.marks[d.Permission] = m
	}
}

// rank puts first what most needs a look: drift, then custom roles.
func (r *row) rank() int {
	switch {
	case r.Added || r.Removed || r.Changed:
		return 0
	case !r.System:
		return 1
	default:
		return 2
	}
}

// layOut sorts the rows and fills their cells. A key that the catalog lacks
// gets a column under its API name.
func (m *matrix) layOut(rows []*row) {
	slices.SortFunc(rows, func(a, b *row) int { return cmp.Or(a.rank()-b.rank(), cmp.Compare(a.ID, b.ID)) })
	for _, r := range rows {
		r.Cells = map[string][]mark{}
		for _, p := range slices.SortedFunc(maps.Keys(r.marks), apiclient.Permission.Compare) {
			r.Cells[p.Key] = append(r.Cells[p.Key], r.marks[p])
			if !slices.ContainsFunc(m.Columns, func(c catalog.Entry) bool { return c.Key == p.Key }) {
				m.Columns = append(m.Columns, catalog.Entry{Key: p.Key, Name: p.Key})
			}
		}
		m.Rows = append(m.Rows, *r)
	}
}
