package pages

import (
	"net/url"
	"regexp"

	"github.com/quickbiexporter/quickbi_exporter/internal/report"
	"github.com/quickbiexporter/quickbi_exporter/internal/review"
)

// workbook is the access review. Its first rows say what is missing.
func (p *Pages) workbook(f *frame, q review.Question) (reply, error) {
	options := report.Options{Locale: f.Locale, Source: f.source, OrganizationID: f.Review.History.ID, Policy: f.Policy, ScratchDir: p.options.ScratchDir}
	r, err := report.New(f.Review, q, options)
	if err != nil {
		return reply{}, err
	}
	return reply{contentType: "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet", fileName: r.FileName(), write: r.WriteWorkbook}, nil
}

func attachment(fileName string) string {
	ascii := regexp.MustCompile(`[^ -~]`).ReplaceAllString(fileName, "_")
	if ascii == fileName {
		return `attachment; filename="` + ascii + `"`
	}
	return `attachment; filename="` + ascii + `"; filename*=UTF-8''` + url.PathEscape(fileName)
}
