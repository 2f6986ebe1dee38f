package apiclient

import (
	"context"
	"errors"
	"fmt"
	"iter"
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
	check() error
	identity() RowID
}

// list is a paged operation, and how its rows make a T.
type list[R row, T any] struct {
	operation  string
	parameters url.Values
	maxRows    int
	// repeats lets one page have a row twice, and count it twice in the total.
	repeats bool
	// shrink, if not nil, returns what is worth keeping of a page's rows.
	shrink func([]R) []R
	// build may be given a row twice, the later state last. It may share parts of the last result.
	build func(rows iter.Seq[R], total int, last T) T
}

// page is a reply. It is never changed once it has been read.
type page[R row] struct {
	Data       []R
	PageNum    integer
	TotalNum   integer
	TotalPages integer

	ids    []RowID // of all rows, also those that are not kept
	digest replyDigest
}

// pass is one walk through the pages of a list.
type pass[R row] struct {
	pages []*page[R]
	// shifted says that the list changed on the way. Some row may then be missing.
	shifted bool

	pageOf               map[RowID]int
	counted, received    int
	total, smallestTotal integer
	done                 bool
}

func (l list[R, T]) readPage(ctx context.Context, c *Client, read *Read, p *pass[R], size int, earlier []*page[R]) error {
	query := url.Values{"PageNum": {strconv.Itoa(len(p.pages) + 1)}, "PageSize": {strconv.Itoa(size)}}
	maps.Copy(query, l.parameters)
	return c.call(ctx, read, request{l.operation, query, func(body []byte) error { return l.add(p, body, digestOfReply(c.seed, body), earlier) }})
}

func rowsOf[R row](pages []*page[R]) iter.Seq[R] {
	return func(yield func(R) bool) {
		for _, p := range pages {
			for _, r := range p.Data {
				if !yield(r) {
					return
				}
			}
		}
	}
}

// decode returns the page of an earlier pass, if the reply is the same. Most are.
func (l list[R, T]) decode(body []byte, digest replyDigest, earlier []*page[R]) (*page[R], error) {
	if i := slices.IndexFunc(earlier, func(p *page[R]) bool { return p.digest == digest }); i >= 0 {
		return earlier[i], nil
	}
	p, err := readResult[page[R]](body)
	if err != nil {
		return nil, err
	}
	if p.Data == nil && !p.TotalNum.set {
		return nil, errors.New("the page has neither Data nor TotalNum")
	}
	p.digest = digest
	p.ids = make([]RowID, len(p.Data))
	for i, r := range p.Data {
		if err := r.check(); err != nil {
			return nil, err
		}
		p.ids[i] = r.identity()
	}
	if l.shrink != nil {
		p.Data = slices.Clone(l.shrink(p.Data))
	}
	return &p, nil
}

// add takes in the next page. A reply that is worth retrying leaves the pass as it was.
func (l list[R, T]) add(p *pass[R], body []byte, digest replyDigest, earlier []*page[R]) error {
	next, err := l.decode(body, digest, earlier)
	if err != nil {
		return err
	}
	number, empty := len(p.pages)+1, len(next.ids) == 0
	whole := number == 1 && next.hasEveryRow()
	if isAnother := next.PageNum.set && next.PageNum.value != int64(number); isAnother && !empty && !whole {
		return fmt.Errorf("%w: asked for page %d and got page %d", errIncomplete, number, next.PageNum.value)
	}
	p.pages = append(p.pages, next)
	p.takeTotal(next.TotalNum)
	p.takeRows(next.ids, l.repeats)

	// The server may use a smaller page than we asked for, so a short page does not end the list.
	if next.TotalPages.set {
		p.done = int64(number) >= next.TotalPages.value
	} else {
		p.done = p.total.set && int64(p.received) >= p.total.value
	}
	p.done = p.done || empty || whole

	switch {
	case p.received > l.maxRows || p.total.value > int64(l.maxRows):
		return fmt.Errorf("%w: over %d entries", errTooLong, l.maxRows)
	case !p.done && (number >= maxPages || next.TotalPages.value > maxPages):
		return fmt.Errorf("%w: over %d pages", errTooLong, maxPages)
	case empty && !p.total.set && int64(number) < next.TotalPages.value:
		return fmt.Errorf("%w: page %d of %d is empty", errIncomplete, number, next.TotalPages.value)
	case p.done && int64(p.counted) < p.total.value:
		p.shifted = true
	}
	return nil
}

// hasEveryRow reports whether a first page is the whole list, whatever it says of pages.
func (p *page[R]) hasEveryRow() bool {
	hasTotal := p.TotalNum.set && p.TotalNum.value == int64(len(p.ids)) && len(p.ids) > 0
	// A total that only counts this page would come with a full page, and more of them.
	return hasTotal && (p.TotalPages.value <= 1 || p.PageNum.value > 1)
}

func (p *pass[R]) takeTotal(total integer) {
	if !total.set {
		return
	}
	if p.total.set && total != p.total {
		p.shifted = true
	}
	if !p.total.set || total.value < p.smallestTotal.value {
		p.smallestTotal = total
	}
	p.total = total
}

func (p *pass[R]) takeRows(ids []RowID, mayRepeat bool) {
	if p.pageOf == nil {
		p.pageOf = make(map[RowID]int, min(max(p.total.value, 0), pageSize*maxPages))
	}
	number := len(p.pages)
	p.received += len(ids)
	for _, id := range ids {
		switch earlier := p.pageOf[id]; {
		case earlier == 0:
			p.pageOf[id] = number
			p.counted++
		case earlier != number: // Rows have traded places since, so another was missed.
			p.shifted = true
		case mayRepeat:
			p.counted++
		}
	}
}
