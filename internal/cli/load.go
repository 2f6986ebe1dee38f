package cli

import (
	"cmp"
	"errors"
	"fmt"
	"os"

	"github.com/prometheus/exporter-toolkit/web"
	"go.yaml.in/yaml/v3"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/baseline"
	"github.com/quickbiexporter/quickbi_exporter/internal/config"
	"github.com/quickbiexporter/quickbi_exporter/internal/demo"
	"github.com/quickbiexporter/quickbi_exporter/internal/lists"
	"github.com/quickbiexporter/quickbi_exporter/internal/policy"
	"github.com/quickbiexporter/quickbi_exporter/internal/server"
)

func (p *program) loadConfig() (*config.Config, error) {
	if p.demo != nil {
		return p.demo.Config()
	}
	c, err := config.Load(p.configFile)
	if err != nil {
		return nil, err
	}
	p.warn(c.Warnings)
	return c, nil
}

// loadBaseline returns nil if there is no path and no demo.
func (p *program) loadBaseline(path string) (*baseline.Baseline, error) {
	switch {
	case path != "":
		b, warnings, err := baseline.Load(path)
		p.warn(warnings)
		return b, err
	case p.demo != nil:
		return demo.Baseline()
	}
	return nil, nil
}

func (p *program) newLoader(c *config.Config) *policy.Loader {
	return &policy.Loader{Reader: lists.Reader{Zone: c.TimeZone, ScratchDir: p.storagePath}, Teams: c.Changes.Teams}
}

// loadPolicy returns nil if there is no path and no demo.
func (p *program) loadPolicy(loader *policy.Loader, path string) (*policy.Policy, error) {
	switch {
	case path != "":
		return loader.Load(path, policy.Files{})
	case p.demo != nil:
		return demo.Policy(loader)
	}
	return nil, nil
}

func (p *program) loadSettings() (server.Settings, error) {
	p.loaded.reset()
	p.loaded.note(p.configFile)
	c, err := p.loadConfig()
	if err != nil {
		return server.Settings{}, err
	}
	p.loaded.note(c.BaselineFile)
	b, baselineErr := p.loadBaseline(c.BaselineFile)
	p.loaded.note(c.PolicyFile)
	loader := p.newLoader(c)
	loader.Previous = p.lastPolicy
	loader.Collects = func(source access.Source) bool { return *settingOf(&c.Collector, source) }
	rules, policyErr := p.loadPolicy(loader, c.PolicyFile)
	p.lastPolicy = cmp.Or(rules, p.lastPolicy)
	if p.checkConfig {
		policyErr = cmp.Or(policyErr, rules.Problems())
	}
	p.warn(loader.Warnings)
	if b != nil && len(b.OrganizationRoles) > 0 && !c.Collector.OrganizationRoles {
		p.warn([]string{baseline.NotCollected})
	}
	if c.Changes.UserNames && p.demo == nil && !guardsPages(*p.web.WebConfigFile) {
		p.warn([]string{"collect.user_names is on, and anyone who reaches the port can read the names; " +
			"set basic_auth_users or require client certificates in --web.config.file"})
	}
	settings := server.Settings{
		Collector: c.Collector, Changes: c.Changes, DormantAfter: c.DormantAfter, TimeZone: c.TimeZone, Source: p.source(c), Baseline: b, Policy: rules,
	}
	return settings, errors.Join(baselineErr, policyErr)
}

// source is what the access review gives as its source.
func (p *program) source(c *config.Config) string {
	if p.demo != nil {
		return "Demo: all data is simulated"
	}
	return c.Collector.API.Endpoint
}

// guardsPages reports whether a web configuration asks visitors who they are.
func guardsPages(path string) bool {
	var web struct {
		Users map[string]string `yaml:"basic_auth_users"`
		TLS   struct {
			ClientAuth string `yaml:"client_auth_type"`
		} `yaml:"tls_server_config"`
	}
	data, err := os.ReadFile(path)
	if err != nil || yaml.Unmarshal(data, &web) != nil {
		return false
	}
	return len(web.Users) > 0 || web.TLS.ClientAuth == "RequireAndVerifyClientCert"
}

func (p *program) warn(warnings []string) {
	for _, warning := range warnings {
		p.logger.Warn(warning)
	}
}

// validate does all that serve does before it listens, short of opening the store.
func (p *program) validate() error {
	s, err := p.newServer("")
	if err != nil {
		return err
	}
	s.Close()
	if err := web.Validate(*p.web.WebConfigFile); err != nil {
		return fmt.Errorf("--web.config.file: %w", err)
	}
	_, err = fmt.Fprintln(p.stdout, "The configuration is valid.")
	return err
}
