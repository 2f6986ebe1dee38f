package stories

import (
	"fmt"
	"net/http"
	"slices"
	"testing"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
	"github.com/quickbiexporter/quickbi_exporter/test/rig"
)

// manyWorks gives the organization so many pages of ten private works.
func (s *story) manyWorks(pages int) *story {
	s.watchWorks().change(func(s *simulator.State) {
		s.PageDivisor = 100
		s.Works = nil
		for n := range 10 * pages {
			s.Works = append(s.Works, work(n, false))
		}
	})
	return s
}

func TestPrometheusTellsOfGainsInListsThatAreAlwaysBusy(t *testing.T) {
	tellAll(t, map[string]alertCase{
		"a work is made public and deleted, while others are created": {func(s *story) {
			s.manyWorks(20).set("api.rate_limit", 500)
			s.change(func(s *simulator.State) {
				s.BetweenPages = func(org *simulator.Organization, call simulator.Call) {
					if call.Parameters.Get("PageNum") == "3" {
						org.Works = append(org.Works, work(1000+len(org.Works), false))
					}
				}
			})
			s.until(2).publish(1, true)
			s.until(14).countsWorks("1")
			rig.Contains(s.t, fmt.Sprint(s.isPublic("", "work-1").Missing), "kept changing while it was read")
			rig.Contains(s.t, s.ask("/metrics", http.StatusOK), `quickbi_source_partial{reason="Unsettled",source="public_works"} 1`, `quickbi_source_up{source="public_works"} 1`)
			s.change(func(s *simulator.State) { s.Works = s.Works[2:] })
			s.until(22).records("work_made_public", "work_no_longer_public")
		}, []alert{{`WorkMadePublic work_id="work-1"`, 1, at(3), at(1)}}},

		"an administrator comes, while others leave": {func(s *story) {
			s.hold(x, 25, users(2500)...)
			s.change(func(s *simulator.State) {
				s.BetweenPages = func(org *simulator.Organization, _ simulator.Call) {
					role := org.Workspaces[x].Role(25)
					role.Users = slices.Delete(role.Users, 5, 6)
				}
			})
			s.until(2).edit(x, 25, func(r *simulator.Role) { r.Users = append(r.Users, "new") })
			s.until(14)
			rig.Contains(s.t, s.ask("/changes?change=member_removed&format=json", http.StatusOK), "change_id")
		}, []alert{{`MoreAdministrators`, 1, at(3), at(1)}}},
	})
}

func TestARowThatPagesSkipWithoutASignIsFound(t *testing.T) {
	t.Parallel()
	follow(t, rig.SmallOrganization(), func(s *story) {
		s.manyWorks(2).publish(10, true)
		s.change(func(s *simulator.State) {
			s.BetweenPages = func(org *simulator.Organization, _ simulator.Call) {
				org.Works = append(org.Works[1:], work(99, false))
				s.BetweenPages = nil
			}
		})
		s.run(1).isPublic("", "work-10")
		s.run(8).records()
	})
}

func TestAChangeDuringAReadIsAfterItsStart(t *testing.T) {
	t.Parallel()
	follow(t, rig.SmallOrganization(), func(s *story) {
		var published time.Time
		s.manyWorks(10).run(1).change(func(s *simulator.State) {
			s.Latency = 500 * time.Millisecond
			s.BetweenPages = func(org *simulator.Organization, call simulator.Call) {
				if call.Parameters.Get("PageNum") == "2" && published.IsZero() {
					org.Works[0].Public = new(true)
					published = time.Now()
				}
			}
		})
		s.run(3).isPublic("at="+rfc3339(published.Add(time.Second)), "work-0?")
		if c := s.all()[0]; c.After.After(published) {
			s.t.Errorf("it was made public at %s, and is dated after %s", published, c.After)
		}
	})
}

func TestPrometheusTellsOnceOfARoleThatOutlivesItsFirstWorkspace(t *testing.T) {
	t.Parallel()
	tell(t, func(s *story) {
		s.until(2).fail(simulator.WorkspaceID(y), "Access.Forbidden")
		s.addRole(7, x, y)
		s.until(4).change(func(s *simulator.State) { s.Workspaces[x].RemoveRole(7) })
		s.until(25).kill()
		s.until(27).records("role_added 7", "role_left 7")
		s.removeRole(7)
		s.mend()
		s.until(30).records("role_added 7", "role_left 7", "role_removed 7")
	}, alert{selector: `NewCustomRole role_id="7"`}, alert{selector: "WorkspaceFailing", times: 1}, alert{`CustomRoleRemoved role_id="7"`, 1, at(28), at(26)})
}
