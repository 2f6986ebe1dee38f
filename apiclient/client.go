// Package apiclient reads roles, workspaces, holders, users and public works from the Alibaba
// Cloud Quick BI OpenAPI. It signs, paces and retries its calls, and its errors
// never contain credentials.
package apiclient

import (
	"bytes"
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"hash/maphash"
	"io"
	"log/slog"
	mathrand "math/rand/v2"
	"net/http"
	"net/url"
	"sync"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/credentials"
)

const (
	apiVersion    = "2022-01-01"
	maxReplyBytes = 8 << 20

	defaultRateLimit = 20
	defaultTimeout   = 10 * time.Second
	firstBackoff     = 200 * time.Millisecond
)

// Config says where and how a Client calls. Only Endpoint is required.
type Config struct {
	// Endpoint is a host name or a URL. Plain HTTP is accepted on loopback only.
	Endpoint    string
	Credentials Credentials
	// RateLimit is in calls a second, retries included. Zero means 20.
	RateLimit float64
	// Timeout bounds one attempt. Zero means 10 seconds.
	Timeout time.Duration
	// Transport replaces the default one, which honours the proxy variables.
	Transport *http.Transport
}

// Hooks let a Client report what its results do not show. Both are optional.
type Hooks struct {
	// Attempt is called after each request.
	Attempt func(Attempt)
	// Logger hears which source of credentials is in use and when it fails, and
	// at the debug level of each failed attempt.
	Logger *slog.Logger
}

// Attempt is one finished request.
type Attempt struct {
	Operation string
	Took      time.Duration
	Status    int    // 0 without a reply
	Failure   string // the class of the error code; "" on success
	Body      []byte // valid only during the call of the hook
}

// Client calls Quick BI. It is safe for concurrent use. Its methods return an
// *Error, or the context's error when the context ends first.
type Client struct {
	seed      maphash.Seed // of the digests of replies
	endpoint  string
	timeout   time.Duration
	transport *http.Transport
	keys      *credentials.Keyring
	pacer     *pacer
	memo      roleMemo
	buffers   sync.Pool // for replies, which would be most of a poll's garbage
	warned    sync.Map  // the fields whose odd form has been logged
	observe   func(Attempt)
	logger    *slog.Logger
}

// New returns a Client. It neither uses the network nor looks for credentials.
func New(config Config, hooks Hooks) (*Client, error) {
	base, err := NormalizeEndpoint(config.Endpoint)
	if err != nil {
		return nil, fmt.Errorf("endpoint: %w", err)
	}
	if !(config.RateLimit >= 0) || config.Timeout < 0 {
		return nil, errors.New("the rate limit and the timeout must be positive, or zero for the default")
	}
	logger := cmp.Or(hooks.Logger, slog.New(slog.DiscardHandler))
	c := &Client{
		seed:      maphash.MakeSeed(),
		logger:    logger,
		endpoint:  base,
		timeout:   cmp.Or(config.Timeout, defaultTimeout),
		transport: config.Transport,
		keys:      credentials.NewKeyring(config.Credentials.config(), logger),
		pacer:     newPacer(cmp.Or(config.RateLimit, defaultRateLimit)),
		observe:   hooks.Attempt,
	}
	if c.transport == nil {
		if c.transport, err = newTransport(c.timeout); err != nil {
			return nil, err
		}
	}
	return c, nil
}

// Reconfigured returns a Client with another configuration and the same hooks.
// It keeps to the source of credentials that has worked for c.
func (c *Client) Reconfigured(config Config) (*Client, error) {
	next, err := New(config, Hooks{c.observe, c.logger})
	if err == nil {
		next.keys = c.keys.Reconfigured(config.Credentials.config())
	}
	return next, err
}

// CredentialSource says in words where the key came from, or "" without one.
func (c *Client) CredentialSource() string { return c.keys.Source() }

// Close releases idle connections. Calls under way are not disturbed.
func (c *Client) Close() { c.transport.CloseIdleConnections() }

// request is one API call. decode takes a reply's body and copies what it needs.
type request struct {
	operation  string
	parameters url.Values
	decode     func(body []byte) error
}

// method is the one that the vendor declares for the operation. The gateway refuses any other.
func (r request) method() string {
	if r.operation == "QueryUserList" {
		return http.MethodGet
	}
	return http.MethodPost
}

// call makes attempts until one succeeds or the kind of failure allows no more.
func (c *Client) call(ctx context.Context, read *Read, r request) error {
	var refused credentials.Key
	var failure *Error
	for attempt := 1; ; attempt++ {
		if err := c.pacer.wait(ctx); err != nil {
			return err
		}
		key, missing := c.keys.Get(ctx)
		switch {
		case ctx.Err() != nil:
			return ctx.Err()
		case missing != nil:
			return credentialsError(r.operation, missing)
		case key == refused:
			return failure
		}

		started := c.pacer.send()
		failure = c.attempt(ctx, r, key)
		if failure != nil && ctx.Err() != nil {
			return ctx.Err()
		}
		if failure == nil {
			c.keys.Accepted(key)
			read.KeyID = key.ID
			read.Began = cmp.Or(read.Began, started)
			return nil
		}

		c.logger.Debug("Attempt failed", "attempt", attempt, "parameters", r.parameters.Encode(), "err", failure)
		kind := failure.rule().kind
		// Granting rights to an identity that stood in for another is no remedy.
		if doubt := c.keys.Doubt(key); doubt != nil && (kind == denied || kind == badKey) {
			kind, failure = badKey, credentialsError(r.operation, doubt)
		}
		switch kind {
		case timedOut:
			c.transport.CloseIdleConnections() // They have probably gone silent too.
		case throttled:
			c.pacer.slowDown(started, failure.wait)
		case badKey:
			c.keys.Refused(key)
			refused = key
		}
		if attempt >= kind.attempts() {
			return failure
		}
		if kind == badKey {
			continue
		}
		if err := sleep(ctx, max(failure.wait, backoff(attempt))); err != nil {
			return err
		}
	}
}

// attempt sends one request. It uses the transport directly because an
// http.Client would follow redirects, taking the security token along.
func (c *Client) attempt(ctx context.Context, r request, key credentials.Key) *Error {
	inTime, cancel := context.WithTimeout(ctx, c.timeout)
	defer cancel()

	buffer, pooled := c.buffers.Get().(*bytes.Buffer)
	if !pooled {
		buffer = new(bytes.Buffer)
	}
	defer c.buffers.Put(buffer)
	buffer.Reset()
	sent := time.Now()
	got, err := c.send(inTime, r, key, buffer)
	var failure *Error
	switch {
	case err != nil && inTime.Err() != nil:
		failure = &Error{Code: codeTimeout, Message: fmt.Sprintf("no complete reply within %s", c.timeout)}
	case err != nil:
		failure = &Error{Code: codeNetwork, Message: err.Error()}
	case len(got.body) > maxReplyBytes:
		failure = &Error{Code: codeLimit, Status: got.status, Message: fmt.Sprintf("the reply is over %d MiB", maxReplyBytes>>20)}
	case got.status != http.StatusOK:
		failure = replyError(got, nil)
	default:
		if err = r.decode(got.body); err != nil {
			failure = replyError(got, err)
		}
	}
	trace := Attempt{Operation: r.operation, Took: time.Since(sent), Status: got.status, Body: got.body}
	if failure != nil {
		failure.Operation = r.operation
		failure.scrub(key)
		trace.Failure = failure.Class()
	}
	if wasCalledOff := failure != nil && ctx.Err() != nil; c.observe != nil && !wasCalledOff {
		c.observe(trace)
	}
	return failure
}

// reply is a response that has been read, up to one byte past the limit.
type reply struct {
	status int
	header http.Header
	body   []byte
}

func (c *Client) send(ctx context.Context, r request, key credentials.Key, body *bytes.Buffer) (reply, error) {
	req, err := http.NewRequestWithContext(ctx, r.method(), c.endpoint+"/", nil)
	if err != nil {
		return reply{}, err
	}
	req.URL.RawQuery = CanonicalQuery(r.parameters)
	req.Header.Set("Accept", "application/json")
	req.Header.Set("User-Agent", "quickbi_exporter")
	req.Header.Set("X-Acs-Action", r.operation)
	req.Header.Set("X-Acs-Version", apiVersion)
	req.Header.Set("X-Acs-Date", time.Now().UTC().Format(DateLayout))
	req.Header.Set("X-Acs-Signature-Nonce", rand.Text())
	req.Header.Set("X-Acs-Content-Sha256", EmptyBodyHash)
	if key.Token != "" {
		req.Header.Set("X-Acs-Accesskey-Id", key.ID)
		req.Header.Set("X-Acs-Security-Token", key.Token)
	}
	req.Header.Set("Authorization", Authorization(req, key.ID, key.Secret))

	response, err := c.transport.RoundTrip(req)
	if err != nil {
		return reply{}, err
	}
	defer response.Body.Close()
	_, err = body.ReadFrom(io.LimitReader(response.Body, maxReplyBytes+1))
	return reply{response.StatusCode, response.Header, body.Bytes()}, err
}

// backoff doubles with each attempt. Half of it is random, so that calls which
// failed together do not return together.
func backoff(attempt int) time.Duration {
	half := firstBackoff << (attempt - 1) / 2
	return half + mathrand.N(half)
}

func sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-time.After(d):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}
