//go:build !unix

package store

import "os"

func canLock(*os.File) bool { return true }

func giveToOwnerOf(_, _ string) error { return nil }

func isLocked(string) bool { return false }
