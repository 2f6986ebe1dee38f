package apiclient

import (
	"context"
	"encoding/json"
	"errors"
	"slices"
	"strings"
	"time"
)

const maxWorks = pageSize * maxPages

// Work is a dashboard, spreadsheet or other work that has a public link.
type Work struct {
	ID, Name  string
	Type      string // such as PAGE
	Workspace Workspace
	// OwnerName is an account's name.
	OwnerID, OwnerName string
	Expires            time.Time // zero if no end is known
}

// PublicAt reports whether the link has not expired by a time. Its flag may stay set after that.
func (w Work) PublicAt(t time.Time) bool { return w.Expires.IsZero() || w.Expires.After(t) }

// PublicWorks is what the list of all works says of public links.
type PublicWorks struct {
	Flagged []Work // sorted by ID
	// Unknown has the IDs of the works of which it does not say, sorted.
	Unknown []string
	Total   int
}

type workRow struct {
	id    text
	work  *Work // nil if it is not public
	known bool
}

func (r *workRow) UnmarshalJSON(data []byte) error {
	var row struct {
		WorksID                                        text
		PublicFlag                                     optional[flag]
		PublicInvalidTime                              optional[moment]
		WorkName, WorkType, WorkspaceID, WorkspaceName optional[text]
		OwnerID, OwnerName                             optional[text]
	}
	if err := json.Unmarshal(data, &row); err != nil || row.WorksID == "" {
		return err
	}
	r.id = row.WorksID
	r.known = row.PublicFlag.value.set
	if row.PublicFlag.value.or(true) {
		r.work = &Work{
			ID: string(row.WorksID), Name: string(row.WorkName.value), Type: string(row.WorkType.value),
			Workspace: Workspace{ID: string(row.WorkspaceID.value), Name: string(row.WorkspaceName.value)},
			OwnerID:   string(row.OwnerID.value), OwnerName: string(row.OwnerName.value), Expires: row.PublicInvalidTime.value.time,
		}
	}
	return nil
}

func (r workRow) check() error {
	if r.id == "" {
		return errors.New("a work has no WorksId")
	}
	return nil
}

func (r workRow) identity() rowID { return rowID{r.id} }

// PublicWorks reads every page of QueryWorksByOrganization, which cannot pick the public ones itself.
func (c *Client) PublicWorks(ctx context.Context) (*PublicWorks, error) {
	pages := list[workRow]{maxRows: maxWorks, needless: func(r workRow) bool { return r.work == nil }}
	rows, err := pages.readAll(ctx, c, "QueryWorksByOrganization", nil)
	if err != nil {
		return nil, err
	}
	works := &PublicWorks{Total: pages.counted}
	for _, r := range rows {
		if r.known {
			works.Flagged = append(works.Flagged, *r.work)
		} else {
			works.Unknown = append(works.Unknown, r.work.ID)
		}
	}
	slices.Sort(works.Unknown)
	slices.SortFunc(works.Flagged, func(a, b Work) int { return strings.Compare(a.ID, b.ID) })
	return works, nil
}
