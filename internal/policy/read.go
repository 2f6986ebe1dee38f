package policy

import (
	"fmt"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/config"
	"github.com/quickbiexporter/quickbi_exporter/internal/locale"
	"github.com/quickbiexporter/quickbi_exporter/internal/review"
	"github.com/quickbiexporter/quickbi_exporter/internal/usertext"
	"github.com/quickbiexporter/quickbi_exporter/internal/yamlfile"
)

const (
	formatVersion = 1
	maxBytes      = 1 << 20
	maxRules      = 200
	maxExceptions = 200 // of a rule
	maxValues     = 1000
	maxHolders    = 10_000

	filterNames = "user account state workspace team role role_type permission privileged"
)

type node = yamlfile.Node

// Loader reads a policy and its lists.
type Loader struct {
	Zone  *time.Location
	Teams *access.Teams
	// Collects, if set, tells which sources there are. A rule that needs another is refused.
	Collects func(access.Source) bool
	// Note, if set, hears each path or pattern before it is read.
	Note func(string)
	// BuiltIn, if set, has the files.
	BuiltIn fs.FS

	Warnings []string
	rows     int
}

// Load reads the policy file at path. Relative paths in it start at its directory.
func (l *Loader) Load(path string) (*Policy, error) {
	l.note(path)
	data, err := l.read(path, maxBytes)
	if err != nil {
		return nil, fmt.Errorf("reading the policy: %w; correct its path", err)
	}
	file, root := yamlfile.Parse(path, data, maxBytes)
	root.CheckVersion(formatVersion, `a policy starts with "version: 1"`)
	if err := file.Err(); err != nil {
		return nil, err
	}
	p := &Policy{}
	root.Read(yamlfile.Fields{
		"version": func(node) {},
		"rules":   func(n node) { p.Rules = l.readRules(n, filepath.Dir(path)) },
	})
	if len(p.Rules) == 0 && file.Err() == nil {
		root.Fail("rules: missing; a policy with none would always pass, so list some")
	}
	if err := file.Err(); err != nil {
		return nil, err
	}
	l.Warnings = append(l.Warnings, file.Warnings...)
	return p, nil
}

func (l *Loader) readRules(list node, dir string) (rules []*Rule) {
	items := list.Items()
	if len(items) > maxRules {
		list.Fail("over the limit of %d rules; a filter takes a list of values, so merge some", maxRules)
		return nil
	}
	taken := map[string]bool{}
	for _, item := range items {
		rules = append(rules, l.readRule(item, taken, dir))
	}
	return rules
}

func (l *Loader) readRule(item node, taken map[string]bool, dir string) *Rule {
	rule := &Rule{}
	readFiles := func(kind Kind) func(node) {
		return func(n node) {
			if rule.Kind != FiltersOnly {
				n.Fail("a rule takes people_file or review_files, and not both; write two rules")
				return
			}
			if err := l.readFiles(rule, kind, dir, readTexts(n)); err != nil {
				n.Fail("%v", err)
			}
		}
	}
	isRead := l.readFilters(item, &rule.question, yamlfile.Fields{
		"name":         func(n node) { rule.Name = config.ReadName(n, taken) },
		"description":  func(n node) { rule.Description = strings.Join(strings.Fields(n.Text()), " ") },
		"except":       func(n node) { rule.exceptions = l.readExceptions(n) },
		"max_holders":  func(n node) { rule.MaxHolders = int(n.Int(0, maxHolders)) },
		"people_file":  readFiles(PeopleList),
		"review_files": readFiles(Review),
	})
	switch {
	case !isRead: // What seems to be missing is probably there.
	case rule.Name == "":
		item.Fail(`a rule has no name; add one, such as "name: leavers"`)
	case rule.Kind == FiltersOnly && !rule.Narrowed():
		item.Fail("a rule has no filter, and would forbid everything; add people_file, review_files or one of: %s", strings.ReplaceAll(filterNames, " ", ", "))
	case rule.Kind != FiltersOnly && rule.MaxHolders > 0:
		item.Fail("max_holders does not go with people_file or review_files; write two rules")
	case l.Collects != nil:
		l.checkSources(item, rule)
	}
	return rule
}

func (l *Loader) checkSources(item node, rule *Rule) {
	var off []string
	for _, source := range rule.Needs() {
		if !l.Collects(source) {
			off = append(off, "collect."+string(source))
		}
	}
	mayBeOfTheOrganization := !rule.question.FiltersPlaces() && len(rule.question.Roles) == 0 && rule.Kind != Review
	if off != nil {
		item.Fail("this rule needs what is not collected; set %s to true in the configuration", strings.Join(off, " and "))
	} else if mayBeOfTheOrganization && !l.Collects(access.OrganizationRoles) {
		item.Warn("this rule covers organization roles too, so it cannot pass until collect.organization_roles is true")
	}
}

func (l *Loader) readExceptions(list node) (exceptions []Exception) {
	items := list.OneOrMore()
	if len(items) > maxExceptions {
		list.Fail("over the limit of %d exceptions; a filter takes a list of values, so merge some", maxExceptions)
		return nil
	}
	for _, item := range items {
		var e Exception
		isRead := l.readFilters(item, &e.question, yamlfile.Fields{
			"reason": func(n node) { e.Reason = n.Text() },
			"until": func(n node) {
				var err error
				if _, e.Until, err = locale.ParseDate(n.Text(), l.Zone); err != nil {
					n.Fail("%v", err)
				}
			},
		})
		switch {
		case !isRead:
		case e.Reason == "":
			item.Fail(`an exception has no reason; add one, such as "reason: CHG-1042"`)
		case !hasFilter(e.question):
			item.Fail(`an exception has no filter, and would allow everything; add one, such as "account: auditor01"`)
		}
		exceptions = append(exceptions, e)
	}
	return exceptions
}

// readFilters reads a mapping that has filters and some other keys, and reports whether that found no mistake.
func (l *Loader) readFilters(item node, q *review.Question, fields yamlfile.Fields) bool {
	mistakes := item.Mistakes()
	for name := range strings.FieldsSeq(filterNames) {
		fields[name] = func(n node) { l.readFilter(n, name, q) }
	}
	item.Read(fields)
	// Left out, each of these would change in silence what is allowed.
	for key, value := range item.Entries() {
		if value.IsEmpty() && !slices.Contains([]string{"name", "description", "except", "reason"}, key) {
			value.Fail("has no value; give one, or remove the key")
		}
	}
	return item.Mistakes() == mistakes
}

func (l *Loader) readFilter(n node, name string, q *review.Question) {
	values := readTexts(n)
	if name == "privileged" {
		values = []string{"true"} // However YAML spells it.
		if !n.Bool() {
			n.Fail("takes only true; to pick all roles, remove the key")
		}
	}
	for _, value := range values {
		if bad := q.Add(name, value, l.Zone); bad != nil {
			n.Fail("%s", locale.English().Say(bad.Why))
		}
		if name == "team" {
			l.checkTeam(n, value)
		}
	}
	if name == "role" && len(q.RoleNames) > 0 {
		n.Fail("not the ID of a role; write the ID, which the page Roles shows, as a name can change")
	}
}

func (l *Loader) checkTeam(n node, name string) {
	teams := l.Teams.Names()
	switch {
	case teams == nil:
		n.Fail("there are no teams; list them under teams in the configuration")
	case !slices.ContainsFunc(teams, func(team string) bool { return usertext.Equal(team, name) }):
		n.Fail("not a team of the configuration; use one of: %s", strings.Join(teams, ", "))
	}
}

func readTexts(n node) (texts []string) {
	items := n.OneOrMore()
	if len(items) > maxValues {
		n.Fail("over the limit of %d values; for many people, use people_file", maxValues)
		return nil
	}
	for _, item := range items {
		texts = append(texts, item.Text())
	}
	if texts == nil || slices.Contains(texts, "") {
		n.Fail("has an empty value; give one, or remove the key")
	}
	return texts
}
