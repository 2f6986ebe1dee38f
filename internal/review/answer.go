package review

import (
	"cmp"
	"slices"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/locale"
)

// Answer is the rows that a question finds, and how far they can be trusted. Pages, JSON and the workbook only render it.
type Answer[Row any] struct {
	Rows []Row
	Coverage
}

// Coverage is what an answer does not cover.
type Coverage struct {
	Time time.Time
	// All touches the rows or anything in them. Hiding is the part of it that may have kept rows out.
	All, Hiding access.Reservations
	Notes       []access.Phrase
	// Unknown, if set, says why there is no list at all.
	Unknown string
}

// Complete reports whether the rows are all that there are. Only then may an empty list be called "none".
func (c Coverage) Complete() bool { return c.Unknown == "" && c.Hiding.IsEmpty() }

// Failing reports whether rows may be missing because a source has no data to trust, and not because it is turned off.
func (c Coverage) Failing() bool {
	return len(c.Hiding.Gaps)+len(c.Hiding.Doubts)+len(c.Hiding.Outages) > 0
}

// Wording is a Coverage in one language. Its JSON is part of every answer's.
type Wording struct {
	Missing      []string `json:"missing"`
	NotCollected []string `json:"not_collected"`
	Notes        []string `json:"notes"`
}

// In words the coverage.
func (c Coverage) In(l locale.Locale) Wording {
	w := Wording{Missing: l.Missing(c.All, c.Time), NotCollected: l.NotCollected(c.All), Notes: []string{}}
	if c.Unknown != "" {
		w.Notes = append(w.Notes, l.T(c.Unknown))
	}
	for _, note := range c.Notes {
		w.Notes = append(w.Notes, l.Say(note))
	}
	w.Notes = append(w.Notes, l.LeftOut(c.All)...)
	return w
}

// Unseen says what may have kept rows out.
func (c Coverage) Unseen(l locale.Locale) []string {
	lines := l.Missing(c.Hiding, c.Time)
	for _, off := range l.NotCollected(c.Hiding) {
		lines = append(lines, l.T("%s: %s", l.T("Not collected"), off))
	}
	return append(lines, l.LeftOut(c.Hiding)...)
}

// Add takes in the coverage of another part of the same page or report.
func (c *Coverage) Add(other Coverage) {
	merge(&c.All, other.All)
	merge(&c.Hiding, other.Hiding)
	c.Notes = union(c.Notes, other.Notes, phraseKey)
}

// Remark adds a reason why rows may be missing.
func (c *Coverage) Remark(format string, values ...any) {
	c.add(true, access.Reservations{Remarks: []access.Phrase{access.Say(format, values...)}})
}

func (c *Coverage) add(hidesRows bool, r access.Reservations) {
	merge(&c.All, r)
	if hidesRows {
		merge(&c.Hiding, r)
	}
}

func merge(into *access.Reservations, more access.Reservations) {
	into.Gaps = union(into.Gaps, more.Gaps, itself)
	into.Outages = union(into.Outages, more.Outages, func(o access.Outage) [2]string { return [2]string{string(o.Source), o.Cause} })
	into.Doubts = union(into.Doubts, more.Doubts, itself)
	into.NotCollected = union(into.NotCollected, more.NotCollected, itself)
	into.Unwatched = union(into.Unwatched, more.Unwatched, workspaceKey)
	into.GoneRoles = union(into.GoneRoles, more.GoneRoles, itself)
	into.Remarks = union(into.Remarks, more.Remarks, phraseKey)
	into.Unnamed = max(into.Unnamed, more.Unnamed)
	into.KnownFrom = cmp.Or(into.KnownFrom, more.KnownFrom)
}

func itself[T any](value T) T { return value }

func phraseKey(p access.Phrase) string { return locale.English().Say(p) }

// union changes neither list.
func union[T any, Key comparable](a, b []T, keyOf func(T) Key) []T {
	if len(b) == 0 {
		return a
	}
	seen := map[Key]bool{}
	return slices.DeleteFunc(slices.Concat(a, b), func(item T) bool {
		repeated := seen[keyOf(item)]
		seen[keyOf(item)] = true
		return repeated
	})
}

func keep[T any](all []T, wanted func(T) bool) (kept []T) {
	for _, item := range all {
		if wanted(item) {
			kept = append(kept, item)
		}
	}
	return kept
}
