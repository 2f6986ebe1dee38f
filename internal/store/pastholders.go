package store

import (
	"cmp"
	"iter"
	"slices"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/internal/access"
)

type tenure struct {
	person      access.Digest
	after, seen int64 // after is 0 in a starting state
	uncertain   bool
}

func (p *past) tenure(workspaceID string, roleID int64, userID string) access.Tenure {
	key := roleIn{access.KeyOf(workspaceID), roleID}
	n, found := slices.BinarySearchFunc(p.tenures[key], access.DigestOfUser(userID), func(t tenure, person access.Digest) int { return cmp.Compare(t.person, person) })
	if !found {
		return access.Tenure{}
	}
	held := p.tenures[key][n]
	t := access.Tenure{Uncertain: held.uncertain || p.shifting[key] || p.workspaces[key.workspace].Uncertain}
	t.Seen = time.Unix(0, held.seen).UTC()
	if held.after != 0 {
		t.After, t.Since = time.Unix(0, held.after).UTC(), t.Seen
	}
	return t
}

// listOf returns a role's member list, which it adds if need be.
func (p *past) listOf(key roleIn) access.HolderList {
	lists := p.inventory.Workspace.Holders
	if key.workspace == "" {
		lists = p.inventory.Organization.Holders
	}
	if _, found := lists[key.role]; !found {
		lists[key.role] = access.HolderList{ReadAt: p.reader.MembersReadAt, Current: p.inventory.Sources[access.Members].Up(), ByWorkspace: map[string][]apiclient.Holder{}}
	}
	return lists[key.role]
}

func (p *past) readHolders(focus Focus) {
	collected := func(key access.WorkspaceKey) bool { return key != "" || p.inventory.OrganizationRoles != nil }
	// A role without holders may just lack its list, unless the lists were current and a current role list led to it.
	listsCurrent := p.inventory.Sources[access.Members].Answers()
	for key, w := range p.workspaces {
		listsWereRead := listsCurrent && w.Up() && collected(key)
		for _, role := range w.Roles {
			inFocus := focus.Role == nil || *focus.Role == role.ID
			if listsWereRead && inFocus {
				p.listOf(roleIn{key, role.ID})
			}
		}
	}

	people := map[access.Digest]access.User{}
	for f := range p.facts(access.KindHolder, p.holderRows(focus)) {
		tenures := p.tenures[f.key]
		repeated := len(tenures) > 0 && tenures[len(tenures)-1].person == f.subject // It ended and began again around the date.
		if repeated || !collected(f.key.workspace) {
			continue
		}
		t := tenure{person: f.subject, seen: f.began.Seen.UnixNano(), uncertain: f.uncertain()}
		if !f.began.Since().IsZero() {
			t.after = f.began.After.UnixNano()
		}
		if t.uncertain {
			p.workspaces[f.key.workspace].UncertainParts = true
		}
		p.tenures[f.key] = append(tenures, t)
		user, found := people[f.subject]
		if !found {
			user = p.identify(f.subject, focus)
			people[f.subject] = user
		}
		list := p.listOf(f.key)
		list.ByWorkspace[string(f.key.workspace)] = append(list.In(f.key.workspace), apiclient.Holder{UserID: user.ID, Name: user.Name})
	}
	p.readUsers(people)
}

// identify names someone by the store, or else by the focus. It counts those who stay unnamed.
func (p *past) identify(person access.Digest, focus Focus) access.User {
	if p.reader.Named {
		if user := p.c.user(person); user.ID != "" {
			return user
		}
		if focus.Identify != nil {
			if user, found := focus.Identify(person); found {
				return user
			}
		}
		p.inventory.Unnamed++
	}
	return access.User{Named: access.Named{ID: person.StandIn()}}
}

func (p *past) holderRows(focus Focus) iter.Seq[row] {
	const holders = possible + "AND kind = 'holder' "
	number := p.reader.Number
	var named []access.Named
	for _, w := range p.inventory.Workspaces {
		if focus.Workspace != nil && focus.Workspace(access.Named(w.Workspace)) {
			named = append(named, access.Named(w.Workspace))
		}
	}
	switch {
	case focus.User != "":
		return p.c.rows(factColumns+"INDEXED BY facts_by_person"+holders+"AND person = ?3"+inOrder, number, p.at, access.DigestOfUser(focus.User))
	case len(named) == 1:
		// The roles that have holders, one step in the primary key at a time.
		const roles = `WITH RECURSIVE roles (id) AS (SELECT min(role) FROM facts WHERE organization = ?1 AND kind = 'holder'
			UNION ALL SELECT (SELECT min(role) FROM facts WHERE organization = ?1 AND kind = 'holder' AND role > id) FROM roles WHERE id IS NOT NULL) `
		return p.c.rows(roles+factColumns+holders+"AND role IN roles AND workspace = ?3"+inOrder, number, p.at, p.c.findText(string(access.KeyOf(named[0].ID))))
	case focus.Role != nil:
		return p.c.rows(factColumns+holders+"AND role = ?3"+inOrder, number, p.at, *focus.Role)
	}
	return p.c.rows(factColumns+possible+"AND kind = ?3"+inOrder, number, p.at, access.KindHolder)
}

// readUsers gives each holder an account and says who was deactivated. Logins are not recorded.
func (p *past) readUsers(people map[access.Digest]access.User) {
	if !p.inventory.Collects(access.Users) {
		return
	}
	inactive := map[access.Digest]bool{}
	for f := range p.all(access.KindInactive) {
		inactive[f.subject] = !f.uncertain()
	}
	p.inventory.Users = make(map[string]apiclient.User, len(people))
	for person, user := range people {
		p.inventory.Users[user.ID] = apiclient.User{Name: user.Name, Account: user.Account, Inactive: inactive[person]}
	}
}
