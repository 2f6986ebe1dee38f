package history

import (
	"testing"
)

func TestANewWorkspace(t *testing.T) {
	for name, tt := range map[string]struct{ snapshots, want []string }{
		"one that is created brings all that it has": {
			[]string{"0 | x 25@a | list=x", "1 | x 25@a | y links 7@v 25@owner,u | list=x,y"},
			[]string{"+workspace in y, 0-1", "+role 7 everywhere with it in y, 0-1", "+role 25 with it in y, 0-1", "+holder 7 v with it in y, 0-1", "+holder 25 owner with it as founder in y, 0-1", "+holder 25 u with it in y, 0-1", "+public_links_allowed with it in y, 0-1"},
		},
		"its only administrator is its founder": {
			[]string{"0 | x 25@a | list=x", "1 | x 25@a | y 25@u | list=x,y"},
			[]string{"+workspace in y, 0-1", "+role 25 with it in y, 0-1", "+holder 25 u with it as founder in y, 0-1"},
		},
		"one that only comes under watch is a starting state": {
			[]string{"0 | x 25@a | list=x,y", "1 | x 25@a | y links 7@v 25@u | list=x,y"},
			[]string{"+workspace in y, 0-1"},
		},
		"one that is back is held against its last state": {
			[]string{"0 | x 25@a | y 25@u | list=x,y", "1 | x 25@a | list=x,y", "6 | x 25@a | list=x,y", "7 | x 25@a | y 25@u,v | list=x,y"},
			[]string{"-workspace in y, 0-1", "+workspace in y, 6-7", "+holder 25 v in y, 1-7"},
		},
		"one list that omits it proves nothing": {
			[]string{"0 | x 25@a | y 25@u | list=x,y", "1 | x 25@a | list=x", "2 | x 25@a | y 25@u | list=x,y"},
			nil,
		},
	} {
		t.Run(name, func(t *testing.T) { checkEvents(t, tt.snapshots, tt.want) })
	}
}
