package table

import (
	"archive/zip"
	"bytes"
	"fmt"
	"strings"
	"testing"

	"github.com/xuri/excelize/v2"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"

	"github.com/quickbiexporter/quickbi_exporter/internal/usertext"
)

func read(data []byte) (string, error) { return readWith(data, Options{}) }

func readWith(data []byte, options Options) (string, error) {
	var rows []string
	err := Read(data, options, func(sheets []Sheet) error {
		for _, sheet := range sheets {
			for row, err := range sheet.Rows {
				if err != nil {
					return err
				}
				rows = append(rows, fmt.Sprint(row.Number, ":", strings.Join(row.Cells, "|")))
			}
		}
		return nil
	})
	return strings.Join(rows, " "), err
}

func TestAnEncodingIsNamedAndNeverGuessed(t *testing.T) {
	for _, tt := range []struct{ data, encoding, want string }{
		{"name\nM\xFCller", "windows-1252", "1:name 2:Müller"},
		{"name\nM\xFCller", "utf-8", "line 2 is not valid UTF-8; save the file as UTF-8, or name its encoding"},
		{"\xD5\xC5\xC8\xFD", "GBK", "1:张三"},
		{"\uFEFF张三", "gbk", "1:张三"},
		{"name\n张三", "gbk", "line 2 is not valid gbk"},
		{"a\x00b\x00", "utf-8", "line 1 is not valid UTF-8"},
		{"a\x00b\x00", "utf-16le", "1:ab"},
	} {
		encoding, err := usertext.ParseEncoding(tt.encoding)
		check(t, err)
		if got, err := readWith([]byte(tt.data), Options{Encoding: encoding}); !strings.Contains(fmt.Sprint(got, " ", err), tt.want) {
			t.Errorf("%q as %s: %q, %v", tt.data, tt.encoding, got, err)
		}
	}
}

func TestAFormulaWithoutAResultIsNoticed(t *testing.T) {
	for cell, want := range map[string]bool{
		`<c><f>B1</f></c>`: true, `<c><f>B1</f><v/></c>`: true, `<c t="str"><f>B1</f></c>`: true,
		`<c t="str"><f>B1</f><v/></c>`: false, `<c><f>B1</f><v>1</v></c>`: false, `<c/>`: false,
	} {
		check(t, Read(workbookWith(t, "<worksheet><sheetData><row>"+cell+"</row></sheetData></worksheet>", 0), Options{}, func(sheets []Sheet) error {
			if sheets[0].LacksResults != want {
				t.Errorf("%s: %t", cell, !want)
			}
			return nil
		}))
	}
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestTextIsReadAsItIsSaved(t *testing.T) {
	const clean, want = "姓名,账号\n张三,007\n", "1:姓名|账号 2:张三|007"
	files := map[string]string{
		"clean": clean, "a mark": "\uFEFF" + clean, "Windows": strings.ReplaceAll(clean, "\n", "\r\n"), "old Macs": strings.ReplaceAll(clean, "\n", "\r"),
		"semicolons": "姓名;账号\n张三;007", "tabs": "姓名\t账号\n张三\t007\n\t\n", "quotes": `"姓名", "账号"` + "\n" + `"张三", "007"`,
		"a formula for the zeros": "姓名,账号\n张三,=\"007\"", "a quoted formula": "姓名,账号\n张三,\"=\"\"007\"\"\"", "an apostrophe": "姓名,账号\n张三,'007",
		"a named separator": "sep=|\n姓名|账号\n张三|007", "full-width commas": "姓名，账号\n张三，007", "tabs at the ends": "姓名\t,账号\t\n张三\t,007\t",
		"a tab for the zeros": "姓名,账号\n张三,\t007", "spaces": " 姓名 ,账号\u200B\n\u3000张三,\u00A0007\n\n",
	}
	for name, e := range map[string]encoding.Encoding{
		"UTF-16LE": unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), "UTF-16BE": unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
	} {
		text, err := e.NewEncoder().String(clean)
		check(t, err)
		files[name] = text
	}
	for name, text := range files {
		if got, err := read([]byte(text)); got != want {
			t.Errorf("%s: %q, %v", name, got, err)
		}
	}
}

func TestRowsHaveTheNumbersOfASpreadsheet(t *testing.T) {
	got, err := read([]byte("Leavers, December\n\nname;note\n\"Zhang, San\";\"two\nlines\"\nLi;x\n"))
	if want := "1:Leavers, December 3:name|note 4:Zhang, San|two\nlines 5:Li|x"; got != want {
		t.Errorf("%q, %v", got, err)
	}
}

func TestNumbersAndRichTextInAWorkbook(t *testing.T) {
	file := excelize.NewFile()
	padded, err := file.NewStyle(&excelize.Style{CustomNumFmt: new("000000")})
	check(t, err)
	check(t, file.SetSheetRow("Sheet1", "B3", &[]any{"007", 123, 135562584812345, 1.5}))
	check(t, file.SetCellStyle("Sheet1", "C3", "C3", padded))
	check(t, file.SetCellRichText("Sheet1", "A5", []excelize.RichTextRun{{Text: "张"}, {Text: "三", Font: &excelize.Font{Bold: true}}}))
	check(t, file.SetRowVisible("Sheet1", 5, false))
	data, err := file.WriteToBuffer()
	check(t, err)
	if got, err := read(data.Bytes()); got != "3:|007|000123|135562584812345|1.5 5:张三" {
		t.Errorf("%q, %v", got, err)
	}
}

// workbookWith packs one sheet by hand. Its size is what the archive claims, if that is not 0.
func workbookWith(t testing.TB, sheet string, size uint64) []byte {
	var data bytes.Buffer
	archive := zip.NewWriter(&data)
	for name, text := range map[string]string{
		"_rels/.rels":             `<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships"><Relationship Id="1" Type="` + excelize.SourceRelationshipOfficeDocument + `" Target="xl/other.xml"/></Relationships>`,
		"xl/other.xml":            `<workbook xmlns="` + excelize.NameSpaceSpreadSheet.Value + `" xmlns:r="` + excelize.SourceRelationship.Value + `"><sheets><sheet name="S" sheetId="1" r:id="1"/></sheets></workbook>`,
		"xl/_rels/other.xml.rels": `<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships"><Relationship Id="1" Type="worksheet" Target="/xl/s.xml"/></Relationships>`,
		"xl/s.xml":                sheet,
	} {
		w, err := archive.Create(name)
		check(t, err)
		fmt.Fprint(w, text)
	}
	_, err := archive.CreateRaw(&zip.FileHeader{Name: "large", UncompressedSize64: size})
	check(t, err)
	check(t, archive.Close())
	return data.Bytes()
}

func TestOtherWritersSheets(t *testing.T) {
	sheet := `<x:worksheet xmlns:x="x"><x:sheetData><x:row><x:c t="inlineStr"><x:v>甲</x:v><x:is><x:t>甲</x:t><x:rPh><x:t>jia</x:t></x:rPh></x:is></x:c>` +
		`<x:c t="str"><x:f>A1</x:f><x:v>b</x:v></x:c><x:c><x:v>1.11111111E8</x:v></x:c></x:row><x:row/></x:sheetData></x:worksheet>`
	if got, err := read(workbookWith(t, sheet, 0)); got != "1:甲|b|111111111" {
		t.Errorf("%q, %v", got, err)
	}
}

func TestWhatCannotBeReadIsRefusedWithARemedy(t *testing.T) {
	const row = `<row><c><v>1</v></c></row>`
	whole := workbookWith(t, "<worksheet><sheetData>"+row+"</sheetData></worksheet>", 0)
	for _, tt := range []struct{ data, want string }{
		{"", "the file is empty; export it again"},
		{"\uFEFF \r\n", "the file is empty"},
		{"\xD0\xCF\x11\xE0\xA1\xB1", "an old .xls workbook, or one with a password; save it as .xlsx"},
		{`{"error": "token expired"}`, "JSON, as an export that failed"},
		{"<html><table>", "a web page or XML"},
		{"\x89PNG\xff\xff\xff", "save the file as UTF-8"},
		{"name\n\"Zhang\nLi\nWang\n", "row 2: a quotation mark is not closed"},
		{strings.Repeat("a\n", maxRows+1), "over the limit of 300000 rows"},
		{strings.Repeat("a", maxRowBytes+1), "a line is over the limit of 1 MiB"},
		{strings.Repeat("a", MaxBytes+1), "over the limit of 32 MiB"},
		{string(whole[:len(whole)-30]), "a damaged one"},
		{string(workbookWith(t, "<worksheet><sheetData>"+row, 0)), "a damaged one"},
		{string(workbookWith(t, "<worksheet><sheetData><row><c><v>\x0B</v></c></row>"+row+"</sheetData></worksheet>", 0)), "a damaged one"},
		{string(workbookWith(t, `<worksheet><row><c r="ZZZZ1"><v>3</v></c></row></worksheet>`, 0)), "a damaged one"},
		{string(workbookWith(t, "<worksheet><row>"+strings.Repeat(" ", 2*maxRowBytes), 0)), "a damaged one"},
		{string(workbookWith(t, "", maxUnpackedBytes)), "unpacked, it is over the limit of 1024 MiB"},
	} {
		if _, err := read([]byte(tt.data)); err == nil || !strings.Contains(err.Error(), tt.want) {
			t.Errorf("got %v, want %q", err, tt.want)
		}
	}
}

func FuzzSheet(f *testing.F) {
	f.Add(`<worksheet><row r="2"><c r="B2" s="1" t="inlineStr"><is><t>a</t></is></c><c><v>1e3</v></c></row></worksheet>`)
	f.Fuzz(func(t *testing.T, text string) {
		for _, data := range [][]byte{[]byte(text), workbookWith(t, text, 0)} {
			if _, err := read(data); err != nil && !strings.Contains(err.Error(), "; ") {
				t.Errorf("no remedy: %v", err)
			}
		}
	})
}
