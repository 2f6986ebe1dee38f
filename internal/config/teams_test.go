package config

import (
	"fmt"
	"strings"
	"testing"

	"github.com/quickbiexporter/quickbi_exporter/internal/access"
)

const beforeTeams = "region: cn-hangzhou\nworkspaces: [{id: x, name: Finance}]\nteams:\n"

func TestTheFirstTeamThatMatchesHasTheWorkspace(t *testing.T) {
	c, err := Parse("f", []byte(beforeTeams+"- {name: finance, workspaces: [财务.*, Finance, ab-1]}\n- {name: rest, workspaces: .*e.*}"))
	if err != nil {
		t.Fatal(err)
	}
	for w, want := range map[access.Named]string{
		{ID: "1", Name: "财务分析"}: "finance", {ID: "AB-1", Name: "Sales"}: "finance", {ID: "x", Name: "as Quick BI calls it"}: "finance",
		{ID: "2", Name: "Finance 2"}: "rest", {ID: "3", Name: "HR"}: "",
	} {
		if got := c.Changes.Teams.Of(w); got != want {
			t.Errorf("%v is of %q, want %q", w, got, want)
		}
	}
}

func TestBadTeamsAreRefusedWithTheirLine(t *testing.T) {
	for teams, want := range map[string]string{
		"- name: a\n  workspaces: [b, '(']":                      "f:5: teams.workspaces: error parsing regexp",
		"- {name: a, workspaces: b}\n- {name: A, workspaces: c}": "f:5: teams.name: this name is used twice",
		"- {name: a}":               "f:4: teams: a team needs a name and workspaces",
		"- {name: a, workspace: b}": "f:4: teams.workspace: unknown key",
	} {
		if _, err := Parse("f", []byte(beforeTeams+teams)); !strings.HasPrefix(fmt.Sprint(err), want) {
			t.Errorf("%s: %v", teams, err)
		}
	}
}
