package version1

import (
	"encoding/binary"
	"errors"
	"hash/fnv"
	"io"
)

// The layout of a bbolt file. Its own cursors trust every page: on a flipped bit
// they can overflow the stack, or fall back to an older state without a word.
const (
	headerSize  = 16 // of a page, of an element in it, and of a bucket
	branchPage  = 0x01
	leafPage    = 0x02
	minPageSize = 512
	maxPageSize = 64 << 10
)

var errPages = errors.New("its pages do not add up")

// pages walks a bbolt file, and visits no page twice.
type pages struct {
	file     io.ReaderAt
	pageSize uint64
	root     uint64
	taken    []bool // by page number
}

func uint16At(data []byte, at uint64) uint64 { return uint64(binary.LittleEndian.Uint16(data[at:])) }
func uint32At(data []byte, at uint64) uint64 { return uint64(binary.LittleEndian.Uint32(data[at:])) }
func uint64At(data []byte, at uint64) uint64 { return binary.LittleEndian.Uint64(data[at:]) }

type meta struct{ pageSize, root, freelist, pages, transaction uint64 }

func readMeta(file io.ReaderAt, offset uint64) (meta, error) {
	data := make([]byte, 64)
	if _, err := file.ReadAt(data, int64(offset+headerSize)); err != nil {
		return meta{}, errors.New("the file is cut short")
	}
	hash := fnv.New64a()
	hash.Write(data[:56])
	m := meta{uint32At(data, 8), uint64At(data, 16), uint64At(data, 32), uint64At(data, 40), uint64At(data, 48)}
	if hash.Sum64() != uint64At(data, 56) || m.pageSize < minPageSize || m.pageSize > maxPageSize {
		return meta{}, errors.New("a header's checksum does not match")
	}
	return m, nil
}

func openPages(file io.ReaderAt, size int64) (*pages, error) {
	m, err := readMeta(file, 0)
	if err != nil {
		return nil, err
	}
	second, err := readMeta(file, m.pageSize)
	if err != nil {
		return nil, err
	}
	if second.transaction > m.transaction {
		m = second
	}
	if m.pages < 2 || m.pages > uint64(size)/m.pageSize {
		return nil, errors.New("the file is cut short")
	}
	p := &pages{file, m.pageSize, m.root, make([]bool, m.pages)}
	p.taken[0], p.taken[1] = true, true
	return p, p.takeFreelist(m.freelist)
}

// takeFreelist marks the free pages, which can hold older states.
func (p *pages) takeFreelist(number uint64) error {
	page, err := p.read(number)
	if err != nil {
		return err
	}
	count, list := uint16At(page, 10), page[headerSize:]
	if count == 0xffff {
		count, list = uint64At(list, 0), list[8:]
	}
	if count > uint64(len(list))/8 {
		return errPages
	}
	for i := range count {
		if !p.take(uint64At(list, 8*i)) {
			return errPages
		}
	}
	return nil
}

func (p *pages) take(number uint64) bool {
	if number >= uint64(len(p.taken)) || p.taken[number] {
		return false
	}
	p.taken[number] = true
	return true
}

func (p *pages) read(number uint64) ([]byte, error) {
	if !p.take(number) {
		return nil, errPages
	}
	page := make([]byte, p.pageSize)
	if _, err := p.file.ReadAt(page, int64(number*p.pageSize)); err != nil {
		return nil, err
	}
	overflow := uint32At(page, 12)
	for i := range overflow {
		if !p.take(number + 1 + i) {
			return nil, errPages
		}
	}
	page = append(page, make([]byte, overflow*p.pageSize)...)
	_, err := p.file.ReadAt(page[p.pageSize:], int64((number+1)*p.pageSize))
	return page, err
}

// walk visits the entries under a page, in order.
func (p *pages) walk(number uint64, visit func(key, value []byte) error) error {
	page, err := p.read(number)
	if err != nil {
		return err
	}
	return p.walkPage(page, visit)
}

// walkBucket is walk for the value of a bucket, which holds a small one inline.
func (p *pages) walkBucket(value []byte, visit func(key, value []byte) error) error {
	switch {
	case len(value) >= headerSize && uint64At(value, 0) != 0:
		return p.walk(uint64At(value, 0), visit)
	case len(value) >= 2*headerSize:
		return p.walkPage(value[headerSize:], visit)
	}
	return errPages
}

func (p *pages) walkPage(page []byte, visit func(key, value []byte) error) (err error) {
	kind, count, size := uint16At(page, 8), uint16At(page, 10), uint64(len(page))
	// The entries follow their headers without a gap, which a wrong count breaks.
	next := headerSize * (1 + count)
	if count == 0 || next > size || kind != branchPage && kind != leafPage {
		return errPages
	}
	for at := uint64(headerSize); at <= headerSize*count && err == nil; at += headerSize {
		if kind == branchPage {
			err = p.walk(uint64At(page, at+8), visit)
			continue
		}
		key := at + uint32At(page, at+4)
		value := key + uint32At(page, at+8)
		end := value + uint32At(page, at+12)
		if key != next || end > size {
			return errPages
		}
		err, next = visit(page[key:value], page[value:end]), end
	}
	return err
}
