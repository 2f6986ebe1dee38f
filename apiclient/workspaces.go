package apiclient

import (
	"cmp"
	"context"
	"errors"
	"iter"
	"maps"
	"slices"
)

const maxWorkspaces = 10_000

// Workspace names a workspace.
type Workspace struct {
	ID   string
	Name string
}

// WorkspaceSettings are a workspace's switches. Nil is one that the reply left out.
type WorkspaceSettings struct {
	PublicLinks *bool // works may be made public, with no login
	Sharing     *bool // works may be shared by grant
}

// ListedWorkspace is an entry of the organization's list of workspaces.
type ListedWorkspace struct {
	Workspace
	Settings WorkspaceSettings
	// These are empty if the reply leaves them out. The owner is a user.
	OrganizationID, OwnerID string
}

type workspaceRow struct {
	WorkspaceID           text
	WorkspaceName         text
	OrganizationID, Owner optional[text]
	AllowPublishOperation optional[flag]
	AllowShareOperation   optional[flag]
}

func (r workspaceRow) check() error {
	if r.WorkspaceID == "" {
		return errors.New("a workspace has no WorkspaceId")
	}
	return nil
}

func (r workspaceRow) identity() RowID { return RowIDOf(string(r.WorkspaceID)) }

// ListWorkspaces reads every page of QueryOrganizationWorkspaceList. The
// workspaces are sorted by ID.
func (c *Client) ListWorkspaces(ctx context.Context, read *Read) ([]ListedWorkspace, error) {
	return list[workspaceRow, []ListedWorkspace]{operation: "QueryOrganizationWorkspaceList", maxRows: maxWorkspaces, build: sortedWorkspaces}.read(ctx, c, read)
}

func sortedWorkspaces(rows iter.Seq[workspaceRow], total int, _ []ListedWorkspace) []ListedWorkspace {
	byID := make(map[text]ListedWorkspace, total)
	for r := range rows {
		byID[r.WorkspaceID] = ListedWorkspace{
			Workspace{string(r.WorkspaceID), string(r.WorkspaceName)},
			WorkspaceSettings{r.AllowPublishOperation.value.pointer(), r.AllowShareOperation.value.pointer()},
			string(r.OrganizationID.value), string(r.Owner.value),
		}
	}
	workspaces := slices.AppendSeq(make([]ListedWorkspace, 0, total), maps.Values(byID))
	slices.SortFunc(workspaces, func(a, b ListedWorkspace) int { return cmp.Compare(a.ID, b.ID) })
	return workspaces
}
