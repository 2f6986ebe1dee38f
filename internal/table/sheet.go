package table

import (
	"cmp"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"iter"
	"math"
	"strconv"
	"strings"

	"github.com/xuri/excelize/v2"
)

// scanner streams a part of a workbook, and keeps its first error.
type scanner struct {
	decoder *xml.Decoder
	budget  *io.LimitedReader // of one row, so that no token can fill the memory
	depth   int
	err     error
}

// scan visits the elements of a part until visit returns false.
func (b *workbook) scan(name string, limit uint64, visit func(*scanner, xml.StartElement) bool) error {
	content, err := b.open(name, limit)
	if err != nil {
		return err
	}
	defer content.Close()
	s := &scanner{budget: &io.LimitedReader{R: content, N: maxRowBytes}}
	s.decoder = xml.NewDecoder(s.budget)
	for s.err == nil {
		s.budget.N = maxRowBytes
		if element, starts := s.next().(xml.StartElement); starts && !visit(s, element) {
			return nil
		}
	}
	switch {
	case s.budget.N == 0:
		return fmt.Errorf("a row is over the limit of %d MiB; check that it is the right file", maxRowBytes>>20)
	case !errors.Is(s.err, io.EOF) || s.depth != 0:
		return errDamaged(s.err)
	}
	return nil
}

func (s *scanner) next() xml.Token {
	token, err := s.decoder.RawToken()
	s.err = cmp.Or(s.err, err)
	switch token.(type) {
	case xml.StartElement:
		s.depth++
	case xml.EndElement:
		s.depth--
	}
	return token
}

// text reads a cell or a shared text to its end. It leaves out formulas and phonetic guides.
func (s *scanner) text() string {
	var text strings.Builder
	inValue, inGuide := false, false
	for depth := s.depth; s.depth >= depth && s.err == nil; {
		switch token := s.next().(type) {
		case xml.StartElement:
			inValue = token.Name.Local == "t" || token.Name.Local == "v"
			inGuide = inGuide || token.Name.Local == "rPh" // Guides come last.
		case xml.EndElement:
			inValue = false
		case xml.CharData:
			if inValue && !inGuide {
				text.Write(token)
			}
		}
	}
	return strings.ReplaceAll(text.String(), "_x000D_", "")
}

func attribute(element xml.StartElement, name string) string {
	for _, a := range element.Attr {
		if a.Name.Local == name {
			return a.Value
		}
	}
	return ""
}

func (b *workbook) rows(name string) iter.Seq2[Row, error] {
	return func(yield func(Row, error) bool) {
		number, stopped := 0, false
		err := b.scan(name, maxUnpackedBytes, func(s *scanner, element xml.StartElement) bool {
			if element.Name.Local != "row" {
				return true
			}
			given, _ := strconv.Atoi(attribute(element, "r")) // Without one, it is the next row.
			number = cmp.Or(given, number+1)
			cells := b.readCells(s)
			stopped = s.err == nil && !yield(Row{number, cells}, nil)
			return !stopped
		})
		if err != nil && !stopped {
			yield(Row{}, err)
		}
	}
}

func (b *workbook) readCells(s *scanner) []string {
	const usualColumns = 20
	cells, column := make([]string, 0, usualColumns), 0
	for depth := s.depth; s.depth >= depth && s.err == nil; {
		element, starts := s.next().(xml.StartElement)
		if !starts || element.Name.Local != "c" {
			continue
		}
		column++
		if letters := strings.TrimRight(attribute(element, "r"), "0123456789"); letters != "" {
			column, _ = excelize.ColumnNameToNumber(letters) // The next check covers that.
		}
		if column < 1 || column > maxColumns {
			s.err = errors.New("a cell has no place")
		}
		if value := b.value(s, element); value != "" && s.err == nil {
			cells = append(cells, make([]string, max(column-len(cells), 0))...)
			cells[column-1] = value
		}
	}
	return cells
}

func (b *workbook) value(s *scanner, cell xml.StartElement) string {
	text := s.text()
	switch kind := attribute(cell, "t"); {
	case text == "":
	case kind == "s":
		if n, err := strconv.Atoi(text); err == nil && n >= 0 && n < len(b.sharedTexts) {
			return b.sharedTexts[n]
		}
		s.err = errors.New("a cell refers to a text that is missing")
	case kind == "" || kind == "n":
		style, _ := strconv.Atoi(attribute(cell, "s")) // Without one, it has the first.
		return wholeNumber(text, b.digits[style])
	}
	return text
}

// wholeNumber writes an ID that became a number as its cell shows it. One that has lost digits stays as it is.
func wholeNumber(text string, digits int) string {
	const exactBelow = 1e15
	number, err := strconv.ParseFloat(text, 64)
	if err != nil || number != math.Trunc(number) || math.Abs(number) >= exactBelow {
		return text
	}
	return fmt.Sprintf("%0*d", digits, int64(number))
}
