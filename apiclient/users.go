package apiclient

import (
	"context"
	"errors"
	"iter"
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
	IsDeleted                 optional[flag]
	JoinedDate, LastLoginTime optional[moment]
	RoleIDList                optional[[]integer]
}

func (r userRow) check() error {
	if r.UserID == "" {
		return errors.New("a user has no UserId")
	}
	return nil
}

func (r userRow) identity() RowID { return RowIDOf(string(r.UserID)) }

// moment is a time in milliseconds since 1970. Someone who never logged in may have 0.
type moment struct{ time time.Time }

func (m *moment) UnmarshalJSON(data []byte) error {
	// A smaller number is probably in seconds, and would pass for 1970.
	const year1973, year9999 = 100_000_000_000, 253402300799999
	var n integer
	if err := n.UnmarshalJSON(data); err != nil || n.value <= 0 {
		return err
	}
	if n.value < year1973 || n.value > year9999 {
		return errors.New("not a time in milliseconds")
	}
	m.time = time.UnixMilli(n.value).UTC()
	return nil
}

// Users reads every page of QueryUserList, and returns the users by ID.
func (c *Client) Users(ctx context.Context, read *Read) (map[string]User, error) {
	return list[userRow, map[string]User]{operation: "QueryUserList", maxRows: maxMembers, build: c.usersByID}.read(ctx, c, read)
}

func (c *Client) usersByID(rows iter.Seq[userRow], total int, _ map[string]User) map[string]User {
	users := make(map[string]User, total)
	for r := range rows {
		user := User{
			Name: string(r.NickName.value), Account: string(r.AccountName.value), Inactive: r.IsDeleted.value.value,
			Joined: r.JoinedDate.value.time, LastLogin: r.LastLoginTime.value.time,
		}
		for _, id := range r.RoleIDList.value {
			if id.set {
				user.Roles = append(user.Roles, id.value)
			}
		}
		note := func(odd bool, ours, theirs string) {
			if !odd {
				return
			}
			user.Unreadable = append(user.Unreadable, ours)
			if _, warned := c.warned.LoadOrStore(theirs, true); !warned {
				c.logger.Warn("A field of the user list has an unknown form, so it counts as unknown for those users", "field", theirs)
			}
		}
		note(r.NickName.odd, "Name", "NickName")
		note(r.AccountName.odd, "Account", "AccountName")
		note(r.IsDeleted.odd, "Inactive", "IsDeleted")
		note(r.JoinedDate.odd, "Joined", "JoinedDate")
		note(r.LastLoginTime.odd, "LastLogin", "LastLoginTime")
		note(r.RoleIDList.odd, "Roles", "RoleIdList")
		users[string(r.UserID)] = user
	}
	return users
}
