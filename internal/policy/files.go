package policy

import (
	"errors"
	"fmt"
	"io/fs"
	"iter"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/quickbiexporter/quickbi_exporter/internal/table"
	"github.com/quickbiexporter/quickbi_exporter/internal/usertext"
)

const (
	maxRowsInAll = 500_000
	maxPeople    = 100_000 // of a rule
	// headingRows is how far down the headings of a sheet can be.
	headingRows = 20
)

// RuleOf returns a rule that has nothing but some files.
func (l *Loader) RuleOf(name string, kind Kind, patterns []string) (*Rule, error) {
	rule := &Rule{Name: name}
	return rule, l.readFiles(rule, kind, "", patterns)
}

// Files returns the file at a path, or else those that it matches as a pattern, without editors' locks and hidden files.
func Files(pattern string) []string {
	if _, err := os.Stat(pattern); err == nil {
		return []string{pattern}
	}
	paths, _ := filepath.Glob(pattern) // A bad pattern matches nothing.
	return slices.DeleteFunc(paths, func(path string) bool {
		name := filepath.Base(path)
		return strings.HasPrefix(name, "~$") || strings.HasPrefix(name, ".")
	})
}

func (l *Loader) note(path string) {
	if l.Note != nil {
		l.Note(path)
	}
}

func (l *Loader) read(path string, limit int) ([]byte, error) {
	if l.BuiltIn != nil {
		return fs.ReadFile(l.BuiltIn, path)
	}
	return usertext.ReadFile(path, limit)
}

func (l *Loader) find(dir string, patterns []string) (paths []string, err error) {
	for _, pattern := range patterns {
		if !filepath.IsAbs(pattern) {
			pattern = filepath.Join(dir, pattern)
		}
		l.note(pattern)
		found := Files(pattern)
		if found == nil && strings.ContainsAny(pattern, "*?") {
			return nil, fmt.Errorf("no file matches %s; put the files there, or correct the pattern", pattern)
		} else if found == nil {
			found = []string{pattern} // Reading it says why.
		}
		paths = append(paths, found...)
	}
	slices.Sort(paths)
	return slices.Compact(paths), nil
}

func (l *Loader) readFiles(rule *Rule, kind Kind, dir string, patterns []string) error {
	rule.Kind = kind
	paths, err := l.find(dir, patterns)
	if err != nil {
		return err
	}
	reviews := newReviews(l, rule)
	for _, path := range paths {
		data, err := l.read(path, table.MaxBytes)
		if err != nil {
			return fmt.Errorf("%w; put the file there, or correct its path", err)
		}
		name := strings.TrimPrefix(path, dir+string(filepath.Separator))
		if dir == "" {
			name = path
		}
		err = table.Read(data, table.Options{}, func(sheets []table.Sheet) error {
			if kind == PeopleList {
				return l.readPeople(rule, name, sheets)
			}
			return reviews.read(name, sheets)
		})
		if err != nil {
			return fmt.Errorf("%s: %w", path, err)
		}
	}
	reviews.settle()
	return nil
}

func (l *Loader) addRow(rule *Rule, row Row) error {
	l.rows++
	switch {
	case l.rows > maxRowsInAll:
		return fmt.Errorf("together, the files are over the limit of %d rows; remove the reviews that are done with", maxRowsInAll)
	case rule.Kind == PeopleList && len(rule.rows) == maxPeople:
		return fmt.Errorf("over the limit of %d people; list fewer, or write several rules", maxPeople)
	}
	rule.rows = append(rule.rows, row)
	return nil
}

// firstRows returns those of a sheet among which its headings may be.
func firstRows(sheet table.Sheet) (rows []table.Row, err error) {
	for row, err := range sheet.Rows {
		if err != nil {
			return nil, err
		}
		rows = append(rows, row)
		if len(rows) == headingRows {
			break
		}
	}
	return rows, nil
}

// rowsBelow leaves out the headings, all above them, and where they are repeated.
func rowsBelow(sheet table.Sheet, headings table.Row) iter.Seq2[table.Row, error] {
	return func(yield func(table.Row, error) bool) {
		for row, err := range sheet.Rows {
			isData := row.Number > headings.Number && !slices.Equal(row.Cells, headings.Cells)
			if (err != nil || isData) && !yield(row, err) {
				return
			}
		}
	}
}

func errAt(origin *Origin, row table.Row, problem error) error {
	if origin.Sheet == "" {
		return fmt.Errorf("row %d: %w", row.Number, problem)
	}
	return fmt.Errorf("sheet %q, row %d: %w", origin.Sheet, row.Number, problem)
}

var errRounded = errors.New("a spreadsheet has made an ID a rounded number; format the column as text, and enter the ID again")

// isRounded reports whether a text is such as 1.35563E+15.
func isRounded(text string) bool {
	digits, exponent, found := strings.Cut(text, "E+")
	if !found {
		digits, exponent, found = strings.Cut(text, "e+")
	}
	return found && strings.Trim(digits+exponent, "0123456789.,") == ""
}
