package cli

import (
	"crypto/sha256"
	"io"
	"os"
	"sync"
)

// loadedFiles remembers what the last attempt to load saw, so that a bad file is
// tried once. It goes by content, which covers a swapped symbolic link too.
type loadedFiles struct {
	mu      sync.Mutex
	digests map[string]string
}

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

func (f *loadedFiles) changed() bool {
	f.mu.Lock()
	defer f.mu.Unlock()
	for path, digest := range f.digests {
		if digestOf(path) != digest {
			return true
		}
	}
	return false
}

// digestOf is empty for a file that cannot be read, or that is a pipe and so
// can be read only once.
func digestOf(path string) string {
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
