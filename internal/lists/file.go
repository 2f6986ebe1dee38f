package lists

import (
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"strings"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/table"
	"github.com/quickbiexporter/quickbi_exporter/internal/usertext"
)

// Kind is what a file is read as.
type Kind int8

// The kinds.
const (
	People Kind = iota
	Reviews
	Approvals // tickets or reviews
)

// Format is how a file is read.
type Format struct {
	Kind     Kind
	Encoding usertext.Encoding
}

// File is the content of one. It never changes.
type File struct {
	Name   string   // its path, from the policy's directory
	Tables []*Table // of people or tickets
	Review *Review  // or else that

	rowCount int
}

// Reader reads files.
type Reader struct {
	Dir        string // of the policy
	Zone       *time.Location
	ScratchDir string // see table.NewScratch
	BuiltIn    fs.FS  // if set, it has the files
}

// ReadFile reads one of the policy's files.
func (r Reader) ReadFile(path string, maxBytes int) ([]byte, error) {
	if r.BuiltIn != nil {
		return fs.ReadFile(r.BuiltIn, path)
	}
	return usertext.ReadFile(path, maxBytes)
}

func (r Reader) parse(path string, format Format, read func() ([]byte, error)) (*File, error) {
	data, err := read()
	if err != nil {
		return nil, fmt.Errorf("%w; put the file there, or correct its path", err)
	}
	file := &File{Name: path}
	if r.Dir != "" {
		file.Name = strings.TrimPrefix(path, r.Dir+string(filepath.Separator))
	}
	err = table.Read(data, table.Options{Encoding: format.Encoding, ScratchDir: r.ScratchDir}, func(sheets []table.Sheet) (err error) {
		if format.Kind == People {
			return file.readTables(sheets, r.Zone)
		}
		if file.Review, err = readReview(sheets); err == nil {
			file.rowCount = len(file.Review.Decisions)
		}
		if format.Kind == Reviews || !errors.Is(err, errNoReview) {
			return err
		}
		if err := file.readTables(sheets, r.Zone); err != nil {
			return err
		}
		return file.checkTickets()
	})
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return file, nil
}
