package history

import (
	"maps"
	"slices"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/internal/inventory"
)

// compareUsers records who is deactivated. That is less access, and so waits to be
// confirmed. Someone whom the list lacks stays as last known.
func (o *Observation) compareUsers() {
	list, source := o.snapshot.Users, o.Sources[inventory.Users]
	if list == nil || list.ByID == nil || !list.LastSuccess.After(o.ignoreUntil) {
		return
	}
	readAt, isNew := o.newRead(list.Status, source.ReadAt)
	if !isNew {
		return
	}
	itself, m := o.workspace(""), Moment{source.ReadAt, readAt}
	for _, id := range slices.Sorted(maps.Keys(list.ByID)) {
		user, subject := list.ByID[id], Subject{Kind: Inactive, Person: PersonOf(id)}
		if _, named := o.people[subject.Person]; named {
			o.noteName(subject.Person, apiclient.Holder{UserID: id, Name: o.people[subject.Person].Name})
		}
		event := Event{Subject: subject, Moment: m, User: o.user(subject.Person)}
		switch _, inactive := o.inactive[subject.Person]; {
		case slices.Contains(user.Unreadable, "Inactive"):
			continue
		case user.Inactive == inactive:
			o.unsaved = o.unsaved || o.Deactivated.has(subject)
			delete(o.Deactivated, subject)
			continue
		case inactive:
			event.Turn = Ended
			delete(o.inactive, subject.Person)
			o.end(itself.fact(Inactive, 0, subject.Person), m)
		default:
			o.unsaved = o.Deactivated.note(subject, m) || o.unsaved
			if event.Moment = o.Deactivated[subject]; !event.After.IsZero() && !o.confirmed(event.Moment, readAt) {
				continue
			}
			delete(o.Deactivated, subject)
			o.inactive[subject.Person] = event.Moment
			o.begin(itself.fact(Inactive, 0, subject.Person), "", event.Moment)
		}
		if o.unsaved = true; !event.After.IsZero() && o.holdsAnything(subject.Person) {
			o.emit(itself, event)
		}
	}
	o.noteSourceRead(inventory.Users, readAt, o.options.Collector.UsersRefreshInterval)
}

func (o *organization) holdsAnything(person Person) bool {
	for _, w := range o.sorted {
		for _, holders := range w.holders {
			if _, held := holders[person]; held && w.Watched {
				return true
			}
		}
	}
	return false
}
