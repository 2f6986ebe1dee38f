package collector

import (
	"cmp"
	"maps"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/internal/access"
)

// omissionPatience is how long lists must omit a workspace that still answers.
const omissionPatience = 2 * time.Minute

// listing is the organization's workspaces. One list that omits a workspace
// proves little, so that is kept until later lists omit it too, or its own poll
// says that it is gone. It is guarded by the Collector's mutex.
type listing struct {
	workspaces []apiclient.ListedWorkspace
	omitted    map[string]omission // by ID
}

type omission struct {
	workspace apiclient.ListedWorkspace
	since     time.Time
}

func (l *listing) take(workspaces []apiclient.ListedWorkspace) {
	omitted := map[string]omission{}
	for id, o := range l.omitted {
		if time.Since(o.since) < omissionPatience && !lists(workspaces, id) {
			omitted[id] = o
		}
	}
	for _, w := range l.workspaces {
		if !lists(workspaces, w.ID) {
			omitted[w.ID] = omission{w, time.Now()}
		}
	}
	l.workspaces, l.omitted = workspaces, omitted
}

func lists(sorted []apiclient.ListedWorkspace, id string) bool {
	_, found := slices.BinarySearchFunc(sorted, id, func(w apiclient.ListedWorkspace, id string) int { return strings.Compare(w.ID, id) })
	return found
}

func organizationOf(list []apiclient.ListedWorkspace) string {
	for _, w := range list {
		if w.OrganizationID != "" {
			return strings.ToLower(w.OrganizationID)
		}
	}
	return ""
}

// watch works out which workspaces to watch. The caller holds mu.
func (c *Collector) watch() {
	if c.config.Discovery == nil {
		c.listing = listing{}
	}
	maps.DeleteFunc(c.listing.omitted, func(id string, _ omission) bool {
		s := c.sources[sourceKey{kind: workspaceRoles, workspace: id}]
		return s != nil && access.IsGone(s.Err)
	})

	byID := map[access.WorkspaceKey]apiclient.ListedWorkspace{}
	for _, w := range slices.Backward(c.config.Workspaces) {
		byID[access.KeyOf(w.ID)] = apiclient.ListedWorkspace{Workspace: w}
	}
	// The list outlives max_staleness: dropping it would end the polls of
	// workspaces that still answer.
	discovered := slices.Clone(c.listing.workspaces)
	for _, o := range c.listing.omitted {
		discovered = append(discovered, o.workspace)
	}
	for _, w := range discovered {
		id := access.KeyOf(w.ID)
		if listed, ok := byID[id]; ok {
			w.ID, w.Name = listed.ID, cmp.Or(listed.Name, w.Name)
			byID[id] = w
		} else if c.config.Discovery.selects(w.Workspace) {
			byID[id] = w
		}
	}
	c.watched = slices.SortedFunc(maps.Values(byID), func(a, b apiclient.ListedWorkspace) int { return strings.Compare(a.ID, b.ID) })
}

func (d *Discovery) selects(w apiclient.Workspace) bool {
	matches := func(re *regexp.Regexp) bool { return re.MatchString(w.Name) || re.MatchString(w.ID) }
	included := d.Include == nil || matches(d.Include)
	excluded := d.Exclude != nil && matches(d.Exclude)
	return included && !excluded
}

// takeList applies a list that was just read. The caller holds mu.
func (c *Collector) takeList(workspaces []apiclient.ListedWorkspace) *apiclient.Error {
	if before, now := organizationOf(c.listing.workspaces), organizationOf(workspaces); before != "" && now != "" && before != now {
		// The key is now another organization's, so nothing at hand describes it.
		c.drop(func(s *source) bool { return s.key.kind != discovery })
		c.listing, c.membersRead = listing{}, time.Time{}
	}
	c.listing.take(workspaces)
	c.watch()
	if len(c.watched) == 0 {
		return &apiclient.Error{Operation: discovery.operation(), Code: "NoWorkspaces", Message: "no workspace is watched"}
	}
	return nil
}

// listedButGone reports whether s is a workspace that the list has, and that
// Quick BI says it has not. The caller holds mu.
func (c *Collector) listedButGone(s *source) bool {
	return s.key.kind == workspaceRoles && access.IsGone(s.Err) && lists(c.listing.workspaces, s.key.workspace)
}

// listInDoubt reports whether to read the list again, whatever its age. The
// caller holds mu.
func (c *Collector) listInDoubt() bool {
	for _, s := range c.sources {
		if c.listedButGone(s) {
			return true
		}
	}
	return len(c.listing.omitted) > 0 || len(c.watched) == 0
}
