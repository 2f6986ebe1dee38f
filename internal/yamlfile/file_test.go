package yamlfile

import (
	"fmt"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
)

// load reads a document with one key of each type, and returns the values, errors and warnings.
func load(text string) string {
	var out []string
	add := func(value any) { out = append(out, fmt.Sprint(value)) }
	file, root := Parse("f.yml", []byte(text), 1<<20)
	root.Read(Fields{
		"name":  func(n Node) { add(n.Text()) },
		"on":    func(n Node) { add(n.Bool()) },
		"count": func(n Node) { add(n.Int(1, 9)) },
		"rate":  func(n Node) { add(n.Positive()) },
		"wait":  func(n Node) { add(n.Duration()) },
		"list": func(n Node) {
			for _, item := range n.Items() {
				add(item.Text())
			}
		},
	})
	if err := file.Err(); err != nil {
		return err.Error()
	}
	return strings.Join(append(out, file.Warnings...), "|")
}

func TestValuesAreReadAsPeopleWriteThem(t *testing.T) {
	for text, want := range map[string]string{
		"name: ' a\u200b'\r\non: Yes\rcount: '3'": "a|true|3",
		"rate: 0.5\nwait: 1d":                     "0.5|24h0m0s",
		"wait: 1.5s\nname:":                       "1.5s",
		"name: &n a\nlist: [*n, ~, b]":            "a|a|b",
		"---\n---\nname: a\n---\n":                "a",
		"\ufeffname: 销售":                          "销售",
		"\xff\xfeo\x00n\x00:\x00 \x00n\x00o\x00":  "false",
	} {
		if diff := cmp.Diff(want, load(text)); diff != "" {
			t.Errorf("%q (-want +got):\n%s", text, diff)
		}
	}
}

func TestAMistakeNamesItsPlaceAndRemedyAndNeverItsValue(t *testing.T) {
	for text, want := range map[string]string{
		"on: true\nname: \xCF\xFA\xCA\xDB": "f.yml: line 2 is not valid UTF-8; save the file as UTF-8",
		"on: SECRET":                       "f.yml:1: on: write true or false",
		"\ncount: SECRET":                  "f.yml:2: count: not a whole number",
		"count: 10":                        "from 1 to 9",
		"rate: NaN":                        "not a positive number",
		"wait: 30":                         "has no unit",
		"wait: -1s":                        "cannot be negative",
		"wait: SECRET":                     "not a duration",
		"name: [SECRET]":                   "expected a single value",
		"list: SECRET":                     "expected a list",
		"SECRET":                           "expected keys here",
		"title: SECRET":                    "title: unknown key; check its spelling and indentation (valid here: count, list, name, on, rate, wait)",
		"name: SECRET\nname: b":            "f.yml:2: name: already set on line 1",
		"list:\n\t- SECRET":                "f.yml:2: list: indented with a tab",
		"list:\n\u3000- SECRET":            "full-width or no-break space",
		"name：SECRET":                      "full-width colon",
		"```yaml":                          "code fence",
		"name: ****SECRET":                 "still masked",
		"name: a\n---\non: SECRET":         "a second YAML document",
		"name: 'SECRET":                    "not valid YAML",
		"list: &a [*a]":                    "use fewer aliases",
		"\ufeffname: \xff":                 "save the file as UTF-8",
		strings.Repeat("#", 2<<20):         "over the limit of 1 MiB",
	} {
		if got := load(text); !strings.Contains(got, want) || strings.Contains(got, "SECRET") {
			t.Errorf("%.40q: got %q, want %q", text, got, want)
		}
	}
}

func TestPlaceholdersAreFound(t *testing.T) {
	_, root := Parse("f.yml", []byte("a: ${X}\nb: [plain, '%HOME%', {c: '{{ x }}'}]\nd: 5$"), 1<<20)
	var keys []string
	for _, n := range root.Variables() {
		keys = append(keys, n.key)
	}
	if diff := cmp.Diff([]string{"a", "b", "b.c"}, keys); diff != "" {
		t.Error(diff)
	}
}

func TestMergeKeys(t *testing.T) {
	const bases = "a: &a {x: 1, y: 1}\nb: &b {<<: *a, y: 2, z: 2}\n"
	for mapping, want := range map[string]string{
		"{<<: *a, x: 0}": "x=0 y=1",
		"{<<: *b}":       "y=2 z=2 x=1",
		"{<<: [*a, *b]}": "x=1 y=1 z=2",
		`{"<<": 5}`:      "<<=5",
		"{<<: 5}":        "f:3: c: expected keys here",
		"&c {<<: *c}":    "f: with its aliases expanded",
	} {
		file, root := Parse("f", []byte(bases+"c: "+mapping), 1000)
		var got []string
		for name, section := range root.Entries() {
			for key, value := range section.Entries() {
				if name == "c" {
					got = append(got, key+"="+value.Text())
				}
			}
		}
		if text := fmt.Sprint(strings.Join(got, " "), file.Err()); text != want+"<nil>" && (got != nil || !strings.HasPrefix(text, want)) {
			t.Errorf("%s: got %s, want %s", mapping, text, want)
		}
	}
}
