package lists

import (
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/usertext"
)

// This file reduces cells and identities to their parts. Two that share a part may be the same person.

// closeness is how little of an identity a key stands for. For a part of a cell, it is how little will do.
type closeness int8

const (
	whole closeness = iota // an ID, an account or a nickname
	lead                   // a nickname without what is appended to it
	piece                  // a name further on in a nickname
	scrap                  // one word or number of a nickname
)

// longestName is the most words, or Chinese characters, that a name is taken to have.
const longestName = 4

// visible folds a text, and drops what cannot be seen.
func visible(text string) string {
	return strings.TrimSpace(strings.Map(func(r rune) rune {
		if r >= utf8.RuneSelf && unicode.In(r, unicode.Cf, unicode.Variation_Selector, unicode.Other_Default_Ignorable_Code_Point) {
			return -1
		}
		return r
	}, usertext.Fold(text)))
}

// plain is visible, without accents.
func plain(text string) string {
	return strings.Map(func(r rune) rune {
		if r >= utf8.RuneSelf && unicode.Is(unicode.Mn, r) {
			return -1
		}
		return r
	}, norm.NFD.String(visible(text)))
}

// bare leaves only the letters and digits of a text.
func bare(text string) string {
	return strings.Map(func(r rune) rune {
		if scriptOf(r) == noScript {
			return -1
		}
		return r
	}, text)
}

// keyOf takes a plain text. A spreadsheet drops leading zeros, so a key has none.
func keyOf(text string) string { return strings.TrimLeft(bare(text), "0") }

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
	case r >= utf8.RuneSelf && unicode.Is(unicode.Han, r):
		return han
	case unicode.IsLetter(r):
		return letters
	}
	return noScript
}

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
	before, depth, start, inDomain := divider, 0, 0, false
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
		for runs < len(words) && words[runs].before == noGap && words[runs].script != han && words[0].script != han {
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

// parts yields keys.
type parts func(key string, c closeness)

func (yield parts) add(text string, c closeness) {
	if key := keyOf(text); key != "" {
		yield(key, c)
	}
}

// addNamesWithin adds what may be a name in Chinese text that has no spaces. With one character more it is another name.
func (yield parts) addNamesWithin(w word, c closeness) {
	const shortest = 2
	if w.script != han {
		return
	}
	runes := []rune(w.text)
	for length := shortest; length <= min(longestName, len(runes)-shortest); length++ {
		for i := range len(runes) - length + 1 {
			yield(string(runes[i:i+length]), c)
		}
	}
}

// ofUser yields the parts of an identity.
func (yield parts) ofUser(user access.User) {
	account, nickname := plain(user.Account), plain(user.Name)
	login, _, _ := strings.Cut(account, "@")
	login = login[strings.LastIndexAny(login, `:\`)+1:]
	for _, text := range slices.Compact([]string{plain(user.ID), account, login}) {
		yield.add(text, whole)
		yield.addRoundings(text)
	}
	yield.add(nickname, whole)
	yield.ofNickname(wordsOf(nickname))
}

// addRoundings adds what a spreadsheet makes of a long number, of which it keeps 15 digits.
func (yield parts) addRoundings(text string) {
	if len(text) > exactDigits && isNumber(text) {
		zeros := strings.Repeat("0", len(text)-exactDigits)
		kept, _ := strconv.ParseInt(text[:exactDigits], 10, 64) // It is a number.
		yield.add(strconv.FormatInt(kept, 10)+zeros, whole)
		yield.add(strconv.FormatInt(kept+1, 10)+zeros, whole)
	}
}

// ofNickname allows for what is appended to one: a number, an address, a department or a remark.
func (yield parts) ofNickname(words []word) {
	const shortestScrap = 4
	for i, w := range words {
		isLast := i == len(words)-1
		endsLead := isLast || words[i+1].script != letters || words[i+1].before == divider
		switch {
		case w.script == han && utf8.RuneCountInString(w.text) > 1:
			yield.add(w.text, closenessAt(i))
			yield.addNamesWithin(w, piece)
		case w.script == letters && i == 0 && endsLead, w.inAddress && isLast && w.script != digits:
			yield.add(w.text, lead)
		case w.script == letters || len(w.text) >= shortestScrap:
			yield.add(w.text, scrap)
		}
		for end := i + 2; end <= min(i+longestName, len(words)); end++ {
			yield.add(textOf(words[i:end]...), closenessAt(i))
		}
	}
}

func closenessAt(position int) closeness {
	if position == 0 {
		return lead
	}
	return piece
}

// ofWholeCell yields a plain cell as a whole, and its addresses.
func (yield parts) ofWholeCell(text string, c closeness) {
	yield.add(text, c)
	for _, address := range addressesIn(text) {
		login, _, _ := strings.Cut(address, "@")
		untagged, _, _ := strings.Cut(login, "+")
		yield.add(address, whole)
		yield.add(login, piece)
		yield.add(untagged, piece)
	}
}

// ofCell yields the parts of a plain cell.
func (yield parts) ofCell(text string) {
	yield.ofWholeCell(text, scrap)
	for field := range strings.FieldsFuncSeq(text, func(r rune) bool { return !isAddressRune(r) }) {
		if len(field) > exactDigits { // An ID can have more words than a name.
			yield.add(field, whole)
		}
	}
	words := wordsOf(text)
	for i, w := range words {
		c := scrap
		if w.inBrackets { // That is mostly a remark, which a nickname may have too.
			c = lead
		}
		yield.ofWord(words, i, min(c, piece))
		for end := i + 2; end <= min(i+longestName, len(words)); end++ {
			yield.ofName(words[i:end], c)
		}
	}
}

// ofWord yields one word of a cell, unless it is only a part of an address, a date or the like.
func (yield parts) ofWord(words []word, i int, c closeness) {
	const shortestNumber = 3
	w := words[i]
	previous, next := word{}, word{before: divider}
	if i > 0 {
		previous = words[i-1]
	}
	if i+1 < len(words) {
		next = words[i+1]
	}
	standsAlone := (w.before == divider || previous.script == han) && (next.before == divider || next.script == han)
	switch {
	case w.inAddress:
	case w.script == han:
		yield.add(w.text, c)
		yield.addNamesWithin(w, lead)
	case w.script == digits:
		isNumeric := func(other word) bool { return other.script == digits || other.script == code }
		isJoined := w.before <= joiner && isNumeric(previous) || next.before <= joiner && isNumeric(next)
		isListed := min(w.before, next.before) == divider || isNumeric(previous) || isNumeric(next)
		if !isJoined && (isListed || len(w.text) >= shortestNumber) {
			yield.add(w.text, whole)
		}
	case standsAlone:
		yield.add(w.text, c)
	default: // Jane Doe may be the user Jane, but is not Jane_Smith.
		yield.add(w.text, whole)
	}
}

// ofName yields several words, also with the surname moved, and without a middle name.
func (yield parts) ofName(words []word, c closeness) {
	isNumeric := func(w word) bool { return w.script == digits }
	characters := 0
	for _, w := range words {
		if w.script == han {
			characters += utf8.RuneCountInString(w.text)
		}
	}
	if characters > longestName || !slices.ContainsFunc(words, func(w word) bool { return !isNumeric(w) }) {
		return
	}
	yield.add(textOf(words...), c)
	if slices.ContainsFunc(words, isNumeric) {
		return
	}
	first, last := words[0], words[len(words)-1]
	yield.add(textOf(words[1:]...)+first.text, c)
	if len(words) > 2 {
		yield.add(last.text+textOf(words[:len(words)-1]...), c)
		yield.add(first.text+last.text, c)
		yield.add(words[1].text+first.text, c)
	}
}
