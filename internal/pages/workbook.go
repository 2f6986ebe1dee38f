package pages

import (
	"net/url"
	"regexp"

	"github.com/quickbiexporter/quickbi_exporter/internal/answer"
	"github.com/quickbiexporter/quickbi_exporter/internal/report"
)

// workbook is the access review. Its first rows say what is missing.
func (r request) workbook() (reply, error) {
	review, err := r.view.Review(r.question)
	if err == nil && r.HasPolicy {
		review.Policy, err = r.verdicts()
	}
	if err != nil {
		return reply{}, err
	}
	file := &report.Report{Review: review, Locale: r.Locale, Source: r.data.Source, ScratchDir: r.ScratchDir}
	return reply{contentType: "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet", fileName: file.FileName(), write: file.WriteWorkbook}, nil
}

func (r request) verdicts() (verdicts []answer.Verdict, err error) {
	v := r.view
	if v.Past() {
		if v, err = r.data.FromStore(r.At); err != nil {
			return nil, err
		}
	}
	a, err := r.data.Policy.Check(v, r.question)
	return a.Rows, err
}

func attachment(fileName string) string {
	ascii := regexp.MustCompile(`[^ -~]`).ReplaceAllString(fileName, "_")
	if ascii == fileName {
		return `attachment; filename="` + ascii + `"`
	}
	return `attachment; filename="` + ascii + `"; filename*=UTF-8''` + url.PathEscape(fileName)
}
