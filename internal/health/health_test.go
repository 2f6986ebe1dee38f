package health

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/prometheus/common/expfmt"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/internal/access"
)

// failing has some workspaces that fail with a code, and others that answer.
func failing(failed, up int, code string) *access.Inventory {
	i := &access.Inventory{Workspaces: make([]access.Workspace, failed+up)}
	for n := range failed {
		i.Workspaces[n].ID = fmt.Sprint("w", n)
		i.Workspaces[n].Status = access.Status{Gap: code, Failure: &apiclient.Error{Code: code}}
	}
	return i
}

func served(t *testing.T, w *Watch, live *access.Inventory, minute int) string {
	var text strings.Builder
	for _, family := range w.MetricFamilies(live, nil, time.Unix(int64(60*minute), 0)) {
		if _, err := expfmt.MetricFamilyToText(&text, family); err != nil {
			t.Fatal(err)
		}
	}
	return text.String()
}

func TestWhatIsServed(t *testing.T) {
	listFails := map[access.Source]access.Status{access.Discovery: {Gap: "Network", Failure: &apiclient.Error{}}}
	for _, tt := range []struct {
		name          string
		inventory     *access.Inventory
		want, wantNot string
	}{
		{name: "all is well", inventory: failing(0, 3, ""), want: "quickbi_organization_up 1", wantNot: "failing_since"},
		{name: "five workspaces fail", inventory: failing(5, 1, "Network"), want: "quickbi_organization_up 1", wantNot: `source="organization"`},
		{name: "six workspaces fail", inventory: failing(6, 9, "Network"), want: "quickbi_organization_up 0"},
		{name: "the only one fails", inventory: failing(1, 0, "Network"), want: `{code="Network",source="organization",workspace_id="",workspace_name=""} 60`},
		{name: "there is no list", inventory: &access.Inventory{Sources: listFails}, want: "quickbi_organization_up 0"},
		{
			name: "nothing has been polled", inventory: &access.Inventory{Workspaces: []access.Workspace{{Status: access.Status{Gap: access.NotPolled}}}},
			want: `quickbi_implausible_replies{problem="no_users"} 0`, wantNot: "quickbi_organization_up",
		},
		{
			name: "a reply cannot be true", inventory: &access.Inventory{Reservations: access.Reservations{Doubts: []access.Doubt{access.NoUsers}}},
			want: `quickbi_implausible_replies{problem="no_users"} 1`,
		},
	} {
		got := served(t, new(Watch), tt.inventory, 1)
		if !strings.Contains(got, tt.want) || tt.wantNot != "" && strings.Contains(got, tt.wantNot) {
			t.Errorf("%s:\n%s", tt.name, got)
		}
	}
}

func TestAFailureKeepsItsStartAndForAWhileItsCode(t *testing.T) {
	var w Watch
	for _, step := range []struct {
		minute, failed int
		code, want     string
	}{
		{1, 1, "Network", `{code="Network",source="workspace",workspace_id="w0",workspace_name=""} 60`},
		{30, 1, "Timeout", `{code="Network",source="workspace",workspace_id="w0",workspace_name=""} 60`},
		{31, 1, "Timeout", `{code="Timeout",source="workspace",workspace_id="w0",workspace_name=""} 60`},
		{32, 0, "", "quickbi_organization_up 1"},
		{33, 1, "Network", `{code="Network",source="workspace",workspace_id="w0",workspace_name=""} 1980`},
	} {
		if got := served(t, &w, failing(step.failed, 1, step.code), step.minute); !strings.Contains(got, step.want) {
			t.Errorf("in minute %d:\n%s", step.minute, got)
		}
	}
}
