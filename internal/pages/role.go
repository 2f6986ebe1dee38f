package pages

import (
	"cmp"
	"maps"
	"net/http"
	"slices"
	"strings"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/review"
)

const twinsShown = 50

type roleView struct {
	*frame
	ID      int64
	Answer  review.RoleAnswer
	Roles   []roleDetails // an ID could be in both scopes
	Exists  bool          // even if the filters leave it out
	Holders holderTable
	Changes changeList
}

// holderTable is who holds a role: one row for each person and workspace.
type holderTable struct {
	review.Coverage
	People, Dormant, Inactive int
	Unwatched                 int       // grants in such workspaces
	Rows                      []holding // only with names
	Pager                     pager
}

type holding struct {
	Person *review.Person
	Grant  *review.Grant
}

type roleDetails struct {
	review.Role
	Organization bool
	Drift        []string
	Resources    []resource
	Twins        []apiclient.Role
	MoreTwins    int

	Workspaces      []roleWorkspace
	WorkspacesPager pager

	Advice string
}

type resource struct{ Name, Actions string }

type roleWorkspace struct {
	apiclient.Workspace
	Holders   *int
	Uncertain bool
	Lacks     string
}

// role is one role's page. One that is gone still has its changes.
func (p *Pages) role(f *frame, q review.Question) (page reply, err error) {
	v := roleView{frame: f, ID: q.Roles[0], Exists: f.Review.HasRole(q.Roles[0])}
	asked := q
	if !v.Exists {
		asked.Roles = nil
	}
	if v.Answer, err = f.Review.SelectRoles(asked); err != nil {
		return page, err
	}
	for _, role := range v.Answer.Rows {
		if role.ID == v.ID {
			v.Roles = append(v.Roles, v.details(role))
			f.Title = cmp.Or(role.Name, f.Param("role"))
		}
	}
	v.Holders = f.holderTable(review.Question{Roles: q.Roles, Workspaces: q.Workspaces, Teams: q.Teams, States: q.States, Everywhere: true})
	v.Changes = f.latestChanges(q)
	page = p.asHTML("role.html", v)
	if !v.Exists && v.Changes.Total == 0 {
		page.status = http.StatusNotFound
	}
	return page, nil
}

func (f *frame) holderTable(q review.Question) holderTable {
	m := f.Review.Match(q)
	table, watched := holderTable{Coverage: m.Coverage()}, map[*review.Person]bool{}
	grants := map[*review.Person][]*review.Grant{}
	for g, holders := range m.Holdings {
		if g.Unwatched {
			table.Unwatched += len(holders)
		}
		for _, person := range holders {
			if !g.Unwatched {
				watched[person] = true
			}
			if f.Review.UserNames {
				grants[person] = append(grants[person], g)
			}
		}
	}
	counts := map[review.State]int{}
	for person := range watched {
		counts[person.State]++
	}
	table.People = len(watched)
	table.Dormant = counts[review.Dormant]
	table.Inactive = counts[review.Inactive]
	table.Rows, table.Pager = paged(f, "holders_page", holdingsInOrder(grants), rowsPerPage)
	return table
}

// holdingsInOrder sorts people by state and name, and keeps the order of each one's grants.
func holdingsInOrder(grants map[*review.Person][]*review.Grant) (rows []holding) {
	order := review.AllStates()
	people := slices.SortedFunc(maps.Keys(grants), func(a, b *review.Person) int {
		if a.State != b.State {
			return slices.Index(order, a.State) - slices.Index(order, b.State)
		}
		return a.Compare(b)
	})
	for _, person := range people {
		for _, g := range grants[person] {
			rows = append(rows, holding{person, g})
		}
	}
	return rows
}

func (v *roleView) details(role review.Role) roleDetails {
	d := roleDetails{Role: role, Organization: role.Scope == access.OrganizationScope, Resources: v.resources(role), Advice: v.Review.Advice(role, v.Locale)}
	for _, difference := range v.Answer.Differences {
		if difference.Scope == role.Scope && difference.RoleID == role.ID {
			d.Drift = append(d.Drift, v.Difference(difference))
		}
	}
	view := v.Review.View(role.Scope)
	for _, id := range role.Twins(twinsShown) {
		twin, _ := view.Role(id)
		d.Twins = append(d.Twins, twin.Role)
	}
	d.MoreTwins = max(len(role.Alike)-1-len(d.Twins), 0)
	if !d.Organization {
		d.Workspaces, d.WorkspacesPager = v.workspaces(view, role)
	}
	return d
}

func (v *roleView) resources(role review.Role) (resources []resource) {
	actions := map[string][]string{}
	for _, p := range role.Permissions {
		action := v.T(cmp.Or(p.Action, "yes"))
		if held := role.HeldIn(p); held < len(role.Copies) {
			action = v.T("%s (in %d of %d workspaces)", action, held, len(role.Copies))
		}
		actions[p.Key] = append(actions[p.Key], action)
	}
	for _, key := range review.Columns(role.Scope, role.Permissions) {
		if actions[key.Key] != nil {
			resources = append(resources, resource{v.Resource(key.Key), v.List(actions[key.Key])})
		}
	}
	return resources
}

func (v *roleView) workspaces(view *access.View, role review.Role) (workspaces []roleWorkspace, p pager) {
	copies := slices.SortedStableFunc(slices.Values(role.Copies), func(a, b access.Copy) int {
		return cmp.Or(len(a.Permissions)-len(b.Permissions), strings.Compare(a.Workspace.Name, b.Workspace.Name))
	})
	copies, p = paged(v.frame, "page", copies, rowsPerPage)
	for _, c := range copies {
		var lacks []string
		for _, permission := range access.Subtract(role.Permissions, c.Permissions) {
			lacks = append(lacks, v.Permission(permission))
		}
		holders, known := view.HoldersIn(role.ID, c.Workspace.ID)
		row := roleWorkspace{Workspace: c.Workspace, Uncertain: c.Uncertain, Lacks: v.List(lacks)}
		if known && v.Review.KnowsHolders(role) {
			row.Holders = new(len(holders))
		}
		workspaces = append(workspaces, row)
	}
	return workspaces, p
}
