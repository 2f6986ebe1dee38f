package store

import (
	"cmp"
	"slices"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/history"
)

// firstPollPatience is how long a source may take to be first read without that being an outage.
const firstPollPatience = 15 * time.Minute

// Period returns what the changes that a filter picks cannot vouch for.
func (r *Reader) Period(f Filter) (reservations access.Reservations, err error) {
	if !f.Since.IsZero() && f.Since.Before(r.ChangesFrom) {
		reservations.KnownFrom = r.ChangesFrom
	}
	if r.ChangesFrom.IsZero() {
		reservations.Gaps = []access.Gap{{Source: access.AllSources, Cause: access.NotPolled}}
		return reservations, nil
	}
	since, until := history.Latest(f.Since, r.ChangesFrom), time.Now()
	if !f.Until.IsZero() && f.Until.Before(until) { // What is yet to come is no outage.
		until = f.Until
	}
	if until.Sub(r.ReadAt) > r.DueWithin {
		reservations.Outages = []access.Outage{{Source: access.AllSources, Cause: access.NotPolled, From: r.ReadAt}}
	}
	asked := setOf(f.Workspaces)
	isAsked := func(w access.Named) bool { return f.Workspaces == nil || asked[access.KeyOf(w.ID)] }
	err = r.readWhole(func(c *conn) {
		for _, spec := range append(access.Sources(), access.SourceSpec{Source: access.WorkspaceRoles}) {
			wasOff := spec.Unrecorded && !r.Sources[spec.Source]
			for _, outage := range r.outages(c, spec.Source, since, until, isAsked) {
				if outage.Cause == access.NotCollected {
					wasOff = true
				} else {
					reservations.Outages = append(reservations.Outages, *outage)
				}
			}
			isAskedFor := slices.ContainsFunc(f.Kinds, func(kind access.ChangeKind) bool { return kind.Row().Source == spec.Source })
			if wasOff && (!spec.NotAboutRoles || isAskedFor) {
				reservations.NotCollected = append(reservations.NotCollected, spec.Source)
			}
		}
		reservations.Unwatched = slices.DeleteFunc(r.unwatched(c, since, until), func(w access.Named) bool { return !isAsked(w) })
	})
	return reservations, err
}

func (r *Reader) workspacesByKey() map[access.WorkspaceKey]history.KnownWorkspace {
	byKey := make(map[access.WorkspaceKey]history.KnownWorkspace, len(r.Workspaces))
	for _, w := range r.Workspaces {
		byKey[access.KeyOf(w.ID)] = w
	}
	return byKey
}

// outages sums up a source's gaps in a period, by their cause.
func (r *Reader) outages(c *conn, source access.Source, since, until time.Time, isAsked func(access.Named) bool) (outages []*access.Outage) {
	var workspaces map[access.WorkspaceKey]history.KnownWorkspace
	if source == access.WorkspaceRoles {
		workspaces = r.workspacesByKey()
	}
	type causeIn struct {
		cause     string
		workspace access.WorkspaceKey
	}
	listed := map[causeIn]bool{}
	for gap := range c.rows(`SELECT workspace, value, coalesce(began_after, began) AS start, ended, began_after IS NULL FROM facts
			WHERE organization = ? AND kind = ? AND start < ? AND (ended IS NULL OR ended > max(began, ?)) ORDER BY start`,
		r.Number, history.GapKind(source), until, since) {
		key, cause := c.key(gap.ColumnInt64(0)), c.text(gap.ColumnInt64(1))
		from, to := gap.time(2), gap.time(3)
		awaitsFirstPoll := cause == access.NotPolled && gap.ColumnBool(4)
		if awaitsFirstPoll && !to.IsZero() && to.Sub(from) < firstPollPatience {
			continue
		}
		if key != "" && !isAsked(workspaces[key].Named) {
			continue
		}
		i := slices.IndexFunc(outages, func(o *access.Outage) bool { return o.Cause == cause })
		if i < 0 {
			i = len(outages)
			outages = append(outages, &access.Outage{Source: source, Cause: cause, From: from, Until: to})
		}
		outages[i].Extend(from, to)
		if key != "" && !listed[causeIn{cause, key}] {
			listed[causeIn{cause, key}] = true
			outages[i].Workspaces = append(outages[i].Workspaces, workspaces[key].Named)
		}
	}
	return outages
}

// unwatched returns the workspaces that may have been there at some time in a period, and were not watched then.
func (r *Reader) unwatched(c *conn, since, until time.Time) (unwatched []access.Named) {
	since = history.Latest(since, r.StateFrom)
	// coveredUntil is how far from since on each workspace is accounted for without a break.
	coveredUntil, forever := map[access.WorkspaceKey]time.Time{}, until.Add(1)
	for fact := range c.rows("SELECT workspace, began_after IS NOT NULL, began, ended FROM facts WHERE organization = ? AND kind = ? ORDER BY workspace, serial",
		r.Number, access.KindWorkspace) {
		key, created := c.key(fact.ColumnInt64(0)), fact.ColumnBool(1)
		if covered := history.Latest(coveredUntil[key], since); created || !fact.time(2).After(covered) {
			coveredUntil[key] = cmp.Or(fact.time(3), forever)
		}
	}
	for _, w := range r.Workspaces {
		covered := coveredUntil[access.KeyOf(w.ID)]
		goneBeforeABreak := w.Deleted && !w.LeftAt.After(history.Latest(covered, since))
		if !covered.After(until) && !goneBeforeABreak {
			unwatched = append(unwatched, w.Named)
		}
	}
	return unwatched
}
