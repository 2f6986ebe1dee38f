package policy

import (
	"cmp"
	"slices"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/answer"
	"github.com/quickbiexporter/quickbi_exporter/internal/lists"
	"github.com/quickbiexporter/quickbi_exporter/internal/query"
	"github.com/quickbiexporter/quickbi_exporter/internal/usertext"
)

// peopleCheck judges the rows of lists of people.
type peopleCheck struct {
	*check
	directory *lists.Directory
	holders   *lists.Filter
	owned     map[string][]item
	held      map[string]*held // by user
	// isComplete says that all grants are known. knowsEveryone says that at least all users are.
	isComplete, knowsEveryone bool
}

// held is what the rule picks of one person.
type held struct {
	findings                []finding
	violations, undecidable int
	isFiled                 bool
}

func (c *check) checkPeople() {
	p := &peopleCheck{check: c, directory: c.known.directory(), owned: map[string][]item{}, held: map[string]*held{}}
	p.holders = p.directory.Filter(func(user access.User) bool {
		h := p.heldBy(user.ID)
		return h.violations+h.undecidable > 0 && !p.isNamesake(user)
	})
	files := c.files(c.rule.people)
	p.coverWorks()
	p.coverUsers(files)
	coverage := c.coverage
	c.filter.CoverUndecided(&coverage, 0)
	p.isComplete = coverage.Complete()
	p.knowsEveryone = c.view.KnowsAllUsers()
	counts := map[answer.Result]int{}
	for _, file := range files {
		p.checkFile(file, counts)
	}
	if count := counts[answer.Possible]; count > 0 {
		c.coverage.Remark("Rows that may mean a holder: %d.", count)
	}
	if count := counts[answer.Unknown]; count > 0 {
		c.coverage.Remark("Rows that cannot be checked: %d.", count)
	}
}

func (p *peopleCheck) isNamesake(user access.User) bool {
	now, _ := p.view.Identity(user.ID)
	return slices.ContainsFunc([]string{user.Account, now.Account, user.ID}, func(text string) bool { return p.rule.namesakes[usertext.Fold(text)] })
}

func (p *peopleCheck) coverWorks() {
	if p.rule.question.FiltersRoles() {
		return
	}
	coverage := p.filter.WorksCoverage()
	if !p.view.Collects(access.PublicWorks) { // That is said, but a link is no grant, and keeps no rule from passing.
		coverage.Unseen = access.Reservations{}
	}
	p.coverage.Add(coverage)
	p.coverage.Note(worksNote)
	for position := range p.works {
		owner := p.ownerOf(workItem(position))
		p.owned[owner] = append(p.owned[owner], workItem(position))
	}
}

const worksNote = "Public works may be missing: the API lists no preview links, and perhaps no data screens or personal workspaces."

// coverUsers adds the user list, unless every row has found someone by their ID.
func (p *peopleCheck) coverUsers(files []*lists.File) {
	for _, file := range files {
		if !p.directory.Search(file, p.rule.ignoredColumns).AllByID {
			withUsers := p.filter.GrantCoverage(access.Users)
			p.coverage.Add(withUsers)
			p.coverage.Unknown = cmp.Or(p.coverage.Unknown, withUsers.Unknown)
			return
		}
	}
}

func (p *peopleCheck) heldBy(userID string) *held {
	if h := p.held[userID]; h != nil {
		return h
	}
	h, items := &held{}, slices.Clone(p.owned[userID])
	for _, id := range p.view.GrantsOf(userID) {
		items = append(items, item(id))
	}
	slices.SortStableFunc(items, func(a, b item) int { return cmp.Compare(min(b, 0), min(a, 0)) })
	for _, it := range items {
		switch f, pick := p.weigh(it, p.filter.pick(it)); pick {
		case query.Undecidable:
			h.undecidable++
		case query.Picked:
			h.findings = append(h.findings, f)
			if f.exception == nil {
				h.violations++
			}
		}
	}
	p.held[userID] = h
	return h
}

func (p *peopleCheck) checkFile(file *lists.File, counts map[answer.Result]int) {
	found, rows := p.directory.Search(file, p.rule.ignoredColumns), 0
	p.searched = append(p.searched, file.Describe(p.rule.ignoredColumns, p.view.Quote)...)
	if !found.IsList {
		p.coverage.Remark("%s has no heading that is known, and none of its cells is anyone's. If it is a list of people, head a column with Name, Account or Email.", file.Name)
	}
	for i := range found.Mentions {
		m := &found.Mentions[i]
		result, anyHeld := p.judge(m)
		if m.IsAside && !anyHeld {
			continue
		}
		rows++
		counts[result]++
		if anyHeld || !p.isForTeams { // The others may be of any team.
			finish := func() answer.Entry { return p.explain(file, m, result) }
			p.entries = append(p.entries, entry{result, finish, func() []query.GrantKey { return p.keysOf(m) }})
		}
	}
	if rows == 0 && found.IsList {
		p.coverage.Note("%s has no rows.", file.Name)
	}
}

// leavesLater takes a date that is years away for a placeholder, such as 9999-12-31.
func (p *peopleCheck) leavesLater(m *lists.Mention) bool {
	const furthestYears = 2
	return !m.Leaves.Before(p.view.Time) && m.Leaves.Before(p.view.Time.AddDate(furthestYears, 0, 0))
}

// judge also reports whether anyone whom the row may mean holds anything.
func (p *peopleCheck) judge(m *lists.Mention) (result answer.Result, anyHeld bool) {
	sure, isPossible := p.directory.Sure(m), p.holders.Possible(m) != nil
	var findings, violations, undecidable int
	for _, match := range sure {
		h := p.heldBy(match.User.ID)
		findings += len(h.findings)
		violations += h.violations
		undecidable += h.undecidable
	}
	anyHeld = isPossible || findings+undecidable > 0
	if p.leavesLater(m) {
		p.expires = earliest(p.expires, m.Leaves)
		return answer.NotYet, anyHeld
	}
	for _, match := range sure {
		p.fileAll(p.heldBy(match.User.ID))
	}
	switch {
	case violations > 0:
		result = answer.Holds
	case isPossible:
		result = answer.Possible
	case undecidable > 0, !m.HasValue:
	case !m.FindsAnyone() && p.knowsEveryone, p.isComplete && sure == nil:
		result = answer.NotFound
	case p.isComplete && findings > 0:
		result = answer.Excepted
	case p.isComplete:
		result = answer.Gone
	}
	return result, anyHeld
}

func earliest(a, b time.Time) time.Time {
	if a.IsZero() || !b.IsZero() && b.Before(a) {
		return b
	}
	return a
}

func (p *peopleCheck) fileAll(h *held) {
	if h.isFiled {
		return
	}
	h.isFiled = true
	p.undecidable += h.undecidable
	for _, f := range h.findings {
		p.file(f, query.Picked)
	}
}

func (p *peopleCheck) keysOf(m *lists.Mention) (keys []query.GrantKey) {
	for _, match := range p.directory.Sure(m) {
		keys = append(keys, query.GrantKey{User: match.User.ID})
	}
	return keys
}

func (p *peopleCheck) explain(file *lists.File, m *lists.Mention, result answer.Result) answer.Entry {
	e := answer.Entry{File: file.Name, Sheet: m.Sheet(), Row: m.Row(), Text: p.view.Quote(m.Text())}
	for _, match := range slices.Concat(p.directory.Sure(m), p.holders.Possible(m)) {
		user, isListed := p.view.Identity(match.User.ID)
		if !isListed || user.ID != match.User.ID {
			user = match.User
		}
		held := p.finishAll(p.heldBy(user.ID).findings)
		e.Matches = append(e.Matches, answer.Match{Person: p.view.Person(user), Cell: match.Cell, By: match.By, Held: held})
	}
	say := func(applies bool, format string, values ...any) {
		if applies {
			e.Says = append(e.Says, access.Say(format, values...))
		}
	}
	say(e.Matches == nil && m.HasValue, "It matches no holder.")
	say(result == answer.Possible, "If that is the same person, put their account in the row, under the heading Account. If not, add it to namesakes, or the column to ignore_columns.")
	say(result == answer.Unknown && !m.HasValue, "It has no value that could name someone. Enter the account as text, or delete the row.")
	say(result == answer.Unknown && m.HasValue, "Data is missing, so it may still be held.")
	say(result == answer.Gone && hasFilter(p.rule.question), "Holds nothing that the rule forbids.")
	say(result == answer.NotYet, "It counts after %s.", m.Leaves)
	return e
}
