package apiclient

import (
	"bytes"
	"hash/maphash"
)

// replyDigest is the same for replies that say the same. Its seed is secret, so nobody can name a role such that a change goes unseen.
// SHA-256 would be the largest cost of a poll on a processor that has no instructions for it.
type replyDigest uint64

// digestOfReply leaves out the request ID, which is all that differs between most replies.
func digestOfReply(seed maphash.Seed, body []byte) replyDigest {
	start, end := findRequestID(body)
	halves := [2]uint64{maphash.Bytes(seed, body[:start]), maphash.Bytes(seed, body[end:])}
	return replyDigest(maphash.Comparable(seed, halves))
}

// findRequestID returns where the letters, digits and hyphens at the start of that string are.
// Its key is found in any case and with any spacing, at either end of the reply or in between.
func findRequestID(body []byte) (start, end int) {
	const (
		key    = `"requestid"`
		margin = 200
		space  = " \t\r\n"
	)
	for _, part := range [][2]int{{0, min(margin, len(body))}, {max(len(body)-margin, 0), len(body)}, {0, len(body)}} {
		at := bytes.Index(lowerASCII(body[part[0]:part[1]]), []byte(key))
		if at < 0 {
			continue
		}
		rest, isKey := bytes.CutPrefix(bytes.TrimLeft(body[part[0]+at+len(key):], space), []byte(":"))
		rest, isString := bytes.CutPrefix(bytes.TrimLeft(rest, space), []byte(`"`))
		if isKey && isString {
			return len(body) - len(rest), len(body) - len(bytes.TrimLeft(rest, "-0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz"))
		}
	}
	return 0, 0
}

// lowerASCII keeps each byte in its place, which bytes.ToLower does not.
func lowerASCII(text []byte) []byte {
	lower := make([]byte, len(text))
	for i, b := range text {
		if 'A' <= b && b <= 'Z' {
			b += 'a' - 'A'
		}
		lower[i] = b
	}
	return lower
}
