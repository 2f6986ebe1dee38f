package polled

import (
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
	"github.com/quickbiexporter/quickbi_exporter/internal/history/historytest"
)

func TestAnInventorySaysWhatItLacks(t *testing.T) {
	for name, tt := range map[string]struct {
		snapshots []string
		want      string
	}{
		"nothing":                      {[]string{"0 | x 25@u | users=u | works=a"}, ""},
		"a workspace fails":            {[]string{"0 | x 7 | y 7", "1 | x 7 | y! 7"}, "workspace y Access.Forbidden"},
		"a workspace is not watched":   {[]string{"0 | X 7 | list=x,y"}, "without y"},
		"nobody is an administrator":   {[]string{"0 | x 25"}, "no_workspace_administrator"},
		"there is no user":             {[]string{"0 | x 7 | users="}, "no_users"},
		"no work says if it is public": {[]string{"0 | x 7 | works=a?"}, "no_public_flags"},
	} {
		t.Run(name, func(t *testing.T) {
			i := Inventory(historytest.Last(tt.snapshots...))
			var got []string
			for _, gap := range i.Gaps {
				got = append(got, string(gap.Source), gap.Workspace.ID, gap.Cause)
			}
			for _, doubt := range i.Doubts {
				got = append(got, string(doubt))
			}
			for _, w := range i.Unwatched {
				got = append(got, "without", w.ID)
			}
			if diff := cmp.Diff(tt.want, strings.Join(got, " ")); diff != "" {
				t.Error(diff)
			}
		})
	}
}

func TestAMemberListSaysNothingOfANewerWorkspace(t *testing.T) {
	s := historytest.Last("5 | x 7@u | y 7 | z 7")
	s.Workspaces[1].Found = historytest.Minute(6)
	view := Inventory(s).Workspace
	for id, want := range map[string]bool{"X": true, "y": false, "z": true} {
		if _, known := view.HoldersIn(7, id); known != want {
			t.Errorf("%s: known is %t", id, known)
		}
	}
}

func TestOwnersAreReadOnlyWithNames(t *testing.T) {
	for _, withNames := range []bool{false, true} {
		var got []bool
		for fact := range Of(access.PublicWorks).Read(historytest.Last("5 | works=a,b<5"), withNames).Facts {
			got = append(got, fact.Person != nil)
		}
		if !slices.Equal(got, []bool{withNames}) {
			t.Errorf("with names %t: %v", withNames, got)
		}
	}
}
