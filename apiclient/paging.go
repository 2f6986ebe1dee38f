package apiclient

import (
	"context"
	"errors"
	"fmt"
	"hash/maphash"
	"maps"
	"net/url"
	"strconv"
)

const (
	pageSize = 1000
	maxPages = 500
)

var (
	errIncomplete = errors.New("incomplete list")
	errTooLong    = errors.New("list too long")
)

// row is an entry of a paged list. It has only the fields that we use.
type row interface {
	check() error
	identity() rowID
}

// rowID tells a row from the others of its list.
type rowID [2]text

type page[R row] struct {
	Data       []R
	PageNum    integer
	TotalNum   integer
	TotalPages integer
}

// list gathers the pages of one operation.
type list[R row] struct {
	maxRows int
	// repeats lets one page have a row twice, and count it twice in the total.
	repeats bool
	// needless picks rows that are only counted. It may be nil.
	needless func(R) bool

	rows     []R
	seed     maphash.Seed
	pageOf   map[uint64]int // by a hash of the row's identity, as lists can be very long
	counted  int
	received int
	pages    int
	total    integer
	done     bool
}

// readAll returns the rows of all pages, or an error: never a part.
func (l *list[R]) readAll(ctx context.Context, c *Client, operation string, parameters url.Values) ([]R, error) {
	for !l.done {
		query := url.Values{"PageNum": {strconv.Itoa(l.pages + 1)}, "PageSize": {strconv.Itoa(pageSize)}}
		maps.Copy(query, parameters)
		if err := c.call(ctx, request{operation, query, l.readPage}); err != nil {
			return nil, err
		}
	}
	return l.rows, nil
}

// readPage adds a page. A reply that is worth retrying leaves l as it was.
func (l *list[R]) readPage(body []byte) error {
	if l.pageOf == nil {
		l.seed = maphash.MakeSeed()
		l.pageOf = map[uint64]int{}
	}
	p, err := readResult[page[R]](body)
	if err != nil {
		return err
	}
	if err := l.checkPage(p); err != nil {
		return err
	}
	whole := l.isWhole(p)
	for _, r := range p.Data {
		l.add(r)
	}
	l.pages++
	l.received += len(p.Data)
	if p.TotalNum.set {
		l.total = p.TotalNum
	}

	// The server may use a smaller page than we asked for, so a short page
	// does not end the list.
	if p.TotalPages.set {
		l.done = int64(l.pages) >= p.TotalPages.value
	} else {
		l.done = l.total.set && int64(l.received) >= l.total.value
	}
	l.done = l.done || len(p.Data) == 0 || whole

	have := l.counted
	switch {
	case l.received > l.maxRows || l.total.value > int64(l.maxRows):
		return fmt.Errorf("%w: over %d entries", errTooLong, l.maxRows)
	case l.done && int64(have) < l.total.value:
		return fmt.Errorf("%w: it ended after %d of %d entries", errIncomplete, have, l.total.value)
	case l.done && !l.total.set && len(p.Data) == 0 && int64(l.pages) < p.TotalPages.value:
		return fmt.Errorf("%w: page %d of %d is empty", errIncomplete, l.pages, p.TotalPages.value)
	case !l.done && (l.pages >= maxPages || p.TotalPages.value > maxPages):
		return fmt.Errorf("%w: over %d pages", errTooLong, maxPages)
	}
	return nil
}

func (l *list[R]) keyOf(r R) uint64 { return maphash.Comparable(l.seed, r.identity()) }

// add takes in a row of the next page.
func (l *list[R]) add(r R) {
	key := l.keyOf(r)
	if l.pageOf[key] != 0 && !l.repeats {
		return
	}
	l.pageOf[key] = l.pages + 1
	l.counted++
	if l.needless == nil || !l.needless(r) {
		l.rows = append(l.rows, r)
	}
}

// isWhole reports whether a first page has every row, whatever it says of pages.
func (l *list[R]) isWhole(p page[R]) bool {
	return l.pages == 0 && p.TotalNum.set && p.TotalNum.value == int64(len(p.Data)) && len(p.Data) > 0 &&
		// A total that only counts this page would come with a full page, and more of them.
		(p.TotalPages.value <= 1 || p.PageNum.value > 1)
}

func (l *list[R]) checkPage(p page[R]) error {
	switch {
	case p.Data == nil && !p.TotalNum.set:
		return errors.New("the page has neither Data nor TotalNum")
	case p.PageNum.set && p.PageNum.value != int64(l.pages+1) && len(p.Data) > 0 && !l.isWhole(p):
		return fmt.Errorf("%w: asked for page %d and got page %d", errIncomplete, l.pages+1, p.PageNum.value)
	case l.total.set && p.TotalNum.set && p.TotalNum != l.total:
		return fmt.Errorf("%w: TotalNum went from %d to %d", errIncomplete, l.total.value, p.TotalNum.value)
	}
	for _, r := range p.Data {
		if err := r.check(); err != nil {
			return err
		}
		// Rows have traded places since that page was read, so another was missed.
		if earlier, found := l.pageOf[l.keyOf(r)]; found {
			return fmt.Errorf("%w: page %d repeats an entry of page %d", errIncomplete, l.pages+1, earlier)
		}
	}
	return nil
}
