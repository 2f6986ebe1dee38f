package pages

import (
	"bufio"
	"bytes"
	"io"
	"net/http"
	"os"
	"strconv"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/usertext"
)

// spoolMemory is the size from which a reply waits in a file, if there is a place for one.
const spoolMemory = 1 << 20

// spool holds a whole reply. Its length can then be sent, without which a proxy may pass a part
// off as the whole, and a slow reader holds nothing that other pages need.
type spool struct {
	dirs   []string // where a file has yet to be tried
	memory bytes.Buffer
	file   *os.File
	toFile *bufio.Writer
	size   int64
}

func newSpool(scratchDir string) *spool {
	if scratchDir == "" {
		return &spool{dirs: []string{os.TempDir()}}
	}
	return &spool{dirs: []string{os.TempDir(), scratchDir}}
}

func (s *spool) Write(data []byte) (int, error) {
	for ; s.file == nil && s.size > spoolMemory && len(s.dirs) > 0; s.dirs = s.dirs[1:] {
		if file, err := os.CreateTemp(s.dirs[0], ".reply"); err == nil {
			_ = os.Remove(file.Name()) // It lasts while it is open, so a kill leaves no names behind.
			s.file, s.toFile = file, bufio.NewWriterSize(file, 64<<10)
		}
	}
	s.size += int64(len(data))
	if s.file != nil {
		return s.toFile.Write(data)
	}
	return s.memory.Write(data)
}

// fill has write make the reply.
func (s *spool) fill(write func(io.Writer) error) error {
	if err := write(s); err != nil || s.file == nil {
		return err
	}
	return s.toFile.Flush()
}

func (s *spool) send(w http.ResponseWriter, status int) error {
	w.Header().Set("Content-Length", strconv.FormatInt(s.size, 10))
	w.WriteHeader(status)
	var rest io.Reader = bytes.NewReader(nil)
	if s.file != nil {
		rest = io.NewSectionReader(s.file, 0, s.size)
	}
	_, err := io.Copy(patientWriter{w}, io.MultiReader(&s.memory, rest))
	return err
}

func (s *spool) close() {
	if s.file != nil {
		_ = s.file.Close() // It has no name, and nothing more is read from it.
	}
}

// stream sends a reply that may be too long to wait for.
func stream(w http.ResponseWriter, write func(io.Writer) error) error {
	out := &noticingWriter{Writer: patientWriter{w}}
	err := write(out)
	switch {
	case err == nil || out.failed:
		return err
	case out.begun:
		panic(http.ErrAbortHandler) // A part must not pass for the whole.
	}
	http.Error(w, usertext.Printable("The history cannot be read: "+err.Error()), http.StatusServiceUnavailable)
	return nil
}

type noticingWriter struct {
	io.Writer
	begun, failed bool
}

func (w *noticingWriter) Write(data []byte) (int, error) {
	n, err := w.Writer.Write(data)
	w.begun, w.failed = true, err != nil
	return n, err
}

// patientWriter lets a long reply go on for as long as its reader keeps reading.
type patientWriter struct{ http.ResponseWriter }

func (w patientWriter) Write(data []byte) (int, error) {
	_ = http.NewResponseController(w.ResponseWriter).SetWriteDeadline(time.Now().Add(time.Minute)) // Without support there is none.
	return w.ResponseWriter.Write(data)
}
