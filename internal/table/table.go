// Package table reads the rows of a CSV, text or .xlsx file as people save it.
package table

import (
	"bytes"
	"errors"
	"fmt"
	"iter"
	"strconv"
	"strings"
	"unicode"

	"github.com/quickbiexporter/quickbi_exporter/internal/usertext"
)

// The limits. A review of 200,000 grants has about 15 MiB, and 300 MiB when it is unpacked.
const (
	MaxBytes    = 32 << 20
	maxRows     = 300_000 // of a sheet
	maxRowBytes = 1 << 20
)

// Options say how a file is read.
type Options struct {
	Encoding   usertext.Encoding // of a text file
	ScratchDir string            // see NewScratch
}

// Sheet is one table of a file.
type Sheet struct {
	Name   string // "" in a text file
	Hidden bool
	// LacksResults says that some formula of the workbook has no saved result, so an empty cell may stand for a value.
	LacksResults bool
	From1904     bool // the workbook counts its dates from that year
	// Rows yields those that are not empty, hidden ones too. It ends after an error.
	Rows iter.Seq2[Row, error]
}

// Row is a row's number, as a spreadsheet shows it, and the texts of its cells.
type Row struct {
	Number int
	Cells  []string
}

// Cell returns "" for a column that the row lacks.
func (r Row) Cell(column int) string {
	if column < 0 || column >= len(r.Cells) {
		return ""
	}
	return r.Cells[column]
}

// ErrEmpty is for a file with nothing in it, which an export that failed would leave.
var ErrEmpty = errors.New("the file is empty; export it again, or keep the row of headings if the list has nobody")

// Read gives a file's sheets to read, for as long as that runs. It tells the format by the content, as names often have the wrong ending.
func Read(data []byte, options Options, read func([]Sheet) error) error {
	if err := usertext.CheckSize(data, MaxBytes); err != nil {
		return err
	}
	switch {
	case bytes.HasPrefix(data, []byte("\xD0\xCF\x11\xE0")):
		return errors.New("an old .xls workbook, or one with a password; save it as .xlsx or CSV, with no password")
	case bytes.HasPrefix(data, []byte("PK\x03\x04")):
		return readWorkbook(data, options.ScratchDir, read)
	}
	rows, err := parseText(data, options.Encoding)
	if err != nil {
		return err
	}
	return read([]Sheet{{Rows: tidy(rows, false)}})
}

// tidy cleans the cells, leaves out empty rows, and keeps to the limit. It can keep the rows that have only formulas without a result.
func tidy(rows iter.Seq2[Row, error], keepFormulas bool) iter.Seq2[Row, error] {
	return func(yield func(Row, error) bool) {
		count := 0
		for row, err := range rows {
			isEmpty := !keepFormulas || len(row.Cells) == 0
			for i, cell := range row.Cells {
				if cell != "" {
					row.Cells[i] = clean(cell)
					isEmpty = isEmpty && row.Cells[i] == ""
				}
			}
			if err == nil && isEmpty {
				continue
			}
			count++
			if count > maxRows {
				err = fmt.Errorf("over the limit of %d rows; split the file", maxRows)
			}
			if !yield(row, err) || err != nil {
				return
			}
		}
	}
}

// clean takes off what comes with pasting, and the marks with which exports keep leading zeros: ="007" and '007.
func clean(cell string) string {
	cell = strings.TrimFunc(cell, func(r rune) bool { return unicode.IsSpace(r) || r > unicode.MaxASCII && unicode.Is(unicode.Cf, r) })
	if inner, isFormula := strings.CutPrefix(cell, `="`); isFormula {
		return strings.TrimSuffix(inner, `"`)
	}
	if whole, hasPoint := strings.CutSuffix(cell, ".0"); hasPoint && strings.Trim(whole, "0123456789") == "" {
		return whole
	}
	// Some writers give a whole number an exponent. It is exact if it has all its digits.
	if mantissa, _, found := strings.Cut(cell, "E"); found && !strings.Contains(cell, "+") {
		number, err := strconv.ParseFloat(cell, 64)
		if whole := strconv.FormatFloat(number, 'f', -1, 64); err == nil && whole == strings.Replace(mantissa, ".", "", 1) {
			return whole
		}
	}
	return strings.TrimPrefix(cell, "'")
}
