package cli

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/google/renameio/v2/maybe"
)

// checkOutput finds the usual mistakes before a long poll does.
func checkOutput(path string) error {
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return fmt.Errorf("--output: %s is not a plain file; name a file", path)
	}
	if _, err := os.Stat(filepath.Dir(path)); err != nil {
		return fmt.Errorf("--output: %w; name a file in a folder that exists", err)
	}
	return nil
}

// writeOutput replaces a file whole, or the one that a link leads to. A file
// that exists keeps its mode.
func writeOutput(path string, data []byte, mode fs.FileMode) error {
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	if err := maybe.WriteFile(path, data, mode); err != nil {
		return fmt.Errorf("--output: %w; check that the folder can be written to and has room", err)
	}
	return nil
}
