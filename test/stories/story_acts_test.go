package stories

import (
	"fmt"

	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator/simtest"
	"github.com/quickbiexporter/quickbi_exporter/test/rig"
)

// This file has what happens to a story's organization.

func (s *story) change(change func(*simulator.State)) { s.sim.Update(change) }

// fail makes an operation or a workspace fail, and "" everything.
func (s *story) fail(what, code string) {
	s.sim.Script(simtest.For(what, simulator.Reply{Code: code}))
	if what == "" {
		s.sim.Script(simtest.Always(simulator.Reply{Code: code}))
	}
}

func (s *story) mend() { s.sim.Script(nil) }

func (s *story) addRole(id int64, workspaces ...int) {
	s.change(func(state *simulator.State) {
		role := simulator.Role{ID: id, Name: "Sneaky", Grants: []simulator.Grant{simulator.Allow("cube", "use", "list")}}
		for _, n := range workspaces {
			state.Workspaces[n].Roles = append(state.Workspaces[n].Roles, role)
		}
		if workspaces == nil {
			state.Roles = append(state.Roles, role)
		}
	})
}

func (s *story) removeRole(id int64) { s.change(func(state *simulator.State) { state.RemoveRole(id) }) }

// edit changes a role in one workspace.
func (s *story) edit(workspace int, id int64, edit func(*simulator.Role)) {
	s.change(func(state *simulator.State) { edit(state.Workspaces[workspace].Role(id)) })
}

// allow sets what role 1001 may do in one workspace, besides listing datasets.
func (s *story) allow(workspace int, keys ...string) {
	s.edit(workspace, 1001, func(r *simulator.Role) {
		r.Grants = []simulator.Grant{simulator.Allow("cube", "list")}
		for _, key := range keys {
			r.Grants = append(r.Grants, simulator.Allow(key, "edit"))
		}
	})
}

func (s *story) hold(workspace int, id int64, users ...string) {
	s.edit(workspace, id, func(r *simulator.Role) { r.Users = users })
}

// create adds workspace z, whose owner is user 0.
func (s *story) create(edit func(*simulator.Workspace)) {
	w := rig.SmallWorkspace(z)
	edit(&w)
	s.change(func(s *simulator.State) { s.Workspaces = append(s.Workspaces, w) })
}

func users(count int) []string { return simulator.Role{}.HeldBy(1000, count).Users }

// plainOrganization has three workspaces with the roles 25 and 1001, and organization role 50.
func plainOrganization() simulator.Organization {
	org := simulator.Organization{Roles: []simulator.Role{custom(50)}}
	for n := range 3 {
		org.Workspaces = append(org.Workspaces, workspace(n, simulator.Role{ID: 25, Name: "Role 25", System: true}.HeldBy(n, 1), custom(1001)))
	}
	return org
}

func workspace(n int, roles ...simulator.Role) simulator.Workspace {
	return simulator.Workspace{ID: simulator.WorkspaceID(n), Name: fmt.Sprint("Workspace ", n), Roles: roles}
}

func custom(id int64) simulator.Role {
	return simulator.Role{ID: id, Name: fmt.Sprint("Role ", id), Grants: []simulator.Grant{simulator.Allow("cube", "use")}}
}

func add(role simulator.Role, workspaces ...int) func(*simulator.State) {
	return func(s *simulator.State) {
		for _, n := range workspaces {
			s.Workspaces[n].Roles = append(s.Workspaces[n].Roles, role)
		}
	}
}

func allow(roleID int64, actions []string, workspaces ...int) func(*simulator.State) {
	return func(s *simulator.State) {
		for _, n := range workspaces {
			s.Workspaces[n].Role(roleID).Grants = []simulator.Grant{simulator.Allow("cube", actions...)}
		}
	}
}
