package store

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
)

// Restore checks a backup and makes it the store in a directory, whole or not at all.
// It returns the new name of the store that it replaces, if there was one.
func Restore(dir string, backup io.Reader) (kept string, err error) {
	lock, err := lockDirectory(dir)
	if err != nil {
		return "", err
	}
	defer lock.Close()
	path := filepath.Join(dir, FileName)
	draft := path + ".new"
	defer os.Remove(draft)
	if err := cmp.Or(giveToOwnerOf(dir, filepath.Join(dir, lockName)), writeDraft(draft, backup)); err != nil {
		return "", fmt.Errorf("copying the backup: %w; check that it can be read, and that the directory has room", err)
	}
	if err := acceptDraft(draft); err != nil {
		return "", err
	}
	if err := giveToOwnerOf(dir, draft); err != nil {
		return "", err
	}
	if kept, err = keepReplaced(path); err != nil {
		return "", fmt.Errorf("keeping the present store: %w; check the directory", err)
	}
	if err := os.Rename(draft, path); err != nil {
		return "", err
	}
	syncDirectory(dir)
	return kept, nil
}

func writeDraft(path string, content io.Reader) error {
	if err := os.Remove(path); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	_, err = io.Copy(file, content)
	return cmp.Or(err, file.Sync(), file.Close())
}

// acceptDraft checks a copy, and gives one that sqlite3 made its checksums.
func acceptDraft(path string) error {
	err := checkWhole(path)
	if isDamage(err) && isForeignCopy(path) {
		if err = rewriteChecksums(path); err == nil {
			err = checkWhole(path)
		}
	}
	switch {
	case errors.Is(err, errNewer):
		return fmt.Errorf("the backup: %w; upgrade quickbi_exporter", err)
	case isDamage(err):
		return fmt.Errorf("the backup is damaged (%w); use another", err)
	}
	return err
}

func checkWhole(path string) error {
	info, err := os.Stat(path)
	if err != nil {
		return err
	}
	return fileDatabase(path).connect(func(c *conn) {
		c.readStamp()
		c.checkAllPages()
		c.leaveWAL()
		if info.Size() < c.integer("PRAGMA page_count")*c.integer("PRAGMA page_size") {
			c.check(damage("it is cut short"))
		}
	})
}

func rewriteChecksums(path string) error {
	file, err := os.OpenFile(path, os.O_RDWR, 0)
	if err != nil {
		return err
	}
	defer file.Close()
	header := make([]byte, 100)
	if _, err := file.ReadAt(header, 0); err != nil {
		return err
	}
	if header[reservedBytesOffset] != checksumBytes {
		return damage("its pages have no room for checksums")
	}
	page := make([]byte, binary.BigEndian.Uint16(header[pageSizeOffset:]))
	content := page[:len(page)-checksumBytes]
	for offset := int64(0); ; offset += int64(len(page)) {
		if _, err := file.ReadAt(page, offset); errors.Is(err, io.EOF) {
			return file.Sync()
		} else if err != nil {
			return err
		}
		binary.LittleEndian.PutUint64(page[len(content):], checksum(content))
		if _, err := file.WriteAt(page, offset); err != nil {
			return err
		}
	}
}

// keepReplaced gives the present store a second name, so that the directory is never without one.
func keepReplaced(path string) (kept string, err error) {
	if _, err := os.Lstat(path); errors.Is(err, fs.ErrNotExist) {
		return "", removeCompanions(path)
	}
	_ = fileDatabase(path).connect(func(c *conn) { c.readStamp() }) // This undoes half a write, unless the file is damaged.
	kept = nameAside(path, "replaced")
	if err := os.Link(path, kept); err != nil { // Not every volume has links.
		if err := os.Rename(path, kept); err != nil {
			return "", err
		}
	}
	return kept, moveCompanions(path, kept)
}
