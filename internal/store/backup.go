package store

import (
	"errors"
	"io"
	"log/slog"
	"os"
	"path/filepath"
)

// Backup checks the store in a directory and writes a consistent copy of it. The
// exporter cannot write meanwhile, so a reader that may be slow is served from a spare copy.
func Backup(dir string, w io.Writer, logger *slog.Logger) error {
	path := filepath.Join(dir, FileName)
	if isPlainFile(w) {
		return copyStore(path, w)
	}
	var noRoom error
	for _, spareDir := range []string{os.TempDir(), dir} {
		spare, err := os.CreateTemp(spareDir, ".backup")
		if err != nil {
			noRoom = err
			continue
		}
		_ = os.Remove(spare.Name()) // It lasts while it is open, so a kill leaves nothing.
		err = copyStore(path, spare)
		if err == nil {
			_, err = io.Copy(w, io.NewSectionReader(spare, 0, 1<<62))
			return errors.Join(err, spare.Close())
		}
		_ = spare.Close()
		if !isFull(err) {
			return err
		}
		noRoom = err
	}
	logger.Warn("There is no room for a spare copy, so the exporter's writes wait until this one has been read", "err", noRoom)
	return copyStore(path, w)
}

func isPlainFile(w io.Writer) bool {
	file, isFile := w.(*os.File)
	if !isFile {
		return false
	}
	info, err := file.Stat()
	return err == nil && info.Mode().IsRegular()
}

func copyStore(path string, w io.Writer) error {
	file, err := os.Open(path)
	if err != nil {
		return explainReading(path, err)
	}
	defer file.Close()
	var copyErr error
	err = readable(path).connect(func(c *conn) {
		c.readStamp()
		c.leaveWAL()
		// While this transaction reads, nothing can write, so the file is the database.
		c.script("BEGIN")
		c.readStamp()
		if c.usesWAL() {
			c.check(errWAL)
		}
		c.checkAllPages()
		if c.err == nil {
			_, copyErr = io.Copy(w, file)
		}
	})
	if isDamage(err) && isForeignCopy(path) {
		err = errForeign
	}
	if err != nil {
		return explainReading(path, err)
	}
	return copyErr
}
