package table

import (
	"archive/zip"
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"path"
	"strings"
)

// This file reads the parts of an .xlsx file that its sheets refer to. The library that writes our
// workbooks unpacks each sheet whole, into memory or a temporary file, and a pod has room for neither.

const (
	maxSharedTextBytes = 128 << 20
	maxSmallPartBytes  = 16 << 20
)

type workbook struct {
	parts       map[string]*zip.File // by name in lower case
	sharedTexts []string
	// digits has, by style, the number of digits that a format such as 000000 shows.
	digits map[int]int
}

func errDamaged(cause error) error {
	return fmt.Errorf("not an .xlsx workbook, or a damaged one (%w); save it again as .xlsx", cause)
}

func errUnpackedSize(limit uint64) error {
	return fmt.Errorf("unpacked, it is over the limit of %d MiB; delete the sheets that are not needed, or split it", limit>>20)
}

func parseWorkbook(data []byte) ([]Sheet, error) {
	archive, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return nil, errDamaged(err)
	}
	b := &workbook{parts: map[string]*zip.File{}, digits: map[int]int{}}
	var unpacked uint64
	for _, part := range archive.File {
		// Package zip reads no more than a part says that it has.
		unpacked += min(part.UncompressedSize64, maxUnpackedBytes+1)
		if unpacked > maxUnpackedBytes {
			return nil, errUnpackedSize(maxUnpackedBytes)
		}
		b.parts[strings.ToLower(strings.ReplaceAll(part.Name, `\`, "/"))] = part
	}
	partNames, err := b.followRelationships()
	if err != nil {
		return nil, err
	}
	var contents struct {
		Sheets []struct {
			Name  string `xml:"name,attr"`
			State string `xml:"state,attr"`
			Part  string `xml:"id,attr"`
		} `xml:"sheets>sheet"`
	}
	if err := b.decode("xl/workbook.xml", &contents); err != nil {
		return nil, err
	}
	var sheets []Sheet
	for _, sheet := range contents.Sheets {
		isHidden := sheet.State != "" && sheet.State != "visible"
		sheets = append(sheets, Sheet{sheet.Name, isHidden, b.rows(partNames[sheet.Part])})
	}
	return sheets, nil
}

// followRelationships reads the styles and shared texts, and returns the names of all parts by their IDs.
func (b *workbook) followRelationships() (map[string]string, error) {
	var relationships struct {
		All []struct {
			ID     string `xml:"Id,attr"`
			Type   string `xml:",attr"`
			Target string `xml:",attr"`
		} `xml:"Relationship"`
	}
	err := b.decode("xl/_rels/workbook.xml.rels", &relationships)
	names := map[string]string{}
	for _, r := range relationships.All {
		name, isAbsolute := strings.CutPrefix(r.Target, "/")
		if !isAbsolute {
			name = path.Join("xl", name)
		}
		names[r.ID] = name
		switch kind := path.Base(r.Type); {
		case err != nil, b.parts[strings.ToLower(name)] == nil: // Some writers name parts that they leave out.
		case kind == "styles":
			err = b.readStyles(name)
		case kind == "sharedStrings":
			err = b.readSharedTexts(name)
		}
	}
	return names, err
}

func (b *workbook) open(name string, limit uint64) (io.ReadCloser, error) {
	part := b.parts[strings.ToLower(name)]
	switch {
	case part == nil:
		return nil, errDamaged(errors.New("a part is missing"))
	case part.UncompressedSize64 > limit:
		return nil, errUnpackedSize(limit)
	}
	content, err := part.Open()
	if err != nil {
		return nil, errDamaged(err)
	}
	return content, nil
}

func (b *workbook) decode(name string, into any) error {
	content, err := b.open(name, maxSmallPartBytes)
	if err != nil {
		return err
	}
	defer content.Close()
	if err := xml.NewDecoder(content).Decode(into); err != nil {
		return errDamaged(err)
	}
	return nil
}

func (b *workbook) readStyles(name string) error {
	type format struct {
		ID   int    `xml:"numFmtId,attr"`
		Code string `xml:"formatCode,attr"`
	}
	var styles struct {
		Formats []format `xml:"numFmts>numFmt"`
		Cells   []format `xml:"cellXfs>xf"`
	}
	err := b.decode(name, &styles)
	digits := map[int]int{}
	for _, f := range styles.Formats {
		if strings.Trim(f.Code, "0") == "" {
			digits[f.ID] = min(len(f.Code), 100)
		}
	}
	for style, f := range styles.Cells {
		b.digits[style] = digits[f.ID]
	}
	return err
}

func (b *workbook) readSharedTexts(name string) error {
	return b.scan(name, maxSharedTextBytes, func(s *scanner, element xml.StartElement) bool {
		if element.Name.Local == "si" {
			b.sharedTexts = append(b.sharedTexts, s.text())
		}
		return true
	})
}
