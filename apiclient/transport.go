package apiclient

import (
	"fmt"
	"net/http"
	"net/url"
	"os"
	"slices"
	"strings"
	"time"
)

func newTransport(timeout time.Duration) (*http.Transport, error) {
	// Calls for credentials may use HTTP_PROXY.
	for _, name := range []string{"HTTPS_PROXY", "HTTP_PROXY"} {
		if os.Getenv(name) == "" {
			name = strings.ToLower(name)
		}
		if value := os.Getenv(name); value != "" && !isProxyURL(value) {
			return nil, fmt.Errorf("%s is not the URL of a proxy; write it like http://user:password@host:3128, with no space or line break, "+
				"and percent-encode the password (%% as %%25, # as %%23, / as %%2F, ? as %%3F)", name)
		}
	}
	return &http.Transport{
		Proxy:               http.ProxyFromEnvironment,
		MaxIdleConnsPerHost: 64,
		IdleConnTimeout:     90 * time.Second,
		TLSHandshakeTimeout: timeout,
		// All calls share one HTTP/2 connection, which only a ping shows to be dead.
		HTTP2: &http.HTTP2Config{SendPingTimeout: 10 * time.Second, PingTimeout: 5 * time.Second},
	}, nil
}

// isProxyURL is stricter than net/http, which goes round a proxy that it cannot
// parse, or takes a part of the text for the host.
func isProxyURL(value string) bool {
	if !strings.Contains(value, "://") {
		value = "http://" + value
	}
	u, err := url.Parse(value)
	if err != nil || !slices.Contains([]string{"http", "https", "socks5", "socks5h"}, u.Scheme) {
		return false
	}
	hasHost := u.Hostname() != "" && !strings.HasSuffix(u.Host, ":")
	passwordSpills := strings.Contains(u.Path+u.RawQuery+u.Fragment, "@")
	return hasHost && !passwordSpills
}
