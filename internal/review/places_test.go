package review

import (
	"testing"
	"time"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
)

func TestAWatchedWorkspaceIsFoundByItsIDInAnyCase(t *testing.T) {
	var w access.Workspace
	w.ID = "Ab"
	r := New(&access.Inventory{Workspaces: []access.Workspace{w}}, 0, time.Now())
	for id, want := range map[string]bool{"Ab": true, "ab": true, "AB": true, "a": false} {
		if found := r.Watched(id) != nil; found != want {
			t.Errorf("%s: found is %t", id, found)
		}
	}
}
