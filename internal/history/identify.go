package history

import (
	"cmp"
	"slices"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/collector"
	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/polled"
)

// This file is rule 2: a read is this organization's unless something says otherwise.

// evidence is what a snapshot says of whose it is. An endpoint says nothing, as many
// organizations share each. Nor does a new access key, as temporary ones change every hour.
type evidence struct {
	id         string   // the OrganizationId
	workspaces []string // those that were listed, or that answer
}

func evidenceIn(s *collector.Snapshot) evidence {
	e := evidence{id: polled.OrganizationID(s)}
	for i := range s.Workspaces {
		if w := &s.Workspaces[i]; w.Up() {
			e.workspaces = append(e.workspaces, w.ID)
		}
	}
	for i := range s.Listed {
		e.workspaces = append(e.workspaces, s.Listed[i].ID)
	}
	return e
}

// owns reports whether a workspace has ever answered as this organization's.
func (org *Organization) owns(id string) bool { return org.find(id).wasRead() }

// unidentified reports whether nothing has told yet which organization this is.
func (org *Organization) unidentified() bool {
	return org.ID == "" && !slices.ContainsFunc(org.in(access.WorkspaceScope), (*Workspace).wasRead)
}

// match returns the history that the evidence points to, or nil.
func (s *State) match(e evidence) *Organization {
	lastFirst := slices.SortedFunc(slices.Values(s.Organizations), func(a, b *Organization) int { return cmp.Compare(b.Recency, a.Recency) })
	for _, org := range lastFirst {
		if e.id != "" && org.ID == e.id {
			return org
		}
	}
	for _, org := range lastFirst {
		if (e.id == "" || org.ID == "") && slices.ContainsFunc(e.workspaces, org.owns) {
			return org
		}
	}
	return nil
}

// Select turns to the history of a snapshot's organization, and reports whether there is one.
func (s *State) Select(snapshot *collector.Snapshot) bool {
	found := s.match(evidenceIn(snapshot))
	s.current = cmp.Or(found, s.current)
	return found != nil
}

// standing counts a snapshot's workspaces by what they say of one history.
type standing struct {
	denied  int // its own, of which Quick BI says that the caller has no such workspace
	others  int // the rest of its own
	untried int // not its own, and not polled yet
}

func (org *Organization) standing(s *collector.Snapshot) (count standing) {
	for i := range s.Workspaces {
		switch w := &s.Workspaces[i]; {
		case org.owns(w.ID) && access.IsGone(w.Err):
			count.denied++
		case org.owns(w.ID):
			count.others++
		case w.Err == nil && !w.Up():
			count.untried++
		}
	}
	return count
}

// identify settles whose snapshot this is.
func (o *observation) identify() {
	s, e := o.state, evidenceIn(o.snapshot)
	o.org = s.match(e)
	count := cmp.Or(o.org, s.current).standing(o.snapshot)
	denied := count.denied > 0 && count.others == 0
	s.doubtful = false
	switch {
	case o.org != nil:
		s.doubtful = denied && listIsContradicted(o.snapshot)
	case s.current.unidentified():
		o.org = s.current
	case e.workspaces == nil:
		// Workspaces that have replaced all of ours will tell in a moment.
		o.org = s.current
		s.doubtful = denied || count.others == 0 && count.untried > 0
	case e.id == "" && count.others > 0:
		o.org = s.current
	default:
		o.org = s.addOrganization(e)
		o.result.Added = true
	}
	if o.org != s.current {
		o.result.Left = s.current
		o.org.Recency = s.current.Recency + 1
		s.current = o.org
		s.switchedAt = s.observedAt
	}
	o.org.ID = cmp.Or(o.org.ID, e.id)
	o.sortCallers(denied && s.doubtful)
}

// listIsContradicted reports whether watched workspaces are listed and none of them
// answers. Such a list may be from before the account moved.
func listIsContradicted(s *collector.Snapshot) (contradicted bool) {
	for i := range s.Workspaces {
		if _, listed := findListed(s, s.Workspaces[i].ID); listed && s.Workspaces[i].Up() {
			return false
		} else if listed {
			contradicted = true
		}
	}
	return contradicted
}

func (s *State) addOrganization(e evidence) *Organization {
	added := NewOrganization(s.Organizations[len(s.Organizations)-1].Number + 1)
	added.Ambiguous = slices.ContainsFunc(s.Organizations, func(other *Organization) bool { return e.id == "" || other.ID == "" })
	s.Organizations = append(s.Organizations, added)
	return added
}

// sortCallers works out which access keys are not this organization's.
func (o *observation) sortCallers(workspacesDenied bool) {
	s, org := o.snapshot, o.org
	if workspacesDenied {
		for _, status := range s.Sources() {
			org.strangers[status.Caller] = true
		}
		for _, list := range s.WorkspaceHolders {
			org.strangers[list.Caller] = true
		}
		return
	}
	// Every workspace has an administrator, so that list names the caller's workspaces.
	if list := s.WorkspaceHolders[access.WorkspaceAdministrator]; len(list.ByWorkspace) > 0 && !org.unidentified() && !org.knowsAny(list.ByWorkspace) {
		org.strangers[list.Caller] = true
	}
	var newest time.Time
	vouch := func(status collector.Status) {
		delete(org.strangers, status.Caller)
		if status.LastSuccess.After(newest) {
			newest, org.Caller = status.LastSuccess, status.Caller
		}
	}
	if len(s.Listed) > 0 {
		vouch(*s.Discovery)
	}
	for i := range s.Workspaces {
		if s.Workspaces[i].Up() {
			vouch(s.Workspaces[i].Status)
		}
	}
}

func (org *Organization) knowsAny(byWorkspace map[string][]apiclient.Holder) bool {
	for id := range byWorkspace {
		if key := access.WorkspaceKey(id); org.byKey[key] != nil || org.Unwatched[key] {
			return true
		}
	}
	return false
}

// isOurs reports whether a source's last good read, which may name no workspace, is this organization's.
func (o *observation) isOurs(status collector.Status) bool {
	if !status.LastSuccess.After(o.state.switchedAt) || o.isFromTheFuture(status.LastSuccess) {
		return false
	}
	if status.Caller == o.org.Caller {
		return true
	}
	isAnothers := slices.ContainsFunc(o.state.Organizations, func(other *Organization) bool { return other.Caller == status.Caller })
	return !o.org.strangers[status.Caller] && !isAnothers
}
