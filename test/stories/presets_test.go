package stories

import (
	"net/http"
	"slices"
	"testing"

	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
	"github.com/quickbiexporter/quickbi_exporter/test/rig"
)

// keepRoles has the role lists of some workspaces, or of all and of the organization, show only some roles.
func (s *story) keepRoles(keep func(simulator.Role) bool, workspaces ...int) {
	s.change(func(state *simulator.State) {
		state.Script = func(call simulator.Call) simulator.Reply {
			show := func(roles []simulator.Role) simulator.Reply {
				return simulator.Reply{Result: slices.DeleteFunc(append([]simulator.Role{}, roles...), func(r simulator.Role) bool { return !keep(r) })}
			}
			for n, w := range state.Workspaces {
				if call.Operation == "ListWorkspaceRoles" && w.ID == call.WorkspaceID() && (workspaces == nil || slices.Contains(workspaces, n)) {
					return show(w.Roles)
				}
			}
			if call.Operation == "ListOrganizationRoles" && workspaces == nil {
				return show(state.Roles)
			}
			return simulator.Reply{}
		}
	})
}

func isCustom(r simulator.Role) bool { return !r.System }
func noRole(simulator.Role) bool     { return false }

func TestPrometheusAndRoleListsWithoutPresets(t *testing.T) {
	const doubt = `ImplausibleReplies problem="no_presets"`
	tellAll(t, map[string]alertCase{
		"new administrators alert, though no list names their roles": {func(s *story) {
			s.keepRoles(isCustom)
			s.until(2).hold(x, 25, simulator.UserID(0), "a")
			s.change(func(state *simulator.State) { state.Roles[0] = state.Roles[0].HeldBy(0, 2) })
			s.until(4).change(func(state *simulator.State) {
				lists := state.Script
				state.Script = func(call simulator.Call) simulator.Reply {
					if call.Operation == "ListWorkspaceRoleUsers" {
						return simulator.Reply{Code: forbidden}
					}
					return lists(call)
				}
			})
			s.kill()
			s.until(6).keepRoles(isCustom)
			s.until(14).records("member_added 25", "member_added 111111111")
		}, []alert{{selector: `MoreAdministrators role_id="25"`}, {selector: `MoreAdministrators role_id="111111111"`}}},

		"two workspaces of three answer with no role, also after a restart": {func(s *story) {
			s.until(2).keepRoles(noRole, x, y)
			rig.Contains(s.t, s.until(4).ask("/metrics", http.StatusOK), `quickbi_implausible_replies{problem="no_presets"} 1`,
				`quickbi_workspace_up{workspace_id="`+simulator.WorkspaceID(x)+`"} 0`, `quickbi_workspace_roles{role_type="custom",workspace_id="`+simulator.WorkspaceID(x)+`"} 1`)
			s.until(10).kill()
			rig.Contains(s.t, s.until(20).ask("/roles?format=json", http.StatusOK), "replies that cannot be true", simulator.WorkspaceID(x))
			s.mend()
			s.until(30).records()
		}, []alert{{doubt, 1, at(19), at(29)}}},

		"a list that loses its presets gives only its gains": {func(s *story) {
			s.until(2).keepRoles(func(r simulator.Role) bool { return r.ID == 7 }, x)
			s.addRole(7, x)
			s.until(10).kill()
			s.until(20).mend()
			s.until(30).records("role_added 7")
		}, []alert{{selector: "NewCustomRole"}, {doubt, 1, at(19), at(29)}}},
	})
}
