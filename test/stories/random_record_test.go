package stories

import (
	"fmt"
	"hash/crc32"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator/simtest"
	"github.com/quickbiexporter/quickbi_exporter/test/rig"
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
	for _, w := range org.Works {
		if *w.Public && (w.Expires.IsZero() || w.Expires.After(time.Now())) {
			f["org/"+w.ID] = true
		}
	}
	return f
}

// dropHoldersWhereUnlisted ends a removed role's holders in the workspaces that its removal
// cannot name: those where only the member list ever showed it.
func (f facts) dropHoldersWhereUnlisted(roleID string) {
	maps.DeleteFunc(f, func(path string, _ bool) bool {
		place, rest, _ := strings.Cut(path, "/")
		isHolder := strings.HasPrefix(rest, roleID+"/user")
		return place != "org" && isHolder && !f[place+"/"+roleID]
	})
}

// claims returns the facts that a change is about, and whether they became true.
func claims(c rig.RecordedChange) (paths []string, became bool) {
	if c.WorkID != "" {
		return []string{"org/" + c.WorkID}, c.Change == "work_made_public"
	}
	places := c.Workspaces
	if c.Scope == "organization" {
		places = []rig.Named{{ID: "org"}}
	}
	for _, w := range places {
		parts := []string{w.ID, c.RoleID, c.AuthKey, c.Setting}
		if c.User != nil {
			parts = append(parts, c.User.ID)
		}
		paths = append(paths, strings.Join(strings.Fields(strings.Join(parts, " ")), "/"))
	}
	return paths, strings.HasSuffix(c.Change, "_added") || c.Change == "role_joined" || c.Enabled != nil && *c.Enabled
}

func toggle[T any](list []T, is func(T) bool, item T) []T {
	if slices.ContainsFunc(list, is) {
		return slices.DeleteFunc(slices.Clone(list), is)
	}
	return append(slices.Clone(list), item)
}

// randomAct changes the organization in one place, or in all.
func randomAct(s *simulator.State, random simtest.Dice, created *int) {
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
			case act < 7 && i >= 0 && (id == 25 || len(*list) == 1): // A list without its only preset, or any role, is not believed.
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

func (s *story) randomTrouble(random simtest.Dice) {
	faults := []simulator.Reply{{Drop: true}, {Status: 502}, {Code: "Access.Forbidden"}, {Body: `{"Success":true}`}, {Delay: 9 * time.Second}}
	switch random.IntN(12) {
	case 1:
		s.exporter.stop()
		s.skip(time.Duration(random.IntN(120)) * time.Minute)
	case 2:
		s.set("collect.organization_roles", random.IntN(3) > 0)
		s.set("cache.ttl", fmt.Sprint(random.IntN(3), "m"))
		s.set("changes.confirm_after", fmt.Sprint(random.IntN(6), "m"))
	case 3:
		share := uint32(random.IntN(100))
		s.sim.Script(func(call simulator.Call) simulator.Reply {
			if roll := rollFor(call); roll%100 < share {
				return faults[int(roll/100)%len(faults)]
			}
			return simulator.Reply{}
		})
	case 4:
		s.change(func(s *simulator.State) {
			s.Script = simtest.For(s.Workspaces[random.IntN(len(s.Workspaces))].ID, simulator.Reply{Code: "Access.Forbidden"})
		})
	case 5:
		if believesOneList := strings.Contains(s.exporter.config, "confirm_after: 0m"); believesOneList {
			return
		}
		s.change(func(s *simulator.State) {
			s.Script = simtest.For("QueryOrganizationWorkspaceList", simtest.WorkspaceList(s.Workspaces[1:]...))
		})
		s.exporter.scrape()
		s.mend()
	case 6, 7:
		s.mend()
	case 8:
		s.kill()
	}
}

// rollFor goes by the call and the minute, as the order of calls varies.
func rollFor(call simulator.Call) uint32 {
	return crc32.ChecksumIEEE(fmt.Append(nil, call, time.Now().Unix()/60))
}

func TestTheRecordAccountsForEveryDifference(t *testing.T) {
	kinds := map[string]int{}
	play := func(s *story, random simtest.Dice) {
		created := 2
		s.set("collect.user_names", true)
		s.run(1)
		states := []facts{factsOf(plainOrganization())}
		for range 60 {
			s.change(func(s *simulator.State) {
				randomAct(s, random, &created)
				states = append(states, factsOf(s.Organization))
			})
			s.randomTrouble(random)
			s.run(random.IntN(5))
		}
		// Removals wait while no workspace has an administrator, or the organization has no role.
		s.change(func(s *simulator.State) {
			s.Workspaces = append(s.Workspaces, workspace(99, plainOrganization().Workspaces[0].Roles[0]))
			s.Roles = append(s.Roles, custom(99))
			states = append(states, factsOf(s.Organization))
		})
		s.set("collect.organization_roles", true)
		s.set("cache.ttl", "0s")
		s.mend()
		record := s.run(20).all()
		audit(s.t, states, record)
		for _, c := range record {
			kinds[c.Change]++
		}
	}
	checkStories(t, 12, plainOrganization, play)
	const allButRenamesAndDeactivations = 11
	if len(kinds) != allButRenamesAndDeactivations && !testing.Short() {
		t.Errorf("only these came up: %v", kinds)
	}
}

// checkStories follows so many random stories.
func checkStories(t *testing.T, times int, org func() simulator.Organization, play func(*story, simtest.Dice)) {
	simtest.Check(t, times, func(t *rapid.T) {
		rapid.SyncTest(t, func(t *rapid.T) {
			followInBubble(t, org(), func(s *story) { play(s, simtest.Dice{T: t}) })
		})
	})
}

// audit replays the record on the first state. What comes with a new workspace,
// and a role's permissions where it is new, are part of that one change: they
// are open until a later change names them.
func audit(t simtest.T, states []facts, record []rig.RecordedChange) {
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
	last := map[string]string{}
	isOpen := func(path string) bool {
		parts := strings.Split(path, "/")
		return len(parts) > 1 && open[parts[0]] || len(parts) > 2 && open[parts[0]+"/"+parts[1]] && !strings.HasPrefix(parts[2], "user")
	}
	for _, c := range record {
		paths, became := claims(c)
		if c.Change == "role_removed" && c.Scope == "workspace" {
			known.dropHoldersWhereUnlisted(c.RoleID)
		}
		for _, path := range paths {
			hasWaited := c.Change == "role_removed" && last[path] == "role_left" // for a workspace that had not answered
			last[path] = c.Change
			if hasWaited {
				continue
			}
			if happened[fmt.Sprint(path, became)]--; happened[fmt.Sprint(path, became)] < 0 {
				t.Errorf("invented, or recorded too often: %s of %s", c, path)
			}
			if was, named := known[path]; was == became && (named || !isOpen(path)) {
				t.Errorf("recorded twice: %s of %s", c, path)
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
