package lists

import (
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

// This file splits a text into words.

type script int8

const (
	noScript script = iota
	letters
	digits
	han
	code // letters and digits in turns, as in a hexadecimal ID
)

func scriptOf(r rune) script {
	switch {
	case unicode.IsDigit(r):
		return digits
	case isHan(r):
		return han
	case unicode.IsLetter(r):
		return letters
	}
	return noScript
}

func isHan(r rune) bool { return r >= utf8.RuneSelf && unicode.Is(unicode.Han, r) }

// gap is what stands between two words.
type gap int8

const (
	noGap  gap = iota
	joiner     // as in jane.doe
	space
	divider // such as a comma or a bracket
)

// word is a run of one script.
type word struct {
	text                  string
	script                script
	before                gap
	inBrackets, inAddress bool
}

func isAddressRune(r rune) bool {
	return r < utf8.RuneSelf && (scriptOf(r) != noScript || strings.ContainsRune("@._%+-'", r))
}

func addressesIn(text string) []string {
	if !strings.Contains(text, "@") {
		return nil
	}
	fields := strings.FieldsFunc(text, func(r rune) bool { return !isAddressRune(r) })
	return slices.DeleteFunc(fields, func(field string) bool { return strings.IndexByte(field, '@') < 1 })
}

// wordsOf takes a plain text, and leaves out the domains of its addresses.
func wordsOf(text string) (words []word) {
	var depth, start int // of brackets; of the last word
	before, inDomain := divider, false
	for i, r := range text {
		s := scriptOf(r)
		inDomain = inDomain && isAddressRune(r)
		switch last := len(words) - 1; {
		case inDomain:
		case s != noScript && before == noGap && words[last].script == s:
			words[last].text = text[start : i+utf8.RuneLen(r)]
		case s != noScript:
			words = append(words, word{text: text[i : i+utf8.RuneLen(r)], script: s, before: before, inBrackets: depth > 0})
			start, before = i, noGap
		case r == '@' && before == noGap && words[last].script != han:
			markAddress(words)
			inDomain, before = true, divider
		case strings.ContainsRune("._+-'·", r):
			before = max(before, joiner)
		case r == ' ':
			before = max(before, space)
		default:
			before = divider
			if unicode.Is(unicode.Ps, r) {
				depth++
			} else if unicode.Is(unicode.Pe, r) {
				depth--
			}
		}
	}
	return joinCodes(words)
}

func markAddress(words []word) {
	for i := len(words) - 1; i >= 0 && words[i].script != han && !words[i].inAddress; i-- {
		words[i].inAddress = true
		if words[i].before > joiner {
			return
		}
	}
}

// joinCodes makes one word of fe67f61a, whose runs mean nothing by themselves.
func joinCodes(words []word) (joined []word) {
	for len(words) > 0 {
		runs := 1
		goesOn := func(w word) bool { return w.before == noGap && w.script != han && words[0].script != han }
		for runs < len(words) && goesOn(words[runs]) {
			runs++
		}
		if runs > 2 {
			first := words[0]
			first.text, first.script = textOf(words[:runs]...), code
			joined = append(joined, first)
		} else {
			joined = append(joined, words[:runs]...)
		}
		words = words[runs:]
	}
	return joined
}

func textOf(words ...word) string {
	var text strings.Builder
	for _, w := range words {
		text.WriteString(w.text)
	}
	return text.String()
}
