package pages

import (
	"bufio"
	"encoding/json"
	"fmt"
	"net/http"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/printable"
	"github.com/quickbiexporter/quickbi_exporter/internal/store"
)

// writeChanges streams one page of the changes, or all. Past the end, a program
// needs an empty page, not the last one again.
func (f *frame) writeChanges(w http.ResponseWriter, filter store.Filter, skip int) error {
	h, period := f.History, f.periodOf(filter)
	all := h.AllChanges(filter)
	if f.Param("page") != "" {
		page, _, err := h.Changes(filter, skip, changesPerPage)
		all = func(yield func(access.Change, error) bool) {
			if err != nil {
				yield(access.Change{}, err)
				return
			}
			for _, c := range page {
				if !yield(c, nil) {
					return
				}
			}
		}
	}
	out, count := bufio.NewWriterSize(patientWriter{w}, 64<<10), 0
	for c, err := range all {
		if err != nil && count == 0 {
			return f.unreadable(err)
		} else if err != nil {
			panic(http.ErrAbortHandler) // A part must not pass for the whole.
		}
		separator := ","
		count++
		if count == 1 {
			separator = beginChanges(w, h, period)
		}
		data, err := json.MarshalIndent(c, "    ", "  ")
		if err == nil {
			_, err = fmt.Fprint(out, separator, "\n    ", printable.Lines(string(data)))
		}
		if err != nil {
			return err
		}
	}
	if count == 0 {
		fmt.Fprint(out, beginChanges(w, h, period), "]\n}\n")
	} else {
		fmt.Fprint(out, "\n  ]\n}\n")
	}
	return out.Flush()
}

// beginChanges sets the headers, and returns the reply up to its first change.
func beginChanges(w http.ResponseWriter, h *store.Reader, p period) string {
	head := struct {
		Since        *time.Time `json:"since"`
		Organization string     `json:"organization_id,omitempty"`
		Problem      string     `json:"storage_error,omitempty"`
		period
	}{Organization: h.ID, period: p}
	if !h.ChangesFrom.IsZero() {
		head.Since = &h.ChangesFrom
	}
	if err := h.Err(); err != nil {
		head.Problem = err.Error()
	}
	setHeaders(w, "application/json")
	data, _ := json.MarshalIndent(head, "", "  ") // It holds nothing that could fail.
	return printable.Lines(string(data[:len(data)-len("\n}")])) + ",\n  \"changes\": ["
}
