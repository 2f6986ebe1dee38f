package answer

import (
	"iter"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
)

// Changes is an answer whose rows stay in the store, as they can be millions. It keeps no inventory in memory.
type Changes struct {
	Coverage
	// From and Until are the part of the question's period that the history has. Until is zero for now.
	From, Until time.Time
	// Page returns up to limit of the changes, newest first and after skipping some, and how many there are in all.
	Page func(skip, limit int) (rows []access.Change, total int, err error)
	// All yields the changes, newest first, and ends after an error.
	All iter.Seq2[access.Change, error]
}

// ChangePage is some of the changes of an answer, and where they stand among all.
type ChangePage struct {
	Rows         []access.Change
	Newer, Total int
	// Previous is the cursor of the page before, or 0 if that is the first.
	Previous int64
}
