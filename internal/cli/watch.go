package cli

import (
	"maps"
	"sync"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/lists"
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
	f.digests[path] = lists.DigestOf(path)
}

// settled reports whether the files have changed, and have since stayed the same for
// two looks. Half of a file that is being written can be valid.
func (f *loadedFiles) settled() bool {
	f.mu.Lock()
	defer f.mu.Unlock()
	now := map[string]string{}
	for path := range f.digests {
		now[path] = lists.DigestOf(path)
	}
	if !maps.Equal(now, f.lastLook) {
		f.lastLook, f.sameSince = now, time.Now()
		return false
	}
	return !maps.Equal(now, f.digests) && time.Since(f.sameSince) >= minSettling
}
