package report

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/xuri/excelize/v2"

	"github.com/quickbiexporter/quickbi_exporter/internal/locale"
	"github.com/quickbiexporter/quickbi_exporter/internal/policy"
	"github.com/quickbiexporter/quickbi_exporter/internal/usertext"
)

const (
	author          = "quickbi_exporter"
	decisionHeading = "Decision"
)

type column struct {
	heading string
	width   float64
}

// workbook streams one sheet after another, and keeps the first error.
type workbook struct {
	locale.Locale
	file   *excelize.File
	stream *excelize.StreamWriter
	widths nameWidths
	rows   int
	err    error

	heading, text, number, date int // styles
}

func newWorkbook(l locale.Locale, scratchDir string) *workbook {
	b := &workbook{Locale: l, file: excelize.NewFile(excelize.Options{TmpDir: scratchDir})}
	style := func(s excelize.Style) int {
		s.Alignment = &excelize.Alignment{Horizontal: "left"}
		id, err := b.file.NewStyle(&s)
		b.check(err)
		return id
	}
	now := time.Now().UTC().Format(time.RFC3339)
	b.check(b.file.SetDocProps(&excelize.DocProperties{
		Title: l.T("Quick BI access review"), Creator: author, LastModifiedBy: author, Created: now, Modified: now,
	}))
	b.check(b.file.SetAppProps(&excelize.AppProperties{Application: author}))
	const textFormat = 49 // Editing the cell does not make it a number or a formula.
	b.heading = style(excelize.Style{NumFmt: textFormat, Font: &excelize.Font{Bold: true, Family: "Calibri", Size: 11}, Fill: excelize.Fill{Type: "pattern", Pattern: 1, Color: []string{"E3EDFB"}}})
	b.text = style(excelize.Style{NumFmt: textFormat})
	b.number = style(excelize.Style{})
	b.date = style(excelize.Style{CustomNumFmt: new("yyyy-mm-dd hh:mm")})
	return b
}

func (b *workbook) check(err error) { b.err = cmp.Or(b.err, err) }

// sheet begins a sheet of so many rows, under a frozen heading with filters.
func (b *workbook) sheet(name string, rows int, columns ...column) {
	name = b.T(name)
	if rows >= excelize.TotalRows {
		b.check(fmt.Errorf("%d rows do not fit the sheet %q; ask for a shorter period, or write a .json file with quickbi_exporter report", rows, name))
	}
	if b.stream == nil {
		b.check(b.file.SetSheetName(b.file.GetSheetName(0), name))
	} else {
		b.endSheet()
		_, err := b.file.NewSheet(name)
		b.check(err)
	}
	corner, err := excelize.CoordinatesToCellName(len(columns), rows+1)
	b.check(err)
	b.check(b.file.AutoFilter(name, "A1:"+corner, nil))
	b.check(b.file.SetSheetDimension(name, "A1:"+corner)) // Streaming readers go by it.
	// On paper, a row stays on one page.
	b.check(b.file.SetSheetProps(name, &excelize.SheetPropsOptions{FitToPage: new(true)}))
	b.check(b.file.SetPageLayout(name, &excelize.PageLayoutOptions{Orientation: new("landscape"), FitToWidth: new(1), FitToHeight: new(0)}))
	if i := slices.IndexFunc(columns, func(c column) bool { return c.heading == decisionHeading }); i >= 0 && rows > 0 {
		b.offerDecisions(name, i+1, rows)
	}
	b.stream, err = b.file.NewStreamWriter(name)
	b.check(err)
	if b.err != nil {
		return
	}
	headings := make([]any, len(columns))
	for i, c := range columns {
		b.check(b.stream.SetColWidth(i+1, i+1, min(c.width, excelize.MaxColumnWidth)))
		headings[i] = excelize.Cell{StyleID: b.heading, Value: b.T(c.heading)}
	}
	b.check(b.stream.SetPanes(&excelize.Panes{Freeze: true, XSplit: 1, YSplit: 1, TopLeftCell: "B2", ActivePane: "bottomRight"}))
	b.check(b.stream.SetRow("A1", headings))
	b.rows = 1
}

// offerDecisions gives each cell of a column a list to choose from.
func (b *workbook) offerDecisions(sheet string, number, rows int) {
	letter, err := excelize.ColumnNumberToName(number)
	b.check(err)
	var words []string
	for _, word := range policy.Decisions() {
		words = append(words, b.T(word))
	}
	list := excelize.NewDataValidation(true)
	list.SetSqref(fmt.Sprintf("%[1]s2:%[1]s%[2]d", letter, rows+1))
	list.SetError(excelize.DataValidationErrorStyleStop, b.T(decisionHeading), b.List(words))
	b.check(list.SetDropList(words))
	b.check(b.file.AddDataValidation(sheet, list))
}

// signatureColumns are for the reviewer to fill in.
func (b *workbook) signatureColumns() []column { return []column{{"Reviewer", 20}, {"Decided on", 16}} }

// row takes text, IDs as int64, counts as int, yes or no as bool, and times.
func (b *workbook) row(values ...any) {
	if b.err != nil {
		return
	}
	for i, value := range values {
		switch v := value.(type) {
		case string:
			values[i] = excelize.Cell{StyleID: b.text, Value: usertext.Printable(v)}
		case bool:
			values[i] = excelize.Cell{StyleID: b.text, Value: b.YesOrNo(v)}
		case int64: // A spreadsheet keeps only 15 digits of a number.
			values[i] = excelize.Cell{StyleID: b.text, Value: strconv.FormatInt(v, 10)}
		case int:
			values[i] = excelize.Cell{StyleID: b.number, Value: v}
		case time.Time:
			values[i] = nil
			if !v.IsZero() {
				values[i] = excelize.Cell{StyleID: b.date, Value: v.In(b.Zone)}
			}
		}
	}
	b.rows++
	b.check(b.stream.SetRow("A"+strconv.Itoa(b.rows), values))
}

func (b *workbook) endSheet() {
	if b.err == nil {
		b.check(b.stream.Flush())
	}
}

// timeColumn has the zone in its heading.
func (b *workbook) timeColumn(heading string) column {
	heading = b.T("%s (%s)", b.T(heading), b.Zone)
	return column{heading, float64(max(len(heading)+4, 20))}
}
