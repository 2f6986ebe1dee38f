package cli

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/quickbiexporter/quickbi_exporter/internal/store"
)

// standardInput is what the parser makes of the argument "-".
const standardInput = ""

func (p *program) backup() error {
	if p.storagePath == "" {
		return errors.New("backup needs the exporter's store; name its directory with --storage.path")
	}
	if err := checkOutput(p.output); err != nil {
		return err
	}
	output, _ := os.Stat(p.output) // A file that is not there is not the store.
	if file, err := os.Stat(filepath.Join(p.storagePath, store.FileName)); err == nil && os.SameFile(file, output) {
		return errors.New("--output: that is the store itself; name another file")
	}
	if err := p.writePrivate(func(w io.Writer) error { return store.Backup(p.storagePath, w, p.logger) }); err != nil {
		return err
	}
	p.logger.Info("Wrote the backup", "file", p.output)
	return nil
}

func (p *program) restore() error {
	if p.storagePath == "" {
		return errors.New("restore needs the exporter's store; name its directory with --storage.path")
	}
	backup := os.Stdin
	if p.restoreFile != standardInput {
		var err error
		if backup, err = os.Open(p.restoreFile); err != nil {
			return fmt.Errorf("%w; name a backup, or - for standard input", err)
		}
		defer backup.Close()
	}
	if isTerminal(backup) {
		return errors.New("standard input is a terminal; name a backup, or redirect one to it, and leave out kubectl's -t")
	}
	kept, err := store.Restore(p.storagePath, backup)
	if err != nil {
		return fmt.Errorf("nothing was restored: %w", err)
	}
	if kept != "" {
		p.logger.Info("Kept the store that was there; delete it when you no longer need it", "file", kept)
	}
	p.logger.Info("Restored the backup", "directory", p.storagePath)
	return nil
}
