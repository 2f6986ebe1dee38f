// Package table reads the rows of a CSV, text or .xlsx file as people save it.
package table

import (
	"bytes"
	"errors"
	"fmt"
	"iter"
	"slices"
	"strings"
	"unicode"

	"github.com/quickbiexporter/quickbi_exporter/internal/textfile"
)

// The limits. A review of 200,000 grants has about 15 MiB, and 300 MiB when it is unpacked.
const (
	MaxBytes         = 64 << 20
	maxUnpackedBytes = 1 << 30
	maxRows          = 300_000 // of a sheet
	maxRowBytes      = 1 << 20
	maxColumns       = 16_384
)

// Sheet is one table of a file.
type Sheet struct {
	Name   string // "" in a text file
	Hidden bool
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

// Parse tells the format by the content, as names often have the wrong ending.
func Parse(data []byte) (sheets []Sheet, err error) {
	if err := textfile.CheckSize(data, MaxBytes); err != nil {
		return nil, err
	}
	switch {
	case bytes.HasPrefix(data, []byte("\xD0\xCF\x11\xE0")):
		return nil, errors.New("an old .xls workbook, or one with a password; save it as .xlsx or CSV, with no password")
	case bytes.HasPrefix(data, []byte("PK\x03\x04")):
		sheets, err = parseWorkbook(data)
	default:
		sheets, err = parseText(data)
	}
	for i := range sheets {
		sheets[i].Rows = tidy(sheets[i].Rows)
	}
	return sheets, err
}

// tidy cleans the cells, leaves out empty rows, and keeps to the limit.
func tidy(rows iter.Seq2[Row, error]) iter.Seq2[Row, error] {
	return func(yield func(Row, error) bool) {
		count := 0
		for row, err := range rows {
			for i, cell := range row.Cells {
				row.Cells[i] = clean(cell)
			}
			if err == nil && !slices.ContainsFunc(row.Cells, func(cell string) bool { return cell != "" }) {
				continue
			}
			count++
			if count > maxRows {
				err = errTooManyRows()
			}
			if !yield(row, err) || err != nil {
				return
			}
		}
	}
}

func errTooManyRows() error {
	return fmt.Errorf("over the limit of %d rows; split the file", maxRows)
}

// clean takes off what comes with pasting, and the marks with which exports keep leading zeros: ="007" and '007.
func clean(cell string) string {
	cell = strings.TrimFunc(cell, func(r rune) bool { return unicode.IsSpace(r) || r > unicode.MaxASCII && unicode.Is(unicode.Cf, r) })
	if inner, isFormula := strings.CutPrefix(cell, `="`); isFormula {
		return strings.TrimSuffix(inner, `"`)
	}
	return strings.TrimPrefix(cell, "'")
}
