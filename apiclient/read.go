package apiclient

import (
	"slices"
	"time"

	"github.com/cespare/xxhash/v2"
)

// Read says how one reading of a source went. Pass it to the next reading of that source, which
// then needs fewer calls and less work. The zero Read is ready for a first one.
type Read struct {
	KeyID string    // of the access key that was used
	Began time.Time // when the first call that was answered was sent

	// The rest is for a paged list.
	Unsettled bool // it kept changing, so a row may have been missed
	Long      bool // it took several calls
	Rows      *RowSet
	// WorkspaceNames is what a member list calls its workspaces, by their IDs in lower case.
	WorkspaceNames map[string]string

	memory any
}

// RowID tells a row from the others of its list. It is a hash, as lists can be very long.
type RowID uint64

// RowIDOf returns the ID of a row that some fields identify.
func RowIDOf(fields ...string) (id RowID) {
	const prime = 1099511628211
	for _, field := range fields {
		id = id*prime + RowID(xxhash.Sum64String(field))
	}
	return id
}

// RowSet is a set of rows.
type RowSet struct{ sorted []RowID }

// NewRowSet returns the set of some IDs, which it sorts in place.
func NewRowSet(ids []RowID) *RowSet {
	slices.Sort(ids)
	return &RowSet{slices.Compact(ids)}
}

// Has reports whether the set, which may be nil, has a row.
func (s *RowSet) Has(id RowID) bool {
	if s == nil {
		return false
	}
	_, found := slices.BinarySearch(s.sorted, id)
	return found
}
