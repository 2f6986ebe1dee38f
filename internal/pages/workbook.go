package pages

import (
	"net/http"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/report"
	"github.com/quickbiexporter/quickbi_exporter/internal/store"
)

const workbookPath = "review.xlsx"

// Workbook writes the access review, one at a time. Its first rows say what is missing.
func (p *Pages) Workbook(w http.ResponseWriter, r *http.Request, data Data) error {
	f := p.frame(r, data, workbookPath, "Quick BI access review")
	return p.answer(w, r, f, "since at", func() error {
		select {
		case p.writing <- struct{}{}:
			defer func() { <-p.writing }()
		default:
			w.Header().Set("Retry-After", "10")
			return refusal{http.StatusServiceUnavailable, f.T("Another review is being written; try again in a moment.")}
		}
		done, err := p.takeTurn(w, r, f)
		if err != nil {
			return err
		}
		defer done()
		if err := f.load(store.Focus{}); err != nil {
			return err
		}
		since, _, err := f.period(f.Review.Time)
		if err != nil {
			return err
		}
		workbook := report.Report{
			Review: f.Review, Locale: f.Locale, Source: f.Data.Source, OrganizationID: f.History.ID, Anonymous: !f.UserNames, Owners: f.UserNames,
			Drift: f.Drift, History: f.History, Since: since, ScratchDir: f.ScratchDir,
		}
		body := newSpool(f.ScratchDir)
		defer body.close()
		if err := body.fill(workbook.WriteWorkbook); err != nil {
			return refusal{http.StatusServiceUnavailable, f.T("No review was written: %s", err)}
		}
		setHeaders(w, "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet")
		w.Header().Set("Content-Disposition", `attachment; filename="quickbi-review-`+f.Review.Time.In(f.Zone).Format(time.DateOnly)+`.xlsx"`)
		return body.send(w, http.StatusOK)
	})
}
