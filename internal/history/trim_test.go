package history

import (
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/quickbiexporter/quickbi_exporter/internal/history/historytest"
)

func TestTrim(t *testing.T) {
	// The retention is an hour. y is deleted in minute 1, and u gives up a role in minute 10.
	snapshots := []string{"0 | x 7@u,v | y | list=x,y", "1 | x 7@u,v | list=x", "10 | x 7@v | list=x", "16 | x 7@v | list=x"}
	for name, tt := range map[string]struct {
		more       []string
		now        int
		want       []Operation
		stillNamed int
	}{
		"nothing is old enough": {nil, 59, nil, 2},
		"too little is":         {nil, 61, nil, 2},
		"a deleted workspace goes, and the name of who holds nothing": {nil, 70, []Operation{Forget{Place{1, "y"}}, Trim{historytest.Minute(10)}}, 1},
		"a clock that has jumped ahead may be wrong":                  {[]string{"5000 | x 7@v | list=x"}, 5001, nil, 2},
	} {
		t.Run(name, func(t *testing.T) {
			state, _ := observed(slices.Concat(snapshots, tt.more)...)
			if diff := cmp.Diff(tt.want, state.Trim(historytest.Minute(tt.now))); diff != "" || len(state.People) != tt.stillNamed {
				t.Errorf("%d are named (-want +got):\n%s", len(state.People), diff)
			}
			if from := state.Current().StateFrom; tt.want != nil && !from.Equal(historytest.Minute(tt.now-60)) {
				t.Errorf("the state is complete from %s", from)
			}
		})
	}
}
