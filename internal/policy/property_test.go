package policy_test

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/quickbiexporter/quickbi_exporter/internal/server/servertest"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator/simtest"
)

// holding is a grant in the simulator.
type holding struct {
	user, workspace string // the workspace by its first name
	role            simulator.Role
	inactive        bool
}

func (h holding) String() string { return fmt.Sprint(h.user, "/", h.role.ID, "/", h.workspace) }

func holdingsOf(org simulator.Organization) (all []holding) {
	for _, w := range append(slices.Clone(org.Workspaces), simulator.Workspace{Roles: org.Roles}) {
		for _, role := range w.Roles {
			for _, user := range role.Users {
				all = append(all, holding{user: user, workspace: strings.ToUpper(w.ID), role: role, inactive: org.Users[user].Inactive})
			}
		}
	}
	return all
}

// filter is some YAML, and what it means.
type filter struct {
	key, value string
	picks      func(holding) bool
}

func filters() []filter {
	return []filter{
		{"user", "[ann, cy]", func(h holding) bool { return h.user == "ann" || h.user == "cy" }},
		{"account", "b.*", func(h holding) bool { return h.user[0] == 'b' }},
		{"state", "inactive", func(h holding) bool { return h.inactive }},
		{"workspace", "W1", func(h holding) bool { return h.workspace == "W1" }},
		{"team", "finance", func(h holding) bool { return h.workspace == "W0" }},
		{"role", "[25, 111111111]", func(h holding) bool { return h.role.ID != 1001 }},
		{"role_type", "custom", func(h holding) bool { return !h.role.System }},
		{"permission", "cube:edit", func(h holding) bool {
			return slices.ContainsFunc(h.role.Grants, func(g simulator.Grant) bool { return g.Key == "cube" && slices.Contains(g.Actions, "edit") })
		}},
		{"privileged", "true", func(h holding) bool { return h.role.System }},
	}
}

// mistyped returns a filter that means the same to its author, or else the filter.
func (f filter) mistyped() filter {
	f.value = cmp.Or(map[string]string{"user": "[anne, cy]", "workspace": "W11", "role": "[52, 111111111]", "permission": "cubes:edit"}[f.key], f.value)
	return f
}

// plainRule is a rule as a plain loop checks it.
type plainRule struct {
	filters, except []filter
	maxHolders      int
	file            filter
	alsoHolds       []filter
	// isInDoubt says that it may be unknown on whole data.
	isInDoubt bool
}

func randomRule(dice simtest.Dice) (rule plainRule) {
	pick := func() (picked []filter) {
		for _, n := range slices.Compact(slices.Sorted(slices.Values([]int{dice.IntN(9), dice.IntN(9)}))) {
			picked = append(picked, filters()[n])
		}
		return picked
	}
	rule.filters = pick()[:1]
	rule.file = filter{"description", "none", func(holding) bool { return true }}
	switch dice.IntN(5) {
	case 0:
		rule.maxHolders = 1 + dice.IntN(2)
	case 1:
		rule.file = filter{"people_file", "list.csv", func(h holding) bool { return h.user == "bob" || h.user == "007" }}
	case 2:
		rule.file = filter{"review_files", "review.csv", func(h holding) bool { return h.String() == "ann/1001/W0" || h.String() == "cy/25/W1" }}
	default:
		rule.filters = pick()
	}
	if dice.IntN(2) == 0 {
		rule.except = pick()
	}
	if dice.IntN(5) == 0 {
		rule.alsoHolds = pick()
	}
	if dice.IntN(5) == 0 {
		rule.filters[0], rule.isInDoubt = rule.filters[0].mistyped(), true
	}
	// The review has no row for most grants, and nobody's state is known but for the inactive.
	byState := slices.ContainsFunc(slices.Concat(rule.filters, rule.except, rule.alsoHolds), func(f filter) bool { return f.key == "state" })
	rule.isInDoubt = rule.isInDoubt || byState || rule.file.key == "review_files"
	return rule
}

func inYAML(filters []filter) (text string) {
	for _, f := range filters {
		text += fmt.Sprintf("%s: %s, ", f.key, f.value)
	}
	return text
}

func (r plainRule) yaml(name int) string {
	text := fmt.Sprintf("- {%sname: r%d, max_holders: %d", inYAML(append([]filter{r.file}, r.filters...)), name, r.maxHolders)
	if r.except != nil {
		text += ", except: {" + inYAML(r.except) + "reason: x}"
	}
	if r.alsoHolds != nil {
		text += ", also_holds: {" + inYAML(r.alsoHolds) + "}"
	}
	return text + "}\n"
}

func (r plainRule) violations(org simulator.Organization) (found []string) {
	all := func(filters []filter, h holding) bool {
		return !slices.ContainsFunc(filters, func(f filter) bool { return !f.picks(h) })
	}
	picked := slices.DeleteFunc(holdingsOf(org), func(h holding) bool {
		holdsBoth := r.alsoHolds == nil || slices.ContainsFunc(holdingsOf(org), func(other holding) bool { return other.user == h.user && all(r.alsoHolds, other) })
		return !holdsBoth || !r.file.picks(h) || !all(r.filters, h) || r.except != nil && all(r.except, h)
	})
	for _, h := range picked {
		people := map[string]bool{}
		for _, other := range picked {
			if other.workspace == h.workspace {
				people[other.user] = true
			}
		}
		if len(people) > r.maxHolders {
			found = append(found, h.String())
		}
	}
	slices.Sort(found)
	return found
}

func changeSomething(dice simtest.Dice, org *simulator.Organization) {
	user := []string{"ann", "bob", "cy", "007"}[dice.IntN(4)]
	role := []*simulator.Role{&org.Roles[0], org.Workspaces[0].Role(25), org.Workspaces[1].Role(25), org.Workspaces[0].Role(1001), org.Workspaces[1].Role(1001)}[dice.IntN(5)]
	switch choice := dice.IntN(7); {
	case choice == 6:
		w := &org.Workspaces[dice.IntN(2)]
		w.Name += " renamed"
	case choice == 0:
		org.Users[user] = simulator.User{Inactive: !org.Users[user].Inactive}
	case choice == 1 && role.ID == 1001:
		role.Grants = []simulator.Grant{simulator.Allow("cube", []string{"edit", "list"}[dice.IntN(2)])}
	case slices.Contains(role.Users, user):
		role.Users = slices.DeleteFunc(slices.Clone(role.Users), func(other string) bool { return other == user })
	default:
		role.Users = append(slices.Clone(role.Users), user)
	}
}

// On whole data, the verdict is the truth. With things failing, renamed or mistyped, a rule that passes is still right.
func TestRulesAgreeWithAPlainLoop(t *testing.T) {
	sources := []string{"ListWorkspaceRoleUsers", "ListOrganizationRoleUsers", "ListOrganizationRoles", "QueryUserList", "QueryOrganizationWorkspaceList", "w0", "w1"}
	lists := files{"list.csv": "email\nbob@example.com\n007@example.com", "review.csv": "User ID,Role ID,Workspace ID,Decision\nann,1001,w0,revoke\ncy,25,w1,revoke\nbob,1001,w0,keep"}
	results := map[string]int{}
	simtest.Check(t, 40, func(t *rapid.T) {
		rapid.SyncTest(t, func(t *rapid.T) {
			dice, s := simtest.Dice{T: t}, newSite(t, servertest.Start(t, office()))
			rules, text := make([]plainRule, 8), ""
			for n := range rules {
				rules[n] = randomRule(dice)
				text += rules[n].yaml(n)
			}
			s.use(text, lists)
			s.ScrapeFor(1) // The first names are seen.
			for range 8 {
				var truth simulator.Organization
				s.Sim.Update(func(state *simulator.State) {
					changeSomething(dice, &state.Organization)
					changeSomething(dice, &state.Organization)
					truth = state.Organization
				})
				failing := ""
				if s.Sim.Script(nil); dice.IntN(2) == 0 {
					failing = sources[dice.IntN(len(sources))]
					s.Forbid(failing)
				}
				s.ScrapeFor([]int{6, 18}[dice.IntN(2)])
				verdicts, metrics := s.verdicts(""), s.Do("GET /metrics").Body.String()
				for n, v := range verdicts {
					results[v.Result]++
					var got []string
					for _, violation := range v.Violations {
						got = append(got, strings.ReplaceAll(violation.String(), " renamed", ""))
					}
					slices.Sort(got)
					want := rules[n].violations(truth)
					mustBeExact := failing == "" && !rules[n].isInDoubt || v.Result == "pass"
					isServedAsPassed := strings.Contains(metrics, fmt.Sprintf(`quickbi_policy_passed{rule="r%d"} 1`, n))
					if mustBeExact && (!slices.Equal(got, want) || v.Result == "unknown") || isServedAsPassed != (v.Result == "pass") {
						t.Fatalf("%swith %q failing: %s %v, served as passed: %t; want %v", rules[n].yaml(n), failing, v.Result, got, isServedAsPassed, want)
					}
				}
			}
		})
	})
	if len(results) != 3 {
		t.Errorf("not every result came up: %v", results)
	}
}
