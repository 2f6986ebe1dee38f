package apiclient

import (
	"context"
	"log/slog"
	"slices"
	"sync"
	"time"
)

const (
	// lookupPause keeps a thousand failing polls from becoming a thousand
	// calls to the credential service.
	lookupPause = 2 * time.Second
	// lookupPatience is how long a refresh holds up calls that have an earlier
	// key to use.
	lookupPatience = time.Second
	// lookupTimeout is how long it holds up calls that have none.
	lookupTimeout = 30 * time.Second
)

// keyring makes the vendor's credential providers safe to use. They have no
// locks, take no context, and fail while the earlier key is still good.
type keyring struct {
	config Credentials
	logger *slog.Logger
	pause  time.Duration

	mu        sync.Mutex
	tap       *tap    // nil: open one for the next lookup
	lookup    *lookup // the one under way
	key       accessKey
	source    string       // of key
	passed    *lookupError // see tap; nil once Quick BI has accepted key
	isRefused bool         // the gateway has refused key
	// pinned is the source that has worked. No other is asked from then on.
	pinned   string
	err      *lookupError // of the latest lookup
	failedAt time.Time
	resetAt  time.Time
}

type lookup struct {
	started time.Time
	done    chan struct{}
}

func newKeyring(config Credentials, logger *slog.Logger) *keyring {
	k := &keyring{config: config, logger: logger}
	if !config.local() {
		k.pause = lookupPause
	}
	return k
}

// reconfigured returns a keyring for new settings, which keeps to the same
// source if they still allow it.
func (k *keyring) reconfigured(config Credentials) *keyring {
	if config == k.config {
		return k
	}
	k.mu.Lock()
	defer k.mu.Unlock()
	next := newKeyring(config, k.logger)
	if slices.ContainsFunc(config.sources(), func(s source) bool { return s.name == k.pinned }) {
		next.pinned = k.pinned
	}
	return next
}

// get returns the newest key. When a refresh fails or hangs, that is the
// earlier one: the providers do not say when it expires, but the gateway will.
// It returns nothing if ctx ends first.
func (k *keyring) get(ctx context.Context) (accessKey, *lookupError) {
	k.mu.Lock()
	if k.lookup == nil && (k.err == nil || time.Since(k.failedAt) >= k.pause) {
		k.lookup = &lookup{time.Now(), make(chan struct{})}
		go k.refresh(k.tap, k.pinned, k.lookup.done)
	}
	pending, patience := k.lookup, lookupTimeout
	if k.usable() {
		patience = lookupPatience
	}
	k.mu.Unlock()

	if pending != nil {
		select {
		case <-pending.done:
		case <-time.After(time.Until(pending.started.Add(patience))):
		case <-ctx.Done():
			return accessKey{}, nil
		}
	}

	k.mu.Lock()
	defer k.mu.Unlock()
	switch {
	case k.err != nil && !k.usable():
		return accessKey{}, k.err
	case k.key == accessKey{}:
		return accessKey{}, &lookupError{"looking up the credentials takes too long",
			"Check that STS, or the helper of the CLI profile, answers. Outside ECS, set ALIBABA_CLOUD_ECS_METADATA_DISABLED=true."}
	}
	return k.key, nil
}

func (k *keyring) usable() bool { return k.key != accessKey{} && !k.isRefused }

// accepted notes that a call with the key succeeded.
func (k *keyring) accepted(key accessKey) {
	k.mu.Lock()
	defer k.mu.Unlock()
	if key == k.key {
		k.pinned, k.passed = k.source, nil
	}
}

// doubt returns why the key may be of the wrong identity, or nil.
func (k *keyring) doubt(key accessKey) *lookupError {
	k.mu.Lock()
	defer k.mu.Unlock()
	if key != k.key || k.passed == nil {
		return nil
	}
	return &lookupError{k.passed.cause + ", and Quick BI refused the key from " + k.source, k.passed.remedy}
}

// refused notes that the gateway turned a key down, and drops the tap so that
// a new one rereads profiles and renews tokens ahead of their expiry.
func (k *keyring) refused(key accessKey) {
	k.mu.Lock()
	defer k.mu.Unlock()
	if key != k.key {
		return
	}
	k.isRefused = true
	if time.Since(k.resetAt) >= k.pause {
		k.tap, k.resetAt = nil, time.Now()
	}
}

func (k *keyring) refresh(before *tap, pinned string, done chan<- struct{}) {
	defer close(done)
	var key accessKey
	var err *lookupError
	t := before
	if t == nil {
		t, err = k.config.openTap(pinned)
	}
	if err == nil {
		key, err = t.key()
	}

	k.mu.Lock()
	failed, hadKey, source := k.err != nil, k.usable(), k.source
	if k.err, k.lookup = err, nil; err != nil {
		k.tap, k.failedAt = nil, time.Now()
	} else {
		if before == nil {
			k.tap, k.passed = t, t.passed
		}
		// An unchanged key gets another chance: it may have been enabled again.
		if k.key, k.source, k.isRefused = key, t.source.name, false; t.passed == nil {
			k.pinned = k.source
		}
	}
	k.mu.Unlock()

	switch {
	case err != nil:
		if !failed && hadKey {
			k.logger.Warn("Refreshing the credentials failed; the earlier ones stay in use while they work", "err", err, "remedy", err.remedy)
		}
	case t.source.name != source && t.passed != nil:
		k.logger.Warn("Using the credentials of a later source, as an earlier one failed", "source", t.source.name, "err", t.passed, "remedy", t.passed.remedy)
	case t.source.name != source && k.config.AccessKeyID == "":
		k.logger.Info("Using credentials", "source", t.source.name)
	case failed:
		k.logger.Info("Credentials are available again")
	}
}
