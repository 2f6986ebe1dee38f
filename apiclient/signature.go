package apiclient

import (
	"cmp"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"net/http"
	"net/url"
	"slices"
	"strings"
)

const (
	algorithm = "ACS3-HMAC-SHA256"

	// DateLayout is the format of the x-acs-date header, in UTC.
	DateLayout = "2006-01-02T15:04:05Z"
	// EmptyBodyHash is the x-acs-content-sha256 of a request without a body.
	EmptyBodyHash = "e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855"
)

// Authorization returns the Authorization header for r, whose x-acs-* headers
// must already be set.
func Authorization(r *http.Request, keyID, secret string) string {
	canonical, signedHeaders := CanonicalRequest(r)
	digest := sha256.Sum256([]byte(canonical))
	mac := hmac.New(sha256.New, []byte(secret))
	mac.Write([]byte(algorithm + "\n" + hex.EncodeToString(digest[:])))
	return algorithm + " Credential=" + keyID + ",SignedHeaders=" + signedHeaders +
		",Signature=" + hex.EncodeToString(mac.Sum(nil))
}

// CanonicalRequest returns the text whose hash is signed, and the names of the
// headers in it. The text contains the security token, if r has one.
func CanonicalRequest(r *http.Request) (canonical, signedHeaders string) {
	type header struct{ name, value string }
	const usualCount = 10 // Made to size, as this runs for every call.
	headers := append(make([]header, 0, usualCount), header{"host", cmp.Or(r.Host, r.URL.Host)})
	for name := range r.Header {
		if lower := strings.ToLower(name); lower == "content-type" || strings.HasPrefix(lower, "x-acs-") {
			headers = append(headers, header{lower, strings.TrimSpace(r.Header.Get(name))})
		}
	}
	slices.SortFunc(headers, func(a, b header) int { return strings.Compare(a.name, b.name) })

	names := make([]string, 0, usualCount)
	pieces := append(make([]string, 0, 6*usualCount), r.Method, "\n/\n", CanonicalQuery(r.URL.Query()), "\n")
	for _, h := range headers {
		names, pieces = append(names, h.name), append(pieces, h.name, ":", h.value, "\n")
	}
	signedHeaders = strings.Join(names, ";")
	pieces = append(pieces, "\n", signedHeaders, "\n", strings.TrimSpace(r.Header.Get("X-Acs-Content-Sha256")))
	return strings.Join(pieces, ""), signedHeaders
}

// CanonicalQuery encodes parameters by RFC 3986, sorted by key.
func CanonicalQuery(parameters url.Values) string {
	// Encode differs from RFC 3986 only in writing a space as "+".
	return strings.ReplaceAll(parameters.Encode(), "+", "%20")
}
