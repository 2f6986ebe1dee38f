package table

import (
	"archive/zip"
	"bytes"
	"cmp"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"iter"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/xuri/excelize/v2"
)

const (
	maxUnpackedBytes = 1 << 30
	// A sheet or the shared texts wait in a file from this size on.
	spillBytes = 4 << 20
	// maxInMemoryBytes is for all the parts that do not.
	maxInMemoryBytes = 48 << 20
	scratchPattern   = "workbook-*"
)

// NewScratch makes a directory in which large sheets can wait: in the temporary directory, or else in the given one.
// It returns "" if neither can be written.
func NewScratch(fallback string) string {
	dir, err := os.MkdirTemp("", scratchPattern)
	if err != nil && fallback != "" {
		dir, _ = os.MkdirTemp(fallback, scratchPattern)
	}
	return dir
}

// RemoveScratch deletes what a killed process has left of NewScratch in a directory.
func RemoveScratch(dir string) {
	leftovers, _ := fs.Glob(os.DirFS(dir), scratchPattern) // The pattern is valid.
	for _, name := range leftovers {
		_ = os.RemoveAll(filepath.Join(dir, name)) // It does no harm besides its space.
	}
}

func errDamaged(cause error) error {
	return fmt.Errorf("not an .xlsx workbook, or a damaged one (%w); save it again as .xlsx", cause)
}

func readWorkbook(data []byte, scratchDir string, read func([]Sheet) error) (err error) {
	scratch := NewScratch(scratchDir)
	defer os.RemoveAll(scratch)
	lacksResults, err := inspect(data, scratch != "")
	if err != nil {
		return err
	}
	file, err := excelize.OpenReader(bytes.NewReader(data), excelize.Options{UnzipSizeLimit: maxUnpackedBytes, UnzipXMLSizeLimit: spillBytes, TmpDir: scratch})
	if err != nil {
		return errDamaged(err)
	}
	defer file.Close()
	properties, err := file.GetWorkbookProps()
	if err != nil || len(file.GetSheetList()) == 0 {
		return errDamaged(cmp.Or(err, errors.New("it has no sheet")))
	}
	var sheets []Sheet
	for _, name := range file.GetSheetList() {
		isVisible, err := file.GetSheetVisible(name)
		if err != nil {
			return errDamaged(err)
		}
		sheets = append(sheets, Sheet{
			Name: name, Hidden: !isVisible, Rows: tidy(sheetRows(file, name), lacksResults),
			LacksResults: lacksResults, From1904: properties.Date1904 != nil && *properties.Date1904,
		})
	}
	return read(sheets)
}

// inspect makes the checks that the library does not. That would take malformed XML for the end of a sheet,
// and fill the memory with what it cannot spill. It also finds out if any formula has no saved result.
func inspect(data []byte, canSpill bool) (lacksResults bool, err error) {
	archive, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return false, errDamaged(err)
	}
	var unpacked, inMemory uint64
	for _, part := range archive.File {
		size, name := min(part.UncompressedSize64, maxUnpackedBytes+1), strings.ToLower(part.Name)
		unpacked += size
		spills := size > spillBytes && (strings.HasPrefix(name, "xl/worksheets/sheet") || name == "xl/sharedstrings.xml")
		if !spills || !canSpill {
			inMemory += size
		}
	}
	switch {
	case unpacked > maxUnpackedBytes:
		return false, fmt.Errorf("unpacked, it is over the limit of %d MiB; delete the sheets that are not needed, or split it", maxUnpackedBytes>>20)
	case inMemory > maxInMemoryBytes && !canSpill:
		return false, errors.New("there is no directory in which to unpack it; make TMPDIR or --storage.path one that can be written")
	case inMemory > maxInMemoryBytes:
		return false, fmt.Errorf("its pictures and other parts are over the limit of %d MiB; copy the sheets that are needed to a new workbook", maxInMemoryBytes>>20)
	}
	for _, part := range archive.File {
		if strings.HasSuffix(strings.ToLower(part.Name), ".xml") {
			lacks, err := inspectPart(part)
			if err != nil {
				return false, errDamaged(err)
			}
			lacksResults = lacksResults || lacks
		}
	}
	return lacksResults, nil
}

func inspectPart(part *zip.File) (lacksResults bool, err error) {
	content, err := part.Open()
	if err != nil {
		return false, err
	}
	defer content.Close()
	budget := &io.LimitedReader{R: content} // of one token, so that none can fill the memory
	decoder := xml.NewDecoder(budget)
	isText, awaitsResult, inValue := false, false, false
	for {
		budget.N = maxRowBytes
		token, err := decoder.Token()
		switch token := token.(type) {
		case xml.StartElement:
			inValue = token.Name.Local == "v"
			if token.Name.Local == "c" {
				isText = slices.ContainsFunc(token.Attr, func(a xml.Attr) bool { return a.Value == "str" })
			}
			awaitsResult = token.Name.Local == "f" || awaitsResult && token.Name.Local != "c" && (!inValue || !isText)
		case xml.CharData:
			awaitsResult = awaitsResult && !inValue
		case xml.EndElement:
			lacksResults = lacksResults || awaitsResult && token.Name.Local == "c"
		case nil:
			// A part in another encoding than UTF-8 is somebody's own data, and no sheet.
			if errors.Is(err, io.EOF) || strings.HasPrefix(part.Name, "customXml/") {
				return lacksResults, nil
			}
			return false, err
		}
	}
}

// sheetRows yields raw values, as a format would round an ID. Only the zeros that a format such as 000000 shows are kept.
func sheetRows(file *excelize.File, name string) iter.Seq2[Row, error] {
	return func(yield func(Row, error) bool) {
		raw, err := file.Rows(name)
		if err != nil {
			yield(Row{}, errDamaged(err))
			return
		}
		defer raw.Close()
		var formatted *excelize.Rows
		if padsNumbers(file) {
			formatted, _ = file.Rows(name) // It has just worked.
			defer formatted.Close()
		}
		for number := 1; raw.Next(); number++ {
			cells, err := raw.Columns(excelize.Options{RawCellValue: true})
			if err == nil && formatted != nil && formatted.Next() {
				err = keepZeros(cells, formatted)
			}
			if err != nil {
				yield(Row{}, errDamaged(err))
				return
			}
			if !yield(Row{number, cells}, nil) {
				return
			}
		}
		if err := raw.Error(); err != nil {
			yield(Row{}, errDamaged(err))
		}
	}
}

func padsNumbers(file *excelize.File) bool {
	if file.Styles == nil || file.Styles.NumFmts == nil {
		return false
	}
	for _, format := range file.Styles.NumFmts.NumFmt {
		if len(format.FormatCode) > 1 && strings.Trim(format.FormatCode, "0") == "" {
			return true
		}
	}
	return false
}

func keepZeros(cells []string, formatted *excelize.Rows) error {
	shown, err := formatted.Columns(excelize.Options{})
	for i := range min(len(cells), len(shown)) {
		if cells[i] != "" && strings.TrimLeft(shown[i], "0") == cells[i] {
			cells[i] = shown[i]
		}
	}
	return err
}
