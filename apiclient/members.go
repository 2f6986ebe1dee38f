package apiclient

import (
	"context"
	"errors"
	"net/url"
	"strconv"
	"strings"
)

const maxMembers = pageSize * maxPages

type userRow struct{ UserID text }

func (r userRow) check() error {
	if r.UserID == "" {
		return errors.New("a member has no UserId")
	}
	return nil
}

type workspaceUserRow struct {
	userRow
	WorkspaceID text
}

func (r workspaceUserRow) check() error {
	if r.WorkspaceID == "" {
		return errors.New("a member has no WorkspaceId")
	}
	return r.userRow.check()
}

// WorkspaceRoleMembers reads every page of ListWorkspaceRoleUsers and returns
// how many users hold the role, by workspace ID in lower case.
func (c *Client) WorkspaceRoleMembers(ctx context.Context, roleID int64) (map[string]int, error) {
	pages := list[workspaceUserRow]{maxRows: maxMembers}
	rows, err := pages.readAll(ctx, c, "ListWorkspaceRoleUsers", roleParameter(roleID))
	if err != nil {
		return nil, err
	}
	counts := map[string]int{}
	for r := range rows {
		counts[strings.ToLower(string(r.WorkspaceID))]++
	}
	return counts, nil
}

// OrganizationRoleMembers reads every page of ListOrganizationRoleUsers and
// returns how many users hold the role.
func (c *Client) OrganizationRoleMembers(ctx context.Context, roleID int64) (int, error) {
	pages := list[userRow]{maxRows: maxMembers}
	rows, err := pages.readAll(ctx, c, "ListOrganizationRoleUsers", roleParameter(roleID))
	return len(rows), err
}

func roleParameter(roleID int64) url.Values {
	return url.Values{"RoleId": {strconv.FormatInt(roleID, 10)}}
}
