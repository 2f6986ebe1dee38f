package policy_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/policy"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
)

func TestVersion1StaysReadable(t *testing.T) {
	onSite(t, simulator.Demo(), func(s site) {
		var err error
		s.Settings.Policy, err = newLoader().Load("testdata/version1/policy.yml", policy.Files{})
		check(t, err)
		s.Want("POST /-/reload", http.StatusOK)
		var got []string
		for _, v := range s.verdicts("") {
			got = append(got, fmt.Sprint(v.Result, " ", len(v.Violations), len(v.Excepted), len(v.Entries)))
		}
		if want := "fail 1 1 0; fail 1 0 0; fail 6 0 0; fail 1 0 2; fail 2 0 504"; strings.Join(got, "; ") != want {
			t.Errorf("got %q", got)
		}
	})
}

func TestMistakesAreRefusedWithTheirLine(t *testing.T) {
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
		"{name: b, people_file: ok.csv, review_files: ok.csv}":               "rules: a rule takes people_file or review_files, and not both",
		"{name: b, people_file: ok.csv, max_holders: 1}":                     "rules: max_holders does not go with",
		"{name: b, people_file: ok.csv, encoding: klingon}":                  "rules.encoding: not the name of an encoding",
		"{name: b, role: 25, namesakes: a}":                                  "rules: namesakes and ignore_columns are for a list",
		"{name: b, role: 25, also_holds: {}}":                                "rules.also_holds: has no",
		"{name: b, role: 25, also_holds: {max_holders: 1}}":                  "rules.also_holds.max_holders: unknown key",
	} {
		_, err := load(t, newLoader(), "- {name: a, role: 25}\n- "+rule, nil)
		if text := fmt.Sprint(err); !strings.Contains(text, "policy.yml:4: ") || !strings.Contains(text, want) || strings.Contains(text, "\n") {
			t.Errorf("%s:\ngot  %v\nwant %s", rule, err, want)
		}
	}
}

func TestABadListIsAProblemOfItsRuleAlone(t *testing.T) {
	const holders = "Decision|User ID|Role ID|Workspace ID"
	for _, tt := range [][3]string{
		{"people_file: missing.csv", "", "missing.csv: no such file or directory; put the file there"},
		{"review_files: q*.xlsx", "", "no file matches"},
		{"people_file: list", "", "list: the file is empty"},
		{"people_file: list", workbook(t), "list: the file is empty"},
		{"people_file: list", "\xD0\xCF\x11\xE0", "list: an old .xls workbook"},
		{"people_file: list", "Name\nM\xfcller", `list: line 2 is not valid UTF-8; save the file as UTF-8, or name its encoding`},
		{"people_file: list", "user_id\n" + strings.Repeat("a\n", 100_100), "over the limit of 100000 people"},
		{"review_files: list", "ann", "list: no sheet has the columns Decision"},
		{"review_files: list", workbook(t, []string{"Holders", "User ID|Role ID|Workspace ID"}), `the sheet "Holders" needs the columns Decision`},
		{"review_files: list", workbook(t, []string{"Mine", "Decision|User ID|Role ID"}), `sheet "Mine", row 1: it needs the columns Decision`},
		{"review_files: list", workbook(t, []string{"Holders", holders, "keep||25|w0", "revoke||25|w0"}), `sheet "Holders", row 3: it is to be revoked, but its IDs are missing`},
		{"review_files: list", workbook(t, []string{"Holders", holders, "revoke|1.35563E+15|25|w0"}), "row 2: a spreadsheet has made an ID a rounded number"},
		{"review_files: list", workbook(t, []string{"Holders", "用户 ID|" + holders}), `the columns A and C are both headed "用户 ID"`},
		{"review_files: list", workbook(t, []string{"Holders", holders + "|Work ID"}), `it has both "Role ID" and "Work ID"`},
		{"approval_files: list", workbook(t, []string{"May", "Tickets", "Ticket|Name|Role"}), `sheet "May", row 2: tickets need the columns`},
	} {
		p, err := load(t, newLoader(), "- {name: a, role: 25}\n- {name: b, "+tt[0]+"}", files{"list": tt[1]})
		check(t, err)
		if text := fmt.Sprint(p.Problems()); !strings.HasPrefix(text, "the rule b: ") || !strings.Contains(text, tt[2]) || strings.Contains(text, "\n") {
			t.Errorf("%s:\ngot  %s\nwant %s", tt[0], text, tt[2])
		}
	}
}

func TestLimits(t *testing.T) {
	for rules, want := range map[string]string{
		"": "rules: missing",
		strings.Repeat("- {name: a, role: 25}\n", 201): "over the limit of 200 rules",
		strings.Repeat("#", 1<<20):                     "over the limit of 1 MiB",
	} {
		if _, err := load(t, newLoader(), rules, nil); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestARuleNamesTheCollectorsThatItLacks(t *testing.T) {
	for filters, want := range map[string]string{
		"role: 25": "collect.members", "people_file: ids.csv": "collect.members",
		"account: a": "collect.users and collect.members", "role: 25, also_holds: {account: a}": "collect.users and collect.members",
		"role: 25, except: {state: inactive, reason: x}": "collect.users and collect.members",
	} {
		loader := newLoader()
		loader.Collects = func(access.Source) bool { return false }
		if _, err := load(t, loader, "- {name: a, "+filters+"}", nil); !strings.Contains(fmt.Sprint(err), "; set "+want+" to true") {
			t.Errorf("%s: %v", filters, err)
		}
	}
}
