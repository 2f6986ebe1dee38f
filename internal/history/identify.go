package history

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/collector"
	"github.com/quickbiexporter/quickbi_exporter/internal/inventory"
)

// evidence is what a snapshot says of whose it is. An endpoint says nothing: an
// organization has two, and many organizations share each.
type evidence struct {
	id         string   // the OrganizationId
	caller     string   // the access key that gave it, or else that of the latest read
	workspaces []string // those that this key listed or read
}

func evidenceIn(s *collector.Snapshot) (e evidence) {
	var newest time.Time
	if e.id = inventory.OrganizationID(s); len(s.Listed) > 0 {
		e.caller, newest = s.Discovery.Caller, s.Discovery.LastSuccess
	}
	for i := range s.Workspaces {
		if w := &s.Workspaces[i]; e.id == "" && w.Up() && w.LastSuccess.After(newest) {
			e.caller, newest = w.Caller, w.LastSuccess
		}
	}
	for i := range s.Workspaces {
		if w := &s.Workspaces[i]; w.Up() && w.Caller == e.caller {
			e.workspaces = append(e.workspaces, w.ID)
		}
	}
	if len(s.Listed) > 0 && s.Discovery.Caller == e.caller {
		for i := range s.Listed {
			e.workspaces = append(e.workspaces, s.Listed[i].ID)
		}
	}
	return e
}

// known returns a workspace that the history has, or nil.
func (o *organization) known(id string) *workspace { return o.workspaces[strings.ToLower(id)] }

// owns reports whether a workspace has ever answered as this organization's.
func (o *organization) owns(id string) bool { return o.known(id).read() }

func (o *organization) ownsNothing() bool {
	return o.ID == "" && !slices.ContainsFunc(o.in(inventory.WorkspaceScope), (*workspace).read)
}

// match returns the history that the evidence points to, or nil.
func (h *History) match(e evidence) *organization {
	lastFirst := slices.SortedFunc(slices.Values(h.organizations), func(a, b *organization) int { return cmp.Compare(b.Turn, a.Turn) })
	i := slices.IndexFunc(lastFirst, func(o *organization) bool { return e.id != "" && o.ID == e.id })
	if i < 0 {
		i = slices.IndexFunc(lastFirst, func(o *organization) bool {
			return (e.id == "" || o.ID == "") && slices.ContainsFunc(e.workspaces, o.owns)
		})
	}
	if i < 0 {
		return nil
	}
	return lastFirst[i]
}

// Select turns to the history of a snapshot's organization, and reports whether there is one.
func (h *History) Select(s *collector.Snapshot) bool {
	found := h.match(evidenceIn(s))
	h.current = cmp.Or(found, h.current)
	return found != nil
}

// standing counts the watched workspaces that a history owns, by their latest poll.
type standing struct{ gone, failing, others int }

func (o *organization) standing(s *collector.Snapshot) (count standing) {
	for i := range s.Workspaces {
		switch w := &s.Workspaces[i]; {
		case !o.owns(w.ID):
		case w.Err == nil:
			count.others++
		case w.Err.Code == "Invalid.Workspace" || w.Err.Code == "Application.Object.NotExist":
			count.gone++
		default:
			count.failing++
		}
	}
	return count
}

// identify settles whose snapshot this is, and which of its reads are that organization's.
func (o *Observation) identify() {
	s, e, current := o.snapshot, evidenceIn(o.snapshot), o.current
	found, trusted := o.match(e), true
	count := cmp.Or(found, current).standing(s)
	switch {
	case found != nil:
		// A list that Quick BI has since contradicted may be from before the account moved.
		o.doubtful = count.gone > 0 && count == standing{gone: count.gone} && !slices.ContainsFunc(s.Workspaces, func(w collector.Workspace) bool { return w.Up() }) &&
			slices.ContainsFunc(s.Listed, func(listed listedWorkspace) bool { return watches(s, listed.ID) })
	case e.workspaces == nil:
		// Nothing tells. It stays the same unless its workspaces are gone or replaced.
		found, trusted = current, false
		o.doubtful = len(s.Workspaces) > 0 && count.failing+count.others == 0 && !current.ownsNothing()
	case current.ownsNothing() && (current.Since.IsZero() || current.Caller == e.caller):
		found, o.doubtful = current, false
	case e.id == "" && count.failing+count.others > 0:
		// Another organization's key would hear that our workspaces are not its own,
		// so the new ones count once ours have been tried.
		found, trusted, o.doubtful = current, count.others == 0, false
	default:
		found, o.doubtful = o.addOrganization(e), false
	}
	if found != current {
		o.logger.Warn("Watching another organization; each has a history of its own", "organization_id", cmp.Or(e.id, found.ID), "previous_id", current.ID)
		found.Turn, found.unsaved, o.current, o.ignoreUntil = current.Turn+1, true, found, o.observedAt
		current.markUnsaved()
	}
	o.organization = found
	if e.id != "" && found.ID == "" {
		found.ID, found.unsaved = e.id, true
	}
	o.trust(e, trusted)
}

func watches(s *collector.Snapshot, id string) bool {
	return slices.ContainsFunc(s.Workspaces, func(w collector.Workspace) bool { return strings.EqualFold(w.ID, id) })
}

func (o *Observation) addOrganization(e evidence) *organization {
	added := newOrganization(o.organizations[len(o.organizations)-1].number + 1)
	added.Ambiguous = slices.ContainsFunc(o.organizations, func(other *organization) bool { return e.id == "" || other.ID == "" })
	if added.Ambiguous {
		o.logger.Warn("No watched workspace is known to the history, so it cannot be told whether this is the same organization; both histories are kept. " +
			"Turn discovery on, or keep a known workspace in the list, to continue the earlier one")
	}
	o.organizations = append(o.organizations, added)
	return added
}

// trust works out which access keys are this organization's. Temporary keys
// change all the time, and a workspace that answers vouches for each.
func (o *Observation) trust(e evidence, evidenceIsOurs bool) {
	s := o.snapshot
	if evidenceIsOurs && (e.caller != "" || o.Caller == "") {
		o.Caller = e.caller
	} else if o.Caller == "" && s.Organization != nil && o.ownsNothing() {
		o.Caller = s.Organization.Caller
	}
	o.callers = map[string]bool{o.Caller: true}
	for i := range s.Workspaces {
		if w := &s.Workspaces[i]; w.Known && !o.callers[w.Caller] {
			_, listed := findListed(s, w.ID)
			o.callers[w.Caller] = listed || o.owns(w.ID)
		}
	}
}
