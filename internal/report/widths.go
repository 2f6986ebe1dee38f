package report

import "golang.org/x/text/width"

// nameWidths are those of the columns that have names.
type nameWidths struct{ person, role, workspace, work float64 }

func (r *Report) nameWidths() nameWidths {
	widths := nameWidths{person: 26, role: 26, workspace: 24, work: 34}
	for _, role := range r.roles.Rows {
		widen(&widths.role, role.Name)
	}
	for _, w := range r.review.Workspaces {
		widen(&widths.workspace, w.Name)
	}
	for _, w := range r.works.Rows {
		widen(&widths.work, w.Name)
		widen(&widths.workspace, w.WorkspaceName)
	}
	for p := range r.review.Everyone(nil) {
		widen(&widths.person, p.Name)
	}
	return widths
}

// widen makes room for a name. A Chinese character takes that of two letters, and a little more.
func widen(column *float64, name string) {
	const margin, widest = 2, 120
	needed := float64(margin)
	for _, r := range name {
		needed++
		if kind := width.LookupRune(r).Kind(); kind == width.EastAsianWide || kind == width.EastAsianFullwidth {
			needed += 1.2
		}
	}
	*column = max(*column, min(needed, widest))
}
