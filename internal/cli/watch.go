package cli

import (
	"crypto/sha256"
	"io"
	"maps"
	"os"
	"sync"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/policy"
)

// loadedFiles remembers what the last attempt to load saw, so that a bad file is
// tried once. It goes by content, which covers a swapped symbolic link too.
type loadedFiles struct {
	mu      sync.Mutex
	digests map[string]string

	lastLook  map[string]string
	sameSince time.Time
}

// minSettling keeps two looks in quick succession from proving nothing.
const minSettling = 2 * time.Second

func (f *loadedFiles) reset() {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.digests = map[string]string{}
}

// note comes before the file is loaded, so that an edit in between is not missed.
func (f *loadedFiles) note(path string) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.digests[path] = digestOf(path)
}

// settled reports whether the files have changed, and have since stayed the same for
// two looks. Half of a file that is being written can be valid.
func (f *loadedFiles) settled() bool {
	f.mu.Lock()
	defer f.mu.Unlock()
	now := map[string]string{}
	for path := range f.digests {
		now[path] = digestOf(path)
	}
	if !maps.Equal(now, f.lastLook) {
		f.lastLook, f.sameSince = now, time.Now()
		return false
	}
	return !maps.Equal(now, f.digests) && time.Since(f.sameSince) >= minSettling
}

// digestOf takes a path, or a pattern for some files.
func digestOf(pattern string) (digests string) {
	for _, path := range policy.Files(pattern) {
		digests += path + digestOfFile(path)
	}
	return digests
}

// digestOfFile is empty for one that cannot be read, or that is a pipe and so
// can be read only once.
func digestOfFile(path string) string {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return ""
	}
	file, err := os.Open(path)
	if err != nil {
		return ""
	}
	defer file.Close()
	hash := sha256.New()
	if _, err := io.Copy(hash, file); err != nil {
		return ""
	}
	return string(hash.Sum(nil))
}
