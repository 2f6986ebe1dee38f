package history

import "time"

// verdict is what one read makes of one piece of access.
type verdict int

const (
	unchanged verdict = iota
	gained
	waiting  // it is absent, but not for long enough yet
	lost     // it has been absent for long enough
	returned // it is back before that, so its absence was a bad reply
	regained // it is back after that, and its loss has yet to be recorded
)

// judge is rule 3, "more at once, less once confirmed", for every kind. had says whether the
// last known state gives the access, and has whether the read does. It returns when the
// gain or the absence began. What is lost stays pending until the caller records that.
func (o *observation) judge(w *Workspace, s Subject, had, has bool, read Moment) (verdict, Moment) {
	absence, pending := w.Pending[s]
	switch {
	case !had && has:
		return gained, read
	case !had, has && !pending:
		return unchanged, read
	case has:
		delete(w.Pending, s)
		if o.confirms(read.After, absence) {
			return regained, absence
		}
		return returned, absence
	case !pending:
		absence = read
		w.Pending[s] = absence
	}
	if absence.After.IsZero() || o.confirms(read.Seen, absence) { // A starting state needs no confirming.
		return lost, absence
	}
	return waiting, absence
}

// confirms reports whether a read that lacks something confirms its absence.
func (o *observation) confirms(readAt time.Time, absence Moment) bool {
	return max(readAt.Sub(absence.Seen), 0) >= o.options.ConfirmAfter
}

// judgeListed is judge for a paged list. If that kept changing, one read alone proves no absence.
func (o *observation) judgeListed(w *Workspace, s Subject, had, has bool, read Moment, unsettled bool) (verdict, Moment) {
	needsAnotherRead := unsettled && !w.isPending(s)
	v, when := o.judge(w, s, had, has, read)
	if v == lost && needsAnotherRead {
		return waiting, when
	}
	return v, when
}
