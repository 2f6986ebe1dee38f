package config

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/collector"
)

func fixtures(t testing.TB, pattern string) map[string][]byte {
	t.Helper()
	paths, _ := filepath.Glob(pattern)
	if len(paths) == 0 {
		t.Fatalf("no file matches %s", pattern)
	}
	files := map[string][]byte{}
	for _, path := range paths {
		data, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		files[filepath.Base(path)] = data
	}
	return files
}

func TestUntidyFilesEqualTheCleanOne(t *testing.T) {
	want := collector.Config{
		API: apiclient.Config{Endpoint: "https://quickbi-public.cn-hangzhou.aliyuncs.com", RateLimit: 20, Timeout: 10 * time.Second},
		Workspaces: []apiclient.Workspace{
			{ID: "95296e95-ca89-4c7d-8af9-dedf0ad01234"}, {ID: "7350a155-0e94-4c6c-8620-57bbec381234", Name: "财务"},
		},
		Concurrency:  8,
		MaxStaleness: 15 * time.Minute,
	}
	files := fixtures(t, "testdata/good/*.yml")
	for name, e := range map[string]encoding.Encoding{
		"CRLF":     unicode.UTF8,
		"BOM":      unicode.UTF8BOM,
		"UTF-16LE": unicode.UTF16(unicode.LittleEndian, unicode.UseBOM),
		"UTF-16BE": unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
	} {
		var err error
		if files[name], err = e.NewEncoder().Bytes(bytes.ReplaceAll(files["clean.yml"], []byte("\n"), []byte("\r\n"))); err != nil {
			t.Fatal(err)
		}
	}
	for name, data := range files {
		got, err := Parse(name, data)
		switch {
		case err != nil:
			t.Error(err)
		case !reflect.DeepEqual(got.Collector, want):
			t.Errorf("%s: got %+v", name, got.Collector)
		case len(got.Warnings) > 0:
			t.Errorf("%s: warnings %q", name, got.Warnings)
		}
	}
}

// Each bad file starts with the message that it must cause.
func TestMistakesAreNamed(t *testing.T) {
	for name, data := range fixtures(t, "testdata/bad/*.yml") {
		want, _, _ := strings.Cut(strings.TrimPrefix(string(data), "# want "), "\n")
		_, err := Parse(name, data)
		if err == nil || !strings.HasPrefix(err.Error(), want) || strings.Contains(strings.ToUpper(err.Error()), "CANARY") {
			t.Errorf("got  %v\nwant %s", err, want)
		}
	}
}

func TestEachMistakeIsReportedOnce(t *testing.T) {
	_, err := Parse("c.yml", []byte("api:\n  timeout: 5\n  rate_limit: [1]"))
	const want = `c.yml:2: api.timeout: the duration has no unit; add s, m or h, as in 30s
c.yml:3: api.rate_limit: expected a single value; if it has brackets or a colon, put it in quotes`
	if err == nil || err.Error() != want {
		t.Errorf("got %v", err)
	}
}

func TestUnreadableFilesAreRefused(t *testing.T) {
	for want, text := range map[string]string{
		"over the limit of 2 MiB":            strings.Repeat("#", maxBytes+1),
		"over the limit of 10000 workspaces": "workspaces: [" + strings.Repeat("a,", maxWorkspaces+1) + "]",
		"save the file as UTF-8":             "region: \xff\xff",
		"region: missing":                    "",
	} {
		path := filepath.Join(t.TempDir(), "config.yml")
		if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		if _, err := Load(path); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestEveryKeyTakesEffect(t *testing.T) {
	got, err := Parse("/etc/q/config.yml", []byte(`
region: cn-beijing
discovery: {enabled: true, include: a|b, exclude: c, refresh_interval: 1d}
credentials: {access_key_id_file: id, access_key_secret_file: /run/secret, security_token_file: ../token, role_arn: "acs:ram::1:role/r", external_id: e}
api: {rate_limit: 0.5, concurrency: 2, timeout: 3s}
cache: {ttl: 1m, max_staleness: 0s}
collect: {members: true, organization_roles: true, aggregate_permissions: true, users: true, user_names: true, public_works: true}
changes: {hold: 2h, confirm_after: 0s, retention: 1w}
review: {dormant_after: 30d, refresh_interval: 1h}
baseline_file: baseline.yml`))
	if err != nil {
		t.Fatal(err)
	}
	want := collector.Config{
		API: apiclient.Config{
			Endpoint: "https://quickbi-public.cn-beijing.aliyuncs.com", RateLimit: 0.5, Timeout: 3 * time.Second,
			Credentials: apiclient.Credentials{
				AccessKeyIDFile: "/etc/q/id", AccessKeySecretFile: "/run/secret", SecurityTokenFile: "/etc/token", RoleARN: "acs:ram::1:role/r", ExternalID: "e",
			},
		},
		Discovery:   &collector.Discovery{Include: regexp.MustCompile(`^(?s:a|b)$`), Exclude: regexp.MustCompile(`^(?s:c)$`), RefreshInterval: 24 * time.Hour},
		Concurrency: 2, TTL: time.Minute, Members: true, OrganizationRoles: true, AggregatePermissions: true,
		Users: true, PublicWorks: true, UsersRefreshInterval: time.Hour,
	}
	if got.Changes != (Changes{Hold: 2 * time.Hour, Retention: 7 * 24 * time.Hour, UserNames: true}) || got.DormantAfter != 30*24*time.Hour {
		t.Errorf("got %+v and %s", got.Changes, got.DormantAfter)
	}
	if !reflect.DeepEqual(got.Collector, want) || got.BaselineFile != "/etc/q/baseline.yml" {
		t.Errorf("got %#v", got)
	}
	if !strings.HasPrefix(fmt.Sprint(got.Warnings), "[/etc/q/config.yml:2: region: not a known Quick BI region") {
		t.Errorf("warnings %q", got.Warnings)
	}
}

func TestVariablesAreNotExpandedAndSaySo(t *testing.T) {
	for text, want := range map[string]string{
		"discovery:\n  enabled: true\n  exclude: ${SKIP}":   "c.yml:4: discovery.exclude",
		"endpoint: $HOST\nworkspaces: [w]":                  "c.yml:2: endpoint",
		"workspaces: [{id: w, name: $(NAME)}]":              "c.yml:2: workspaces.name",
		"workspaces: [w]\nbaseline_file: '%HOME%\\b.yml'":   "c.yml:3: baseline_file",
		"workspaces: [w]\nbaseline_file: '{{ .Baseline }}'": "c.yml:3: baseline_file",
		"discovery: {enabled: true, exclude: '^a$|b$'}":     "",
	} {
		c, err := Parse("c.yml", []byte("region: cn-hangzhou\n"+text))
		if err != nil || strings.TrimSuffix(strings.Join(c.Warnings, "\n"), ": "+notExpanded) != want {
			t.Errorf("%s: %+v, %v", text, c, err)
		}
	}
}

// testdata/released.yml must never change: it has every key of version 0.1.0.
func TestReleasedFileOpensWhole(t *testing.T) {
	c, err := Load("testdata/released.yml")
	if err != nil {
		t.Fatal(err)
	}
	const want = `https://quickbi-public-vpc.cn-hangzhou.aliyuncs.com [{95296e95-ca89-4c7d-8af9-dedf0ad01234 } {7350a155-0e94-4c6c-8620-57bbec381234 Finance}] ` +
		`&{^(?s:a.*)$ ^(?s:b)$ 1m0s} /id /secret /token acs:ram::1:role/r 5 2 3s 30s 1h0m0s true true true testdata/baseline.yml []`
	all, key := c.Collector, c.Collector.API.Credentials
	got := fmt.Sprintln(all.API.Endpoint, all.Workspaces, fmt.Sprintf("&{%s %s %s}", all.Discovery.Include, all.Discovery.Exclude, all.Discovery.RefreshInterval),
		key.AccessKeyIDFile, key.AccessKeySecretFile, key.SecurityTokenFile, key.RoleARN, all.API.RateLimit, all.Concurrency, all.API.Timeout,
		all.TTL, all.MaxStaleness, all.Members, all.OrganizationRoles, all.AggregatePermissions, c.BaselineFile, c.Warnings)
	if got != want+"\n" {
		t.Errorf("got %s", got)
	}
}

func TestExampleIsValidWithAndWithoutItsComments(t *testing.T) {
	example := fixtures(t, "../../config.example.yml")["config.example.yml"]
	uncommented := regexp.MustCompile(`(?m)^( *)# ([a-z_]+:|  - )`).ReplaceAll(example, []byte("$1$2"))
	for workspaces, data := range map[int][]byte{0: example, 2: uncommented} {
		if c, err := Parse("example", data); err != nil || len(c.Warnings) > 0 || len(c.Collector.Workspaces) != workspaces {
			t.Errorf("got %+v, %v", c, err)
		}
	}
}

func FuzzParse(f *testing.F) {
	for _, data := range fixtures(f, "testdata/*/*.yml") {
		f.Add(data)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		c, err := Parse("config.yml", data)
		if err != nil {
			if !strings.HasPrefix(err.Error(), "config.yml:") {
				t.Errorf("the error does not name the file: %v", err)
			}
			return
		}
		accepted, err := collector.New(c.Collector, nil) // Makes no call.
		if err != nil {
			t.Fatalf("the collector refuses a valid configuration: %v", err)
		}
		accepted.Close()
	})
}
