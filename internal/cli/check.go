package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/quickbiexporter/quickbi_exporter/collector"
	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/config"
	"github.com/quickbiexporter/quickbi_exporter/internal/locale"
	"github.com/quickbiexporter/quickbi_exporter/internal/policy"
	"github.com/quickbiexporter/quickbi_exporter/internal/polled"
	"github.com/quickbiexporter/quickbi_exporter/internal/report"
	"github.com/quickbiexporter/quickbi_exporter/internal/review"
	"github.com/quickbiexporter/quickbi_exporter/internal/usertext"
)

var errViolated = errors.New("a rule fails, or a row is undecided")

func (p *program) check(ctx context.Context) error {
	c, err := p.loadConfig()
	if err != nil {
		return err
	}
	rules, err := p.rulesToCheck(c)
	if err != nil {
		return err
	}
	past, err := p.openHistory(c)
	if err != nil {
		return err
	}
	s, err := p.pollOnce(ctx, collectFor(rules, c.Collector), p.logger)
	if err != nil {
		return err
	}
	// An empty list of works is doubted, but someone who does not collect them may well have none.
	if !c.Collector.PublicWorks && slices.Contains(polled.Doubts(s), access.NoWorks) {
		s.PublicWorks = nil
	}
	live := polled.Inventory(s)
	data := review.Data{Live: live, History: past.inform(ctx, s, live), Teams: c.Changes.Teams, DormantAfter: c.DormantAfter, UserNames: true, OwnerNames: true}
	rules.Recall(data.History, p.logger)
	present := data.Present()
	answer, err := rules.Check(present, review.Question{})
	if err != nil {
		return err
	}
	if p.format == "json" {
		err = report.WritePolicy(p.stdout, present, answer)
	} else {
		err = writeVerdicts(p.stdout, locale.English().In(c.TimeZone), present, answer)
	}
	return cmp.Or(err, outcomeOf(answer.Rows))
}

func outcomeOf(verdicts []policy.Verdict) (err error) {
	for _, v := range verdicts {
		if v.Result == policy.Fail || v.Count(policy.Undecided) > 0 {
			return errViolated
		}
		if v.Result == policy.Unknown && err == nil {
			err = fmt.Errorf("it cannot be told whether the rule %s holds: %s", v.Rule.Name, v.Reasons(locale.English())[0])
		}
	}
	return err
}

func (p *program) rulesToCheck(c *config.Config) (rules *policy.Policy, err error) {
	loader := &policy.Loader{Zone: c.TimeZone, Teams: c.Changes.Teams}
	defer func() { p.warn(loader.Warnings) }()
	switch hasLists := len(p.peopleFiles)+len(p.reviewFiles) > 0; {
	case p.policyFileSet:
		rules, err = loader.Load(p.policyFile)
	case hasLists:
		rules = &policy.Policy{}
	default:
		rules, err = p.loadPolicy(loader, c.PolicyFile)
	}
	if rules == nil {
		return nil, cmp.Or(err, errors.New("nothing to check; name a file with --policy, --people or --review, or set policy_file"))
	}
	add := func(name string, kind policy.Kind, files []string) error {
		if files == nil {
			return nil
		}
		if slices.ContainsFunc(rules.Names(), func(taken string) bool { return usertext.Equal(taken, name) }) {
			return fmt.Errorf("--%s: the policy has a rule of this name; rename it, or check them one after the other", name)
		}
		rule, err := loader.RuleOf(name, kind, files)
		if err != nil {
			return fmt.Errorf("--%s: %w", name, err)
		}
		rules.Rules = append(rules.Rules, rule)
		return nil
	}
	return rules, errors.Join(add("people", policy.PeopleList, p.peopleFiles), add("review", policy.Review, p.reviewFiles))
}

// collectFor turns on the collectors that some rules use.
func collectFor(rules *policy.Policy, c collector.Config) collector.Config {
	for _, rule := range rules.Rules {
		for _, source := range rule.Uses() {
			*settingOf(&c, source) = true
		}
	}
	return c
}

// settingOf takes a source that a rule can use.
func settingOf(c *collector.Config, source access.Source) *bool {
	return map[access.Source]*bool{
		access.Members: &c.Members, access.OrganizationRoles: &c.OrganizationRoles, access.Users: &c.Users, access.PublicWorks: &c.PublicWorks,
	}[source]
}
