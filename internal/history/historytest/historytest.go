// Package historytest writes snapshots in a line each, for the tests of the history and of what is built on it.
package historytest

import (
	"iter"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/collector"
)

// Start is minute 0.
func Start() time.Time { return time.Date(2026, 1, 1, 0, 0, 0, 0, time.UTC) }

// Minute returns the time of a minute.
func Minute(n int) time.Time { return Start().Add(time.Duration(n) * time.Minute) }

// Snapshots makes a snapshot of each line. A line is a minute, and then workspaces between bars:
//
//	5 | x 7:cube,analysis@u,v 8 | y! 7@u
//
// Here x has role 7, with two permissions and two holders, and role 8. The role list of y fails
// and keeps its last data, while the member list has u there. A line may end in "| key=K".
func Snapshots(lines ...string) iter.Seq2[time.Time, *collector.Snapshot] {
	return func(yield func(time.Time, *collector.Snapshot) bool) {
		last := map[string]collector.RoleList{}
		for _, line := range lines {
			line, key, _ := strings.Cut(line, "| key=")
			parts := strings.Split(line, "|")
			minute, _ := strconv.Atoi(strings.TrimSpace(parts[0]))
			read := collector.Status{LastSuccess: Minute(minute), Caller: key}
			s := &collector.Snapshot{Members: &read, WorkspaceHolders: map[int64]collector.HolderList{}}
			for _, part := range parts[1:] {
				words := strings.Fields(part)
				id, fails := strings.CutSuffix(words[0], "!")
				list := collector.RoleList{Status: read, Known: true}
				for _, word := range words[1:] {
					list.Roles = append(list.Roles, addRole(s, id, word))
				}
				if fails {
					list = last[id]
					list.Err = &apiclient.Error{Code: "Access.Forbidden"}
				}
				last[id] = list
				s.Workspaces = append(s.Workspaces, collector.Workspace{ID: id, Name: id, RoleList: list})
			}
			if !yield(read.LastSuccess, s) {
				return
			}
		}
	}
}

// addRole reads a word such as 7:cube@u, and adds its holders to the member list.
func addRole(s *collector.Snapshot, workspaceID, word string) apiclient.Role {
	word, users, _ := strings.Cut(word, "@")
	id, keys, _ := strings.Cut(word, ":")
	role := apiclient.Role{Name: "Role " + id}
	role.ID, _ = strconv.ParseInt(id, 10, 64)
	isComma := func(r rune) bool { return r == ',' }
	for _, key := range slices.Sorted(strings.FieldsFuncSeq(keys, isComma)) {
		role.Permissions = append(role.Permissions, apiclient.Permission{Key: key, Action: "edit"})
	}
	if _, found := s.WorkspaceHolders[role.ID]; !found {
		s.WorkspaceHolders[role.ID] = collector.HolderList{Status: *s.Members, ByWorkspace: map[string][]apiclient.Holder{}}
	}
	list := s.WorkspaceHolders[role.ID].ByWorkspace
	for user := range strings.FieldsFuncSeq(users, isComma) {
		list[workspaceID] = append(list[workspaceID], apiclient.Holder{UserID: user, Name: "Name of " + user})
	}
	return role
}
