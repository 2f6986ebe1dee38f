package access

import (
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
)

func TestWhatAnInventoryCannotVouchFor(t *testing.T) {
	listRead := time.Unix(1000, 0)
	workspace := func(id, gap string) Workspace {
		return Workspace{Workspace: apiclient.Workspace{ID: id}, Status: Status{Gap: gap}, Roles: []apiclient.Role{{ID: 25}}}
	}
	i := &Inventory{
		Workspaces: []Workspace{workspace("fails", "Timeout"), workspace("empty", ""), workspace("NEW", ""), workspace("new-and-listed", "")},
		Sources:    map[Source]Status{Members: {}, Users: {Gap: NotPolled}},
		Workspace: View{
			Holders: map[int64]HolderList{25: {ReadAt: listRead, ByWorkspace: map[string][]apiclient.Holder{"new-and-listed": {{UserID: "u"}}}}},
			FoundAt: map[WorkspaceKey]time.Time{"empty": listRead, "new": listRead.Add(1), "new-and-listed": listRead.Add(1)},
		},
	}
	i.FindGaps()
	want := Reservations{NotCollected: []Source{OrganizationRoles}, Gaps: []Gap{
		{Source: Users, Cause: NotPolled},
		{Source: WorkspaceRoles, Workspace: apiclient.Workspace{ID: "fails"}, Cause: "Timeout"},
		{Source: Members, Workspace: apiclient.Workspace{ID: "NEW"}, Cause: TooNew},
	}}
	if diff := cmp.Diff(want, i.Reservations); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
}
