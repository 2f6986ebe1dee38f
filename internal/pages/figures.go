package pages

import (
	"strings"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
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
	lacksRoles := r.WatchesNothing() || r.Lacks(access.Discovery, access.WorkspaceRoles, access.OrganizationRoles)

	if label := "Public works"; collected(label, access.PublicWorks) {
		all.Shown = append(all.Shown, figure{
			ID: "public", Label: label, Link: f.Link("public"), ReadAt: r.Sources[access.PublicWorks].ReadAt,
			Count: len(r.Works), AtLeast: true, Incomplete: r.Lacks(access.PublicWorks),
		})
	}
	if label := "Dormant privileged users"; collected(label, access.Members, access.Users) {
		dormant := figure{ID: "dormant", Label: label, Link: f.Link("roles", "privileged", true), ReadAt: r.Sources[access.Users].ReadAt}
		if f.NamesPeople() {
			dormant.Link = f.Link("people", "privileged", true, "state", review.Dormant)
		}
		dormant.Count = len(r.People(review.Filter{Privileged: true, State: review.Dormant}, nil))
		dormant.Incomplete = lacksRoles || r.Lacks(access.Members, access.Users)
		all.Shown = append(all.Shown, dormant)
	}
	if label := "Differences from the baseline"; f.Drift != nil {
		all.Shown = append(all.Shown, figure{ID: "drift", Label: label, Link: f.Link("roles"), Count: len(f.Drift.Differences), Incomplete: len(f.Drift.Gaps) > 0})
	} else {
		all.Off = append(all.Off, switchedOff{label, "baseline_file"})
	}
	all.Shown = append(all.Shown, figure{
		ID: "findings", Label: "Roles to clean up", Link: f.Link("roles", "finding", review.AnyFinding),
		Count: len(r.SelectRoles(review.Filter{Finding: review.AnyFinding})), Incomplete: lacksRoles || r.Lacks(access.Members, access.Users),
	})
	collected("Organization roles", access.OrganizationRoles)
	return all
}
