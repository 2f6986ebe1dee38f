package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/quickbiexporter/quickbi_exporter/collector"
	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/answer"
	"github.com/quickbiexporter/quickbi_exporter/internal/config"
	"github.com/quickbiexporter/quickbi_exporter/internal/locale"
	"github.com/quickbiexporter/quickbi_exporter/internal/policy"
	"github.com/quickbiexporter/quickbi_exporter/internal/polled"
	"github.com/quickbiexporter/quickbi_exporter/internal/query"
	"github.com/quickbiexporter/quickbi_exporter/internal/report"
	"github.com/quickbiexporter/quickbi_exporter/internal/usertext"
)

var errViolated = errors.New("a rule fails, or a review is unfinished")

func (p *program) check(ctx context.Context) error {
	c, err := p.loadConfigUnlessPast()
	if err != nil {
		return err
	}
	rules, err := p.rulesToCheck(c)
	if err != nil {
		return err
	}
	q, err := p.question(c)
	if err != nil {
		return err
	}
	past, err := p.openHistory(c)
	if err != nil {
		return err
	}
	var s *collector.Snapshot
	if p.at == "" {
		if s, err = p.pollForRules(ctx, rules, c.Collector); err != nil {
			return err
		}
	}
	data := past.with(ctx, c, s)
	data.OwnerNames = true
	v, err := data.Open(q, query.Grants)
	if err != nil {
		return asFlagError(err)
	}
	verdicts, err := p.judge(rules, v, q)
	if err != nil {
		return err
	}
	if p.format == "json" {
		err = report.WritePolicy(p.stdout, verdicts)
	} else {
		err = writeVerdicts(p.stdout, locale.English().In(c.TimeZone), verdicts, v.Past())
	}
	return cmp.Or(err, outcomeOf(verdicts.Rows))
}

// pollForRules turns on the collectors that they use.
func (p *program) pollForRules(ctx context.Context, rules *policy.Policy, configured collector.Config) (*collector.Snapshot, error) {
	c := configured
	for _, source := range rules.Uses() {
		*settingOf(&c, source) = true
	}
	s, err := p.pollOnce(ctx, c, p.logger)
	// An empty list of works is doubted, but someone who does not collect them may well have none.
	if err == nil && !configured.PublicWorks && slices.Contains(polled.Doubts(s), access.NoWorks) {
		s.PublicWorks = nil
	}
	return s, err
}

func (p *program) judge(rules *policy.Policy, v *query.View, q query.Question) (answer.Of[answer.Verdict], error) {
	if !v.Past() { // A past date recalls for itself.
		if err := rules.Recall(v.History()); err != nil {
			p.logger.Warn("The store cannot be read, so the rules do not know who and what was deleted from Quick BI", "err", err)
		}
	}
	return rules.Check(v, q)
}

func outcomeOf(verdicts []answer.Verdict) (err error) {
	for _, v := range verdicts {
		if v.Result == answer.Fail || v.Unfinished() {
			return errViolated
		}
		if v.Result != answer.Pass && err == nil {
			err = fmt.Errorf("it cannot be told whether the rule %s holds: %s", v.Name, cmp.Or(v.Reasons(locale.English())...))
		}
	}
	return err
}

func (p *program) rulesToCheck(c *config.Config) (rules *policy.Policy, err error) {
	loader, files := p.newLoader(c), policy.Files{People: p.peopleFiles, Reviews: p.reviewFiles}
	defer func() { p.warn(loader.Warnings) }()
	hasLists := len(files.People)+len(files.Reviews) > 0
	if p.encoding != "" {
		if !hasLists {
			return nil, errors.New(`--encoding is for the files of --people and --review; in a policy, write "encoding:" in the rule`)
		}
		if files.Encoding, err = usertext.ParseEncoding(p.encoding); err != nil {
			return nil, fmt.Errorf("--encoding: %w", err)
		}
	}
	switch {
	case p.policyFileSet && p.policyFile == "":
		err = errors.New("--policy: no file is named; give its path")
	case p.policyFileSet || hasLists:
		rules, err = loader.Load(p.policyFile, files)
	default:
		rules, err = p.loadPolicy(loader, c.PolicyFile)
	}
	if rules == nil {
		return nil, cmp.Or(err, errors.New("nothing to check; name a file with --policy, --people or --review, or set policy_file"))
	}
	// Without another rule to judge, a list that cannot be read is not worth a poll.
	if len(rules.Rules) == 1 {
		return rules, rules.Problems()
	}
	return rules, nil
}

// settingOf takes a source that a rule can use.
func settingOf(c *collector.Config, source access.Source) *bool {
	return map[access.Source]*bool{
		access.Members: &c.Members, access.OrganizationRoles: &c.OrganizationRoles, access.Users: &c.Users, access.PublicWorks: &c.PublicWorks,
	}[source]
}
