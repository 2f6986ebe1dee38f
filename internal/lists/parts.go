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
	isFirstOfItem := w.before == divider || previous.script == han
	isLastOfItem := next.before == divider || next.script == han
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
	case isFirstOfItem && isLastOfItem:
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
