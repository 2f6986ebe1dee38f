//go:build unix

package store

import (
	"errors"
	"os"
	"syscall"
)

// canLock reports whether a file's volume has locks. SQLite takes their absence for another process.
func canLock(file *os.File) bool {
	err := syscall.FcntlFlock(file.Fd(), syscall.F_SETLK, &syscall.Flock_t{Type: syscall.F_WRLCK})
	return !errors.Is(err, syscall.ENOLCK)
}

// giveToOwnerOf has a file that root made belong to the owner of a directory.
func giveToOwnerOf(dir, path string) error {
	info, err := os.Stat(dir)
	if err != nil || os.Geteuid() != 0 {
		return err
	}
	owner := info.Sys().(*syscall.Stat_t)
	if owner.Uid == 0 {
		return nil
	}
	return os.Lchown(path, int(owner.Uid), int(owner.Gid))
}

// isLocked reports whether another process has a file locked with flock, as release 0.2.0 has its store.
func isLocked(path string) bool {
	file, err := os.Open(path)
	if err != nil {
		return false
	}
	defer file.Close()
	return errors.Is(syscall.Flock(int(file.Fd()), syscall.LOCK_SH|syscall.LOCK_NB), syscall.EWOULDBLOCK)
}
