package history

import (
	"cmp"
	"slices"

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
		if read := source.Read(o.snapshot, o.options.UserNames); read != nil {
			o.result.Fresh = o.result.Fresh || isNew
			o.addAccounts(read.Users)
			o.compareFacts(spec.Source, read, Moment{previous, readAt})
			o.recordSourceRead(spec.Source, readAt)
		}
	}
}

func (o *observation) compareFacts(source access.Source, read *access.Read, m Moment) {
	for fact := range read.Facts {
		if fact.Person != nil {
			o.name(access.DigestOf(fact.Person.ID), *fact.Person)
		}
		o.compareFact(fact, m)
	}
	if read.Covers == nil {
		return
	}
	for _, w := range o.org.Workspaces() {
		var unstated []Subject
		for s, known := range w.Facts {
			if s.Kind.Spec().Source == source && !known.ReadAt.Equal(m.Seen) {
				unstated = append(unstated, s)
			}
		}
		slices.SortFunc(unstated, Subject.Compare)
		for _, s := range unstated {
			if absent := (access.Fact{Kind: s.Kind, Workspace: string(w.Key), Subject: s.Digest, Absent: true}); w.Watched && read.Covers(absent) {
				o.compareFact(absent, m)
			}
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
		read.After = Latest(cmp.Or(known.ReadAt, read.After), known.Began.Seen)
	case withWorkspace:
		read.After = w.CreatedAfter
	}

	verdict, when := o.judge(w, s, spec.Grants(old), spec.Grants(fact), read)
	if verdict == waiting && spec.Lapsed != nil && spec.Lapsed(old, read.Seen) {
		verdict = lost
	}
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
		event.Direction = Lost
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
	case known == nil:
		w.Facts[s] = &Known{Value: fact.Value, Began: when}
		o.add(Set{w.fact(s), fact.Value, when})
	case known.Value != fact.Value:
		known.Value = fact.Value
		o.add(Set{w.fact(s), fact.Value, when})
	}
}
