// Package historytest writes snapshots in a line each, for the tests of the history and of what is built on it.
package historytest

import (
	"cmp"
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

// Snapshots makes a snapshot of each line. A line is a minute, and then parts between bars:
//
//	5 | x 7:cube,analysis@u,v 8 | y! 7@u
//
// Here x has role 7, with two permissions and two holders, and role 8. The role list of y fails
// and keeps its last data, while the member list has u there. Among a workspace's words, "links"
// and "nolinks" set its switch for public links. These parts turn on the other sources:
//
//	list=x,y        discovery lists x and y, whose owner is "owner"
//	users=u,v-      the user list; v is deactivated
//	works=a,b-,c?   the works; a is public, b is not, and c has no flag. a<9 expires in minute 9
//	key=K           the access key, which must come last
//
// In place of the minute, 5-7 is reads that take from 5 to 7, and 5~ reads of lists that kept changing.
func Snapshots(lines ...string) iter.Seq2[time.Time, *collector.Snapshot] {
	return func(yield func(time.Time, *collector.Snapshot) bool) {
		last := map[string]collector.RoleList{}
		for _, line := range lines {
			line, key, _ := strings.Cut(line, "| key=")
			parts := strings.Split(line, "|")
			read := statusOf(strings.TrimSpace(parts[0]))
			read.Caller = key
			s := &collector.Snapshot{Members: &read, WorkspaceHolders: map[int64]collector.HolderList{}}
			for _, part := range parts[1:] {
				if source, items, isSource := strings.Cut(strings.TrimSpace(part), "="); isSource {
					addSource(s, source, strings.FieldsFunc(items, isComma), read)
				} else {
					addWorkspace(s, strings.Fields(part), last)
				}
			}
			if !yield(read.LastSuccess, s) {
				return
			}
		}
	}
}

// Last returns the snapshot of the last line.
func Last(lines ...string) (last *collector.Snapshot) {
	for _, snapshot := range Snapshots(lines...) {
		last = snapshot
	}
	return last
}

func statusOf(word string) collector.Status {
	word, unsettled := strings.CutSuffix(word, "~")
	first, last, _ := strings.Cut(word, "-")
	began, _ := strconv.Atoi(first)
	ended, _ := strconv.Atoi(cmp.Or(last, first))
	return collector.Status{LastSuccess: Minute(ended), Span: time.Duration(ended-began) * time.Minute, Unsettled: unsettled}
}

func isComma(r rune) bool { return r == ',' }

// addWorkspace takes and updates each workspace's last role list.
func addWorkspace(s *collector.Snapshot, words []string, last map[string]collector.RoleList) {
	id, fails := strings.CutSuffix(words[0], "!")
	w := collector.Workspace{ID: id, Name: id, RoleList: collector.RoleList{Status: *s.Members, Known: true}}
	for _, word := range words[1:] {
		if strings.HasSuffix(word, "links") {
			w.Settings.PublicLinks = new(word == "links")
		} else {
			w.Roles = append(w.Roles, addRole(s, id, word))
		}
	}
	if fails {
		w.RoleList = last[id]
		w.Err = &apiclient.Error{Code: "Access.Forbidden"}
	}
	last[id] = w.RoleList
	s.Workspaces = append(s.Workspaces, w)
}

func addSource(s *collector.Snapshot, source string, items []string, read collector.Status) {
	switch source {
	case "list":
		s.Discovery = &read
		for _, id := range items {
			s.Listed = append(s.Listed, apiclient.ListedWorkspace{Workspace: apiclient.Workspace{ID: id, Name: id}, OrganizationID: "org", OwnerID: "owner"})
		}
	case "users":
		s.Users = &collector.UserList{Status: read, ByID: map[string]apiclient.User{}}
		for _, item := range items {
			id, inactive := strings.CutSuffix(item, "-")
			s.Users.ByID[id] = apiclient.User{Name: "Name of " + id, Account: id + "@example.com", Inactive: inactive}
		}
	case "works":
		var ids []apiclient.RowID
		for _, item := range items {
			id, _, _ := strings.Cut(strings.TrimRight(item, "-?"), "<")
			ids = append(ids, apiclient.RowIDOf(id))
		}
		s.PublicWorks = &collector.WorkList{Status: read, Works: worksOf(items), Listed: apiclient.NewRowSet(ids)}
	default:
		panic("no source " + source)
	}
}

func worksOf(items []string) *apiclient.PublicWorks {
	works := &apiclient.PublicWorks{Total: len(items)}
	for _, item := range items {
		id, expiry, expires := strings.Cut(item, "<")
		work := apiclient.Work{ID: id, Name: "Work " + id, Workspace: apiclient.Workspace{ID: "x", Name: "x"}, OwnerID: "u", OwnerName: "u@example.com"}
		if minute, _ := strconv.Atoi(expiry); expires {
			work.Expires = Minute(minute)
		}
		switch {
		case strings.HasSuffix(id, "?"):
			works.Unknown = append(works.Unknown, strings.TrimSuffix(id, "?"))
		case !strings.HasSuffix(id, "-"):
			works.Flagged = append(works.Flagged, work)
		}
	}
	return works
}

// addRole reads a word such as 7:cube@u, and adds its holders to the member list.
func addRole(s *collector.Snapshot, workspaceID, word string) apiclient.Role {
	word, users, _ := strings.Cut(word, "@")
	id, keys, _ := strings.Cut(word, ":")
	role := apiclient.Role{Name: "Role " + id}
	role.ID, _ = strconv.ParseInt(id, 10, 64)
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
