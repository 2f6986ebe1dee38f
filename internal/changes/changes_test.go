package changes_test

import (
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/collector"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator/simtest"
)

func TestMoreAccessShowsAtOnceAndLessWhenConfirmed(t *testing.T) {
	simulate(t, small(), func(t *testing.T, r *rig) {
		r.run(1).want()
		lastRead := r.collector.Snapshot().Workspaces[1].LastSuccess
		r.change(allow(1001, []string{"edit"}, 1))
		r.run(5).want("permission_added 1001 cube:edit 1")
		r.run(2).want("permission_removed 1001 cube:use 1")
		for _, c := range r.all() {
			if !c.After.Equal(lastRead) || !c.Time.After(lastRead) {
				t.Errorf("%s: after %s, want %s", describe(c), c.After, lastRead)
			}
		}

		r.change(func(s *simulator.State) {
			s.Workspaces[0].RemoveRole(1001)
			s.Workspaces[2].Role(1001).Name = "Renamed"
		})
		r.run(7).want("role_renamed 1001 2", "role_left 1001 0")
		r.change(add(custom(1001), 0))
		r.run(1).want("role_joined 1001 0")
		r.change(func(s *simulator.State) { s.RemoveRole(1001); s.RemoveRole(50) })
		r.run(7).want("role_removed 1001 0,1,2", "role_removed 50")
		r.change(add(custom(1001), 1))
		r.run(1).want("role_added 1001 1")
		if lines := strings.Count(r.log.String(), `msg="Access changed"`); lines != r.checked {
			t.Errorf("%d log lines for %d changes", lines, r.checked)
		}
	})
}

func TestAReplyThatFlapsGivesOneChangeOrNone(t *testing.T) {
	simulate(t, small(), func(_ *testing.T, r *rig) {
		r.run(1)
		for i := range 30 {
			r.change(func(s *simulator.State) {
				s.Organization = small()
				if i%3 == 0 {
					add(custom(7), 0)(s)
					s.Workspaces[1].Role(25).System = false
				} else {
					s.Workspaces[1].Role(1001).Name, s.Workspaces[1].Role(25).Users = "", nil
					s.Workspaces[2].Roles, s.Roles[0].Grants, s.Workspaces[0].NoSharing = nil, nil, true
				}
			})
			r.run(1)
		}
		r.want("role_added 7 0", "role_added 25 1")
	})
}

func TestFailuresRestartsAndReloadsAreNoChanges(t *testing.T) {
	simulate(t, small(), func(_ *testing.T, r *rig) {
		r.run(1)
		r.sim.Script(simtest.Always(simulator.Reply{Status: 503}))
		r.run(30).restart()
		r.run(30).change(working)
		for _, toggle := range []func(){
			func() { r.config.Members = !r.config.Members },
			func() { r.config.OrganizationRoles = !r.config.OrganizationRoles },
			func() { r.options.UserNames = !r.options.UserNames },
		} {
			for range 2 {
				toggle()
				r.reload()
				r.run(10)
			}
		}
		r.config.Discovery, r.config.Workspaces = nil, []apiclient.Workspace{{ID: simulator.WorkspaceID(0)}}
		r.reload()
		r.run(10)
		r.config.Discovery = &collector.Discovery{}
		r.restart()
		r.run(10).want()
	})
}

func TestTurningACollectorOffHidesNothing(t *testing.T) {
	simulate(t, small(), func(_ *testing.T, r *rig) {
		r.run(1)
		r.config.Members, r.config.OrganizationRoles = false, false
		r.reload()
		r.change(func(s *simulator.State) {
			s.Roles, s.Workspaces[0].Roles[0] = append(s.Roles, custom(51)), s.Workspaces[0].Roles[0].HeldBy(0, 2)
		})
		r.run(10).want()
		r.config.Members, r.config.OrganizationRoles = true, true
		r.reload()
		r.run(1).want("member_added 25 0", "role_added 51")
	})
}

func TestTheStartingPointMayComeLate(t *testing.T) {
	org := small()
	org.Workspaces[2].Roles = append(org.Workspaces[2].Roles, custom(9).HeldBy(5, 2))
	simulate(t, org, func(_ *testing.T, r *rig) {
		r.change(failing("QueryOrganizationWorkspaceList"))
		r.run(30).change(failing(simulator.WorkspaceID(2)))
		r.run(30).restart()
		r.change(add(custom(7), 0))
		r.run(90).change(working)
		r.run(10).want("role_added 7 0")
	})
}

func TestOneActInAThousandWorkspacesIsOneChange(t *testing.T) {
	var org simulator.Organization
	var all []int
	for n := range 1000 {
		org.Workspaces, all = append(org.Workspaces, workspace(n, custom(1001))), append(all, n)
	}
	simulate(t, org, func(_ *testing.T, r *rig) {
		// A round takes over six minutes, which is longer than an act's window.
		r.config.Members, r.config.API.RateLimit = false, 2.5
		r.reload()
		r.run(9).change(add(custom(7), all...))
		r.change(allow(1001, []string{"use", "edit"}, all...))
		r.run(4).restart()
		r.run(8).want("role_added 7 1000x", "permission_added 1001 cube:edit 1000x")
		r.change(func(s *simulator.State) { s.RemoveRole(7) })
		r.run(15).want("role_removed 7 1000x")
	})
}

func TestAnActEndsWhenItStopsSpreading(t *testing.T) {
	simulate(t, small(), func(_ *testing.T, r *rig) {
		both := []string{"use", "edit"}
		r.config.Concurrency = 1 // So workspace 2 is read last.
		r.reload()
		r.run(1).change(allow(1001, both, 1))
		r.run(3).change(allow(1001, both, 2))
		r.run(3).want("permission_added 1001 cube:edit 1,2")
		// Nothing but the store says that workspace 0 was read since.
		r.kill()
		time.Sleep(time.Hour)
		r.change(allow(1001, both, 0))
		r.start()
		r.run(1).want("permission_added 1001 cube:edit 0")
	})
}

func TestWhatANewRoleGetsIsInitial(t *testing.T) {
	simulate(t, small(), func(_ *testing.T, r *rig) {
		r.run(1).change(add(custom(7).HeldBy(9, 1), 0))
		r.run(4).change(allow(7, []string{"use", "list"}, 0))
		r.run(2).change(allow(7, []string{"use", "list", "edit"}, 0))
		r.run(1).want("role_added 7 0", "member_added 7 0 initial", "permission_added 7 cube:list 0 initial", "permission_added 7 cube:edit 0")
	})
}

func TestWorkspacesComeAndGo(t *testing.T) {
	simulate(t, small(), func(_ *testing.T, r *rig) {
		r.run(1).change(func(s *simulator.State) {
			s.Workspaces = append(s.Workspaces, workspace(3, s.Workspaces[0].Roles[0].HeldBy(20, 3), custom(1001), custom(7).HeldBy(30, 2)))
		})
		r.run(10).want("workspace_added 3", "role_added 7 3", "member_added 25 3", "member_added 25 3", "member_added 25 3", "member_added 7 3", "member_added 7 3",
			"setting_changed public_links_allowed 3 initial", "setting_changed sharing_allowed 3 initial")

		r.config.Discovery = &collector.Discovery{Exclude: regexp.MustCompile("Workspace 3")}
		r.reload()
		r.run(1).want("workspace_removed 3")
		r.run(10).change(add(custom(7), 0))
		r.run(1).want("role_joined 7 0")

		r.change(func(s *simulator.State) { s.Workspaces = s.Workspaces[1:] })
		r.run(20).want("workspace_removed 0")
	})
}

func TestAListThatOmitsAWorkspaceAfterARestartIsNoChange(t *testing.T) {
	simulate(t, small(), func(t *testing.T, r *rig) {
		r.run(1).restart()
		r.sim.Script(simtest.For("QueryOrganizationWorkspaceList", simtest.WorkspaceList(small().Workspaces[:1]...)))
		if role, _ := r.History.Inventory(r.look()).Workspace.Role(1001); len(role.Copies) != 3 {
			t.Errorf("the role stands in %d workspaces", len(role.Copies))
		}
		r.change(working)
		r.run(20).want()
	})
}

func TestAFailingWorkspaceHoldsBackNothingOnceExpired(t *testing.T) {
	org := small()
	org.Workspaces[0].Roles = append(org.Workspaces[0].Roles, custom(7))
	simulate(t, org, func(t *testing.T, r *rig) {
		r.run(1).change(failing(simulator.WorkspaceID(2)))
		r.change(func(s *simulator.State) { s.RemoveRole(7); s.RemoveRole(1001) })
		r.run(13).want("role_removed 7 0")
		r.run(3).want("role_left 1001 0,1")
		r.restart()
		if role, _ := r.History.Inventory(r.look()).Workspace.Role(1001); len(role.Copies) != 1 {
			t.Errorf("the role stands in %d workspaces, want the failing one", len(role.Copies))
		}
		r.change(working)
		r.run(7).want("role_removed 1001 2")
	})
}

func TestSwitchesAndSwaps(t *testing.T) {
	simulate(t, small(), func(_ *testing.T, r *rig) {
		r.run(1).change(func(s *simulator.State) {
			s.Workspaces[1].Role(25).Users, s.Workspaces[2].NoPublicLinks = []string{"another"}, true
		})
		r.run(1).want("member_added 25 1")
		r.run(6).want("member_removed 25 1", "setting_changed public_links_allowed 2")
		r.change(func(s *simulator.State) { s.Workspaces[2].NoPublicLinks = false })
		r.run(1).want("setting_changed public_links_allowed 2")
	})
}

func TestAChangeIsHeldFromItsFirstScrape(t *testing.T) {
	simulate(t, small(), func(t *testing.T, r *rig) {
		r.run(1).change(add(custom(7), 0))
		r.look() // As a page does.
		time.Sleep(3 * time.Hour)
		r.restart()
		first := r.scrape()
		r.change(func(s *simulator.State) { s.Workspaces[0].Role(7).Name = "Renamed" })
		r.run(30).restart()
		later := r.run(28).scrape()
		if len(first) != 1 || len(later) != 2 || later[0].String() != first[0].String() {
			t.Errorf("at first %v, and later %v", first, later)
		}
		r.run(8).restart()
		if got := r.scrape(); got != nil {
			t.Errorf("after the hold: %v", got)
		}
	})
}

func TestABulkChangeIsBoundedWithMoreAccessFirst(t *testing.T) {
	org := small()
	org.Workspaces[0].Roles[1] = custom(1001).HeldBy(1000, 700)
	simulate(t, org, func(t *testing.T, r *rig) {
		r.options.ConfirmAfter = 0
		r.reload()
		r.run(1).change(func(s *simulator.State) {
			s.Workspaces[0].Roles[0], s.Workspaces[0].Roles[1] = s.Workspaces[0].Roles[0].HeldBy(0, 2), custom(1001).HeldBy(2000, 600)
			add(custom(7), 1)(s)
		})
		served := map[string]int{}
		for _, series := range r.scrape() {
			served[label(series, "change")+" "+label(series, "role_id")]++
		}
		if len(served) != 3 || served["role_added 7"] != 1 || served["member_added 25"] != 1 || served["member_added 1001"] != 498 {
			t.Errorf("served %v", served)
		}
		if recorded := len(r.all()); recorded != 1302 || r.Total("member_added") != 601 || r.Total("member_removed") != 700 {
			t.Errorf("recorded %d, counted %d", recorded, r.Total("member_added"))
		}
	})
}
