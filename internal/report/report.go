// Package report writes answers as a workbook or as JSON. It asks no question, and does not know HTTP.
package report

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/prometheus/common/model"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/answer"
	"github.com/quickbiexporter/quickbi_exporter/internal/locale"
)

// Report is the access review, and how it is written.
type Report struct {
	*answer.Review
	Locale locale.Locale
	Source string // the endpoint, or that the data is simulated
	// ScratchDir is where large sheets wait if the system's temporary directory cannot be written.
	ScratchDir string
	// Progress, if set, hears how many holder rows have been written.
	Progress func(done, total int)
}

// FileName names the workbook by its date, team and language.
func (r *Report) FileName() string {
	parts := slices.Concat([]string{"quickbi-review", r.Time.In(r.Locale.Zone).Format(time.DateOnly)}, r.Teams, []string{locale.Base(r.Locale.Lang)})
	return regexp.MustCompile(`[^\pL\pN_-]`).ReplaceAllString(strings.Join(parts, "-"), "_") + ".xlsx"
}

type summary struct {
	Missing        []string  `json:"missing,omitempty"`
	Time           time.Time `json:"time"`
	Source         string    `json:"source"`
	OrganizationID string    `json:"organization_id,omitempty"`
	Teams          []string  `json:"teams,omitempty"`
	Since          time.Time `json:"since,omitzero"`
	Workspaces     int       `json:"workspaces"`
	Roles          int       `json:"roles"`
	CustomRoles    int       `json:"custom_roles"`
	Findings       int       `json:"findings"`
	DormantAfter   string    `json:"dormant_after"`
	NotCollected   []string  `json:"not_collected"`
	Notes          []string  `json:"notes"`
}

func (r *Report) summary() summary {
	l, wording := r.Locale, r.In(r.Locale)
	s := summary{
		Time: r.Time.UTC().Truncate(time.Second), Source: l.T(r.Source), OrganizationID: r.History.OrganizationID, Teams: r.Teams, Since: r.Since.UTC(),
		Workspaces: len(r.Workspaces), Roles: len(r.Roles.Rows), DormantAfter: model.Duration(r.DormantAfter).String(),
		Missing: wording.Missing, NotCollected: wording.NotCollected, Notes: wording.Notes,
	}
	for _, role := range r.Roles.Rows {
		s.Findings += len(role.Findings)
		if !role.System {
			s.CustomRoles++
		}
	}
	addNote := func(applies bool, text string) {
		if applies {
			s.Notes = append(s.Notes, text)
		}
	}
	addNote(r.Collects(access.PublicWorks), l.T("%s: %s", l.T("Public works"), l.T(answer.WorksNote)))
	addNote(r.Collects(access.Members) && !r.NamesPeople, l.T("Nobody is named. Set collect.user_names, or run quickbi_exporter report."))
	addNote(r.NamesPeople && r.isPast(), l.T("Someone whose name was not stored (collect.user_names) has a digest in place of an ID."))
	addNote(r.NamesPeople && r.People.Unknown != "", l.T(r.People.Unknown))
	addNote(r.History.Ambiguous, l.T(answer.AmbiguousNote))
	return s
}

func (r *Report) isPast() bool { return !r.At.IsZero() }

// holdings yields them, and tells Progress.
func (r *Report) holdings(yield func(answer.Holding) bool) {
	done := 0
	for h := range r.Holdings.All {
		if !yield(h) {
			return
		}
		if done++; r.Progress != nil && done%10_000 == 0 {
			r.Progress(done, r.Holdings.Len)
		}
	}
}

// finding is one of a role.
type finding struct {
	answer.Finding
	role *answer.Role
}

func findingsOf(roles []answer.Role) (all []finding) {
	for i := range roles {
		for _, f := range roles[i].Findings {
			all = append(all, finding{f, &roles[i]})
		}
	}
	return all
}

// twins returns the IDs of a duplicate's first twins.
func (f finding) twins() (ids []string) {
	const listed = 100
	if f.Finding != answer.Duplicate {
		return nil
	}
	for _, twin := range f.role.Twins.Slice(0, listed) {
		ids = append(ids, strconv.FormatInt(twin.ID, 10))
	}
	return ids
}
