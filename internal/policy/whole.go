package policy

import (
	"cmp"
	"slices"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/answer"
	"github.com/quickbiexporter/quickbi_exporter/internal/lists"
	"github.com/quickbiexporter/quickbi_exporter/internal/query"
)

// This file proves that a review was whole: each grant that it should have, and that is still held, has a decision.

// account counts something that is held towards its team's progress. It lists what has no row, and is not newer than the review.
func (r *reviewCheck) account(it item, pick query.Pick) {
	if pick == query.NotPicked {
		return
	}
	s := r.scopeOf(it)
	choice, hasRow := r.choices[it]
	w := r.deciding(s)
	if !hasRow && !r.needsRow(it, w) {
		return
	}
	if r.byTeam[s.team] == nil {
		r.byTeam[s.team] = &answer.Progress{Team: s.team}
	}
	switch progress := r.byTeam[s.team]; {
	case choice == lists.Keep, choice == lists.Revoke:
		progress.Decided++
	case hasRow:
		progress.Open++
	case pick == query.Undecidable:
		r.undecidable++
	case w == nil && r.isNewerThanAll(it), w != nil && r.isNewer(it, w):
		progress.Newer++
	case w == nil:
		progress.Uncovered++
		r.addRowless(it, "", answer.Missing, "No workbook of this round is about it. Write one for its team, and have it decided.")
	case w.lacks > 0 || r.wasThere(it, w):
		progress.Missing++
		r.addRowless(it, w.name, answer.Missing, "The workbook has no row for it. Put the row back, and have it decided.")
	default:
		progress.Missing++
		r.addRowless(it, w.name, answer.Unknown, "The workbook has no row for it, and it is not known whether it is newer. Add its row, or check with the store.")
	}
}

// needsRow reports false for what no workbook could have, and for what may be in one that has not been read.
func (r *reviewCheck) needsRow(it item, deciding *workbook) bool {
	switch {
	case r.workbooks == nil, r.known.lists.Of[r.rule.reviews].LacksAny:
		return false
	case r.rule.onlyReviewed && deciding == nil:
		return false
	}
	return it.isWork() || !r.view.Grant(query.GrantID(it)).Unwatched
}

// tenureOf has, for a work that was public at the first read, the start of the history.
func (r *reviewCheck) tenureOf(it item) access.Tenure {
	if !it.isWork() {
		return r.view.Grant(query.GrantID(it)).Tenure
	}
	since := r.work(it).Since
	if past := r.view.History(); past != nil {
		return access.Tenure{Since: since, After: since, Seen: cmp.Or(since, past.ChangesFrom)}
	}
	return access.Tenure{Since: since, After: since, Seen: since}
}

// wasThere reports whether the history had something when a workbook was written.
func (r *reviewCheck) wasThere(it item, w *workbook) bool {
	seen := r.tenureOf(it).Seen
	return !seen.IsZero() && !seen.After(w.Written)
}

// isNewer goes by the history, or else by the workbook's having all the rows that it was written with.
func (r *reviewCheck) isNewer(it item, w *workbook) bool {
	isIntact := w.Rows > 0 && w.lacks == 0
	return beganAfter(r.tenureOf(it), w.Review) || isIntact && !w.Written.IsZero() && !r.wasThere(it, w)
}

func (r *reviewCheck) isNewerThanAll(it item) bool {
	return !slices.ContainsFunc(r.workbooks, func(w *workbook) bool { return !beganAfter(r.tenureOf(it), w.Review) })
}

// beganAfter reports whether a read from the workbook's time or later was still without a grant.
// That it was first seen later proves nothing, as the command report polls for itself.
func beganAfter(t access.Tenure, w *lists.Review) bool {
	return !w.Written.IsZero() && !t.After.Before(w.Written)
}

func (r *reviewCheck) addRowless(it item, file string, result answer.Result, why string) {
	r.entries = append(r.entries, entry{result: result, finish: func() answer.Entry {
		return answer.Entry{File: file, Matches: r.matchOf(it, result), Says: []access.Phrase{access.Say(why)}}
	}})
}
