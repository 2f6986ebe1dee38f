package policy

import (
	"cmp"
	"log/slog"
	"maps"
	"slices"
	"strings"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/review"
	"github.com/quickbiexporter/quickbi_exporter/internal/search"
	"github.com/quickbiexporter/quickbi_exporter/internal/store"
)

// directory has the people whom the lists' clues find.
type directory struct {
	review *review.Review
	found  map[clue][]*review.Person
}

// newDirectory has a place for each clue of the policy, and nobody yet.
func (p *Policy) newDirectory() *directory {
	d := &directory{found: map[clue][]*review.Person{}}
	for _, rule := range p.Rules {
		for i := 0; rule.Kind == PeopleList && i < len(rule.rows); i++ {
			for _, c := range rule.rows[i].subject.clues {
				d.found[c.inQuickBI()] = nil
			}
		}
	}
	return d
}

// inQuickBI is the clue as a user of Quick BI, which has no addresses, would have it.
func (c clue) inQuickBI() clue {
	if c.column == byEmail {
		c.column = byAccount
	}
	return c
}

// add reports whether any clue finds someone.
func (d *directory) add(p *review.Person) (isFound bool) {
	for _, c := range [...]clue{{byUserID, p.ID}, {byAccount, p.Account}, {byName, p.Name}} {
		c.value = search.Fold(strings.TrimSpace(c.value))
		if others, isWanted := d.found[c]; isWanted && c.value != "" {
			d.found[c], isFound = append(others, p), true
		}
	}
	return isFound
}

func (p *Policy) directory(r *review.Review) *directory {
	p.mu.Lock()
	defer p.mu.Unlock()
	d, met := p.newDirectory(), map[string]apiclient.User{}
	d.review = r
	for person := range r.Everyone(p.met) {
		// While the user list fails, a holder has no account, and must not be forgotten for that.
		if d.add(person) {
			met[person.ID] = apiclient.User{Name: person.Name, Account: cmp.Or(person.Account, p.met[person.ID].Account)}
		}
	}
	if p.met == nil {
		p.met = met
	}
	maps.Copy(p.met, met)
	return d
}

// Recall looks the lists' people up in the store, which knows those whom Quick BI has deleted. The policy and the store may be nil.
func (p *Policy) Recall(history *store.Reader, logger *slog.Logger) {
	if p == nil || history == nil {
		return
	}
	if err := p.recall(history); err != nil {
		logger.Warn("The store cannot be read, so listed people who were deleted from Quick BI are not found", "err", err)
	}
}

func (p *Policy) recall(history *store.Reader) error {
	d := p.newDirectory()
	if len(d.found) == 0 {
		return nil
	}
	stored, err := history.People("")
	if err != nil {
		return err
	}
	// A store without names still knows an ID by its digest.
	ids := map[access.Digest]string{}
	for c := range d.found {
		if _, isNamed := stored[c.value]; c.column == byUserID && !isNamed {
			ids[access.DigestOf(c.value)] = c.value
		}
	}
	spells, err := history.Spells(access.KindHolder, slices.Collect(maps.Keys(ids)))
	for digest := range spells {
		stored[ids[digest]] = apiclient.User{}
	}
	maps.DeleteFunc(stored, func(id string, user apiclient.User) bool {
		return !d.add(&review.Person{ID: id, Name: user.Name, Account: user.Account})
	})
	p.mu.Lock()
	defer p.mu.Unlock()
	p.met = stored
	return err
}

// match returns whom the first clue finds that finds anyone. Someone who was deleted
// may be back under a new ID, so the search then goes on, short of the name.
func (d *directory) match(clues []clue) (people []*review.Person, by column) {
	lacksAccounts := false
	for _, c := range clues {
		// Without the user list, the name would find a namesake of someone whom an account tells apart.
		if c.column == byName && (people != nil || lacksAccounts) {
			break
		}
		lacksAccounts = lacksAccounts || c.inQuickBI().column == byAccount && !d.review.KnowsStates()
		found := d.found[c.inQuickBI()]
		if people == nil && found != nil {
			by = c.column
		}
		for _, p := range found {
			if !slices.Contains(people, p) {
				people = append(people, p)
			}
		}
		if slices.ContainsFunc(found, d.review.IsPresent) {
			by = c.column
			break
		}
	}
	slices.SortFunc(people, func(a, b *review.Person) int { return strings.Compare(a.ID, b.ID) })
	return people, by
}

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
	for _, w := range c.works() {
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

// works returns the public works in the rule's places, with their owners.
func (c *check) works() []access.Work {
	return c.review.Match(review.Question{Workspaces: c.matcher.Workspaces, Teams: c.matcher.Teams}).Works(true)
}
