package apiclient

import (
	"cmp"
	"context"
	"errors"
	"slices"
)

const maxWorkspaces = 10_000

// Workspace names a workspace.
type Workspace struct {
	ID   string
	Name string
}

type workspaceRow struct {
	WorkspaceID   text
	WorkspaceName text
}

func (r workspaceRow) check() error {
	if r.WorkspaceID == "" {
		return errors.New("a workspace has no WorkspaceId")
	}
	return nil
}

// Workspaces reads every page of QueryOrganizationWorkspaceList. The workspaces
// are sorted by ID.
func (c *Client) Workspaces(ctx context.Context) ([]Workspace, error) {
	pages := list[workspaceRow]{maxRows: maxWorkspaces, distinct: true}
	rows, err := pages.readAll(ctx, c, "QueryOrganizationWorkspaceList", nil)
	if err != nil {
		return nil, err
	}
	workspaces := make([]Workspace, 0, len(rows))
	for r := range rows {
		workspaces = append(workspaces, Workspace{string(r.WorkspaceID), string(r.WorkspaceName)})
	}
	slices.SortFunc(workspaces, func(a, b Workspace) int {
		return cmp.Or(cmp.Compare(a.ID, b.ID), cmp.Compare(a.Name, b.Name))
	})
	return slices.CompactFunc(workspaces, func(a, b Workspace) bool { return a.ID == b.ID }), nil
}
