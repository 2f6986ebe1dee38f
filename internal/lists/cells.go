package lists

import (
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/xuri/excelize/v2"

	"github.com/quickbiexporter/quickbi_exporter/internal/locale"
)

// This file tells what kind of value a cell has.

// exactDigits is how many digits of a number a spreadsheet keeps.
const exactDigits = 15

func isNumber(text string) bool { return text != "" && strings.Trim(text, "0123456789") == "" }

// hasExponent reports whether a text is such as 1.35563E+15.
func hasExponent(text string) bool {
	mantissa, exponent, found := strings.Cut(strings.ToUpper(text), "E+")
	return found && isNumber(exponent) && strings.Trim(mantissa, "0123456789.,") == ""
}

// mayBeRounded reports whether a spreadsheet may have changed a number.
func mayBeRounded(text string) bool {
	return hasExponent(text) || len(text) > exactDigits && isNumber(text) && strings.Trim(text[exactDigits:], "0") == ""
}

// isError reports whether a value was lost on its way into a cell: to a formula, to rounding, to a mask or to an encoding.
func isError(text string) bool {
	isErrorValue := strings.HasPrefix(text, "#") && (strings.EqualFold(text, "#N/A") || strings.ContainsAny(text[len(text)-1:], "!?#"))
	isMasked := strings.Contains(strings.TrimPrefix(text, "*"), "*") || strings.Contains(text, "??")
	return isErrorValue || isMasked || strings.HasPrefix(text, "=") || strings.ContainsRune(text, utf8.RuneError) || mayBeRounded(text)
}

// isValue reports whether a cell could name someone.
func isValue(text string) bool {
	switch keyOf(visible(text)) {
	case "", "na", "nan", "nat", "null", "nil", "none", "tbd", "unknown", "undefined", "true", "false", "无", "暂无", "空", "未知", "待定":
		return false
	}
	return !isError(text) && (isNumber(text) || !isDate(text))
}

// isData reports whether a cell is no heading, as it has an address, a number or a date.
func isData(text string) bool {
	count := 0
	for _, r := range text {
		if unicode.IsDigit(r) {
			count++
		}
	}
	return strings.Contains(text, "@") || count > 2 || isNumber(text)
}

func isDate(text string) bool { return len(calendar{zone: time.UTC}.days(text)) > 0 }

// calendar reads the dates of one sheet.
type calendar struct {
	zone     *time.Location
	from1904 bool
}

// read returns the first and the last instant of a day or a moment. Of a date that can be read in two ways,
// it returns the later start and the earlier end.
func (c calendar) read(text string) (start, end time.Time, isDate bool) {
	days := c.days(text)
	if days == nil || strings.Contains(text, ":") {
		if start, end, err := locale.ParseDate(text, c.zone); err == nil {
			return start, end, true
		}
	}
	if days == nil {
		return start, end, false
	}
	first, last := slices.MinFunc(days, time.Time.Compare), slices.MaxFunc(days, time.Time.Compare)
	if isMoment := first.Hour()+first.Minute()+first.Second() > 0; isMoment {
		moment := time.Date(first.Year(), first.Month(), first.Day(), first.Hour(), first.Minute(), first.Second(), 0, c.zone)
		return moment, moment, true
	}
	start = locale.StartOfDay(last.Year(), last.Month(), last.Day(), c.zone)
	return start, locale.StartOfDay(first.Year(), first.Month(), first.Day()+1, c.zone).Add(-1), true
}

// days returns each way to read a date, in UTC. Only a workbook's own number keeps its time of day.
func (c calendar) days(text string) (days []time.Time) {
	const longest, year1954, year2119 = 40, 20_000, 80_000
	if len(text) > longest || !strings.ContainsAny(text, "0123456789") || strings.Contains(text, "@") {
		return nil
	}
	if serial, err := strconv.ParseFloat(text, 64); err == nil && serial > year1954 && serial < year2119 {
		day, _ := excelize.ExcelDateToTime(serial, c.from1904) // It refuses only what is negative.
		return []time.Time{day.Round(time.Second)}
	}
	var words []string
	for _, w := range wordsOf(visible(text)) {
		if w.script != han {
			words = append(words, w.text)
		}
	}
	layouts := []string{"2006 1 2", "2 1 2006", "1 2 2006", "06 1 2", "2 1 06", "1 2 06", "2 Jan 2006", "2 Jan 06", "Jan 2 2006", "2 January 2006", "January 2 2006"}
	switch {
	case len(words) == 1:
		layouts = []string{"20060102"}
	case len(words) > 3 && strings.Contains(text, ":"):
		words = words[:3]
	case len(words) != 3:
		return nil
	}
	for _, layout := range layouts {
		if day, err := time.Parse(layout, strings.Join(words, " ")); err == nil {
			days = append(days, day)
		}
	}
	return days
}
