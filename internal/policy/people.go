package policy

import (
	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/review"
)

func (c *check) checkPeople(d *directory) {
	held := map[*review.Person][]Violation{}
	for i := range c.Rule.rows {
		row := &c.Rule.rows[i]
		people, by := d.match(row.subject.clues)
		for _, p := range people {
			held[p] = nil
		}
		c.Entries = append(c.Entries, Entry{Row: row, Match: &Match{Text: row.subject.text, People: people, By: string(by)}})
	}
	for g, holders := range c.holdings {
		for _, p := range holders {
			if earlier, isListed := held[p]; isListed {
				held[p] = append(earlier, c.add(Violation{Person: p, Grant: g}))
			}
		}
	}
	if c.Rule.countsOwnedWorks() {
		c.checkOwnedWorks(held)
	}
	isComplete := c.Coverage.Complete() && c.matcher.Check() == nil
	knowsEveryone := c.review.KnowsStates() && c.review.Sources[access.Users].Up()
	for i := range c.Entries {
		e := &c.Entries[i]
		for _, p := range e.Match.People {
			e.Match.Held = append(e.Match.Held, held[p]...)
		}
		switch {
		case e.Match.Held != nil:
			e.Result = Holds
		case e.Match.People == nil && (knowsEveryone || isComplete):
			e.Result = NotFound
		case isComplete:
			e.Result = Gone
		default:
			e.Result = Unknown
		}
	}
}

func (c *check) checkOwnedWorks(held map[*review.Person][]Violation) {
	coverage := c.worksCoverage()
	if !c.review.Collects(access.PublicWorks) { // That is said, but a link is no grant, and keeps no rule from passing.
		coverage.Hiding = access.Reservations{}
	}
	c.Coverage.Add(coverage)
	listed := make(map[string]*review.Person, len(held))
	for p := range held {
		listed[p.ID] = p
	}
	for _, w := range c.matcher.WorksInPlaces(true) {
		if w.Owner == nil {
			continue
		}
		if p := listed[w.Owner.ID]; p != nil && c.matcher.Person(p) {
			held[p] = append(held[p], c.add(Violation{Person: p, Work: &w}))
		}
	}
}

func (c *check) worksCoverage() review.Coverage {
	coverage := c.matcher.WorksCoverage()
	coverage.Notes = []access.Phrase{access.Say("Public works may be missing: the API lists no preview links, and perhaps no data screens or personal workspaces.")}
	return coverage
}
