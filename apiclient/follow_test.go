package apiclient_test

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"testing"

	"github.com/quickbiexporter/quickbi_exporter/apiclient"
	"github.com/quickbiexporter/quickbi_exporter/internal/simulator"
)

// replying sends pages in turn, and then begins again. A page is its rows' IDs and the total, as "a b/4".
func replying(pages ...string) func(simulator.Call) simulator.Reply {
	sent := 0
	return func(simulator.Call) simulator.Reply {
		ids, total, _ := strings.Cut(pages[sent%len(pages)], "/")
		sent++
		rows := []simulator.Row{}
		for id := range strings.FieldsSeq(ids) {
			rows = append(rows, simulator.Row{"WorkspaceId": id})
		}
		count, _ := strconv.Atoi(total)
		return simulator.Reply{Result: map[string]any{"Data": rows, "TotalNum": count, "TotalPages": max(count/2, 1)}}
	}
}

func TestAFollowedListHasAllThatAnyPageShowed(t *testing.T) {
	for name, tt := range map[string]struct {
		pages []string
		want  string
	}{
		"one page proves itself": {[]string{"a b/2"}, "ab in 1 calls"},
		"two passes agree":       {[]string{"a b/4", "c d/4"}, "abcd in 4 calls"},
		"a row is skipped without a sign": {
			[]string{"a b/4", "d e/4", "b c/4", "d e/4", "b c/4", "d e/4"}, "abcde in 6 calls",
		},
		"the total keeps changing":  {[]string{"a b/4", "c d e/5"}, "abcde in 6 calls, unsettled"},
		"a row comes twice":         {[]string{"a b/4", "b c/4"}, "abc in 6 calls, unsettled"},
		"the total is one too high": {[]string{"a b/3"}, "ab in 3 calls, unsettled"},
		"most of it is never sent":  {[]string{"a b/90", "/90"}, "IncompleteList"},
	} {
		t.Run(name, func(t *testing.T) {
			simulate(t, simulator.Organization{}, func(t *testing.T, sim *simulator.Simulator, client *apiclient.Client) {
				sim.Script(replying(tt.pages...))
				var list apiclient.Read
				workspaces, err := client.ListWorkspaces(t.Context(), &list)
				got := ""
				for _, w := range workspaces {
					got += w.ID
				}
				got += fmt.Sprintf(" in %d calls", sim.Counts().Calls)
				if list.Unsettled {
					got += ", unsettled"
				}
				if failure, failed := errors.AsType[*apiclient.Error](err); failed {
					got = failure.Code
				}
				if got != tt.want {
					t.Errorf("got %s, want %s", got, tt.want)
				}
			})
		})
	}
}

func TestAQuietListTakesOnePassAfterTheFirstRead(t *testing.T) {
	simulate(t, simulator.Generate(2500, 0), func(t *testing.T, sim *simulator.Simulator, client *apiclient.Client) {
		var list apiclient.Read
		for _, wantCalls := range []int{6, 9, 12} {
			workspaces, err := client.ListWorkspaces(t.Context(), &list)
			if len(workspaces) != 2500 || list.Unsettled || sim.Counts().Calls != wantCalls {
				t.Errorf("%d workspaces after %d calls: %v", len(workspaces), sim.Counts().Calls, err)
			}
		}
	})
}
