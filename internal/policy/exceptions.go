package policy

import (
	"github.com/quickbiexporter/quickbi_exporter/internal/answer"
	"github.com/quickbiexporter/quickbi_exporter/internal/query"
)

type activeException struct {
	terms  *answer.Exception
	filter filter
}

func (c *check) startExceptions() {
	for i := range c.rule.exceptions {
		e := &c.rule.exceptions[i]
		if e.hasEnded(c.view.Time) {
			c.coverage.Note("The exception “%s” of the rule %s has ended.", e.Reason, c.rule.Name)
			continue
		}
		c.expires = earliest(c.expires, e.Until)
		// An exception widens what is allowed, so a name stands for the workspace that has it now.
		q := e.question
		q.Workspaces = nil
		for _, name := range e.question.Workspaces {
			keys := c.view.WorkspacesCalled(name)
			if len(keys) == 1 {
				name = string(keys[0])
			}
			q.Workspaces = append(q.Workspaces, name)
		}
		f := c.newFilter(q, nil)
		if bad := f.Check(); bad != nil {
			c.coverage.Note("The exception “%s” of the rule %s names what is not there: %s=%s.", e.Reason, c.rule.Name, bad.Name, bad.Value)
		}
		c.exceptions = append(c.exceptions, activeException{&e.Exception, f})
	}
}

// exceptionFor returns what allows an item, or else whether it is sure that nothing does.
func (c *check) exceptionFor(it item) (allowed *answer.Exception, isSure bool) {
	isSure = it.isWork() || !c.mayBeApproved
	for _, e := range c.exceptions {
		switch e.filter.pick(it) {
		case query.Picked:
			return e.terms, true
		case query.Undecidable:
			isSure = false
		}
	}
	return c.approved[query.GrantID(it)], isSure
}
