package store

import (
	"runtime"
	"strings"
	"testing"
	"unsafe"

	"golang.org/x/sys/unix"
)

// refuseLocks has the kernel answer this thread's locks as a volume without them does.
func refuseLocks() error {
	const (
		load    = unix.BPF_LD | unix.BPF_W | unix.BPF_ABS
		ifEqual = unix.BPF_JMP | unix.BPF_JEQ | unix.BPF_K
		answer  = unix.BPF_RET | unix.BPF_K

		callNumber, secondArgument = 0, 24
	)
	filter := []unix.SockFilter{
		{Code: load, K: callNumber},
		{Code: ifEqual, K: unix.SYS_FCNTL, Jf: 4},
		{Code: load, K: secondArgument},
		{Code: ifEqual, K: unix.F_SETLK, Jt: 1},
		{Code: ifEqual, K: unix.F_OFD_SETLK, Jf: 1},
		{Code: answer, K: unix.SECCOMP_RET_ERRNO | uint32(unix.ENOLCK)},
		{Code: answer, K: unix.SECCOMP_RET_ALLOW},
	}
	if err := unix.Prctl(unix.PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0); err != nil {
		return err
	}
	program := &unix.SockFprog{Len: uint16(len(filter)), Filter: &filter[0]}
	if _, _, errno := unix.Syscall(unix.SYS_PRCTL, unix.PR_SET_SECCOMP, unix.SECCOMP_MODE_FILTER, uintptr(unsafe.Pointer(program))); errno != 0 {
		return errno
	}
	return nil
}

func TestAVolumeWithoutLocksIsNotBlamedOnAnotherProcess(t *testing.T) {
	runtime.LockOSThread() // For good, so that the thread ends with the test.
	if err := refuseLocks(); err != nil {
		t.Fatal(err)
	}
	_, err := lockDirectory(t.TempDir())
	if err == nil || !strings.Contains(err.Error(), "has no file locks") {
		t.Errorf("got %v", err)
	}
}
