// Package report writes the access review, and the answers of the pages, as a workbook or as JSON. It does not know HTTP.
package report

import (
	"iter"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/prometheus/common/model"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/history"
	"github.com/quickbiexporter/quickbi_exporter/internal/locale"
	"github.com/quickbiexporter/quickbi_exporter/internal/policy"
	"github.com/quickbiexporter/quickbi_exporter/internal/review"
)

// Options say how a report is written.
type Options struct {
	Locale         locale.Locale
	Source         string         // the endpoint, or that the data is simulated
	OrganizationID string         // "" if it is not known
	Policy         *policy.Policy // nil: none
	// ScratchDir is where large sheets wait if the system's temporary directory cannot be written.
	ScratchDir string
	// Progress, if set, hears how many holder rows have been written.
	Progress func(done, total int)
}

// Report is the access review: the answers to one question about roles, people, works and changes.
type Report struct {
	Options
	Coverage review.Coverage // of all of them

	review   *review.Review
	question review.Question
	roles    review.RoleAnswer
	people   *review.Matcher
	works    review.Answer[access.Work]
	verdicts []policy.Verdict     // only for the present
	changes  *review.ChangeAnswer // nil without a period
}

// New answers a question that has no more than teams, a date and the start of a period.
func New(r *review.Review, q review.Question, options Options) (report *Report, err error) {
	report = &Report{Options: options, review: r, question: q, people: r.Match(q)}
	if report.roles, err = r.SelectRoles(q); err != nil {
		return nil, err
	}
	if report.works, err = r.SelectWorks(q); err != nil {
		return nil, err
	}
	report.Coverage = review.Coverage{Time: r.Time, Notes: []access.Phrase{access.Say(review.WatchedNote)}}
	report.Coverage.Add(report.people.Coverage())
	report.Coverage.Add(report.roles.Coverage)
	if options.Policy != nil && !r.Past() {
		checked, err := options.Policy.Check(r, q)
		if err != nil {
			return nil, err
		}
		report.verdicts = checked.Rows
	}
	if q.Since.IsZero() {
		return report, nil
	}
	if q.Since.After(r.Time) {
		return nil, &review.BadValue{Name: "since", Value: q.Since.Format(time.RFC3339), Why: access.Say(locale.ErrOrder.Error())}
	}
	q.Until = history.Latest(r.Time, r.History.ChangesFrom)
	changes, err := r.SelectChanges(q)
	report.changes = &changes
	report.Coverage.Add(changes.Coverage)
	return report, err
}

// FileName names the workbook by its date, team and language.
func (r *Report) FileName() string {
	parts := slices.Concat([]string{"quickbi-review", r.review.Time.In(r.Locale.Zone).Format(time.DateOnly)}, r.question.Teams, []string{locale.Base(r.Locale.Lang)})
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
	l, wording := r.Locale, r.Coverage.In(r.Locale)
	s := summary{
		Time: r.review.Time.UTC().Truncate(time.Second), Source: l.T(r.Source), OrganizationID: r.OrganizationID, Teams: r.question.Teams, Since: r.question.Since.UTC(),
		Roles: len(r.roles.Rows), DormantAfter: model.Duration(r.review.DormantAfter).String(),
		Missing: wording.Missing, NotCollected: wording.NotCollected, Notes: wording.Notes,
	}
	for _, w := range r.review.Workspaces {
		if r.people.HasPlace(w.ID) {
			s.Workspaces++
		}
	}
	for _, role := range r.roles.Rows {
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
	addNote(r.review.Collects(access.PublicWorks), l.T("%s: %s", l.T("Public works"), l.T(review.WorksNote)))
	addNote(r.review.Collects(access.Members) && !r.namesHolders(), l.T("Nobody is named. Set collect.user_names, or run quickbi_exporter report."))
	addNote(r.namesHolders() && r.review.Past(), l.T("Someone whose name was not stored (collect.user_names) has a digest in place of an ID."))
	addNote(r.review.History != nil && r.review.History.Ambiguous, l.T(review.AmbiguousNote))
	return s
}

func (r *Report) namesHolders() bool { return r.review.Collects(access.Members) && r.review.UserNames }

func (r *Report) countHolders() (rows int) {
	for g, holders := range r.people.Holdings {
		if !g.Unwatched {
			rows += len(holders)
		}
	}
	return rows
}

// eachHolder visits each person once for each role and watched workspace, and tells Progress.
func (r *Report) eachHolder(visit func(*review.Person, *review.Grant, access.Tenure)) {
	done, total := 0, r.countHolders()
	for g, holders := range r.people.Holdings {
		if g.Unwatched {
			continue
		}
		for _, p := range holders {
			visit(p, g, r.review.Tenure(p.ID, g))
			done++
			if r.Progress != nil && done%10_000 == 0 {
				r.Progress(done, total)
			}
		}
	}
}

// eachChange yields the period's changes. The report names people whatever the store does,
// so one that has only a digest gets the name from today's lists.
func (r *Report) eachChange() iter.Seq2[access.Change, error] {
	known := map[access.Digest]*access.Named{}
	if r.review.UserNames && !r.review.Past() {
		for p := range r.review.Everyone(nil) {
			known[access.DigestOf(p.ID)] = &access.Named{ID: p.ID, Name: p.Name}
		}
	}
	return func(yield func(access.Change, error) bool) {
		for c, err := range r.changes.Each() {
			if c.User == nil {
				c.User = known[c.Subject]
			}
			if !yield(c, err) {
				return
			}
		}
	}
}

func twinsAsText(r review.Role) (ids []string) {
	const listed = 100
	for _, id := range r.Twins(listed) {
		ids = append(ids, strconv.FormatInt(id, 10))
	}
	return ids
}
