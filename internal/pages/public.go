package pages

import (
	"io"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/answer"
	"github.com/quickbiexporter/quickbi_exporter/internal/query"
	"github.com/quickbiexporter/quickbi_exporter/internal/report"
)

// workList is some public works.
type workList struct {
	*frame
	Answer answer.Works
	Works  []access.Work
	Pager  pager
	Anchor string
}

// public lists the works that anyone can open.
func (r request) public() (reply, error) {
	a, err := r.view.Works(r.question)
	switch {
	case err != nil:
		return reply{}, err
	case r.wantsJSON():
		return asJSON(func(w io.Writer) error { return report.WriteWorks(w, a) }), nil
	}
	return r.asHTML("public.html", r.pageOfWorks(a, "page")), nil
}

// listWorks is for the page of a person or workspace, whose question has been checked.
func (r request) listWorks(q query.Question) workList {
	a, _ := r.view.Works(q)
	return r.pageOfWorks(a, "works_page")
}

func (f *frame) pageOfWorks(a answer.Works, parameter string) workList {
	list := workList{frame: f, Answer: a, Anchor: parameter}
	list.Works, list.Pager = paged(f, parameter, a.Rows, rowsPerPage)
	return list
}
