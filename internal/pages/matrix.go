package pages

import (
	"cmp"
	"maps"
	"slices"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/answer"
)

const rowsPerPage = 200

// matrix is the roles of one scope against its permission keys.
type matrix struct {
	Organization bool
	Columns      []access.Resource
	Rows         []*row
	Pager        pager
}

type row struct {
	answer.Role
	Added, Removed bool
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

// newMatrix shows an answer's roles of one scope.
func newMatrix(f *frame, scope access.Scope, a answer.Roles) matrix {
	m, byID := matrix{Organization: scope == access.OrganizationScope}, map[int64]*row{}
	for _, role := range a.Rows {
		if role.Scope == scope {
			byID[role.ID] = &row{Role: role}
		}
	}
	for _, d := range a.Differences {
		if d.Scope != scope {
			continue
		}
		if d.Change == access.RoleRemoved {
			byID[d.RoleID] = &row{Role: answer.Role{Role: access.Role{Role: apiclient.Role{ID: d.RoleID, Name: d.RoleName}}, Scope: scope}}
		}
		byID[d.RoleID].note(d)
	}

	rows := slices.SortedFunc(maps.Values(byID), func(a, b *row) int { return cmp.Or(a.rank()-b.rank(), cmp.Compare(a.ID, b.ID)) })
	pageParameter := "page"
	if m.Organization {
		pageParameter = "organization_page"
	}
	m.Rows, m.Pager = paged(f, pageParameter, rows, rowsPerPage)
	var shown []apiclient.Permission
	for _, r := range m.Rows {
		shown = append(shown, r.fill()...)
	}
	m.Columns = access.Columns(scope, shown)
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
func (r *row) fill() []apiclient.Permission {
	r.Cells = map[string][]mark{}
	permissions := access.Union(r.Permissions, r.lost)
	for _, p := range permissions {
		r.Cells[p.Key] = append(r.Cells[p.Key], mark{p.Action, r.HeldIn(p), access.Has(r.gained, p), access.Has(r.lost, p)})
	}
	return permissions
}
