package usertext

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// ReadFile returns a file's bytes, but no more than CheckSize needs to see that there are too many.
func ReadFile(path string, maxBytes int) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	var data bytes.Buffer
	if info, err := file.Stat(); err == nil {
		data.Grow(int(min(info.Size(), int64(maxBytes))) + bytes.MinRead)
	}
	_, err = data.ReadFrom(io.LimitReader(file, int64(maxBytes)+1))
	return data.Bytes(), err
}

// CheckSize refuses data that is over a limit.
func CheckSize(data []byte, maxBytes int) error {
	if len(data) > maxBytes {
		return fmt.Errorf("the file is over the limit of %d MiB; check that it is the right file", maxBytes>>20)
	}
	return nil
}

// Encoding is that of a file with no byte-order mark. The zero Encoding is UTF-8.
type Encoding struct {
	name  string
	codec encoding.Encoding
}

// ParseEncoding takes a standard name, such as gbk or shift_jis.
func ParseEncoding(name string) (Encoding, error) {
	found, err := htmlindex.Get(name)
	if err != nil || found == encoding.Replacement {
		return Encoding{}, errors.New("not the name of an encoding; write one such as utf-8, gbk, big5, shift_jis or windows-1252")
	}
	if found == unicode.UTF8 {
		return Encoding{}, nil
	}
	return Encoding{name, found}, nil
}

// String returns its name.
func (e Encoding) String() string { return cmp.Or(e.name, "UTF-8") }

// BadText is the error for bytes that are no text in their encoding.
type BadText struct {
	Line     int
	Encoding string
}

func (e *BadText) Error() string {
	return fmt.Sprintf("line %d is not valid %s; save the file as UTF-8", e.Line, e.Encoding)
}

// Decode returns data as UTF-8 with LF line ends. A byte-order mark wins over the encoding.
func Decode(data []byte, from Encoding) (string, error) {
	const mark = "\uFEFF"
	decoder := cmp.Or(from.codec, unicode.UTF8).NewDecoder()
	decoded, _, err := transform.Bytes(unicode.BOMOverride(decoder), data)
	if err != nil {
		return "", err
	}
	text := strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(strings.TrimLeft(string(decoded), mark))

	// Decoders write U+FFFD for what they cannot read, but UTF-8 may have that character of its own.
	isUTF8 := utf8.Valid(data)
	bad := strings.IndexFunc(text, func(r rune) bool { return r == 0 || r == utf8.RuneError && !isUTF8 })
	if bad < 0 && isUTF8 && from.codec != nil && !bytes.HasPrefix(data, []byte(mark)) {
		// Read in another encoding, the names in UTF-8 text would be garbled, and match nobody.
		bad = strings.IndexFunc(text, func(r rune) bool { return r >= utf8.RuneSelf })
	}
	if bad >= 0 {
		return "", &BadText{strings.Count(text[:bad], "\n") + 1, from.String()}
	}
	return text, nil
}
