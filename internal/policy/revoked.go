package policy

import (
	"maps"
	"slices"
	"strings"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/review"
)

// revocation is what has become of a grant or work that a review revokes.
type revocation struct {
	result Result // "" if the rule's filters leave it out
	match  *Match
}

// checkReview goes by each revoked grant's own lists, so that other failures leave the rule alone.
func (c *check) checkReview() {
	revoked := c.findRevoked()
	strangers := c.otherOrganizations()
	overruled, unknown := 0, 0
	for i := range c.Rule.rows {
		row := &c.Rule.rows[i]
		e := Entry{Row: row, Result: Undecided}
		switch row.decision {
		case keep:
			e.Result = Keep
		case revoke:
			outcome := revoked[row.subject.grant]
			e.Result, e.Match = outcome.result, outcome.match
		}
		if e.Result == Gone && slices.Contains(strangers, row.Origin.File) {
			e.Result = Unknown
		}
		if e.Result == "" || !c.matcher.HasPlace(string(row.workspace)) {
			continue
		}
		c.Entries = append(c.Entries, e)
		if row.Overruled {
			overruled++
		}
		if e.Result == Unknown {
			unknown++
		}
	}
	if slices.Contains(c.Rule.Needs(), access.PublicWorks) {
		c.Coverage.Add(c.worksCoverage())
	}
	if unknown == 0 {
		c.Coverage.Hiding, c.Coverage.Unknown = access.Reservations{}, ""
	} else {
		c.Coverage.Remark("Revoked rows that cannot be checked: %d.", unknown)
	}
	for _, file := range strangers {
		c.Coverage.Remark("The review %s is of another organization, %s.", file, c.Rule.organizations[file])
	}
	if overruled > 0 {
		c.Coverage.Notes = append(c.Coverage.Notes, access.Say("Rows of the rule %s that keep what another row revokes: %d. Revoke wins.", c.Rule.Name, overruled))
	}
}

func (c *check) otherOrganizations() []string {
	return slices.DeleteFunc(slices.Sorted(maps.Keys(c.Rule.organizations)), func(file string) bool {
		return c.review.OrganizationID == "" || strings.EqualFold(c.Rule.organizations[file], c.review.OrganizationID)
	})
}

func (c *check) findRevoked() map[grantKey]*revocation {
	revoked := map[grantKey]*revocation{}
	roles, hasDigests := map[int64]bool{}, false
	for _, row := range c.Rule.rows {
		if row.decision != revoke {
			continue
		}
		key := row.subject.grant
		revoked[key] = &revocation{Unknown, &Match{Text: row.subject.text}}
		if key.user != "" {
			revoked[key].match.People = []*review.Person{{ID: key.user}}
		}
		if c.wouldBeSeen(key) {
			revoked[key].result = Gone
		}
		roles[key.role] = true
		hasDigests = hasDigests || access.IsStandIn(key.user)
	}
	if len(revoked) == 0 {
		return nil
	}
	for g, holders := range c.review.Match(review.Question{Roles: slices.Collect(maps.Keys(roles))}).Holdings {
		key := grantKey{role: g.ID, workspace: access.KeyOf(g.Workspace.ID)}
		for _, p := range holders {
			v := Violation{Person: p, Grant: g}
			key.user = p.ID
			c.stillHeld(revoked[key], v)
			if hasDigests { // The review is of a past date, from a store without names.
				key.user = access.DigestOf(p.ID).StandIn()
				c.stillHeld(revoked[key], v)
			}
		}
	}
	c.findRevokedWorks(revoked)
	return revoked
}

// findRevokedWorks goes by their IDs alone, as a work can move.
func (c *check) findRevokedWorks(revoked map[grantKey]*revocation) {
	for _, w := range c.review.Match(review.Question{}).Works(true) {
		owner := &review.Person{State: review.Unknown}
		if w.Owner != nil {
			owner = c.review.PersonOf(*w.Owner)
		}
		c.stillHeld(revoked[grantKey{work: w.ID}], Violation{Person: owner, Work: &w})
	}
}

// stillHeld takes nil for what is not revoked.
func (c *check) stillHeld(r *revocation, v Violation) {
	if r == nil {
		return
	}
	m := c.matcher
	switch {
	case !picks(m, v):
		r.result = ""
	case !c.canJudge(m, v.Person):
		r.result = Unknown
	case !m.Person(v.Person):
		r.result = ""
	default:
		r.result = Holds
		r.match.People = []*review.Person{v.Person}
		r.match.Held = []Violation{c.add(v)}
	}
}

// wouldBeSeen reports whether the lists at hand would show a grant or work if it were still there.
func (c *check) wouldBeSeen(key grantKey) bool {
	r := c.review
	if key.work != "" {
		return r.KnowsWorks() && r.Sources[access.PublicWorks].Up()
	}
	scope := access.WorkspaceScope
	if key.workspace == "" {
		scope = access.OrganizationScope
	}
	if _, isOfWorkspaces := r.Workspace.Role(key.role); isOfWorkspaces && key.workspace == "" { // Its cell was cleared.
		return false
	}
	_, listCovers := r.View(scope).HoldersIn(key.role, string(key.workspace))
	listIsCurrent := r.Sources[access.Members].Up() && !r.Doubted(access.HoldersDoubt(scope))
	return listCovers && listIsCurrent || r.LacksRole(key.workspace, key.role)
}
