package policy

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/quickbiexporter/quickbi_exporter/internal/table"
	"github.com/quickbiexporter/quickbi_exporter/internal/usertext"
)

// column is one by which a row can match someone.
type column string

const (
	byUserID  column = "user_id"
	byAccount column = "account"
	byEmail   column = "email"
	byName    column = "name"
)

// allColumns lists them in the order in which they are tried.
func allColumns() []column { return []column{byUserID, byAccount, byEmail, byName} }

// clue is a folded value by which a row can match someone.
type clue struct {
	column column
	value  string
}

// headings tells columns by their whole headings, so that "Manager's name" is none of them. One may be in both languages.
type headings map[column]*regexp.Regexp

func newHeadings() headings {
	const whose = `employees?|staff|leavers?|users?|quickbi|work|company|corporate|primary|aliyun|ram|离职|员工|职员|人员|成员|用户|工作|公司|企业|阿里云`
	heading := func(words string) *regexp.Regexp {
		return regexp.MustCompile(`^((` + whose + `)*(` + words + `))+(required|optional|必填|选填)?$`)
	}
	return headings{
		byUserID:  heading(`userid|用户id`),
		byAccount: heading(`account|accountname|login|loginname|username|(登录|域)?[账帐][号户](名称?)?|登录名|用户名`),
		byEmail:   heading(`e?mail(address)?|(电子)?(邮箱|邮件)(地址)?`),
		byName:    heading(`(full|display|nick|english|chinese)?name|(中文|英文)?(姓名|名字)|中文名|英文名|昵称|花名|用户名`),
	}
}

// bare is a heading without case, spaces and punctuation.
func bare(heading string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsLetter(r) || unicode.IsDigit(r) {
			return r
		}
		return -1
	}, usertext.Fold(heading))
}

// layout has the places of the cells that are read, by column.
type layout map[column][]int

func (h headings) layoutOf(row table.Row) layout {
	found, seen := layout{}, map[string]bool{}
	for place, cell := range row.Cells {
		// Under a merged heading such as "Manager", the same ones come again.
		if heading := bare(cell); !seen[heading] {
			seen[heading] = true
			for c, pattern := range h {
				if pattern.MatchString(heading) {
					found[c] = append(found[c], place)
				}
			}
		}
	}
	return found
}

// find returns the row that has the most of them.
func (h headings) find(rows []table.Row) (best table.Row, columns layout) {
	for _, row := range rows {
		if found := h.layoutOf(row); len(found) > len(columns) {
			best, columns = row, found
		}
	}
	return best, columns
}

var errNoHeadings = errors.New("it has several columns, and no heading that is known; " +
	"head one with user_id, account, email or name (用户ID, 账号, 邮箱, 姓名), or keep only one column")

func (l *Loader) readPeople(rule *Rule, file string, sheets []table.Sheet) error {
	known, anyHeaded := newHeadings(), false
	var unheaded []table.Sheet
	for _, sheet := range sheets {
		first, err := firstRows(sheet)
		if err != nil {
			return err
		}
		headingRow, columns := known.find(first)
		switch {
		case first == nil:
		case sheet.Hidden:
			l.Warnings = append(l.Warnings, fmt.Sprintf("%s: the sheet %q is hidden, so it was not read", file, sheet.Name))
		case len(columns) == 0:
			unheaded = append(unheaded, sheet)
		default:
			anyHeaded = true
			err = l.addPeople(rule, &Origin{file, sheet.Name}, sheet, headingRow, columns)
		}
		if err != nil {
			return err
		}
	}
	if !anyHeaded && unheaded == nil {
		return table.ErrEmpty
	}
	for _, sheet := range unheaded {
		if anyHeaded {
			l.Warnings = append(l.Warnings, fmt.Sprintf("%s: the sheet %q has no heading that is known, so it was not read", file, sheet.Name))
			continue
		}
		columns, err := singleColumn(sheet)
		if err != nil {
			return err
		}
		if err := l.addPeople(rule, &Origin{file, sheet.Name}, sheet, table.Row{}, columns); err != nil {
			return err
		}
	}
	return nil
}

// singleColumn returns a layout in which a sheet's only column can be anything.
func singleColumn(sheet table.Sheet) (layout, error) {
	only := -1
	for row, err := range sheet.Rows {
		if err != nil {
			return nil, err
		}
		for place, cell := range row.Cells {
			if cell != "" && only >= 0 && place != only {
				return nil, errNoHeadings
			} else if cell != "" {
				only = place
			}
		}
	}
	columns := layout{}
	for _, c := range allColumns() {
		columns[c] = []int{only}
	}
	return columns, nil
}

func (l *Loader) addPeople(rule *Rule, origin *Origin, sheet table.Sheet, headingRow table.Row, columns layout) error {
	for row, err := range rowsBelow(sheet, headingRow) {
		if err != nil {
			return err
		}
		person, err := columns.personIn(row)
		if err != nil {
			return errAt(origin, row, err)
		}
		if err := l.addRow(rule, Row{Origin: origin, Number: row.Number, subject: person}); err != nil {
			return err
		}
	}
	return nil
}

func (columns layout) personIn(row table.Row) (*subject, error) {
	person := &subject{}
	var texts []string
	for _, c := range allColumns() {
		places := columns[c]
		if c == byEmail { // A RAM user's whole login name is an address too.
			places = slices.Concat(columns[byAccount], places)
		}
		for _, place := range places {
			cell := row.Cell(place)
			if isRounded(cell) {
				return nil, errRounded
			}
			for _, value := range spellings(c, usertext.Fold(cell)) {
				person.clues = append(person.clues, clue{c, value})
			}
			if cell != "" && !slices.Contains(texts, cell) {
				texts = append(texts, cell)
			}
		}
	}
	person.text = strings.Join(texts, ", ")
	return person, nil
}

// spellings returns what Quick BI may call someone whom a cell names, the likeliest first.
// A RAM user's account is only the part before the @, which the console writes as main:sub.
func spellings(c column, value string) []string {
	beforeAt, _, isAddress := strings.Cut(value, "@")
	_, afterColon, hasMain := strings.Cut(value, ":")
	switch {
	case value == "":
		return nil
	case c == byAccount && hasMain:
		return []string{value, afterColon}
	case c == byEmail && isAddress:
		return []string{value, beforeAt}
	}
	return []string{value}
}
