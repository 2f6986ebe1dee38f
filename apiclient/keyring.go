package apiclient

import (
	"context"
	"errors"
	"log/slog"
	"strings"
	"sync"
	"time"

	"github.com/aliyun/credentials-go/credentials/providers"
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
// locks, take no context, stick to a provider that has failed, fail while the
// earlier key is still good, and can panic.
type keyring struct {
	config Credentials
	logger *slog.Logger
	pause  time.Duration

	mu        sync.Mutex
	provider  providers.CredentialsProvider // nil: build one for the next lookup
	lookup    *lookup                       // the one under way
	key       accessKey                     // the latest that was found
	isRefused bool                          // the gateway has refused key
	err       error                         // of the latest lookup
	failedAt  time.Time
	resetAt   time.Time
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

// get returns the newest key. When a refresh fails or hangs, that is the
// earlier one: the providers do not say when it expires, but the gateway will.
func (k *keyring) get(ctx context.Context) (accessKey, error) {
	k.mu.Lock()
	if k.lookup == nil && (k.err == nil || time.Since(k.failedAt) >= k.pause) {
		k.lookup = &lookup{time.Now(), make(chan struct{})}
		go k.refresh(k.provider)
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
			return accessKey{}, ctx.Err()
		}
	}

	k.mu.Lock()
	defer k.mu.Unlock()
	switch {
	case k.err != nil && !k.usable():
		return accessKey{}, k.err
	case k.key == accessKey{}:
		return accessKey{}, errors.New("looking up the credentials takes too long")
	}
	return k.key, nil
}

func (k *keyring) usable() bool { return k.key != accessKey{} && !k.isRefused }

// refused notes that the gateway turned a key down, and drops the provider so
// that a new one rereads profiles and renews tokens ahead of their expiry.
func (k *keyring) refused(key accessKey) {
	k.mu.Lock()
	defer k.mu.Unlock()
	if key != k.key {
		return
	}
	k.isRefused = true
	if time.Since(k.resetAt) >= k.pause {
		k.provider, k.resetAt = nil, time.Now()
	}
}

func (k *keyring) refresh(before providers.CredentialsProvider) {
	provider, key, err := k.fetch(before)

	k.mu.Lock()
	defer k.mu.Unlock()
	switch {
	case err != nil:
		err = k.config.explain(err)
		if k.err == nil && k.usable() {
			k.logger.Warn("Refreshing the credentials failed; the earlier ones stay in use while they work", "err", err)
		}
		k.provider, k.failedAt = nil, time.Now()
	default:
		if k.err != nil {
			k.logger.Info("Credentials are available again")
		}
		if before == nil {
			k.provider = provider
		}
		// An unchanged key gets another chance: it may have been enabled again.
		k.key, k.isRefused = key, false
	}
	k.err = err
	close(k.lookup.done)
	k.lookup = nil
}

// fetch asks the provider, or a new one if it is nil.
func (k *keyring) fetch(provider providers.CredentialsProvider) (_ providers.CredentialsProvider, key accessKey, err error) {
	defer func() {
		if recover() != nil {
			err = errors.New("the provider panicked")
		}
	}()
	if provider == nil {
		if provider, err = k.config.newProvider(); err != nil {
			return nil, key, err
		}
	}
	found, err := provider.GetCredentials()
	if err != nil {
		return nil, key, err
	}
	key = accessKey{strings.TrimSpace(found.AccessKeyId), strings.TrimSpace(found.AccessKeySecret), strings.TrimSpace(found.SecurityToken)}
	if key.id == "" || key.secret == "" {
		return nil, key, errors.New("the provider gave an empty key")
	}
	return provider, key, nil
}
