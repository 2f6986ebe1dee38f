package apiclient

import (
	"context"
	"fmt"
	"slices"
	"time"
)

// This file reads a list that people may be changing. What any page showed is true. But when a row
// on an earlier page is deleted, the first of the next page is never sent, and nothing need betray
// that. So only one page, or two passes with the same rows, prove that there is no other.

// oddPageSize puts the ends of pages at other rows, so that no row is missed twice for one cause.
const oddPageSize = 937

// memory is what one read of a list leaves to the next.
type memory[R row, T any] struct {
	pages  []*page[R] // of the last pass
	result T
	// exact says that the result is made of those pages, and no others.
	exact bool
}

// read returns what the rows of up to three passes make.
func (l list[R, T]) read(ctx context.Context, c *Client, read *Read) (none T, err error) {
	read.Began = time.Time{}
	last, _ := read.memory.(memory[R, T])
	sizes := []int{pageSize, pageSize, oddPageSize}
	if read.Unsettled { // It probably still is.
		sizes = sizes[1:]
	}
	var shown []*page[R]
	var p *pass[R]
	before := last.pages
	settled, calls := false, 0
	for _, size := range sizes {
		p = &pass[R]{}
		for ; !p.done; calls++ {
			if err := l.readPage(ctx, c, read, p, size, before); err != nil {
				return none, err
			}
		}
		shown = append(slices.DeleteFunc(shown, func(old *page[R]) bool { return slices.Contains(p.pages, old) }), p.pages...)
		settled = !p.shifted && (len(p.pages) == 1 || sameRows(before, p.pages))
		if settled {
			break
		}
		before = p.pages
	}

	next, rows := memory[R, T]{p.pages, last.result, len(shown) == len(p.pages)}, read.Rows
	if !last.exact || !slices.Equal(shown, last.pages) {
		rows = idsOf(shown)
		if !settled && isBrokenOff(len(rows.sorted), p.smallestTotal.value) {
			return none, &Error{Operation: l.operation, Code: codeIncompleteList, Message: fmt.Sprintf("it ended after %d of %d entries", len(rows.sorted), p.smallestTotal.value)}
		}
		next.result = l.build(rowsOf(shown), len(rows.sorted), last.result)
	}
	read.Unsettled = !settled
	read.Long = calls > 1
	read.Rows = rows
	read.memory = next
	return next.result, nil
}

func sameRows[R row](a, b []*page[R]) bool {
	return slices.Equal(a, b) || slices.Equal(idsOf(a).sorted, idsOf(b).sorted)
}

func idsOf[R row](pages []*page[R]) *RowSet {
	ids := make([][]RowID, len(pages))
	for i, p := range pages {
		ids[i] = p.ids
	}
	return NewRowSet(slices.Concat(ids...))
}

// isBrokenOff tells a list of which a part is never sent from one that is busy, or miscounted by a little.
func isBrokenOff(rows int, total int64) bool {
	lacking := total - int64(rows)
	return lacking > max(2, total/100) || rows == 0 && total > 0
}
