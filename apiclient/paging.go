package apiclient

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"net/url"
	"slices"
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
	comparable
	check() error
}

type page[R row] struct {
	Data       []R
	PageNum    integer
	TotalNum   integer
	TotalPages integer
}

// list gathers the pages of one operation.
type list[R row] struct {
	maxRows int
	// identity, if set, says that a repeated row must not count towards the
	// total: the pages have shifted, and another row was missed.
	identity func(R) text

	rows     map[R]struct{}
	seen     map[text]bool
	received int
	pages    int
	total    integer
	previous []R
	done     bool
}

// readAll returns the distinct rows of all pages, or an error: never a part.
func (l *list[R]) readAll(ctx context.Context, c *Client, operation string, parameters url.Values) (map[R]struct{}, error) {
	l.rows, l.seen = map[R]struct{}{}, map[text]bool{}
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
	p, err := readResult[page[R]](body)
	if err != nil {
		return err
	}
	if err := l.checkPage(p); err != nil {
		return err
	}
	for _, r := range p.Data {
		if l.identity != nil {
			if l.seen[l.identity(r)] {
				continue
			}
			l.seen[l.identity(r)] = true
		}
		l.rows[r] = struct{}{}
	}
	l.pages++
	l.previous = p.Data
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
	l.done = l.done || len(p.Data) == 0

	have := l.received
	if l.identity != nil {
		have = len(l.rows)
	}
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

func (l *list[R]) checkPage(p page[R]) error {
	switch {
	case p.Data == nil && !p.TotalNum.set:
		return errors.New("the page has neither Data nor TotalNum")
	case p.PageNum.set && p.PageNum.value != int64(l.pages+1) && len(p.Data) > 0:
		return fmt.Errorf("%w: asked for page %d and got page %d", errIncomplete, l.pages+1, p.PageNum.value)
	case len(p.Data) > 0 && slices.Equal(p.Data, l.previous):
		return fmt.Errorf("%w: page %d repeats the one before", errIncomplete, l.pages+1)
	case l.total.set && p.TotalNum.set && p.TotalNum != l.total:
		return fmt.Errorf("%w: TotalNum went from %d to %d", errIncomplete, l.total.value, p.TotalNum.value)
	}
	for _, r := range p.Data {
		if err := r.check(); err != nil {
			return err
		}
	}
	return nil
}
