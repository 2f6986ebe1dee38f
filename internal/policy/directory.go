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
	"github.com/quickbiexporter/quickbi_exporter/internal/store"
	"github.com/quickbiexporter/quickbi_exporter/internal/usertext"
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
		if rule.Kind != PeopleList {
			continue
		}
		for _, row := range rule.rows {
			for _, c := range row.subject.clues {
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
		c.value = usertext.Fold(strings.TrimSpace(c.value))
		if others, isWanted := d.found[c]; isWanted && c.value != "" {
			d.found[c], isFound = append(others, p), true
		}
	}
	return isFound
}

func (p *Policy) directory(r *review.Review) *directory {
	p.mu.Lock()
	defer p.mu.Unlock()
	d := p.newDirectory()
	d.review = r
	if p.met == nil {
		p.met = map[string]apiclient.User{}
	}
	for person := range r.Everyone(p.met) {
		// While the user list fails, a holder has no account, and must not be forgotten for that.
		if d.add(person) {
			p.met[person.ID] = apiclient.User{Name: person.Name, Account: cmp.Or(person.Account, p.met[person.ID].Account)}
		}
	}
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
