package history

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/history/historytest"
)

func newState() *State {
	s := New(nil, nil)
	s.Configure(Options{ConfirmAfter: 5 * time.Minute, Retention: time.Hour, UserNames: true})
	return s
}

func minuteOf(t time.Time) int { return int(t.Sub(historytest.Start()) / time.Minute) }

// describe gives an event as "+role 7 in x, 0-1": what, where, and between which minutes.
func describe(e Event) string {
	words := []string{string(e.Kind)}
	add := func(applies bool, word string) {
		if applies {
			words = append(words, word)
		}
	}
	var change access.Change
	if e.Kind == access.KindPublicWork {
		e.Kind.Spec().Describe(e.Fact, &change)
	}
	add(e.RoleID != 0, fmt.Sprint(e.RoleID))
	add(e.Permission.Key != "", e.Permission.Key)
	add(change.WorkID != "", change.WorkID)
	if e.User != nil {
		words = append(words, e.User.ID)
	}
	add(e.Everywhere, "everywhere")
	add(e.WithWorkspace, "with it")
	add(e.Founder, "as founder")
	add(e.Workspace.ID != "", "in "+e.Workspace.ID)
	return fmt.Sprintf("%c%s, %d-%d", "+-~"[e.Direction], strings.Join(words, " "), minuteOf(e.After), minuteOf(e.Seen))
}

func checkEvents(t *testing.T, snapshots, want []string) {
	t.Helper()
	state := newState()
	var got []string
	for now, snapshot := range historytest.Snapshots(snapshots...) {
		for _, e := range state.Observe(snapshot, now).Events {
			got = append(got, describe(e))
		}
	}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
}

// observed returns the state after some snapshots, and the last result.
func observed(snapshots ...string) (state *State, last *Result) {
	state = newState()
	for now, snapshot := range historytest.Snapshots(snapshots...) {
		last = state.Observe(snapshot, now)
	}
	return state, last
}

func TestEvents(t *testing.T) {
	for name, tt := range map[string]struct{ snapshots, want []string }{
		"a starting state has none": {[]string{"0 | x 7:cube@u | y!", "1 | x 7:cube@u | y 9"}, nil},
		"more counts at once": {
			[]string{"0 | x 7 | y", "1 | x 7:cube@u 8 | y 7"},
			[]string{"+permission 7 cube in x, 0-1", "+role 8 everywhere in x, 0-1", "+role 7 in y, 0-1", "+holder 7 u in x, 0-1"},
		},
		"less waits": {[]string{"0 | x 7:cube@u 8", "1 | x 7", "5 | x 7"}, nil},
		"less is dated from its first absence": {
			[]string{"0 | x 7:cube@u 8", "1 | x 7", "6 | x 7"},
			[]string{"-permission 7 cube in x, 0-1", "-role 8 everywhere in x, 0-1", "-holder 7 u in x, 0-1"},
		},
		"an absence that is never confirmed is a bad reply": {
			[]string{"0 | x 7:cube@u 8", "1 | x 7", "9 | x 7:cube@u 8"}, []string{"~permission 7 cube in x, 0-1"},
		},
		"holders go with their role": {[]string{"0 | x 7@u | y 7", "1 | x | y 7", "6 | x | y 7"}, []string{"-role 7 in x, 0-1"}},
		"member lists count where the role list fails": {
			[]string{"0 | x 7 | y 7@u", "1 | x 7 | y! 7", "6 | x 7 | y! 7", "7 | x 7 | y! 7@u"},
			[]string{"-holder 7 u in y, 0-1", "+holder 7 u in y, 6-7"},
		},
		"a loss waits for a failing workspace, and a later gain does not": {
			[]string{"0 | x 7:cube | y 7:cube", "1 | x 7 | y!", "6 | x 7 | y!", "7 | x 7:cube | y!"},
			[]string{"-permission 7 cube in x, 0-1", "+permission 7 cube in x, 6-7"},
		},
		"a role that is back without a permission lost that when it went": {
			[]string{"0 | x 7:cube 9", "1 | x 9", "3 | x 7 9", "6 | x 7 9"}, []string{"-permission 7 cube in x, 0-1"},
		},
		"a role may live on in a workspace that has not answered since it appeared": {
			[]string{"0 | x 9 | y 9", "1 | x 7 9 | y!", "2 | x 9 | y!", "7 | x 9 | y!", "8 | x 9 | y 7 9"},
			[]string{"+role 7 everywhere in x, 0-1", "-role 7 in x, 1-2", "+role 7 in y, 0-8"},
		},
		"it is removed once that workspace answers without it": {
			[]string{"0 | x 9 | y 9", "1 | x 7 9 | y!", "2 | x 9 | y!", "7 | x 9 | y!", "8 | x 9 | y 9"},
			[]string{"+role 7 everywhere in x, 0-1", "-role 7 in x, 1-2", "-role 7 everywhere in x, 1-8"},
		},
		"its holders there are not told twice": {
			[]string{"0 | x 9 | y 9", "1 | x 7 9 | y! 7@u", "2 | x 9 | y! 7@u", "7 | x 9 | y! 7@u", "8 | x 7 9 | y! 7@u"},
			[]string{"+role 7 everywhere in x, 0-1", "+holder 7 u in y, 0-1", "-role 7 in x, 1-2", "+role 7 in x, 7-8"},
		},
		"no role in any workspace cannot be true": {[]string{"0 | x 7 | y 7", "1 | x | y", "9 | x | y", "10 | x 7 | y 7"}, nil},
		"a gain is after the start of the read before, and seen at the end of its own": {
			[]string{"0-2 | x 7", "3-5 | x 7@u"}, []string{"+holder 7 u in x, 0-5"},
		},
		"a list that keeps changing has gains and losses all the same": {
			[]string{"0~ | x 7@u", "1~ | x 7@v", "6~ | x 7@v"}, []string{"+holder 7 v in x, 0-1", "-holder 7 u in x, 0-1"},
		},
		"a new key is no stranger":             {[]string{"0 | x 7 | y | key=a", "1 | x! 7@u | y! | key=b"}, []string{"+holder 7 u in x, 0-1"}},
		"other workspaces are another history": {[]string{"0 | x 7", "1 | y 8@u", "2 | x 7@v"}, []string{"+holder 7 v in x, 0-2"}},
	} {
		t.Run(name, func(t *testing.T) { checkEvents(t, tt.snapshots, tt.want) })
	}
}

func TestARoleThatOnlyItsMemberListShowsIsJudgedAsItLastWas(t *testing.T) {
	state := newState()
	var last []Event
	for now, snapshot := range historytest.Snapshots("0 | x | y 9", "1 | x 7:datasource | y! 7@u", "2 | x | y! 7@u", "7 | x | y! 7@u", "8 | x | y! 7@u,v") {
		last = state.Observe(snapshot, now).Events
	}
	if len(last) != 1 || describe(last[0]) != "+holder 7 v in y, 7-8" || access.Privileges(last[0].Role) == nil {
		t.Errorf("got %+v", last)
	}
}

func TestAnUnchangedSnapshotNeedsNoOperation(t *testing.T) {
	state := newState()
	var counts []int
	for now, snapshot := range historytest.Snapshots("0 | x 7:cube@u", "1 | x 7:cube@u", "2 | x! 7@u", "3 | x! 7@u") {
		counts = append(counts, min(len(state.Observe(snapshot, now).Operations), 1))
	}
	if diff := cmp.Diff([]int{1, 0, 1, 0}, counts); diff != "" {
		t.Error(diff)
	}
}
