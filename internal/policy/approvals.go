package policy

import (
	"slices"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/answer"
	"github.com/quickbiexporter/quickbi_exporter/internal/lists"
	"github.com/quickbiexporter/quickbi_exporter/internal/query"
)

// This file makes exceptions of tickets and finished reviews. An approval widens what is allowed, so it needs a sure match.

func (c *check) readApprovals() {
	if c.rule.approvals == nil {
		return
	}
	c.approved = map[query.GrantID]*answer.Exception{}
	c.mayBeApproved = c.known.lists.Of[c.rule.approvals].LacksAny
	var reviews []*lists.File
	for _, file := range c.files(c.rule.approvals) {
		if file.Review == nil {
			c.readTickets(file)
		} else if c.wasWritten(file) {
			reviews = append(reviews, file)
		}
	}
	c.readKept(reviews)
}

func (c *check) approvesNothing(e answer.Entry, why access.Phrase) {
	e.Says = []access.Phrase{why}
	c.entries = append(c.entries, entry{result: answer.ApprovesNothing, finish: func() answer.Entry { return e }})
}

func (c *check) readTickets(file *lists.File) {
	directory := c.known.directory()
	found := directory.Search(file, c.rule.ignoredColumns)
	c.searched = append(c.searched, file.Describe(c.rule.ignoredColumns, c.view.Quote)...)
	for i := range found.Mentions {
		m := &found.Mentions[i]
		ticket, isTicket := directory.Ticket(m)
		if !isTicket {
			continue
		}
		key, why := c.grantOf(ticket, m)
		if why.Format == "" {
			why = c.approve(ticket, key)
		}
		isOurs := !c.isForTeams || key.Workspace != "" && c.filter.Reaches(key.Workspace)
		if why.Format != "" && isOurs {
			c.approvesNothing(answer.Entry{File: file.Name, Sheet: m.Sheet(), Row: m.Row(), Text: c.view.Quote(m.Text())}, why)
		}
	}
}

// grantOf returns the grant that a ticket is about, or else why that cannot be told.
func (c *check) grantOf(ticket lists.Ticket, m *lists.Mention) (key query.GrantKey, why access.Phrase) {
	if ticket.Workspace != nil {
		workspaces := meantByAll(ticket.Workspace, c.view.WorkspacesCalled)
		if len(workspaces) != 1 {
			return key, unclear(len(workspaces), "No workspace has that ID or whole name.", "Several workspaces have that name; write the ID.")
		}
		key.Workspace = workspaces[0]
	}
	if ticket.Problem.Format != "" {
		return key, ticket.Problem
	}
	roles := meantByAll(ticket.Role, func(text string) []int64 { return c.view.RolesCalled(key.Workspace, text) })
	if len(roles) != 1 {
		return key, unclear(len(roles), "No role has that ID or whole name there. An empty Workspace is the organization.", "Several roles have that name there; write the ID.")
	}
	key.Role = roles[0]
	people := c.peopleOf(m)
	if len(people) != 1 {
		// Without the user list, its account finds nobody.
		c.mayBeApproved = c.mayBeApproved || !c.view.KnowsStates() && c.view.Collects(access.Users)
		return key, unclear(len(people), "Nobody is surely meant; write the account or the user ID.", "Several people may be meant; write only one account or user ID.")
	}
	key.User = people[0]
	return key, why
}

func unclear(found int, ifNone, ifSeveral string) access.Phrase {
	if found == 0 {
		return access.Say(ifNone)
	}
	return access.Say(ifSeveral)
}

// meantByAll returns what each of some texts can mean.
func meantByAll[T comparable](texts []string, meanings func(string) []T) []T {
	meant := slices.Clone(meanings(texts[0]))
	for _, text := range texts[1:] {
		also := meanings(text)
		meant = slices.DeleteFunc(meant, func(one T) bool { return !slices.Contains(also, one) })
	}
	return meant
}

// peopleOf returns the IDs of those who are there, and whom a ticket means.
func (c *check) peopleOf(m *lists.Mention) (ids []string) {
	directory := c.known.directory()
	users := directory.Namesakes(m)
	for _, match := range directory.Sure(m) {
		users = append(users, match.User)
	}
	var deleted []string
	for _, user := range users {
		if now, isListed := c.view.Identity(user.ID); !isListed {
			deleted = append(deleted, user.ID)
		} else if !slices.Contains(ids, now.ID) {
			ids = append(ids, now.ID)
		}
	}
	// A ticket for someone who was deleted is none for their namesake.
	return append(ids, slices.Compact(slices.Sorted(slices.Values(deleted)))...)
}

// approve returns why a ticket approves nothing, if it does not.
func (c *check) approve(ticket lists.Ticket, key query.GrantKey) (why access.Phrase) {
	id, isHeld := c.view.Find(key)
	switch now := c.view.Time; {
	case ticket.From.After(now):
		c.expires = earliest(c.expires, ticket.From)
		return access.Say("It begins at %s.", ticket.From)
	case !ticket.Until.IsZero() && ticket.Until.Before(now):
		return access.Say("It ended at %s.", ticket.Until)
	case !isHeld:
		return access.Say("No list shows that grant.")
	case c.view.Past() && ticket.From.IsZero():
		c.coverage.Note("A ticket with no From counts at any date.")
	}
	c.expires = earliest(c.expires, ticket.Until)
	if other := c.approved[id]; other == nil || earliest(other.Until, ticket.Until).Equal(other.Until) {
		c.approved[id] = &answer.Exception{Reason: ticket.Number, Until: ticket.Until}
	}
	return why
}

// readKept approves what some reviews keep, unless any of them revokes it.
func (c *check) readKept(files []*lists.File) {
	revoked := map[item]bool{}
	for _, file := range files {
		for _, d := range file.Review.Decisions {
			if it, isHeld := c.find(d.Key); isHeld && d.Choice == lists.Revoke {
				revoked[it] = true
			}
		}
	}
	for _, file := range files {
		if c.isOfAnotherOrganization(file) {
			continue
		}
		approval := &answer.Exception{Reason: file.Name}
		for _, d := range file.Review.Decisions {
			it, isHeld := c.find(d.Key)
			if d.Choice != lists.Keep || !isHeld || it.isWork() || c.filter.pick(it) == query.NotPicked {
				continue
			}
			e := answer.Entry{File: file.Name, Sheet: *d.Sheet, Row: int(d.Number)}
			switch tenure := c.view.Grant(query.GrantID(it)).Tenure; {
			case revoked[it]:
				c.approvesNothing(e, access.Say(overruledNote))
			case beganAfter(tenure, file.Review):
				c.approvesNothing(e, access.Say("The grant began at %s, after the workbook was written.", tenure.Since))
			case c.approved[query.GrantID(it)] == nil:
				c.approved[query.GrantID(it)] = approval
			}
		}
	}
}
