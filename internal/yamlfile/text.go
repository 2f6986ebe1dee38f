package yamlfile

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

// Read returns a file's bytes, but no more than Parse needs to see that there
// are too many.
func Read(path string, maxBytes int) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	return io.ReadAll(io.LimitReader(file, int64(maxBytes)+1))
}

// decode returns data as UTF-8 with LF line ends. guessed says that nothing
// marked the encoding, and it was read as GB18030.
func decode(data []byte) (text string, guessed bool, err error) {
	var from encoding.Encoding
	// Without a byte-order mark, UTF-16 shows in the first character: YAML
	// starts with ASCII.
	switch {
	case bytes.HasPrefix(data, []byte{0xFF, 0xFE}), len(data) > 1 && data[0] != 0 && data[1] == 0:
		from = unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
	case bytes.HasPrefix(data, []byte{0xFE, 0xFF}), len(data) > 1 && data[0] == 0:
		from = unicode.UTF16(unicode.BigEndian, unicode.UseBOM)
	case !utf8.Valid(data):
		from, guessed = simplifiedchinese.GB18030, true
	}
	text = string(data)
	if from != nil {
		text, err = from.NewDecoder().String(text)
		markedUTF8 := bytes.HasPrefix(data, []byte("\uFEFF"))
		if err != nil || markedUTF8 || strings.ContainsAny(text, "\x00\uFFFD") {
			return "", false, errors.New("the text is not valid UTF-8, UTF-16 or GB18030; save the file as UTF-8")
		}
	}
	return strings.NewReplacer("\r\n", "\n", "\r", "\n").Replace(strings.TrimLeft(text, "\uFEFF")), guessed, nil
}

func sizeProblem(maxBytes int) string {
	return fmt.Sprintf("the file is over the limit of %d MiB; check that it is the right file", maxBytes>>20)
}
