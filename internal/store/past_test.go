package store

import (
	"fmt"
	"log/slog"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/history"
	"github.com/quickbiexporter/quickbi_exporter/internal/history/historytest"
)

// record stores some snapshots, with a restart after each, and returns a Reader.
func record(t *testing.T, snapshots ...string) *Reader {
	dir := t.TempDir()
	open := func() (*Store, *history.State) {
		s, contents, err := Open(dir, Migration{}, slog.New(slog.DiscardHandler))
		if err != nil || s.Err() != nil {
			t.Fatal(err, s.Err())
		}
		contents.State.Configure(history.Options{ConfirmAfter: 5 * time.Minute, UserNames: true})
		return s, contents.State
	}
	for now, snapshot := range historytest.Snapshots(snapshots...) {
		s, state := open()
		s.Commit(Write{State: state, Operations: state.Observe(snapshot, now).Operations})
		if err := s.Close(state); err != nil {
			t.Fatal(err)
		}
	}
	s, state := open()
	t.Cleanup(func() { _ = s.Close(state) })
	return s.Reader(t.Context(), state)
}

// describe gives an inventory as historytest does, with a question mark on what is uncertain.
func describe(i *access.Inventory) string {
	mark := map[bool]string{true: "?"}
	var words []string
	for _, w := range i.Workspaces {
		words = append(words, w.ID+map[bool]string{false: "!"}[w.Up()])
		for _, role := range w.Roles {
			word := fmt.Sprint(role.ID, mark[w.UncertainRoles[role.ID]])
			for _, p := range role.Permissions {
				word += ":" + p.Key
			}
			holders, _ := i.Workspace.HoldersIn(role.ID, w.ID)
			for _, h := range holders {
				word += "@" + h.UserID + mark[i.Tenure(w.ID, role.ID, h.UserID).Uncertain]
			}
			words = append(words, word)
		}
	}
	for _, w := range i.Unwatched {
		words = append(words, "without "+w.ID)
	}
	return strings.Join(words, " ")
}

func TestThePastBetweenReads(t *testing.T) {
	for name, tt := range map[string]struct {
		snapshots []string
		want      map[int]string // half a minute after each of these
	}{
		"a role comes and goes": {
			[]string{"0 | x 9", "1 | x 7@u 9", "2 | x 7@u 9", "3 | x 9", "8 | x 9"},
			map[int]string{0: "x 7?@u? 9", 1: "x 7@u 9", 2: "x 7?@u? 9", 3: "x 9"},
		},
		"a loss is dated back past a later gain": {
			[]string{"0 | x 7:a", "1 | x 7:a", "2 | x 7", "4 | x 7", "5 | x 7:b", "7 | x 7:b"},
			map[int]string{0: "x 7:a", 1: "x 7?:a", 2: "x 7", 4: "x 7?:b", 5: "x 7:b"},
		},
		"a pending loss is uncertain": {
			[]string{"0 | x 7:a 8@u", "1 | x 7:a 8@u", "2 | x 7 8"}, map[int]string{0: "x 7:a 8@u", 1: "x 7?:a 8@u?", 2: "x 7?:a 8@u?"},
		},
		"a bad reply leaves no trace": {[]string{"0 | x 7:a@u", "1 | x 7", "2 | x 7:a@u"}, map[int]string{0: "x 7:a@u", 1: "x 7:a@u"}},
		"a failure is a gap":          {[]string{"0 | x 7", "1 | x 7", "2 | x! 7", "3 | x 7"}, map[int]string{0: "x 7", 1: "x! 7", 3: "x 7"}},
		"a workspace is watched for a while": {
			[]string{"0 | x 9", "2 | x 9 | y 7", "3 | x 9 | y 7", "4 | x 9", "9 | x 9"}, map[int]string{1: "x 9 without y", 2: "x 9 y 7", 5: "x 9 without y"},
		},
	} {
		t.Run(name, func(t *testing.T) {
			reader, got := record(t, tt.snapshots...), map[int]string{}
			for minute := range tt.want {
				then, err := reader.At(historytest.Minute(minute).Add(30*time.Second), Focus{})
				if err != nil {
					t.Fatal(err)
				}
				got[minute] = describe(then)
			}
			if diff := cmp.Diff(tt.want, got); diff != "" {
				t.Errorf("(-want +got):\n%s", diff)
			}
		})
	}
}

func TestAPeriodHasItsOutages(t *testing.T) {
	reader := record(t, "0 | x 7 | y", "1 | x! 7 | y 7", "2 | x 7 | y 7", "3 | x 7 | y 7", "4 | x! 7 | y!", "5 | x 7 | y 7", "6 | x 7 | y 7", "60 | x 7 | y 7")
	for _, tt := range []struct {
		since, until int
		workspace    string
		want         string
	}{
		{0, 5, "", "workspace[x y] Access.Forbidden 0-5 broken;"},
		{0, 5, "Y", "workspace[y] Access.Forbidden 3-5;"},
		{2, 3, "", ""},
		{10, 11, "x", "members[] NotPolled 6-60;workspace[x] NotPolled 6-60;"},
		{70, 200, "", "all[] NotPolled 60-;"},
	} {
		filter := Filter{Since: historytest.Minute(tt.since), Until: historytest.Minute(tt.until)}
		if tt.workspace != "" {
			filter.Workspaces = []access.WorkspaceKey{access.KeyOf(tt.workspace)}
		}
		period, err := reader.Period(filter)
		var got strings.Builder
		for _, o := range period.Outages {
			var ids []string
			for _, w := range o.Workspaces {
				ids = append(ids, w.ID)
			}
			fmt.Fprintf(&got, "%s%v %s %.0f-", o.Source, ids, o.Cause, o.From.Sub(historytest.Start()).Minutes())
			if !o.Until.IsZero() {
				fmt.Fprint(&got, o.Until.Sub(historytest.Start()).Minutes())
			}
			got.WriteString(map[bool]string{true: " broken"}[o.Broken] + ";")
		}
		if err != nil || got.String() != tt.want {
			t.Errorf("%+v: got %s, %v", tt, &got, err)
		}
	}
}
