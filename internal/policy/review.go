package policy

import (
	"cmp"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/answer"
	"github.com/quickbiexporter/quickbi_exporter/internal/history"
	"github.com/quickbiexporter/quickbi_exporter/internal/lists"
	"github.com/quickbiexporter/quickbi_exporter/internal/query"
)

// This file checks finished reviews: that what they revoke is gone, and that all that is held has a decision.

const (
	// roundLength is how much older than the newest a workbook can be, and still be of the same round.
	roundLength   = 21 * 24 * time.Hour
	overruledNote = "This row keeps what another revokes; revoke wins."
)

// reviewCheck judges the workbooks of one rule.
type reviewCheck struct {
	*check
	workbooks []*workbook
	// choices has the strongest of those that count, for what is held and for the rest.
	choices      map[item]lists.Choice
	otherChoices map[query.GrantKey]lists.Choice
	isFiled      map[item]bool
	byTeam       map[string]*answer.Progress
}

type workbook struct {
	*lists.Review
	name       string
	isStranger bool // It is of another organization.
	isOld      bool // It is of an earlier round.
	// lacks is how many rows have been deleted from it, if it says how many it had.
	lacks int
}

func (c *check) checkReview() {
	r := &reviewCheck{check: c, choices: map[item]lists.Choice{}, otherChoices: map[query.GrantKey]lists.Choice{}, isFiled: map[item]bool{}, byTeam: map[string]*answer.Progress{}}
	r.open(c.files(c.rule.reviews))
	r.cover()
	r.eachRow(r.weighChoice)
	r.eachRow(r.judgeRow)
	for id, pick := range c.filter.Grants {
		r.account(item(id), c.filter.confirm(pick))
	}
	for position := range c.works {
		r.account(workItem(position), c.filter.pick(workItem(position)))
	}
	for _, team := range slices.Sorted(maps.Keys(r.byTeam)) {
		c.progress = append(c.progress, *r.byTeam[team])
	}
	if open := c.count(answer.Undecided) + c.count(answer.Missing); open > 0 {
		c.coverage.Remark("Grants and public works that have no decision from this round: %d.", open)
	}
	if count := c.count(answer.Unknown); count > 0 {
		c.coverage.Remark("Rows that cannot be checked: %d.", count)
	}
}

// wasWritten reports whether a review was there at the time that is judged.
func (c *check) wasWritten(file *lists.File) bool {
	return !c.view.Past() || !file.Review.Written.After(c.view.Time)
}

func (c *check) isOfAnotherOrganization(file *lists.File) bool {
	ours, theirs := c.view.OrganizationID(), file.Review.Organization
	isAnother := ours != "" && theirs != "" && !strings.EqualFold(ours, theirs)
	if isAnother {
		c.coverage.Remark("The review %s is of another organization, %s.", file.Name, theirs)
	}
	return isAnother
}

func (r *reviewCheck) open(files []*lists.File) {
	var newest time.Time
	for _, file := range files {
		if !r.wasWritten(file) {
			continue
		}
		w := &workbook{Review: file.Review, name: file.Name, isStranger: r.isOfAnotherOrganization(file)}
		w.lacks = max(w.Rows-w.Distinct, 0)
		r.workbooks = append(r.workbooks, w)
		if !w.isStranger {
			newest = history.Latest(newest, w.Written)
		}
	}
	for _, w := range r.workbooks {
		w.isOld = !w.Written.IsZero() && newest.Sub(w.Written) > roundLength
		switch {
		case w.isOld:
			r.coverage.Note("%s is of an earlier round, so only what it revokes counts.", w.name)
		case w.Written.IsZero():
			r.coverage.Note("%s has no summary, so it is not known when it was written, or for which team.", w.name)
		case w.Rows == 0 && w.Distinct > 0:
			r.coverage.Note("%s does not say how many rows it should have, so only the store can tell a deleted row from a newer grant.", w.name)
		}
	}
	if r.workbooks == nil && !r.lacksFiles {
		r.coverage.Remark("No review had been written by then.")
	}
}

// cover narrows the coverage of --review to what its workbooks are about, and adds that of works.
func (r *reviewCheck) cover() {
	if r.rule.onlyReviewed {
		var teams []string
		for _, w := range r.workbooks {
			teams = append(teams, w.Teams...)
		}
		if slices.ContainsFunc(r.workbooks, func(w *workbook) bool { return w.Teams == nil }) {
			teams = nil
		}
		remarks, notes := r.coverage.Unseen.Remarks, r.coverage.Notes
		scope := r.view.Select(query.Question{Teams: teams})
		r.coverage = scope.GrantCoverage()
		r.coverage.Unseen.Unwatched = nil // No workbook has those.
		r.coverage.Reserve(true, access.Reservations{Remarks: remarks})
		r.coverage.Add(answer.Coverage{Notes: notes})
		if bad := scope.CheckNames(); bad != nil {
			r.coverage.Unmatch("A workbook is for the team %s, which the configuration does not have.", bad.Value)
		}
	}
	hasWorks := slices.ContainsFunc(r.workbooks, func(w *workbook) bool { return w.HasWorks })
	if r.view.Collects(access.PublicWorks) && !r.rule.question.FiltersRoles() && (hasWorks || !r.rule.onlyReviewed) {
		r.coverage.Add(r.filter.WorksCoverage())
		r.coverage.Note(worksNote)
	}
}

// scope is what decides whether a workbook is about something.
type scope struct {
	team                   string
	isWork, isOrganization bool
}

func (r *reviewCheck) scopeOf(it item) scope {
	if it.isWork() {
		return scope{team: r.work(it).Team, isWork: true}
	}
	workspace := r.keyOf(it).Workspace
	return scope{team: r.view.TeamOf(workspace), isOrganization: workspace == ""}
}

func (w *workbook) covers(s scope) bool {
	mayLackSheets := w.lacks > 0 || w.Written.IsZero()
	switch {
	case w.isStranger, w.isOld, w.Teams != nil && !hasName(w.Teams, s.team):
		return false
	case s.isWork:
		return w.HasWorks || w.lacks > 0
	}
	return !s.isOrganization || w.HasOrganization || mayLackSheets
}

// deciding returns the newest workbook that is about a scope, or nil.
func (r *reviewCheck) deciding(s scope) (newest *workbook) {
	for _, w := range r.workbooks {
		if w.covers(s) && (newest == nil || w.Written.After(newest.Written)) {
			newest = w
		}
	}
	return newest
}

// row is one of a workbook, with what is held of it.
type row struct {
	*lists.Decision
	workbook *workbook
	item     item
	isHeld   bool
}

// eachRow visits those that count: all that revoke, and the others unless a newer workbook has taken their place.
func (r *reviewCheck) eachRow(visit func(row)) {
	for _, w := range r.workbooks {
		for i := range w.Decisions {
			one := row{Decision: &w.Decisions[i], workbook: w}
			s := scope{team: r.view.TeamOf(one.Key.Workspace), isWork: one.Key.Work != "", isOrganization: one.Key.Workspace == ""}
			if one.item, one.isHeld = r.find(one.Key); one.isHeld {
				s = r.scopeOf(one.item)
			}
			newest := r.deciding(s)
			isReplaced := newest != nil && !w.Written.IsZero() && newest.Written.After(w.Written)
			isOfThisRound := !w.isOld && !w.isStranger && !isReplaced
			if one.Choice == lists.Revoke || isOfThisRound {
				visit(one)
			}
		}
	}
}

func (r *reviewCheck) weighChoice(one row) {
	if one.isHeld {
		r.choices[one.item] = max(r.choices[one.item], one.Choice)
	} else {
		r.otherChoices[one.Key] = max(r.otherChoices[one.Key], one.Choice)
	}
}

func (r *reviewCheck) choiceOf(one row) lists.Choice {
	if one.isHeld {
		return r.choices[one.item]
	}
	return r.otherChoices[one.Key]
}

func (r *reviewCheck) judgeRow(one row) {
	var result answer.Result
	var isReached bool
	if one.isHeld {
		result, isReached = r.judgeHeld(one)
	} else {
		result, isReached = r.judgeAbsent(one)
	}
	if !isReached {
		return
	}
	if one.Choice == lists.Keep && r.choiceOf(one) == lists.Revoke {
		r.coverage.Note("Some rows of the rule %s keep what another row revokes. Revoke wins.", r.rule.Name)
	}
	e := entry{result: result, finish: func() answer.Entry { return r.explain(one, result) }}
	if result == answer.Gone {
		e.ended = func() []query.GrantKey { return []query.GrantKey{one.Key} }
	}
	r.entries = append(r.entries, e)
}

func (r *reviewCheck) judgeHeld(one row) (result answer.Result, isReached bool) {
	pick := r.filter.pick(one.item)
	switch choice := r.choiceOf(one); {
	case pick == query.NotPicked:
		return result, false
	case choice == lists.Keep:
		return answer.Keep, true
	case choice != lists.Revoke:
		return answer.Undecided, true
	}
	f, pick := r.weigh(one.item, pick)
	if !r.isFiled[one.item] {
		r.isFiled[one.item] = true
		r.file(f, pick)
	}
	switch {
	case pick != query.Picked:
	case f.exception != nil:
		result = answer.Excepted
	default:
		result = answer.Holds
	}
	return result, pick != query.NotPicked
}

func (r *reviewCheck) judgeAbsent(one row) (result answer.Result, isReached bool) {
	isOfAnyTeam := one.Key.Work != "" && !r.isForTeams
	switch choice := r.choiceOf(one); {
	case !r.filter.Reaches(one.Key.Workspace) && !isOfAnyTeam:
		return result, false
	case choice == lists.Keep:
		result = answer.Keep
	case !one.workbook.isStranger && r.isOurs(one) && r.view.WouldShow(one.Key):
		result = answer.Gone
	case choice != lists.Revoke:
		result = answer.Undecided
	}
	return result, true
}

// isOurs reports whether a row names a person and a grant as we could have written them. Otherwise it proves nothing that none is held.
func (r *reviewCheck) isOurs(one row) bool {
	key := one.Key
	if key.Work != "" {
		return !one.MayBeRounded() && !slices.ContainsFunc(r.works, func(w access.Work) bool { return strings.EqualFold(w.ID, key.Work) })
	}
	_, isListed := r.view.Identity(key.User)
	isKnown := isListed || r.known.former[key.User] != nil || access.IsStandIn(key.User)
	// A cell may have been cleared, or have a name in the place of the ID.
	namesWorkspace := r.view.WorkspacesCalled(string(key.Workspace))
	isMisplaced := namesWorkspace != nil && namesWorkspace[0] != key.Workspace
	if key.Workspace == "" {
		isMisplaced = r.view.IsWorkspaceRole(key.Role)
	}
	if key.User == "" || key.Role == 0 || isMisplaced {
		return false
	}
	// Of an ID that nothing knows, the user was deleted, or it was changed: it is then like someone else's.
	return isKnown || !one.MayBeRounded() && !r.known.directory().HasAnyoneLike(key.User)
}

func (r *reviewCheck) explain(one row, result answer.Result) answer.Entry {
	e := answer.Entry{File: one.workbook.name, Sheet: *one.Sheet, Row: int(one.Number), Overruled: one.Choice == lists.Keep && r.choiceOf(one) == lists.Revoke}
	if one.isHeld {
		e.Matches = r.matchOf(one.item, result)
	} else if one.Key.User != "" {
		user, _ := r.view.Identity(one.Key.User)
		e.Matches = []answer.Match{{Person: r.view.Person(user)}}
	}
	switch one.Choice {
	case lists.Revoke:
		e.Text = r.view.Quote(one.Text)
	case lists.OtherWord:
		e.OtherWord = r.view.Quote(one.Text)
		e.Says = append(e.Says, access.Say("“%s” is neither keep nor revoke.", cmp.Or(e.OtherWord, "…")))
	}
	switch {
	case e.Overruled:
		e.Says = append(e.Says, access.Say(overruledNote))
	case result != answer.Unknown:
	case !one.isHeld && !r.isOurs(one):
		e.Says = append(e.Says, access.Say("Its IDs seem to have been changed; copy them from the workbook as it was downloaded."))
	default:
		e.Says = append(e.Says, access.Say("Data is missing, so it may still be held."))
	}
	return e
}

func (r *reviewCheck) matchOf(it item, result answer.Result) []answer.Match {
	held := answer.Violation{Holding: r.holding(it)}
	if result == answer.Holds || result == answer.Excepted {
		f, _ := r.weigh(it, query.Picked)
		held = r.violation(f)
	}
	return []answer.Match{{Person: held.Person, Held: []answer.Violation{held}}}
}
