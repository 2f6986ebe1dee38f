// Package paging lets the exporter follow a paged list from one read to the next through a
// context, without adding to the API client's public API. A list that is followed may change
// while it is read, which fails any other read.
package paging

import (
	"context"
	"slices"

	"github.com/cespare/xxhash/v2"
)

// List is what is known of one list. It serves one read at a time.
type List struct {
	// Of the last good read:
	Unsettled bool // the list kept changing, so a row may have been missed
	Long      bool // it took several calls
	Rows      *IDs
	// WorkspaceNames is what a member list calls its workspaces, by their IDs in lower case.
	WorkspaceNames map[string]string

	// Memory is the client's.
	Memory any
}

type contextKey struct{}

// Follow returns a context in which the client reads a list as the next read of l.
func Follow(ctx context.Context, l *List) context.Context {
	return context.WithValue(ctx, contextKey{}, l)
}

// Followed returns the context's list, or nil.
func Followed(ctx context.Context) *List {
	l, _ := ctx.Value(contextKey{}).(*List)
	return l
}

// ID tells a row from the others of its list. It is a hash, as lists can be very long.
type ID uint64

// IDOf returns the ID of a row that some fields identify.
func IDOf(fields ...string) (id ID) {
	const prime = 1099511628211
	for _, field := range fields {
		id = id*prime + ID(xxhash.Sum64String(field))
	}
	return id
}

// IDs is a set of rows.
type IDs struct{ sorted []ID }

// NewIDs returns the set of some IDs, which it sorts in place.
func NewIDs(ids []ID) *IDs {
	slices.Sort(ids)
	return &IDs{slices.Compact(ids)}
}

// Len returns the number of rows.
func (s *IDs) Len() int { return len(s.sorted) }

// Has reports whether the set, which may be nil, has a row.
func (s *IDs) Has(id ID) bool {
	if s == nil {
		return false
	}
	_, found := slices.BinarySearch(s.sorted, id)
	return found
}

// Equal reports whether two sets have the same rows.
func (s *IDs) Equal(other *IDs) bool { return slices.Equal(s.sorted, other.sorted) }
