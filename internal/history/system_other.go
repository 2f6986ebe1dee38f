//go:build !unix

package history

import "os"

func canLock(*os.File) bool { return true }

func giveToOwnerOf(_, _ string) error { return nil }
