package server

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/changes"
)

const (
	timeoutHeader        = "X-Prometheus-Scrape-Timeout-Seconds"
	defaultScrapeTimeout = 10 * time.Second
	minScrapeTimeout     = 500 * time.Millisecond
	maxScrapeTimeout     = 5 * time.Minute
	maxFetchers          = 16

	// Any other program may be a health check, or a scraper that asks for nothing in particular. It
	// gets a change for so long before the hold starts, which with the hold is less than the day
	// after which Alertmanager repeats an alert.
	waitForScraper = 20 * time.Hour
	// waitForReturn takes its place once a scraper has been seen, as that is then probably down.
	waitForReturn = 7 * 24 * time.Hour
)

// isScraper reports whether a request asks as only a scraper does: with its timeout, or for a format of metrics.
func isScraper(r *http.Request) bool {
	accepted := strings.ReplaceAll(strings.ToLower(strings.Join(r.Header.Values("Accept"), ",")), " ", "")
	// Datadog's check takes nothing else. Consul's health check names it too, but takes anything.
	takesOnlyText := accepted == "text/plain"
	return r.Header.Get(timeoutHeader) != "" || takesOnlyText || slices.ContainsFunc(
		[]string{"text/plain;version=", "application/openmetrics-text", "io.prometheus.client.metricfamily"},
		func(format string) bool { return strings.Contains(accepted, format) })
}

func isBrowser(r *http.Request) bool {
	return !isScraper(r) && strings.Contains(r.Header.Get("Accept"), "text/html")
}

// fetchers is what is known of those who ask for the metrics. Its zero value is ready to use.
type fetchers struct {
	mu         sync.Mutex
	anyScraper bool
	// patience has how long those that name no timeout were seen to wait, by User-Agent.
	patience map[string]time.Duration
}

// takesChanges reports whether a reply that was sent starts the hold of its changes, and how old they must be for that.
func (f *fetchers) takesChanges(r *http.Request) (minAge time.Duration, takes bool) {
	names := r.URL.Query()["name[]"]
	asksForThem := names == nil || slices.Contains(names, changes.ChangeMetric)
	if r.Method != http.MethodGet || !asksForThem || isBrowser(r) {
		return 0, false
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	switch {
	case isScraper(r):
		f.anyScraper = true
		return 0, true
	case f.anyScraper:
		return waitForReturn, true
	}
	return waitForScraper, true
}

func (f *fetchers) timeoutOf(r *http.Request) time.Duration {
	if timeout, named := namedTimeout(r); named {
		return timeout
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	return cmp.Or(f.patience[r.UserAgent()], defaultScrapeTimeout)
}

// noteLeaving learns the timeout of a program that names none from its giving up. It reports whether that is news.
func (f *fetchers) noteLeaving(r *http.Request, after time.Duration) bool {
	if _, named := namedTimeout(r); named || isBrowser(r) {
		return false
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.patience == nil || len(f.patience) > maxFetchers {
		f.patience = map[string]time.Duration{}
	}
	_, known := f.patience[r.UserAgent()]
	f.patience[r.UserAgent()] = max(after, minScrapeTimeout)
	return !known
}

func hasLeft(r *http.Request) bool { return errors.Is(context.Cause(r.Context()), context.Canceled) }

func namedTimeout(r *http.Request) (timeout time.Duration, named bool) {
	seconds, err := strconv.ParseFloat(r.Header.Get(timeoutHeader), 64)
	return time.Duration(min(seconds, maxScrapeTimeout.Seconds()) * float64(time.Second)), err == nil && seconds > 0
}
