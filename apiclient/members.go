package apiclient

import (
	"context"
	"errors"
	"iter"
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
	UserID   text `json:"UserId"`
	NickName optional[text]
}

func (r holderRow) check() error {
	if r.UserID == "" {
		return errors.New("a member has no UserId")
	}
	return nil
}

func (r holderRow) identity() RowID { return RowIDOf(string(r.UserID)) }

func (r holderRow) holder() Holder { return Holder{string(r.UserID), string(r.NickName.value)} }

type workspaceHolderRow struct {
	holderRow
	WorkspaceID   text `json:"WorkspaceId"`
	WorkspaceName optional[text]
}

func (r workspaceHolderRow) check() error {
	if r.WorkspaceID == "" {
		return errors.New("a member has no WorkspaceId")
	}
	return r.holderRow.check()
}

func (r workspaceHolderRow) identity() RowID {
	return RowIDOf(string(r.UserID), string(r.WorkspaceID))
}

// WorkspaceRoleHolders reads every page of ListWorkspaceRoleUsers and returns
// who holds the role, by workspace ID in lower case and sorted by user ID.
func (c *Client) WorkspaceRoleHolders(ctx context.Context, read *Read, roleID int64) (map[string][]Holder, error) {
	build := func(rows iter.Seq[workspaceHolderRow], _ int, last map[string][]Holder) map[string][]Holder {
		holders, names := holdersByWorkspace(rows, last)
		read.WorkspaceNames = names
		return holders
	}
	return list[workspaceHolderRow, map[string][]Holder]{
		operation: "ListWorkspaceRoleUsers", parameters: roleParameter(roleID), maxRows: maxMembers, repeats: true, build: build, shrink: shareWorkspaces,
	}.read(ctx, c, read)
}

// shareWorkspaces keeps the ID and name of a workspace once for its neighbouring rows.
func shareWorkspaces(rows []workspaceHolderRow) []workspaceHolderRow {
	for i := 1; i < len(rows); i++ {
		if before := &rows[i-1]; rows[i].WorkspaceID == before.WorkspaceID {
			rows[i].WorkspaceID, rows[i].WorkspaceName = before.WorkspaceID, before.WorkspaceName
		}
	}
	return rows
}

func holdersByWorkspace(rows iter.Seq[workspaceHolderRow], last map[string][]Holder) (holders map[string][]Holder, names map[string]string) {
	holders, names = make(map[string][]Holder, len(last)), make(map[string]string, len(last))
	for r := range rows {
		id := strings.ToLower(string(r.WorkspaceID))
		if holders[id] == nil {
			holders[id] = make([]Holder, 0, len(last[id]))
			names[id] = string(r.WorkspaceName.value)
		}
		holders[id] = append(holders[id], r.holder())
	}
	for id := range holders {
		holders[id] = distinctHolders(holders[id], last[id])
	}
	return holders, names
}

// OrganizationRoleHolders reads every page of ListOrganizationRoleUsers and
// returns who holds the role, sorted by user ID.
func (c *Client) OrganizationRoleHolders(ctx context.Context, read *Read, roleID int64) ([]Holder, error) {
	build := func(rows iter.Seq[holderRow], _ int, last []Holder) (holders []Holder) {
		for r := range rows {
			holders = append(holders, r.holder())
		}
		return distinctHolders(holders, last)
	}
	return list[holderRow, []Holder]{
		operation: "ListOrganizationRoleUsers", parameters: roleParameter(roleID), maxRows: maxMembers, repeats: true, build: build,
	}.read(ctx, c, read)
}

// distinctHolders returns the last ones if they are the same, which spares later comparisons.
func distinctHolders(holders, last []Holder) []Holder {
	slices.SortFunc(holders, func(a, b Holder) int {
		if a.UserID != b.UserID {
			return strings.Compare(a.UserID, b.UserID)
		}
		return strings.Compare(b.Name, a.Name)
	})
	holders = slices.CompactFunc(holders, func(a, b Holder) bool { return a.UserID == b.UserID })
	if slices.Equal(holders, last) {
		return last
	}
	return holders
}

func roleParameter(roleID int64) url.Values {
	return url.Values{"RoleId": {strconv.FormatInt(roleID, 10)}}
}
