package query

import (
	"cmp"
	"errors"
	"slices"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/answer"
	"github.com/quickbiexporter/quickbi_exporter/internal/history"
	"github.com/quickbiexporter/quickbi_exporter/internal/store"
	"github.com/quickbiexporter/quickbi_exporter/internal/usertext"
)

// This file finds whom a question names, also among those whom only the history knows, and what they held.

// recall looks up in the store whom the question names. Every way of naming someone goes through it.
func (s *Selection) recall() error {
	history := s.view.data.History
	s.former = map[string][]access.User{}
	if history == nil || !s.NamesSomeone() {
		return nil
	}
	texts := slices.Clone(s.Search)
	for _, account := range s.Accounts {
		if account.IsPattern() {
			account.Text = "" // That finds everyone.
		}
		texts = append(texts, account.Text)
	}
	for _, id := range s.Users {
		if _, isListed := s.view.Identity(id); !isListed && id != usertext.Fold(id) {
			texts = append(texts, id)
		}
	}
	found, err := history.PeopleByID(slices.Concat(s.Users, s.Search))
	for _, text := range texts {
		more, moreErr := history.People(text)
		found = append(found, more...)
		err = cmp.Or(err, moreErr)
	}
	if live := s.view.data.Live; s.view.Past() && live != nil { // Someone who has joined since held nothing then.
		found = append(found, s.view.data.Present().Select(s.Question).named()...)
	}
	for _, user := range found {
		s.former[user.ID] = append(s.former[user.ID], user)
	}
	for i, id := range s.Users {
		if n := slices.IndexFunc(found, func(user access.User) bool { return usertext.Equal(user.ID, id) }); n >= 0 && !s.knows(id) {
			s.Users[i] = found[n].ID
		}
	}
	return err
}

// Remember has the question also find people by the names and accounts that they had, given by their IDs.
func (s *Selection) Remember(former map[string][]access.User) { s.former = former }

func (s *Selection) knows(userID string) bool {
	_, isListed := s.view.Identity(userID)
	return isListed || s.former[userID] != nil
}

// named returns all whom the question names and picks, whatever they hold.
func (s *Selection) named() (people []access.User) {
	if !s.NamesSomeone() {
		return nil
	}
	candidates := s.view.Everyone()
	if len(s.Users) > 0 {
		candidates = nil
		for _, id := range s.Users {
			if user, isListed := s.view.Identity(id); isListed {
				candidates = append(candidates, user)
			}
		}
	}
	isPicked := func(user access.User) bool { return s.pickUser(user) == Picked }
	people = keep(candidates, isPicked)
	for id, names := range s.former {
		if _, isListed := s.view.Identity(id); !isListed && isPicked(names[0]) {
			people = append(people, names[0])
		}
	}
	return people
}

// coverStrangers says so if nobody at all has the name that a question gives. That may be mistyped, and clears nobody.
func (s *Selection) coverStrangers(c *answer.Coverage) {
	onlyWho := s.view.Select(Question{Search: s.Search, Accounts: s.Accounts})
	onlyWho.former = s.former
	texts := slices.Clone(s.Search)
	for _, account := range s.Accounts {
		if !account.IsPattern() {
			texts = append(texts, account.Text)
		}
	}
	if len(texts) > 0 && onlyWho.named() == nil {
		c.Unmatch("Nobody is known by the name, account or ID “%s”.", joined(texts))
	}
}

// formerGrants returns those that the question picks of someone, and that the view does not have. The latest come first.
func (s *Selection) formerGrants(c *answer.Coverage, userID string) (former []answer.FormerGrant) {
	v, person := s.view, access.DigestOfUser(userID)
	if v.data.History == nil {
		return nil
	}
	all, err := v.data.History.Holdings(access.KindHolder, []access.Digest{person})
	ended := keep(all[person], func(h store.Holding) bool {
		_, isHeld := v.Find(GrantKey{User: userID, Role: h.Role.ID, Workspace: h.Workspace})
		return !isHeld && s.Reaches(h.Workspace) && h.Began.Seen.Before(v.Time)
	})
	if len(ended) > 0 {
		err = cmp.Or(err, v.data.History.NameRoles(ended))
	}
	if err != nil {
		c.Remark("The history cannot be read: %s", err)
	}
	known := v.index.workspaces()
	for _, h := range ended {
		g := answer.Grant{Role: h.Role, Scope: scopeOf(h.Workspace), Workspace: known.latest[h.Workspace], Team: known.teamOf(h.Workspace)}
		g.Since = h.Began.Since()
		g.Privileged = access.Privileges(h.Role) != nil
		if s.allows(g.Role, g.Privileged) {
			former = append(former, answer.FormerGrant{Grant: g, Until: v.endOf(h)})
		}
	}
	end := func(g answer.FormerGrant) time.Time { return cmp.Or(g.Until, v.Time) }
	slices.SortStableFunc(former, func(a, b answer.FormerGrant) int { return end(b).Compare(end(a)) })
	return former
}

// endOf returns when a holding had ended by the view's time, or the zero time. What is in a deleted workspace ends with it.
func (v *View) endOf(h store.Holding) time.Time {
	if end := cmp.Or(h.Ended, v.index.workspaces().deleted[h.Workspace]); !end.After(v.Time) {
		return end
	}
	return time.Time{}
}

// Ends tells since when grants and public works have been gone.
type Ends struct {
	view          *View
	grants, links map[access.Digest][]store.Holding
}

// Ends reads the store for the people and the works of some keys.
func (v *View) Ends(keys []GrantKey) (ends Ends, err error) {
	ends.view = v
	if v.data.History == nil {
		return ends, nil
	}
	var people, works []access.Digest
	for _, key := range keys {
		if key.Work != "" {
			works = append(works, access.WorkSubject(key.Work))
		} else {
			people = append(people, access.DigestOfUser(key.User))
		}
	}
	var linksErr error
	ends.grants, err = v.data.History.Holdings(access.KindHolder, people)
	ends.links, linksErr = v.data.History.Holdings(access.KindPublicWork, works)
	return ends, errors.Join(err, linksErr)
}

// Of returns the last end of some grants or works. A key with only a user stands for all their grants. It is zero if the store does not know.
func (e Ends) Of(keys ...GrantKey) (last time.Time) {
	for _, key := range keys {
		for _, h := range e.holdingsOf(key) {
			// The record of a workspace also ends when it is no longer watched.
			end := e.view.endOf(h)
			if end.IsZero() || e.view.index.workspaces().isUnwatched(h.Workspace) {
				return time.Time{}
			}
			last = history.Latest(last, end)
		}
	}
	return last
}

func (e Ends) holdingsOf(key GrantKey) []store.Holding {
	holdings := e.grants[access.DigestOfUser(key.User)]
	if key.Work != "" {
		holdings = e.links[access.WorkSubject(key.Work)]
	}
	return keep(holdings, func(h store.Holding) bool {
		isAnother := key.Role != 0 && (h.Role.ID != key.Role || h.Workspace != key.Workspace)
		return !isAnother && !h.Began.Seen.After(e.view.Time)
	})
}
