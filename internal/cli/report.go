package cli

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/collector"
	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/baseline"
	"github.com/quickbiexporter/quickbi_exporter/internal/changes"
	"github.com/quickbiexporter/quickbi_exporter/internal/config"
	"github.com/quickbiexporter/quickbi_exporter/internal/history"
	"github.com/quickbiexporter/quickbi_exporter/internal/locale"
	"github.com/quickbiexporter/quickbi_exporter/internal/policy"
	"github.com/quickbiexporter/quickbi_exporter/internal/polled"
	"github.com/quickbiexporter/quickbi_exporter/internal/report"
	"github.com/quickbiexporter/quickbi_exporter/internal/review"
	"github.com/quickbiexporter/quickbi_exporter/internal/store"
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
	c, err := p.loadReportConfig()
	if err != nil {
		return err
	}
	q, err := review.Parse(map[string][]string{"at": {p.at}, "since": {p.since}, "team": p.teams}, c.TimeZone)
	if err != nil {
		return asFlagError(err)
	}
	if p.at != "" && q.At.IsZero() { // Today, and still from the store alone.
		q.At = time.Now()
	}
	r, err := p.newReport(ctx, c, q, report.Options{Locale: l.In(c.TimeZone), Source: cmp.Or(p.source(c), p.storagePath), ScratchDir: p.storagePath})
	if err != nil {
		return err
	}
	return p.writeReport(ctx, r, write)
}

// asFlagError names the flag whose value was refused.
func asFlagError(err error) error {
	if bad, isBad := errors.AsType[*review.BadValue](err); isBad {
		return fmt.Errorf("--%s: %s", bad.Name, locale.English().Say(bad.Why))
	}
	return err
}

func (p *program) newReport(ctx context.Context, c *config.Config, q review.Question, options report.Options) (*report.Report, error) {
	past, err := p.openHistory(c)
	if err != nil {
		return nil, err
	}
	// A store has the owners only if they were wanted.
	data := review.Data{Teams: c.Changes.Teams, DormantAfter: c.DormantAfter, UserNames: true, OwnerNames: c.Changes.UserNames || p.at != ""}
	if p.at != "" { // What was missing then is written on top, as no second try could fill it in.
		data.History = past.store.Reader(ctx, past.state)
	} else {
		if options.OrganizationID, err = p.readThePresent(ctx, &data, past, c); err != nil {
			return nil, fmt.Errorf("no report was written, as %w", err)
		}
		options.Policy = p.loadPolicyForReport(c)
		options.Policy.Recall(data.History, p.logger)
	}
	if data.History != nil {
		options.OrganizationID = cmp.Or(options.OrganizationID, data.History.ID)
	}
	opened, err := data.Open(q, review.Holders)
	if err != nil {
		return nil, fmt.Errorf("no report was written: %w", asFlagError(err))
	}
	r, err := report.New(opened, q, options)
	return r, asFlagError(err)
}

func (p *program) loadPolicyForReport(c *config.Config) *policy.Policy {
	rules, err := p.loadPolicy(&policy.Loader{Zone: c.TimeZone, Teams: c.Changes.Teams}, c.PolicyFile)
	if err != nil { // A review that the policy names may be the one that is about to be written.
		p.logger.Warn("The report will not have the sheet Policy", "err", err)
	}
	return rules
}

func (p *program) readThePresent(ctx context.Context, data *review.Data, past recorded, c *config.Config) (organizationID string, err error) {
	if data.Baseline, err = p.loadBaseline(c.BaselineFile); err != nil { // Releases without the sheet did not need the file.
		p.logger.Warn("The report will not have the drift from the baseline", "err", err)
	}
	p.logger.Info("Polling Quick BI")
	s, err := p.pollOnce(ctx, c.Collector, p.logger)
	if err != nil {
		return "", err
	}
	live := polled.Inventory(s)
	if failures := failuresOf(live); len(failures) > 0 && (!p.allowPartial || len(live.Workspace.Roles)+len(live.Organization.Roles) == 0) {
		if !p.allowPartial {
			failures = append(failures, "--allow-partial writes what can be read")
		}
		return "", errors.New(strings.Join(failures, "; "))
	}
	data.Live = live
	if data.History = past.inform(ctx, s, live); data.History == nil && p.since != "" {
		return "", errors.New("the store has no history of this organization; name the directory of the exporter that watches it")
	}
	return polled.OrganizationID(s), nil
}

// inform adds what the history knows to the inventory of a snapshot, and returns its reader: nil if it is another organization's.
func (past recorded) inform(ctx context.Context, s *collector.Snapshot, live *access.Inventory) *store.Reader {
	if past.state == nil || !past.state.Select(s) {
		return nil
	}
	past.state.AddHistory(live)
	return past.store.Reader(ctx, past.state)
}

// loadReportConfig lets --at do without a configuration, which then gives only the time zone.
func (p *program) loadReportConfig() (*config.Config, error) {
	_, err := os.Stat(p.configFile)
	unconfigured := p.demo == nil && !p.configFileSet && errors.Is(err, fs.ErrNotExist)
	if p.at != "" && unconfigured {
		return &config.Config{DormantAfter: config.DefaultDormantAfter, TimeZone: time.UTC}, nil
	}
	return p.loadConfig()
}

// recorded is a store and its last known state. It is zero if a command can do without one.
type recorded struct {
	store *store.Store
	state *history.State
}

func (p *program) openHistory(c *config.Config) (past recorded, err error) {
	needed := p.at+p.since != ""
	switch {
	case p.storagePath != "":
		past.store, past.state, err = store.Inspect(p.storagePath)
		if err != nil && needed {
			return past, fmt.Errorf("--storage.path: %w", err)
		} else if err != nil {
			p.logger.Warn("The store cannot be read, so it will not be said since when roles are held or gone", "err", err)
		}
	case p.demo != nil:
		tracker, err := changes.Open("", c.Collector, c.Changes, p.logger)
		if err != nil {
			return past, err
		}
		return recorded{tracker.Store, tracker.History}, p.demo.Backdate(tracker, c.Collector, c.Changes)
	case needed:
		return past, errors.New("--at and --since need the exporter's store; name its directory with --storage.path")
	}
	return past, nil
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
	if missing := r.Coverage.In(locale.English()).Missing; len(missing) > 0 {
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
