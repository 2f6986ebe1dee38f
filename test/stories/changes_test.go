package stories

import (
	"fmt"
	"math"
	"net/http"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator/simtest"
	"github.com/quickbiexporter/quickbi_exporter/test/rig"
)

func TestMoreAccessShowsAtOnceAndLessWhenConfirmed(t *testing.T) {
	t.Parallel()
	follow(t, plainOrganization(), func(s *story) {
		s.run(1).want()
		lastRead := s.lastRead(1)
		s.change(allow(1001, []string{"edit"}, 1))
		s.run(5).want("permission_added 1001 cube:edit 1")
		s.run(2).want("permission_removed 1001 cube:use 1")
		for _, c := range s.all() {
			if c.After.Sub(lastRead).Abs() > time.Millisecond || !c.Time.After(lastRead) {
				s.t.Errorf("%s: after %s, want %s", c, c.After, lastRead)
			}
		}

		s.change(func(s *simulator.State) {
			s.Workspaces[0].RemoveRole(1001)
			s.Workspaces[2].Role(1001).Name = "Renamed"
		})
		s.run(7).want("role_renamed 1001 2", "role_left 1001 0")
		s.change(add(custom(1001), 0))
		s.run(1).want("role_joined 1001 0")
		s.change(func(s *simulator.State) { s.RemoveRole(1001); s.RemoveRole(50) })
		s.run(7).want("role_removed 1001 0,1,2", "role_removed 50")
		s.change(add(custom(1001), 1))
		s.run(1).want("role_added 1001 1")
		if lines := strings.Count(s.exporter.log.String(), `msg="Access changed"`); lines != s.checked {
			s.t.Errorf("%d log lines for %d changes", lines, s.checked)
		}
	})
}

func TestAReplyThatFlapsGivesOneChangeOrNone(t *testing.T) {
	t.Parallel()
	follow(t, plainOrganization(), func(s *story) {
		s.run(1)
		for i := range 30 {
			s.change(func(s *simulator.State) {
				s.Organization = plainOrganization()
				if i%3 == 0 {
					add(custom(7), 0)(s)
					s.Workspaces[1].Role(25).System = false
				} else {
					s.Workspaces[1].Role(1001).Name, s.Workspaces[1].Role(25).Users = "", nil
					s.Workspaces[2].Roles, s.Roles[0].Grants, s.Workspaces[0].NoSharing = nil, nil, true
				}
			})
			s.run(1)
		}
		s.want("role_added 7 0", "role_added 25 1")
	})
}

func TestFailuresRestartsAndReloadsAreNoChanges(t *testing.T) {
	t.Parallel()
	follow(t, plainOrganization(), func(s *story) {
		s.run(1)
		s.sim.Script(simtest.Always(simulator.Reply{Status: 503}))
		s.run(30).kill()
		s.run(30).mend()
		for _, toggle := range []struct {
			key string
			on  bool
		}{{"members", false}, {"members", true}, {"organization_roles", false}, {"organization_roles", true}, {"user_names", true}, {"user_names", false}} {
			s.set("collect."+toggle.key, toggle.on)
			s.run(10)
		}
		s.configure(rig.CollectAll + listed(x))
		s.run(10).kill()
		s.configure(everyList)
		s.run(10).want()
	})
}

func TestTurningACollectorOffHidesNothing(t *testing.T) {
	t.Parallel()
	follow(t, plainOrganization(), func(s *story) {
		s.run(1)
		s.configure(rig.DiscoverAll)
		s.change(func(s *simulator.State) {
			s.Roles, s.Workspaces[0].Roles[0] = append(s.Roles, custom(51)), s.Workspaces[0].Roles[0].HeldBy(0, 2)
		})
		s.run(10).want()
		s.configure(everyList)
		s.run(1).want("member_added 25 0", "role_added 51")
	})
}

func TestTheStartingPointMayComeLate(t *testing.T) {
	t.Parallel()
	org := plainOrganization()
	org.Workspaces[2].Roles = append(org.Workspaces[2].Roles, custom(9).HeldBy(5, 2))
	follow(t, org, func(s *story) {
		s.fail("QueryOrganizationWorkspaceList", "Access.Forbidden")
		s.run(30).fail(simulator.WorkspaceID(2), "Access.Forbidden")
		s.run(30).kill()
		s.change(add(custom(7), 0))
		s.run(90).mend()
		s.run(10).want("role_added 7 0")
	})
}

func TestOneActInAThousandWorkspacesIsOneChange(t *testing.T) {
	t.Parallel()
	var org simulator.Organization
	var all []int
	for n := range 1000 {
		org.Workspaces, all = append(org.Workspaces, workspace(n, custom(1001))), append(all, n)
	}
	follow(t, org, func(s *story) {
		// A round takes over six minutes, which is longer than an act's window.
		s.set("collect.members", false)
		s.set("api.rate_limit", 2.5)
		s.run(9).change(add(custom(7), all...))
		s.change(allow(1001, []string{"use", "edit"}, all...))
		s.run(4).kill()
		s.run(8).want("role_added 7 1000x", "permission_added 1001 cube:edit 1000x")
		s.change(func(s *simulator.State) { s.RemoveRole(7) })
		s.run(15).want("role_removed 7 1000x")
	})
}

func TestAnActEndsWhenItStopsSpreading(t *testing.T) {
	t.Parallel()
	follow(t, plainOrganization(), func(s *story) {
		both := []string{"use", "edit"}
		s.set("api.concurrency", 1) // So workspace 2 is read last.
		s.run(1).change(allow(1001, both, 1))
		s.run(3).change(allow(1001, both, 2))
		s.run(3).want("permission_added 1001 cube:edit 1,2")
		// Nothing but the store says that workspace 0 was read since.
		s.kill()
		s.skip(time.Hour)
		s.change(allow(1001, both, 0))
		s.run(1).want("permission_added 1001 cube:edit 0")
	})
}

func TestWhatANewRoleGetsIsInitial(t *testing.T) {
	t.Parallel()
	follow(t, plainOrganization(), func(s *story) {
		s.run(1).change(add(custom(7).HeldBy(9, 1), 0))
		s.run(4).change(allow(7, []string{"use", "list"}, 0))
		s.run(2).change(allow(7, []string{"use", "list", "edit"}, 0))
		s.run(1).want("role_added 7 0", "member_added 7 0 initial", "permission_added 7 cube:list 0 initial", "permission_added 7 cube:edit 0")
	})
}

func TestWorkspacesComeAndGo(t *testing.T) {
	t.Parallel()
	follow(t, plainOrganization(), func(s *story) {
		s.run(1).change(func(s *simulator.State) {
			s.Workspaces = append(s.Workspaces, workspace(3, s.Workspaces[0].Roles[0].HeldBy(20, 3), custom(1001), custom(7).HeldBy(30, 2)))
		})
		s.run(10).want("workspace_added 3", "role_added 7 3", "member_added 25 3", "member_added 25 3", "member_added 25 3", "member_added 7 3", "member_added 7 3",
			"setting_changed public_links_allowed 3 initial", "setting_changed sharing_allowed 3 initial")

		s.set("discovery.exclude", "Workspace 3")
		s.run(1).want("workspace_removed 3")
		s.run(10).change(add(custom(7), 0))
		s.run(1).want("role_joined 7 0")

		s.change(func(s *simulator.State) { s.Workspaces = s.Workspaces[1:] })
		s.run(20).want("workspace_removed 0")
	})
}

func TestAListThatOmitsAWorkspaceAfterARestartIsNoChange(t *testing.T) {
	t.Parallel()
	follow(t, plainOrganization(), func(s *story) {
		s.run(1).kill()
		s.sim.Script(simtest.For("QueryOrganizationWorkspaceList", simtest.WorkspaceList(plainOrganization().Workspaces[:1]...)))
		s.standsIn(1001, 3)
		s.mend()
		s.run(20).want()
	})
}

func TestAFailingWorkspaceHoldsBackNothingOnceExpired(t *testing.T) {
	t.Parallel()
	org := plainOrganization()
	org.Workspaces[0].Roles = append(org.Workspaces[0].Roles, custom(7))
	follow(t, org, func(s *story) {
		s.run(1).fail(simulator.WorkspaceID(2), "Access.Forbidden")
		s.change(func(s *simulator.State) { s.RemoveRole(7); s.RemoveRole(1001) })
		s.run(13).want("role_removed 7 0")
		s.run(3).want("role_left 1001 0,1")
		s.kill()
		s.standsIn(1001, 1) // The failing one.
		s.mend()
		s.run(7).want("role_removed 1001 2")
	})
}

func TestAChangeIsHeldFromItsFirstScrape(t *testing.T) {
	t.Parallel()
	follow(t, plainOrganization(), func(s *story) {
		s.run(1).change(add(custom(7), 0))
		s.skip(time.Minute)
		s.want("role_added 7 0") // A page polls, and starts no hold.
		s.skip(3 * time.Hour)
		s.kill()
		first := s.run(1).held()
		s.change(func(s *simulator.State) { s.Workspaces[0].Role(7).Name = "Renamed" })
		s.run(29).kill()
		later := s.run(29).held()
		if len(first) != 1 || len(later) != 2 || !slices.Contains(later, first[0]) {
			s.t.Errorf("at first %v, and later %v", first, later)
		}
		s.run(8).kill()
		if got := s.run(1).held(); got != nil {
			s.t.Errorf("after the hold: %v", got)
		}
	})
}

func TestABulkChangeIsBoundedWithMoreAccessFirst(t *testing.T) {
	t.Parallel()
	org := plainOrganization()
	org.Workspaces[0].Roles[1] = custom(1001).HeldBy(1000, 700)
	follow(t, org, func(s *story) {
		s.set("changes.confirm_after", "0s")
		s.run(1).change(func(s *simulator.State) {
			s.Workspaces[0].Roles[0], s.Workspaces[0].Roles[1] = s.Workspaces[0].Roles[0].HeldBy(0, 2), custom(1001).HeldBy(2000, 600)
			add(custom(7), 1)(s)
		})
		served := map[string]int{}
		labels := regexp.MustCompile(`change="(\w+)".*role_id="(\d+)"`)
		for _, series := range s.run(1).held() {
			served[strings.Join(labels.FindStringSubmatch(series)[1:], " ")]++
		}
		if len(served) != 3 || served["role_added 7"] != 1 || served["member_added 25"] != 1 || served["member_added 1001"] != 498 {
			s.t.Errorf("served %v", served)
		}
		if recorded := len(s.all()); recorded != 1302 {
			s.t.Errorf("recorded %d", recorded)
		}
		rig.Contains(s.t, s.ask("/metrics", http.StatusOK), `quickbi_changes_total{change="member_added"} 601`, `quickbi_changes_total{change="member_removed"} 700`)
	})
}

// lastRead returns when a workspace was last polled, by its series. That takes one more poll.
func (s *story) lastRead(workspace int) time.Time {
	pattern := regexp.MustCompile(`last_success_timestamp_seconds\{workspace_id="` + simulator.WorkspaceID(workspace) + `"\} (\S+)`)
	seconds, err := strconv.ParseFloat(pattern.FindStringSubmatch(s.ask("/metrics", http.StatusOK))[1], 64)
	rig.Check(s.t, err)
	return time.UnixMilli(int64(math.Round(seconds * 1000)))
}

// standsIn checks in how many workspaces a role is, current or last known.
func (s *story) standsIn(roleID, workspaces int) {
	s.t.Helper()
	var reply struct {
		Roles []struct{ Workspaces []rig.Named }
	}
	s.askJSON(fmt.Sprint("/roles?role=", roleID), &reply)
	if len(reply.Roles[0].Workspaces) != workspaces {
		s.t.Errorf("role %d stands in %v", roleID, reply.Roles[0].Workspaces)
	}
}
