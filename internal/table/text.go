package table

import (
	"encoding/csv"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"iter"
	"regexp"
	"slices"
	"strings"

	"github.com/quickbiexporter/quickbi_exporter/internal/usertext"
)

func parseText(data []byte, encoding usertext.Encoding) (iter.Seq2[Row, error], error) {
	text, err := usertext.Decode(data, encoding)
	_, isBadText := errors.AsType[*usertext.BadText](err)
	start := strings.TrimSpace(text)
	switch {
	case isBadText:
		return nil, fmt.Errorf(`%w, or name its encoding, as in --encoding=gbk or "encoding: gbk" in the rule`, err)
	case err != nil:
		return nil, err
	case start == "":
		return nil, ErrEmpty
	case strings.HasPrefix(start, "{"), strings.HasPrefix(start, "[") && json.Valid(data):
		return nil, errors.New("JSON, as an export that failed may leave; export the list again, as .xlsx or CSV")
	case strings.HasPrefix(start, "<"):
		return nil, errors.New("a web page or XML, as some systems export under the ending .xls; open it in a spreadsheet, and save it as .xlsx or CSV")
	}
	for line := range strings.Lines(text) {
		if len(line) > maxRowBytes {
			return nil, fmt.Errorf("a line is over the limit of %d MiB; check that it is the right file", maxRowBytes>>20)
		}
	}
	file := delimited{text: text, separator: guessSeparator(text)}
	if named := regexp.MustCompile(`(?i)^"?sep=([^"\n])"?\n`).FindStringSubmatch(text); named != nil { // Excel takes that for no row.
		file = delimited{text: text[len(named[0]):], separator: []rune(named[1])[0]}
	}
	file.allowStrayQuotes = strings.Contains(text, `"`) && !file.isWellFormed()
	return file.rows, nil
}

// guessSeparator returns the one that splits the most of the first lines.
func guessSeparator(text string) rune {
	const linesTried = 50
	// A tab beside another separator only keeps a number as text.
	text = regexp.MustCompile(`\t*([,;|\n])\t*`).ReplaceAllString(text[:min(len(text), maxRowBytes)], "$1")
	best, mostSplit := ',', 0
	for _, separator := range "\t;,|，" {
		reader, split := delimited{text: text, separator: separator, allowStrayQuotes: true}.reader(), 0
		for range linesTried {
			if cells, _ := reader.Read(); len(cells) > 1 { // Errors show when the rows are read.
				split++
			}
		}
		if split > mostSplit {
			best, mostSplit = separator, split
		}
	}
	return best
}

type delimited struct {
	text             string
	separator        rune
	allowStrayQuotes bool
}

func (d delimited) reader() *csv.Reader {
	reader := csv.NewReader(strings.NewReader(d.text))
	reader.Comma = d.separator
	reader.FieldsPerRecord = -1
	reader.LazyQuotes = d.allowStrayQuotes
	reader.TrimLeadingSpace = d.separator != '\t'
	return reader
}

func (d delimited) isWellFormed() bool {
	reader := d.reader()
	for {
		if _, err := reader.Read(); err != nil {
			return errors.Is(err, io.EOF)
		}
	}
}

func (d delimited) rows(yield func(Row, error) bool) {
	reader, linesInCells := d.reader(), 0
	for {
		cells, err := reader.Read()
		if err != nil {
			if !errors.Is(err, io.EOF) {
				yield(Row{}, err)
			}
			return
		}
		line, _ := reader.FieldPos(0)
		row := Row{line - linesInCells, cells}
		// A quote that is never closed would swallow the rows after it.
		if d.allowStrayQuotes && slices.ContainsFunc(cells, func(cell string) bool { return strings.Contains(cell, "\n") }) {
			err = fmt.Errorf("row %d: a quotation mark is not closed; remove it, or save the file from a spreadsheet", row.Number)
		}
		for _, cell := range cells {
			linesInCells += strings.Count(cell, "\n")
		}
		if !yield(row, err) {
			return
		}
	}
}
