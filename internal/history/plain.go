package history

import (
	"cmp"
	"slices"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/polled"
)

// This file compares the plain kinds, each of which it knows only by its row in the table of kinds.

// plainRead is when a source was read, and how far that can be trusted.
type plainRead struct {
	Moment                       // from the read before it
	readAt             time.Time // when this one began
	unsettled, doubted bool
}

func (o *observation) comparePlainSources() {
	for _, spec := range access.Sources() {
		source := polled.Of(spec.Source)
		status := source.Status(o.snapshot)
		if source.Read == nil || status == nil || !o.isOurs(*status) {
			continue
		}
		previous, readAt := o.org.Sources[spec.Source].ReadAt, polled.AsOf(*status)
		isNew := readAt.After(previous)
		if !isNew && (!o.moved || readAt.Before(previous)) {
			continue
		}
		said := source.Read(o.snapshot, o.options.UserNames)
		if said == nil {
			continue
		}
		read := plainRead{Moment{previous, status.LastSuccess.UTC()}, readAt, status.Unsettled, o.doubted(spec.Doubts...)}
		o.result.Fresh = o.result.Fresh || isNew
		o.addAccounts(said.Users)
		for fact := range said.Facts {
			if fact.Person != nil {
				o.name(access.DigestOf(fact.Person.ID), *fact.Person)
			}
			o.compareFact(fact, read, false)
		}
		if said.Lacks != nil {
			o.compareLackingFacts(spec.Source, said, read, isNew)
		}
		o.recordSourceRead(spec.Source, *status)
	}
}

// compareLackingFacts takes in what a read does not say of the known facts.
func (o *observation) compareLackingFacts(source access.Source, said *access.Read, read plainRead, isNew bool) {
	// Where private works have no flag, the end of the last link leaves a list without any. Where all had one, nothing does.
	gap := o.org.Sources[source].Gap
	statedAll := gap == "" || gap == access.Implausible
	for _, w := range o.org.Workspaces() {
		var lacking []Subject
		for s, known := range w.Facts {
			wasAskedFor := w.Watched && isNew && s.Kind.Spec().Source == source
			if wasAskedFor && !known.ReadAt.Equal(read.readAt) {
				lacking = append(lacking, s)
			}
		}
		slices.SortFunc(lacking, Subject.Compare)
		for _, s := range lacking {
			known := access.Fact{Kind: s.Kind, Workspace: string(w.Key), Subject: s.Digest, Value: w.Facts[s].Value}
			absent := access.Fact{Kind: known.Kind, Workspace: known.Workspace, Subject: known.Subject, Absent: true}
			switch absence := said.Lacks(known); {
			case read.doubted && (absence != access.Unstated || statedAll): // A list that cannot be true ends nothing.
			case absence == access.Unstated && !w.isPending(unstated(s)):
				w.Pending[unstated(s)] = Moment{w.Facts[s].lastReadAt(read.After), read.Seen}
			case absence == access.Denied, absence == access.Unlisted:
				o.compareFact(absent, read, absence == access.Denied)
			}
		}
	}
}

// unstated stands for a fact that reads have left open. It is never confirmed to have ended,
// but it may have, so that it is a gain when a read has it again.
func unstated(s Subject) Subject {
	s.Name = "unstated"
	return s
}

// lastReadAt takes the last read of the fact's source.
func (k *Known) lastReadAt(sourceReadAt time.Time) time.Time {
	return Latest(cmp.Or(k.ReadAt, sourceReadAt, k.Began.Seen), k.Began.After)
}

// compareFact takes in what a read says of one fact. An absence that it denies needs no confirming.
func (o *observation) compareFact(fact access.Fact, read plainRead, denied bool) {
	spec, w := fact.Kind.Spec(), o.org.find(fact.Workspace)
	s := Subject{Kind: fact.Kind, Digest: fact.Subject}
	o.endUnstated(w, s, !fact.Absent)
	known := w.Facts[s]
	old := access.Fact{Kind: fact.Kind, Workspace: fact.Workspace, Subject: fact.Subject, Absent: known == nil}
	withWorkspace := known == nil && !w.isOrganization()
	switch {
	case known != nil:
		old.Value = known.Value
		read.After = known.lastReadAt(read.After)
	case withWorkspace:
		read.After = w.CreatedAfter
	}

	verdict, when := o.judgeListed(w, s, spec.Grants(old), spec.Grants(fact), read.Moment, read.unsettled)
	hasLapsed := spec.Lapsed != nil && spec.Lapsed(old, read.Seen)
	switch {
	case verdict == waiting && !denied && !hasLapsed:
		return
	case verdict == waiting, verdict == lost:
		verdict = lost
		delete(w.Pending, s)
		delete(w.Pending, unstated(s))
	default:
		when = read.Moment
	}
	o.recordFact(w, s, fact, when)
	if !fact.Absent {
		w.Facts[s].ReadAt = read.readAt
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

// endUnstated records, once a read has a fact again, that it had ended while reads left it open.
func (o *observation) endUnstated(w *Workspace, s Subject, isBack bool) {
	absence, pending := w.Pending[unstated(s)]
	if !pending || !isBack {
		return
	}
	delete(w.Pending, unstated(s))
	delete(w.Pending, s)
	if known := w.Facts[s]; known != nil {
		old := access.Fact{Kind: s.Kind, Workspace: string(w.Key), Subject: s.Digest, Value: known.Value}
		o.recordFact(w, s, access.Fact{Absent: true}, absence)
		o.emit(w, Event{Subject: s, Direction: Lost, Moment: absence, Fact: old, Overtaken: true})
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
