package cli

import (
	"errors"
	"io"
	"os"
	"path/filepath"

	"github.com/quickbiexporter/quickbi_exporter/internal/history"
)

func (p *program) backup() error {
	if p.storagePath == "" {
		return errors.New("backup needs the exporter's store; name its directory with --storage.path")
	}
	if err := checkOutput(p.output); err != nil {
		return err
	}
	output, _ := os.Stat(p.output) // A file that is not there is not the store.
	if store, err := os.Stat(filepath.Join(p.storagePath, history.FileName)); err == nil && os.SameFile(store, output) {
		return errors.New("--output: that is the store itself; name another file")
	}
	if err := p.writePrivate(func(w io.Writer) error { return history.Backup(p.storagePath, w) }); err != nil {
		return err
	}
	p.logger.Info("Wrote the backup", "file", p.output)
	return nil
}
