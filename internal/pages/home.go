package pages

import (
	"net/http"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/locale"
)

// Home writes the landing page, which starts from an auditor's questions.
func (p *Pages) Home(w http.ResponseWriter, r *http.Request, data Data) error {
	f := p.frame(r, data, "./", "Quick BI Exporter")
	year, month, _ := time.Now().In(f.Zone).Date()
	first := time.Date(year, month-1, 1, 12, 0, 0, 0, f.Zone)
	from := f.History.ChangesFrom
	return p.render(w, http.StatusOK, "home.html", struct {
		*frame
		LastMonth, EndOfLastMonth, LastQuarter string
		HasLastMonth                           bool
	}{f, first.Format(time.DateOnly), first.AddDate(0, 1, -1).Format(time.DateOnly), first.AddDate(0, -2, 0).Format(time.DateOnly),
		!from.IsZero() && from.Before(locale.StartOfDay(year, month, 1, f.Zone))})
}
