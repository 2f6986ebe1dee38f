package exposition

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"io"

	"github.com/klauspost/compress/flate"
)

// piece is some output, deflated so that pieces can follow each other in one
// stream: it refers to nothing before it, and ends on a whole byte.
type piece struct {
	deflated []byte
	size     int
	crc      uint32
	shift    uint32 // what moves a CRC past the piece
}

// compressor makes pieces. Its zero value is ready to use.
type compressor struct {
	writer *flate.Writer
	out    bytes.Buffer
}

func (c *compressor) compress(data []byte) piece {
	if len(data) == 0 {
		return piece{shift: crcOne}
	}
	// Neither a valid level nor a buffer can fail.
	if c.writer == nil {
		c.writer, _ = flate.NewWriter(nil, flate.DefaultCompression)
	}
	c.out.Reset()
	c.writer.Reset(&c.out)
	_, _ = c.writer.Write(data)
	_ = c.writer.Flush()
	return piece{bytes.Clone(c.out.Bytes()), len(data), crc32.ChecksumIEEE(data), crcShift(len(data))}
}

const (
	gzipHeader = "\x1f\x8b\x08\x00\x00\x00\x00\x00\x00\xff"
	lastBlock  = "\x01\x00\x00\xff\xff" // stored and empty
)

// body is a whole reply.
type body []piece

func (b body) deflated() io.Reader {
	readers := make([]io.Reader, 0, len(b)+1)
	for _, p := range b {
		readers = append(readers, bytes.NewReader(p.deflated))
	}
	return io.MultiReader(append(readers, bytes.NewReader([]byte(lastBlock)))...)
}

// writeGzip writes one gzip member, as some clients read no further.
func (b body) writeGzip(w io.Writer) error {
	var crc, size uint32
	for _, p := range b {
		crc, size = crcMultiply(p.shift, crc)^p.crc, size+uint32(p.size)
	}
	trailer := binary.LittleEndian.AppendUint32(binary.LittleEndian.AppendUint32(nil, crc), size)
	_, err := io.Copy(w, io.MultiReader(bytes.NewReader([]byte(gzipHeader)), b.deflated(), bytes.NewReader(trailer)))
	return err
}

// writePlain inflates, which is quick, so that the plain text need not be kept.
func (b body) writePlain(w io.Writer) error {
	_, err := io.Copy(w, flate.NewReader(b.deflated()))
	return err
}

// A CRC is a polynomial over GF(2), with the constant term in the top bit. That
// of two texts in a row is the first's times x to the second's length in bits,
// plus the second's.
const crcOne = 1 << 31

func crcMultiply(a, b uint32) (product uint32) {
	for ; a != 0; a <<= 1 {
		if a&crcOne != 0 {
			product ^= b
		}
		b = b>>1 ^ (b&1)*crc32.IEEE
	}
	return product
}

func crcShift(size int) uint32 {
	shift := uint32(crcOne)
	for power := uint32(crcOne >> 8); size > 0; size, power = size>>1, crcMultiply(power, power) {
		if size&1 != 0 {
			shift = crcMultiply(shift, power)
		}
	}
	return shift
}
