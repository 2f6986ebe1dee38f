package apiclient

import (
	"context"
	"math"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"golang.org/x/time/rate"
)

const (
	quotaWindow = time.Second
	headroom    = 0.95
	slowestRate = 0.5              // calls a second
	doubleEvery = 15 * time.Second // how fast a lowered rate recovers
	maxWait     = 5 * time.Minute  // so that one absurd header cannot stop the client for good
)

// pacer spaces calls evenly. Throttling drops its rate to just under the one
// that was accepted, and time restores it.
type pacer struct {
	fullRate float64
	limiter  *rate.Limiter
	// turn lets one caller at a time hold a reservation. Otherwise all waiting
	// calls would keep their places at the old rate after a slow-down.
	turn chan struct{}

	mu          sync.Mutex
	slowedTo    float64
	slowedAt    time.Time
	pausedUntil time.Time
	sent        []time.Time // the latest calls, oldest first
}

func newPacer(callsPerSecond float64) *pacer {
	return &pacer{
		fullRate: callsPerSecond,
		slowedTo: callsPerSecond,
		limiter:  rate.NewLimiter(rate.Limit(callsPerSecond), 1),
		turn:     make(chan struct{}, 1),
	}
}

// wait blocks until a call may be sent.
func (p *pacer) wait(ctx context.Context) error {
	select {
	case p.turn <- struct{}{}:
		defer func() { <-p.turn }()
	case <-ctx.Done():
		return ctx.Err()
	}
	// Not limiter.Wait: that fails early, with an error of its own, when the
	// context's deadline is near.
	for {
		p.mu.Lock()
		p.limiter.SetLimit(rate.Limit(p.rate()))
		p.mu.Unlock()
		if delay := p.limiter.Reserve().Delay(); delay > 0 {
			if err := sleep(ctx, delay); err != nil {
				return err
			}
		}
		p.mu.Lock()
		pause := time.Until(p.pausedUntil)
		p.mu.Unlock()
		if pause <= 0 {
			return nil
		}
		if err := sleep(ctx, pause); err != nil {
			return err
		}
	}
}

// send notes that a call is sent now.
func (p *pacer) send() time.Time {
	p.mu.Lock()
	defer p.mu.Unlock()
	now := time.Now()
	for len(p.sent) > 0 && now.Sub(p.sent[0]) > defaultTimeout {
		p.sent = p.sent[1:]
	}
	p.sent = append(p.sent, now)
	return now
}

// slowDown reacts to the throttling of a call that was sent at the given time.
func (p *pacer) slowDown(sent time.Time, pause time.Duration) {
	p.mu.Lock()
	defer p.mu.Unlock()
	now := time.Now()
	p.pauseUntil(now.Add(pause))
	if i := slices.IndexFunc(p.sent, sent.Equal); i >= 0 {
		p.sent = slices.Delete(p.sent, i, i+1)
	}
	// Calls that were already under way at the last slow-down say nothing new.
	if !sent.After(p.slowedAt) {
		return
	}
	accepted := slices.DeleteFunc(slices.Clone(p.sent), func(t time.Time) bool { return t.After(sent) || sent.Sub(t) >= quotaWindow })
	rate := p.rate() / 2
	if len(accepted) > 0 {
		rate = headroom * min(p.rate(), float64(len(accepted))/quotaWindow.Seconds())
		// Until the window has room again, each call would be refused too.
		p.pauseUntil(accepted[0].Add(quotaWindow))
	}
	p.slowedTo, p.slowedAt = max(rate, slowestRate), now
}

func (p *pacer) pauseUntil(until time.Time) {
	if until.After(p.pausedUntil) {
		p.pausedUntil = until
	}
}

// rate is the present rate. The caller holds mu.
func (p *pacer) rate() float64 {
	return min(p.fullRate, p.slowedTo*math.Exp2(time.Since(p.slowedAt).Seconds()/doubleEvery.Seconds()))
}

// requestedWait returns the longest wait that the gateway's headers ask for.
func requestedWait(header http.Header) time.Duration {
	longest := parseWait(header.Get("X-Acs-Retry-After"), time.Millisecond)
	longest = max(longest, parseWait(header.Get("Retry-After"), time.Second))
	for _, name := range []string{"X-RateLimit-User-API", "X-RateLimit-User"} {
		for field := range strings.SplitSeq(header.Get(name), ",") {
			if value, ok := strings.CutPrefix(strings.TrimSpace(field), "TimeLeft:"); ok {
				longest = max(longest, parseWait(value, time.Millisecond))
			}
		}
	}
	return longest
}

func parseWait(value string, unit time.Duration) time.Duration {
	n, err := strconv.ParseInt(strings.TrimSpace(value), 10, 64)
	if err != nil || n < 0 {
		return 0
	}
	return min(time.Duration(n), maxWait/unit) * unit
}
