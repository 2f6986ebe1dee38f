package cli

import (
	"io"
	"os"
	"path/filepath"
	"testing"
)

// In a container every run has the same process ID, and a killed one leaves its draft behind.
func TestADraftOfTheSameProcessIDBlocksNoOutput(t *testing.T) {
	path := filepath.Join(t.TempDir(), "review.xlsx")
	err := writeOutput(path, private, func(io.Writer) error {
		return writeOutput(path, private, func(io.Writer) error { return nil })
	})
	if files, _ := os.ReadDir(filepath.Dir(path)); err != nil || len(files) != 1 {
		t.Errorf("%v, leaving %v", err, files)
	}
}
