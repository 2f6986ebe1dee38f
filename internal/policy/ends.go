package policy

import (
	"errors"
	"slices"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/history"
	"github.com/quickbiexporter/quickbi_exporter/internal/review"
	"github.com/quickbiexporter/quickbi_exporter/internal/store"
)

// addEnds says since when what is gone has been, where the store knows.
func addEnds(r *review.Review, verdicts []Verdict) error {
	var gone []Entry
	var people, works []access.Digest
	for _, v := range verdicts {
		for _, e := range v.Entries {
			if e.Result != Gone {
				continue
			}
			gone = append(gone, e)
			if id := e.Row.subject.grant.work; id != "" {
				works = append(works, access.WorkSubject(id))
			}
			for _, p := range e.Match.People {
				people = append(people, access.DigestOfUser(p.ID))
			}
		}
	}
	if r.History == nil || gone == nil {
		return nil
	}
	grants, grantsErr := r.History.Spells(access.KindHolder, people)
	links, linksErr := r.History.Spells(access.KindPublicWork, works)
	for _, e := range gone {
		key := e.Row.subject.grant
		spells := slices.Clone(links[access.WorkSubject(key.work)])
		for _, p := range e.Match.People {
			spells = append(spells, grants[access.DigestOfUser(p.ID)]...)
		}
		if key.user != "" {
			spells = slices.DeleteFunc(spells, func(s store.Spell) bool { return s.Role != key.role || s.Workspace != key.workspace })
		}
		e.Match.Ended = lastEnd(r, spells)
	}
	return errors.Join(grantsErr, linksErr)
}

func lastEnd(r *review.Review, spells []store.Spell) (last time.Time) {
	for _, s := range spells {
		// The record of a workspace also ends when it is no longer watched.
		if s.Ended.IsZero() || r.IsLeftOut(s.Workspace) {
			return time.Time{}
		}
		last = history.Latest(last, s.Ended)
	}
	return last
}
