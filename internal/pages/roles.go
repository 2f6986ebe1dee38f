package pages

import (
	"io"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/report"
	"github.com/quickbiexporter/quickbi_exporter/internal/review"
)

type rolesView struct {
	*frame
	Answer   review.RoleAnswer
	Matrices []matrix
	Findings []findingCount
	Holders  peopleList
	// Differences are listed if the question is about them.
	Differences      []access.Difference
	DifferencesPager pager
}

type findingCount struct {
	review.Finding
	Roles int
}

// roles has the matrix of roles. A question that names one gets its page.
func (p *Pages) roles(f *frame, q review.Question) (reply, error) {
	if len(q.Roles) == 1 && len(q.RoleNames) == 0 && !f.wantsJSON() {
		return p.role(f, q)
	}
	answer, err := f.Review.SelectRoles(q)
	switch {
	case err != nil:
		return reply{}, err
	case f.wantsJSON():
		return asJSON(func(w io.Writer) error { return report.WriteRoles(w, f.Review, answer) }), nil
	}
	v := rolesView{frame: f, Answer: answer, Findings: countFindings(answer.Rows)}
	for _, scope := range access.Scopes() {
		if m := newMatrix(f, scope, answer); len(m.Rows) > 0 {
			v.Matrices = append(v.Matrices, m)
		}
	}
	if q.Drift {
		v.Differences, v.DifferencesPager = paged(f, "drift_page", answer.Differences, rowsPerPage)
	}
	v.Holders = f.listPeople(q, review.Answer[*review.Person]{Rows: answer.Holders, Coverage: answer.Coverage})
	return p.asHTML("roles.html", v), nil
}

func countFindings(roles []review.Role) (found []findingCount) {
	counts := map[review.Finding]int{}
	for _, role := range roles {
		for _, finding := range role.Findings {
			counts[finding]++
		}
	}
	for _, finding := range review.Findings() {
		if counts[finding] > 0 {
			found = append(found, findingCount{finding, counts[finding]})
		}
	}
	return found
}

// Difference says how a role departs from the baseline.
func (f *frame) Difference(d access.Difference) string {
	switch d.Change {
	case access.RoleAdded:
		return f.T("It is not in the baseline.")
	case access.RoleRemoved:
		return f.T("It is in the baseline, and is gone.")
	case access.PermissionAdded:
		return f.T("“%s” is held but not approved.", f.Permission(d.Permission))
	}
	return f.T("“%s” is approved but not held.", f.Permission(d.Permission))
}

// LastKnown reports whether a workspace's roles are as they were last read, for want of current data.
func (f *frame) LastKnown(workspaceID string) bool {
	if workspaceID == "" {
		return f.Review.OrganizationRoles != nil && !f.Review.OrganizationRoles.Known
	}
	w := f.Review.Watched(workspaceID)
	return w == nil || !w.Known
}
