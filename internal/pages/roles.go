package pages

import (
	"io"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/answer"
	"github.com/quickbiexporter/quickbi_exporter/internal/report"
)

type rolesPage struct {
	*frame
	Answer   answer.Roles
	Matrices []matrix
	Findings []findingCount
	Holders  peopleList
	// Differences are listed if the question is about them.
	Differences      []access.Difference
	DifferencesPager pager
}

type findingCount struct {
	answer.Finding
	Roles int
}

// roles has the matrix of roles. A question that names one gets its page.
func (r request) roles() (reply, error) {
	q := r.question
	if len(q.Roles) == 1 && len(q.RoleNames) == 0 && !r.wantsJSON() {
		return r.role()
	}
	a, err := r.view.Roles(q)
	switch {
	case err != nil:
		return reply{}, err
	case r.wantsJSON():
		return asJSON(func(w io.Writer) error { return report.WriteRoles(w, a) }), nil
	}
	page := rolesPage{frame: r.frame, Answer: a, Findings: countFindings(a.Rows), Holders: r.listPeople(a.Holders)}
	for _, scope := range access.Scopes() {
		if m := newMatrix(r.frame, scope, a); len(m.Rows) > 0 {
			page.Matrices = append(page.Matrices, m)
		}
	}
	if q.Drift {
		page.Differences, page.DifferencesPager = paged(r.frame, "drift_page", a.Differences, rowsPerPage)
	}
	return r.asHTML("roles.html", page), nil
}

func countFindings(roles []answer.Role) (found []findingCount) {
	counts := map[answer.Finding]int{}
	for _, role := range roles {
		for _, finding := range role.Findings {
			counts[finding]++
		}
	}
	for _, finding := range answer.Findings() {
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
