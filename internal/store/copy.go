package store

import (
	"bufio"
	"encoding/binary"
	"errors"
	"io"
	"os"
)

const (
	checksumBytes = 8 // at the end of each page

	// In SQLite's header.
	pageSizeOffset      = 16
	reservedBytesOffset = 20
)

// errForeign is for a whole store whose checksums are not ours.
var errForeign = errors.New("its contents are whole but its checksums do not match, as when another program such as sqlite3 wrote it")

// readable reaches a store for reading only, so it may be write-protected. One that
// is not is opened for writing all the same, which lets SQLite undo half a write.
func readable(path string) database {
	d := fileDatabase(path)
	d.readOnly = checkWritable(path, 0) != nil
	return d
}

// isForeignCopy reports whether a file that failed its checks is a whole copy that sqlite3 made.
func isForeignCopy(path string) bool {
	if !hasForeignChecksums(path) {
		return false
	}
	err := readable(path).withoutChecksums().connect(func(c *conn) {
		c.readStamp()
		c.checkStructure()
	})
	return err == nil
}

// hasForeignChecksums tells the traces of sqlite3 from those of damage. Its .backup
// alters only the first page, and its VACUUM leaves no checksum on any.
func hasForeignChecksums(path string) bool {
	file, err := os.Open(path)
	if err != nil {
		return false
	}
	defer file.Close()
	in := bufio.NewReaderSize(file, 1<<20)
	header, err := in.Peek(100)
	if err != nil {
		return false
	}
	page := make([]byte, binary.BigEndian.Uint16(header[pageSizeOffset:]))
	if len(page) < 512 || len(page)%512 != 0 {
		return false
	}
	laterPagesMatch, noneHasOne := true, true
	for number := 1; laterPagesMatch || noneHasOne; number++ {
		if _, err := io.ReadFull(in, page); err != nil {
			return errors.Is(err, io.EOF)
		}
		content, stored := page[:len(page)-checksumBytes], binary.LittleEndian.Uint64(page[len(page)-checksumBytes:])
		if stored != 0 {
			noneHasOne = false
		}
		if number > 1 && stored != checksum(content) {
			laterPagesMatch = false
		}
	}
	return false
}

// checksum is that of SQLite's checksum VFS.
func checksum(content []byte) uint64 {
	var first, second uint32
	for i := 0; i < len(content); i += 8 {
		first += binary.LittleEndian.Uint32(content[i:]) + second
		second += binary.LittleEndian.Uint32(content[i+4:]) + first
	}
	return uint64(second)<<32 | uint64(first)
}

// checkStructure checks all that can be checked without checksums: that the schema
// is ours, and that each index agrees with its table.
func (c *conn) checkStructure() {
	var want string
	c.check(scratchDatabase().connect(func(scratch *conn) {
		scratch.createSchema(0)
		want = scratch.schemaText()
	}))
	if c.schemaText() != want {
		c.check(damage("its tables are not those of a store"))
	}
	for r := range c.rows("PRAGMA integrity_check(1)") {
		if r.ColumnText(0) != "ok" {
			c.check(damage("its pages do not add up"))
		}
	}
}

func (c *conn) schemaText() (text string) {
	for r := range c.rows("SELECT sql FROM sqlite_schema WHERE name NOT LIKE 'sqlite_%' ORDER BY name") {
		text += r.ColumnText(0)
	}
	return text
}

func scratchDatabase() database { return database{uri: ":memory:"} }
