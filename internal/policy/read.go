package policy

import (
	"cmp"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/config"
	"github.com/quickbiexporter/quickbi_exporter/internal/lists"
	"github.com/quickbiexporter/quickbi_exporter/internal/locale"
	"github.com/quickbiexporter/quickbi_exporter/internal/query"
	"github.com/quickbiexporter/quickbi_exporter/internal/usertext"
	"github.com/quickbiexporter/quickbi_exporter/internal/yamlfile"
)

const (
	formatVersion  = 1
	maxBytes       = 1 << 20
	maxRules       = 200
	maxExceptions  = 200 // of a rule
	maxValues      = 1000
	maxValuesInAll = 500_000 // An anchor counts each time that it is used.
	maxHolders     = 10_000

	filterNames = "user account state workspace team role role_type permission privileged"
)

type node = yamlfile.Node

// Loader reads a policy and its lists.
type Loader struct {
	lists.Reader
	Teams *access.Teams
	// Collects, if set, tells which sources there are. A rule that needs another is refused.
	Collects func(access.Source) bool
	// Previous, if set, is the policy that is in use. The new one keeps what that knows.
	Previous *Policy

	Warnings []string
	values   int // of all filters
	accounts map[string][]query.Account
}

// Files are those of the command line. They make the rules "people" and "review".
type Files struct {
	People, Reviews []string
	Encoding        usertext.Encoding
}

// Load reads the policy file at path, if there is a path. Relative paths in it start at its directory.
// A list that cannot be read is no error, but one of the policy's Problems.
func (l *Loader) Load(path string, more Files) (*Policy, error) {
	p := &Policy{memory: &memory{}}
	if path != "" {
		var err error
		if p.Rules, err = l.readPolicy(path); err != nil {
			return nil, err
		}
	}
	for _, rule := range more.rules() {
		if hasName(p.Names(), rule.Name) {
			return nil, fmt.Errorf("--%s: the policy has a rule of this name; rename it, or check them one after the other", rule.Name)
		}
		p.Rules = append(p.Rules, rule)
	}
	p.shelf = &lists.Shelf{Reader: l.Reader}
	for _, rule := range p.Rules {
		p.shelf.Lists = append(p.shelf.Lists, rule.lists()...)
	}
	previous := cmp.Or(l.Previous, &Policy{memory: p.memory})
	p.memory = previous.memory
	p.shelf.Load(previous.shelf)
	return p, nil
}

func (f Files) rules() (rules []*Rule) {
	list := func(kind lists.Kind, patterns []string) *lists.List {
		return &lists.List{Format: lists.Format{Kind: kind, Encoding: f.Encoding}, Patterns: patterns}
	}
	if f.People != nil {
		rules = append(rules, &Rule{Name: "people", people: list(lists.People, f.People)})
	}
	if f.Reviews != nil {
		rules = append(rules, &Rule{Name: "review", reviews: list(lists.Reviews, f.Reviews), onlyReviewed: true})
	}
	return rules
}

func (l *Loader) readPolicy(path string) (rules []*Rule, err error) {
	data, err := l.ReadFile(path, maxBytes)
	if err != nil {
		return nil, fmt.Errorf("reading the policy: %w; correct its path", err)
	}
	file, root := yamlfile.Parse(path, data, maxBytes)
	root.CheckVersion(formatVersion, `a policy starts with "version: 1"`)
	if err := file.Err(); err != nil {
		return nil, err
	}
	l.Dir, l.accounts = filepath.Dir(path), map[string][]query.Account{}
	root.Read(yamlfile.Fields{
		"version": func(node) {},
		"rules":   func(n node) { rules = l.readRules(n) },
	})
	if len(rules) == 0 && file.Err() == nil {
		root.Fail("rules: missing; a policy with none would always pass, so list some")
	}
	if err := file.Err(); err != nil {
		return nil, err
	}
	l.Warnings = append(l.Warnings, file.Warnings...)
	return rules, nil
}

func (l *Loader) readRules(list node) (rules []*Rule) {
	items := list.Items()
	if len(items) > maxRules {
		list.Fail("over the limit of %d rules; a filter takes a list of values, so merge some", maxRules)
		return nil
	}
	taken := map[string]bool{}
	for _, item := range items {
		rules = append(rules, l.readRule(item, taken))
	}
	return rules
}

func (l *Loader) readRule(item node, taken map[string]bool) *Rule {
	rule := &Rule{namesakes: map[string]bool{}}
	var encoding usertext.Encoding
	isRead := l.readFilters(item, &rule.question, yamlfile.Fields{
		"name":           func(n node) { rule.Name = config.ReadName(n, taken) },
		"description":    func(n node) { rule.Description = strings.Join(strings.Fields(n.Text()), " ") },
		"except":         func(n node) { rule.exceptions = l.readExceptions(n) },
		"max_holders":    func(n node) { rule.maxHolders = int(n.Int(0, maxHolders)) },
		"also_holds":     func(n node) { rule.alsoHolds = l.readAlsoHolds(n) },
		"people_file":    func(n node) { rule.people = l.readList(n, lists.People) },
		"review_files":   func(n node) { rule.reviews = l.readList(n, lists.Reviews) },
		"approval_files": func(n node) { rule.approvals = l.readList(n, lists.Approvals) },
		"ignore_columns": func(n node) { rule.ignoredColumns = l.readTexts(n) },
		"encoding":       func(n node) { encoding = readEncoding(n) },
		"namesakes": func(n node) {
			for _, account := range l.readTexts(n) {
				rule.namesakes[usertext.Fold(account)] = true
			}
		},
	})
	for _, list := range rule.lists() {
		list.Encoding = encoding
	}
	switch hasRows := rule.people != nil || rule.reviews != nil; {
	case !isRead: // What seems to be missing is probably there.
	case rule.Name == "":
		item.Fail(`a rule has no name; add one, such as "name: leavers"`)
	case rule.lists() == nil && !hasFilter(rule.question):
		item.Fail("a rule has no filter, and would forbid everything; add people_file, review_files or one of: %s", strings.ReplaceAll(filterNames, " ", ", "))
	case rule.people != nil && rule.reviews != nil:
		item.Fail("a rule takes people_file or review_files, and not both; write two rules")
	case hasRows && rule.maxHolders > 0:
		item.Fail("max_holders does not go with people_file or review_files; write two rules")
	case rule.people == nil && (len(rule.namesakes) > 0 || rule.ignoredColumns != nil && rule.approvals == nil):
		item.Fail("namesakes and ignore_columns are for a list of people; add people_file, or remove them")
	case l.Collects != nil:
		l.checkSources(item, rule)
	}
	return rule
}

func readEncoding(n node) usertext.Encoding {
	encoding, err := usertext.ParseEncoding(n.Text())
	if err != nil {
		n.Fail("%v", err)
	}
	return encoding
}

func (l *Loader) readList(n node, kind lists.Kind) *lists.List {
	list := &lists.List{Format: lists.Format{Kind: kind}}
	for _, pattern := range l.readTexts(n) {
		if !filepath.IsAbs(pattern) {
			pattern = filepath.Join(l.Dir, pattern)
		}
		list.Patterns = append(list.Patterns, filepath.Clean(pattern))
	}
	return list
}

func (l *Loader) readAlsoHolds(n node) *query.Question {
	q := &query.Question{}
	if l.readFilters(n, q, yamlfile.Fields{}) && !hasFilter(*q) {
		n.Fail(`has no filter; add one, such as "permission: datasource:edit"`)
	}
	return q
}

func (l *Loader) checkSources(item node, rule *Rule) {
	var off []string
	for _, source := range rule.needs() {
		if !l.Collects(source) {
			off = append(off, "collect."+string(source))
		}
	}
	mayBeOfTheOrganization := !rule.question.FiltersWorkspaces() && len(rule.question.Roles) == 0
	switch {
	case off != nil:
		item.Fail("this rule needs what is not collected; set %s to true in the configuration", strings.Join(off, " and "))
	case mayBeOfTheOrganization && !l.Collects(access.OrganizationRoles):
		item.Warn("this rule covers organization roles too, so it cannot pass until collect.organization_roles is true")
	case (rule.people != nil || rule.approvals != nil) && !l.Collects(access.Users):
		item.Warn("the rows of this rule's files match no account or address until collect.users is true")
	}
}

func (l *Loader) readExceptions(list node) (exceptions []exception) {
	items := list.OneOrMore()
	if len(items) > maxExceptions {
		list.Fail("over the limit of %d exceptions; a filter takes a list of values, so merge some", maxExceptions)
		return nil
	}
	for _, item := range items {
		var e exception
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
func (l *Loader) readFilters(item node, q *query.Question, fields yamlfile.Fields) bool {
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

func (l *Loader) readFilter(n node, name string, q *query.Question) {
	values := l.readTexts(n)
	if name == "privileged" {
		values = []string{"true"} // However YAML spells it.
		if !n.Bool() {
			n.Fail("takes only true; to pick all roles, remove the key")
		}
	}
	// Through an anchor, many rules can have the same expressions, which take much memory.
	together := strings.Join(values, "\n")
	if accounts, isRead := l.accounts[together]; isRead && name == "account" {
		q.Accounts = accounts
		return
	}
	for _, value := range values {
		if bad := q.Add(name, value, l.Zone); bad != nil {
			n.Fail("%s", locale.English().Say(bad.Why))
		}
		if name == "team" {
			l.checkTeam(n, value)
		}
	}
	if name == "account" {
		q.Accounts = query.JoinPatterns(q.Accounts)
		l.accounts[together] = q.Accounts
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
	case !hasName(teams, name):
		n.Fail("not a team of the configuration; use one of: %s", strings.Join(teams, ", "))
	}
}

func (l *Loader) readTexts(n node) (texts []string) {
	items := n.OneOrMore()
	if len(items) > maxValues {
		n.Fail("over the limit of %d values; for many people, use people_file", maxValues)
		return nil
	}
	if l.values += len(items); l.values > maxValuesInAll {
		n.Fail("together, the rules are over the limit of %d values; for many people, use people_file", maxValuesInAll)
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
