package policy

import (
	"cmp"
	"hash/maphash"
	"maps"
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/gauge"
	"github.com/quickbiexporter/quickbi_exporter/internal/review"
)

// Watch serves a policy's metrics from scrape to scrape. The zero Watch is ready to use.
type Watch struct {
	// Ready says that the rules have had all their lists at some time since the start.
	// Until then, a violation that an earlier process found may be missing.
	Ready bool

	found map[string]map[place]int // by rule

	// The metrics hold for as long as these do.
	policy     *Policy
	basis      []any
	validUntil time.Time
	metrics    []gauge.Partitioned
}

// place is where violations are: a role in a workspace or the organization, or a workspace's public works.
type place struct {
	workspace access.Named
	role      int64
	works     bool
}

// Metrics judges the policy again only if something has changed. A nil policy has none.
func (w *Watch) Metrics(p *Policy, r *review.Review, seed maphash.Seed) []gauge.Partitioned {
	if p == nil {
		*w = Watch{}
		return nil
	}
	basis := basisOf(r)
	if p == w.policy && r.Time.Before(w.validUntil) && reflect.DeepEqual(basis, w.basis) {
		w.basis = basis // An equal list that was read anew then takes no memory twice.
		return w.metrics
	}
	kept := func(name, help string, labels ...string) gauge.Kept {
		return gauge.Kept{Seed: seed, Def: gauge.Def{Name: name, Help: help, Labels: append([]string{"rule"}, labels...)}}
	}
	passed := kept("quickbi_policy_passed", "Whether a rule of the policy has no violation, and all the data that it needs.")
	violations := kept("quickbi_policy_violations", "Grants and public works that violate a rule. While a list fails, those that were last found in it.",
		"workspace_id", "workspace_name", "workspace_team")
	entries := kept("quickbi_policy_entries", "Rows of a rule's files that have a result.", "result")

	found := map[string]map[place]int{}
	anyFailing := false
	for v := range p.Verdicts(r, review.Question{}) {
		name := v.Rule.Name
		anyFailing = anyFailing || lacksData(v.Coverage)
		found[name] = countViolations(r, v, w.found[name])
		passed.Add(gauge.Bool(v.Result == Pass), name)
		for _, total := range byWorkspace(found[name]) {
			violations.Add(float64(total.count), name, total.workspace.ID, total.workspace.Name, r.Teams.Of(total.workspace))
		}
		for _, result := range v.Rule.RowResults() {
			entries.Add(float64(v.Count(result)), name, string(result))
		}
	}
	*w = Watch{
		Ready: w.Ready || !anyFailing, found: found, policy: p, basis: basis, validUntil: p.nextChange(r),
		metrics: []gauge.Partitioned{passed.Partitioned(), violations.Partitioned(), entries.Partitioned()},
	}
	return w.metrics
}

// basisOf returns all that verdicts depend on, besides the time. Lists that were not read again compare at once.
func basisOf(r *review.Review) []any {
	watched := make([]access.Named, len(r.Workspaces))
	for n := range r.Workspaces {
		watched[n] = access.Named(r.Workspaces[n].Workspace)
	}
	basis := []any{watched, r.OrganizationID, r.Users, r.Works, r.Reservations}
	for _, view := range r.Views() {
		basis = append(basis, view.Roles)
		for _, id := range slices.Sorted(maps.Keys(view.Holders)) {
			basis = append(basis, id, view.Holders[id].ByWorkspace, view.Holders[id].WorkspaceNames)
		}
	}
	return basis
}

// nextChange returns when time alone may change a verdict: an exception ends, or someone becomes dormant.
func (p *Policy) nextChange(r *review.Review) time.Time {
	next := r.Time.AddDate(1, 0, 0)
	consider := func(t time.Time) {
		if !t.Before(r.Time) && t.Before(next) {
			next = t
		}
	}
	for _, rule := range p.Rules {
		for _, e := range rule.exceptions {
			consider(e.Until)
		}
	}
	for _, user := range r.Users {
		consider(user.LastLogin.Add(r.DormantAfter))
		consider(user.Joined.Add(r.DormantAfter))
	}
	return next
}

func lacksData(c review.Coverage) bool {
	return len(c.Hiding.Doubts) > 0 || slices.ContainsFunc(c.Hiding.Gaps, func(gap access.Gap) bool { return !access.IsPartial(gap.Cause) })
}

// countViolations keeps an earlier count where the verdict could not have seen those violations.
func countViolations(r *review.Review, v Verdict, earlier map[place]int) map[place]int {
	counts := map[place]int{}
	for _, violation := range v.Violations {
		at := place{workspace: violation.Workspace(), works: violation.Work != nil}
		if !at.works {
			at.role = violation.Grant.ID
		}
		counts[at]++
	}
	for at, count := range earlier {
		if v.Result != Pass && count > counts[at] && isHidden(r, v.Coverage.Hiding, at) {
			counts[at] = count
		}
	}
	return counts
}

// isHidden reports whether what a verdict did not see may cover a place.
func isHidden(r *review.Review, hiding access.Reservations, at place) bool {
	view := r.Workspace
	if at.workspace.ID == "" {
		view = r.Organization
	}
	_, hasMemberList := view.Holders[at.role]
	_, roleExists := view.Role(at.role)
	lacksHolders := !at.works && !hasMemberList // A list that is only old still shows its violations.
	if lacksHolders && roleExists {
		return true
	}
	hides := func(source access.Source) bool {
		switch source {
		case access.PublicWorks:
			return at.works
		case access.Users:
			return !r.KnowsStates()
		}
		return lacksHolders && !view.Complete // The role may be in a workspace that was never read.
	}
	gapHides := func(gap access.Gap) bool { return !access.IsPartial(gap.Cause) && hides(gap.Source) }
	doubtHides := func(d access.Doubt) bool { return (d.Source() == access.PublicWorks) == at.works }
	return slices.ContainsFunc(hiding.NotCollected, hides) ||
		slices.ContainsFunc(hiding.Gaps, gapHides) ||
		slices.ContainsFunc(hiding.Doubts, doubtHides)
}

type workspaceTotal struct {
	workspace access.Named
	count     int
}

// byWorkspace adds up the places of each workspace, which lists may name differently.
func byWorkspace(counts map[place]int) (totals []workspaceTotal) {
	places := slices.SortedFunc(maps.Keys(counts), func(a, b place) int {
		return cmp.Or(cmp.Compare(access.KeyOf(a.workspace.ID), access.KeyOf(b.workspace.ID)), cmp.Compare(b.role, a.role), strings.Compare(a.workspace.Name, b.workspace.Name))
	})
	for _, at := range places {
		if totals == nil || access.KeyOf(totals[len(totals)-1].workspace.ID) != access.KeyOf(at.workspace.ID) {
			totals = append(totals, workspaceTotal{workspace: at.workspace})
		}
		totals[len(totals)-1].count += counts[at]
	}
	return totals
}
