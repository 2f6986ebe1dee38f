package policy

import (
	"cmp"
	"slices"
	"strconv"
	"sync"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/answer"
	"github.com/quickbiexporter/quickbi_exporter/internal/query"
)

// This file finishes a check for an answer. Rows are finished only when they are read, as a page shows few of them.

// entry is the result of a row.
type entry struct {
	result answer.Result
	// finish has all but the result and the end.
	finish func() answer.Entry
	// ended returns what has ended, if the result is gone.
	ended func() []query.GrantKey
}

func (c *check) count(result answer.Result) (rows int) {
	for _, e := range c.entries {
		if e.result == result {
			rows++
		}
	}
	return rows
}

func (c *check) finish() answer.Verdict {
	order := c.rule.rowResults()
	byUrgency := slices.Clone(c.entries)
	slices.SortStableFunc(byUrgency, func(a, b entry) int { return slices.Index(order, a.result) - slices.Index(order, b.result) })
	v := answer.Verdict{
		Coverage: c.coverage, Name: c.rule.Name, Description: c.rule.Description, Forbids: c.forbids(), Result: c.result(),
		Violations: c.list(c.violations), Excepted: c.list(c.excepted), Entries: c.finishEntries(c.entries), ByUrgency: c.finishEntries(byUrgency),
		HasApprovals: c.rule.approvals != nil, RowsHaveViolations: c.rule.people != nil || c.rule.reviews != nil, Searched: c.searched, Progress: c.progress,
	}
	for _, result := range c.rule.rowResults() {
		v.Tally = append(v.Tally, answer.ResultCount{Result: result, Rows: c.count(result)})
	}
	return v
}

// list sorts grants by holder, and then works by name.
func (c *check) list(findings []finding) answer.List[answer.Violation] {
	sort := sync.OnceFunc(func() {
		slices.SortFunc(findings, func(a, b finding) int {
			if a.item.isWork() || b.item.isWork() {
				return cmp.Compare(b.item, a.item)
			}
			return c.view.SortByHolder(query.GrantID(a.item), query.GrantID(b.item))
		})
	})
	return answer.Generate(len(findings), func(i int) answer.Violation {
		sort()
		return c.violation(findings[i])
	})
}

func (c *check) violation(f finding) answer.Violation {
	v := answer.Violation{Holding: c.holding(f.item), ID: violationID(c.rule.Name, c.keyOf(f.item)), Exception: f.exception}
	if c.other != nil {
		v.Also = new(c.view.Grant(c.other.grants[c.ownerOf(f.item)]))
	}
	return v
}

func (c *check) finishAll(findings []finding) []answer.Violation {
	return answer.Finish(findings, c.violation).Slice(0, len(findings))
}

// violationID is the same on every replica, with or without names.
func violationID(rule string, key query.GrantKey) string {
	return access.DigestOf(rule, access.DigestOfUser(key.User).Hex(), strconv.FormatInt(key.Role, 10), string(key.Workspace), key.Work).Hex()
}

func (c *check) finishEntries(entries []entry) answer.List[answer.Entry] {
	// The store is read once for many rows, and only as far as they are shown.
	const batch = 1000
	var ends query.Ends
	var err error
	readBatch := -1
	return answer.Generate(len(entries), func(i int) answer.Entry {
		e := entries[i]
		finished := e.finish()
		finished.Result = e.result
		if e.result != answer.Gone {
			return finished
		}
		if readBatch != i/batch {
			readBatch = i / batch
			ends, err = c.readEnds(entries[readBatch*batch : min((readBatch+1)*batch, len(entries))])
		}
		if err != nil {
			finished.Says = append(finished.Says, access.Say("The history cannot be read: %s", err))
		}
		finished.Ended = ends.Of(e.ended()...)
		return finished
	})
}

func (c *check) readEnds(entries []entry) (query.Ends, error) {
	var keys []query.GrantKey
	for _, e := range entries {
		if e.result == answer.Gone {
			keys = append(keys, e.ended()...)
		}
	}
	return c.view.Ends(keys)
}

// forbids words the rule's filters.
func (c *check) forbids() []access.Phrase {
	rule := c.rule
	conditions := c.conditions(rule.question)
	add := func(applies bool, format string, values ...any) {
		if applies {
			conditions = append(conditions, access.Say(format, values...))
		}
	}
	add(rule.people != nil, "its holder is on a list of people")
	add(rule.reviews != nil, "a review has revoked it")
	add(rule.approvals != nil, "no ticket or review approves it")
	add(rule.maxHolders == 1, "more than 1 person has such a grant in that workspace, or in the organization")
	add(rule.maxHolders > 1, "more than %d people have such a grant in that workspace, or in the organization", rule.maxHolders)
	if rule.alsoHolds != nil {
		for _, condition := range c.conditions(*rule.alsoHolds) {
			add(true, "its holder also has a grant for which this is true: %s", condition)
		}
	}
	return conditions
}

func (c *check) conditions(q query.Question) (conditions []access.Phrase) {
	add := func(format string, values []access.Phrase) {
		if len(values) > 0 {
			conditions = append(conditions, access.Say(format, values))
		}
	}
	const inQuotes = "“%s”" // in both languages
	quoted := func(text string) access.Phrase { return access.Say(inQuotes, cmp.Or(text, "…")) }
	add("its holder's ID is %s", phrases(q.Users, func(id string) access.Phrase { return quoted(c.view.Quote(id)) }))
	add("its holder's account is %s", phrases(q.Accounts, func(a query.Account) access.Phrase { return quoted(c.view.Quote(a.Text)) }))
	add("its holder is %s", phrases(q.States, func(state answer.State) access.Phrase { return access.Say(string(state)) }))
	add("it is in the workspace %s", phrases(q.Workspaces, quoted))
	add("it is in a workspace of the team %s", phrases(q.Teams, quoted))
	add("its role is %s", phrases(q.Roles, func(id int64) access.Phrase {
		if name := c.view.RoleName(id); name != "" {
			return access.Say("“%s” (ID %d)", name, id)
		}
		return quoted(strconv.FormatInt(id, 10))
	}))
	add("its role's type is %s", phrases(q.RoleTypes, func(name string) access.Phrase { return access.Say(name) }))
	add("its role allows %s", phrases(q.Permissions, func(p apiclient.Permission) access.Phrase { return access.Say(inQuotes, p) }))
	if q.Privileged {
		conditions = append(conditions, access.Say("its role is privileged"))
	}
	return conditions
}

func phrases[T any](values []T, say func(T) access.Phrase) []access.Phrase {
	const most = 10
	said := answer.Finish(values, say).Slice(0, most)
	if more := len(values) - most; more > 0 {
		said = append(said, access.Say("%d more", more))
	}
	return said
}
