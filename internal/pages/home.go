package pages

import (
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/locale"
	"github.com/quickbiexporter/quickbi_exporter/internal/review"
)

const gainsShown = 5

type homeView struct {
	*frame
	Verdict verdict
	Gains   changeList
	Figures figures
	Sprawl  sprawl

	LastMonth, EndOfLastMonth, LastQuarter string
	HasLastMonth                           bool
}

// home is the landing page: what needs attention, and then an auditor's questions.
func (p *Pages) home(f *frame, _ review.Question) (reply, error) {
	v := homeView{frame: f, Verdict: f.Health().verdict(), Gains: changeList{frame: f}, Figures: f.figures(), Sprawl: p.sprawl(f)}

	year, month, _ := time.Now().In(f.Zone).Date()
	first := time.Date(year, month-1, 1, 12, 0, 0, 0, f.Zone)
	v.LastMonth = first.Format(time.DateOnly)
	v.EndOfLastMonth = first.AddDate(0, 1, -1).Format(time.DateOnly)
	v.LastQuarter = first.AddDate(0, -2, 0).Format(time.DateOnly)
	from := f.Review.History.ChangesFrom
	if !from.IsZero() {
		v.Gains.Changes, v.Gains.Answer, v.Gains.Failure = f.Review.LatestGains(gainsShown)
	}
	v.HasLastMonth = !from.IsZero() && from.Before(locale.StartOfDay(year, month, 1, f.Zone))
	return p.asHTML("home.html", v), nil
}

// Partial says what is lacking although nothing fails.
func (v homeView) Partial() (lines []string) {
	for _, gap := range v.Review.Gaps {
		if gap.Cause == access.TooNew || access.IsPartial(gap.Cause) {
			lines = append(lines, v.Gap(gap, v.Review.Time))
		}
	}
	return append(lines, v.LeftOut(access.Reservations{Unwatched: v.Review.NotWatched()})...)
}
