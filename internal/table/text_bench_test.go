package table

import (
	"strings"
	"testing"
)

// BenchmarkLateQuote reads a long list in which only the last row needs quotes.
func BenchmarkLateQuote(b *testing.B) {
	const rows = 100_000
	data := []byte(strings.Repeat("account01,Name,someone@example.com\n", rows-1) + `account02,"Name, Other",other@example.com`)
	readOften(b, data)
}

// BenchmarkLastColumn reads rows that each have a cell in a sheet's last column.
func BenchmarkLastColumn(b *testing.B) {
	readOften(b, workbookWith(b, "<worksheet><sheetData>"+strings.Repeat(`<row><c r="XFD1"><v>1</v></c></row>`, 10_000)+"</sheetData></worksheet>", 0))
}

func readOften(b *testing.B, data []byte) {
	for b.Loop() {
		check(b, Read(data, Options{}, func(sheets []Sheet) error {
			for _, err := range sheets[0].Rows {
				check(b, err)
			}
			return nil
		}))
	}
}
