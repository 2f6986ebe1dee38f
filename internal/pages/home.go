package pages

import (
	"net/http"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/locale"
	"github.com/quickbiexporter/quickbi_exporter/internal/store"
)

const gainsShown = 5

type homeView struct {
	*frame
	Verdict verdict
	Gains   gainList
	Figures figures
	Sprawl  sprawl

	LastMonth, EndOfLastMonth, LastQuarter string
	HasLastMonth                           bool
}

// gainList is the latest changes that gave more access.
type gainList struct {
	changeList
	// HasOutages says that the list cannot vouch for all of the time that it spans.
	HasOutages bool
}

// Home writes the landing page: what needs attention, and then an auditor's questions.
func (p *Pages) Home(w http.ResponseWriter, r *http.Request, data Data) error {
	f := p.frame(r, data, "./", "Quick BI Exporter")
	f.examine(f.Live)
	v := homeView{frame: f, Verdict: f.Health().verdict(), Gains: f.latestGains(), Figures: f.figures(), Sprawl: p.sprawl(f)}

	year, month, _ := time.Now().In(f.Zone).Date()
	first := time.Date(year, month-1, 1, 12, 0, 0, 0, f.Zone)
	v.LastMonth = first.Format(time.DateOnly)
	v.EndOfLastMonth = first.AddDate(0, 1, -1).Format(time.DateOnly)
	v.LastQuarter = first.AddDate(0, -2, 0).Format(time.DateOnly)
	from := f.History.ChangesFrom
	v.HasLastMonth = !from.IsZero() && from.Before(locale.StartOfDay(year, month, 1, f.Zone))
	return p.render(w, http.StatusOK, "home.html", v)
}

func (f *frame) latestGains() gainList {
	list := gainList{changeList: changeList{frame: f}}
	if f.History.ChangesFrom.IsZero() {
		return list
	}
	// A new role or workspace stands for all that came with it.
	list.Changes, list.Failure = f.History.Latest(gainsShown, func(c *access.Change) bool {
		return !c.Initial && (c.Widens() || c.Kind == access.WorkspaceAdded)
	})
	var spanned store.Filter
	if len(list.Changes) == gainsShown {
		spanned.Since = list.Changes[gainsShown-1].Time
	}
	reservations, err := f.History.Period(spanned)
	list.HasOutages = err != nil || len(reservations.Outages) > 0
	return list
}
