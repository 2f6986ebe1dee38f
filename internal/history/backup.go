package history

import (
	"io"
	"os"
	"path/filepath"
)

// Backup checks the store in a directory and writes a consistent copy of it. An
// exporter that is using the directory keeps its changes in memory meanwhile.
func Backup(dir string, w io.Writer) error {
	path := filepath.Join(dir, FileName)
	file, err := os.Open(path)
	if err != nil {
		return explainReading(path, err)
	}
	defer file.Close()
	var copyErr error
	err = connect(fileURI(path), func(c *conn) {
		// While this transaction reads, nothing can write, so the file is the database.
		c.script("BEGIN")
		c.readStamp()
		if c.checkAllPages(); c.err == nil {
			_, copyErr = io.Copy(w, file)
		}
	})
	if err != nil {
		return explainReading(path, err)
	}
	return copyErr
}
