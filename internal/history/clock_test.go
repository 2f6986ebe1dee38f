package history

import (
	"reflect"
	"testing"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/history/historytest"
)

func TestARewindKeepsTheOrderOfTimes(t *testing.T) {
	for _, by := range []time.Duration{2 * time.Minute, 14 * time.Minute, 1000 * time.Hour} {
		r := Rewind{Now: historytest.Start(), By: by}
		past, middle, last := r.Now.Add(-2000*time.Hour), r.Now.Add(by-time.Minute), r.Now.Add(by)
		before := past
		r.Apply(&past, &middle, &last)
		if !past.Equal(before) || !middle.Before(last) || last.After(r.Now) {
			t.Errorf("by %s: %s, %s, %s", by, past, middle, last)
		}
	}
}

func TestAClockThatIsSetBack(t *testing.T) {
	for name, tt := range map[string]struct {
		snapshots []string
		rewound   bool
		events    int
	}{
		"by a few minutes":                    {[]string{"20 | x 7", "21 | x 7@u", "10 | x 7@u"}, true, 0},
		"a gain in the first read after it":   {[]string{"20 | x 7", "21 | x 7", "10 | x 7@u"}, true, 1},
		"a pending loss is still confirmed":   {[]string{"20 | x 7@u", "21 | x 7", "10 | x 7", "16 | x 7"}, false, 1},
		"a failing poll proves nothing of it": {[]string{"20 | x 7", "10 | x! 7"}, false, 0},
	} {
		t.Run(name, func(t *testing.T) {
			_, last := observed(tt.snapshots...)
			if (last.Rewound != nil) != tt.rewound || len(last.Events) != tt.events {
				t.Fatalf("rewound by %v, with the events %+v", last.Rewound, last.Events)
			}
			for _, e := range last.Events {
				if !e.After.Before(e.Seen) || minuteOf(e.Seen) > 10 {
					t.Errorf("%s", describe(e))
				}
			}
		})
	}
}

func TestEveryTimeOfTheStateMovesWithTheClock(t *testing.T) {
	state, _ := observed(historytest.Everything()...)
	org, ahead := state.Current(), historytest.Minute(100)
	eachTime := func(visit func(field, place string, t time.Time) time.Time) {
		historytest.EachTime(org, visit)
		historytest.EachTime(org.Workspaces(), visit)
	}
	eachTime(func(string, string, time.Time) time.Time { return ahead })
	org.rewind(Rewind{Now: historytest.Start(), By: 100 * time.Minute})
	moved := map[string]bool{}
	eachTime(func(field, place string, at time.Time) time.Time {
		moved[field] = true
		if at.Equal(ahead) {
			t.Errorf("%s stays in the future; add it to rewind", place)
		}
		return at
	})
	for _, field := range historytest.TimeFields(reflect.TypeFor[Organization](), reflect.TypeFor[Workspace]()) {
		if !moved[field] {
			t.Errorf("the state has no %s; add one to historytest.Everything", field)
		}
	}
}
