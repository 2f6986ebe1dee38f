package history

import (
	"testing"
)

func TestThePlainKinds(t *testing.T) {
	for name, tt := range map[string]struct{ snapshots, want []string }{
		"a switch is on at once, and off once confirmed": {
			[]string{"0 | x links | list=x", "1 | x nolinks | list=x", "5 | x nolinks | list=x", "6 | x nolinks | list=x", "7 | x links | list=x"},
			[]string{"-public_links_allowed in x, 0-1", "+public_links_allowed in x, 6-7"},
		},
		"a switch that flaps": {
			[]string{"0 | x links | list=x", "1 | x nolinks | list=x", "2 | x links | list=x"},
			nil,
		},
		"a switch that the list leaves out": {
			[]string{"0 | x links | list=x", "1 | x | list=x", "9 | x | list=x", "10 | x links | list=x"},
			nil,
		},
		"a holder is deactivated, and back": {
			[]string{"0 | x 7@u | users=u", "1 | x 7@u | users=u-", "6 | x 7@u | users=u-", "7 | x 7@u | users=u"},
			[]string{"-inactive u, 0-1", "+inactive u, 6-7"},
		},
		"someone who holds nothing": {
			[]string{"0 | x 7@u | users=u,v,w-", "1 | x 7@u | users=u,v-,w", "6 | x 7@u | users=u,v-,w"},
			nil,
		},
		"someone whom the user list lacks is not activated": {
			[]string{"0 | x 7@u | users=u-,v", "1 | x 7@u | users=v"},
			nil,
		},
		"a work is made public": {
			[]string{"0 | x | works=a,b-", "1 | x | works=a,b"},
			[]string{"+public_work b, 0-1"},
		},
		"a public work is deleted": {
			[]string{"0 | x | works=a,b-", "1 | x | works=b-", "5 | x | works=b-", "6 | x | works=b-"},
			[]string{"-public_work a, 0-1"},
		},
		"a flag that is false is no bad reply": {
			[]string{"0 | x | works=a", "1 | x | works=a-", "2 | x | works=a"},
			[]string{"-public_work a, 0-1", "+public_work a, 1-2"},
		},
		"a work that one list omits is": {[]string{"0 | x | works=a,b-", "1 | x | works=b-", "2 | x | works=a,b-"}, nil},
		"a list that has lost every flag withdraws nothing": {
			[]string{"0 | x | works=a,b-", "1 | x | works=a?,b?", "9 | x | works=a?,b?", "10 | x | works=a,b-"}, nil,
		},
		"where private works have no flag, the first link and its return are gains": {
			[]string{"0 | x | works=a?,b?", "1 | x | works=a,b?", "2 | x | works=a?,b?", "3 | x | works=a,b?"},
			[]string{"+public_work a, 0-1", "-public_work a, 1-2", "+public_work a, 1-3"},
		},
		"an empty list of works ends nothing": {[]string{"0 | x | works=a", "1 | x | works=", "9 | x | works=", "10 | x | works=a"}, nil},
		"a link that expires needs no confirming": {
			[]string{"0 | x | works=a<2", "3 | x | works=a<2", "4 | x | works=a<9"},
			[]string{"-public_work a, 0-3", "+public_work a, 3-4"},
		},
	} {
		t.Run(name, func(t *testing.T) { checkEvents(t, tt.snapshots, tt.want) })
	}
}
