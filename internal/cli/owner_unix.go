//go:build unix

package cli

import (
	"io/fs"
	"os"
	"syscall"
)

// keepOwner gives a file the owner and group of the one that it replaces. Only root
// can keep the owner. The group matters only if it may do more than others.
func keepOwner(file *os.File, old fs.FileInfo, mode fs.FileMode) error {
	stat, ok := old.Sys().(*syscall.Stat_t)
	if !ok || file.Chown(int(stat.Uid), int(stat.Gid)) == nil {
		return nil
	}
	if err := file.Chown(-1, int(stat.Gid)); err != nil && (mode>>3&^mode)&0o7 != 0 {
		return err
	}
	return nil
}
