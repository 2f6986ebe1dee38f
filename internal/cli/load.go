package cli

import (
	"fmt"

	"github.com/prometheus/exporter-toolkit/web"

	"github.com/quickbiexporter/quickbi_exporter/internal/baseline"
	"github.com/quickbiexporter/quickbi_exporter/internal/config"
	"github.com/quickbiexporter/quickbi_exporter/internal/demo"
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

func (p *program) loadSettings() (server.Settings, error) {
	c, err := p.loadConfig()
	if err != nil {
		return server.Settings{}, err
	}
	b, err := p.loadBaseline(c.BaselineFile)
	if b != nil && len(b.OrganizationRoles) > 0 && !c.Collector.OrganizationRoles {
		p.warn([]string{baseline.NotCollected})
	}
	return server.Settings{Collector: c.Collector, Baseline: b}, err
}

func (p *program) warn(warnings []string) {
	for _, warning := range warnings {
		p.logger.Warn(warning)
	}
}

// check does all that serve does before it listens.
func (p *program) check() error {
	s, err := p.newServer()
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
