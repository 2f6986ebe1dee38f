package pages

import (
	"slices"
	"sync"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/locale"
	"github.com/quickbiexporter/quickbi_exporter/internal/store"
)

const (
	sprawlDays = 90
	// Counting a large history takes longer than the landing page may. It then has the counts from before.
	tallyPatience = 50 * time.Millisecond
	tallyLifetime = time.Minute
)

// sprawl is how the custom roles and the privileged grants have grown.
type sprawl struct {
	Charts  []chart
	Rows    []sprawlRow // newest first
	Until   time.Time
	Pending bool // the first count is under way
	Failure error
}

// sprawlRow is some days with the same numbers.
type sprawlRow struct {
	First, Last string
	Counts      []*int // one for each chart; nil in a gap
}

// sprawl is only for the whole organization.
func (r request) sprawl() sprawl {
	f := r.frame
	dates := sprawlDates(r.data.History.StateFrom, time.Now().In(f.Zone))
	if len(dates) == 0 || f.Teams() != nil {
		return sprawl{}
	}
	tallies, err := r.pages.tallies.get(r.data.History, dates)
	if tallies == nil {
		return sprawl{Pending: err == nil, Failure: err}
	}
	tallies = append(slices.Clip(tallies), r.view.Tally())
	var days []string
	var customRoles, grants []*int
	for _, tally := range tallies {
		days = append(days, tally.At.In(f.Zone).Format(time.DateOnly))
		customRoles = append(customRoles, tally.CustomRoles)
		grants = append(grants, tally.PrivilegedGrants)
	}
	grantsLink := f.Link("people", "privileged", true)
	if !f.NamesPeople { // The roles then count their holders.
		grantsLink = f.Link("roles", "privileged", true)
	}
	s := sprawl{Until: tallies[len(tallies)-1].At}
	for _, c := range []chart{
		{Label: "Custom roles", Rows: "role", Link: f.Link("roles", "role_type", "custom"), Days: days, Counts: customRoles},
		{Label: "Privileged grants", Rows: "grant", Link: grantsLink, Days: days, Counts: grants},
	} {
		if len(c.known()) > 0 {
			s.Charts = append(s.Charts, c)
		}
	}
	for n, day := range slices.Backward(days) {
		row := sprawlRow{First: day, Last: day}
		for _, c := range s.Charts {
			row.Counts = append(row.Counts, c.Counts[n])
		}
		if later := len(s.Rows) - 1; later >= 0 && slices.EqualFunc(row.Counts, s.Rows[later].Counts, sameCount) {
			s.Rows[later].First = day
		} else {
			s.Rows = append(s.Rows, row)
		}
	}
	return s
}

func sameCount(a, b *int) bool {
	if a == nil || b == nil {
		return a == b
	}
	return *a == *b
}

// sprawlDates returns the end of each recent day before today that the history has.
func sprawlDates(historyFrom, now time.Time) (dates []time.Time) {
	if historyFrom.IsZero() {
		return nil
	}
	year, month, today := now.Date()
	for day := today - sprawlDays + 1; day < today; day++ {
		if end := locale.StartOfDay(year, month, day+1, now.Location()).Add(-1); !end.Before(historyFrom) {
			dates = append(dates, end)
		}
	}
	return dates
}

// tallyCache has the latest counts, and makes one count at a time.
type tallyCache struct {
	mu       sync.Mutex
	counting chan struct{} // closed when the count ends; nil without one

	organization int64
	counted      time.Time
	tallies      []store.Tally
	err          error
}

// get returns counts of the reader's organization, which may be for earlier dates. It returns neither counts nor an error while it has none.
func (c *tallyCache) get(history *store.Reader, dates []time.Time) ([]store.Tally, error) {
	c.mu.Lock()
	isCurrent := c.tallies != nil && c.organization == history.Number && time.Since(c.counted).Abs() < tallyLifetime
	if !isCurrent && c.counting == nil {
		c.counting = make(chan struct{})
		go c.count(history, dates)
	}
	counting := c.counting
	c.mu.Unlock()

	if counting != nil {
		select {
		case <-counting:
		case <-time.After(tallyPatience):
		}
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.organization != history.Number {
		return nil, nil
	}
	return c.tallies, c.err
}

func (c *tallyCache) count(history *store.Reader, dates []time.Time) {
	tallies, err := history.Tallies(dates)
	c.mu.Lock()
	defer c.mu.Unlock()
	c.organization = history.Number
	c.counted = time.Now()
	c.tallies, c.err = tallies, err
	close(c.counting)
	c.counting = nil
}
