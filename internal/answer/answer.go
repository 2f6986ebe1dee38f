// Package answer has what questions find: finished rows, and how far they can be trusted. Pages, JSON and
// the workbook render these types, from which the index cannot be reached.
package answer

// Of is the rows that a question finds, and how far they can be trusted.
type Of[Row any] struct {
	Rows []Row
	Coverage
}

// List is rows that are finished as they are read, since all at once would take much memory. The zero List is empty.
type List[Row any] struct {
	Len int
	row func(int) Row
}

// Generate returns a list of so many rows.
func Generate[Row any](count int, row func(int) Row) List[Row] { return List[Row]{count, row} }

// Finish returns a list of what finish makes of each item.
func Finish[Item, Row any](items []Item, finish func(Item) Row) List[Row] {
	return List[Row]{len(items), func(i int) Row { return finish(items[i]) }}
}

// Slice returns the rows from one position up to another, as far as there are any.
func (l List[Row]) Slice(from, to int) (rows []Row) {
	for i := from; i < min(to, l.Len); i++ {
		rows = append(rows, l.row(i))
	}
	return rows
}

// All yields the rows.
func (l List[Row]) All(yield func(Row) bool) {
	for i := range l.Len {
		if !yield(l.row(i)) {
			return
		}
	}
}

// The notes that several answers share.
const (
	DayNote       = "A date means the end of that day. Changes during it: %d."
	TodayNote     = "Today means now. Changes earlier today: %d."
	PastNote      = "Logins are not recorded, so nobody is shown as active or dormant, and no role as unused. Names are the latest known."
	AmbiguousNote = "The store has an earlier history that may be of this organization too; both are kept. To continue that one, turn discovery on or watch one of its workspaces alone."
	GroupsNote    = "A grant through a user group may not be listed."
	WatchedNote   = "Only the watched workspaces are covered."
	WorksNote     = "At least these are public. The API does not list 24-hour preview links, and may not list data screens or personal workspaces."
	TeamNote      = "The rules are judged only in the team's workspaces."
)
