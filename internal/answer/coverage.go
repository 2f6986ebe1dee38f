package answer

import (
	"cmp"
	"slices"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/locale"
)

// Coverage is what an answer does not cover.
type Coverage struct {
	// Time is what the answer is about. Without one, nothing was looked at.
	Time time.Time
	// All touches the rows or anything in them. Unseen is the part of it that may have kept rows out.
	All, Unseen access.Reservations
	// Unmatched has the parts of the question that name nothing known. They may be mistyped.
	Unmatched []access.Phrase
	Notes     []access.Phrase
	// Unknown, if set, says why there is no list at all.
	Unknown string
}

// Complete reports whether the rows are all that there are. This alone lets an empty list be called "none":
// the question was understood, and its sources were read.
func (c Coverage) Complete() bool {
	wasRead := !c.Time.IsZero() && c.Unknown == "" && c.Unseen.IsEmpty()
	return wasRead && len(c.Unmatched) == 0
}

// Failing reports whether rows may be missing because a source has no data to trust, and not because it is turned off.
func (c Coverage) Failing() bool {
	return len(c.Unseen.Gaps)+len(c.Unseen.Doubts)+len(c.Unseen.Outages) > 0
}

// Add takes in the coverage of another part of the same page or report.
func (c *Coverage) Add(other Coverage) {
	merge(&c.All, other.All)
	merge(&c.Unseen, other.Unseen)
	c.Unmatched = union(c.Unmatched, other.Unmatched, phraseKey)
	c.Notes = union(c.Notes, other.Notes, phraseKey)
}

// Reserve adds reservations, which may have kept rows out or may only touch what is in them.
func (c *Coverage) Reserve(hidesRows bool, r access.Reservations) {
	merge(&c.All, r)
	if hidesRows {
		merge(&c.Unseen, r)
	}
}

// Remark adds a reason why rows may be missing.
func (c *Coverage) Remark(format string, values ...any) {
	c.Reserve(true, access.Reservations{Remarks: []access.Phrase{access.Say(format, values...)}})
}

// Unmatch says that a part of the question names nothing known.
func (c *Coverage) Unmatch(format string, values ...any) {
	c.Add(Coverage{Unmatched: []access.Phrase{access.Say(format, values...)}})
}

// Note adds something to know that keeps no row out.
func (c *Coverage) Note(format string, values ...any) {
	c.Add(Coverage{Notes: []access.Phrase{access.Say(format, values...)}})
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
	w.Notes = append(w.Notes, l.SayAll(slices.Concat(c.Unmatched, c.Notes))...)
	w.Notes = append(w.Notes, l.LeftOut(c.All)...)
	return w
}

// Reasons says why the answer is not complete.
func (c Coverage) Reasons(l locale.Locale) []string {
	lines := l.Missing(c.Unseen, c.Time)
	for _, off := range l.NotCollected(c.Unseen) {
		lines = append(lines, l.T("%s: %s", l.T("Not collected"), off))
	}
	lines = append(lines, l.LeftOut(c.Unseen)...)
	lines = append(lines, l.SayAll(c.Unmatched)...)
	if c.Unknown != "" {
		lines = append(lines, l.T(c.Unknown))
	}
	return lines
}

func merge(into *access.Reservations, more access.Reservations) {
	into.Gaps = union(into.Gaps, more.Gaps, itself)
	into.Outages = union(into.Outages, more.Outages, func(o access.Outage) [2]string { return [2]string{string(o.Source), o.Cause} })
	into.Doubts = union(into.Doubts, more.Doubts, itself)
	into.NotCollected = union(into.NotCollected, more.NotCollected, itself)
	into.Unwatched = union(into.Unwatched, more.Unwatched, access.Named.WorkspaceKey)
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
