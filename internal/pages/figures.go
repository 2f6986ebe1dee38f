package pages

import (
	"slices"
	"strings"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/answer"
	"github.com/quickbiexporter/quickbi_exporter/internal/query"
)

// figures are the landing page's numbers.
type figures struct {
	Shown []figure
	Off   []switchedOff
}

// figure is a number that links to its list.
type figure struct {
	ID, Label, Link string
	Rows            string // the kind of row that it counts
	Count           int
	ReadAt          time.Time // of a source that is read less often than the roles
	AtLeast         bool      // the API does not list everything
	Incomplete      bool      // a source fails, so a 0 means "unknown"
}

// switchedOff is something that is not collected, with the settings that it lacks.
type switchedOff struct{ Label, Settings string }

func (r request) figures() (all figures) {
	// collected reports whether all of some sources are, and otherwise names the rest.
	collected := func(label string, sources ...access.Source) bool {
		var settings []string
		for _, source := range sources {
			if !r.Collects(source) {
				settings = append(settings, "collect."+string(source))
			}
		}
		if settings != nil {
			all.Off = append(all.Off, switchedOff{label, strings.Join(settings, ", ")})
		}
		return settings == nil
	}
	if r.HasPolicy {
		all.Shown = append(all.Shown, r.failingRules())
	} else {
		all.Off = append(all.Off, switchedOff{"Policy", "policy_file"})
	}
	// None of these questions names anything else that could be refused.
	teams := r.question.Teams
	if label := "Public works"; collected(label, access.PublicWorks) {
		works, _ := r.view.Works(query.Question{Teams: teams})
		all.Shown = append(all.Shown, figure{
			ID: "public", Label: label, Link: r.Link("public"), Rows: "work", ReadAt: works.ReadAt,
			Count: len(works.Rows), AtLeast: true, Incomplete: isInDoubt(works.Coverage),
		})
	}
	if label := "Dormant privileged users"; collected(label, access.Members, access.Users) {
		people := r.view.UnnamedPeople(query.Question{Teams: teams, Privileged: true, States: []answer.State{answer.Dormant}})
		all.Shown = append(all.Shown, figure{
			ID: "dormant", Label: label, Link: r.Link(r.PeoplePage(), "privileged", true, "state", answer.Dormant), Rows: "person", ReadAt: r.Health.UsersReadAt,
			Count: people.Rows.Len, Incomplete: isInDoubt(people.Coverage),
		})
	}
	if label := "Differences from the baseline"; r.data.Baseline != nil {
		drift, _ := r.view.Roles(query.Question{Teams: teams, Drift: true})
		all.Shown = append(all.Shown, figure{
			ID: "drift", Label: label, Link: r.Link("roles", "drift", true), Rows: "difference",
			Count: len(drift.Differences), Incomplete: len(drift.BaselineGaps)+len(drift.Unmatched) > 0,
		})
	} else {
		all.Off = append(all.Off, switchedOff{label, "baseline_file"})
	}
	roles, _ := r.view.Roles(query.Question{Teams: teams, Findings: []answer.Finding{answer.AnyFinding}})
	all.Shown = append(all.Shown, figure{
		ID: "findings", Label: "Roles to clean up", Link: r.Link("roles", "finding", answer.AnyFinding), Rows: "role",
		Count: len(roles.Rows), Incomplete: isInDoubt(roles.Coverage) || r.Health.WatchesNothing,
	})
	collected("Organization roles", access.OrganizationRoles)
	return all
}

// isInDoubt reports whether a count may be too low for another reason than that something is turned off or not watched.
func isInDoubt(c answer.Coverage) bool {
	return c.Failing() || len(c.Unseen.Remarks)+len(c.Unmatched) > 0
}

func (r request) failingRules() figure {
	failing := figure{ID: "policy", Label: "Failing rules", Link: r.Link(policyPath), Rows: string(answer.Fail)}
	results := r.data.Policy.Results(r.view, r.question.Teams)
	for _, result := range results {
		if result == answer.Fail {
			failing.Count++
		}
	}
	failing.Incomplete = slices.Contains(results, answer.Unknown) || r.Health.Workspaces == 0
	return failing
}

// PeoplePage is where a question about states leads. Without names, the page of roles lists those people.
func (f *frame) PeoplePage() string {
	if f.NamesPeople {
		return "people"
	}
	return "roles"
}
