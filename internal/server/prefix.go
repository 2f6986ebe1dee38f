package server

import (
	"cmp"
	"errors"
	"net/http"
	"net/url"
	"path"
	"strings"
)

// prefixes are two paths with no last slash.
type prefixes struct {
	external string // where a browser finds the pages
	route    string // what requests begin with when they arrive
}

func isWebAddress(u *url.URL) bool {
	return u.Host != "" && (u.Scheme == "http" || u.Scheme == "https")
}

func parsePrefixes(externalURL, routePrefix string) (prefixes, error) {
	external, err := url.Parse(externalURL)
	if err != nil || externalURL != "" && !isWebAddress(external) {
		return prefixes{}, errors.New("--web.external-url: not a whole URL; write one such as https://example.com/quickbi/")
	}
	tidy := func(p string) string { return strings.TrimSuffix(path.Clean("/"+p), "/") }
	return prefixes{external: tidy(external.EscapedPath()), route: tidy(cmp.Or(routePrefix, external.Path))}, nil
}

// strip serves the routes under the prefix. It tidies paths itself, as the redirect with
// which net/http does that would lead out of a proxy's prefix.
func (p prefixes) strip(routes http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		tidy := path.Clean("/" + r.URL.Path)
		if strings.HasSuffix(r.URL.Path, "/") && tidy != "/" {
			tidy += "/"
		}
		rest, isInside := strings.CutPrefix(tidy, p.route+"/")
		switch {
		case isInside:
			inner := r.Clone(r.Context())
			inner.URL.Path, inner.URL.RawPath = "/"+rest, ""
			routes.ServeHTTP(w, inner)
		case tidy == p.route || tidy == "/":
			home := cmp.Or(p.external, (&url.URL{Path: p.route}).EscapedPath()) + "/"
			http.Redirect(w, r, strings.TrimSuffix(home+"?"+r.URL.RawQuery, "?"), http.StatusFound)
		default:
			http.NotFound(w, r)
		}
	})
}
