package access

import (
	"regexp"
	"testing"
)

func TestTheTeamOfAWorkspace(t *testing.T) {
	team := func(name, expression string) Team {
		return Team{Name: name, Workspaces: []*regexp.Regexp{regexp.MustCompile("^" + expression + "$")}}
	}
	teams := NewTeams([]Team{team("finance", "Finance"), team("sales", "AB-12"), team("data", "Data")}, nil)
	teams.Remember(FormerNames{"renamed": {"Data", "Finance", "Interim"}, "moved": {"Finance"}})
	for w, want := range map[Named]string{
		{"ab-12", "East"}: "sales", {"renamed", "Treasury"}: "finance", {"moved", "Data"}: "data", {"other", "Treasury"}: "",
	} {
		if got := teams.Of(w); got != want {
			t.Errorf("%v is of %q, want %q", w, got, want)
		}
	}
}
