package report

import (
	"cmp"
	"fmt"
	"iter"
	"slices"
	"strconv"
	"time"

	"github.com/xuri/excelize/v2"
	"golang.org/x/text/width"

	"github.com/quickbiexporter/quickbi_exporter/internal/answer"
	"github.com/quickbiexporter/quickbi_exporter/internal/locale"
	"github.com/quickbiexporter/quickbi_exporter/internal/usertext"
)

const author = "quickbi_exporter"

// column is one of a sheet. Its value is text, an ID as int64, a count as int, yes or no as bool, or a time.
type column[Row any] struct {
	heading string
	width   float64
	value   func(Row) any // nil: for the reviewer to fill in
}

// writeSheet takes how many rows there are.
func writeSheet[Row any](b *workbook, name string, count int, rows iter.Seq[Row], columns []column[Row]) {
	const widestFrozen = 40 // The first column stays in view, and must leave room for the others.
	headings, widths := make([]string, len(columns)), make([]float64, len(columns))
	for i, c := range columns {
		headings[i], widths[i] = c.heading, c.width
	}
	widths[0] = min(widths[0], widestFrozen)
	b.beginSheet(name, count, headings, widths)
	values := make([]any, len(columns))
	for row := range rows {
		if b.err != nil {
			return
		}
		for i, c := range columns {
			values[i] = nil
			if c.value != nil {
				values[i] = c.value(row)
			}
		}
		b.row(values)
	}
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

// beginSheet begins one of so many rows, under a frozen heading with filters.
func (b *workbook) beginSheet(name string, rows int, headings []string, widths []float64) {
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
	corner, err := excelize.CoordinatesToCellName(len(headings), rows+1)
	b.check(err)
	b.check(b.file.AutoFilter(name, "A1:"+corner, nil))
	b.check(b.file.SetSheetDimension(name, "A1:"+corner)) // Streaming readers go by it.
	// On paper, a row stays on one page.
	b.check(b.file.SetSheetProps(name, &excelize.SheetPropsOptions{FitToPage: new(true)}))
	b.check(b.file.SetPageLayout(name, &excelize.PageLayoutOptions{Orientation: new("landscape"), FitToWidth: new(1), FitToHeight: new(0)}))
	if i := slices.Index(headings, answer.DecisionHeading); i >= 0 && rows > 0 {
		b.offerDecisions(name, i+1, rows)
	}
	b.stream, err = b.file.NewStreamWriter(name)
	b.check(err)
	if b.err != nil {
		return
	}
	cells := make([]any, len(headings))
	for i, heading := range headings {
		b.check(b.stream.SetColWidth(i+1, i+1, min(widths[i], excelize.MaxColumnWidth)))
		cells[i] = excelize.Cell{StyleID: b.heading, Value: b.T(heading)}
	}
	b.check(b.stream.SetPanes(&excelize.Panes{Freeze: true, XSplit: 1, YSplit: 1, TopLeftCell: "B2", ActivePane: "bottomRight"}))
	b.check(b.stream.SetRow("A1", cells))
	b.rows = 1
}

// offerDecisions gives each cell of a column a list to choose from.
func (b *workbook) offerDecisions(sheet string, number, rows int) {
	letter, err := excelize.ColumnNumberToName(number)
	b.check(err)
	words := []string{b.T(answer.KeepWord), b.T(answer.RevokeWord)}
	list := excelize.NewDataValidation(true)
	list.SetSqref(fmt.Sprintf("%[1]s2:%[1]s%[2]d", letter, rows+1))
	list.SetError(excelize.DataValidationErrorStyleStop, b.T(answer.DecisionHeading), b.List(words))
	b.check(list.SetDropList(words))
	b.check(b.file.AddDataValidation(sheet, list))
}

func (b *workbook) row(values []any) {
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

func (b *workbook) withZone(heading string) string { return b.T("%s (%s)", b.T(heading), b.Zone) }

func timeColumn[Row any](b *workbook, heading string, value func(Row) any) column[Row] {
	heading = b.withZone(heading)
	return column[Row]{heading, float64(max(len(heading)+4, 20)), value}
}

// nameWidths are those of the columns that have names.
type nameWidths struct{ person, role, workspace, work float64 }

func (r *Report) nameWidths() nameWidths {
	widths := nameWidths{person: 26, role: 26, workspace: 24, work: 34}
	for _, role := range r.Roles.Rows {
		widen(&widths.role, role.Name)
	}
	for _, name := range r.Workspaces {
		widen(&widths.workspace, name)
	}
	for _, w := range r.Works.Rows {
		widen(&widths.work, w.Name)
		widen(&widths.workspace, w.WorkspaceName)
	}
	for p := range r.People.Rows.All {
		widen(&widths.person, p.Name)
	}
	return widths
}

// widen makes room for a name. A Chinese character takes that of two letters, and a little more.
func widen(column *float64, name string) {
	const margin, widest = 2, 120
	needed := float64(margin)
	for _, r := range name {
		needed++
		if kind := width.LookupRune(r).Kind(); kind == width.EastAsianWide || kind == width.EastAsianFullwidth {
			needed += 1.2
		}
	}
	*column = max(*column, min(needed, widest))
}
