package cli

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"strings"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/baseline"
	"github.com/quickbiexporter/quickbi_exporter/internal/inventory"
	"github.com/quickbiexporter/quickbi_exporter/internal/review"
)

func (p *program) report(ctx context.Context) error {
	write := map[string]func(review.Report, io.Writer) error{
		".xlsx": review.Report.WriteWorkbook, ".json": review.Report.WriteJSON,
	}[strings.ToLower(filepath.Ext(p.output))]
	if write == nil {
		return errors.New("--output: the ending says which format to write; end the name in .xlsx or .json")
	}
	if err := checkOutput(p.output); err != nil {
		return err
	}
	c, err := p.loadConfig()
	if err != nil {
		return err
	}
	p.logger.Info("Polling Quick BI")
	s, err := p.pollOnce(ctx, c.Collector, p.logger)
	if err != nil {
		return err
	}
	gaps := baseline.Gaps(s)
	if s.Members != nil && s.Members.Err != nil {
		gaps = append(gaps, "the member lists could not be read")
	}
	if s.Users != nil && !s.Users.Up() {
		gaps = append(gaps, "the user list could not be read")
	}
	if len(gaps) > 0 {
		return fmt.Errorf("no report was written, as %s", strings.Join(gaps, "; "))
	}

	p.logger.Info("Writing the report", "workspaces", len(s.Workspaces))
	report := review.Report{Review: review.New(inventory.New(s), c.DormantAfter, time.Now()), Source: c.Collector.API.Endpoint}
	if p.demo != nil {
		report.Source = "Demo: all data is simulated"
	}
	if isTerminal(p.stderr) {
		report.Progress = func(done, total int) { fmt.Fprintf(p.stderr, "Wrote %d of %d holders%s\r", done, total, eraseLine) }
	}
	var data bytes.Buffer
	if err := write(report, &data); err != nil {
		return fmt.Errorf("no report was written: %w", err)
	}
	if ctx.Err() != nil {
		return errors.New("interrupted")
	}
	if err := p.writePrivate(func(w io.Writer) error { _, err := data.WriteTo(w); return err }); err != nil {
		return err
	}
	p.logger.Info("Wrote the report, for its owner's eyes only", "file", p.output)
	return nil
}
