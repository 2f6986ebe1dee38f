// Package config reads the exporter's configuration file.
package config

import (
	"cmp"
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"
	_ "time/tzdata" // The container image has no zone files.

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/collector"
	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/usertext"
	"github.com/quickbiexporter/quickbi_exporter/internal/yamlfile"
)

const (
	maxBytes       = 2 << 20
	maxConcurrency = 256

	notExpanded = "this looks like a variable, and variables are not expanded; write the value itself"
)

// DefaultDormantAfter is review.dormant_after, if that is not set.
const DefaultDormantAfter = 90 * 24 * time.Hour

type (
	node   = yamlfile.Node
	fields = yamlfile.Fields
)

// Config is a valid configuration with its defaults filled in.
type Config struct {
	Collector    collector.Config
	Changes      Changes
	DormantAfter time.Duration
	TimeZone     *time.Location
	BaselineFile string
	PolicyFile   string
	Warnings     []string
}

// Load reads the file at path. It uses no network and opens no other file.
func Load(path string) (*Config, error) {
	data, err := usertext.ReadFile(path, maxBytes)
	if err != nil {
		return nil, fmt.Errorf("reading the configuration: %w; name one with --config.file (start from config.example.yml), or try --demo", err)
	}
	return Parse(path, data)
}

// Parse reads a configuration. Relative paths in it start at path's directory.
func Parse(path string, data []byte) (*Config, error) {
	file, root := yamlfile.Parse(path, data, maxBytes)
	variables := root.Variables()
	config := &Config{Collector: collector.Config{
		API:          apiclient.Config{RateLimit: 20, Timeout: 10 * time.Second},
		Concurrency:  8,
		MaxStaleness: 15 * time.Minute,
	}, Changes: DefaultChanges(), DormantAfter: DefaultDormantAfter, TimeZone: time.UTC}
	c, dir := &config.Collector, filepath.Dir(path)
	var regionEndpoint string
	var users node
	var teams []access.Team
	usersRefreshInterval := 10 * time.Minute
	root.Read(fields{
		"region":      func(n node) { regionEndpoint = readRegion(n) },
		"endpoint":    func(n node) { c.API.Endpoint = readEndpoint(n) },
		"workspaces":  func(n node) { c.Workspaces = readWorkspaces(n) },
		"discovery":   func(n node) { c.Discovery = readDiscovery(n) },
		"teams":       func(n node) { teams = readTeams(n) },
		"credentials": func(n node) { c.API.Credentials = readCredentials(n, dir) },
		"api": section(fields{
			"rate_limit":  func(n node) { c.API.RateLimit = n.Positive() },
			"concurrency": func(n node) { c.Concurrency = int(n.Int(1, maxConcurrency)) },
			"timeout":     func(n node) { c.API.Timeout = readPositive(n, "10s") },
		}),
		"cache": section(fields{
			"ttl":           func(n node) { c.TTL = n.Duration() },
			"max_staleness": func(n node) { c.MaxStaleness = n.Duration() },
		}),
		"collect": section(fields{
			"members":               func(n node) { c.Members = n.Bool() },
			"organization_roles":    func(n node) { c.OrganizationRoles = n.Bool() },
			"aggregate_permissions": func(n node) { c.AggregatePermissions = n.Bool() },
			"users":                 func(n node) { c.Users, users = n.Bool(), n },
			"public_works":          func(n node) { c.PublicWorks = n.Bool() },
			"user_names":            func(n node) { config.Changes.UserNames = n.Bool() },
		}),
		"changes": section(fields{
			"hold":          func(n node) { config.Changes.Hold = readPositive(n, "1h") },
			"confirm_after": func(n node) { config.Changes.ConfirmAfter = n.Duration() },
			"retention":     func(n node) { config.Changes.Retention = readPositive(n, "400d") },
		}),
		"review": section(fields{
			"dormant_after":    func(n node) { config.DormantAfter = readPositive(n, "90d") },
			"time_zone":        func(n node) { config.TimeZone = readTimeZone(n) },
			"refresh_interval": func(n node) { usersRefreshInterval = n.Duration() },
		}),
		"baseline_file": func(n node) { config.BaselineFile = readPath(n, dir) },
		"policy_file":   func(n node) { config.PolicyFile = readPath(n, dir) },
	})
	// After a mistake, something that seems to be missing is probably there.
	if file.Err() != nil {
		for _, n := range variables {
			n.Explain(notExpanded)
		}
		return nil, file.Err()
	}
	for _, n := range variables {
		n.Warn(notExpanded)
	}
	c.API.Endpoint = cmp.Or(c.API.Endpoint, regionEndpoint)
	if c.API.Endpoint == "" {
		root.Fail(`region: missing; add a line such as "region: cn-hangzhou", or set endpoint`)
	}
	if len(c.Workspaces) == 0 && c.Discovery == nil {
		root.Fail("workspaces: nothing to watch; list workspace IDs, or set discovery.enabled to true")
	}
	if c.Users || c.PublicWorks {
		c.UsersRefreshInterval = usersRefreshInterval
	}
	if c.Users && !c.Members {
		users.Fail("needs to know who holds each role; set collect.members to true as well")
	}
	if err := file.Err(); err != nil {
		return nil, err
	}
	config.Changes.Teams = access.NewTeams(teams, named(c.Workspaces))
	config.Warnings = file.Warnings
	return config, nil
}

func section(f fields) func(node) { return func(n node) { n.Read(f) } }

func readRegion(n node) string {
	region := strings.ToLower(n.Text())
	switch {
	case region == "":
		return ""
	case !regexp.MustCompile(`^[a-z0-9]+(-[a-z0-9]+)*$`).MatchString(region):
		n.Fail("not a region ID; write one such as cn-hangzhou, and put a host name under endpoint")
	case !slices.Contains(apiclient.Regions(), region):
		n.Warn("not a known Quick BI region, but it will be tried; all of mainland China uses cn-hangzhou (known: %s)",
			strings.Join(apiclient.Regions(), ", "))
	}
	return apiclient.EndpointFor(region)
}

func readEndpoint(n node) string {
	text := n.Text()
	if text == "" {
		return ""
	}
	address, err := apiclient.NormalizeEndpoint(text)
	if err != nil {
		n.Fail("%v", err)
	}
	return address
}

func readTimeZone(n node) *time.Location {
	zone, err := time.LoadLocation(n.Text())
	if err != nil || n.Text() == "Local" { // Replicas and reports must agree on a day's end.
		n.Fail("not the name of a time zone; write one such as Asia/Shanghai or UTC, with its capitals")
	}
	return zone
}

func readPositive(n node, example string) time.Duration {
	d := n.Duration()
	if d == 0 {
		n.Fail("must be above zero; write a duration such as %s", example)
	}
	return d
}

func readPath(n node, dir string) string {
	path := n.Text()
	if path == "" || filepath.IsAbs(path) {
		return path
	}
	return filepath.Join(dir, path)
}

func readCredentials(section node, dir string) apiclient.Credentials {
	var c apiclient.Credentials
	section.Read(fields{
		"access_key_id_file":     func(n node) { c.AccessKeyIDFile = readPath(n, dir) },
		"access_key_secret_file": func(n node) { c.AccessKeySecretFile = readPath(n, dir) },
		"security_token_file":    func(n node) { c.SecurityTokenFile = readPath(n, dir) },
		"role_arn":               func(n node) { c.RoleARN = readRoleARN(n) },
		"external_id":            func(n node) { c.ExternalID = n.Text() },
	})
	if c.ExternalID != "" && c.RoleARN == "" {
		section.Fail("external_id is for assuming a role; set role_arn too, or remove it")
	}
	anyFile := c.AccessKeyIDFile+c.AccessKeySecretFile+c.SecurityTokenFile != ""
	if anyFile && (c.AccessKeyIDFile == "" || c.AccessKeySecretFile == "") {
		section.Fail("incomplete; set both access_key_id_file and access_key_secret_file, or no file at all")
	}
	return c
}

func readRoleARN(n node) string {
	arn := n.Text()
	switch {
	case strings.Contains(arn, "**"):
		n.Fail(yamlfile.MaskedProblem)
	case arn != "" && !regexp.MustCompile(`^acs:ram::\d+:role/\S+$`).MatchString(arn):
		n.Fail("not the ARN of a RAM role; write it like acs:ram::1234567890123456:role/quickbi-exporter")
	}
	return arn
}
