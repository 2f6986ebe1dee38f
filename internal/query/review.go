package query

import (
	"iter"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/answer"
	"github.com/quickbiexporter/quickbi_exporter/internal/history"
	"github.com/quickbiexporter/quickbi_exporter/internal/locale"
)

// Review answers a question that has no more than teams, a date and the start of a period.
func (v *View) Review(q Question) (r *answer.Review, err error) {
	q.Everywhere = true
	r = &answer.Review{Coverage: answer.Coverage{Time: v.Time}, Status: v.Status(q.Teams), Teams: q.Teams, Since: q.Since, DormantAfter: v.data.DormantAfter}
	r.NamesPeople = v.data.UserNames && v.Collects(access.Members)
	r.History.OrganizationID = v.OrganizationID()
	if r.Roles, err = v.Roles(q); err != nil {
		return nil, err
	}
	if r.Works, err = v.Works(q); err != nil {
		return nil, err
	}
	s := v.Select(q)
	r.People = s.people(v)
	r.Note(answer.WatchedNote)
	r.Add(r.People.Coverage)
	r.Add(r.Roles.Coverage)
	var watched []GrantID
	for id := range s.Grants {
		if !v.index.grants().roleOf(id).Unwatched {
			watched = append(watched, id)
		}
	}
	r.Holdings = answer.Finish(watched, v.Holding)
	for _, w := range v.inventory.Workspaces {
		if s.Reaches(access.KeyOf(w.ID)) {
			r.Workspaces = append(r.Workspaces, w.Name)
		}
	}
	if q.Since.IsZero() {
		return r, nil
	}
	if q.Since.After(v.Time) {
		return nil, refuse("since", q.Since.Format(time.RFC3339), locale.ErrOrder.Error())
	}
	q.Until = history.Latest(v.Time, v.data.History.ChangesFrom)
	changes, err := v.Changes(q)
	if v.data.UserNames && !v.Past() {
		changes.All = withNames(changes.All, v.inventory.Identities())
	}
	r.Changes = &changes
	r.Add(changes.Coverage)
	return r, err
}

// withNames gives a change that has only a digest the name from today's lists, as the review names people whatever the store does.
func withNames(changes iter.Seq2[access.Change, error], known map[access.Digest]access.User) iter.Seq2[access.Change, error] {
	return func(yield func(access.Change, error) bool) {
		for c, err := range changes {
			if user, found := known[c.Subject]; found && c.User == nil {
				c.User = &user.Named
			}
			if !yield(c, err) {
				return
			}
		}
	}
}
