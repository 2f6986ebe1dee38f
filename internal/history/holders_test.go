package history

import (
	"testing"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/history/historytest"
)

func TestLastKnownAt(t *testing.T) {
	// The list is read in minute 9. Holders are followed from minute 1, and the workspace is watched from minute 2.
	const never = -1
	minute := historytest.Minute
	timeOf := func(n int) time.Time {
		if n == never {
			return time.Time{}
		}
		return minute(n)
	}
	known := func(at int) func(*Workspace, *Scope) {
		return func(w *Workspace, _ *Scope) { w.HoldersReadAt[7] = minute(at) }
	}
	created := func(w *Workspace, _ *Scope) { w.CreatedAfter = minute(2) }
	for name, tt := range map[string]struct {
		prepare       func(*Workspace, *Scope)
		role          int64
		previous      int // the list's last read
		want          int
		withWorkspace bool
	}{
		"known, and the list has been read since":           {known(3), 7, 5, 5, false},
		"known, and the list's last read is older":          {known(3), 7, 1, 3, false},
		"a created workspace's administrators came with it": {created, 25, 5, 2, true},
		"the last list had nobody here":                     {created, 7, 5, 5, false},
		"a created workspace's first list":                  {created, 7, never, 2, true},
		"holders were not followed":                         {func(_ *Workspace, s *Scope) { s.MembersSince = time.Time{} }, 7, never, never, false},
		"the workspace has had the role all along": {func(w *Workspace, _ *Scope) {
			w.Progress.ReadAt = minute(4)
			w.Roles = []apiclient.Role{{ID: 7}}
		}, 7, never, never, false},
		"its last role list lacked the role": {func(w *Workspace, _ *Scope) { w.Progress.ReadAt = minute(4) }, 7, never, 4, false},
		"no workspace had the role":          {func(_ *Workspace, s *Scope) { s.FirstSeen[7] = minute(6) }, 7, never, 2, false},
		"nothing tells":                      {func(*Workspace, *Scope) {}, 7, never, never, false},
	} {
		t.Run(name, func(t *testing.T) {
			o := &observation{org: NewOrganization(1)}
			w, scope := o.org.Workspace("x"), o.org.Scopes[access.WorkspaceScope]
			scope.MembersSince = minute(1)
			w.WatchedSince = minute(2)
			tt.prepare(w, scope)
			got, withWorkspace := o.lastKnownAt(w, memberList{roleID: tt.role, readAt: minute(9), previous: timeOf(tt.previous)})
			if !got.Equal(timeOf(tt.want)) || withWorkspace != tt.withWorkspace {
				t.Errorf("got %s, %t", got, withWorkspace)
			}
		})
	}
}
