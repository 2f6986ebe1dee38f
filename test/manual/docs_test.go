package manual

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
	"github.com/quickbiexporter/quickbi_exporter/test/rig"
)

func TestBothREADMEsHaveTheSameCommands(t *testing.T) {
	// Code in blocks and in lines, without comments, and then the links.
	parts := func(path, other string) []string {
		text := rig.ReadFile(t, path)
		rig.Contains(t, text, "]("+other+")")
		text = regexp.MustCompile(`(?m) +#.*$`).ReplaceAllString(strings.Replace(text, "]("+other+")", "", 1), "")
		found := regexp.MustCompile("(?s)```.*?```|`[^`]+`|\\]\\([^)]+\\)").FindAllString(text, -1)
		slices.Sort(found)
		return found
	}
	english, chinese := parts("../README.md", "README.zh-CN.md"), parts("../README.zh-CN.md", "README.md")
	rig.Contains(t, strings.Join(english, ""), "go run . --demo")
	rig.Contains(t, strings.Join(chinese, ""), english...)

	// The Chinese one also has the tasks' commands, which TestTheTaskPages runs.
	tested := rig.ReadFile(t, "../README.md")
	for _, task := range taskPages() {
		tested += rig.ReadFile(t, "../docs/"+task)
	}
	for _, block := range regexp.MustCompile("(?s)```sh\n(.*?)```").FindAllStringSubmatch(rig.ReadFile(t, "../README.zh-CN.md"), -1) {
		rig.Contains(t, tested, strings.Split(regexp.MustCompile(`(?m) +#.*$`).ReplaceAllString(block[1], ""), "\n")...)
	}
}

func TestLinksInTheDocsLeadSomewhere(t *testing.T) {
	pages, err := filepath.Glob("../docs/*.md")
	rig.Check(t, err)
	for _, page := range append(pages, "../README.md", "../README.zh-CN.md", "../CHANGELOG.md") {
		for _, link := range regexp.MustCompile(`\]\(([^)#]*)#?([^)]*)\)`).FindAllStringSubmatch(rig.ReadFile(t, page), -1) {
			target := page
			if link[1] != "" {
				target = filepath.Join(filepath.Dir(page), link[1])
			}
			if _, err := os.Stat(target); err != nil {
				t.Errorf("%s: %v", page, err)
			} else if link[2] != "" && !regexp.MustCompile(`(?im)^#+ `+strings.ReplaceAll(link[2], "-", "[ .-]+")+`$`).MatchString(rig.ReadFile(t, target)) {
				t.Errorf("%s: %s has no heading %s", page, target, link[2])
			}
		}
	}
}

func TestEveryFlagAndKeyIsDocumented(t *testing.T) {
	s, manual := rig.NewSite(t, simulator.Organization{}, ""), rig.ReadFile(t, "../docs/configuration.md")
	help, _ := s.Run(0, "--help")
	flags := regexp.MustCompile(`--(?:\[no-\])?(\w+[.\w-]*)`).FindAllStringSubmatch(help, -1)
	keys := regexp.MustCompile(`(?m)^ *(?:# )?([a-z_]+):`).FindAllStringSubmatch(rig.ReadFile(t, "../config.example.yml"), -1)
	if len(flags) < 10 || len(keys) < 30 {
		t.Errorf("only %d flags and %d keys", len(flags), len(keys))
	}
	for _, name := range append(flags, keys...) {
		if !strings.HasPrefix(name[1], "help") && !regexp.MustCompile("[`.-]"+regexp.QuoteMeta(name[1])+"[`.=]").MatchString(manual) {
			t.Errorf("%s is not documented", name[1])
		}
	}
}
