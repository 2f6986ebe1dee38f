package pages

import (
	"slices"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/locale"
)

const gainsShown = 5

type homePage struct {
	*frame
	Headline headline
	Gains    changeList
	Figures  figures
	Sprawl   sprawl

	LastMonth, EndOfLastMonth, LastQuarter string
	HasLastMonth                           bool
}

// home is the landing page: what needs attention, and then an auditor's questions.
func (r request) home() (reply, error) {
	if bad := r.view.Select(r.question).CheckNames(); bad != nil {
		return reply{}, bad
	}
	page := homePage{frame: r.frame, Headline: r.headline(), Gains: changeList{frame: r.frame}, Figures: r.figures(), Sprawl: r.sprawl()}
	year, month, _ := time.Now().In(r.Zone).Date()
	first := time.Date(year, month-1, 1, 12, 0, 0, 0, r.Zone)
	page.LastMonth = first.Format(time.DateOnly)
	page.EndOfLastMonth = first.AddDate(0, 1, -1).Format(time.DateOnly)
	page.LastQuarter = first.AddDate(0, -2, 0).Format(time.DateOnly)
	if from := r.History.ChangesFrom; !from.IsZero() {
		page.Gains.Changes, page.Gains.Answer, page.Gains.Failure = r.view.LatestGains(r.question.Teams, gainsShown)
		page.HasLastMonth = from.Before(locale.StartOfDay(year, month, 1, r.Zone))
	}
	return r.asHTML("home.html", page), nil
}

// Partial says what is lacking although nothing fails.
func (p homePage) Partial() []string {
	return append(p.Missing(p.Health.Partial, time.Now()), p.LeftOut(p.Health.Partial)...)
}

// WorkspaceNames has those of the watched ones.
func (p homePage) WorkspaceNames() (names []string) {
	for _, w := range p.Choices.Workspaces {
		if w.Watched {
			names = append(names, w.Name)
		}
	}
	slices.Sort(names)
	return names
}
