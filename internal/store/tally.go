package store

import (
	"context"
	"iter"
	"slices"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/history"
)

// Tally is how much access there may have been at a date, counted as At would list it.
// A number is nil if one of its sources had a gap then.
type Tally struct {
	At               time.Time
	CustomRoles      *int
	PrivilegedGrants *int // a holder counts once for each role and workspace
}

// dateSet says, for each date of a tallier, whether it is in the set.
type dateSet []bool

// span is a fact, and the dates from first up to end at which it may have been so.
type span struct {
	key        roleIn
	subject    access.Digest
	value      int64
	first, end int
}

// tallier counts for many dates in one pass over the facts.
type tallier struct {
	reader *Reader
	c      *conn
	dates  []time.Time

	watched                  map[access.WorkspaceKey]dateSet
	lacksRoles, lacksHolders dateSet
}

// Tallies counts at each of some dates, which are in order and not before StateFrom.
// It reads every privileged grant of the period, and goes on if the Reader's asker leaves.
func (r *Reader) Tallies(dates []time.Time) ([]Tally, error) {
	detached := *r
	detached.asker = context.WithoutCancel(r.asker)
	t := &tallier{reader: r, dates: dates, watched: map[access.WorkspaceKey]dateSet{}, lacksRoles: make(dateSet, len(dates)), lacksHolders: make(dateSet, len(dates))}
	var customRoles, grants []int
	err := detached.readWhole(func(c *conn) {
		t.c = c
		t.readWorkspaces()
		t.readGaps()
		var privileged map[roleIn]dateSet
		customRoles, privileged = t.readRoles()
		grants = t.countHolders(privileged)
	})
	if err != nil {
		return nil, err
	}
	tallies := make([]Tally, len(dates))
	for n, date := range dates {
		tallies[n].At = date
		if t.lacksRoles[n] || date.Sub(r.ReadAt) > r.DueWithin {
			continue
		}
		tallies[n].CustomRoles = &customRoles[n]
		if r.Sources[access.Members] && !t.lacksHolders[n] {
			tallies[n].PrivilegedGrants = &grants[n]
		}
	}
	return tallies, nil
}

// When a fact may have begun, and when a gap began.
const (
	mayHaveBegun = "min(began, coalesce(began_after + 1, began))"
	gapBegan     = "began"
)

// spans yields the facts of a kind that a condition picks, in the order of the primary key.
func (t *tallier) spans(kind access.Kind, beginning, condition string, args ...any) iter.Seq[span] {
	firstDateFrom := func(moment time.Time) int {
		n, _ := slices.BinarySearchFunc(t.dates, moment, time.Time.Compare)
		return n
	}
	query := "SELECT role, workspace, person, value, " + beginning + ", ended FROM facts WHERE organization = ? AND kind = ? AND (ended IS NULL OR ended > ?) " + condition + inOrder
	return func(yield func(span) bool) {
		for r := range t.c.rows(query, append([]any{t.reader.Number, kind, t.dates[0]}, args...)...) {
			s := span{roleIn{t.c.key(r.ColumnInt64(1)), r.ColumnInt64(0)}, r.digest(2), r.ColumnInt64(3), firstDateFrom(r.time(4)), len(t.dates)}
			if !r.isNull(5) {
				s.end = firstDateFrom(r.time(5))
			}
			if !yield(s) {
				return
			}
		}
	}
}

// mark adds to a set the dates of a span at which its workspace was watched.
func (t *tallier) mark(m dateSet, s span) dateSet {
	if m == nil {
		m = make(dateSet, len(t.dates))
	}
	if watched := t.watched[s.key.workspace]; watched != nil {
		for n := s.first; n < s.end; n++ {
			m[n] = m[n] || watched[n]
		}
	}
	return m
}

func (t *tallier) readWorkspaces() {
	t.watched[""] = slices.Repeat(dateSet{true}, len(t.dates))
	for s := range t.spans(access.KindWorkspace, mayHaveBegun, "") {
		if t.watched[s.key.workspace] == nil {
			t.watched[s.key.workspace] = make(dateSet, len(t.dates))
		}
		for n := s.first; n < s.end; n++ {
			t.watched[s.key.workspace][n] = true
		}
	}
}

func (t *tallier) readGaps() {
	gaps := func(source access.Source) iter.Seq[span] {
		return t.spans(history.GapKind(source), gapBegan, "AND value != ?", t.c.findText(access.Unsettled))
	}
	wasOff := func(gap span) bool { return t.c.text(gap.value) == access.NotCollected }
	for gap := range gaps(access.Members) {
		t.mark(t.lacksHolders, gap)
	}
	for _, source := range []access.Source{access.WorkspaceRoles, access.Discovery, access.OrganizationRoles} {
		for gap := range gaps(source) {
			if !wasOff(gap) {
				t.mark(t.lacksRoles, gap)
			}
		}
	}
	// While they are not collected, the store has the last known organization roles.
	for gap := range gaps(access.OrganizationRoles) {
		if wasOff(gap) && gap.first < gap.end {
			clear(t.watched[""][gap.first:gap.end])
		}
	}
}

// readRoles counts the custom roles, and finds when and where each role was privileged.
func (t *tallier) readRoles() (customRoles []int, privileged map[roleIn]dateSet) {
	type scopedRole struct {
		ofOrganization bool
		id             int64
	}
	custom, decoder := map[scopedRole]dateSet{}, roleDecoder{}
	privileged = map[roleIn]dateSet{}
	for s := range t.spans(access.KindRole, mayHaveBegun, "") {
		role := decoder.decode(t.c, s.key.role, s.value)
		if !role.System {
			key := scopedRole{s.key.workspace == "", role.ID}
			custom[key] = t.mark(custom[key], s)
		}
		if access.Privileges(role) != nil {
			privileged[s.key] = t.mark(privileged[s.key], s)
		}
	}
	customRoles = make([]int, len(t.dates))
	for _, existed := range custom {
		existed.addTo(customRoles, 0, len(t.dates))
	}
	return customRoles, privileged
}

func (t *tallier) countHolders(privileged map[roleIn]dateSet) (grants []int) {
	grants = make([]int, len(t.dates))
	roles := map[int64]bool{}
	for key := range privileged {
		roles[key.role] = true
	}
	for roleID := range roles {
		var before span
		for s := range t.spans(access.KindHolder, mayHaveBegun, "AND role = ?", roleID) {
			if s.key == before.key && s.subject == before.subject { // It may have ended and begun again around one date.
				s.first = max(s.first, before.end)
			}
			privileged[s.key].addTo(grants, s.first, s.end)
			before = s
		}
	}
	return grants
}

// addTo adds one to the count of each marked date from first up to end.
func (m dateSet) addTo(counts []int, first, end int) {
	for n := first; n < min(end, len(m)); n++ {
		if m[n] {
			counts[n]++
		}
	}
}
