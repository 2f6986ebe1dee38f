// Package usertext handles text that people or the API wrote: reading it from a file, comparing it, and printing it safely.
package usertext

import (
	"regexp"
	"strings"

	"golang.org/x/text/unicode/norm"
)

// Fold returns the form in which texts are compared. Case and width make no
// difference, as a Chinese input method types （ for ( and ２ for 2.
func Fold(text string) string { return strings.ToLower(norm.NFKC.String(text)) }

// Equal reports whether two texts are the same to a search.
func Equal(a, b string) bool { return a == b || Fold(a) == Fold(b) }

// Contains reports whether a text has a part.
func Contains(text, part string) bool { return part == "" || strings.Contains(Fold(text), Fold(part)) }

// Whole compiles an expression that must match a whole text.
func Whole(pattern string) (*regexp.Regexp, error) {
	// Checked alone first, or "a)|(b" would slip out of the anchors.
	if _, err := regexp.Compile(pattern); err != nil {
		return nil, err
	}
	return regexp.Compile("^(?s:" + pattern + ")$")
}
