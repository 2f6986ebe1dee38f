package history

import (
	"cmp"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/reads"
)

// This file is the plain path, which knows a kind only by its row in the table of kinds.

func (o *observation) comparePlainSources() {
	for _, spec := range access.Sources() {
		source := reads.Of(spec.Source)
		status := source.Status(o.snapshot)
		if source.Read == nil || status == nil || !o.isOurs(*status) {
			continue
		}
		previous, readAt := o.org.Sources[spec.Source].ReadAt, status.LastSuccess.UTC()
		isNew := readAt.After(previous)
		if !isNew && (!o.moved || readAt.Before(previous)) {
			continue
		}
		if read := source.Read(o.snapshot); read != nil {
			o.result.Fresh = o.result.Fresh || isNew
			o.addAccounts(read.Users)
			for fact := range read.Facts {
				o.compareFact(fact, Moment{previous, readAt})
			}
			o.recordSourceRead(spec.Source, readAt)
		}
	}
}

// compareFact takes in what a read says of one fact.
func (o *observation) compareFact(fact access.Fact, read Moment) {
	spec, w := fact.Kind.Spec(), o.org.find(fact.Workspace)
	s := Subject{Kind: fact.Kind, Digest: fact.Subject}
	known := w.Facts[s]
	old := access.Fact{Kind: fact.Kind, Workspace: fact.Workspace, Subject: fact.Subject, Absent: known == nil}
	withWorkspace := known == nil && !w.isOrganization()
	switch {
	case known != nil:
		old.Value = known.Value
		read.After = latest(cmp.Or(known.ReadAt, read.After), known.Began.Seen)
	case withWorkspace:
		read.After = w.CreatedAfter
	}

	verdict, when := o.judge(w, s, spec.Grants(old), spec.Grants(fact), read)
	switch verdict {
	case waiting:
		return
	case lost:
		delete(w.Pending, s)
	default:
		when = read
	}
	o.recordFact(w, s, fact, when)
	if !fact.Absent {
		w.Facts[s].ReadAt = read.Seen
	}

	if verdict != gained && verdict != lost {
		return
	}
	event := Event{Subject: s, Moment: when, Fact: fact, WithWorkspace: withWorkspace}
	if verdict == lost {
		event.Turn = Lost
	}
	if fact.Absent {
		event.Fact = old
	}
	if spec.OfHolder {
		event.User = o.state.user(fact.Subject)
	}
	if !when.After.IsZero() && (!spec.OfHolder || o.org.holdsAnything(fact.Subject)) {
		o.emit(w, event)
	}
}

func (o *observation) recordFact(w *Workspace, s Subject, fact access.Fact, when Moment) {
	switch known := w.Facts[s]; {
	case fact.Absent && known != nil:
		delete(w.Facts, s)
		o.add(End{w.fact(s), when})
	case fact.Absent:
	case known == nil || known.Value != fact.Value:
		w.Facts[s] = &Known{Value: fact.Value, Began: when}
		o.add(Set{w.fact(s), fact.Value, when})
	}
}
