package server

import (
	"context"
	"errors"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/changes"
)

const (
	timeoutHeader        = "X-Prometheus-Scrape-Timeout-Seconds"
	defaultScrapeTimeout = 10 * time.Second
	minScrapeTimeout     = 500 * time.Millisecond
	maxScrapeTimeout     = 5 * time.Minute
)

// isScraper reports whether a request is not a person's look, or a probe. Scrapers
// go by many names, so it is the others that are listed.
func isScraper(r *http.Request) bool {
	agent := strings.ToLower(r.UserAgent())
	return r.Header.Get(timeoutHeader) != "" || !strings.Contains(r.Header.Get("Accept"), "text/html") &&
		!slices.ContainsFunc([]string{"curl/", "wget", "mozilla/", "httpie/", "xh/", "postmanruntime/", "kube-probe/"},
			func(prefix string) bool { return strings.HasPrefix(agent, prefix) })
}

// takesChanges reports whether the reply brings the changes' series to a scraper.
func takesChanges(r *http.Request) bool {
	names := r.URL.Query()["name[]"]
	asksForThem := names == nil || slices.Contains(names, changes.ChangeMetric)
	return r.Method == http.MethodGet && isScraper(r) && asksForThem
}

func hasLeft(r *http.Request) bool { return errors.Is(context.Cause(r.Context()), context.Canceled) }

func namedTimeout(r *http.Request) (timeout time.Duration, named bool) {
	seconds, err := strconv.ParseFloat(r.Header.Get(timeoutHeader), 64)
	return time.Duration(min(seconds, maxScrapeTimeout.Seconds()) * float64(time.Second)), err == nil && seconds > 0
}

func (s *Server) scrapeTimeout(r *http.Request) time.Duration {
	if timeout, named := namedTimeout(r); named {
		return timeout
	}
	if patience := s.patience.Load(); patience != 0 && isScraper(r) {
		return time.Duration(patience)
	}
	return defaultScrapeTimeout
}

// noteLeaving learns the timeout of a scraper that names none from its giving up.
func (s *Server) noteLeaving(r *http.Request, after time.Duration) {
	if _, named := namedTimeout(r); !named && isScraper(r) && s.patience.Swap(int64(max(after, minScrapeTimeout))) == 0 {
		s.options.Logger.Warn("A scraper gave up before the polls had finished, so from now on it is answered sooner, with the data at hand",
			"after", after.Round(time.Millisecond), "user_agent", r.UserAgent(),
			"remedy", "Set its timeout to 10s or more, or have it send the header "+timeoutHeader+" with its timeout.")
	}
}
