package pages

import (
	"strings"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/policy"
	"github.com/quickbiexporter/quickbi_exporter/internal/review"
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

func (f *frame) figures() (all figures) {
	r := f.Review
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
	if label := "Failing rules"; f.Policy != nil {
		all.Shown = append(all.Shown, f.failingRules(label))
	} else {
		all.Off = append(all.Off, switchedOff{"Policy", "policy_file"})
	}
	// None of these questions names anything that could be refused.
	if label := "Public works"; collected(label, access.PublicWorks) {
		works, _ := r.SelectWorks(review.Question{})
		all.Shown = append(all.Shown, figure{
			ID: "public", Label: label, Link: f.Link("public"), Rows: "work", ReadAt: r.Sources[access.PublicWorks].ReadAt,
			Count: len(works.Rows), AtLeast: true, Incomplete: works.Failing(),
		})
	}
	if label := "Dormant privileged users"; collected(label, access.Members, access.Users) {
		people := r.UnnamedPeople(review.Question{Privileged: true, States: []review.State{review.Dormant}})
		all.Shown = append(all.Shown, figure{
			ID: "dormant", Label: label, Link: f.Link(f.PeoplePage(), "privileged", true, "state", review.Dormant), Rows: "person", ReadAt: r.Sources[access.Users].ReadAt,
			Count: len(people.Rows), Incomplete: people.Failing(),
		})
	}
	if label := "Differences from the baseline"; r.Drift != nil {
		all.Shown = append(all.Shown, figure{
			ID: "drift", Label: label, Link: f.Link("roles", "drift", true), Rows: "difference", Count: len(r.Drift.Differences), Incomplete: len(r.Drift.Gaps) > 0,
		})
	} else {
		all.Off = append(all.Off, switchedOff{label, "baseline_file"})
	}
	roles, _ := r.SelectRoles(review.Question{Findings: []review.Finding{review.AnyFinding}})
	all.Shown = append(all.Shown, figure{
		ID: "findings", Label: "Roles to clean up", Link: f.Link("roles", "finding", review.AnyFinding), Rows: "role",
		Count: len(roles.Rows), Incomplete: roles.Failing() || r.WatchesNothing(),
	})
	collected("Organization roles", access.OrganizationRoles)
	return all
}

func (f *frame) failingRules(label string) figure {
	failing := figure{ID: "policy", Label: label, Link: f.Link("policy"), Rows: string(policy.Fail)}
	for v := range f.Policy.Verdicts(f.Review, review.Question{}) {
		if v.Result == policy.Fail {
			failing.Count++
		}
		failing.Incomplete = failing.Incomplete || v.Result == policy.Unknown
	}
	return failing
}

// PeoplePage is where a question about states leads. Without names, the page of roles lists those people.
func (f *frame) PeoplePage() string {
	if f.NamesPeople() {
		return "people"
	}
	return "roles"
}
