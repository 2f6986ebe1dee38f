package locale

import (
	"cmp"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
)

// Source names a source other than a workspace.
func (l Locale) Source(source access.Source) string { return l.T(source.Spec().Name) }

// Missing says what had no data to trust at a time or in a period, and why.
func (l Locale) Missing(r access.Reservations, at time.Time) []string {
	lines := []string{}
	for _, gap := range r.Gaps {
		lines = append(lines, l.Gap(gap, at))
	}
	for _, doubt := range r.Doubts {
		lines = append(lines, l.T(doubt.Explanation()))
	}
	if !r.KnownFrom.IsZero() {
		lines = append(lines, l.T("Changes are known only from %s.", l.When(r.KnownFrom)))
	}
	for _, outage := range r.Outages {
		lines = append(lines, l.outage(outage))
	}
	for _, remark := range r.Remarks {
		lines = append(lines, l.Say(remark))
	}
	return lines
}

// Gap says what had no current data at a time, why, and how old its data was.
func (l Locale) Gap(gap access.Gap, at time.Time) string {
	what := l.Source(gap.Source)
	if gap.Source == access.WorkspaceRoles {
		what = l.T("Workspace “%s”", gap.Workspace.Name)
	}
	switch {
	case gap.Cause == access.TooNew:
		return l.T("Workspace “%s” is newer than the member lists, so its holders are not known yet.", gap.Workspace.Name)
	case access.IsPartial(gap.Cause):
		return l.T("%s: %s, so there may be more.", what, l.cause(gap.Cause))
	case gap.LastRead.IsZero():
		return l.T("%s: %s. There is no data.", what, l.cause(gap.Cause))
	}
	return l.T("%s: %s. Last read at %s, %s earlier.", what, l.cause(gap.Cause), l.When(gap.LastRead), duration(at.Sub(gap.LastRead)))
}

func (l Locale) outage(o access.Outage) string {
	what, until := l.Source(o.Source), l.T("now")
	if o.Source == access.WorkspaceRoles {
		what = capitalized(l.workspaces(o.Workspaces))
	}
	if !o.Until.IsZero() {
		until = l.When(o.Until)
	}
	if o.Broken {
		return l.T("%s: %s at times between %s and %s.", what, l.cause(o.Cause), l.When(o.From), until)
	}
	return l.T("%s: %s between %s and %s.", what, l.cause(o.Cause), l.When(o.From), until)
}

func (l Locale) cause(cause string) string {
	switch cause {
	case access.NotPolled:
		return l.T("not polled")
	case access.Implausible:
		return l.T("replies that cannot be true")
	case access.Unsettled:
		return l.T("it kept changing while it was read")
	case access.FlagsMissing:
		return l.T("some works do not say whether they are public")
	case access.Unattributed:
		return l.T("replies that may be another organization's")
	}
	return l.T("failing with %s", cause)
}

// NotCollected names the sources that were off.
func (l Locale) NotCollected(r access.Reservations) []string {
	names := []string{}
	for _, source := range r.NotCollected {
		names = append(names, l.T(source.Spec().Without))
	}
	for _, id := range r.GoneRoles {
		names = append(names, l.T("Holders of role %d, which Quick BI says no longer exists", id))
	}
	return names
}

// LeftOut says whom and what an answer does not cover, although nothing failed.
func (l Locale) LeftOut(r access.Reservations) (notes []string) {
	const mostNamed = 10
	var names []string
	for _, w := range r.Unwatched[:min(len(r.Unwatched), mostNamed)] {
		names = append(names, cmp.Or(w.Name, w.ID))
	}
	if more := len(r.Unwatched) - len(names); more > 0 {
		names = append(names, l.T("and %d more", more))
	}
	if names != nil {
		notes = append(notes, l.T("Workspaces that were not watched, and so are not covered: %s.", l.List(names)))
	}
	if r.Unnamed > 0 {
		notes = append(notes, l.T("Holders whose names were not stored: %d. A search by name misses them; ask by user ID.", r.Unnamed))
	}
	return notes
}
