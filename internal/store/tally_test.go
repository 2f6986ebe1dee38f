package store

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/history/historytest"
)

func TestTallies(t *testing.T) {
	for name, tt := range map[string]struct {
		snapshots []string
		minutes   []int  // half a minute after each of these
		want      string // custom roles/privileged grants
	}{
		"a role counts once, and a grant in each workspace": {[]string{"0 | x 7:datasource@u 8@u | y 7:datasource@u,v"}, []int{0}, "2/3"},
		"what may have been there counts": {
			[]string{"0 | x 9", "1 | x 7:datasource@u 9", "2 | x 7:datasource@u 9", "3 | x 9", "8 | x 9"}, []int{0, 1, 2, 3}, "2/1 2/1 2/1 1/0",
		},
		"a role is privileged for a while, and in one workspace": {
			[]string{"0 | x 7@u | y 7@v", "2 | x 7@u | y 7@v", "3 | x 7:datasource@u | y 7@v", "4 | x 7@u | y 7@v", "9 | x 7@u | y 7@v"}, []int{1, 3, 5}, "1/0 1/1 1/0",
		},
		"a workspace counts while it is watched": {
			[]string{"0 | x 9", "2 | x 9 | y 7:datasource@u", "3 | x 9 | y 7:datasource@u", "4 | x 9", "9 | x 9"}, []int{1, 2, 5}, "1/0 2/1 1/0",
		},
		"a failure is a gap": {[]string{"0 | x 7 | y", "1 | x 7 | y", "2 | x 7 | y!", "3 | x 7 | y"}, []int{0, 1, 2, 3}, "1/0 ?/? ?/? 1/0"},
		"so is a silence":    {[]string{"0 | x 7", "60 | x 7"}, []int{0, 30, 60, 120}, "1/0 ?/? 1/0 ?/?"},
	} {
		t.Run(name, func(t *testing.T) {
			var dates []time.Time
			for _, minute := range tt.minutes {
				dates = append(dates, historytest.Minute(minute).Add(30*time.Second))
			}
			tallies, err := record(t, tt.snapshots...).Tallies(dates)
			text := func(count *int) string {
				if count == nil {
					return "?"
				}
				return fmt.Sprint(*count)
			}
			var words []string
			for _, tally := range tallies {
				words = append(words, text(tally.CustomRoles)+"/"+text(tally.PrivilegedGrants))
			}
			if got := strings.Join(words, " "); err != nil || got != tt.want {
				t.Errorf("got %s, %v; want %s", got, err, tt.want)
			}
		})
	}
}
