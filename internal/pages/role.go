package pages

import (
	"cmp"
	"net/http"
	"strconv"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/answer"
	"github.com/quickbiexporter/quickbi_exporter/internal/query"
)

const twinsShown = 50

type rolePage struct {
	*frame
	ID      int64
	Answer  answer.Roles
	Roles   []roleDetails // an ID could be in both scopes
	Exists  bool          // even if the filters leave it out
	Holders holderTable
	Changes changeList
}

// holderTable has one row for each person and workspace.
type holderTable struct {
	answer.RoleHolders
	Shown []answer.Holding
	Pager pager
}

type roleDetails struct {
	answer.Role
	Organization bool
	Drift        []string
	Resources    []resource
	ShownTwins   []apiclient.Role
	MoreTwins    int

	ShownWorkspaces []answer.RoleWorkspace
	WorkspacesPager pager
}

type resource struct{ Name, Actions string }

// role is one role's page. One that is gone still has its changes.
func (r request) role() (reply, error) {
	q := r.question
	page := rolePage{frame: r.frame, ID: q.Roles[0], Exists: r.view.HasRole(q.Roles[0])}
	asked := q
	if !page.Exists {
		asked.Roles = nil
	}
	var err error
	if page.Answer, err = r.view.Roles(asked); err != nil {
		return reply{}, err
	}
	r.isAbout("role", strconv.FormatInt(page.ID, 10))
	for _, role := range page.Answer.Rows {
		if role.ID == page.ID {
			page.Roles = append(page.Roles, page.details(role))
			r.Title = cmp.Or(role.Name, r.Param("role"))
		}
	}
	page.Holders.RoleHolders = r.view.RoleHolders(query.Question{Roles: q.Roles, Workspaces: q.Workspaces, Teams: q.Teams, States: q.States})
	page.Holders.Shown, page.Holders.Pager = pagedList(r.frame, "holders_page", page.Holders.Rows, rowsPerPage)
	page.Changes = r.latestChanges(q)
	html := r.asHTML("role.html", page)
	if !page.Exists && page.Changes.Total == 0 {
		html.status = http.StatusNotFound
	}
	return html, nil
}

func (p rolePage) details(role answer.Role) roleDetails {
	d := roleDetails{Role: role, Organization: role.Scope == access.OrganizationScope, Resources: p.resources(role), ShownTwins: role.Twins.Slice(0, twinsShown)}
	d.MoreTwins = role.Twins.Len - len(d.ShownTwins)
	for _, difference := range p.Answer.Differences {
		if difference.Scope == role.Scope && difference.RoleID == role.ID {
			d.Drift = append(d.Drift, p.Difference(difference))
		}
	}
	if !d.Organization {
		d.ShownWorkspaces, d.WorkspacesPager = pagedList(p.frame, "page", role.Workspaces, rowsPerPage)
	}
	return d
}

func (f *frame) resources(role answer.Role) (resources []resource) {
	actions := map[string][]string{}
	for _, p := range role.Permissions {
		action := f.T(cmp.Or(p.Action, "yes"))
		if held := role.HeldIn(p); held < len(role.Copies) {
			action = f.T("%s (in %d of %d workspaces)", action, held, len(role.Copies))
		}
		actions[p.Key] = append(actions[p.Key], action)
	}
	for _, key := range access.Columns(role.Scope, role.Permissions) {
		if actions[key.Key] != nil {
			resources = append(resources, resource{f.Resource(key.Key), f.List(actions[key.Key])})
		}
	}
	return resources
}

// Number words a count that is known.
func (*frame) Number(count *int) string { return strconv.Itoa(*count) }
