package policy

import (
	"cmp"
	"hash/maphash"
	"maps"
	"slices"
	"strconv"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/answer"
	"github.com/quickbiexporter/quickbi_exporter/internal/gauge"
)

// mostSeries is how many violations of a rule get a series each. Past that, each team gets one.
const mostSeries = 200

type series struct{ passed, complete, ready, violations, info, entries gauge.Kept }

func newSeries(seed maphash.Seed) *series {
	kept := func(name, help string, labels ...string) gauge.Kept {
		return gauge.Kept{Seed: seed, Def: gauge.Def{Name: name, Help: help, Labels: append([]string{"rule"}, labels...)}}
	}
	return &series{
		passed:   kept("quickbi_policy_passed", "Whether a rule of the policy has no violation, and all the data that it needs."),
		complete: kept("quickbi_policy_complete", "Whether a rule could be judged in full, whatever its result."),
		ready:    kept("quickbi_policy_ready", "Whether a rule has had its lists at some time since the exporter started."),
		violations: kept("quickbi_policy_violations", "Grants and public works that violate a rule. While a list fails, those that were last found in it.",
			"workspace_id", "workspace_name", "workspace_team"),
		info: kept("quickbi_policy_violation_info", "A violation of a rule. Past 200 in a rule, one series for each team, with no ID.",
			"violation_id", "workspace_id", "workspace_name", "workspace_team", "role_id", "role_name"),
		entries: kept("quickbi_policy_entries", "Rows of a rule's files that have a result.", "result"),
	}
}

func (s *series) partitioned() (all []gauge.Partitioned) {
	for _, kept := range []*gauge.Kept{&s.passed, &s.complete, &s.ready, &s.violations, &s.info, &s.entries} {
		all = append(all, kept.Partitioned())
	}
	return all
}

func (s *series) add(c *check, rule watched) {
	name := c.rule.Name
	s.passed.Add(gauge.Bool(c.result() == answer.Pass), name)
	s.complete.Add(gauge.Bool(c.coverage.Complete()), name)
	s.ready.Add(gauge.Bool(rule.isReady), name)
	for _, result := range c.rule.rowResults() {
		s.entries.Add(float64(c.count(result)), name, result.String())
	}
	// Lists may name one workspace differently.
	workspaces := map[access.WorkspaceKey]access.Named{}
	counts, teams := map[access.WorkspaceKey]int{}, map[string]bool{}
	for _, v := range rule.violations {
		key := v.workspace.WorkspaceKey()
		workspaces[key] = cmp.Or(workspaces[key], v.workspace)
		counts[key]++
	}
	for _, key := range slices.Sorted(maps.Keys(counts)) {
		team := c.view.TeamOf(key)
		s.violations.Add(float64(counts[key]), name, workspaces[key].ID, workspaces[key].Name, team)
		teams[team] = true
	}
	if len(rule.violations) > mostSeries {
		for _, team := range slices.Sorted(maps.Keys(teams)) {
			s.info.Add(1, name, "", "", "", team, "", "")
		}
		return
	}
	for _, v := range rule.violations {
		role := ""
		if v.role != 0 {
			role = strconv.FormatInt(v.role, 10)
		}
		s.info.Add(1, name, violationID(name, v.key()), v.workspace.ID, v.workspace.Name, c.view.TeamOf(v.workspace.WorkspaceKey()), role, v.roleName)
	}
}
