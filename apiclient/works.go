package apiclient

import (
	"context"
	"errors"
	"iter"
	"maps"
	"slices"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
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
	// FlagsPrivate says that this list, or an earlier one, gave some private work a flag.
	FlagsPrivate bool
}

type workRow struct {
	id    text
	work  *Work // nil unless it is flagged
	known bool
}

func (r *workRow) UnmarshalJSONFrom(d *jsontext.Decoder) error {
	var row struct {
		WorksID                                        text
		PublicFlag                                     optional[flag]
		PublicInvalidTime                              optional[moment]
		WorkName, WorkType, WorkspaceID, WorkspaceName optional[text]
		OwnerID, OwnerName                             optional[text]
	}
	if err := json.UnmarshalDecode(d, &row); err != nil || row.WorksID == "" {
		return err
	}
	r.id = row.WorksID
	r.known = row.PublicFlag.value.set
	if row.PublicFlag.value.value {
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

func (r workRow) identity() RowID { return RowIDOf(string(r.id)) }

// PublicWorks reads every page of QueryWorksByOrganization, which cannot pick the public ones itself.
func (c *Client) PublicWorks(ctx context.Context, read *Read) (*PublicWorks, error) {
	dropPrivate := func(rows []workRow) []workRow {
		return slices.DeleteFunc(rows, func(r workRow) bool { return r.known && r.work == nil })
	}
	return list[workRow, *PublicWorks]{operation: "QueryWorksByOrganization", maxRows: maxWorks, shrink: dropPrivate, build: publicWorks}.read(ctx, c, read)
}

// publicWorks takes a work for public for as long as any of its rows says so.
func publicWorks(rows iter.Seq[workRow], total int, last *PublicWorks) *PublicWorks {
	works, flagged := &PublicWorks{Total: total}, map[string]Work{}
	for r := range rows {
		switch earlier, repeated := flagged[string(r.id)]; {
		case r.work == nil:
			works.Unknown = append(works.Unknown, string(r.id))
		case !repeated || r.work.Expires.IsZero() || !earlier.PublicAt(r.work.Expires):
			flagged[r.work.ID] = *r.work
		}
	}
	for _, id := range slices.Sorted(maps.Keys(flagged)) {
		works.Flagged = append(works.Flagged, flagged[id])
	}
	slices.Sort(works.Unknown)
	works.Unknown = slices.DeleteFunc(slices.Compact(works.Unknown), func(id string) bool { return flagged[id].ID != "" })
	works.FlagsPrivate = len(works.Flagged)+len(works.Unknown) < total || last != nil && last.FlagsPrivate
	return works
}
