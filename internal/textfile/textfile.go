// Package textfile reads users' files in the encodings in which editors and spreadsheets save them.
package textfile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/simplifiedchinese"
	"golang.org/x/text/encoding/unicode"
)

// Read returns a file's bytes, but no more than CheckSize needs to see that there are too many.
func Read(path string, maxBytes int) ([]byte, error) {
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

// Decode returns data as UTF-8 with LF line ends. guessed says that nothing
// marked the encoding, and it was read as GB18030.
func Decode(data []byte) (text string, guessed bool, err error) {
	var from encoding.Encoding
	// Without a byte-order mark, UTF-16 shows in the zero bytes of its ASCII characters.
	atEven, atOdd := countZeros(data[:min(len(data), 1024)])
	switch {
	case bytes.HasPrefix(data, []byte{0xFF, 0xFE}), bytes.HasPrefix(data, []byte{0xFE, 0xFF}), atOdd > atEven:
		from = unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	case atEven > 0:
		from = unicode.UTF16(unicode.BigEndian, unicode.UseBOM)
	case !utf8.Valid(data):
		from, guessed = simplifiedchinese.GB18030, true
	}
	text = string(data)
	if from != nil {
		text, err = from.NewDecoder().String(text)
	}
	const mark = "\uFEFF"
	isGarbled := from != nil && (bytes.HasPrefix(data, []byte(mark)) || strings.Contains(text, "\uFFFD"))
	if err != nil || isGarbled || strings.Contains(text, "\x00") {
		return "", false, errors.New("the text is not valid UTF-8, UTF-16 or GB18030; save the file as UTF-8")
	}
	return strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(strings.TrimLeft(text, mark)), guessed, nil
}

func countZeros(data []byte) (atEven, atOdd int) {
	for i, b := range data {
		if b == 0 && i%2 == 0 {
			atEven++
		} else if b == 0 {
			atOdd++
		}
	}
	return atEven, atOdd
}
