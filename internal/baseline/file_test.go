package baseline

import (
	"bytes"
	"fmt"
	"os"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/simplifiedchinese"
	"golang.org/x/text/encoding/unicode"
)

// testdata/version1.yml must never change: users have files like it in git.
func version1(t testing.TB) []byte {
	t.Helper()
	data, err := os.ReadFile("testdata/version1.yml")
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func TestVersion1OpensWhole(t *testing.T) {
	const want = `{[{{25 空间管理员 true [{cube edit} {cube list} {cube use} {datasource unspecified}]} map[]} ` +
		`{{40117 Report "publisher" false [{dashboard_create edit} {dashboard_create list}]} map[7350a155-0e94-4c6c-8620-57bbec381234:[{dashboard_create edit}]]} ` +
		`{{9223372036854775807 Empty false []} map[]}] [{{111111113 普通用户 true [{quick_monitor } {subscription }]} map[]}]}`
	for _, e := range []encoding.Encoding{
		unicode.UTF8, unicode.UTF8BOM, unicode.UTF16(unicode.LittleEndian, unicode.UseBOM),
	} {
		data, err := e.NewEncoder().Bytes(version1(t))
		if err != nil {
			t.Fatal(err)
		}
		b, warnings, err := Parse("baseline.yml", data)
		if err != nil {
			t.Fatal(err)
		}
		if got := fmt.Sprint(*b); got != want || len(warnings) > 0 {
			t.Errorf("%v: got %s, warnings %q", e, got, warnings)
		}
		if !bytes.Equal(b.Marshal(), version1(t)) {
			t.Errorf("%v: written back as\n%s", e, b.Marshal())
		}
	}
}

func TestMistakesAreNamed(t *testing.T) {
	for _, tt := range []struct{ old, edited, want string }{
		{"version: 1", "future: {}\nversion: 2", "b.yml:3: version: 2 is newer than this program reads (1); upgrade quickbi_exporter"},
		{"version: 1", "", `b.yml: version: missing; a baseline starts with "version: 1", and "quickbi_exporter baseline" writes one`},
		{"    type: system", "\ttype: system", "b.yml:6: type: indented with a tab; use spaces"},
		{"type: system", "type：system", `b.yml:6: type: full-width colon "："; write ":" and a space`},
		{"type: system", "type: preset", "b.yml:6: workspace_roles.type: write system or custom"},
		{"    type: system\n", "", "b.yml:4: workspace_roles: the role is incomplete; give it an id and a type"},
		{"permissions:", "permission:", "b.yml:7: workspace_roles.permission: unknown key; check its spelling and indentation (valid here: id, missing_in, name, permissions, type)"},
		{"id: 40117", "id: 25", "b.yml:10: workspace_roles: role 25 is listed twice; merge the two entries"},
		{"id: 25", "id: 2****", "b.yml:4: workspace_roles.id: the value is still masked with ****; copy all of it"},
		{"id: 25", "id: 2.5e1", "b.yml:4: workspace_roles.id: not a whole number; write digits only"},
		{"[edit, list, use]", "[edit，list]", `b.yml:8: workspace_roles.permissions.cube: this reads as one action; put a plain "," between actions`},
		{"[unspecified]", "edit", `b.yml:9: workspace_roles.permissions.datasource: expected a list; start each entry with "- ", or write [a, b]`},
	} {
		_, _, err := Parse("b.yml", []byte(strings.Replace(string(version1(t)), tt.old, tt.edited, 1)))
		if err == nil || err.Error() != tt.want {
			t.Errorf("got  %v\nwant %s", err, tt.want)
		}
	}
}

func TestAFileGarbledByPowerShellSaysSo(t *testing.T) {
	// Windows reads the UTF-8 output as code page 936, where a lead byte takes the
	// next byte with it whatever that is, and saves UTF-16.
	var garbled strings.Builder
	for data := version1(t); len(data) > 0; {
		size := 1 + int(data[0]>>7)
		text, err := simplifiedchinese.GBK.NewDecoder().Bytes(data[:size])
		if err != nil || bytes.ContainsRune(text, '\uFFFD') {
			text = []byte("?")
		}
		garbled.Write(text)
		data = data[size:]
	}
	saved, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(strings.ReplaceAll(garbled.String(), "\n", "\r\n"))
	if err == nil {
		_, _, err = Parse("b.yml", []byte(saved))
	}
	if got := fmt.Sprint(err); !strings.HasPrefix(got, "b.yml:5: name: ") || !strings.Contains(got, "PowerShell") || !strings.Contains(got, "--output") {
		t.Errorf("got %s", got)
	}
}

func FuzzParse(f *testing.F) {
	f.Add(version1(f))
	f.Add([]byte("version: 1\nworkspace_roles: [{id: '-1', type: Custom, permissions: &p {'null': ['~', b, b]}, missing_in: {A: *p}}]"))
	f.Fuzz(func(t *testing.T, data []byte) {
		b, _, err := Parse("b.yml", data)
		if err != nil {
			return
		}
		for line := range bytes.Lines(b.Marshal()) {
			if len(line) > 1024 {
				t.Skip("YAML allows no key this long; the baseline command refuses to write one")
			}
		}
		again, _, err := Parse("b.yml", b.Marshal())
		if err != nil || !bytes.Equal(again.Marshal(), b.Marshal()) {
			t.Errorf("%v after writing\n%s", err, b.Marshal())
		}
	})
}
