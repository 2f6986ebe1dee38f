package credentials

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

// Keyring makes the vendor's credential providers safe to use. They have no
// locks, take no context, and fail while the earlier key is still good.
type Keyring struct {
	config Config
	logger *slog.Logger
	pause  time.Duration

	mu        sync.Mutex
	tap       *tap    // nil: open one for the next lookup
	lookup    *lookup // the one under way
	key       Key
	source    string // of key
	passed    *Error // see tap; nil once Quick BI has accepted key
	isRefused bool   // the gateway has refused key
	// pinned is the source that has worked. No other is asked from then on.
	pinned   string
	err      *Error // of the latest lookup
	failedAt time.Time
	resetAt  time.Time
}

type lookup struct {
	started time.Time
	done    chan struct{}
}

// NewKeyring returns a Keyring, which looks for nothing until it is asked.
func NewKeyring(config Config, logger *slog.Logger) *Keyring {
	k := &Keyring{config: config, logger: logger}
	if !config.local() {
		k.pause = lookupPause
	}
	return k
}

// Reconfigured returns a Keyring for new settings, which keeps to the same
// source if they still allow it.
func (k *Keyring) Reconfigured(config Config) *Keyring {
	if config == k.config {
		return k
	}
	k.mu.Lock()
	defer k.mu.Unlock()
	next := NewKeyring(config, k.logger)
	if slices.ContainsFunc(config.sources(), func(s source) bool { return s.name == k.pinned }) {
		next.pinned = k.pinned
	}
	return next
}

// Get returns the newest key. When a refresh fails or hangs, that is the
// earlier one: the providers do not say when it expires, but the gateway will.
// It returns nothing if ctx ends first.
func (k *Keyring) Get(ctx context.Context) (Key, *Error) {
	if key, unchanged := k.recheck(); unchanged {
		return key, nil
	}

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

	if pending != nil && time.Since(pending.started) < patience {
		select {
		case <-pending.done:
		case <-time.After(time.Until(pending.started.Add(patience))):
		case <-ctx.Done():
			return Key{}, nil
		}
	}

	k.mu.Lock()
	defer k.mu.Unlock()
	switch {
	case k.err != nil && !k.usable():
		return Key{}, k.err
	case k.key == Key{}:
		return Key{}, &Error{"looking up the credentials takes too long",
			"Check that STS, or the helper of the CLI profile, answers. Outside ECS, set ALIBABA_CLOUD_ECS_METADATA_DISABLED=true."}
	}
	return k.key, nil
}

// recheck asks a source that cannot hang whether the key in use is still its own.
// That spares each call the goroutine and the timer of a lookup.
func (k *Keyring) recheck() (key Key, unchanged bool) {
	k.mu.Lock()
	defer k.mu.Unlock()
	cannotHang := k.tap != nil && k.tap.source.inMemory && k.config.RoleARN == ""
	if !cannotHang || k.lookup != nil || !k.usable() {
		return Key{}, false
	}
	key, err := k.tap.key()
	return key, err == nil && key == k.key
}

// Source says in words where the key came from, or "" without one.
func (k *Keyring) Source() string {
	k.mu.Lock()
	defer k.mu.Unlock()
	return k.source
}

func (k *Keyring) usable() bool { return k.key != Key{} && !k.isRefused }

// Accepted notes that a call with the key succeeded.
func (k *Keyring) Accepted(key Key) {
	k.mu.Lock()
	defer k.mu.Unlock()
	if key == k.key {
		k.pinned, k.passed = k.source, nil
	}
}

// Doubt returns why the key may be of the wrong identity, or nil.
func (k *Keyring) Doubt(key Key) *Error {
	k.mu.Lock()
	defer k.mu.Unlock()
	if key != k.key || k.passed == nil {
		return nil
	}
	return &Error{k.passed.Cause + ", and Quick BI refused the key from " + k.source, k.passed.Remedy}
}

// Refused notes that the gateway turned a key down, and drops the tap so that
// a new one rereads profiles and renews tokens ahead of their expiry.
func (k *Keyring) Refused(key Key) {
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

func (k *Keyring) refresh(before *tap, pinned string, done chan<- struct{}) {
	defer close(done)
	var key Key
	var err *Error
	t := before
	if t == nil {
		t, err = k.config.openTap(pinned)
	}
	if err == nil {
		key, err = t.key()
	}

	k.mu.Lock()
	failed, hadKey := k.err != nil, k.usable()
	source := k.source
	k.err, k.lookup = err, nil
	if err != nil {
		k.tap, k.failedAt = nil, time.Now()
	} else {
		if before == nil {
			k.tap, k.passed = t, t.passed
		}
		k.key, k.source = key, t.source.name
		k.isRefused = false // An unchanged key gets another chance: it may have been enabled again.
		if t.passed == nil {
			k.pinned = k.source
		}
	}
	k.mu.Unlock()

	switch {
	case err != nil:
		if !failed && hadKey {
			k.logger.Warn("Refreshing the credentials failed; the earlier ones stay in use while they work", "err", err, "remedy", err.Remedy)
		}
	case t.source.name != source && t.passed != nil:
		k.logger.Warn("Using the credentials of a later source, as an earlier one failed", "source", t.source.name, "err", t.passed, "remedy", t.passed.Remedy)
	case t.source.name != source && k.config.AccessKeyID == "":
		k.logger.Info("Using credentials", "source", t.source.name)
	case failed:
		k.logger.Info("Credentials are available again")
	}
}
