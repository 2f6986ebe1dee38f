package changes

import (
	"cmp"
	"slices"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
)

// maxSeries is how many changes are served at once.
const maxSeries = 500

// Selection is what one scrape says of the open changes.
type Selection struct {
	served []*Change
	// omitted counts all that are past the limit, and waiting those of them that have yet to alert.
	omitted, waiting int
	// until is the end of a hold that starts now.
	until time.Time
	// due has the changes whose hold starts, or is cut short, once a scraper has been sent this.
	due []*Change
}

// selectChanges picks the most serious changes. One that would alert and does not fit waits
// its turn, and its hold does not start until then. One that has been sent and is
// pushed out goes on alerting, as the rules look back.
func selectChanges(open []*Change, hold time.Duration, now time.Time) Selection {
	type candidate struct {
		change   *Change
		severity access.Severity
	}
	candidates := make([]candidate, len(open))
	for i, c := range open {
		candidates[i] = candidate{c, c.Severity()}
	}
	slices.SortFunc(candidates, func(a, b candidate) int {
		// Alerts are served in turn. Of the others, the newest are of most interest.
		if a.severity != b.severity || a.severity.Alerts() {
			return cmp.Or(cmp.Compare(a.severity, b.severity), cmp.Compare(a.change.Number, b.change.Number))
		}
		return cmp.Compare(b.change.Number, a.change.Number)
	})

	s, ids := Selection{until: now.Add(hold)}, map[string]bool{}
	for _, c := range candidates {
		fits := c.severity != access.NoNews && len(s.served) < maxSeries && !ids[c.change.ID]
		if fits {
			s.served = append(s.served, c.change)
			ids[c.change.ID] = true
		} else if c.severity != access.NoNews {
			s.omitted++
		}
		switch {
		case !fits && c.severity.Alerts() && c.change.HeldUntil.IsZero():
			s.waiting++
		case c.change.Time.Sub(now) > time.Minute: // The clock is behind, and a hold by it would be over too soon.
		case c.change.HeldUntil.IsZero() || c.change.HeldUntil.After(s.until):
			s.due = append(s.due, c.change)
		}
	}
	return s
}

// OlderThan returns the selection with only the changes of some age due. Zero leaves it as it is.
func (s Selection) OlderThan(age time.Duration) Selection {
	s.due = slices.DeleteFunc(slices.Clone(s.due), func(c *Change) bool { return age > 0 && time.Since(c.Time) < age })
	return s
}
