package locale

import (
	"errors"
	"regexp"
	"sort"
	"strconv"
	"strings"
	"time"

	"golang.org/x/text/width"
)

// The problems of a date. Each is a phrase that can be translated.
var (
	ErrDate = errors.New("not a date that exists, or its day and month could be either way round; write the year first, as in " +
		"2026-06-30, 2026/6/30, 2026-06-30 18:00 or 2026-06-30T18:00:00+08:00")
	ErrFuture = errors.New("that is in the future; give a past date, or leave it out for the present")
	ErrOrder  = errors.New("since is after the end of the period; swap them")
)

// ParseDate reads a day or a moment. It returns the first and last instant of the day, minute or second that is written.
func ParseDate(text string, zone *time.Location) (start, end time.Time, err error) {
	// An unescaped + in a URL arrives as a space.
	parts := regexp.MustCompile(`(?i)^(\d{4})(?:[-/.年] ?(\d\d?)[-/.月] ?(\d\d?)日?|(\d\d)(\d\d))` +
		`(?:[T ]*(\d\d?):(\d\d)(?::(\d\d)(\.\d{1,9})?)? ?(?:(Z|UTC)|(?:UTC)?([-+ ])(\d\d):?(\d\d))?)?$`,
	).FindStringSubmatch(strings.TrimSpace(width.Narrow.String(text)))
	if parts == nil {
		return start, end, ErrDate
	}
	number := func(digits string) int {
		n, _ := strconv.Atoi(digits) // What is left out is 0.
		return n
	}
	switch offset := (number(parts[12])*60 + number(parts[13])) * 60; {
	case parts[10] != "":
		zone = time.UTC
	case parts[11] == "-":
		zone = time.FixedZone("", -offset)
	case parts[11] != "":
		zone = time.FixedZone("", offset)
	}
	year, month, day := number(parts[1]), time.Month(number(parts[2]+parts[4])), number(parts[3]+parts[5])
	hour, minute, second := number(parts[6]), number(parts[7]), number(parts[8])
	noon := time.Date(year, month, day, 12, 0, 0, 0, time.UTC)
	isDay := year >= 1900 && noon.Month() == month && noon.Day() == day
	isTime := hour <= 23 && minute <= 59 && second <= 59
	isOffset := number(parts[12]) <= 23 && number(parts[13]) <= 59
	if !isDay || !isTime || !isOffset {
		return start, end, ErrDate
	}
	if parts[6] == "" {
		return StartOfDay(year, month, day, zone), StartOfDay(year, month, day+1, zone).Add(-time.Nanosecond), nil
	}
	start = time.Date(year, month, day, hour, minute, second, number((strings.TrimPrefix(parts[9], ".") + "000000000")[:9]), zone)
	switch {
	case parts[8] == "":
		return start, start.Add(time.Minute - 1), nil
	case parts[9] == "":
		return start, start.Add(time.Second - 1), nil
	}
	return start, start, nil
}

// StartOfDay returns a day's first instant. Summer time can skip midnight or repeat it,
// and time.Date may then give an hour of the day before, or the second midnight.
func StartOfDay(year int, month time.Month, day int, zone *time.Location) time.Time {
	const secondsInADay = 24 * 60 * 60
	midnight := time.Date(year, month, day, 0, 0, 0, 0, time.UTC).Unix()
	earliest := midnight - secondsInADay
	seconds := sort.Search(2*secondsInADay, func(n int) bool {
		instant := earliest + int64(n)
		_, offset := time.Unix(instant, 0).In(zone).Zone()
		return instant+int64(offset) >= midnight
	})
	return time.Unix(earliest+int64(seconds), 0).In(zone)
}

// ParseAt reads the date that a question is about: a moment, or the end of a day, whose start it then returns too.
// For today and now, at is zero.
func ParseAt(text string, zone *time.Location, now time.Time) (at, day time.Time, err error) {
	at, end, err := ParseDate(text, zone)
	switch {
	case err != nil:
		return at, day, err
	case at.Sub(now) > time.Minute:
		return at, day, ErrFuture
	case end.Sub(at) > time.Minute:
		at, day = end, at
	}
	if at.After(now) {
		return time.Time{}, day, nil
	}
	return at, day, nil
}
