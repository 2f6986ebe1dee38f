package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"strings"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/answer"
	"github.com/quickbiexporter/quickbi_exporter/internal/baseline"
	"github.com/quickbiexporter/quickbi_exporter/internal/config"
	"github.com/quickbiexporter/quickbi_exporter/internal/locale"
	"github.com/quickbiexporter/quickbi_exporter/internal/query"
	"github.com/quickbiexporter/quickbi_exporter/internal/report"
)

func (p *program) report(ctx context.Context) error {
	write, l := (*report.Report).WriteWorkbook, locale.English()
	switch ending := strings.ToLower(filepath.Ext(p.output)); {
	case ending == ".json":
		write = (*report.Report).WriteJSON
	case ending != ".xlsx" && p.output != standardOutput:
		return errors.New("--output: the ending says which format to write; end the name in .xlsx or .json")
	}
	if locale.Base(p.lang) == "zh" {
		l = locale.Chinese()
	}
	if err := checkOutput(p.output); err != nil {
		return err
	}
	c, err := p.loadConfigUnlessPast()
	if err != nil {
		return err
	}
	q, err := p.question(c)
	if err != nil {
		return err
	}
	review, err := p.review(ctx, c, q)
	if err != nil {
		return err
	}
	return p.writeReport(ctx, &report.Report{Review: review, Locale: l.In(c.TimeZone), Source: cmp.Or(p.source(c), p.storagePath), ScratchDir: p.storagePath}, write)
}

func (p *program) review(ctx context.Context, c *config.Config, q query.Question) (*answer.Review, error) {
	past, err := p.openHistory(c)
	if err != nil {
		return nil, err
	}
	var data query.Data
	if p.at != "" { // What was missing then is written on top, as no second try could fill it in.
		data = past.with(ctx, c, nil)
		data.OwnerNames = true // A store has them only if they were wanted.
	} else if data, err = p.readThePresent(ctx, past, c); err != nil {
		return nil, fmt.Errorf("no report was written, as %w", err)
	}
	v, err := data.Open(q, query.Grants)
	if err != nil {
		return nil, fmt.Errorf("no report was written: %w", asFlagError(err))
	}
	review, err := v.Review(q)
	if err != nil {
		return nil, asFlagError(err)
	}
	rules, err := p.loadPolicy(p.newLoader(c), c.PolicyFile)
	if err != nil {
		p.logger.Warn("The report will not have the sheet Policy", "err", err)
	}
	if rules == nil {
		return review, nil
	}
	verdicts, err := p.judge(rules, v, q)
	review.Policy = verdicts.Rows
	return review, err
}

func (p *program) readThePresent(ctx context.Context, past recorded, c *config.Config) (data query.Data, err error) {
	approved, err := p.loadBaseline(c.BaselineFile)
	if err != nil {
		p.logger.Warn("The report will not have the drift from the baseline", "err", err)
	}
	p.logger.Info("Polling Quick BI")
	s, err := p.pollOnce(ctx, c.Collector, p.logger)
	if err != nil {
		return data, err
	}
	data = past.with(ctx, c, s)
	data.Baseline = approved
	failures, hasRoles := failuresOf(data.Live), len(data.Live.Workspace.Roles)+len(data.Live.Organization.Roles) > 0
	switch {
	case len(failures) > 0 && !p.allowPartial:
		err = errors.New(strings.Join(append(failures, "--allow-partial writes what can be read"), "; "))
	case len(failures) > 0 && !hasRoles:
		err = errors.New(strings.Join(failures, "; "))
	case data.History == nil && p.since != "":
		err = errors.New("the store has no history of this organization; name the directory of the exporter that watches it")
	}
	return data, err
}

func failuresOf(live *access.Inventory) (failures []string) {
	for _, gap := range baseline.Gaps(live) {
		if gap != baseline.NoPermissions { // The report says that itself.
			failures = append(failures, gap)
		}
	}
	if live.Sources[access.Members].Failure != nil {
		failures = append(failures, "the member lists could not be read")
	}
	if !live.Sources[access.Users].Answers() {
		failures = append(failures, "the user list could not be read")
	}
	if !live.Sources[access.PublicWorks].Answers() {
		failures = append(failures, "the list of works could not be read")
	}
	return failures
}

func (p *program) writeReport(ctx context.Context, r *report.Report, write func(*report.Report, io.Writer) error) error {
	p.logger.Info("Writing the report")
	if missing := r.In(locale.English()).Missing; len(missing) > 0 {
		p.logger.Warn("Some data is missing, which the report's first rows say", "first", missing[0], "count", len(missing))
	}
	if isTerminal(p.stderr) {
		r.Progress = func(done, total int) { fmt.Fprintf(p.stderr, "Wrote %d of %d holders%s\r", done, total, eraseLine) }
	}
	err := p.writePrivate(func(w io.Writer) error {
		if err := write(r, w); err != nil {
			return fmt.Errorf("no report was written: %w", err)
		}
		if ctx.Err() != nil {
			return errors.New("interrupted")
		}
		return nil
	})
	if err == nil {
		p.logger.Info("Wrote the report, which only its owner can read", "file", p.output)
	}
	return err
}
