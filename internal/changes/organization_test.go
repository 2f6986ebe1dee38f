package changes_test

import (
	"strings"
	"testing"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
)

// another shares no workspace with small, and has other holders of the same roles.
func another() simulator.Organization {
	return simulator.Organization{
		ID: "another", Roles: []simulator.Role{custom(50).HeldBy(70, 2), custom(51)},
		Workspaces: []simulator.Workspace{workspace(7, simulator.Role{ID: 25, System: true}.HeldBy(70, 2), custom(2002))},
	}
}

func (r *rig) watchOnly(workspaces ...int) {
	r.config.Discovery, r.config.Workspaces = nil, nil
	for _, n := range workspaces {
		r.config.Workspaces = append(r.config.Workspaces, apiclient.Workspace{ID: simulator.WorkspaceID(n), Name: workspace(n).Name})
	}
	r.reload()
}

// useKey has the gateway and the exporter change to the key of an organization, and returns the one before.
func (r *rig) useKey(id string, org simulator.Organization) (before simulator.Organization) {
	r.change(func(s *simulator.State) { before, s.Organization, s.Key.ID = s.Organization, org, id })
	r.config.API.Credentials.AccessKeyID = id
	r.reload()
	return before
}

func withAndWithoutDiscovery(t *testing.T, test func(t *testing.T, r *rig, discovering bool)) {
	for _, discovering := range []bool{true, false} {
		simulate(t, small(), func(t *testing.T, r *rig) {
			if !discovering {
				r.watchOnly(0, 1, 2)
			}
			test(t, r, discovering)
		})
	}
}

func TestMovingToAnotherEndpointKeepsTheHistory(t *testing.T) {
	withAndWithoutDiscovery(t, func(_ *testing.T, r *rig, _ bool) {
		r.run(1).change(add(custom(7), 0))
		public := r.run(1).config.API.Endpoint
		r.config.API.Endpoint = "http://127.0.0.2"
		r.change(add(custom(8), 0))
		r.restart()
		r.run(10).want("role_added 7 0", "role_added 8 0")
		r.config.API.Endpoint = public
		r.reload()
		r.run(10).want()
	})
}

func TestAnotherOrganizationsKeyHasAHistoryOfItsOwn(t *testing.T) {
	withAndWithoutDiscovery(t, func(t *testing.T, r *rig, discovering bool) {
		r.run(1).change(add(custom(7), 0))
		ours := r.run(1).useKey("theirs", another())
		if r.run(10); !discovering {
			if r.want("role_added 7 0"); !r.History.Reader(r.t.Context()).Doubtful {
				t.Error("it does not say that it cannot tell")
			}
			r.watchOnly(7)
			r.checked = 0
		}
		r.run(10).change(add(custom(9), 0))
		r.run(1).restart()
		if r.want("role_added 9 7"); r.History.Reader(r.t.Context()).Ambiguous == discovering || r.History.Reader(r.t.Context()).ID != map[bool]string{true: "another"}[discovering] {
			t.Errorf("%+v", r.History.Reader(r.t.Context()))
		}

		ours.Workspaces[1].Roles = append(ours.Workspaces[1].Roles, custom(8))
		if r.useKey("ours", ours); !discovering {
			r.watchOnly(0, 1, 2)
		}
		r.checked = 0
		r.run(10).want("role_added 7 0", "role_added 8 1")
	})
}

func TestAKeyThatChangesInTheMiddleOfAPollInventsNothing(t *testing.T) {
	simulate(t, small(), func(t *testing.T, r *rig) {
		r.options.ConfirmAfter = 0
		r.reload()
		r.run(1)
		// The workspaces are still ours, and the rest is read with the other key.
		ours := r.collector.Snapshot()
		r.useKey("theirs", another())
		r.collector.Poll(t.Context())
		mixed := *r.collector.Snapshot()
		mixed.Workspaces, mixed.Listed, mixed.Discovery = ours.Workspaces, ours.Listed, ours.Discovery
		r.Observe(&mixed, mixed.Organization.LastSuccess)
		r.want()
	})
}

func TestAKeyThatIsRenewedKeepsTheHistory(t *testing.T) {
	withAndWithoutDiscovery(t, func(_ *testing.T, r *rig, _ bool) {
		org := small()
		org.Roles = append(org.Roles, custom(51))
		r.run(1).useKey("renewed", org)
		r.run(1).want("role_added 51")
	})
}

func TestWhenItCannotBeToldBothHistoriesAreKept(t *testing.T) {
	simulate(t, small(), func(t *testing.T, r *rig) {
		r.watchOnly(0)
		r.run(1).watchOnly(1)
		r.change(func(s *simulator.State) { s.Workspaces[0].Role(25).Users = []string{simulator.UserID(0), "new"} })
		if r.run(1).want(); !r.History.Reader(r.t.Context()).Ambiguous || !strings.Contains(r.log.String(), "both histories are kept") {
			t.Errorf("it does not say so: %s", &r.log)
		}
		r.watchOnly(0, 1)
		r.run(1).want("workspace_added 0", "member_added 25 0")
	})
}

func TestDeactivationsOfHolders(t *testing.T) {
	org := small()
	org.Users = map[string]simulator.User{simulator.UserID(1): {Inactive: true}, "no roles": {}}
	simulate(t, org, func(_ *testing.T, r *rig) {
		r.config.Users = true
		r.reload()
		r.run(1).change(func(s *simulator.State) {
			s.Users = map[string]simulator.User{simulator.UserID(0): {Inactive: true}, "no roles": {Inactive: true}}
		})
		r.run(1).want("user_reactivated")
		r.restart()
		r.run(6).want("user_deactivated")
	})
}
