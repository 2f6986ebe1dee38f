package apiclient

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"
)

// User is a member of the organization.
type User struct {
	Name     string // the nickname
	Account  string
	Inactive bool
	// These are zero if the reply leaves them out.
	Joined, LastLogin time.Time
	Roles             []int64 // the IDs of organization roles
	// Unreadable names the fields above that the reply gave in an unknown form,
	// such as "LastLogin". They are zero, which then says nothing.
	Unreadable []string
}

type userRow struct {
	UserID                    text
	NickName, AccountName     optional[text]
	IsDeleted                 flag
	JoinedDate, LastLoginTime integer
	RoleIDList                idList
}

func (r userRow) check() error {
	if r.UserID == "" {
		return errors.New("a user has no UserId")
	}
	return nil
}

func (r userRow) identity() text { return r.UserID }

// idList is a list of IDs as text, which keeps a row comparable.
type idList string

func (l *idList) UnmarshalJSON(data []byte) error {
	var ids []integer
	err := json.Unmarshal(data, &ids)
	for _, id := range ids {
		if id.set {
			*l += idList(fmt.Sprint(id.value, " "))
		}
	}
	return err
}

func (l idList) ids() (ids []int64) {
	for word := range strings.FieldsSeq(string(l)) {
		id, _ := strconv.ParseInt(word, 10, 64) // UnmarshalJSON wrote it.
		ids = append(ids, id)
	}
	return ids
}

// moment reads milliseconds since 1970. Someone who never logged in may have 0.
func (n integer) moment() time.Time {
	const year9999 = 253402300799999
	if n.value <= 0 || n.value > year9999 {
		return time.Time{}
	}
	return time.UnixMilli(n.value).UTC()
}

// Users reads every page of QueryUserList, and returns the users by ID.
func (c *Client) Users(ctx context.Context) (map[string]User, error) {
	pages := list[userRow]{maxRows: maxMembers, identity: userRow.identity}
	rows, err := pages.readAll(ctx, c, "QueryUserList", nil)
	if err != nil {
		return nil, err
	}
	users := make(map[string]User, len(rows))
	for r := range rows {
		users[string(r.UserID)] = User{
			Name: string(r.NickName.value), Account: string(r.AccountName.value), Inactive: r.IsDeleted.value,
			Joined: r.JoinedDate.moment(), LastLogin: r.LastLoginTime.moment(), Roles: r.RoleIDList.ids(),
		}
	}
	return users, nil
}
