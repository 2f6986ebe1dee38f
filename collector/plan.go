package collector

import (
	"slices"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/internal/access"
)

// plan makes the set of sources match the configuration and the data at hand.
// It starts no poll. The caller holds mu, as for all methods in this file.
func (c *Collector) plan() {
	c.plans++
	want := func(key sourceKey) *source {
		s := c.source(key)
		s.plan = c.plans
		return s
	}
	finder := listFinder{config: &c.config}
	wantRoles := func(key sourceKey) {
		for _, list := range finder.unseen(want(key)) {
			want(list)
		}
	}
	if c.config.Discovery != nil {
		want(sourceKey{kind: discovery})
	}
	for _, w := range c.watched {
		wantRoles(sourceKey{kind: workspaceRoles, workspace: w.ID})
	}
	if c.config.OrganizationRoles {
		wantRoles(sourceKey{kind: organizationRoles})
	}
	if c.config.Users {
		want(sourceKey{kind: users})
	}
	if c.config.PublicWorks {
		want(sourceKey{kind: publicWorks})
	}
	c.drop(func(s *source) bool { return s.plan != c.plans && !c.isWorkspaceMemberList(s) })
}

// dropNeedlessMemberLists finishes a plan. It waits for the next Poll, so that snapshots have each list's last read.
func (c *Collector) dropNeedlessMemberLists() {
	c.drop(func(s *source) bool { return s.plan != c.plans && s.round == nil && !c.hasHoldersWhereRolesFail(s) })
}

func (c *Collector) isWorkspaceMemberList(s *source) bool {
	return c.config.Members && s.key.kind == workspaceMembers
}

// hasHoldersWhereRolesFail reports whether a member list must be read even if no role list
// names its role, which may live on in a workspace that cannot say so.
func (c *Collector) hasHoldersWhereRolesFail(list *source) bool {
	return c.isWorkspaceMemberList(list) && slices.ContainsFunc(c.watched, func(w apiclient.ListedWorkspace) bool {
		hasHolders := len(list.result.holders[string(access.KeyOf(w.ID))]) > 0
		return hasHolders && !c.source(sourceKey{kind: workspaceRoles, workspace: w.ID}).Up()
	})
}

// source returns the source for key, which it adds if need be.
func (c *Collector) source(key sourceKey) *source {
	s := c.sources[key]
	if s == nil {
		s = &source{key: key, added: time.Now()}
		c.sources[key] = s
	}
	return s
}

// listFinder names the member lists that go with the roles that sources last gave, or imply. They
// are read however old those are, so that a role list that fails hides no new holder.
type listFinder struct {
	config *Config
	last   []apiclient.Role
}

// unseen skips a source that shares its roles with the one before, as most do.
func (f *listFinder) unseen(s *source) (keys []sourceKey) {
	hasRoleList := s.key.isRoleList() && !s.LastSuccess.IsZero()
	if !f.config.Members || !hasRoleList || access.Shared(s.result.roles, f.last) {
		return nil
	}
	f.last = s.result.roles
	kind, scope := workspaceMembers, access.WorkspaceScope
	if s.key.kind == organizationRoles {
		kind, scope = organizationMembers, access.OrganizationScope
	}
	for _, role := range s.result.roles {
		keys = append(keys, sourceKey{kind: kind, role: role.ID})
	}
	for _, id := range access.ImpliedRoles(scope, s.result.roles) {
		keys = append(keys, sourceKey{kind: kind, role: id})
	}
	return keys
}

func everySource(*source) bool { return true }

// drop removes the sources that are picked, with their data and their polls.
func (c *Collector) drop(pick func(*source) bool) {
	for key, s := range c.sources {
		if !pick(s) {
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
