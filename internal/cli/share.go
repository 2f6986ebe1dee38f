package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"runtime"
	"strings"

	"github.com/prometheus/common/version"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/config"
	"github.com/quickbiexporter/quickbi_exporter/internal/diagnosis"
	"github.com/quickbiexporter/quickbi_exporter/internal/query"
)

// share is verify for a public bug report. It prints only words of our own, and numbers.
func (p *program) share(ctx context.Context) error {
	// People paste standard error too, and warnings and errors quote the configuration.
	p.logger = slog.New(slog.DiscardHandler)
	const withheld = "; run verify without --share to see why"
	c, err := p.loadConfig()
	if err != nil {
		return errors.New("the configuration cannot be loaded" + withheld)
	}
	var recorder diagnosis.Recorder
	c.Collector.Trace = recorder.Record
	s, err := p.pollOnce(ctx, c.Collector, nil)
	if err != nil {
		return errors.New("nothing could be polled" + withheld)
	}

	var out strings.Builder
	fmt.Fprintf(&out, "quickbi_exporter %s (revision %s), %s, %s/%s\n\n", version.Version, version.GetRevision(), runtime.Version(), runtime.GOOS, runtime.GOARCH)
	out.WriteString(describeSettings(c))
	fmt.Fprintf(&out, "credentials: from %s\n\n", cmp.Or(s.CredentialSource, "nowhere"))
	data := recorded{}.with(ctx, c, s)
	r, hidden := data.Live, data.Present().Select(query.Question{}).HiddenRoles()
	roles, custom := countRoles(r)
	fmt.Fprintf(&out, "Found %s and %s, %d of them custom. Users hold %s that the role list lacks.\n",
		count(len(s.Workspaces), "workspace"), count(roles, "role"), custom, count(len(hidden), "organization role"))
	if s.PublicWorks != nil && s.PublicWorks.Up() {
		fmt.Fprintf(&out, "Found %s.\n", workCounts(s))
	}
	gaps := map[access.Gap]int{}
	for _, gap := range r.Gaps {
		gaps[access.Gap{Source: gap.Source, Cause: gap.Cause}]++
	}
	for _, gap := range r.Gaps {
		if key := (access.Gap{Source: gap.Source, Cause: gap.Cause}); gaps[key] > 0 {
			fmt.Fprintf(&out, "FAIL  %d x %s: %s\n", gaps[key], gap.Source, gap.Cause)
			delete(gaps, key)
		}
	}
	for _, doubt := range r.Doubts {
		fmt.Fprintf(&out, "WARN  %s\n", doubt.Explanation())
	}
	recorder.Describe(&out)
	if _, err := fmt.Fprint(p.stdout, &out); err != nil {
		return err
	}
	return judge(s).outcome(s)
}

func describeSettings(c *config.Config) string {
	collect, key := c.Collector, c.Collector.API.Credentials
	address := "another"
	for _, region := range apiclient.Regions() {
		switch public := apiclient.EndpointFor(region); collect.API.Endpoint {
		case public:
			address = "public, " + region
		case strings.Replace(public, "quickbi-public", "quickbi-public-vpc", 1):
			address = "VPC, " + region
		}
	}
	discovery := "off"
	if d := collect.Discovery; d != nil {
		discovery = fmt.Sprintf("on, include set=%t exclude set=%t refresh_interval=%s", d.Include != nil, d.Exclude != nil, d.RefreshInterval)
	}
	return fmt.Sprintf(`endpoint: %s
workspaces: %d listed
discovery: %s
api: rate_limit=%g concurrency=%d timeout=%s
cache: ttl=%s max_staleness=%s
collect: members=%t organization_roles=%t aggregate_permissions=%t users=%t public_works=%t user_names=%t
changes: hold=%s confirm_after=%s retention=%s
set: baseline_file=%t credential files=%t role_arn=%t external_id=%t
`, address, len(collect.Workspaces), discovery, collect.API.RateLimit, collect.Concurrency, collect.API.Timeout, collect.TTL, collect.MaxStaleness,
		collect.Members, collect.OrganizationRoles, collect.AggregatePermissions, collect.Users, collect.PublicWorks, c.Changes.UserNames,
		c.Changes.Hold, c.Changes.ConfirmAfter, c.Changes.Retention, c.BaselineFile != "", key.AccessKeyIDFile != "", key.RoleARN != "", key.ExternalID != "")
}
