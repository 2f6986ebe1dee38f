package store

import (
	"log/slog"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/history"
	"github.com/quickbiexporter/quickbi_exporter/internal/history/historytest"
)

func TestEveryTimeOfTheStateIsSaved(t *testing.T) {
	state := history.New(nil, nil)
	state.Configure(history.Options{ConfirmAfter: time.Hour})
	for now, snapshot := range historytest.Snapshots(historytest.Everything()...) {
		state.Observe(snapshot, now)
	}
	eachTime := func(s *history.State, visit func(field, place string, t time.Time) time.Time) {
		historytest.EachTime(s.Current(), visit)
		historytest.EachTime(s.Current().Workspaces(), visit)
	}
	written := map[string]time.Time{}
	eachTime(state, func(_, place string, _ time.Time) time.Time {
		written[place] = historytest.Minute(len(written))
		return written[place]
	})

	dir, logger := t.TempDir(), slog.New(slog.DiscardHandler)
	s, _, err := Open(dir, Migration{}, logger)
	if err != nil {
		t.Fatal(err)
	}
	s.Commit(Write{State: state, Operations: state.Rewrite(state.Current().StateFrom), All: true})
	if err := s.Close(state); err != nil {
		t.Fatal(err)
	}
	_, loaded, err := Inspect(dir)
	if err != nil {
		t.Fatal(err)
	}

	saved := map[string]bool{}
	eachTime(loaded, func(field, place string, at time.Time) time.Time {
		saved[field] = saved[field] || at.Equal(written[place])
		return at
	})
	for _, field := range historytest.TimeFields(reflect.TypeFor[history.Organization](), reflect.TypeFor[history.Workspace]()) {
		isDerived := strings.HasPrefix(field, ".Scopes.Departed.") // from the facts of a role that has left
		if !saved[field] && !isDerived {
			t.Errorf("%s does not outlast a restart", field)
		}
	}
}
