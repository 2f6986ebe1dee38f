package table

import (
	"strings"
	"testing"
)

// BenchmarkLateQuote reads a long list in which only the last row needs quotes.
func BenchmarkLateQuote(b *testing.B) {
	const rows = 100_000
	data := []byte(strings.Repeat("account01,Name,someone@example.com\n", rows-1) + `account02,"Name, Other",other@example.com`)
	for b.Loop() {
		sheets, err := Parse(data)
		if err != nil {
			b.Fatal(err)
		}
		for _, err := range sheets[0].Rows {
			if err != nil {
				b.Fatal(err)
			}
		}
	}
}
