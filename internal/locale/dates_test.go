package locale

import (
	"testing"
	"time"
	_ "time/tzdata"
)

func TestDatesAsPeopleTypeThem(t *testing.T) {
	shanghai, err := time.LoadLocation("Asia/Shanghai")
	if err != nil {
		t.Fatal(err)
	}
	const day, evening = "2026-06-29T16:00:00Z 2026-06-30T15:59:59Z", "2026-06-30T10:00:00Z 2026-06-30T10:00:00Z"
	const minute = "2026-06-30T10:00:00Z 2026-06-30T10:00:59Z"
	for text, want := range map[string]string{
		"2026-06-30": day, "2026/6/30": day, " 2026.6.30 ": day, "20260630": day, "2026年6月30日": day, "２０２６－０６－３０": day,
		"2026-06-30 18:00": minute, "2026/6/30 18：00": minute, "2026-06-30T18:00": minute, "2026-06-30T10:00:00Z": evening, "2026-06-30 10:00 UTC": minute,
		"2026-06-30T18:00:00+08:00": evening, "2026-06-30T12:00:00 02:00": evening, "2026-06-30T05:00:00.25-05:00": evening, "2026-06-30 18:00 UTC+08:00": minute,
		"03/04/2026": "", "30.06.2026": "", "26-06-30": "", "2026-02-30": "", "2026-13-01": "", "2026-06-30 24:00": "", "2026-06": "", "yesterday": "", "0001-01-01": "",
	} {
		got := ""
		if start, end, err := ParseDate(text, shanghai); err == nil {
			got = start.UTC().Format(time.RFC3339) + " " + end.UTC().Format(time.RFC3339)
		}
		if got != want {
			t.Errorf("%q is %q, want %q", text, got, want)
		}
	}
}

func TestADayBeginsWhereTheOneBeforeEnds(t *testing.T) {
	for _, tt := range []struct{ zone, before, day, want string }{
		{"America/Santiago", "2026-09-05", "2026-09-06", "2026-09-06T01:00:00-03:00"}, // No midnight.
		{"Africa/Cairo", "2026-04-23", "2026-04-24", "2026-04-24T01:00:00+03:00"},
		{"America/Havana", "2026-10-31", "2026-11-01", "2026-11-01T00:00:00-04:00"}, // Two.
		{"America/Santiago", "2026-04-04", "2026-04-05", "2026-04-05T00:00:00-04:00"},
	} {
		zone, err := time.LoadLocation(tt.zone)
		if err != nil {
			t.Fatal(err)
		}
		_, end, _ := ParseDate(tt.before, zone)
		start, _, _ := ParseDate(tt.day, zone)
		if start.Format(time.RFC3339) != tt.want || start.Sub(end) != time.Nanosecond {
			t.Errorf("%+v: it begins at %s, and the day before ends at %s", tt, start, end)
		}
	}
}
