package changes_test

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/inventory"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator/simtest"
)

// facts is what is true of an organization, as paths: "place", "place/role",
// "place/role/permission", "place/role/user" and "place/setting".
type facts map[string]bool

func factsOf(org simulator.Organization) facts {
	f := facts{}
	for _, w := range append([]simulator.Workspace{{ID: "org", Roles: org.Roles, NoPublicLinks: true, NoSharing: true}}, org.Workspaces...) {
		f[w.ID] = true
		if !w.NoPublicLinks {
			f[w.ID+"/public_links_allowed"] = true
		}
		if !w.NoSharing {
			f[w.ID+"/sharing_allowed"] = true
		}
		for _, role := range w.Roles {
			path := fmt.Sprint(w.ID, "/", role.ID)
			f[path] = true
			for _, grant := range role.Grants {
				f[path+"/"+grant.Key] = true
			}
			for _, user := range role.Users {
				f[path+"/"+user] = true
			}
		}
	}
	return f
}

// claims returns the facts that a change is about, and whether they became true.
func claims(c Change) (paths []string, became bool) {
	places := c.Workspaces
	if c.Scope == inventory.OrganizationScope {
		places = []Named{{ID: "org"}}
	}
	for _, w := range places {
		parts := []string{w.ID, c.RoleID, c.AuthKey, c.Setting}
		if c.User != nil {
			parts = append(parts, c.User.ID)
		}
		paths = append(paths, strings.Join(strings.Fields(strings.Join(parts, " ")), "/"))
	}
	return paths, strings.HasSuffix(string(c.Kind), "_added") || c.Kind == inventory.RoleJoined || c.Enabled != nil && *c.Enabled
}

func toggle[T any](list []T, is func(T) bool, item T) []T {
	if slices.ContainsFunc(list, is) {
		return slices.DeleteFunc(slices.Clone(list), is)
	}
	return append(slices.Clone(list), item)
}

// randomAct changes the organization in one place, or in all.
func randomAct(s *simulator.State, random *rand.Rand, created *int) {
	lists := []*[]simulator.Role{&s.Roles}
	if choice := random.IntN(6); choice > 0 {
		lists = nil
		for i := range s.Workspaces {
			lists = append(lists, &s.Workspaces[i].Roles)
		}
		if choice > 2 {
			lists = lists[random.IntN(len(lists)):][:1]
		}
	}
	id, key, user := []int64{25, 50, 1001, 7}[random.IntN(4)], fmt.Sprint("key", random.IntN(3)), simulator.UserID(random.IntN(4))
	isRole := func(r simulator.Role) bool { return r.ID == id }
	switch act := random.IntN(20); {
	case act == 0 && len(s.Workspaces) > 1:
		s.Workspaces = slices.Delete(s.Workspaces, 0, 1)
	case act == 1:
		*created++
		s.Workspaces = append(s.Workspaces, workspace(*created, custom(1001).HeldBy(0, 2)))
	case act == 2:
		w := &s.Workspaces[random.IntN(len(s.Workspaces))]
		w.NoPublicLinks = !w.NoPublicLinks
	default:
		for _, list := range lists {
			switch i := slices.IndexFunc(*list, isRole); {
			case act < 7:
				role := custom(id)
				role.System = id == 25
				*list = toggle(*list, isRole, role)
			case i >= 0 && act < 14:
				(*list)[i].Grants = toggle((*list)[i].Grants, func(g simulator.Grant) bool { return g.Key == key }, simulator.Allow(key, "edit"))
			case i >= 0:
				(*list)[i].Users = toggle((*list)[i].Users, func(u string) bool { return u == user }, user)
			}
		}
	}
}

func (r *rig) randomTrouble(random *rand.Rand) {
	faults := []simulator.Reply{{Drop: true}, {Status: 502}, {Code: "Access.Forbidden"}, {Body: `{"Success":true}`}, {Delay: 9 * time.Second}}
	switch random.IntN(12) {
	case 0:
		r.restart()
	case 1:
		r.stop()
		time.Sleep(time.Duration(random.IntN(120)) * time.Minute)
		r.restart()
	case 2:
		r.config.OrganizationRoles, r.config.TTL = random.IntN(3) > 0, time.Duration(random.IntN(3))*time.Minute
		r.options.ConfirmAfter = time.Duration(random.IntN(6)) * time.Minute
		r.reload()
	case 3:
		share, dice := random.Float64(), rand.New(rand.NewPCG(random.Uint64(), 0))
		r.sim.Script(func(simulator.Call) simulator.Reply {
			if dice.Float64() < share {
				return faults[dice.IntN(len(faults))]
			}
			return simulator.Reply{}
		})
	case 4:
		r.change(func(s *simulator.State) { failing(s.Workspaces[random.IntN(len(s.Workspaces))].ID)(s) })
	case 5:
		r.change(func(s *simulator.State) {
			s.Script = simtest.For("QueryOrganizationWorkspaceList", simtest.WorkspaceList(s.Workspaces[1:]...))
		})
		r.look()
		fallthrough
	case 6, 7:
		r.change(working)
	}
}

func TestTheRecordAccountsForEveryDifference(t *testing.T) {
	kinds := map[inventory.Change]int{}
	for seed := range uint64(12) {
		t.Run(strconv.FormatUint(seed, 10), func(t *testing.T) {
			simulate(t, small(), func(t *testing.T, r *rig) {
				random, created := rand.New(rand.NewPCG(seed, 1)), 2
				r.options.UserNames = true
				r.reload()
				r.run(1)
				states := []facts{factsOf(small())}
				for range 60 {
					r.change(func(s *simulator.State) {
						randomAct(s, random, &created)
						states = append(states, factsOf(s.Organization))
					})
					r.randomTrouble(random)
					r.run(random.IntN(5))
				}
				r.change(func(s *simulator.State) { // Without any administrator, no removal of a holder is believed.
					s.Workspaces = append(s.Workspaces, workspace(99, small().Workspaces[0].Roles[0]))
					states = append(states, factsOf(s.Organization))
				})
				r.config.OrganizationRoles, r.config.TTL = true, 0
				r.change(working)
				r.reload()
				r.run(20)
				audit(t, states, r.all())
				for _, c := range r.all() {
					kinds[c.Kind]++
				}
			})
		})
	}
	if len(kinds) != len(inventory.Changes())-3 { // Nothing is renamed, and nobody is deactivated.
		t.Errorf("only these came up: %v", kinds)
	}
}

// audit replays the record on the first state. What comes with a new workspace,
// and a role's permissions where it is new, are part of that one change: they
// are open until a later change names them.
func audit(t *testing.T, states []facts, record []Change) {
	happened := map[string]int{}
	for i := 1; i < len(states); i++ {
		for path := range states[i] {
			if !states[i-1][path] {
				happened[fmt.Sprint(path, true)]++
			}
		}
		for path := range states[i-1] {
			if !states[i][path] {
				happened[fmt.Sprint(path, false)]++
			}
		}
	}

	known, open := maps.Clone(states[0]), map[string]bool{}
	isOpen := func(path string) bool {
		parts := strings.Split(path, "/")
		return len(parts) > 1 && open[parts[0]] || len(parts) > 2 && open[parts[0]+"/"+parts[1]] && !strings.HasPrefix(parts[2], "user")
	}
	for _, c := range record {
		paths, became := claims(c)
		for _, path := range paths {
			if happened[fmt.Sprint(path, became)]--; happened[fmt.Sprint(path, became)] < 0 {
				t.Errorf("invented, or recorded too often: %s of %s", describe(c), path)
			}
			if was, named := known[path]; was == became && (named || !isOpen(path)) {
				t.Errorf("recorded twice: %s of %s", describe(c), path)
			}
			if !became {
				maps.DeleteFunc(known, func(below string, _ bool) bool { return strings.HasPrefix(below, path+"/") })
			}
			known[path], open[path] = became, became
		}
	}

	final, all := states[len(states)-1], maps.Clone(known)
	maps.Copy(all, final)
	for path := range all {
		if was, named := known[path]; was != final[path] && (named || !isOpen(path)) {
			t.Errorf("%s is %t, and by the record %t", path, final[path], was)
		}
	}
}
