package query_test

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/quickbiexporter/quickbi_exporter/internal/server/servertest"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator/simtest"
)

// randomOrganization has up to three workspaces, whose names change, and few roles and permissions, so that twins are common.
func randomOrganization(dice simtest.Dice) simulator.Organization {
	holders := func() (users []string) {
		for _, user := range []string{"ann", "bob", "cy"} {
			if dice.IntN(4) == 0 {
				users = append(users, user)
			}
		}
		return users
	}
	grants := func() []simulator.Grant {
		return []simulator.Grant{simulator.Allow("cube", "edit"), simulator.Allow("analysis", "edit")}[:dice.IntN(3)]
	}
	suffix := fmt.Sprint(dice.IntN(2))
	org := simulator.Organization{
		Roles:    []simulator.Role{{ID: 111111111, System: true, Users: []string{"boss"}, Grants: []simulator.Grant{simulator.Allow("subscription")}}},
		Works:    []simulator.Work{{ID: "w", WorkspaceID: "a", Owner: []string{"ann", "cy"}[dice.IntN(2)], Public: new(dice.IntN(2) == 0)}},
		Nickname: func(id string) string { return "Name of " + id + suffix },
	}
	usual := [][]simulator.Grant{grants(), grants(), grants()}
	for _, id := range []string{"a", "b", "c"}[:1+dice.IntN(3)] {
		w := simulator.Workspace{ID: id, Name: "Space " + id + suffix, Roles: []simulator.Role{{ID: 25, System: true, Users: []string{"boss"}, Grants: simulator.Presets()[0].Grants}}}
		for n, permissions := range usual {
			if dice.IntN(5) == 0 {
				permissions = grants()
			}
			if dice.IntN(5) > 0 {
				w.Roles = append(w.Roles, simulator.Role{ID: int64(7 + n), Grants: permissions, Users: holders()})
			}
		}
		org.Workspaces = append(org.Workspaces, w)
	}
	return org
}

// permissionsIn returns who may do what where, if the holders of some roles were moved to others. 0 is no role.
func permissionsIn(org simulator.Organization, moved map[int64]int64) map[string]bool {
	all := map[string]bool{}
	for _, w := range org.Workspaces {
		for _, role := range w.Roles {
			permissions := role.Grants
			if to, isMoved := moved[role.ID]; isMoved {
				permissions = nil
				if i := slices.IndexFunc(w.Roles, func(other simulator.Role) bool { return other.ID == to }); i >= 0 && !hasKey(moved, to) {
					permissions = w.Roles[i].Grants
				}
			}
			for _, user := range role.Users {
				for _, p := range permissions {
					all[fmt.Sprint(user, w.ID, p)] = true
				}
			}
		}
	}
	return all
}

func hasKey(moved map[int64]int64, id int64) bool {
	_, found := moved[id]
	return found
}

// hasAnything reports whether someone holds a role or owns a public work, in one workspace or with "" in any.
func hasAnything(org simulator.Organization, user, workspace string) bool {
	holdsIn := func(w simulator.Workspace) bool {
		return (workspace == "" || w.ID == workspace) && slices.ContainsFunc(w.Roles, func(role simulator.Role) bool { return slices.Contains(role.Users, user) })
	}
	work := org.Works[0]
	return slices.ContainsFunc(org.Workspaces, holdsIn) || work.Owner == user && *work.Public && (workspace == "" || workspace == work.WorkspaceID)
}

func TestNobodyIsTrueAndAdviceChangesNobodysPermissions(t *testing.T) {
	sources := []string{"", "", "", "ListWorkspaceRoleUsers", "QueryUserList", "QueryOrganizationWorkspaceList", "QueryWorksByOrganization", "a", "b"}
	allClears, deletions := 0, 0
	simtest.Check(t, 60, func(t *rapid.T) {
		rapid.SyncTest(t, func(t *rapid.T) {
			dice := simtest.Dice{T: t}
			r := servertest.Start(t, randomOrganization(dice))
			r.Settings.Collector.PublicWorks, r.Settings.Collector.Discovery.RefreshInterval = true, 0
			r.Settings.Changes.ConfirmAfter = time.Duration(dice.IntN(2)) * time.Hour
			r.CollectEverything()
			for range 5 {
				truth := randomOrganization(dice)
				r.Sim.Update(func(s *simulator.State) { s.Organization = truth })
				r.Forbid(cmp.Or(sources[dice.IntN(len(sources))], "nothing"))
				r.ScrapeFor([]int{6, 18}[dice.IntN(2)])
				deletions += followAdvice(t, r, truth)
				for range 6 {
					allClears += askAboutSomeone(t, r, truth)
				}
			}
		})
	})
	if allClears < 10 || deletions < 10 {
		t.Errorf("only %d all-clears and %d deletions came up", allClears, deletions)
	}
}

func followAdvice(t *rapid.T, r *servertest.Rig, truth simulator.Organization) (deletions int) {
	var roles struct {
		Findings []struct {
			Advice string
			Role   int64 `json:"role_id,string"`
			Twin   int64 `json:"use_instead,string"`
		}
	}
	if err := json.Unmarshal(r.Do("GET /roles?format=json").Body.Bytes(), &roles); err != nil {
		t.Fatal(err)
	}
	moved := map[int64]int64{}
	for _, f := range roles.Findings {
		if strings.Contains(f.Advice, "delete it") {
			moved[f.Role] = max(moved[f.Role], f.Twin)
		}
	}
	if before, after := permissionsIn(truth, nil), permissionsIn(truth, moved); !maps.Equal(before, after) {
		t.Fatalf("%+v changes %v to %v", roles.Findings, before, after)
	}
	return len(moved)
}

func askAboutSomeone(t *rapid.T, r *servertest.Rig, truth simulator.Organization) (allClears int) {
	dice := simtest.Dice{T: t}
	user, workspace, suffix := []string{"ann", "bob", "cy"}[dice.IntN(3)], []string{"", "", "a", "c"}[dice.IntN(4)], fmt.Sprint(dice.IntN(2))
	question := []string{"user=" + user, "account=" + user + "@example.com", "q=" + user, "q=Name+of+" + user + suffix}[dice.IntN(4)]
	if workspace != "" {
		question += "&workspace=" + []string{workspace, "Space+" + workspace + suffix}[dice.IntN(2)]
	}
	var a struct {
		Complete bool
		People   []map[string]json.RawMessage
	}
	response := r.Do("GET /people?format=json&" + question)
	if response.Code != http.StatusOK || json.Unmarshal(response.Body.Bytes(), &a) != nil || !a.Complete {
		return 0
	}
	if slices.ContainsFunc(a.People, func(p map[string]json.RawMessage) bool {
		return string(p["grants"]) != "[]" || p["public_works"] != nil
	}) {
		return 0
	}
	if hasAnything(truth, user, workspace) {
		t.Fatalf("%s: %s", question, response.Body)
	}
	return 1
}
