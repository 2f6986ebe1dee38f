package policy_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
)

func TestVersion1StaysReadable(t *testing.T) {
	onSite(t, simulator.Demo(), func(s site) {
		var err error
		s.Settings.Policy, err = newLoader().Load("testdata/version1/policy.yml")
		check(t, err)
		s.Want("POST /-/reload", http.StatusOK)
		var got []string
		for _, v := range s.verdicts("") {
			got = append(got, fmt.Sprint(v.Result, " ", len(v.Violations), len(v.Excepted), len(v.Entries)))
		}
		if want := "fail 1 1 0; fail 1 0 0; fail 6 0 0; fail 1 0 2; fail 2 0 51"; strings.Join(got, "; ") != want {
			t.Errorf("got %q", got)
		}
	})
}

func TestMistakesAreRefusedWithTheirLine(t *testing.T) {
	const holders = "Decision|User ID|Role ID|Workspace ID"
	lists := files{
		"columns.csv": "张三,财务部\n李四,销售部", "empty.csv": "", "old.xls": "\xD0\xCF\x11\xE0", "rounded.csv": "user_id\n1.35563E+15", "ok.csv": "ann",
		"blank.xlsx":      workbook(t),
		"undecided.xlsx":  workbook(t, []string{"Holders", "User ID|Role ID|Workspace ID"}, []string{"Public works", "Work ID|Decision"}),
		"no-place.xlsx":   workbook(t, []string{"Mine", "Decision|User ID|Role ID"}),
		"no-user-id.xlsx": workbook(t, []string{"Holders", holders, "keep||25|w0", "revoke||25|w0"}),
	}
	for rule, want := range map[string]string{
		"{name: b, rol: 25}":                         "rules.rol: unknown key",
		"{name: b}":                                  "rules: a rule has no filter",
		"{name: b, max_holders: 3}":                  "rules: a rule has no filter",
		"{role: 25}":                                 "rules: a rule has no name",
		"{name: A, role: 25}":                        "rules.name: this name is used twice",
		"{name: b, team: sales}":                     "rules.team: not a team of the configuration; use one of: finance",
		"{name: b, role: Administrator}":             "rules.role: not the ID of a role",
		"{name: b, account: '('}":                    "rules.account: not a regular expression",
		"{name: b, state: asleep}":                   "rules.state: not known; use one of: inactive",
		"{name: b, privileged: false}":               "rules.privileged: takes only true",
		"{name: b, role: []}":                        "rules.role: has an empty value",
		"{name: b, role: 25, except: [{user: a}]}":   "rules.except: an exception has no reason",
		"{name: b, role: 25, except: [{reason: x}]}": "rules.except: an exception has no filter",
		"{name: b, role: 25, except: {role: 25, user: , reason: x}}":         "rules.except.user: has no value",
		"{name: b, role: 25, except: {user: a, reason: x, until: }}":         "rules.except.until: has no value",
		"{name: b, role: 25, except: {user: a, reason: x, until: 1/2/2027}}": "rules.except.until: not a date",
		"{name: b, people_file: ok.csv, review_files: ok.csv}":               "rules.review_files: a rule takes people_file or review_files, and not both",
		"{name: b, people_file: ok.csv, max_holders: 1}":                     "rules: max_holders does not go with",
		"{name: b, people_file: missing.csv}":                                "missing.csv: no such file or directory; put the file there",
		"{name: b, review_files: q*.xlsx}":                                   "no file matches",
		"{name: b, people_file: columns.csv}":                                "columns.csv: it has several columns, and no heading that is known; head one with",
		"{name: b, people_file: empty.csv}":                                  "empty.csv: the file is empty",
		"{name: b, people_file: blank.xlsx}":                                 "blank.xlsx: the file is empty",
		"{name: b, people_file: old.xls}":                                    "old.xls: an old .xls workbook",
		"{name: b, people_file: rounded.csv}":                                "rounded.csv: row 2: a spreadsheet has made an ID a rounded number",
		"{name: b, review_files: ok.csv}":                                    "ok.csv: no sheet has the columns Decision",
		"{name: b, review_files: undecided.xlsx}":                            `the sheet "Holders" needs the columns Decision`,
		"{name: b, review_files: no-place.xlsx}":                             `the sheet "Mine" needs the columns Decision`,
		"{name: b, review_files: no-user-id.xlsx}":                           `sheet "Holders", row 3: it is to be revoked, but its IDs are missing`,
	} {
		_, err := load(t, newLoader(), "- {name: a, role: 25}\n- "+rule, lists)
		if text := fmt.Sprint(err); !strings.Contains(text, "policy.yml:4: ") || !strings.Contains(text, want) || strings.Contains(text, "\n") {
			t.Errorf("%s:\ngot  %v\nwant %s", rule, err, want)
		}
	}
}

func TestLimits(t *testing.T) {
	for rules, want := range map[string]string{
		"": "rules: missing",
		strings.Repeat("- {name: a, role: 25}\n", 201): "over the limit of 200 rules",
		strings.Repeat("#", 1<<20):                     "over the limit of 1 MiB",
		"- {name: a, people_file: many.csv}":           "over the limit of 100000 people",
	} {
		if _, err := load(t, newLoader(), rules, files{"many.csv": "user_id\n" + strings.Repeat("a\n", 100_001)}); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestARuleNamesTheCollectorsThatItLacks(t *testing.T) {
	lists := files{"ids.csv": "user_id\nann", "names.csv": "张三", "works.csv": "Work ID,Decision\nlink,revoke"}
	for filters, want := range map[string]string{
		"role: 25": "collect.members", "people_file: ids.csv": "collect.members", "review_files: works.csv": "collect.public_works and collect.members",
		"account: a": "collect.users and collect.members", "people_file: names.csv": "collect.users and collect.members",
		"role: 25, except: {state: inactive, reason: x}": "collect.users and collect.members",
	} {
		loader := newLoader()
		loader.Collects = func(access.Source) bool { return false }
		if _, err := load(t, loader, "- {name: a, "+filters+"}", lists); !strings.Contains(fmt.Sprint(err), "; set "+want+" to true") {
			t.Errorf("%s: %v", filters, err)
		}
	}
}
