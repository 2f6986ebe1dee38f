package cli

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/collector"
	"github.com/quickbiexporter/quickbi_exporter/internal/changes"
	"github.com/quickbiexporter/quickbi_exporter/internal/config"
	"github.com/quickbiexporter/quickbi_exporter/internal/history"
	"github.com/quickbiexporter/quickbi_exporter/internal/locale"
	"github.com/quickbiexporter/quickbi_exporter/internal/polled"
	"github.com/quickbiexporter/quickbi_exporter/internal/query"
	"github.com/quickbiexporter/quickbi_exporter/internal/store"
)

// This file has what the commands that ask questions share: their flags, the store, and the data.

func (p *program) question(c *config.Config) (query.Question, error) {
	q, err := query.Parse(map[string][]string{"at": {p.at}, "since": {p.since}, "team": p.teams}, c.TimeZone)
	if p.at != "" && q.At.IsZero() { // Today, and still from the store alone.
		q.At = time.Now()
	}
	return q, asFlagError(err)
}

// asFlagError names the flag whose value was refused.
func asFlagError(err error) error {
	if bad, isBad := errors.AsType[*query.BadValue](err); isBad {
		return fmt.Errorf("--%s: %s", bad.Name, locale.English().Say(bad.Why))
	}
	return err
}

// loadConfigUnlessPast lets --at do without a configuration, which then gives only the time zone.
func (p *program) loadConfigUnlessPast() (*config.Config, error) {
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

// with returns the data of a poll and the store, or with no snapshot that of the store alone.
// The store is left out if it is another organization's.
func (past recorded) with(ctx context.Context, c *config.Config, s *collector.Snapshot) query.Data {
	data := query.Data{Teams: c.Changes.Teams, DormantAfter: c.DormantAfter, UserNames: true, OwnerNames: c.Changes.UserNames}
	if s != nil {
		data.Live = polled.Inventory(s)
	}
	if past.state == nil || s != nil && !past.state.Select(s) {
		return data
	}
	if s != nil {
		past.state.AddHistory(data.Live)
	}
	data.History = past.store.Reader(ctx, past.state)
	return data
}
