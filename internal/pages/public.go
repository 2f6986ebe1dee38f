package pages

import (
	"io"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/report"
	"github.com/quickbiexporter/quickbi_exporter/internal/review"
)

// workList is some public works.
type workList struct {
	*frame
	Answer review.Answer[access.Work]
	Works  []access.Work
	Pager  pager
}

// public lists the works that anyone can open.
func (p *Pages) public(f *frame, q review.Question) (reply, error) {
	answer, err := f.Review.SelectWorks(q)
	switch {
	case err != nil:
		return reply{}, err
	case f.wantsJSON():
		return asJSON(func(w io.Writer) error { return report.WriteWorks(w, answer) }), nil
	}
	list := workList{frame: f, Answer: answer}
	list.Works, list.Pager = paged(f, "page", answer.Rows, rowsPerPage)
	return p.asHTML("public.html", list), nil
}

// listWorks is for the page of a person or workspace, whose question has been checked.
func (f *frame) listWorks(q review.Question) workList {
	list := workList{frame: f}
	list.Answer, _ = f.Review.SelectWorks(q)
	list.Works, list.Pager = paged(f, "works_page", list.Answer.Rows, rowsPerPage)
	return list
}

// ReadAt is when the list of works was last read, which is less often than the roles.
func (l workList) ReadAt() time.Time { return l.Review.Live.Sources[access.PublicWorks].ReadAt }
