package changes

import (
	"log/slog"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/quickbiexporter/quickbi_exporter/collector"
	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/config"
	"github.com/quickbiexporter/quickbi_exporter/internal/history/historytest"
)

// track returns a Tracker that has seen some snapshots.
func track(t *testing.T, snapshots ...string) *Tracker {
	tracker, err := Open("", collector.Config{}, config.DefaultChanges(), slog.New(slog.DiscardHandler))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = tracker.Close() })
	for now, snapshot := range historytest.Snapshots(snapshots...) {
		tracker.Observe(snapshot, now)
	}
	return tracker
}

func describe(c *Change) string {
	words := []string{string(c.Kind), c.RoleID, c.AuthKey, map[bool]string{true: "initial"}[c.Initial], map[bool]string{true: "privileged"}[c.Privileged]}
	for _, w := range c.Workspaces {
		words = append(words, w.ID)
	}
	return strings.Join(strings.Fields(strings.Join(words, " ")), " ")
}

func TestWhatIsOneChange(t *testing.T) {
	for name, tt := range map[string]struct{ snapshots, want []string }{
		"an edit in two workspaces": {[]string{"0 | x 7 | y 7", "1 | x 7:a | y 7:a"}, []string{"permission_added 7 a x y"}},
		"it spreads soon":           {[]string{"0 | x 7 | y 7", "1 | x 7:a | y 7", "5 | x 7:a | y 7:a"}, []string{"permission_added 7 a x y"}},
		"it is repeated later": {
			[]string{"0 | x 7 | y 7", "1 | x 7:a | y 7", "6 | x 7:a | y 7:a"}, []string{"permission_added 7 a x", "permission_added 7 a y"},
		},
		"it shows late where nothing was read since": {
			[]string{"0 | x 7 | y 7", "1 | x 7:a | y! 7", "9 | x 7:a | y 7:a"}, []string{"permission_added 7 a x y"},
		},
		"a new role joins its own announcement": {[]string{"0 | x | y", "1 | x 7 | y", "2 | x 7 | y 7"}, []string{"role_added 7 x y"}},
		"a known role brings a permission": {
			[]string{"0 | x 7:a | y", "1 | x 7:a | y 7:a,b"}, []string{"role_joined 7 y", "permission_added 7 b y"},
		},
		"a new role is being set up": {
			[]string{"0 | x 9", "1 | x 7 9", "2 | x 7:a@u 9", "6 | x 7:a,b@u 9"},
			[]string{"role_added 7 x", "permission_added 7 a initial x", "member_added 7 initial x", "permission_added 7 b x"},
		},
		"a privilege is never part of the setting up": {
			[]string{"0 | x 9", "1 | x 7 9", "2 | x 7:datasource@u 9"},
			[]string{"role_added 7 x", "permission_added 7 datasource privileged x", "member_added 7 privileged x"},
		},
		"a swap, and a switch": {
			[]string{"0 | x links 7@u | list=x", "1 | x nolinks 7@v | list=x", "6 | x nolinks 7@v | list=x", "7 | x links 7@v | list=x"},
			[]string{"member_added 7 x", "setting_changed x", "member_removed 7 x", "setting_changed x"},
		},
		"each holder is one": {[]string{"0 | x 7 | y 7", "1 | x 7@u,v | y 7@u"}, []string{"member_added 7 x", "member_added 7 x", "member_added 7 y"}},
		"a loss comes before the gain that overtakes it": {
			[]string{"0 | x 7 8 | y", "1 | x 8 | y 9", "2 | x 8 | y 7 9", "3 | x 8 | y!", "6 | x 8 | y!", "7 | x 7 8 | y!"},
			[]string{"role_added 9 y", "role_joined 7 y", "role_left 7 x", "role_joined 7 x"},
		},
	} {
		t.Run(name, func(t *testing.T) {
			var got []string
			for _, c := range track(t, tt.snapshots...).open.all {
				got = append(got, describe(c))
			}
			if diff := cmp.Diff(tt.want, got); diff != "" {
				t.Errorf("(-want +got):\n%s", diff)
			}
		})
	}
}

func TestReplicasAgreeOnIDsAndARepeatHasItsOwn(t *testing.T) {
	one := track(t, "0 | x 7 | y 7", "1 | x 7:a | y 7", "2 | x 7 | y 7", "7 | x 7 | y 7", "8 | x 7:a | y 7").open.all
	other := track(t, "0 | x 7 | y 7", "3 | x 7 | y 7:a").open.all
	if one[0].ID != other[0].ID || one[2].Kind != access.PermissionAdded || one[2].ID == one[0].ID {
		t.Errorf("%s, then %s; the replica has %s", one[0].ID, one[2].ID, other[0].ID)
	}
}

func TestAHoldStartsWhenAScraperIsSentTheChange(t *testing.T) {
	tracker := track(t, "0 | x", "1 | x 7")
	servedAt := func(minute int) int {
		tracker.open.closeEnded(historytest.Minute(minute))
		selection := tracker.Select(time.Hour, historytest.Minute(minute))
		tracker.Hold(selection)
		return len(selection.served)
	}
	if diff := cmp.Diff([]int{1, 1, 0}, []int{servedAt(500), servedAt(559), servedAt(560)}); diff != "" {
		t.Error(diff)
	}
}

func TestTheLogLineSaysWhetherAChangeIsPrivilegedOrInitial(t *testing.T) {
	var log strings.Builder
	logChange(slog.New(slog.NewTextHandler(&log, nil)), "Access changed", &Change{Privileged: true})
	if !strings.Contains(log.String(), "privileged=true initial=false") {
		t.Error(&log)
	}
}
