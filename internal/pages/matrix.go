package pages

import (
	"cmp"
	"slices"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/review"
)

const rowsPerPage = 200

// matrix is the roles of one scope against its permission keys.
type matrix struct {
	Organization bool
	Known        bool // there is data, even if it has no roles
	Filtered     bool // the search has left roles out
	Columns      []access.Resource
	Rows         []*row
	Pager        pager
}

type row struct {
	review.Role
	Added, Removed bool
	Holders        int
	HoldersKnown   bool
	Cells          map[string][]mark // by permission key

	gained, lost []apiclient.Permission // against the baseline
}

// mark is a permission in a cell.
type mark struct {
	Action  string
	Held    int  // in this many of the role's workspaces
	Added   bool // held somewhere without approval
	Removed bool // approved somewhere, and not held there
}

// newMatrix shows the roles of view that the request's search picks.
func newMatrix(f *frame, view access.View, filter review.Filter, differences []access.Difference) matrix {
	m := matrix{Organization: view.Scope == access.OrganizationScope}
	byID := make(map[int64]*row, len(view.Roles))
	for _, role := range view.Roles {
		byID[role.ID] = &row{Role: review.Role{Role: role}}
	}
	for _, role := range f.Review.Roles {
		if r := byID[role.ID]; r != nil && role.Scope == view.Scope {
			r.Findings = role.Findings
		}
	}
	for _, d := range differences {
		if d.Scope != view.Scope {
			continue
		}
		if d.Change == access.RoleRemoved {
			byID[d.RoleID] = &row{Role: review.Role{Role: access.Role{Role: apiclient.Role{ID: d.RoleID, Name: d.RoleName}}}}
		}
		if r := byID[d.RoleID]; r != nil { // Otherwise only the history has it.
			r.note(d)
		}
	}

	for _, r := range byID {
		if filter.PicksRole(r.Role) {
			m.Rows = append(m.Rows, r)
		}
	}
	slices.SortFunc(m.Rows, func(a, b *row) int { return cmp.Or(a.rank()-b.rank(), cmp.Compare(a.ID, b.ID)) })
	m.Filtered = len(m.Rows) < len(byID)
	m.Pager = f.page("page", len(m.Rows), rowsPerPage)
	if m.Organization {
		m.Pager = f.page("organization_page", len(m.Rows), rowsPerPage)
	}
	m.Rows = m.Rows[m.Pager.skip:m.Pager.end]
	var shown []apiclient.Permission
	for _, r := range m.Rows {
		shown = append(shown, r.fill(view)...)
		r.Scope = view.Scope
		r.HoldersKnown = r.HoldersKnown && f.Review.KnowsHolders(r.Role)
	}
	m.Columns = review.Columns(view.Scope, shown)
	return m
}

func (r *row) note(d access.Difference) {
	switch d.Change {
	case access.RoleAdded:
		r.Added = true
	case access.RoleRemoved:
		r.Removed = true
	case access.PermissionAdded:
		r.gained = append(r.gained, d.Permission)
	default:
		r.lost = append(r.lost, d.Permission)
	}
}

// Changed reports whether the role's permissions differ from the baseline.
func (r *row) Changed() bool { return len(r.gained)+len(r.lost) > 0 }

// rank puts first what most needs a look: drift, then custom roles.
func (r *row) rank() int {
	switch {
	case r.Added || r.Removed || r.Changed():
		return 0
	case !r.System:
		return 1
	default:
		return 2
	}
}

// fill works out the row's cells, and returns the permissions in them.
func (r *row) fill(view access.View) []apiclient.Permission {
	r.HoldersKnown = len(r.Copies) > 0
	for _, c := range r.Copies {
		holders, known := view.HoldersIn(r.ID, c.Workspace.ID)
		r.Holders += len(holders)
		r.HoldersKnown = r.HoldersKnown && known
	}
	r.Cells = map[string][]mark{}
	permissions := access.Union(r.Permissions, r.lost)
	for _, p := range permissions {
		r.Cells[p.Key] = append(r.Cells[p.Key], mark{p.Action, r.HeldIn(p), access.Has(r.gained, p), access.Has(r.lost, p)})
	}
	return permissions
}
