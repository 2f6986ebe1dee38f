package cli

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
)

// standardOutput is the value of --output that gets a file out of a container without a shell.
const standardOutput = "-"

// The modes of new files.
const (
	public  fs.FileMode = 0o644
	private fs.FileMode = 0o600 // for what names people
)

// checkOutput finds the usual mistakes before a long poll does.
func checkOutput(path string) error {
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() && path != standardOutput {
		return fmt.Errorf("--output: %s is not a plain file; name a file", path)
	}
	if _, err := os.Stat(filepath.Dir(path)); err != nil {
		return fmt.Errorf("--output: %w; name a file in a directory that exists", err)
	}
	return nil
}

func (p *program) writePrivate(write func(io.Writer) error) error {
	switch {
	case p.output != standardOutput:
		return writeOutput(p.output, private, write)
	case isTerminal(p.stdout):
		return errors.New("--output: standard output is a terminal; redirect it to a file, and leave out kubectl's -t")
	}
	return write(p.stdout)
}

// writeOutput replaces a file whole, or the one that a link leads to. A file that
// exists keeps its owner and group, and its mode unless the new one is private.
func writeOutput(path string, mode fs.FileMode, write func(io.Writer) error) (err error) {
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	explain := func(err error) error {
		return fmt.Errorf("--output: %w; check that the directory can be written to and has room", err)
	}
	draft, err := os.OpenFile(fmt.Sprintf("%s/.%s.%d", filepath.Dir(path), filepath.Base(path), rand.Uint32()), os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
	if err != nil {
		return explain(err)
	}
	defer func() {
		if err != nil {
			_ = errors.Join(draft.Close(), os.Remove(draft.Name())) // The first error is the one to tell.
		}
	}()
	if old, err := os.Stat(path); err == nil {
		if mode != private {
			mode = old.Mode().Perm()
		}
		if err := cmp.Or(keepOwner(draft, old, mode), draft.Chmod(mode)); err != nil {
			return fmt.Errorf("--output: %s would lose its group (%w); run this as root or as a member of that group, or name another file", path, err)
		}
	}
	if err := write(draft); err != nil {
		if _, ours := errors.AsType[*fs.PathError](err); ours && !errors.Is(err, fs.ErrPermission) {
			return explain(err)
		}
		return err
	}
	if err := cmp.Or(draft.Sync(), draft.Close()); err != nil {
		return explain(err)
	}
	if err := os.Rename(draft.Name(), path); err != nil {
		return explain(err)
	}
	return nil
}
