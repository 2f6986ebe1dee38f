package apiclient

import (
	"cmp"
	"context"
	"errors"
	"net/url"
	"slices"
	"strconv"
	"strings"
)

const maxMembers = pageSize * maxPages

// Holder is a user who holds a role.
type Holder struct {
	UserID string
	Name   string // the nickname
}

type holderRow struct {
	UserID   text
	NickName optional[text]
}

func (r holderRow) check() error {
	if r.UserID == "" {
		return errors.New("a member has no UserId")
	}
	return nil
}

func (r holderRow) identity() rowID { return rowID{r.UserID} }

type workspaceHolderRow struct {
	holderRow
	WorkspaceID text
}

func (r workspaceHolderRow) check() error {
	if r.WorkspaceID == "" {
		return errors.New("a member has no WorkspaceId")
	}
	return r.holderRow.check()
}

func (r workspaceHolderRow) identity() rowID { return rowID{r.UserID, r.WorkspaceID} }

// WorkspaceRoleHolders reads every page of ListWorkspaceRoleUsers and returns
// who holds the role, by workspace ID in lower case and sorted by user ID.
func (c *Client) WorkspaceRoleHolders(ctx context.Context, roleID int64) (map[string][]Holder, error) {
	pages := list[workspaceHolderRow]{maxRows: maxMembers, repeats: true}
	rows, err := pages.readAll(ctx, c, "ListWorkspaceRoleUsers", roleParameter(roleID))
	if err != nil {
		return nil, err
	}
	holders := map[string][]Holder{}
	for _, r := range rows {
		id := strings.ToLower(string(r.WorkspaceID))
		holders[id] = append(holders[id], Holder{string(r.UserID), string(r.NickName.value)})
	}
	for id := range holders {
		holders[id] = distinctHolders(holders[id])
	}
	return holders, nil
}

// OrganizationRoleHolders reads every page of ListOrganizationRoleUsers and
// returns who holds the role, sorted by user ID.
func (c *Client) OrganizationRoleHolders(ctx context.Context, roleID int64) ([]Holder, error) {
	pages := list[holderRow]{maxRows: maxMembers, repeats: true}
	rows, err := pages.readAll(ctx, c, "ListOrganizationRoleUsers", roleParameter(roleID))
	var holders []Holder
	for _, r := range rows {
		holders = append(holders, Holder{string(r.UserID), string(r.NickName.value)})
	}
	return distinctHolders(holders), err
}

// WorkspaceRoleMembers counts what WorkspaceRoleHolders returns.
func (c *Client) WorkspaceRoleMembers(ctx context.Context, roleID int64) (map[string]int, error) {
	holders, err := c.WorkspaceRoleHolders(ctx, roleID)
	if err != nil {
		return nil, err
	}
	counts := make(map[string]int, len(holders))
	for id := range holders {
		counts[id] = len(holders[id])
	}
	return counts, nil
}

// OrganizationRoleMembers counts what OrganizationRoleHolders returns.
func (c *Client) OrganizationRoleMembers(ctx context.Context, roleID int64) (int, error) {
	holders, err := c.OrganizationRoleHolders(ctx, roleID)
	return len(holders), err
}

func distinctHolders(holders []Holder) []Holder {
	slices.SortFunc(holders, func(a, b Holder) int { return cmp.Or(cmp.Compare(a.UserID, b.UserID), cmp.Compare(b.Name, a.Name)) })
	return slices.CompactFunc(holders, func(a, b Holder) bool { return a.UserID == b.UserID })
}

func roleParameter(roleID int64) url.Values {
	return url.Values{"RoleId": {strconv.FormatInt(roleID, 10)}}
}
