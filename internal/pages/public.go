package pages

import (
	"net/http"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/report"
	"github.com/quickbiexporter/quickbi_exporter/internal/review"
	"github.com/quickbiexporter/quickbi_exporter/internal/search"
	"github.com/quickbiexporter/quickbi_exporter/internal/store"
)

const worksShown = 20 // on the page of a person or workspace

// workList is some public works. Works is nil if that is not known.
type workList struct {
	*frame
	Works []access.Work
	Total int
	Pager pager
	All   string // leads to all of them, if some are left out
}

// Public writes the works that anyone can open.
func (p *Pages) Public(w http.ResponseWriter, r *http.Request, data Data) error {
	f := p.frame(r, data, "public", "Public works")
	return p.answerInTurn(w, r, f, "q workspace at", func() error {
		if err := f.load(store.Focus{NoHolders: true}); err != nil {
			return err
		}
		workspaceID, err := f.workspaceOfWorks()
		if err != nil {
			return err
		}
		works := f.Review.SelectWorks(review.Filter{Search: f.Param("q"), WorkspaceID: workspaceID}, f.UserNames)
		if f.wantsJSON() {
			return report.WriteWorks(asJSON(w), f.Review, works)
		}
		list := workList{frame: f, Total: len(works), Pager: f.page("page", len(works), rowsPerPage)}
		list.Works = works[list.Pager.skip:list.Pager.end]
		return p.render(w, http.StatusOK, "public.html", list)
	})
}

// workspaceOfWorks is workspace, but also takes one that is not watched and has a public work.
func (f *frame) workspaceOfWorks() (id string, err error) {
	if asked := f.Param("workspace"); asked != "" && f.Review.FindWorkspaces(asked) == nil {
		for _, w := range f.Review.Works {
			if search.Equal(w.WorkspaceID, asked) || search.Equal(w.WorkspaceName, asked) {
				return w.WorkspaceID, nil
			}
		}
	}
	return f.workspace()
}

// someWorks is for the page of a person or workspace. all is the parameters that find them on their own page.
func (f *frame) someWorks(filter review.Filter, all ...any) workList {
	works := f.Review.SelectWorks(filter, f.UserNames)
	list := workList{frame: f, Works: works[:min(len(works), worksShown)], Total: len(works)}
	if len(works) > worksShown {
		list.All = f.Link("public", all...)
	}
	return list
}

// Known reports whether the list says anything. An empty one then means none.
func (l workList) Known() bool { return l.Works != nil }

// ReadAt is when the list of works was last read, which is less often than the roles.
func (l workList) ReadAt() time.Time { return l.Live.Sources[access.PublicWorks].ReadAt }

// IsWatched reports whether a workspace has a page.
func (f *frame) IsWatched(workspaceID string) bool {
	_, found := f.shown().Watched(workspaceID)
	return found
}
