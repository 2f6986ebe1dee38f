package collector

import (
	"cmp"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
)

// plan makes the set of sources match the configuration and the data at hand.
// It starts no poll. The caller holds mu, as for all methods in this file.
func (c *Collector) plan() {
	wanted := make(map[sourceKey]bool, len(c.sources))
	want := func(key sourceKey) *source {
		wanted[key] = true
		return c.source(key)
	}
	wantRoles := func(key sourceKey) {
		for _, list := range c.memberLists(want(key)) {
			want(list)
		}
	}

	var discovered []apiclient.ListedWorkspace
	if c.config.Discovery != nil {
		// The known list outlives max_staleness: dropping it would end the
		// polls of workspaces that still answer.
		discovered = want(sourceKey{kind: discovery}).result.workspaces
	}
	c.watched = c.config.watch(discovered)
	for _, w := range c.watched {
		wantRoles(sourceKey{kind: workspaceRoles, workspace: w.ID})
	}
	if c.config.OrganizationRoles {
		wantRoles(sourceKey{kind: organizationRoles})
	}
	c.retain(wanted)
}

// source returns the source for key, which it adds if need be.
func (c *Collector) source(key sourceKey) *source {
	s := c.sources[key]
	if s == nil {
		s = &source{key: key}
		c.sources[key] = s
	}
	return s
}

// memberLists names the lists that go with the roles that s serves.
func (c *Collector) memberLists(s *source) []sourceKey {
	if !c.config.Members || !s.served(&c.config) {
		return nil
	}
	kind := workspaceMembers
	if s.key.kind == organizationRoles {
		kind = organizationMembers
	}
	keys := make([]sourceKey, len(s.result.roles))
	for i, role := range s.result.roles {
		keys[i] = sourceKey{kind: kind, role: role.ID}
	}
	return keys
}

// retain drops all other sources, with their data and their polls.
func (c *Collector) retain(wanted map[sourceKey]bool) {
	for key, s := range c.sources {
		if wanted[key] {
			continue
		}
		delete(c.sources, key)
		if s.cancel != nil {
			s.cancel()
		}
		c.settle(s)
	}
	c.queue = slices.DeleteFunc(c.queue, func(s *source) bool { return s.round == nil })
}

// watch merges the listed workspaces with the discovered ones.
func (c *Config) watch(discovered []apiclient.ListedWorkspace) []apiclient.ListedWorkspace {
	byID := map[string]apiclient.ListedWorkspace{}
	for _, w := range slices.Backward(c.Workspaces) {
		byID[strings.ToLower(w.ID)] = apiclient.ListedWorkspace{Workspace: w}
	}
	for _, w := range discovered {
		id := strings.ToLower(w.ID)
		if listed, ok := byID[id]; ok {
			w.ID, w.Name = listed.ID, cmp.Or(listed.Name, w.Name)
			byID[id] = w
		} else if c.Discovery.selects(w.Workspace) {
			byID[id] = w
		}
	}
	return slices.SortedFunc(maps.Values(byID), func(a, b apiclient.ListedWorkspace) int { return strings.Compare(a.ID, b.ID) })
}

func (d *Discovery) selects(w apiclient.Workspace) bool {
	matches := func(re *regexp.Regexp) bool { return re.MatchString(w.Name) || re.MatchString(w.ID) }
	return (d.Include == nil || matches(d.Include)) && (d.Exclude == nil || !matches(d.Exclude))
}
