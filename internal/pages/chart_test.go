package pages

import (
	"testing"
	"time"
)

func TestAChartBreaksOffAtAGap(t *testing.T) {
	for _, tt := range []struct {
		counts     []*int
		line, gaps string
	}{
		{[]*int{new(0), new(0)}, "M0 50h1V50h1", ""},
		{[]*int{new(2), new(4), nil, new(3)}, "M0 88h1V12h1M3 50h1", "M2 0h1v100h-1z"},
		{[]*int{nil, new(7), nil}, "M1 50h1", "M0 0h1v100h-1zM2 0h1v100h-1z"},
	} {
		if c := (chart{Counts: tt.counts}); c.Line() != tt.line || c.Gaps() != tt.gaps {
			t.Errorf("got %q and %q, want %q and %q", c.Line(), c.Gaps(), tt.line, tt.gaps)
		}
	}
}

func TestSprawlHasNinetyDaysAtMost(t *testing.T) {
	now := time.Date(2026, 4, 10, 9, 0, 0, 0, time.FixedZone("", 8*60*60))
	for _, tt := range []struct {
		historyFrom time.Time
		days        int
		first       string
	}{
		{now.AddDate(-1, 0, 0), 89, "2026-01-11 23:59:59"},
		{now.Add(-10 * time.Hour), 1, "2026-04-09 23:59:59"},
	} {
		dates := sprawlDates(tt.historyFrom, now)
		if len(dates) != tt.days || dates[0].Format(time.DateTime) != tt.first || dates[len(dates)-1].Day() != 9 {
			t.Errorf("from %s: %d dates from %s", tt.historyFrom, len(dates), dates[0])
		}
	}
	if dates := sprawlDates(now.Add(-8*time.Hour), now); dates != nil {
		t.Errorf("a history of today has %v", dates)
	}
}
