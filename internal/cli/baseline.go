package cli

import (
	"context"
	"fmt"
	"io"
	"strings"

	"github.com/quickbiexporter/quickbi_exporter/internal/baseline"
	"github.com/quickbiexporter/quickbi_exporter/internal/polled"
)

// baseline does not load baseline_file, which may be what it is about to write.
func (p *program) baseline(ctx context.Context) error {
	c, err := p.loadConfig()
	if err != nil {
		return err
	}
	if err := checkOutput(p.output); err != nil {
		return err
	}
	s, err := p.pollRoles(ctx, c.Collector)
	if err != nil {
		return err
	}
	if gaps := baseline.Gaps(polled.Inventory(s)); len(gaps) > 0 {
		return fmt.Errorf("no baseline was written, as %s", strings.Join(gaps, "; "))
	}
	b := baseline.FromSnapshot(s)
	for _, role := range b.WorkspaceRoles {
		if len(role.MissingIn) > 0 {
			p.logger.Warn("The role differs between workspaces; the baseline has the union, and the exceptions under missing_in",
				"role_id", role.ID, "role_name", role.Name, "exceptions", len(role.MissingIn))
		}
	}
	data := b.Marshal()
	if _, _, err := baseline.Parse("output", data); err != nil {
		return fmt.Errorf("no baseline was written, as it could not be read back: %w", err)
	}
	if p.output != "" && p.output != standardOutput {
		return writeOutput(p.output, public, func(w io.Writer) error { _, err := w.Write(data); return err })
	}
	_, err = p.stdout.Write(data)
	return err
}
